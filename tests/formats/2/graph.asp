% owlplan program, format version 2. Run it with: idlv --t --no-facts PROGRAM FACTS
% These steps are left to do after it, as `owlplan run` does:
%   #1 = answer("part 1", ?p, ?e, ?n)
%   #2 = answer("part 2", ?p, ?e, _)
%   #3 = #1 BIND(EXISTS #2 AS ?_3)
%   #4 = #3 FILTER(!?_3)
%   #5 = #4 FILTER(STRLEN(?n) > "7"^^<http://www.w3.org/2001/XMLSchema#integer>)
%   #6 = #5 SELECT DISTINCT ?e ?n
%   #7 = #6 CONSTRUCT { ?e <http://example.org/music#has> ?n }
%   #8 = #7 SELECT DISTINCT ?subject ?predicate ?object
% Indices: hasPlayer[2], leads[1], playsIn[1]

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=leads(P,E),@arguments={0}).
answer("part 1",P,E,N) :- name(P,N), leads(P,E).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=playsIn(P,E),@arguments={0}).
answer("part 1",P,E,N) :- name(P,N), playsIn(P,E).

% the query
%@rule_ordering(@value=0).
answer("part 1",P,E,N) :- name(P,N), hasPlayer(E,P).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=leads(P,E),@arguments={0}).
answer("part 2",P,E,"") :- name(P,X), X<=X, leads(P,E).
