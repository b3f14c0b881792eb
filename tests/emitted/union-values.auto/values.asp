% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x
% Indices: values_1[1]
values_1("<http://example.org/t#a>").
values_1("<http://example.org/t#b>").
values_1("<http://example.org/t#z>").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=values_1(X),@arguments={0}).
answer(X) :- p(X,Y), Y<=Y, values_1(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=values_1(X),@arguments={0}).
answer(X) :- a(X), values_1(X).
