% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?s
% Indices: is_1[1], text[1]
is_1("`say |`hi|` || now`").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
answer(S) :- says(S,X), is_1(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=text(S,"`say |`hi|` || now`"),@arguments={0}).
answer(S) :- says(S,X), X<=X, text(S,"`say |`hi|` || now`").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=text(S,"`say |`hi|` || now`"),@arguments={0}).
answer(S) :- speaker(S), text(S,"`say |`hi|` || now`").
