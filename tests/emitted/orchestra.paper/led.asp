% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?section
% Indices: leads[1], leads[2], partOf[2], plays[2]

% the query
answer(Section) :- reaches_partOf(Section).

% the query
%@rule_ordering(@value=0).
reaches_partOf(X) :- some_inverse_leads(Y), partOf(X,Y).

% the query
%@rule_ordering(@value=0).
reaches_partOf(X) :- reaches_partOf(Y), partOf(X,Y).

% Section SubClassOf partOf some Orchestra
reaches_partOf(X) :- section(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=leads(Y,X),@arguments={0}).
some_inverse_leads(X) :- musician(Y), leads(Y,X).

% Orchestra SubClassOf inverse (leads) some Violinist
some_inverse_leads(X) :- orchestra(X).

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

% leads SubPropertyOf playsIn
playsIn(X,Y) :- leads(X,Y).

% hasPlayer InverseOf playsIn
playsIn(Y,X) :- hasPlayer(X,Y).

% Cello SubClassOf StringInstrument
stringInstrument(X) :- cello(X).

% Violin SubClassOf StringInstrument
stringInstrument(X) :- violin(X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
violinist(X) :- orchestra(Y), leads(X,Y).

% hasPlayer InverseOf playsIn
hasPlayer(X,Y) :- playsIn(Y,X).
