% owlplan program, format version 3. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x

% the rule at examples/rules.rq:11
answer(X) :- section(X), not rule3_some_3(X).

% the query
answer(X) :- unplaced(X).

% partOf Characteristics: Transitive
rule3_some_3(Section) :- partOf(Section,X).
