% A budget for the indices that a store keeps. It goes with the `engine` cost of the native engine.
%
% An atom that starts a component and has a constant can do without its index, and scan instead.
% Every other atom needs one, so the orders decide which indices a plan cannot do without.

#defined indexBytes/3.   % indexBytes(Predicate,Arg,Bytes), for each index that takes room in the store
#defined scanCost/4.     % scanCost(Rule,State,Atom,Cost): what that step costs more without its index
#defined indexBudget/1.  % indexBudget(Bytes). With none, the least room is sought, whatever the time.

#show forgone/2.         % forgone(Predicate,Arg): the atoms that could use this index scan

{ forgone(Q,I) } :- taken(R,S,A,_), scanCost(R,S,A,_), builds(R,S,A,Q,I), indexBytes(Q,I,_), not fixedIndex(Q,I).
scans(R,S,A) :- taken(R,S,A,_), builds(R,S,A,Q,I), forgone(Q,I).
:- scans(R,S,A), not scanCost(R,S,A,_).
:~ priorityCostFunction(5,Level), scans(R,S,A), scanCost(R,S,A,Cost). [Cost@Level,scan,R,A]

kept(Q,I) :- built(Q,I).
kept(Q,I) :- fixedIndex(Q,I).
:- indexBudget(Budget), #sum { Bytes,Q,I : kept(Q,I), indexBytes(Q,I,Bytes) } > Budget.
:~ not indexBudget(_), kept(Q,I), indexBytes(Q,I,Bytes). [Bytes@1000,bytes,Q,I]
