% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x
% Indices: next[2]

% the query
answer(X) :- path_next(X,X).

% next Characteristics: Transitive
%@rule_ordering(@value=0).
path_next(X,Z) :- path_next(Y,Z), next(X,Y).

% next Characteristics: Transitive
path_next(X,Y) :- next(X,Y).
