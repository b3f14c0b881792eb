% Admissible evaluation plans: an order for each rule's body, and an indexing schema.
%
% Input. Rules count from 0, arguments and positions from 1.
#defined rule/3.           % rule(Rule,Description,BodySize)
#defined headAtom/3.       % headAtom(Rule,Atom,Predicate)
#defined bodyAtom/3.       % bodyAtom(Rule,Atom,Predicate); a repeat of "a(X)" is "a(X)#2"
#defined sameVariable/5.   % sameVariable(Rule,Atom1,Arg1,Atom2,Arg2), in either direction
#defined sameConstant/5.   % sameConstant(Rule,Atom1,Arg1,Atom2,Arg2), likewise
#defined constant/3.       % constant(Rule,Atom,Arg)
#defined relation/2.       % relation(Predicate,Arity)
#defined fixedPosition/3.  % fixedPosition(Rule,Atom,Pos)
#defined fixedIndex/2.     % fixedIndex(Predicate,Arg)

% Output.
#show pos/3.               % pos(Atom,Rule,Pos)
#show setIndex/2.          % setIndex(Predicate,Arg)

% The structure of a body ---------------------------------------------------------------------

slot(R,1..Size) :- rule(R,_,Size).
inBody(R,A) :- bodyAtom(R,A,_).
argument(R,A,1..Arity) :- bodyAtom(R,A,Q), relation(Q,Arity).

% Atom B would bind argument I of atom A.
binds(R,B,A,I) :- sameVariable(R,A,I,B,_), inBody(R,A), inBody(R,B), A != B.
binds(R,B,A,I) :- sameVariable(R,B,_,A,I), inBody(R,A), inBody(R,B), A != B.

% Atoms that share any term are connected.
touches(R,A,B) :- binds(R,B,A,_).
touches(R,A,B) :- sameConstant(R,A,_,B,_), inBody(R,A), inBody(R,B), A != B.
touches(R,B,A) :- touches(R,A,B).
connected(R,A,B) :- touches(R,A,B).
connected(R,A,C) :- connected(R,A,B), touches(R,B,C), A != C.

% Orders ----------------------------------------------------------------------------------------

1 { pos(A,R,P) : inBody(R,A) } 1 :- slot(R,P).
:- inBody(R,A), not 1 { pos(A,R,P) : slot(R,P) } 1.
:- fixedPosition(R,A,P), not pos(A,R,P).

% What the atoms before position P make of an atom, wherever that one stands.
placedBefore(R,A,P+1) :- pos(A,R,P), slot(R,P+1).
placedBefore(R,A,P+1) :- placedBefore(R,A,P), slot(R,P+1).
boundAt(R,A,I,P) :- constant(R,A,I), inBody(R,A), slot(R,P).
boundAt(R,A,I,P) :- binds(R,B,A,I), placedBefore(R,B,P).
partlyFreeAt(R,A,P) :- argument(R,A,I), slot(R,P), not boundAt(R,A,I,P).

% The atom is still to come, in a component that has begun.
awaitedAt(R,A,P) :- connected(R,A,B), placedBefore(R,B,P), not placedBefore(R,A,P).
continues(R,A) :- pos(A,R,P), awaitedAt(R,A,P).

% 1. Components do not interleave: while some atom is awaited, an awaited one comes next.
someAwaitedAt(R,P) :- awaitedAt(R,_,P).
:- pos(A,R,P), someAwaitedAt(R,P), not awaitedAt(R,A,P).

% 3. An atom that is not fully bound does not pass one of its component that is.
someFullyBoundAt(R,P) :- awaitedAt(R,A,P), not partlyFreeAt(R,A,P).
:- pos(A,R,P), partlyFreeAt(R,A,P), someFullyBoundAt(R,P).

% The schema ------------------------------------------------------------------------------------

boundArgument(R,A,I) :- pos(A,R,P), boundAt(R,A,I,P).
usable(R,A,Q,I) :- continues(R,A), boundArgument(R,A,I), bodyAtom(R,A,Q).

{ setIndex(Q,I) } :- usable(_,_,Q,I).
setIndex(Q,I) :- fixedIndex(Q,I).

% 2. Each atom but the first of its component has a bound argument in the schema.
servedBy(R,A,I) :- usable(R,A,Q,I), setIndex(Q,I).
:- continues(R,A), not servedBy(R,A,_).

% Each index is fixed, or is the only one that serves some atom.
needed(Q,I) :- servedBy(R,A,I), bodyAtom(R,A,Q), not servedBy(R,A,J) : argument(R,A,J), J != I.
:- setIndex(Q,I), not needed(Q,I), not fixedIndex(Q,I).
