% owlplan program, format version 1. Run it with: idlv --t --no-facts PROGRAM FACTS
% The arguments of answer: ?x

% VALUES
answer("<http://example.org/t#z>") :- 1=1.

% I-DLV prints no atoms if every rule is ground. This rule derives nothing.
not_ground(X) :- not_ground(X).
