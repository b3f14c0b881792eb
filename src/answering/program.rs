//! Runs a plain Datalog program on files of facts.
//!
//! The facts go into a temporary store, with each constant spelt so that the order of the texts is
//! the engines' order of terms: integers by value, then identifiers, then strings. So a comparison
//! of two terms is one of their ids.

use std::{
    collections::BTreeSet,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Predicate, Rule, Term, for_each_fact};
use owlplan_engine::{Database, Evaluation, Plan};
use owlplan_input::Source;
use owlplan_planner::saved::Saved;
use owlplan_stats::{PredicateStatistics, Statistics};
use owlplan_store::{Collector, Loader, Merge, Mode, Store, Workspace};
use owlplan_system::{
    files::Scratch,
    monitor::{Measure, Monitor},
};
use rayon::prelude::*;

use super::{
    results::{Layout, write_rows},
    runnable::runnable,
};
use crate::Error;

/// The relation that brings the program's constants into the dictionary. No predicate has its name,
/// since those are `name/arity`.
const CONSTANTS: &str = "constants";
/// The first byte of a spelling, for each kind of term. An integer's goes on with five characters
/// of seven bits each, which sort as its value does.
const INTEGER: char = '0';
const IDENTIFIER: char = '1';
const STRING: char = '2';
const INTEGER_PREFIX_BYTES: usize = 6;

/// Appends the spelling of a constant as a program writes it. A string loses its closing quote,
/// which would sort among its characters.
fn spell(written: &str, out: &mut String) {
    if let Ok(value) = written.parse::<i32>() {
        let biased = value.abs_diff(i32::MIN);
        out.push(INTEGER);
        out.extend([28, 21, 14, 7, 0].map(|shift| char::from((biased >> shift) as u8 & 0x7f)));
        out.push_str(written);
    } else {
        let open_string = written.strip_suffix('"');
        out.push(if open_string.is_some() { STRING } else { IDENTIFIER });
        out.push_str(open_string.unwrap_or(written));
    }
}

fn spelling(constant: Term) -> String {
    let mut text = String::new();
    spell(&constant.to_string(), &mut text);
    text
}

/// The inverse of [`spell`].
fn write_constant(spelt: &[u8], out: &mut Vec<u8>) {
    let kind = char::from(spelt[0]);
    out.extend_from_slice(&spelt[if kind == INTEGER { INTEGER_PREFIX_BYTES } else { 1 }..]);
    if kind == STRING {
        out.push(b'"');
    }
}

/// The plan of a plain program, with its inputs and outputs.
pub(crate) fn plan_of(saved: &Saved) -> Result<Plan, Error> {
    let plan = runnable(saved)?;
    let parse = |predicates: &[String]| -> Result<Vec<Predicate>, Error> {
        let malformed = |message| Error::new(format!("{}.plan.json", saved.name), message);
        predicates.iter().map(|predicate| predicate.parse().map_err(malformed)).collect()
    };
    let (inputs, outputs) = match &saved.plan.program {
        Some(entry) => (parse(&entry.inputs)?, parse(&entry.outputs)?),
        None => guess_inputs_and_outputs(&plan.rules),
    };
    let inputs = inputs.into_iter().map(|predicate| (predicate, predicate.to_string())).collect();
    Ok(Plan { inputs, outputs, spelling, ..plan })
}

/// For a plan that does not say them. A program that derives `answer` is taken to have that goal.
fn guess_inputs_and_outputs(rules: &[Rule]) -> (Vec<Predicate>, Vec<Predicate>) {
    let derived = rules.iter().filter(|rule| !rule.is_fact()).map(|rule| rule.head.predicate());
    let (answers, others): (Vec<_>, Vec<_>) =
        derived.sorted().dedup().partition(|it| it.name == ANSWER);
    let all = rules.iter().flat_map(Rule::atoms).map(|atom| atom.predicate());
    (
        all.filter(|it| !answers.contains(it)).collect(),
        if answers.is_empty() { others } else { answers },
    )
}

/// The facts that some rules can read.
pub(crate) struct Facts {
    store: Arc<Store>,
    /// How many were read, with repeats.
    pub read: u64,
    _folder: Scratch,
}

impl Facts {
    pub fn load<'r>(
        sources: &[Source],
        rules: impl Iterator<Item = &'r Rule> + Clone,
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let folder = Scratch::inside(&workspace.scratch)?;
        let loader = Loader::begin(folder.path(), Mode::Temporary, workspace.memory)?;
        let atoms = rules.clone().flat_map(Rule::atoms);
        let wanted: BTreeSet<_> = atoms.map(|atom| atom.predicate().to_string()).collect();
        let filter = |name: &str, _| name == CONSTANTS || wanted.contains(name);

        let mut collector = loader.collector(&filter);
        let constants = rules.flat_map(Rule::terms).filter(|term| term.is_constant()).map(spelling);
        // The empty text comes first of all, and fills the column of a fact with no argument.
        constants.chain([String::new()]).try_for_each(|text| collector.add(CONSTANTS, &[text]))?;
        collector.finish()?;

        let progress = monitor.start("reading", Some(sources.len() as u64), Measure::Items);
        let read = |source| read_facts(source, loader.collector(&filter)).inspect(|_| progress(1));
        // All the results are kept, so that the fault that is told is the first in the files' order.
        let counts: Vec<_> = sources.par_iter().map(read).collect();
        let read = counts.into_iter().sum::<Result<_, _>>()?;
        drop(progress);
        Ok(Self { store: Arc::new(loader.finish(monitor)?.commit()?), read, _folder: folder })
    }

    pub fn statistics(&self) -> Statistics {
        let predicates = self.store.relations().iter().filter_map(|relation| {
            let Predicate { name, arity } = relation.name().parse().ok()?;
            Some(PredicateStatistics::counted(
                &name,
                relation.rows(),
                &relation.distinct()[..arity],
            ))
        });
        Statistics::of(predicates.collect())
    }

    pub fn database(&self, workspace: &Workspace) -> Database {
        Database::new(self.store.clone(), workspace.clone())
    }
}

fn read_facts(source: &Source, mut collector: Collector<'_>) -> Result<u64, Error> {
    let (mut relation, mut spelt) = (String::new(), vec![String::new()]);
    let (mut added, mut count) = (Ok(()), 0);
    for_each_fact(source, |name, terms| {
        relation.clear();
        relation.extend([name, "/", itoa::Buffer::new().format(terms.len())]);
        spelt.resize(terms.len().max(1), String::new());
        spelt.iter_mut().for_each(String::clear);
        terms.iter().zip(&mut spelt).for_each(|(term, out)| spell(term, out));
        if added.is_ok() {
            added = collector.add(&relation, &spelt);
        }
        count += 1;
    })?;
    Ok(added.and_then(|()| collector.finish()).map(|()| count)?)
}

/// The file of the atoms of the program with this name.
pub(crate) fn atoms_file(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.atoms"))
}

/// Writes the atoms of the plan's outputs as facts, one a line, and gives their number.
pub(crate) fn write_atoms(
    plan: &Plan,
    evaluation: &Evaluation,
    out: &mut dyn Write,
) -> io::Result<u64> {
    let mut atoms = 0;
    for (predicate, tables) in plan.outputs.iter().zip(&evaluation.outputs) {
        let (opening, closing) = if predicate.arity == 0 { ("", ".\n") } else { ("(", ").\n") };
        let layout = Layout {
            start: &format!("{}{opening}", predicate.name),
            separator: b',',
            end: closing,
            columns: predicate.arity,
            term: write_constant,
        };
        atoms += write_rows(&mut Merge::new(tables.clone()), &evaluation.terms, layout, out)?;
    }
    Ok(atoms)
}
