% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x
% Indices: is_1[1]
is_1("<http://example.org/t#c>").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(Y),@arguments={0}).
answer(X) :- somewhere_0_part, p(X,Y), is_1(Y).

% A SubClassOf p some B
somewhere_0_part :- a(X).

% the query
somewhere_0_part :- b(X).
