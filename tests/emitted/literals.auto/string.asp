% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?s
% Indices: is_1[1]
is_1("`a`").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
answer(S) :- says(S,X), is_1(X).
