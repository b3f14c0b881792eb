% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?v
% Indices: is_1[1]
is_1("<http://example.org/t#x>").

% says SubPropertyOf text
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
answer(V) :- says(X,V), is_1(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
answer(V) :- text(X,V), is_1(X).
