% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?player ?name
% Indices: leads[2], plays[2], some_plays[1]

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=some_plays(Player),@arguments={0}).
answer(Player,Name) :- name(Player,Name), some_plays(Player).

% the query
%@rule_ordering(@value=0).
some_plays(X) :- stringInstrument(Y), plays(X,Y).

% Violinist SubClassOf plays some Violin
some_plays(X) :- violinist(X).

% Cello SubClassOf StringInstrument
stringInstrument(X) :- cello(X).

% Violin SubClassOf StringInstrument
stringInstrument(X) :- violin(X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
violinist(X) :- orchestra(Y), leads(X,Y).
