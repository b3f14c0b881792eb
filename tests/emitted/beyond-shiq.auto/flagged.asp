% owlplan program, format version 2. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x ?y
% Indices: flagged[1], flagged_key[1], is_1[1], parent[2], sibling_for[1]
is_1("`x`").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=sibling_for(X,Y),@arguments={0}).
answer(X,Y) :- coded_for(X), sibling_for(X,Y).

% shortCode SubPropertyOf code
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged_key(Y),@arguments={0}).
flagged(X) :- shortCode(X,Y), flagged_key(Y).

% code value "x" SubClassOf Flagged
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged_key(Y),@arguments={0}).
flagged(X) :- code(X,Y), flagged_key(Y).

% shortCode SubPropertyOf code
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
coded_for(X) :- shortCode(X,Y), Y<=Y, flagged(X).

% code Domain Coded
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
coded_for(X) :- code(X,Y), Y<=Y, flagged(X).

%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
coded_for(X) :- coded(X), flagged(X).

% DLSafeRule(Body(ObjectPropertyAtom(parent Variable(x) Variable(p))ObjectPropertyAtom(parent Variable(y) Variable(p))DifferentIndividualsAtom(Variable(x) Variable(y)))Head(ObjectPropertyAtom(sibling Variable(x) Variable(y))))
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
sibling_for(X,Z) :- parent(X,Y), flagged(X), parent(Z,Y), X!=Z.

% DLSafeRule(Body(ObjectPropertyAtom(parent Variable(x) Variable(p))ObjectPropertyAtom(parent Variable(y) Variable(p))DifferentIndividualsAtom(Variable(x) Variable(y)))Head(ObjectPropertyAtom(sibling Variable(x) Variable(y))))
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
sibling_for(X,Z) :- same_value(U,Y), parent(X,Y), flagged(X), parent(Z,U), X!=Z.

%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=flagged(X),@arguments={0}).
sibling_for(X,Y) :- sibling(X,Y), flagged(X).

% code value "x" SubClassOf Flagged
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
flagged_key(Y) :- spelling_of(X,Y), is_1(X).
