% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% Indices: is_1[1], is_2[1]
is_1("<http://example.org/t#b>").
is_2("<http://example.org/t#c>").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
%@rule_atom_indexed(@atom=is_2(Y),@arguments={0}).
answer :- p(X,Y), is_1(X), is_2(Y).
