% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?axiom ?x ?y ?z
% Indices: later_1[1], leads[2], person_wide[1], shared_1[1]

% Person DisjointWith Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=person_wide(0,X),@arguments={0}).
answer("`Person DisjointWith Ensemble`",X,"","") :- section(X), person_wide(0,X).

% Person DisjointWith Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=person_wide(0,X),@arguments={0}).
answer("`Person DisjointWith Ensemble`",X,"","") :- orchestra(X), person_wide(0,X).

% Person DisjointWith Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=person_wide(0,X),@arguments={0}).
answer("`Person DisjointWith Ensemble`",X,"","") :- leads(Y,X), Y<=Y, person_wide(0,X).

% Person DisjointWith Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=person_wide(0,X),@arguments={0}).
answer("`Person DisjointWith Ensemble`",X,"","") :- playsIn(Y,X), Y<=Y, person_wide(0,X).

% Person DisjointWith Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=person_wide(0,X),@arguments={0}).
answer("`Person DisjointWith Ensemble`",X,"","") :- hasPlayer(X,Y), Y<=Y, person_wide(0,X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=later_1(X,Z),@arguments={0}).
answer("`leads Characteristics: InverseFunctional, because different names are assumed to stand for different things (the unique name assumption, which --no-unique-names lifts)`",X,Y,Z) :- first_1(X,Y), later_1(X,Z).

% Person DisjointWith Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=person_wide(0,X),@arguments={0}).
answer("`Person DisjointWith Ensemble`",X,"","") :- ensemble(X), person_wide(0,X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
later_1(X,Z) :- leads(Y,X), leads(Z,X), Y<Z.

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=shared_1(X),@arguments={0}).
first_1(X,Y) :- leads(Y,X), not later_1(X,Y), shared_1(X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
shared_1(X) :- leads(Z,X), leads(Y,X), Y!=Z.

% plays Domain Person
person_wide(0,X) :- plays(X,Y).

% leads Characteristics: InverseFunctional
person_wide(0,X) :- leads(X,Y).

% Violinist SubClassOf plays some Violin
person_wide(0,X) :- violinist(X).

% playsIn Domain Musician
person_wide(0,X) :- playsIn(X,Y).

% playsIn Domain Musician
person_wide(0,X) :- hasPlayer(Y,X).

% plays some Instrument EquivalentTo Musician
person_wide(0,X) :- musician(X).

person_wide(0,X) :- person(X).
