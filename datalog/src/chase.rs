//! Runs a program's positive rules on the body of one rule, with its variables taken as constants.
//! What that derives holds wherever the body does, on every database (Sagiv's test of uniform
//! containment).

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Atom, Predicate, Rule, unify::Bindings};

/// The most steps for one call of [`Chase::derives`]. Past them it answers no, which only leaves a
/// rule as it is. Counting steps and not time keeps the output reproducible.
const MAX_STEPS_PER_CALL: usize = 20_000;
/// The most steps for all the calls of one pass together.
const MAX_STEPS_PER_PASS: usize = 8_000_000;

type Known = FxHashMap<Predicate, SmallVec<[Atom; 1]>>;

pub(crate) struct Chase {
    /// For each predicate, the numbers of the rules that read it. A pass may since have removed the
    /// atom from such a rule, which is harmless.
    readers: FxHashMap<Predicate, Vec<usize>>,
    steps_left: usize,
    run: Run,
}

/// The state of one call of [`Chase::derives`]. The next call uses its memory again.
#[derive(Default)]
struct Run {
    /// The facts that the rules have been applied to.
    known: Known,
    /// The facts that the rules are still to be applied to.
    pending: VecDeque<Atom>,
    steps_left: usize,
}

impl Chase {
    pub fn new(rules: &[Rule]) -> Self {
        let mut readers = FxHashMap::<_, Vec<_>>::default();
        for (number, rule) in rules.iter().enumerate().filter(|(_, rule)| rule.is_positive()) {
            for atom in &rule.body {
                let list = readers.entry(atom.predicate()).or_default();
                if list.last() != Some(&number) {
                    list.push(number);
                }
            }
        }
        Self { readers, steps_left: MAX_STEPS_PER_PASS, run: Run::default() }
    }

    /// Whether the rules whose numbers are `usable` derive one of `goals` from `facts`.
    pub fn derives(
        &mut self,
        rules: &[Rule],
        usable: impl Fn(usize) -> bool,
        facts: &[Atom],
        goals: &[&Atom],
    ) -> bool {
        let allowed = self.steps_left.min(MAX_STEPS_PER_CALL);
        let run = &mut self.run;
        run.known.clear();
        run.pending.clear();
        run.pending.extend(facts.iter().cloned());
        run.steps_left = allowed;
        let mut found = false;
        while let Some(fact) = run.pending.pop_front() {
            found = goals.contains(&&fact);
            if found || run.steps_left == 0 {
                break;
            }
            let known = run.known.entry(fact.predicate()).or_default();
            if known.contains(&fact) {
                continue;
            }
            known.push(fact.clone());
            for &number in
                self.readers.get(&fact.predicate()).into_iter().flatten().filter(|&&n| usable(n))
            {
                run.fire(&rules[number], &fact);
            }
        }
        self.steps_left -= allowed - run.steps_left;
        found
    }
}

impl Run {
    /// Derives the head of `rule` for each match of its body that uses `fact`.
    fn fire(&mut self, rule: &Rule, fact: &Atom) {
        self.steps_left = self.steps_left.saturating_sub(1);
        if rule.body.iter().all(|atom| self.known.contains_key(&atom.predicate())) {
            for bindings in
                rule.body.iter().filter_map(|atom| Bindings::default().matching(atom, fact))
            {
                join(&rule.body, &bindings, &self.known, &mut self.steps_left, &mut |bindings| {
                    self.pending.push_back(bindings.apply(&rule.head));
                });
            }
        }
    }
}

/// Calls `found` with each extension of `bindings` that matches `body` in `known`. Each fact that
/// is tried takes one of the `steps` that are left.
fn join(
    body: &[Atom],
    bindings: &Bindings,
    known: &Known,
    steps: &mut usize,
    found: &mut impl FnMut(&Bindings),
) {
    let Some((atom, rest)) = body.split_first() else { return found(bindings) };
    for fact in &known[&atom.predicate()] {
        let Some(left) = steps.checked_sub(1) else { return };
        *steps = left;
        if let Some(bindings) = bindings.matching(atom, fact) {
            join(rest, &bindings, known, steps, found);
        }
    }
}
