//! What must be settled before any query is right: which terms name one individual, and what the rules'
//! built-ins give. Each may lead to more of the other, so the closure's program runs until nothing is new.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_engine::{Database, Engine, Limits, Native};
use owlplan_input::vocabulary::SAME_AS;
use owlplan_planner::saved::{Manifest, Reasoning};
use owlplan_rewriting::needs::{BUILT_IN, MERGE, SYNONYM};
use owlplan_store::{Id, Merge};
use owlplan_system::{memory::Size, monitor::Silent};
use owlplan_values::Builtin;
use rustc_hash::FxHashSet;

use super::{classes::Classes, query::Planned};
use crate::{Error, inputs::with_inputs};

/// A rule that still computes new values after this many rounds is taken to count forever.
const MAX_ROUNDS: usize = 1000;
/// So is one that computes a longer term than this, in bytes.
const MAX_RESULT: usize = 100_000;
/// About what it takes to keep one call, beyond its text.
const CALL_BYTES: usize = 256;

/// The data with its aliases, and with the results of built-ins.
pub(super) struct Closed {
    pub database: Database,
    /// The literals that built-ins gave.
    pub results: BTreeSet<String>,
}

/// The calls of built-ins so far.
#[derive(Default)]
struct Calls {
    /// Each as the name of its predicate and its inputs.
    asked: FxHashSet<Vec<String>>,
    /// The same with any result, for those that did not fail.
    rows: Vec<Vec<String>>,
    results: BTreeSet<String>,
    bytes: usize,
    /// The built-in that last gave a new value.
    last: &'static str,
}

pub(super) fn close(
    data: &Database,
    manifest: &Manifest,
    reasoning: &Reasoning,
    limits: Limits,
) -> Result<Closed, Error> {
    let mut classes = Classes::new(data.terms(), !reasoning.semantics.no_unique_names)?;
    for table in data.tables(SAME_AS, 2, 0)? {
        table.scan(|ids| {
            ids.as_chunks().0.iter().try_for_each(|&[a, b]| classes.merge(a, b, true))
        })?;
    }
    let is_needed =
        !reasoning.closes_only_blank_nodes || data.terms().has_any_starting_with(b'_')?;
    let closure = reasoning.closure.clone().filter(|_| is_needed);
    let closure = closure.map(|saved| Planned::check(saved, manifest)).transpose()?;
    let (mut calls, mut merging_rounds, mut counting_rounds) = (Calls::default(), 0, 0);
    loop {
        let rows =
            calls.rows.iter().map(|row| (&*row[0], row[1..].iter().map(String::as_str).collect()));
        let database = data.clone().with_facts(rows)?.with_aliases(classes.aliases());
        let closed = Closed { database, results: calls.results.clone() };
        let Some(closure) = &closure else { return Ok(closed) };
        let before = (classes.merged(), calls.rows.len(), calls.results.len());
        round(closure, &closed, manifest, limits, &mut classes, &mut calls)?;
        if (classes.merged(), calls.rows.len()) == (before.0, before.1) {
            return Ok(closed);
        }
        merging_rounds += usize::from(classes.merged() > before.0);
        counting_rounds += usize::from(calls.results.len() > before.2);
        if merging_rounds == 2 && classes.merged() > before.0 {
            let tables = |(name, column): &(String, usize)| data.tables(name, 2, *column);
            classes.follow(reasoning.functions.iter().map(tables).try_collect()?)?;
        }
        if counting_rounds > MAX_ROUNDS {
            return Err(calls.endless(&format!("still gives new values after {MAX_ROUNDS} rounds")));
        }
    }
}

/// Evaluates the closure's program once, and does what its rows ask for.
fn round(
    closure: &Planned,
    closed: &Closed,
    manifest: &Manifest,
    limits: Limits,
    classes: &mut Classes,
    calls: &mut Calls,
) -> Result<(), Error> {
    let database = with_inputs(
        closed.database.clone(),
        &[&closure.plan],
        &[&closure.needs],
        &manifest.vocabulary,
        &closed.results,
    )?;
    let (engine, plan) = (Native { database, limits }, &closure.plan);
    let evaluation = engine.prepare(&[plan], &Silent).and_then(|()| engine.evaluate(plan));
    let evaluation =
        evaluation.map_err(|error| error.of_plan("merging individuals and calling built-ins"))?;
    let terms = &evaluation.terms;
    let (unbound, merge, synonym) = (terms.id("")?, terms.id(MERGE)?, terms.id(SYNONYM)?);
    let (mut rows, mut decoder) = (Merge::new(evaluation.outputs.concat()), terms.decoder());
    while let Some(ids) = rows.next_rows()? {
        for row in ids.chunks_exact(closure.results.arity()) {
            let bound = || row.iter().copied().filter(|&id| Some(id) != unbound);
            match bound().rev().collect::<Vec<Id>>()[..] {
                [b, a, ..] if [merge, synonym].contains(&Some(row[0])) => {
                    classes.merge(a, b, Some(row[0]) == synonym)?
                }
                _ => {
                    let call =
                        bound().map(|id| decoder.text(id).map(str::to_owned)).try_collect()?;
                    calls.call(call, limits.memory)?;
                }
            }
        }
    }
    Ok(())
}

/// Calls a built-in, given the name of its predicate and its inputs. A call that fails has no result.
pub(super) fn call(row: &[&str]) -> Result<(Builtin, Option<String>), Error> {
    let builtin = row[0].strip_prefix(BUILT_IN).and_then(|name| Builtin::find(name, row.len() - 1));
    let builtin =
        builtin.ok_or_else(|| Error::new("the plans", format!("`{}` is no built-in", row[0])))?;
    let result = builtin.call(&row[1..]).map_err(|cause| Error::new("the ontology's rules", cause));
    Ok((builtin, result?))
}

impl Calls {
    fn call(&mut self, mut row: Vec<String>, memory: Size) -> Result<(), Error> {
        if !self.asked.insert(row.clone()) {
            return Ok(());
        }
        self.bytes += CALL_BYTES + 3 * row.iter().map(String::len).sum::<usize>();
        let (builtin, result) = call(&row.iter().map(String::as_str).collect_vec())?;
        if let Some(result) = result {
            if builtin.is_function && self.results.insert(result.clone()) {
                self.last = builtin.name;
            }
            if result.len() > MAX_RESULT {
                return Err(self.endless(&format!("gives a value of more than {MAX_RESULT} bytes")));
            }
            row.extend(builtin.is_function.then_some(result));
            self.rows.push(row);
        }
        if self.bytes > memory.bytes() {
            let message =
                format!("the calls of their built-ins need more memory than the limit of {memory}");
            return Err(Error::new("the ontology's rules", message)
                .hint("a rule may count forever; if none does, raise --memory"));
        }
        Ok(())
    }

    fn endless(&self, symptom: &str) -> Error {
        let message = format!("one seems to count forever: swrlb:{} {symptom}", self.last);
        Error::new("the ontology's rules", message)
            .hint("bound the result in that rule's body, as with swrlb:lessThan")
    }
}
