//! Runs a program's positive rules on the frozen body of one rule. What that derives holds
//! wherever the body does, on every database (Sagiv's test of uniform containment).

use rustc_hash::FxHashMap;

use crate::{Atom, Predicate, Rule, unify::Bindings};

/// Steps for one question, and for all the questions of a pass. Past them the answer is no, which
/// only leaves a rule as it is. Counting steps and not time keeps the output reproducible.
const STEPS_EACH: usize = 20_000;
const STEPS_IN_ALL: usize = 8_000_000;

pub(crate) struct Chase {
    /// For each predicate, the rules that read it. A rule may since have lost that atom.
    readers: FxHashMap<Predicate, Vec<usize>>,
    steps: usize,
}

struct Run<'a> {
    known: FxHashMap<Predicate, Vec<Atom>>,
    pending: std::collections::VecDeque<Atom>,
    steps: &'a mut usize,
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
        Self { readers, steps: STEPS_IN_ALL }
    }

    /// Whether the rules whose numbers are `usable` derive one of `goals` from `facts`.
    pub fn derives(
        &mut self,
        rules: &[Rule],
        usable: impl Fn(usize) -> bool,
        facts: &[Atom],
        goals: &[&Atom],
    ) -> bool {
        let allowed = self.steps.min(STEPS_EACH);
        let mut left = allowed;
        let mut run = Run {
            known: FxHashMap::default(),
            pending: facts.iter().cloned().collect(),
            steps: &mut left,
        };
        let mut found = false;
        while let Some(fact) = run.pending.pop_front() {
            found = goals.contains(&&fact);
            if found || *run.steps == 0 {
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
        self.steps -= allowed - left;
        found
    }
}

impl Run<'_> {
    fn fire(&mut self, rule: &Rule, fact: &Atom) {
        *self.steps = self.steps.saturating_sub(1);
        if rule.body.iter().all(|atom| self.known.contains_key(&atom.predicate())) {
            for bindings in
                rule.body.iter().filter_map(|atom| Bindings::default().matching(atom, fact))
            {
                join(&rule.body, &bindings, &self.known, self.steps, &mut |bindings| {
                    self.pending.push_back(bindings.apply(&rule.head));
                });
            }
        }
    }
}

fn join(
    body: &[Atom],
    bindings: &Bindings,
    known: &FxHashMap<Predicate, Vec<Atom>>,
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
