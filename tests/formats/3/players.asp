% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x
% Indices: blown[1], bowed[1]

% the query
answer(X) :- player(X).

% plays some Blown SubClassOf Player
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=blown(Y),@arguments={0}).
answer(X) :- plays(X,Y), blown(Y).

% plays some Bowed SubClassOf Player
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=bowed(Y),@arguments={0}).
answer(X) :- plays(X,Y), bowed(Y).
