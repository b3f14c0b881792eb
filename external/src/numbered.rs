//! What I-DLV and clingo share: a program and its facts with ids for terms, and the atoms that come
//! back. They load integers in half the time of strings, and the text stays outside them.

use owlplan_datalog::{Predicate, Term};
use owlplan_engine::{Database, Error, Evaluation, Plan, columns};
use owlplan_store::{Account, Id, Sorter, Space, Terms};
use owlplan_system::files::{self, Scratch};

use crate::{
    export::write_numbered_facts,
    handed::{Arguments, AtomSink, Handed},
    textual,
};

/// The buffer in which the atoms of one output are sorted.
const SORT_BUFFER: usize = 4 << 20;

/// Writes the plan's facts, and has `run` evaluate it and tell of the atoms. The evaluation has the
/// usage that `run` gives.
pub(crate) fn evaluate(
    plan: &Plan,
    database: &Database,
    run: impl FnOnce(Handed<'_>, AtomSink<'_>) -> Result<Evaluation, Error>,
) -> Result<Evaluation, Error> {
    plan.require_datalog()?;
    if textual::is_needed(plan) {
        return textual::evaluate(plan, database, run);
    }
    let constants = database.constants(plan)?;
    if i32::try_from(constants.terms.end()).is_err() {
        let message =
            "the data has more terms than the engine's integers can number; use --engine native";
        return Err(Error::Engine(message.into()));
    }
    let mut rules = plan.rules.clone();
    for rule in &mut rules {
        rule.map_terms(|term| match term.is_constant() {
            true => Term::Integer(constants.id(term) as i32),
            false => term,
        });
    }
    let scratch = Scratch::inside(&database.workspace().scratch)?;
    let (path, mut facts) = (scratch.path().join("program.facts"), 0);
    files::write_with(&path, |out| {
        write_numbered_facts(plan, database, &constants, out).map(|written| facts = written)
    })?;

    let space = Space::Memory(Account::new(database.workspace().memory));
    let sorter = |&output: &Predicate| Sorter::new(columns(output), SORT_BUFFER, &space);
    let mut sorters: Vec<_> = plan.outputs.iter().map(sorter).collect();
    let handed = Handed {
        rules,
        outputs: &plan.outputs,
        is_text: false,
        facts: &path,
        folder: scratch.path(),
    };
    let evaluation = run(handed, &mut |name, arguments| {
        let Arguments::Integers(terms) = arguments else { unreachable!("its terms are ids") };
        let is_it = |output: &Predicate| output.name == name && output.arity == terms.len();
        match plan.outputs.iter().position(is_it) {
            Some(output) => Ok(sorters[output].push(row(terms, &constants.terms)?)?),
            None => Ok(()),
        }
    })?;
    let mut outputs = Vec::new();
    for (sorter, &output) in sorters.into_iter().zip(&plan.outputs) {
        // I-DLV prints only what it derives, and not the facts that it was given.
        let mut tables =
            database.input(plan, owlplan_datalog::Index { predicate: output, argument: 0 })?;
        let mut sorter = sorter;
        for fact in plan.rules.iter().filter(|it| it.is_fact() && it.head.predicate() == output) {
            let ids = fact.head.terms.iter().map(|&term| constants.id(term));
            sorter.push(ids.chain((output.arity == 0).then_some(0)))?;
        }
        tables.extend(sorter.finish()?);
        outputs.push(database.output(plan, output, tables)?);
    }
    Ok(Evaluation { terms: constants.terms, outputs, facts: Some(facts), ..evaluation })
}

fn row(integers: &[i64], terms: &Terms) -> Result<impl Iterator<Item = Id>, Error> {
    if integers.iter().any(|integer| !(0..terms.end().into()).contains(integer)) {
        return Err(Error::Engine("the engine gave answers that do not fit the query".into()));
    }
    Ok(integers.iter().map(|&id| id as Id).chain(integers.is_empty().then_some(0)))
}
