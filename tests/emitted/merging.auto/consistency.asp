% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?axiom ?x ?y ?z
% Indices: birthMother[1], mother[1]

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=mother(X,Z),@arguments={0}).
answer("`mother Characteristics: Functional, because different names or literals are assumed to stand for different things (the unique name assumption)`",X,Y,Z) :- mother(X,Y), mother(X,Z), Y!=Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Y),@arguments={0}).
answer("`mother Characteristics: Functional, because different names or literals are assumed to stand for different things (the unique name assumption)`",X,Y,Z) :- birthMother(X,Z), birthMother(X,Y), Y!=Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Y),@arguments={0}).
answer("`mother Characteristics: Functional, because different names or literals are assumed to stand for different things (the unique name assumption)`",X,Y,Z) :- mother(X,Z), birthMother(X,Y), Y!=Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Z),@arguments={0}).
answer("`mother Characteristics: Functional, because different names or literals are assumed to stand for different things (the unique name assumption)`",X,Y,Z) :- mother(X,Y), birthMother(X,Z), Y!=Z.
