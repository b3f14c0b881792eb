% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x ?y

% the query
answer(X,Y) :- p(X,Y), X!=Y.

% the query
answer(X,"") :- a(X).
