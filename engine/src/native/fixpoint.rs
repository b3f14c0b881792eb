//! Derives the predicates of one component of the dependency graph, semi-naively.

use std::sync::atomic::Ordering::Relaxed;

use itertools::Itertools;
use owlplan_store::Table;
use rustc_hash::FxHashSet;

use super::{
    environment::Environment,
    relation::{Age, Relation},
    round::{self, Job},
    steps::Compiled,
};
use crate::Error;

/// Starting a join in a round takes about as long as going through this many rows.
const ROWS_FOR_A_JOIN: u64 = 64;

/// Runs `rules`, which are in the order of their heads, until they derive nothing new.
///
/// Their first round has `derived` some rows. After it, a rule runs once for each of its atoms whose
/// relation has just grown: that atom reads the new rows, those before it the old ones, and those
/// after it all. Each run keeps the planned order.
pub(super) fn derive(
    rules: &[&Compiled],
    mut derived: Vec<(usize, Table)>,
    relations: &mut [Relation],
    environment: &Environment,
) -> Result<(), Error> {
    let heads: FxHashSet<_> = rules.iter().map(|rule| rule.head_relation).collect();
    let recursive_atoms = (rules.iter())
        .flat_map(|&rule| rule.atoms().map(move |(step, lookup)| (rule, step, lookup.relation)))
        .filter(|(.., relation)| heads.contains(relation))
        .collect_vec();

    while !derived.is_empty() {
        environment.visited.fetch_add(ROWS_FOR_A_JOIN * recursive_atoms.len() as u64, Relaxed);
        environment.check()?;
        advance(derived, &heads, relations, environment)?;
        let jobs = recursive_atoms.iter().filter_map(|&(rule, grown, _)| {
            Job::new(rule, relations, |step, relation| match step {
                _ if step == grown => Age::New,
                _ if step < grown && heads.contains(&relation) => Age::Old,
                _ => Age::All,
            })
        });
        derived = round::run(&jobs.collect_vec(), relations, environment)?;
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
        let is_fresh = !relations[head].has(Age::All) && environment.least_of(head).is_none();
        // Several relations of one column are joined faster in a bit set.
        let is_quicker = rule.head.len() > 1 || rules.len() == 1;
        match rule.copies.filter(|_| is_fresh && is_quicker).map(|source| &relations[source]) {
            Some(source) => {
                let tables = source.tables(0, Age::All).filter(|table| !table.is_empty());
                handed.extend(tables.map(|table| (head, table.clone())));
                environment.count_copied(rule, source.rows(Age::All));
            }
            None => jobs.extend(Job::new(rule, relations, |_, _| Age::All)),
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
            jobs.extend(Job::new(rule, relations, |_, _| Age::All));
            continue;
        }
        jobs.extend(rule.atoms().filter_map(|(grown, _)| {
            Job::new(rule, relations, |step, _| if step == grown { Age::Gained } else { Age::All })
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
