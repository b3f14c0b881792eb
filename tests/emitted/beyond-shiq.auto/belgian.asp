% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x ?c
% Indices: belgian[1], citizenOf_part[1], is_1[1]
is_1("<http://example.org/t#belgium>").

% the query
answer(X,"<http://example.org/t#belgium>") :- belgian(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=belgian(X),@arguments={0}).
answer(X,C) :- citizenOf(X,C), belgian(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=citizenOf_part(X),@arguments={0}).
answer(X,C) :- citizenOf(X,C), citizenOf_part(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(Y),@arguments={0}).
citizenOf_part(X) :- citizenOf(X,Y), is_1(Y).
