% The cost functions w1 to w4. A strategy gives each one that it uses a priority; higher comes first.

#defined priorityCostFunction/2.  % priorityCostFunction(N,Priority)
#defined index/3.                 % index(Predicate,Arg,Cost)
#defined key/2.                   % key(Predicate,Arg)

% Two facts depend on the whole program. They are given, so that a part of it can be planned alone.
#defined largestArity/2.          % largestArity(Rule,Arity): the largest in the rule's program
#defined recursiveAtom/2.         % recursiveAtom(Rule,Atom): its predicate lies on a cycle

% With the paper's input alone, they are derived.
analysed :- largestArity(_,_).
reads(H,Q) :- headAtom(R,_,H), bodyAtom(R,_,Q), not analysed.
dependsOn(H,Q) :- reads(H,Q).
dependsOn(H,Q) :- dependsOn(H,M), reads(M,Q).
onCycle(R,A) :- recursiveAtom(R,A).
onCycle(R,A) :- bodyAtom(R,A,Q), dependsOn(Q,Q).
widest(N) :- not analysed, N = #max { Arity : relation(_,Arity); 0 }.
arityBound(R,N) :- largestArity(R,N).
arityBound(R,N) :- rule(R,_,_), widest(N).

% Every function of the strategy has its place in the cost vector, even if nothing adds to it.
:~ priorityCostFunction(N,Level). [0@Level,N]

% w1: the costs of the indices.
:~ priorityCostFunction(1,Level), setIndex(Q,I), index(Q,I,Cost). [Cost@Level,w1,Q,I]

% w2: the positions of recursive atoms.
:~ priorityCostFunction(2,Level), onCycle(R,A), pos(A,R,P). [P@Level,w2,R,A]

% w3: the indices that are not on keys.
:~ priorityCostFunction(3,Level), setIndex(Q,I), not key(Q,I). [1@Level,w3,Q,I]

% w4: (largest arity - unbound arguments) * position. That is the position once for each argument
% that the atom lacks, and once for each that is bound, which needs no counting.
:~ priorityCostFunction(4,Level), pos(A,R,P), bodyAtom(R,A,Q), relation(Q,Arity), arityBound(R,N).
   [(N-Arity)*P@Level,w4,R,A]
:~ priorityCostFunction(4,Level), pos(A,R,P), boundAt(R,A,I,P). [P@Level,w4,R,A,I]
