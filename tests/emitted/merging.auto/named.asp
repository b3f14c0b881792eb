% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x ?y
% Indices: birthMother[1], birthMother[2], child[1]

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=child(X),@arguments={0}).
answer(X,Y) :- mother(X,Y), child(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(Z,Y),@arguments={0}).
answer(X,Y) :- child(Z), birthMother(Z,Y), birthMother(X,Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=child(Z),@arguments={0}).
answer(X,Y) :- mother(Z,Y), child(Z), birthMother(X,Y).

% the query
%@rule_ordering(@value=0).
answer(X,Y) :- woman(Y), birthMother(X,Y).
