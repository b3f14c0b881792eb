//! What must be settled before any query is right: which terms name one individual, and what the rules'
//! built-ins give. The closure's program asks for both. Each may lead to more of the other, so its fixpoint
//! is resumed with the merges and the results until it asks for nothing new.
//!
//! A user's rule with a negation or an aggregate needs the individuals to be settled. So it runs only after that,
//! when it may still ask for results, and for no more merges.

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Predicate, Target};
use owlplan_engine::{Database, Engine, Evaluation, Model, Native, RelationKey, UnionFind};
use owlplan_input::Entity;
use owlplan_owl::Vocabulary;
use owlplan_rewriting::needs::{BUILT_IN, MERGE, SETTLED, SYNONYM};
use owlplan_store::{Id, Merge, Space, Table, Terms};
use owlplan_system::{memory::Size, monitor::Silent, resources::Resources};
use owlplan_values::{Builtin, is_literal};
use rustc_hash::FxHashSet;

use crate::{
    Error,
    compiled::{CompiledQuery, Reasoning},
    data::{
        inputs::{constants, with_inputs},
        relations::owl_property,
    },
};

/// A rule that still computes new values after this many rounds is taken to count forever.
const MAX_ROUNDS: usize = 1000;
/// So is one that computes a longer term than this, in bytes.
const MAX_RESULT: usize = 100_000;
/// About what it takes to keep one call, beyond its text.
const CALL_BYTES: usize = 256;

/// The calls of built-ins so far.
#[derive(Default)]
struct Calls {
    /// Each as the name of its predicate and its inputs.
    asked: FxHashSet<Vec<Id>>,
    /// The same with any result, for those that did not fail.
    rows: Vec<Vec<String>>,
    results: IndexSet<String>,
    bytes: usize,
    /// The built-in that last gave a new value.
    last: &'static str,
}

/// What [`close`] gives.
pub(super) struct Closed {
    /// The data with its aliases and with the rows of built-ins.
    pub database: Database,
    /// The literals that those gave.
    pub results: Vec<Id>,
    /// The pairs of names that joined two individuals, in their order.
    pub merges: Vec<[Id; 2]>,
    /// Whether some of those are not stated.
    pub has_derived_merges: bool,
}

pub(super) fn close(
    mut data: Database,
    closure: Option<&CompiledQuery>,
    reasoning: &Reasoning,
    vocabulary: &Vocabulary,
    resources: &Resources,
) -> Result<Closed, Error> {
    for _ in 0..MAX_ROUNDS {
        match attempt(data.clone(), closure, reasoning, vocabulary, resources)? {
            Ok(closed) => return Ok(closed),
            Err(terms) => drop(data.intern(terms.iter().map(String::as_str))?),
        }
    }
    Err(Error::new(
        "the rules",
        format!("one seems to count forever: it still gives new terms after {MAX_ROUNDS} rounds"),
    ))
}

/// The same, unless the rules give some terms that must first be among those of the data.
fn attempt(
    data: Database,
    closure: Option<&CompiledQuery>,
    reasoning: &Reasoning,
    vocabulary: &Vocabulary,
    resources: &Resources,
) -> Result<Result<Closed, Vec<String>>, Error> {
    let mut sets = UnionFind::new(data.terms(), !reasoning.semantics.no_unique_names)?;
    for table in data.triples(&owl_property("sameAs"))? {
        table
            .scan(|ids| ids.as_chunks().0.iter().try_for_each(|&[a, b]| sets.merge(a, b, true)))?;
    }
    let Some(CompiledQuery { plan, needs, .. }) = closure else {
        let database = data.with_aliases(sets.aliases());
        return Ok(Ok(Closed {
            database,
            results: Vec::new(),
            merges: sets.into_merges(),
            has_derived_merges: false,
        }));
    };
    let mut database = data.clone().with_aliases(sets.aliases());
    // No term may change its id from one round to the next.
    database.intern(constants(plan).collect_vec().iter().map(String::as_str))?;
    database = with_inputs(database, &[(plan, needs)], vocabulary, &[], Target::Native)?;
    let (mut model, mut calls) = (Model::default(), Calls::default());
    let (mut merging_rounds, mut counting_rounds, mut is_settled) = (0, 0, false);
    loop {
        let (merged, rows, results) = (sets.merged(), calls.rows.len(), calls.results.len());
        let evaluation = Native
            .prepare(&[plan], &database, &Silent)
            .and_then(|()| Native.resume(plan, &database, resources, &mut model));
        let evaluation = evaluation
            .map_err(|error| error.of_plan("merging individuals and calling built-ins"))?;
        let known = [data.terms().end(), database.terms().end()];
        let Requests { merges, unknown } =
            obey(&evaluation, plan.outputs[0].arity, known, &mut calls, resources.memory())?;
        if !unknown.is_empty() {
            return Ok(Err(unknown));
        }
        // Until its calls are answered, a negation may hold that will not.
        for ([a, b], are_synonyms) in
            merges.into_iter().filter(|_| !is_settled || calls.rows.len() == rows)
        {
            sets.merge(a, b, are_synonyms)?;
            if is_settled && sets.merged() > merged {
                return Err(not_stratified([a, b], &evaluation.terms)?);
            }
        }
        let is_done = (sets.merged(), calls.rows.len()) == (merged, rows);
        if is_done && needs.waits_for_merges() && !std::mem::replace(&mut is_settled, true) {
            let row = Table::of_sorted(&[0], 1, &Space::unlimited())?;
            database =
                database.with_rows(RelationKey::Computed(Predicate::new(SETTLED, 1)), vec![row])?;
        } else if is_done {
            // This has the terms of all the rounds in one dictionary, and none of the program's inputs.
            let (database, results) = calls.add_to(data.with_aliases(sets.aliases()), 0)?;
            let has_derived_merges = merging_rounds > 0;
            return Ok(Ok(Closed {
                database,
                results,
                merges: sets.into_merges(),
                has_derived_merges,
            }));
        }
        if sets.merged() > merged {
            merging_rounds += 1;
            if merging_rounds == 2 {
                let tables = |(property, column): &(Entity, usize)| {
                    data.tables(&property.clone().into(), *column)
                };
                sets.follow(reasoning.functions.iter().map(tables).try_collect()?)?;
            }
            database = database.with_aliases(sets.aliases());
        }
        let all;
        (database, all) = calls.add_to(database, rows)?;
        if all.len() > results {
            counting_rounds += 1;
            // A new result may have the value of an earlier one, so the inputs are made from all.
            database = with_inputs(database, &[(plan, needs)], vocabulary, &all, Target::Native)?;
        }
        if counting_rounds > MAX_ROUNDS {
            return Err(calls.endless(&format!("still gives new values after {MAX_ROUNDS} rounds")));
        }
    }
}

/// What is left to do for some rows of the closure's program.
#[derive(Default)]
struct Requests {
    /// Pairs of individuals, each with whether it merges even under unique names.
    merges: Vec<([Id; 2], bool)>,
    /// The terms of those and of the calls whose ids would not last.
    unknown: Vec<String>,
}

/// Makes the calls that those rows ask for. An individual that is to be merged must have an id below the first that is
/// `known`, and an input of a call one below the second.
fn obey(
    Evaluation { terms, outputs, .. }: &Evaluation,
    arity: usize,
    known: [Id; 2],
    calls: &mut Calls,
    memory: Size,
) -> Result<Requests, Error> {
    let (unbound, merge, synonym) = (terms.id("")?, terms.id(MERGE)?, terms.id(SYNONYM)?);
    let (mut rows, mut decoder, mut requests) =
        (Merge::new(outputs.concat()), terms.decoder(), Requests::default());
    while let Some(ids) = rows.next_rows()? {
        for row in ids.chunks_exact(arity) {
            let bound = row.iter().copied().filter(|&id| Some(id) != unbound).collect_vec();
            let is_merge = [merge, synonym].contains(&Some(row[0]));
            let (own, end) = if is_merge {
                (&bound[bound.len().saturating_sub(2)..], known[0])
            } else {
                (&bound[..], known[1])
            };
            for &id in own.iter().filter(|&&id| id >= end) {
                let text = decoder.text(id)?;
                requests.unknown.extend((!is_merge || !is_literal(text)).then(|| text.to_owned()));
            }
            match *own {
                [a, b] if is_merge => requests.merges.push(([a, b], Some(row[0]) == synonym)),
                _ if calls.asked.insert(bound.clone()) => calls.call(
                    bound.iter().map(|&id| decoder.text(id).map(str::to_owned)).try_collect()?,
                    memory,
                )?,
                _ => {}
            }
        }
    }
    Ok(requests)
}

fn not_stratified(pair: [Id; 2], terms: &Terms) -> Result<Error, Error> {
    let [a, b] = pair.map(|id| terms.decoder().text(id).map(str::to_owned));
    let message = format!(
        "they are not stratified: one with a negation or an aggregate makes {} and {} the same individual, which may change what it negates or counts",
        a?, b?
    );
    Ok(Error::new("the rules", message).hint(
        "a rule that leads to owl:sameAs, a functional property or a key can only join and filter",
    ))
}

/// Calls a built-in, given the name of its predicate and its inputs. A call that fails has no result.
pub(crate) fn call(row: &[&str]) -> Result<(Builtin, Option<String>), Error> {
    let builtin = row[0].strip_prefix(BUILT_IN).and_then(|name| Builtin::find(name, row.len() - 1));
    let builtin =
        builtin.ok_or_else(|| Error::new("the plans", format!("`{}` is no built-in", row[0])))?;
    let result = builtin.call(&row[1..]).map_err(|cause| Error::new("the ontology's rules", cause));
    Ok((builtin, result?))
}

impl Calls {
    fn call(&mut self, mut row: Vec<String>, memory: Size) -> Result<(), Error> {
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
                .hint("a rule may count forever")
                .command_hint("a rule may count forever; if none does, raise --memory"));
        }
        Ok(())
    }

    /// Adds all but the first so many `rows`, and gives the ids of all the results.
    fn add_to(&self, database: Database, rows: usize) -> Result<(Database, Vec<Id>), Error> {
        let facts = self.rows[rows..].iter().map(|row| {
            let predicate = Predicate::new(&row[0], row.len() - 1);
            (RelationKey::Computed(predicate), row[1..].iter().map(String::as_str).collect())
        });
        let mut database = database.with_facts(facts)?;
        let ids = database.intern(self.results.iter().map(String::as_str))?;
        Ok((database, ids))
    }

    fn endless(&self, symptom: &str) -> Error {
        let message = format!("one seems to count forever: swrlb:{} {symptom}", self.last);
        Error::new("the ontology's rules", message)
            .hint("bound the result in that rule's body, as with swrlb:lessThan")
    }
}
