% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?axiom ?x ?y ?z
% Indices: later_1[1], leads[2], partOf[2], path_partOf[1], person[1], shared_1[1]

% Person DisjointWith Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=person(X),@arguments={0}).
answer("`Person DisjointWith Ensemble`",X,"","") :- ensemble(X), person(X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=later_1(X,Z),@arguments={0}).
answer("`leads Characteristics: InverseFunctional, because different names are assumed to stand for different things (the unique name assumption, which --no-unique-names lifts)`",X,Y,Z) :- first_1(X,Y), later_1(X,Z).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
later_1(X,Z) :- leads(Z,X), leads(Y,X), Y<Z.

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=shared_1(X),@arguments={0}).
first_1(X,Y) :- leads(Y,X), not later_1(X,Y), shared_1(X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
shared_1(X) :- leads(Z,X), leads(Y,X), Y!=Z.

% plays Domain Person
person(X) :- plays(X,Y).

% Violinist SubClassOf plays some Violin
person(X) :- violinist(X).

% playsIn Domain Musician
person(X) :- hasPlayer(Y,X).

% plays some Instrument EquivalentTo Musician
person(X) :- musician(X).

% leads SubPropertyOf playsIn
hasPlayer(Y,X) :- leads(X,Y).

% the rule at examples/rules.rq:4
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=path_partOf(X,Whole),@arguments={0}).
hasPlayer(Whole,Player) :- hasPlayer(X,Player), path_partOf(X,Whole).

hasPlayer(Y,X) :- playsIn(X,Y).

% partOf Characteristics: Transitive
path_partOf(X,Y) :- partOf(X,Y).

% partOf Characteristics: Transitive
%@rule_ordering(@value=0).
path_partOf(X,Z) :- path_partOf(Y,Z), partOf(X,Y).

% Orchestra SubClassOf Ensemble
ensemble(X) :- orchestra(X).

% Section SubClassOf Ensemble
ensemble(X) :- section(X).

% playsIn Range Ensemble
ensemble(X) :- hasPlayer(X,Y).
