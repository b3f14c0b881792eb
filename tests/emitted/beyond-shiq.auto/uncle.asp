% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x ?u
% Indices: answer_key[1], answer_key_key[1], uncle[2], vain[1]

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=answer_key(Y,U),@arguments={0}).
answer(X,U) :- parent(X,Y), answer_key(Y,U).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=vain(U),@arguments={0}).
answer(X,U) :- uncle(X,U), vain(U).

% the query
%@rule_ordering(@value=0).
answer(X,U) :- admires(U,U), uncle(X,U).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=answer_key_key(U),@arguments={0}).
answer_key(Y,U) :- brother(Y,U), answer_key_key(U).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=vain(U),@arguments={0}).
answer_key(Y,U) :- brother(Y,U), vain(U).

% the query
answer_key_key(U) :- admires(U,U).
