% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?y
% Indices: next[1]
is_1("<http://example.org/t#b>").

% the query
answer(Y) :- path_inverse_next_part(Y).

% next Characteristics: Transitive
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=next(Y,X),@arguments={0}).
path_inverse_next_part(X) :- path_inverse_next_part(Y), next(Y,X).

% next Characteristics: Transitive
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=next(Y,X),@arguments={0}).
path_inverse_next_part(X) :- is_1(Y), next(Y,X).
