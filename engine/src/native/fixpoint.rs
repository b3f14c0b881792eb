//! Derives the predicates of one component of the dependency graph, semi-naively.

use std::sync::atomic::Ordering::Relaxed;

use itertools::Itertools;
use owlplan_store::{Space, Table};
use rustc_hash::FxHashSet;

use super::{
    compile::Compiler,
    environment::Environment,
    relation::{Age, Relation},
    round::{self, Job},
    steps::{Compiled, Lookup},
};
use crate::Error;

/// Starting a join in a round takes about as long as going through this many rows.
const ROWS_FOR_A_JOIN: u64 = 64;
/// A rule keeps its planned order until that has gone through this many rows in vain.
const LEAST_WASTE: u64 = 10_000;
/// Looking up what a new row joins with takes as long as going through this many rows.
const ROWS_FOR_A_NEW_ONE: u64 = 4;
/// So does sorting a row into an index.
const ROWS_FOR_AN_INDEXED_ONE: u64 = 2;

type Operate<'o> = dyn FnMut(&[Relation]) -> Result<Vec<(usize, Table)>, Error> + 'o;

/// A recursive rule, with one of its atoms reading the new rows.
struct Variant<'r> {
    rule: &'r Compiled,
    grown: &'r Lookup,
    /// The rows that the planned order has gone through for few new ones.
    wasted: u64,
    /// The rule in an order that starts from the new rows, once that is worth its indices.
    turned: Option<Compiled>,
}

impl Variant<'_> {
    /// How many more rows the planned order would start from in this round than the new ones are worth.
    fn excess(&self, relations: &[Relation]) -> Result<u64, Error> {
        let Some((_, first)) = self.rule.first_atom().filter(|it| it.1.place != self.grown.place)
        else {
            return Ok(0);
        };
        let new = relations[self.grown.relation].rows(Age::New);
        let mut rows = 0;
        for table in relations[first.relation].tables(first.argument, Age::All).filter(|_| new > 0)
        {
            rows += round::first_rows(self.rule, first, table)?.len() as u64;
        }
        Ok(rows.saturating_sub(ROWS_FOR_A_NEW_ONE * new))
    }

    /// Tells whether this round should start from the new rows, and gets ready for that.
    fn turns(
        &mut self,
        compiler: &Compiler<'_>,
        relations: &mut [Relation],
        space: &Space,
    ) -> Result<bool, Error> {
        let excess = self.excess(relations)?;
        if excess > 0 && self.turned.is_none() {
            self.wasted += excess;
            let rows: u64 =
                self.rule.atoms().map(|(_, it)| relations[it.relation].rows(Age::All)).sum();
            if self.wasted > LEAST_WASTE + ROWS_FOR_AN_INDEXED_ONE * rows {
                self.turned = compiler.starting_from(self.rule.number, self.grown.place);
                for (_, lookup) in self.turned.iter().flat_map(Compiled::atoms) {
                    relations[lookup.relation].add_order(lookup.argument, space)?;
                }
            }
        }
        Ok(excess > 0 && self.turned.is_some())
    }
}

/// Runs `rules`, which are in the order of their heads, until they derive nothing new.
///
/// Their first round has `derived` some rows. After it, a rule runs once for each of its atoms whose
/// relation has just grown: that atom reads the new rows, those before it the old ones, and those
/// after it all. `operate` gives what the operations among the rules make of the new rows.
pub(super) fn derive(
    rules: &[&Compiled],
    mut derived: Vec<(usize, Table)>,
    operate: &mut Operate<'_>,
    compiler: &Compiler<'_>,
    relations: &mut [Relation],
    environment: &Environment,
) -> Result<(), Error> {
    let heads: FxHashSet<_> = rules.iter().map(|rule| rule.head_relation).collect();
    let mut variants = (rules.iter())
        .flat_map(|&rule| {
            rule.atoms().map(move |(_, grown)| Variant { rule, grown, wasted: 0, turned: None })
        })
        .filter(|it| heads.contains(&it.grown.relation))
        .collect_vec();

    while !derived.is_empty() {
        environment.visited.fetch_add(ROWS_FOR_A_JOIN * variants.len() as u64, Relaxed);
        environment.check()?;
        advance(derived, &heads, relations, environment)?;
        let turns =
            variants.iter_mut().map(|it| it.turns(compiler, relations, &environment.buffers.space));
        let turns: Vec<_> = turns.try_collect()?;
        let jobs = variants.iter().zip(turns).filter_map(
            |(Variant { rule, grown, turned, .. }, turns)| {
                let turned = turned.as_ref().filter(|_| turns);
                let job =
                    Job::new(turned.unwrap_or(rule), relations, |lookup| match lookup.place {
                        place if place == grown.place => Age::New,
                        place if place < grown.place && heads.contains(&lookup.relation) => {
                            Age::Old
                        }
                        _ => Age::All,
                    })?;
                Some(if turned.is_some() { job.unplanned() } else { job })
            },
        );
        derived = round::run(&jobs.collect_vec(), relations, environment)?;
        derived.extend(operate(relations)?);
    }
    Ok(())
}

/// Runs `rules` once on all the rows. Gives tables of new rows, each with its relation. A row may be
/// in several of them.
pub(super) fn first_round(
    rules: &[&Compiled],
    relations: &[Relation],
    environment: &Environment,
) -> Result<Vec<(usize, Table)>, Error> {
    // A rule that copies a relation into an empty one hands its tables over, which are sorted already.
    let (mut handed, mut jobs) = (Vec::new(), Vec::new());
    for &rule in rules {
        let head = rule.head_relation;
        let is_fresh = relations[head].rows(Age::All) == 0 && environment.least_of(head).is_none();
        // Several relations of one column are joined faster in a bit set.
        let is_quicker = rule.head.len() > 1 || rules.len() == 1;
        match rule.copies.filter(|_| is_fresh && is_quicker).map(|source| &relations[source]) {
            Some(source) => {
                let tables = source.tables(0, Age::All).filter(|table| !table.is_empty());
                handed.extend(tables.map(|table| (head, table.clone())));
                environment.count_copied(rule, source.rows(Age::All));
            }
            None => jobs.extend(Job::new(rule, relations, |_| Age::All)),
        }
    }
    let mut derived = round::run(&jobs, relations, environment)?;
    derived.extend(handed);
    Ok(derived)
}

/// The first round of a resumed evaluation. A rule runs once for each of its atoms that has gained rows.
/// It runs on all rows if it `has_changed`, or if that is less work.
pub(super) fn resumed_round(
    rules: &[&Compiled],
    has_changed: impl Fn(&Compiled) -> bool,
    relations: &[Relation],
    environment: &Environment,
) -> Result<Vec<(usize, Table)>, Error> {
    let mut jobs = Vec::new();
    for &rule in rules {
        let share = |it: &Relation| it.rows(Age::Gained) as f64 / it.rows(Age::All).max(1) as f64;
        let gained: f64 = rule.atoms().map(|(_, it)| share(&relations[it.relation])).sum();
        if has_changed(rule) || gained >= 1.0 {
            jobs.extend(Job::new(rule, relations, |_| Age::All));
            continue;
        }
        jobs.extend(rule.atoms().filter_map(|(_, grown)| {
            Job::new(
                rule,
                relations,
                |it| if it.place == grown.place { Age::Gained } else { Age::All },
            )
        }));
    }
    round::run(&jobs, relations, environment)
}

fn advance(
    derived: Vec<(usize, Table)>,
    heads: &FxHashSet<usize>,
    relations: &mut [Relation],
    environment: &Environment,
) -> Result<(), Error> {
    let mut derived = derived.into_iter().into_group_map();
    for &head in heads {
        relations[head]
            .advance(derived.remove(&head).unwrap_or_default(), &environment.buffers.space)?;
    }
    Ok(())
}
