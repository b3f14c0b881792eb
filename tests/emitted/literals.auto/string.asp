% owlplan program, format version 2. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?s
% Indices: is_1[1], spelling_of_part[1]
is_1("`a`").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=spelling_of_part(X),@arguments={0}).
answer(S) :- says(S,X), spelling_of_part(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
spelling_of_part(Y) :- spelling_of(X,Y), is_1(X).
