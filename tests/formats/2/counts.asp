% owlplan program, format version 2. Run it with: idlv --t --no-facts PROGRAM FACTS
% These steps are left to do after it, as `owlplan run` does:
%   #1 = answer("part 1", ?e, _)
%   #2 = answer("part 2", ?p, ?e)
%   #3 = #1 OPTIONAL #2
%   #4 = #3 GROUP BY ?e, COUNT(?p) AS ?_3
%   #5 = #4 BIND(?_3 AS ?n)
%   #6 = #5 SELECT DISTINCT ?e ?n ORDER BY DESC(?n) ASC(?e)

% Section SubClassOf Ensemble
answer("part 1",E,"") :- section(E).

% Orchestra SubClassOf Ensemble
answer("part 1",E,"") :- orchestra(E).

% leads SubPropertyOf playsIn
answer("part 1",E,"") :- leads(X,E).

% playsIn Range Ensemble
answer("part 1",E,"") :- playsIn(X,E).

% playsIn Range Ensemble
answer("part 1",E,"") :- hasPlayer(E,X).

% leads SubPropertyOf playsIn
answer("part 2",P,E) :- leads(P,E).

% the query
answer("part 2",P,E) :- playsIn(P,E).

% the query
answer("part 2",P,E) :- hasPlayer(E,P).

% the query
answer("part 1",E,"") :- ensemble(E).
