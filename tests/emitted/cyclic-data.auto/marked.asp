% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x
% Indices: link[2]

% the query
answer(X) :- marked(X).

% link some Marked SubClassOf Marked
%@rule_ordering(@value=0).
marked(X) :- marked(Y), link(X,Y).
