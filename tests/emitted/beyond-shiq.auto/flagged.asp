% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x ?y
% Indices: code[1], code[2], flagged[1], is_1[1], parent_for[2], sibling[1], sibling_for[1]
is_1("`x`").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=sibling_for(X,Y),@arguments={0}).
answer(X,Y) :- coded_for(X), sibling_for(X,Y).

% shortCode SubPropertyOf code
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(Y),@arguments={0}).
flagged(X) :- shortCode(X,Y), is_1(Y).

% code value "x" SubClassOf Flagged
%@rule_ordering(@value=0).
flagged(X) :- is_1(Y), code(X,Y).

% shortCode SubPropertyOf code
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
coded_for(X) :- shortCode(X,Y), Y<=Y, flagged(X).

% code Domain Coded
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=code(X,Y),@arguments={0}).
coded_for(X) :- flagged(X), code(X,Y), Y<=Y.

%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
coded_for(X) :- coded(X), flagged(X).

% DLSafeRule(Body(ObjectPropertyAtom(parent Variable(x) Variable(p))ObjectPropertyAtom(parent Variable(y) Variable(p))DifferentIndividualsAtom(Variable(x) Variable(y)))Head(ObjectPropertyAtom(sibling Variable(x) Variable(y))))
%@rule_ordering(@value=0).
sibling_for(X,Z) :- parent(Z,Y), parent_for(X,Y), X!=Z.

%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=sibling(X,Y),@arguments={0}).
sibling_for(X,Y) :- flagged(X), sibling(X,Y).

% DLSafeRule(Body(ObjectPropertyAtom(parent Variable(x) Variable(p))ObjectPropertyAtom(parent Variable(y) Variable(p))DifferentIndividualsAtom(Variable(x) Variable(y)))Head(ObjectPropertyAtom(sibling Variable(x) Variable(y))))
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
parent_for(X,Y) :- parent(X,Y), flagged(X).
