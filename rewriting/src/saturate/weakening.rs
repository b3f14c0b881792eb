//! Counts the work of saturation, and weakens the existentials that take it past its thresholds.
//!
//! The context of a weakened existential keeps no label with more than one concept. All that is
//! derived still holds. Each symbol that lost a label is recorded, with the axiom of the existential.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::Provenance;
use rustc_hash::FxHashMap;

use super::{Fact, Saturation, naming::subjects};
use crate::{
    Thresholds,
    tbox::{Concept, Symbol, TBox},
    thresholds::Halt,
};

/// How often the limits may be reached for one query. The last time, every existential is weakened.
const ROUNDS: u64 = 4;
/// After each time, this fraction of the limits is allowed once more.
const SHARE: u64 = 4;
/// A context is to blame if it took at least this fraction of the work of the worst.
const NEAR_THE_WORST: u64 = 8;
/// The most ways in which a step is applied for an existential that is weakened.
const FEW: usize = 64;

#[derive(Default)]
pub(super) struct Effort {
    pub thresholds: Thresholds,
    /// How many labels have been kept or are on the agenda.
    pub labels: usize,
    /// How many of them are clauses.
    pub clauses: usize,
    /// The steps for the current query, in all and in each context.
    steps: u64,
    by_context: Vec<u64>,
    may_weaken: bool,
    /// How many symbols earlier queries have demanded.
    earlier: usize,
    /// The labels, clauses and steps at which the current round ends.
    bounds: [u64; 3],
    round: u64,
    is_weakened: Vec<bool>,
    /// For each symbol that may lack labels, the contexts where it does.
    cut: FxHashMap<Symbol, BTreeSet<u32>>,
}

impl Effort {
    pub fn new(contexts: usize, thresholds: Thresholds) -> Self {
        Self {
            thresholds,
            by_context: vec![0; contexts],
            is_weakened: vec![false; contexts],
            bounds: [thresholds.clauses as u64, thresholds.rules as u64, thresholds.steps],
            ..Self::default()
        }
    }

    pub fn charge(&mut self, context: u32, steps: u64) {
        self.steps += steps;
        self.by_context[context as usize] += steps;
    }

    /// Whether a step may be applied in so many `ways`. If not, it is charged all the same.
    pub fn affords(&mut self, context: u32, ways: usize) -> bool {
        if self.is_weakened[context as usize] {
            return ways <= FEW;
        }
        let left = self.bounds[0].saturating_sub(self.labels as u64);
        if ways > 1 && (ways as u64 > left || self.is_spent()) {
            self.charge(context, (ways as u64).min(self.thresholds.steps));
            self.bounds[0] = 0;
            return false;
        }
        true
    }

    fn counts(&self) -> [u64; 3] {
        [self.labels as u64, self.clauses as u64, self.steps]
    }

    pub fn is_spent(&self) -> bool {
        self.counts().iter().zip(&self.bounds).any(|(count, bound)| count > bound)
    }
}

impl Saturation {
    /// Starts a new budget of work, at whose end existentials are weakened.
    pub fn start_query(&mut self) {
        let Effort { thresholds, labels, clauses, ref mut cut, .. } = self.effort;
        let fresh = Effort::new(self.contexts.len(), thresholds);
        let [more_labels, more_clauses, steps] = fresh.bounds;
        let bounds = [labels as u64 + more_labels, clauses as u64 + more_clauses, steps];
        let cut = std::mem::take(cut);
        self.effort = Effort {
            labels,
            clauses,
            cut,
            may_weaken: true,
            earlier: self.demanded.len(),
            bounds,
            ..fresh
        };
    }

    /// Whether it holds more than one query may add, so that the next had better start afresh.
    pub fn is_full(&self) -> bool {
        self.effort.labels > 2 * self.effort.thresholds.clauses
    }

    /// Weakens the existentials whose contexts took the most work, and allows some more.
    pub(super) fn weaken(&mut self, tbox: &TBox) -> Result<(), Halt> {
        let effort = &mut self.effort;
        effort.round += 1;
        if !effort.may_weaken || effort.round > ROUNDS {
            return Err(Halt::TooLarge);
        }
        let others = (0..self.contexts.len()).filter(|&it| !effort.is_weakened[it]).collect_vec();
        let worst = others.iter().map(|&it| effort.by_context[it]).max().unwrap_or_default();
        let least = if effort.round == ROUNDS { 0 } else { worst / NEAR_THE_WORST };
        let mut thinned = Vec::new();
        for context in others.into_iter().filter(|&it| effort.by_context[it] >= least) {
            effort.is_weakened[context] = true;
            for (&fact, labels) in &mut self.contexts[context] {
                let (before, asked) = (labels.len(), self.demanded.get_index_of(&fact.symbol()));
                // The clauses so far would make a program that is too large to plan.
                if asked.is_none_or(|at| at >= effort.earlier) {
                    labels.retain(|label| label.len() <= 1);
                }
                thinned.extend((labels.len() < before).then_some((context as u32, fact)));
            }
        }
        let Thresholds { clauses, rules, steps, .. } = effort.thresholds;
        let (counts, more) = (effort.counts(), [clauses as u64, rules as u64, steps]);
        effort.bounds = std::array::from_fn(|at| counts[at] + more[at] / SHARE);
        thinned.into_iter().for_each(|(context, fact)| self.cut(tbox, context, fact));
        Ok(())
    }

    /// Tells whether a new label is one that its context no longer takes, and records that.
    pub(super) fn cuts(
        &mut self,
        tbox: &TBox,
        context: u32,
        fact: Fact,
        label: &[Concept],
    ) -> bool {
        let is_cut = self.effort.is_weakened[context as usize] && label.len() > 1;
        if is_cut {
            self.cut(tbox, context, fact);
        }
        is_cut
    }

    /// Records that a fact lacks a label.
    pub(super) fn cut(&mut self, tbox: &TBox, context: u32, fact: Fact) {
        let symbol = subjects(tbox, fact.symbol()).last().unwrap_or(fact.symbol());
        self.effort.cut.entry(symbol).or_default().insert(context);
    }

    /// Each symbol that may lack labels, with the axiom of each existential where it does.
    pub fn weakened<'a>(
        &'a self,
        tbox: &'a TBox,
    ) -> impl Iterator<Item = (Symbol, Provenance)> + 'a {
        self.effort.cut.iter().flat_map(move |(&symbol, contexts)| {
            contexts.iter().map(move |&it| (symbol, tbox.existentials[it as usize].origin))
        })
    }
}
