//! Changes a plan so that it counts the rows of an output, and lists as few of them as it can.
//!
//! A rule with all its variables in its head derives a row of its own for each match. If no other rule can
//! derive those rows either, its matches are counted. The other rules' rows are derived, and then counted.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{Atom, Predicate, Rule, Term};
use owlplan_store::{Id, Result};

use crate::{Database, Plan};

/// The columns that follow the keys: a number that keeps rows apart, and the high and low half of a count.
pub(crate) const COUNT_COLUMNS: usize = 3;
/// Among more rules than this, none is looked for that overlaps with no other.
const MAX_COMPARED: usize = 500;

impl Plan {
    /// Replaces an output by the numbers of its rows for each value of the columns `keys`. A row then has
    /// those, and three more. The counts of one key may be in several rows, and add up.
    pub fn count(&mut self, output: Predicate, keys: &[usize], database: &Database) -> Result<()> {
        let counts = Predicate::new(&format!("count of {}", output.name), keys.len());
        self.outputs.iter_mut().filter(|it| **it == output).for_each(|it| *it = counts);
        self.counted.insert(counts);
        let mut all = output.generic_atom();
        let head = Atom::new(counts.name, keys.iter().map(|&at| all.terms[at]));
        while let Some((at, source)) = self.only_source(&all) {
            self.rules.remove(at);
            self.uses.remove(at);
            all = source;
        }
        let keys = head.terms.iter().filter_map(|key| all.terms.iter().position(|it| it == key));
        let keys = keys.collect_vec();
        for at in self.countable(all.predicate(), database)? {
            let own = &mut self.rules[at].head;
            *own = Atom::new(counts.name, keys.iter().map(|&key| own.terms[key]));
        }
        self.uses.push(vec![None]);
        self.rules.push(Rule::new(head, vec![all], <_>::default()));
        Ok(())
    }

    /// If the only rule for a generic atom copies a helper that nothing else reads, its place and that atom.
    fn only_source(&self, all: &Atom) -> Option<(usize, Atom)> {
        let at = self.rules_of(all.predicate()).exactly_one().ok()?;
        let (head, source) = (&self.rules[at].head, self.rules[at].single_atom()?);
        let predicate = source.predicate();
        let is_helper = self.readers_of(predicate) == 1
            && !self.inputs.contains_key(&predicate)
            && !self.outputs.contains(&predicate);
        let is_copy =
            head.is_generic() && source.is_generic() && predicate.arity == all.terms.len();
        let renamed = |term| Some(all.terms[head.terms.iter().position(|it| it == term)?]);
        let terms = source.terms.iter().map(renamed).collect::<Option<Vec<_>>>()?;
        (is_helper && is_copy).then(|| (at, Atom::new(source.name, terms)))
    }

    fn rules_of(&self, predicate: Predicate) -> impl Iterator<Item = usize> {
        self.rules.iter().positions(move |rule| rule.head.predicate() == predicate)
    }

    fn readers_of(&self, predicate: Predicate) -> usize {
        self.rules.iter().flat_map(Rule::premises).filter(|it| it.predicate() == predicate).count()
    }

    /// The places of the rules for a predicate that have a row of their own for each match.
    fn countable(&self, predicate: Predicate, database: &Database) -> Result<Vec<usize>> {
        let mut places = self.rules_of(predicate).collect_vec();
        if places.len() > MAX_COMPARED || self.readers_of(predicate) > 0 {
            return Ok(Vec::new());
        }
        if places.len() > 1 {
            let constants = database.constants(self)?;
            let values = |rule: &Rule, term: Term| -> Option<BTreeSet<Id>> {
                if term.is_constant() {
                    return Some([constants.id(term)].into());
                }
                let mut labelled = rule.body.iter().filter(|it| it.terms.get(1) == Some(&term));
                let view = labelled.find_map(|it| database.view(self, it.predicate()))?;
                Some(view.labels().collect())
            };
            let columns = |&at: &usize| {
                let rule = &self.rules[at];
                (at, rule.head.terms.iter().map(|&term| values(rule, term)).collect_vec())
            };
            let all = places.iter().map(columns).collect_vec();
            let is_apart = |(at, own): &&(usize, Vec<Option<BTreeSet<Id>>>)| {
                all.iter().filter(|(other, _)| other != at).all(|(_, theirs)| {
                    own.iter()
                        .zip(theirs)
                        .any(|it| matches!(it, (Some(a), Some(b)) if a.is_disjoint(b)))
                })
            };
            places = all.iter().filter(is_apart).map(|it| it.0).collect();
        }
        places.retain(|&at| {
            let rule = &self.rules[at];
            rule.is_plain()
                && rule
                    .body
                    .iter()
                    .flat_map(Atom::variables)
                    .all(|it| rule.head.terms.contains(&it))
        });
        Ok(places)
    }
}
