//! Drops the rules that can never fire, and those that the answers do not depend on.

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{Atom, Predicate, Program};

/// The program without the rules that can never fire, or that no output depends on.
pub fn run(mut program: Program) -> Program {
    let mut fires = can_fire(&program, |it| program.inputs.contains(&it)).into_iter();
    program.rules.retain(|_| fires.next() == Some(true));
    let answers =
        program.rules.iter().map(|rule| rule.head.predicate()).filter(|&it| program.is_output(it));
    let needed = needed_by(&program, answers.collect());
    program.rules.retain(|rule| needed.contains(&rule.head.predicate()));
    program
}

/// The predicates in `pending`, and every predicate that they depend on.
pub(crate) fn needed_by(program: &Program, mut pending: Vec<Predicate>) -> FxHashSet<Predicate> {
    let definitions = program.definitions();
    let mut needed = FxHashSet::with_capacity_and_hasher(program.rules.len(), FxBuildHasher);
    while let Some(predicate) = pending.pop() {
        if needed.insert(predicate) {
            let rules = definitions.get(&predicate).into_iter().flatten();
            pending.extend(rules.flat_map(|rule| rule.premises()).map(Atom::predicate));
        }
    }
    needed
}

/// For each rule, whether every one of its atoms can hold, if the predicates that are `stored` do.
pub(crate) fn can_fire(program: &Program, stored: impl Fn(Predicate) -> bool) -> Vec<bool> {
    // The rules that wait for each predicate to be derived, and how many atoms each rule waits for.
    let mut waiting = FxHashMap::<Predicate, SmallVec<[usize; 3]>>::default();
    let mut missing = vec![0; program.rules.len()];
    for (number, rule) in program.rules.iter().enumerate() {
        // A count of nothing is a row too.
        let needs_rows = rule.operation().is_none_or(|it| it.is_monotone);
        for predicate in
            rule.body.iter().filter(|_| needs_rows).map(Atom::predicate).filter(|&it| !stored(it))
        {
            waiting.entry(predicate).or_default().push(number);
            missing[number] += 1;
        }
    }
    let mut ready: Vec<_> = (0..missing.len()).filter(|&number| missing[number] == 0).collect();
    while let Some(number) = ready.pop() {
        for reader in waiting.remove(&program.rules[number].head.predicate()).unwrap_or_default() {
            missing[reader] -= 1;
            if missing[reader] == 0 {
                ready.push(reader);
            }
        }
    }
    missing.into_iter().map(|count| count == 0).collect()
}
