% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?player ?section
% Indices: partOf[2], path_partOf_part[1]
is_1("<http://example.org/music#harbour>").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=path_partOf_part(Section),@arguments={0}).
answer(Player,Section) :- leads(Player,Section), path_partOf_part(Section).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=path_partOf_part(Section),@arguments={0}).
answer(Player,Section) :- playsIn(Player,Section), path_partOf_part(Section).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=path_partOf_part(Section),@arguments={0}).
answer(Player,Section) :- hasPlayer(Section,Player), path_partOf_part(Section).

% partOf Characteristics: Transitive
%@rule_ordering(@value=0).
path_partOf_part(X) :- path_partOf_part(Y), partOf(X,Y).

% partOf Characteristics: Transitive
%@rule_ordering(@value=0).
path_partOf_part(X) :- is_1(Y), partOf(X,Y).
