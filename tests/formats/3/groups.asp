% owlplan program, format version 3. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x
% Indices: member[1]

% member min 2 owl:Thing EquivalentTo Group
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=member(X,Y),@arguments={0}).
answer(X) :- member(X,Z), not is_blank(Z), member(X,Y), Y!=Z, not is_blank(Y).

% the query
answer(X) :- group(X).
