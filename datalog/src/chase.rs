//! Runs a program's positive rules on the body of one rule, with its variables taken as constants.
//! What that derives holds wherever the body does, on every database (Sagiv's test of uniform
//! containment).

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Atom, Predicate, Rule, unify::Bindings};

/// The most steps for one call of [`Chase::derives`]. Past them it answers no, which only leaves a
/// rule as it is. Counting steps and not time keeps the output reproducible.
const MAX_STEPS_PER_CALL: usize = 20_000;
/// The most steps for all the calls of one pass together.
const MAX_STEPS_PER_PASS: usize = 8_000_000;
/// In a program of more rules, those steps would reach few of them, and a quarter are allowed.
const MANY_RULES: usize = 12_000;
/// Trying a fact takes longer in a long rule, and counts once more for each so many of its terms.
const TERMS_IN_A_STEP: usize = 12;
/// How many tests of whether a fact is new count as one step.
const COMPARISONS_IN_A_STEP: usize = 16;

pub(crate) struct Chase {
    /// A number for each predicate that a rule reads.
    numbers: FxHashMap<Predicate, usize>,
    /// By predicate, the numbers of the rules that read it. A pass may since have removed the atom
    /// from such a rule, which is harmless.
    readers: Vec<Vec<usize>>,
    /// By rule, the predicate of each atom of its body.
    bodies: Vec<SmallVec<[u32; 4]>>,
    steps_left: usize,
    run: Run,
}

/// The state of one call of [`Chase::derives`]. The next call uses its memory again.
#[derive(Default)]
struct Run {
    /// By predicate, the facts that the rules have been applied to.
    known: Vec<Vec<Atom>>,
    /// The predicates that have some.
    touched: Vec<usize>,
    /// The facts that the rules are still to be applied to.
    pending: VecDeque<Atom>,
    steps_left: usize,
}

impl Chase {
    pub fn new(rules: &[Rule]) -> Self {
        let read = rules.iter().flat_map(|rule| &rule.body).map(Atom::predicate);
        let numbers: FxHashMap<_, _> = read.unique().zip(0..).collect();
        let mut chase = Self {
            readers: vec![Vec::new(); numbers.len()],
            bodies: vec![SmallVec::new(); rules.len()],
            run: Run { known: vec![Vec::new(); numbers.len()], ..Run::default() },
            steps_left: MAX_STEPS_PER_PASS / if rules.len() > MANY_RULES { 4 } else { 1 },
            numbers,
        };
        for (number, rule) in rules.iter().enumerate().filter(|(_, rule)| rule.is_positive()) {
            chase.shortened(number, rule);
            for &predicate in &chase.bodies[number] {
                let readers = &mut chase.readers[predicate as usize];
                readers.extend((readers.last() != Some(&number)).then_some(number));
            }
        }
        chase
    }

    /// Takes note that the rule with this number has lost an atom.
    pub fn shortened(&mut self, number: usize, rule: &Rule) {
        self.bodies[number] =
            rule.body.iter().map(|atom| self.numbers[&atom.predicate()] as u32).collect();
    }

    /// Whether it has used up its steps, and so will derive nothing more.
    pub fn is_spent(&self) -> bool {
        self.steps_left == 0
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
        run.touched.drain(..).for_each(|predicate| run.known[predicate].clear());
        run.pending.clear();
        run.pending.extend(facts.iter().cloned());
        run.steps_left = allowed;
        let mut found = false;
        while let Some(fact) = run.pending.pop_front() {
            found = goals.contains(&&fact);
            if found || run.steps_left == 0 {
                break;
            }
            let Some(&predicate) = self.numbers.get(&fact.predicate()) else { continue };
            let known = &mut run.known[predicate];
            run.steps_left = run.steps_left.saturating_sub(known.len() / COMPARISONS_IN_A_STEP);
            if known.contains(&fact) {
                continue;
            }
            run.touched.extend(known.is_empty().then_some(predicate));
            known.push(fact.clone());
            for &number in self.readers[predicate].iter().filter(|&&number| usable(number)) {
                run.fire(&rules[number], &self.bodies[number], &fact);
            }
        }
        self.steps_left -= allowed - run.steps_left;
        found
    }
}

impl Run {
    /// Derives the head of `rule`, whose body has `predicates`, for each match that uses `fact`.
    fn fire(&mut self, rule: &Rule, predicates: &[u32], fact: &Atom) {
        self.steps_left = self.steps_left.saturating_sub(1);
        if predicates.iter().any(|&it| self.known[it as usize].is_empty()) {
            return;
        }
        let facts = predicates.iter().map(|&it| &self.known[it as usize][..]);
        let body: SmallVec<[_; 4]> = rule.body.iter().zip(facts).collect();
        let terms: usize = rule.body.iter().chain([&rule.head]).map(|atom| atom.terms.len()).sum();
        let weight = 1 + terms / TERMS_IN_A_STEP;
        for bindings in rule.body.iter().filter_map(|atom| Bindings::default().matching(atom, fact))
        {
            join(&body, &bindings, &mut self.steps_left, weight, &mut |bindings| {
                self.pending.push_back(bindings.apply(&rule.head));
            });
        }
    }
}

/// Calls `found` with each extension of `bindings` that matches each atom of `body` in its facts.
/// Each fact that is tried takes `weight` of the `steps` that are left.
fn join(
    body: &[(&Atom, &[Atom])],
    bindings: &Bindings,
    steps: &mut usize,
    weight: usize,
    found: &mut impl FnMut(&Bindings),
) {
    let Some((&(atom, facts), rest)) = body.split_first() else { return found(bindings) };
    for fact in facts {
        if *steps == 0 {
            return;
        }
        *steps = steps.saturating_sub(weight);
        if let Some(bindings) = bindings.matching(atom, fact) {
            join(rest, &bindings, steps, weight, found);
        }
    }
}
