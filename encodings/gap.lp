% The gap between the bounds on a query's rows: which rows do some ground clauses leave open?
%
% Atoms and clauses are numbers. The facts that hold in every case have been taken out.
%
%   atom(A)      A is a fact about individuals, named or implied, or a row of a query.
%   row(A)       A is a row that is neither known to be certain nor refuted.
%   sharing(A)   A supposes that one implied individual serves several parents.
%   clause(C)    If all of C's body holds, then some of its head does.
%   body(C,A)
%   head(C,A)
%
% With no sharing, each clause follows from the knowledge base. So if there is no answer set, that is
% inconsistent, and a row that is in every answer set is certain.

{ holds(A) } :- atom(A).

satisfied(C) :- head(C,A), holds(A).
satisfied(C) :- body(C,A), not holds(A).
:- clause(C), not satisfied(C).

% The first answer set has as few rows as can be, and then as much sharing. It says which cases to try
% in the next model, and which implied individuals must no longer be shared.
#heuristic holds(A) : row(A).     [2,false]
#heuristic holds(A) : sharing(A). [1,true]

% The search for what is in every answer set looks at the rows alone.
#const only_rows = 0.
#show.
#show A : holds(A), only_rows = 0.
#show A : holds(A), row(A).
