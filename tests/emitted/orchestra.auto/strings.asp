% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?player ?name
% Indices: cello[1], orchestra[1], some_plays_wide[1], stringInstrument[1], violin[1]

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=some_plays_wide(0,Player),@arguments={0}).
answer(Player,Name) :- name(Player,Name), some_plays_wide(0,Player).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=cello(Y),@arguments={0}).
some_plays_wide(0,X) :- plays(X,Y), cello(Y).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=orchestra(Y),@arguments={0}).
some_plays_wide(0,X) :- leads(X,Y), orchestra(Y).

% Violinist SubClassOf plays some Violin
some_plays_wide(0,X) :- violinist(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=violin(Y),@arguments={0}).
some_plays_wide(0,X) :- plays(X,Y), violin(Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=stringInstrument(Y),@arguments={0}).
some_plays_wide(0,X) :- plays(X,Y), stringInstrument(Y).
