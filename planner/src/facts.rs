//! Writes a problem as the input facts of `encodings/`.

use std::{collections::BTreeSet, fmt::Write};

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Atom, Index, Step};

use crate::{Cost, problem::Problem, task::Task, terms::argument};
use owlplan_asp::quote;

macro_rules! fact {
    ($out:expr, $($format:tt)*) => { writeln!($out, "{}.", format_args!($($format)*)).expect("a string takes any text") };
}

/// The problem of some tasks, and whether it allows all their orders. A body with too many for the
/// `engine` cost gets only its order in `fallback`.
pub(crate) fn of(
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
            whole &= task.all_steps().is_some();
            steps(&mut out, number, task, &fallback[number]);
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
pub(crate) fn rule(out: &mut String, number: usize, task: &Task<'_>) {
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

fn steps(out: &mut String, number: usize, task: &Task<'_>, fallback: &[usize]) {
    for Transition { from, atom, to, step } in transitions(task, fallback) {
        fact!(out, "step({number},{from},{atom},{to},{})", task.unit.weigh(step.work));
        if let Some(index) = step.index {
            fact!(out, "builds({number},{from},{atom},{})", argument(index));
            if step.may_reuse {
                fact!(out, "mayReuse({number},{from},{atom})");
            }
        }
    }
}

/// What each step of all the tasks costs more without its index, for those that can do without.
pub(crate) fn scan_costs(problem: &Problem<'_>, fallback: &[Vec<usize>]) -> String {
    let mut out = String::new();
    for (number, task) in problem.tasks.iter().enumerate() {
        for Transition { from, atom, step, .. } in transitions(task, &fallback[number]) {
            if let Some(weight) = task.unit.scan_weight(step) {
                fact!(out, "scanCost({number},{from},{atom},{weight})");
            }
        }
    }
    out
}

/// One step as the encoding has it: from one numbered set of atoms to another.
struct Transition {
    from: usize,
    atom: String,
    to: usize,
    step: Step,
}

fn transitions(task: &Task<'_>, fallback: &[usize]) -> Vec<Transition> {
    let one_order = Task::steps(fallback).collect_vec();
    let mut states = IndexSet::from([0]);
    let transition = |&(placed, next): &(_, usize)| Transition {
        from: states.insert_full(placed).0,
        atom: quote(&task.names[next]),
        to: states.insert_full(placed | 1 << next).0,
        step: task.on_engine(placed, next),
    };
    task.all_steps().unwrap_or(&one_order).iter().map(transition).collect()
}
