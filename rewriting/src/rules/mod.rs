//! The user's own rules. They give triples about named terms, as the data does, so no inference of the calculus
//! needs to know of them: a program gets a rule's Datalog wherever it reads a class or property of its template.

mod load;
mod rule;
mod strata;

use std::{collections::BTreeSet, sync::Arc};

use itertools::Itertools;
use owlplan_datalog::{Predicate, Provenance, Term};
use owlplan_input::{
    Entity,
    vocabulary::{DIFFERENT_FROM, TYPE},
};
use owlplan_sparql::{Pattern, Verb, rule::Head};
use rustc_hash::FxHashMap;

pub use self::rule::UserRule;
pub(crate) use self::rule::{Gives, Part};
use crate::{
    Ontology,
    losses::{Risk, risks},
    tbox::{Atom, Body, Breach, Concept, Constraint, Members, Rule, Symbol, TBox, xyz},
};

/// The predicate of the members and classes that rules with a variable class give.
pub const DERIVED_TYPE: &str = "derived_type";
/// The same for the triples of rules with a variable property.
pub const DERIVED_TRIPLE: &str = "derived_triple";

/// What the triples of a template go to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    Symbol(Symbol),
    /// [`DERIVED_TYPE`] or [`DERIVED_TRIPLE`], by its arity.
    Any(usize),
}

impl Target {
    /// Those whose triples may be facts of a symbol.
    pub fn of(symbol: Symbol, tbox: &TBox) -> impl Iterator<Item = Self> + use<> {
        let entity =
            tbox.entity(symbol).filter(|it| tbox.is_plain || !it.is_schema() && !it.is(TYPE));
        [Self::Symbol(symbol.undirected())]
            .into_iter()
            .chain(entity.map(|it| Self::Any(it.arity() + 1)))
    }
}

/// An ontology's rules, with what they are to its normal form.
#[derive(Default)]
pub(crate) struct Rules {
    pub all: Vec<Arc<UserRule>>,
    /// Each triple of a template, by its rule and its place there.
    pub heads: FxHashMap<Target, Vec<(Arc<UserRule>, usize)>>,
    /// The classes and properties that only they bring into the vocabulary. Those are in no hierarchy.
    pub entities: BTreeSet<Entity>,
    /// The numbers of those that negate or count what an unused axiom could add to.
    pub unsure: BTreeSet<u32>,
}

impl Rules {
    pub fn all_heads(&self) -> impl Iterator<Item = (&Arc<UserRule>, &Head)> {
        self.all.iter().flat_map(|rule| rule.datalog.heads.iter().map(move |head| (rule, head)))
    }

    /// Whether they may give a property a literal that the data lacks.
    pub fn may_give_literals(&self) -> impl Fn(&str) -> bool + use<> {
        let heads = self
            .all_heads()
            .filter(|(_, head)| head.makes_literals || !head.triple[1].is_constant());
        let iris: BTreeSet<_> = heads.map(|(_, head)| head.triple[1].as_iri()).collect();
        move |iri| iris.contains(&None) || iris.iter().contains(&Some(iri))
    }
}

impl Ontology {
    /// Its rules, in the order of their numbers. Those come after the axioms'.
    pub fn rules(&self) -> &[Arc<UserRule>] {
        &self.rules.all
    }

    /// The rule with this number, if it is not that of an axiom.
    pub fn rule(&self, number: u32) -> Option<&UserRule> {
        let at = self.rules.all.binary_search_by_key(&number, |it| it.id.number).ok()?;
        Some(&self.rules.all[at])
    }

    /// Whether a rule has a variable class, and whether one has a variable property.
    pub fn derives_any(&self) -> [bool; 2] {
        [2, 3].map(|arity| self.rules.heads.contains_key(&Target::Any(arity)))
    }

    /// Whether a rule negates or counts what an unused axiom could add to, in data that has blank nodes or has none.
    pub fn negates_what_is_open(&self, has_blank_nodes: bool) -> bool {
        let is_open = |rule: &Arc<UserRule>| !self.risks_of(rule.strict_patterns()).is_empty();
        !self.rules.unsure.is_empty() || has_blank_nodes && self.rules.all.iter().any(is_open)
    }

    /// The classes and properties of the rules that have no sentences, if programs derive all the triples of those rules.
    pub fn given_without_sentences(&self) -> Option<Vec<Entity>> {
        let mut entities = BTreeSet::new();
        for rule in self.rules.all.iter().filter(|it| it.sentences.is_none()) {
            self.risks_of(rule.datalog.patterns().collect()).is_empty().then_some(())?;
            for head in &rule.datalog.heads {
                match Gives::of(head, &self.vocabulary).ok()? {
                    Gives::Facts(entity) => entities.insert(entity),
                    _ => return None,
                };
            }
        }
        Some(entities.into_iter().collect())
    }

    fn risks_of(&self, patterns: Vec<&Pattern>) -> Vec<Risk> {
        if self.losses.is_empty() || patterns.is_empty() {
            return Vec::new();
        }
        let symbols = self.symbols_of(patterns.into_iter());
        risks(&self.losses, &symbols, &self.tbox).into_iter().map(|(_, risk)| risk).collect()
    }

    /// What some patterns of its rules read.
    fn symbols_of<'p>(&self, patterns: impl Iterator<Item = &'p Pattern>) -> Vec<Symbol> {
        let (mut entities, mut arities) = (BTreeSet::new(), BTreeSet::new());
        for pattern in patterns {
            let own = pattern.entities();
            let has_thing = own.iter().any(|it| self.vocabulary.means(it.iri(), "Thing"));
            match pattern.verb {
                Verb::Type { .. } => arities.extend([1]),
                Verb::Variable(_) => arities.extend([1, 2]),
                _ => arities.extend([1, 2].into_iter().filter(|_| has_thing)),
            }
            entities.extend(own);
        }
        if !arities.is_empty() {
            entities.extend(self.vocabulary.entities().filter(|it| arities.contains(&it.arity())));
        }
        entities.iter().filter_map(|it| self.tbox.known_symbol(it)).collect()
    }

    /// Takes in some rules, whose templates have been checked.
    pub(crate) fn attach(&mut self, all: Vec<Arc<UserRule>>) {
        if all.is_empty() {
            return;
        }
        let (mut heads, mut given) = (FxHashMap::<_, Vec<_>>::default(), BTreeSet::new());
        for rule in &all {
            for (at, head) in rule.datalog.heads.iter().enumerate() {
                let gives = Gives::of(head, &self.vocabulary).expect("it has been checked");
                let target = self.target(&gives, Provenance::Axiom(rule.id));
                heads.entry(target).or_default().push((rule.clone(), at));
                given.extend(if let Gives::Facts(entity) = gives { Some(entity) } else { None });
            }
        }
        given.retain(|it| !self.vocabulary.contains(it));
        self.vocabulary = self.vocabulary.with(given.iter().cloned());
        let read = all.iter().flat_map(|it| it.datalog.patterns()).flat_map(Pattern::entities);
        let different = Entity::of_relation(DIFFERENT_FROM, 2);
        let named = self.vocabulary.entities().chain(read).chain(different).unique().collect_vec();
        named.iter().filter(|it| !it.is(DIFFERENT_FROM)).for_each(|it| _ = self.tbox.symbol(it));
        let predicate = |it: &Entity| Predicate::new(&self.vocabulary.name(it), it.arity());
        self.entities = named.into_iter().map(|it| (predicate(&it), it)).collect();

        let mut reads = FxHashMap::<Target, BTreeSet<Symbol>>::default();
        for (&target, heads) in &heads {
            let patterns = heads.iter().flat_map(|(rule, at)| rule.patterns_of(*at));
            reads.entry(target).or_default().extend(self.symbols_of(patterns));
        }
        // A variable property may be `rdf:type`.
        let of_triples = reads.get(&Target::Any(3)).cloned().unwrap_or_default();
        reads.entry(Target::Any(2)).or_default().extend(of_triples);
        self.tbox.read_by_rules = reads.into();
        self.rules = Rules { all, heads, entities: given, unsure: BTreeSet::new() };
        self.find_unsure();
    }

    fn find_unsure(&mut self) {
        let is_unsure = |rule: &&Arc<UserRule>| {
            let mut risks = self.risks_of(rule.strict_patterns()).into_iter();
            risks.any(|risk| risk == Risk::Direct || self.semantics.no_unique_names)
        };
        self.rules.unsure =
            self.rules.all.iter().filter(is_unsure).map(|it| it.id.number).collect();
    }

    /// Adds any constraint that a triple of a template needs.
    fn target(&mut self, gives: &Gives, origin: Provenance) -> Target {
        let ([x, y, _], tbox) = (xyz(), &mut self.tbox);
        let (symbol, atom, breach) = match gives {
            Gives::Facts(entity) => return Target::Symbol(tbox.symbol(entity)),
            Gives::Individuals => return Target::Symbol(Symbol::Concept(Concept::THING)),
            Gives::Any(arity) => return Target::Any(*arity),
            Gives::Contradiction => {
                let violation = tbox.fresh("violation");
                (Symbol::Concept(violation), Atom::Concept(violation, x), Breach::Contradiction)
            }
            Gives::Difference => {
                let role = tbox.role(&DIFFERENT_FROM[1..DIFFERENT_FROM.len() - 1]);
                (Symbol::Role(role), Atom::Role(role, x, x), Breach::Contradiction)
            }
            Gives::Equality => {
                let role = tbox.fresh_role();
                tbox.add(
                    Rule::Named(Body::new([Atom::Role(role, x, y)]), Atom::Role(role, x, x)),
                    origin,
                );
                let breach =
                    Breach::Several { key: vec![x], member: y, members: Members::Synonyms };
                (Symbol::Role(role), Atom::Role(role, x, y), breach)
            }
        };
        let witnesses: Vec<Term> = vec![x];
        tbox.constraints.push(Constraint { body: Body::new([atom]), witnesses, origin, breach });
        Target::Symbol(symbol)
    }
}
