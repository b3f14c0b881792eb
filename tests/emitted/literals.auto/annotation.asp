% owlplan program, format version 2. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?s
% Indices: some_says[1], some_says_1[1], spelling_of[1]

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=spelling_of("`%@rule_ordering(@value=0). answer(1).`",Y),@arguments={0}).
some_says(X) :- says(X,Y), spelling_of("`%@rule_ordering(@value=0). answer(1).`",Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=some_says_1(S),@arguments={0}).
answer(S) :- some_says(S), some_says_1(S).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=spelling_of("`chat`@fr-ca",Y),@arguments={0}).
%@rule_atom_indexed(@atom=some_says(X),@arguments={0}).
some_says_1(X) :- says(X,Y), spelling_of("`chat`@fr-ca",Y), some_says(X).
