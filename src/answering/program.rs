//! Runs a plain Datalog program on files of facts.
//!
//! The facts go into a temporary store, with each constant spelt as [`spelling`] says.

use std::{
    collections::BTreeSet,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Atom, Effect, Origin, Predicate, Rule, Term, for_each_fact};
use owlplan_engine::{
    Database, Evaluation, Plan,
    spelling::{self, spell},
};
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
    results::{Layout, Violation, write_rows},
    runnable::runnable,
};
use crate::Error;

/// The relation that brings the program's constants into the dictionary. No predicate has its name,
/// since those are `name/arity`.
const CONSTANTS: &str = "constants";
/// Before a constraint's number, the predicate that holds its matches.
const VIOLATED: &str = "owlplan_violated_";

/// The plan of a plain program, with its inputs and outputs.
pub(crate) fn plan_of(saved: &Saved) -> Result<Plan, Error> {
    let mut plan = runnable(saved)?;
    let parse = |predicates: &[String]| -> Result<Vec<Predicate>, Error> {
        let malformed = |message| Error::new(format!("{}.plan.json", saved.name), message);
        predicates.iter().map(|predicate| predicate.parse().map_err(malformed)).collect()
    };
    let (inputs, mut outputs) = match &saved.plan.program {
        Some(entry) => (parse(&entry.inputs)?, parse(&entry.outputs)?),
        None => guess_inputs_and_outputs(&plan.rules),
    };
    let inputs = inputs.into_iter().map(|predicate| (predicate, predicate.to_string())).collect();
    outputs.extend(derive_violations(&mut plan));
    Ok(Plan { inputs, outputs, spelling: spelling::of, ..plan })
}

/// Makes each constraint a rule that derives its matches, and gives the predicates of those. An atom
/// with its strong negation violates a constraint too.
fn derive_violations(plan: &mut Plan) -> Vec<Predicate> {
    let predicates: BTreeSet<_> =
        plan.rules.iter().flat_map(Rule::atoms).map(Atom::predicate).collect();
    for (negative, positive) in predicates.iter().filter_map(|&it| Some((it, it.opposite()?))) {
        let body = [positive, negative].map(Predicate::generic_atom).into();
        plan.rules
            .push(Rule { body, ..Rule::with_effect(None, Effect::Constraint, Origin::default()) });
        plan.uses.push(vec![None; 2]);
    }
    let constraints =
        plan.rules.iter_mut().filter(|rule| matches!(rule.effect(), Effect::Constraint));
    let derive = |(number, rule): (usize, &mut Rule)| {
        let mut shown = rule.clone();
        drop_trivial_comparisons(&mut shown);
        rule.origin = Origin::new(&*shown.to_string());
        let variables =
            rule.body.iter().flat_map(Atom::variables).filter(|it| it.to_string() != "_");
        rule.head = Atom::new(&*format!("{VIOLATED}{number}"), variables.sorted().dedup());
        rule.extension.iter_mut().for_each(|it| it.effect = Effect::Derive);
        rule.extension.take_if(|it| it.aggregates.is_empty());
        rule.head.predicate()
    };
    constraints.enumerate().map(derive).collect()
}

/// Takes out each `X<=X`, which is there only for I-DLV's sake.
fn drop_trivial_comparisons(rule: &mut Rule) {
    rule.comparisons.retain(|comparison| !comparison.is_trivial());
    let aggregates = rule.extension.iter_mut().flat_map(|it| &mut it.aggregates);
    aggregates.flat_map(|it| &mut it.elements).for_each(drop_trivial_comparisons);
}

/// The matches of the program's constraints.
pub(crate) fn violations(plan: &Plan, evaluation: &Evaluation) -> Result<Vec<Violation>, Error> {
    let (mut violations, mut decoder) = (Vec::new(), evaluation.terms.decoder());
    for (&output, tables) in
        plan.outputs.iter().zip(&evaluation.outputs).filter(|(it, _)| it.name.starts_with(VIOLATED))
    {
        let rule = plan
            .rules
            .iter()
            .find(|rule| rule.head.predicate() == output)
            .expect("it is a rule's head");
        let mut rows = Merge::new(tables.clone());
        while let Some(ids) = rows.next_rows()? {
            for row in ids.chunks_exact(output.arity.max(1)) {
                let binding = |(variable, &id): (&Term, _)| {
                    let mut text = format!("{variable}=").into_bytes();
                    decoder
                        .bytes(id)
                        .map(|it| spelling::write(it, &mut text))
                        .map(|()| String::from_utf8_lossy(&text).into_owned())
                };
                let individuals = rule.head.terms.iter().zip(row).map(binding).try_collect()?;
                violations.push(Violation { axiom: rule.origin.source.to_string(), individuals });
            }
        }
    }
    Ok(violations)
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
        shown: impl Iterator<Item = Predicate>,
        workspace: &Workspace,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let folder = Scratch::inside(&workspace.scratch)?;
        let loader = Loader::begin(folder.path(), Mode::Temporary, workspace.memory)?;
        let atoms = rules.clone().flat_map(Rule::atoms);
        let predicates =
            atoms.map(Atom::predicate).chain(shown).flat_map(|it| [Some(it), it.opposite()]);
        let wanted: BTreeSet<_> = predicates.flatten().map(|it| it.to_string()).collect();
        let filter = |name: &str, _| name == CONSTANTS || wanted.contains(name);

        let mut collector = loader.collector(&filter);
        // The passes may add the two integers.
        let constants =
            rules.flat_map(Rule::constants).chain([0, 1].map(Term::Integer)).map(spelling::of);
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
            term: spelling::write,
        };
        atoms += write_rows(&mut Merge::new(tables.clone()), &evaluation.terms, layout, out)?;
    }
    Ok(atoms)
}
