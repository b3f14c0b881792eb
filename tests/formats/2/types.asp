% owlplan program, format version 2. Run it with: idlv --t --no-facts PROGRAM FACTS
% These steps are left to do after it, as `owlplan run` does:
%   #1 = answer("part 1", ?c)
%   #2 = answer("part 2", ?c)
%   #3 = #1 MINUS #2
%   #4 = #3 SELECT DISTINCT ?c
% Indices: instrument[1], is_1[1], is_2[1], musician[1], orchestra[1], other_type[1], person[1], stringInstrument[1], subClassOf_h06a4ab9e104d[2], triples_2[1], violin[1]
is_1("<http://example.org/music#p2>").
is_2("<http://example.org/music#Ensemble>").
ontology_2("<http://example.org/music#Ensemble>","<http://example.org/music#Ensemble>").
ontology_2("<http://example.org/music#Orchestra>","<http://example.org/music#Ensemble>").
ontology_2("<http://example.org/music#Section>","<http://example.org/music#Ensemble>").
ontology_2("<http://www.w3.org/2002/07/owl#Nothing>","<http://example.org/music#Ensemble>").

% the query
answer("part 1","<http://example.org/music#Cello>") :- cello_part.

% Orchestra SubClassOf Ensemble
answer("part 1","<http://example.org/music#Ensemble>") :- orchestra_part.

% Section SubClassOf Ensemble
answer("part 1","<http://example.org/music#Ensemble>") :- section_part.

% leads SubPropertyOf playsIn
answer("part 1","<http://example.org/music#Ensemble>") :- leads_part3.

% playsIn Range Ensemble
answer("part 1","<http://example.org/music#Ensemble>") :- playsIn_part2.

% playsIn Range Ensemble
answer("part 1","<http://example.org/music#Ensemble>") :- hasPlayer_part2.

% Cello SubClassOf StringInstrument
answer("part 1","<http://example.org/music#Instrument>") :- cello_part.

% plays Range Instrument
answer("part 1","<http://example.org/music#Instrument>") :- plays_part2.

% plays some Instrument EquivalentTo Musician
answer("part 1","<http://example.org/music#Musician>") :- plays_part.

% leads Characteristics: InverseFunctional
answer("part 1","<http://example.org/music#Musician>") :- leads_part.

% Violinist SubClassOf plays some Violin
answer("part 1","<http://example.org/music#Musician>") :- violinist_part.

% playsIn Domain Musician
answer("part 1","<http://example.org/music#Musician>") :- playsIn_part.

% playsIn Domain Musician
answer("part 1","<http://example.org/music#Musician>") :- hasPlayer_part.

% the query
answer("part 1","<http://example.org/music#Orchestra>") :- orchestra_part.

% plays Domain Person
answer("part 1","<http://example.org/music#Person>") :- plays_part.

% leads Characteristics: InverseFunctional
answer("part 1","<http://example.org/music#Person>") :- leads_part.

% Violinist SubClassOf plays some Violin
answer("part 1","<http://example.org/music#Person>") :- violinist_part.

% playsIn Domain Musician
answer("part 1","<http://example.org/music#Person>") :- playsIn_part.

% playsIn Domain Musician
answer("part 1","<http://example.org/music#Person>") :- hasPlayer_part.

% the query
answer("part 1","<http://example.org/music#Section>") :- section_part.

% Cello SubClassOf StringInstrument
answer("part 1","<http://example.org/music#StringInstrument>") :- cello_part.

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=orchestra(X),@arguments={0}).
answer("part 1","<http://example.org/music#Violinist>") :- leads_part2(X), orchestra(X).

% the query
answer("part 1","<http://example.org/music#Violinist>") :- violinist_part.

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Cello>") :- cello_part, triples_2("<http://example.org/music#Cello>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Ensemble>") :- orchestra_part, triples_2("<http://example.org/music#Ensemble>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Ensemble>") :- section_part, triples_2("<http://example.org/music#Ensemble>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Ensemble>") :- leads_part3, triples_2("<http://example.org/music#Ensemble>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Ensemble>") :- playsIn_part2, triples_2("<http://example.org/music#Ensemble>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Ensemble>") :- hasPlayer_part2, triples_2("<http://example.org/music#Ensemble>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Instrument>") :- cello_part, triples_2("<http://example.org/music#Instrument>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Instrument>") :- plays_part2, triples_2("<http://example.org/music#Instrument>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Musician>") :- plays_part, triples_2("<http://example.org/music#Musician>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Musician>") :- leads_part, triples_2("<http://example.org/music#Musician>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Musician>") :- violinist_part, triples_2("<http://example.org/music#Musician>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Musician>") :- playsIn_part, triples_2("<http://example.org/music#Musician>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Musician>") :- hasPlayer_part, triples_2("<http://example.org/music#Musician>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Orchestra>") :- orchestra_part, triples_2("<http://example.org/music#Orchestra>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Person>") :- plays_part, triples_2("<http://example.org/music#Person>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Person>") :- leads_part, triples_2("<http://example.org/music#Person>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Person>") :- violinist_part, triples_2("<http://example.org/music#Person>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Person>") :- playsIn_part, triples_2("<http://example.org/music#Person>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Person>") :- hasPlayer_part, triples_2("<http://example.org/music#Person>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Section>") :- section_part, triples_2("<http://example.org/music#Section>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#StringInstrument>") :- cello_part, triples_2("<http://example.org/music#StringInstrument>").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=orchestra(X),@arguments={0}).
answer("part 2","<http://example.org/music#Violinist>") :- triples_2("<http://example.org/music#Violinist>"), leads_part2(X), orchestra(X).

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Violinist>") :- violinist_part, triples_2("<http://example.org/music#Violinist>").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=other_type(X,C),@arguments={0}).
answer("part 1",C) :- is_1(X), other_type(X,C).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
answer("part 1","<http://example.org/music#Ensemble>") :- ensemble(X), is_1(X).

% Violin SubClassOf StringInstrument
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=violin(X),@arguments={0}).
answer("part 1","<http://example.org/music#Instrument>") :- is_1(X), violin(X).

% StringInstrument SubClassOf Instrument
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=stringInstrument(X),@arguments={0}).
answer("part 1","<http://example.org/music#Instrument>") :- is_1(X), stringInstrument(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=instrument(X),@arguments={0}).
answer("part 1","<http://example.org/music#Instrument>") :- is_1(X), instrument(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=musician(X),@arguments={0}).
answer("part 1","<http://example.org/music#Musician>") :- is_1(X), musician(X).

% plays some Instrument EquivalentTo Musician
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=musician(X),@arguments={0}).
answer("part 1","<http://example.org/music#Person>") :- is_1(X), musician(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=person(X),@arguments={0}).
answer("part 1","<http://example.org/music#Person>") :- is_1(X), person(X).

% Violin SubClassOf StringInstrument
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=violin(X),@arguments={0}).
answer("part 1","<http://example.org/music#StringInstrument>") :- is_1(X), violin(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=stringInstrument(X),@arguments={0}).
answer("part 1","<http://example.org/music#StringInstrument>") :- is_1(X), stringInstrument(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=violin(X),@arguments={0}).
answer("part 1","<http://example.org/music#Violin>") :- is_1(X), violin(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=other_type(X,C),@arguments={0}).
%@rule_atom_indexed(@atom=triples_2(C),@arguments={0}).
answer("part 2",C) :- is_1(X), other_type(X,C), triples_2(C).

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Ensemble>") :- triples_2("<http://example.org/music#Ensemble>"), ensemble("<http://example.org/music#p2>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Instrument>") :- violin("<http://example.org/music#p2>"), triples_2("<http://example.org/music#Instrument>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Instrument>") :- triples_2("<http://example.org/music#Instrument>"), stringInstrument("<http://example.org/music#p2>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Instrument>") :- triples_2("<http://example.org/music#Instrument>"), instrument("<http://example.org/music#p2>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Musician>") :- triples_2("<http://example.org/music#Musician>"), musician("<http://example.org/music#p2>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Person>") :- triples_2("<http://example.org/music#Person>"), musician("<http://example.org/music#p2>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Person>") :- triples_2("<http://example.org/music#Person>"), person("<http://example.org/music#p2>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#StringInstrument>") :- violin("<http://example.org/music#p2>"), triples_2("<http://example.org/music#StringInstrument>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#StringInstrument>") :- stringInstrument("<http://example.org/music#p2>"), triples_2("<http://example.org/music#StringInstrument>").

% the query
%@rule_ordering(@value=0).
answer("part 2","<http://example.org/music#Violin>") :- triples_2("<http://example.org/music#Violin>"), violin("<http://example.org/music#p2>").

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_2(Y),@arguments={0}).
triples_2(X) :- ontology_2(X,Y), is_2(Y).

% the query
%@rule_ordering(@value=0).
triples_2(X) :- is_2(Y), subClassOf_h06a4ab9e104d(X,Y).

% Section SubClassOf Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
section_part :- section(X), is_1(X).

% the query
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
cello_part :- cello(X), is_1(X).

% Violinist SubClassOf plays some Violin
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
violinist_part :- violinist(X), is_1(X).

% plays some Instrument EquivalentTo Musician
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
plays_part :- plays(X,Y), Y<=Y, is_1(X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
leads_part :- leads(X,Y), Y<=Y, is_1(X).

% playsIn Domain Musician
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
playsIn_part :- playsIn(X,Y), Y<=Y, is_1(X).

% playsIn Domain Musician
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(Y),@arguments={0}).
hasPlayer_part :- hasPlayer(X,Y), X<=X, is_1(Y).

% Orchestra SubClassOf Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=orchestra(X),@arguments={0}).
orchestra_part :- is_1(X), orchestra(X).

% leads Characteristics: InverseFunctional
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
leads_part2(Y) :- leads(X,Y), is_1(X).

% leads SubPropertyOf playsIn
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(Y),@arguments={0}).
leads_part3 :- leads(X,Y), X<=X, is_1(Y).

% playsIn Range Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(Y),@arguments={0}).
playsIn_part2 :- playsIn(X,Y), X<=X, is_1(Y).

% playsIn Range Ensemble
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(X),@arguments={0}).
hasPlayer_part2 :- hasPlayer(X,Y), Y<=Y, is_1(X).

% plays Range Instrument
%@rule_ordering(@value=0).
%@rule_atom_indexed(@atom=is_1(Y),@arguments={0}).
plays_part2 :- plays(X,Y), X<=X, is_1(Y).
