% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS

% A SubClassOf p some B
answer :- a(X0).

% the query
answer :- b(X0).
