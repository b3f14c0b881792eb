% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?s
% Indices: is_1[1], is_2[1], says_part[1]
is_1("`chat`@fr-ca").
is_2("`%@rule_ordering(@value=0). answer(1).`").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
%@rule_atom_indexed(@atom=says_part(S),@arguments={0}).
answer(S) :- says(S,X), is_1(X), says_part(S).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_2(Y),@arguments={0}).
says_part(X) :- says(X,Y), is_2(Y).
