//! Keeps the passes away from what they cannot treat. They are sound for stratified Datalog on any
//! database. So the other rules are set aside with all that those read, and their predicates count as
//! stored for the rest, whichever model they are in.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::{Atom, Database, Dependencies, Effect, Estimates, Predicate, Program, Relation, Rule};

/// More facts of one predicate than this are data, which the passes need not go through.
const MAX_FACTS: usize = 1000;

impl Predicate {
    /// For `-p`, the predicate `p` that must not hold with it.
    pub fn opposite(self) -> Option<Self> {
        self.name.strip_prefix('-').map(|name| Self::new(name, self.arity))
    }
}

impl Program {
    /// Takes out the rules that the passes must leave alone. It gives those that the answers or the
    /// models depend on.
    pub fn set_aside(&mut self) -> Self {
        let dependencies = Dependencies::of(&self.rules);
        let is_opposed = |rule: &Rule| rule.atoms().any(|it| it.predicate().opposite().is_some());
        let decides_models = |rule: &&Rule| {
            !matches!(rule.effect(), Effect::Derive)
                || is_opposed(rule)
                || dependencies.unstratified(rule).is_some()
        };
        let of_rule = |rule: &Rule| {
            rule.atoms()
                .map(Atom::predicate)
                .flat_map(|it| [Some(it), it.opposite()])
                .flatten()
                .collect_vec()
        };
        let deciding = self.rules.iter().filter(decides_models).flat_map(of_rule).collect_vec();
        let answers = self.predicates().filter(|&it| self.is_output(it));
        let needed = self.below(answers.chain(deciding.clone()));
        self.rules.retain(|rule| needed.contains(&rule.head.predicate()));

        let facts =
            self.rules.iter().filter(|it| it.is_fact()).map(|it| it.head.predicate()).counts();
        let is_data =
            |rule: &Rule| facts.get(&rule.head.predicate()).is_some_and(|&count| count > MAX_FACTS);
        let rich = self
            .rules
            .iter()
            .filter(|it| !it.is_plain() || is_data(it))
            .map(|it| it.head.predicate());
        let apart = self.below(rich.chain(deciding));
        let rules =
            self.rules.extract_if(.., |rule| apart.contains(&rule.head.predicate())).collect();
        let aside = self.with_rules(rules);
        Arc::make_mut(&mut self.inputs).extend(apart);
        aside
    }

    /// Some predicates, and all those in the rules that may derive them.
    fn below(&self, seeds: impl Iterator<Item = Predicate>) -> FxHashSet<Predicate> {
        let rules = self.rules.iter().filter(|rule| !rule.is_fact());
        let rules = rules
            .flat_map(|rule| rule.heads().map(move |it| (it.predicate(), rule)))
            .into_group_map();
        let (mut found, mut pending) = (FxHashSet::default(), seeds.collect_vec());
        while let Some(predicate) = pending.pop() {
            if found.insert(predicate) {
                let own = rules.get(&predicate).into_iter().flatten();
                pending.extend(own.flat_map(|rule| rule.atoms()).map(Atom::predicate));
            }
        }
        found
    }

    /// Undoes [`Self::set_aside`].
    pub fn take_back(&mut self, mut aside: Self) {
        if !aside.rules.is_empty() {
            aside.rules.append(&mut self.rules);
            (self.rules, self.inputs) = (aside.rules, aside.inputs);
        }
    }
}

impl Database {
    /// The same, with the estimates of what some rules derive as if that were stored.
    pub fn with_results_of(mut self, aside: &Program) -> Self {
        let estimates = Estimates::of(aside, &self);
        for predicate in
            aside.derived().into_iter().filter(|_| !self.relations.is_empty()).collect_vec()
        {
            let distinct = (0..predicate.arity)
                .map(|argument| estimates.distinct(crate::Index { predicate, argument }));
            let (size, keys) = (estimates.size(predicate), vec![false; predicate.arity]);
            self.relations.insert(predicate, Relation { size, distinct: distinct.collect(), keys });
        }
        self
    }
}
