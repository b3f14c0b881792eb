% owlplan program, format version 2. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?axiom ?x ?y ?z
% Indices: birthMother[1], later_0[1], mother[1], shared_0[1]

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=later_0(X,Z),@arguments={0}).
answer("`mother Characteristics: Functional, because different names are assumed to stand for different things (the unique name assumption, which --no-unique-names lifts)`",X,Y,Z) :- first_0(X,Y), later_0(X,Z), not same_value(Y,Z).

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=mother(X,Z),@arguments={0}).
later_0(X,Z) :- mother(X,Y), mother(X,Z), Y<Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Z),@arguments={0}).
later_0(X,Z) :- birthMother(X,Y), birthMother(X,Z), Y<Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Y),@arguments={0}).
later_0(X,Z) :- mother(X,Z), birthMother(X,Y), Y<Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Z),@arguments={0}).
later_0(X,Z) :- mother(X,Y), birthMother(X,Z), Y<Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=shared_0(X),@arguments={0}).
first_0(X,Y) :- mother(X,Y), not later_0(X,Y), shared_0(X).

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=shared_0(X),@arguments={0}).
first_0(X,Y) :- birthMother(X,Y), not later_0(X,Y), shared_0(X).

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=mother(X,Y),@arguments={0}).
shared_0(X) :- mother(X,Z), mother(X,Y), Y!=Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Z),@arguments={0}).
shared_0(X) :- birthMother(X,Y), birthMother(X,Z), Y!=Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Y),@arguments={0}).
shared_0(X) :- mother(X,Z), birthMother(X,Y), Y!=Z.

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(X,Z),@arguments={0}).
shared_0(X) :- mother(X,Y), birthMother(X,Z), Y!=Z.
