% Cost function 5, `engine`: what the target engine spends under a plan.
%
% What an atom costs depends on the set of atoms before it. Such sets are numbered states, and
% state 0 is the empty one. The costs come from the statistics; docs/idlv.md and docs/native.md
% have the models.

#defined step/5.         % step(Rule,State,Atom,NextState,Cost)
#defined builds/5.       % builds(Rule,State,Atom,Predicate,Arg): the engine builds this index for it
#defined mayReuse/3.     % mayReuse(Rule,State,Atom): any index of its predicate serves it
#defined indexMemory/3.  % indexMemory(Predicate,Arg,Cost)
#defined followsSteps/0.  % the steps say what is built, though their costs do not count
#defined forgone/2.       % see budget.lp

modelled(R) :- priorityCostFunction(5,_), step(R,0,_,_,_).
modelled(R) :- followsSteps, step(R,0,_,_,_).
stateAt(R,0,1) :- modelled(R).
taken(R,S,A,P) :- stateAt(R,S,P), pos(A,R,P), step(R,S,A,_,_).
stateAt(R,T,P+1) :- taken(R,S,A,P), step(R,S,A,T,_).

% A very long body is given only some of its steps, and must keep to those.
:- modelled(R), slot(R,P), not taken(R,_,_,P).

% A fully bound atom builds nothing if an atom before it has indexed its relation.
indexedAt(R,Q,P) :- mayReuse(R,_,_), taken(R,S,A,P), builds(R,S,A,Q,_).
reusesAt(R,P) :- mayReuse(R,S,A), taken(R,S,A,P), builds(R,S,A,Q,_), indexedAt(R,Q,P0), P0 < P.

% Scans and probes are paid by each rule, and an index once.
built(Q,I) :- taken(R,S,A,P), builds(R,S,A,Q,I), not reusesAt(R,P), not forgone(Q,I).
:~ priorityCostFunction(5,Level), taken(R,S,A,_), step(R,S,A,_,Cost). [Cost@Level,work,R,A]
:~ priorityCostFunction(5,Level), built(Q,I), indexMemory(Q,I,Cost). [Cost@Level,memory,Q,I]
