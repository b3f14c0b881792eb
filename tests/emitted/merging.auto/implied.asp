% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x
% Indices: birthMother[1], birthMother[2], child[1], heir[1], mother[2], parent[2], rich[1], woman[1]

% Child SubClassOf birthMother some Woman
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=heir(X),@arguments={0}).
answer(X) :- child(X), heir(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
%@rule_atom_indexed(@atom=heir(Z),@arguments={0}).
answer(X) :- mother(X,Y), woman(Y), mother(Z,Y), heir(Z).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(Z,Y),@arguments={0}).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
answer(X) :- heir(Z), birthMother(Z,Y), woman(Y), birthMother(X,Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
%@rule_atom_indexed(@atom=heir(Z),@arguments={0}).
answer(X) :- mother(Z,Y), woman(Y), heir(Z), birthMother(X,Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
%@rule_atom_indexed(@atom=rich(Y),@arguments={0}).
answer(X) :- birthMother(X,Y), woman(Y), rich(Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
%@rule_atom_indexed(@atom=heir(Z),@arguments={0}).
answer(X) :- mother(X,Y), woman(Y), birthMother(Z,Y), heir(Z).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=rich(Y),@arguments={0}).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
answer(X) :- mother(X,Y), rich(Y), woman(Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(Z,Y),@arguments={0}).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
answer(X) :- heir(Z), birthMother(Z,Y), woman(Y), parent(X,Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
%@rule_atom_indexed(@atom=heir(Z),@arguments={0}).
answer(X) :- mother(Z,Y), woman(Y), heir(Z), parent(X,Y).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=woman(Y),@arguments={0}).
%@rule_atom_indexed(@atom=rich(Y),@arguments={0}).
answer(X) :- parent(X,Y), woman(Y), rich(Y).

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=child(Y),@arguments={0}).
woman(X) :- mother(Y,X), child(Y).

% mother Characteristics: Functional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=birthMother(Y,X),@arguments={0}).
woman(X) :- child(Y), birthMother(Y,X).
