% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% Indices: is_1[1]
is_1("<http://example.org/t#d>").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(Y),@arguments={0}).
answer :- next(Y,X), X<=X, is_1(Y).
