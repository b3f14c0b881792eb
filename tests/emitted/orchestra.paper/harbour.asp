% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?player ?section
% Indices: magic_hasPlayer_bf[1], magic_path_partOf_fb[1], magic_playsIn_fb[1], path_partOf[1], playsIn[2]
magic_path_partOf_fb("<http://example.org/music#harbour>").

% the query
magic_playsIn_fb(Section) :- path_partOf(Section,"<http://example.org/music#harbour>").

% the query
%@rule_ordering(@value=0).
answer(Player,Section) :- path_partOf(Section,"<http://example.org/music#harbour>"), playsIn(Player,Section).

% leads SubPropertyOf playsIn
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=magic_playsIn_fb(Y),@arguments={0}).
playsIn(X,Y) :- leads(X,Y), magic_playsIn_fb(Y).

% hasPlayer InverseOf playsIn
magic_hasPlayer_bf(X) :- magic_playsIn_fb(X).

% hasPlayer InverseOf playsIn
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=magic_playsIn_fb(X),@arguments={0}).
playsIn(Y,X) :- hasPlayer(X,Y), magic_playsIn_fb(X).

% hasPlayer InverseOf playsIn
magic_playsIn_fb(X) :- magic_hasPlayer_bf(X).

% hasPlayer InverseOf playsIn
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=magic_hasPlayer_bf(X),@arguments={0}).
hasPlayer(X,Y) :- playsIn(Y,X), magic_hasPlayer_bf(X).

% partOf Characteristics: Transitive
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=magic_path_partOf_fb(Y),@arguments={0}).
path_partOf(X,Y) :- partOf(X,Y), magic_path_partOf_fb(Y).

% partOf Characteristics: Transitive
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=path_partOf(Y,Z),@arguments={0}).
%@rule_atom_indexed(@atom=magic_path_partOf_fb(Z),@arguments={0}).
path_partOf(X,Z) :- partOf(X,Y), path_partOf(Y,Z), magic_path_partOf_fb(Z).
