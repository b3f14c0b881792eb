//! Which clauses can take part in deriving some symbols from some others.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Atom, Clause, Symbol};

/// Those of `clauses` that can apply to data with the `given` symbols, and that lead to one which `is_goal`.
pub fn relevant<'c>(
    clauses: impl IntoIterator<Item = &'c Clause>,
    given: impl IntoIterator<Item = Symbol>,
    is_goal: impl Fn(&Clause) -> bool,
) -> Vec<&'c Clause> {
    let symbols = |atoms: &[Atom]| atoms.iter().flat_map(Atom::symbols).unique().collect_vec();
    let clauses = clauses.into_iter().collect_vec();
    let (mut readers, mut missing) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
    for (number, clause) in clauses.iter().enumerate() {
        let premises = symbols(&clause.body);
        missing.push(premises.len());
        premises.into_iter().for_each(|it| readers.entry(it).or_default().push(number));
    }
    let mut applying = missing.iter().positions(|&count| count == 0).collect_vec();
    let (mut possible, mut writers) =
        (given.into_iter().collect_vec(), FxHashMap::<_, Vec<_>>::default());
    let mut pending = Vec::new();
    while !applying.is_empty() || !possible.is_empty() {
        for number in applying.drain(..) {
            pending.extend(is_goal(clauses[number]).then_some(number));
            for symbol in symbols(&clauses[number].head) {
                writers.entry(symbol.clone()).or_default().push(number);
                possible.push(symbol);
            }
        }
        for number in possible.drain(..).filter_map(|it| readers.remove(&it)).flatten() {
            missing[number] -= 1;
            applying.extend((missing[number] == 0).then_some(number));
        }
    }
    let mut kept = FxHashSet::default();
    while let Some(number) = pending.pop() {
        if kept.insert(number) {
            let premises = symbols(&clauses[number].body).into_iter();
            pending.extend(premises.filter_map(|it| writers.remove(&it)).flatten());
        }
    }
    kept.into_iter().sorted().map(|number| clauses[number]).collect()
}
