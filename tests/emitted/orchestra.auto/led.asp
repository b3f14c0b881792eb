% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?section
% Indices: partOf[2]

% the query
answer(Section) :- reaches_partOf(Section).

% Section SubClassOf partOf some Orchestra
reaches_partOf(X) :- section(X).

% the query
%@rule_ordering(@value=0).
reaches_partOf(X) :- reaches_partOf(Y), partOf(X,Y).

% the query
%@rule_ordering(@value=0).
reaches_partOf(X) :- some_inverse_leads(Y), partOf(X,Y).

% the query
some_inverse_leads(X) :- leads(Y,X).

% Orchestra SubClassOf inverse (leads) some Violinist
some_inverse_leads(X) :- orchestra(X).
