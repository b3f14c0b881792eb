% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?axiom ?x ?y ?z
% Indices: ensemble[1], later_1[1], leads[2], plays[2]

% Person DisjointWith Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=ensemble(X),@arguments={0}).
answer("`Person DisjointWith Ensemble`",X,"","") :- person(X), ensemble(X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
later_1(X,Z) :- leads(Y,X), leads(Z,X), Y<Z.

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
shared_1(X) :- leads(Z,X), leads(Y,X), Y!=Z.

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
first_1(X,Y) :- shared_1(X), leads(Y,X), not later_1(X,Y).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=later_1(X,Z),@arguments={0}).
answer("`leads Characteristics: InverseFunctional, because different names are assumed to stand for different things (the unique name assumption, which --no-unique-names lifts)`",X,Y,Z) :- first_1(X,Y), later_1(X,Z).

% Orchestra SubClassOf Ensemble
ensemble(X) :- orchestra(X).

% Section SubClassOf Ensemble
ensemble(X) :- section(X).

% playsIn Range Ensemble
ensemble(X) :- playsIn(Y,X).

% plays Domain Person
person(X) :- plays(X,Y).

% Violinist SubClassOf plays some Violin
person(X) :- violinist(X).

% plays some Instrument EquivalentTo Musician
person(X) :- musician(X).

% leads SubPropertyOf playsIn
playsIn(X,Y) :- leads(X,Y).

% hasPlayer InverseOf playsIn
playsIn(Y,X) :- hasPlayer(X,Y).

% hasPlayer InverseOf playsIn
hasPlayer(X,Y) :- playsIn(Y,X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
violinist(X) :- orchestra(Y), leads(X,Y).

% plays some Instrument EquivalentTo Musician
%@rule_ordering(@value=0).
musician(X) :- instrument(Y), plays(X,Y).

% Violinist SubClassOf plays some Violin
musician(X) :- violinist(X).

% playsIn Domain Musician
musician(X) :- playsIn(X,Y).

% StringInstrument SubClassOf Instrument
instrument(X) :- stringInstrument(X).

% plays Range Instrument
instrument(X) :- plays(Y,X).

% Cello SubClassOf StringInstrument
stringInstrument(X) :- cello(X).

% Violin SubClassOf StringInstrument
stringInstrument(X) :- violin(X).
