% For examples/routes.dl. The engine already has this index.
fixedIndex("track/2",1).

% A cost function of our own: avoid indices on the relations that often change.
% Its priority 10 puts it above every function of the strategy.
volatile("hotel/2").
:~ setIndex(Predicate,Arg), volatile(Predicate). [1@10,Predicate,Arg]
