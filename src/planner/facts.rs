//! Writes a problem as the input facts of `encodings/`.

use std::{collections::BTreeSet, fmt::Write};

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Atom, Index};

use super::{
    Cost,
    problem::Problem,
    task::{Step, Task},
    terms::argument,
};
use crate::asp::quote;

macro_rules! fact {
    ($out:expr, $($format:tt)*) => { writeln!($out, "{}.", format_args!($($format)*)).expect("a string takes any text") };
}

/// The problem of some tasks, and whether it allows all their orders. A body with too many for the
/// `engine` cost gets only its order in `fallback`.
pub(super) fn of(
    problem: &Problem<'_>,
    tasks: &[usize],
    fallback: &[Vec<usize>],
) -> (String, bool) {
    let (mut out, mut whole) = (String::new(), true);
    let engine = problem.costs.contains(&Cost::Engine);
    for (rank, &cost) in problem.costs.iter().rev().enumerate() {
        fact!(out, "priorityCostFunction({},{})", cost as u8, rank + 1);
    }
    for &number in tasks {
        let task = &problem.tasks[number];
        rule(&mut out, number, task);
        if engine {
            let one = Task::steps(&fallback[number]).collect_vec();
            whole &= task.all_steps().is_some();
            steps(&mut out, number, task, task.all_steps().unwrap_or(&one));
        }
    }
    let predicates: BTreeSet<_> = tasks
        .iter()
        .flat_map(|&task| problem.tasks[task].rule.atoms())
        .map(Atom::predicate)
        .collect();
    for predicate in predicates {
        for index in (0..predicate.arity).map(|argument| Index { predicate, argument }) {
            let argument = argument(index);
            fact!(out, "index({argument},{})", problem.index_costs[&index]);
            if engine {
                fact!(out, "indexMemory({argument},{})", problem.index_memory[&index]);
            }
            for (name, set) in [("key", &problem.keys), ("fixedIndex", &problem.fixed)] {
                if set.contains(&index) {
                    fact!(out, "{name}({argument})");
                }
            }
        }
    }
    (out + problem.custom, whole)
}

/// One rule's structure.
pub(super) fn rule(out: &mut String, number: usize, task: &Task<'_>) {
    let Task { rule, largest_arity, .. } = task;
    fact!(
        out,
        "\nrule({number},{},{})",
        quote(&rule.to_string().replace(" :- ", ":-").replace(", ", ",")),
        rule.body.len()
    );
    fact!(out, "largestArity({number},{largest_arity})");
    let names = std::iter::once(&rule.head.to_string())
        .chain(&task.names)
        .map(|name| quote(name))
        .collect_vec();
    let atoms = std::iter::once(&rule.head).chain(&rule.body).zip(&names).collect_vec();
    for (at, &(atom, name)) in atoms.iter().enumerate() {
        let predicate = atom.predicate();
        fact!(
            out,
            "{}({number},{name},\"{predicate}\"). relation(\"{predicate}\",{})",
            if at == 0 { "headAtom" } else { "bodyAtom" },
            predicate.arity
        );
        for (i, term) in atom.terms.iter().enumerate() {
            if term.is_constant() {
                fact!(out, "constant({number},{name},{})", i + 1);
            }
            for (other, theirs) in &atoms[at + 1..] {
                for j in other.terms.iter().positions(|candidate| candidate == term) {
                    let same = if term.is_constant() { "sameConstant" } else { "sameVariable" };
                    fact!(out, "{same}({number},{name},{},{theirs},{})", i + 1, j + 1);
                }
            }
        }
    }
    for (at, name) in names[1..].iter().enumerate() {
        if task.recursive[at] {
            fact!(out, "recursiveAtom({number},{name})");
        }
        if let Some(position) = task.fixed[at] {
            fact!(out, "fixedPosition({number},{name},{})", position + 1);
        }
    }
}

fn steps(out: &mut String, number: usize, task: &Task<'_>, steps: &[Step]) {
    let mut states = IndexSet::from([0]);
    for &(placed, next) in steps {
        let (from, to) = (states.insert_full(placed).0, states.insert_full(placed | 1 << next).0);
        let name = quote(&task.names[next]);
        let step = task.on_engine(placed, next);
        fact!(out, "step({number},{from},{name},{to},{})", task.unit.weigh(step.work));
        if let Some(index) = step.index {
            fact!(out, "builds({number},{from},{name},{})", argument(index));
            if step.may_reuse {
                fact!(out, "mayReuse({number},{from},{name})");
            }
        }
    }
}
