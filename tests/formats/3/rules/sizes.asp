% owlplan program, format version 3. Run it with: idlv --t --no-facts PROGRAM FACTS
% Only `owlplan run` computes the atoms that start with &, so no other engine takes this one.
% The arguments of answer: ?ensemble ?n
% Indices: partOf[2], path_partOf[1]

% the rule at examples/rules.rq:7
answer(Ensemble,N) :- rule2_group_2(Ensemble,N).

% the query
answer(Ensemble,N) :- size(Ensemble,N).

% COUNT(?player) in the rule at examples/rules.rq:7
rule2_group_2(Ensemble,X3) :- rule2_rows_4(Player,Ensemble), &rule2_step_3(Ensemble,X3).

% the rule at examples/rules.rq:7
rule2_rows_4(Player,Ensemble) :- hasPlayer(Ensemble,Player).

% leads SubPropertyOf playsIn
hasPlayer(Y,X) :- leads(X,Y).

% the rule at examples/rules.rq:4
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=path_partOf(X,Whole),@arguments={0}).
hasPlayer(Whole,Player) :- hasPlayer(X,Player), path_partOf(X,Whole).

hasPlayer(Y,X) :- playsIn(X,Y).

% partOf Characteristics: Transitive
path_partOf(X,Y) :- partOf(X,Y).

% partOf Characteristics: Transitive
%@rule_ordering(@value=0).
path_partOf(X,Z) :- path_partOf(Y,Z), partOf(X,Y).
