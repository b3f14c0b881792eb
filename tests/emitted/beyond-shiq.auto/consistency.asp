% owlplan program, format version 2. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?axiom ?x ?y ?z
% Indices: is_2[1], parent[1], same_value[1]
is_1("<http://example.org/t#b>").
is_2("<http://example.org/t#a>").

% parent DisjointWith brother
answer("`parent DisjointWith brother`",X,Y,"") :- spelt_brother_for(X,Y).

% parent Characteristics: Irreflexive
answer("`parent Characteristics: Irreflexive`",X,"","") :- parent(X,X).

% parent Characteristics: Asymmetric
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=parent(X,Y),@arguments={0}).
answer("`parent Characteristics: Asymmetric`",X,Y,"") :- parent(Y,X), parent(X,Y).

% b not parent a
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=parent(X,Y),@arguments={0}).
%@rule_atom_indexed(@atom=is_2(Y),@arguments={0}).
answer("`b not parent a`","<http://example.org/t#b>","<http://example.org/t#a>","") :- is_1(X), parent(X,Y), is_2(Y).

% the spellings of a value
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=parent(X,Y),@arguments={0}).
spelt_brother_for(X,Y) :- brother(X,Y), parent(X,Y).

% the spellings of a value
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=same_value(Y,Z),@arguments={0}).
%@rule_atom_indexed(@atom=parent(X,Z),@arguments={0}).
spelt_brother_for(X,Z) :- brother(X,Y), same_value(Y,Z), parent(X,Z).
