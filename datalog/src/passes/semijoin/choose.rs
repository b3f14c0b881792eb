//! Finds the semijoins that are worth pricing.

use std::cmp::Ordering;

use itertools::Itertools;

use super::step::{Atoms, Semijoin};
use crate::{Estimates, Predicate, Program, Rule};

/// An atom is worth filtering if that keeps at most this share of the values of one of its columns.
const MAX_SHARE_KEPT: f64 = 0.8;
/// From how many of a body's smallest atoms a selective part is grown.
const STARTING_ATOMS: usize = 3;

/// For each selective part of each join, up to three semijoins. Of the atoms that are worth
/// filtering, they filter none, the derived ones, or those and the stored ones of several columns.
pub(super) fn in_one_rule<'a>(
    program: &'a Program,
    estimates: &'a Estimates,
) -> impl Iterator<Item = Semijoin> + 'a {
    let joins = (program.rules.iter().enumerate())
        .filter(|(_, rule)| rule.body.len() > 1 && estimates.presence(rule) == 1.0);
    joins.flat_map(move |(number, rule)| {
        selective_parts(rule, estimates).into_iter().flat_map(move |stored| {
            let candidates = worth_filtering(rule, stored, estimates);
            let is_derived = move |at: usize| program.is_helper(rule.body[at].predicate());
            let choices = [
                Atoms::NONE,
                candidates.filter(is_derived),
                candidates.filter(|at| is_derived(at) || rule.body[at].terms.len() > 1),
            ];
            // One atom by itself is only projected, and a stored pair only becomes the same rule again.
            let is_one =
                stored.positions().exactly_one().is_ok_and(|at| rule.body[at].is_generic());
            let is_idle = move |filtered: &Atoms| {
                is_one && filtered.positions().all(|at| rule.body.len() == 2 && !is_derived(at))
            };
            choices
                .into_iter()
                .unique()
                .filter(move |it| !is_idle(it))
                .map(move |filtered| Semijoin { rule: number, stored, filtered })
        })
    })
}

/// For each derived predicate, semijoins that filter it in all the rules that read it at once.
/// One of them alone saves little, since the predicate is still derived in full for the others.
pub(super) fn in_every_reader<'a>(
    program: &'a Program,
    estimates: &'a Estimates,
) -> impl Iterator<Item = Vec<Semijoin>> + 'a {
    let filtering = move |predicate| {
        let rules = program.rules.iter().enumerate();
        rules
            .filter_map(|(number, rule)| best_filter(number, rule, predicate, estimates))
            .collect_vec()
    };
    program.definitions().into_keys().map(filtering).filter(|semijoins| semijoins.len() > 1)
}

/// The semijoin with the smallest stored part that filters every atom of `predicate` in `rule`.
fn best_filter(
    number: usize,
    rule: &Rule,
    predicate: Predicate,
    estimates: &Estimates,
) -> Option<Semijoin> {
    let filtered = Atoms::all(rule).filter(|at| rule.body[at].predicate() == predicate);
    if filtered == Atoms::NONE {
        return None;
    }
    let stored = selective_parts(rule, estimates)
        .into_iter()
        .filter(|&part| filtered.is_subset(worth_filtering(rule, part, estimates)))
        .min_by(by_rows(rule, estimates))?;
    Some(Semijoin { rule: number, stored, filtered })
}

/// Orders parts of the body of `rule` by the estimated size of their join.
fn by_rows(rule: &Rule, estimates: &Estimates) -> impl Fn(&Atoms, &Atoms) -> Ordering {
    |a, b| estimates.rows(&rule.body, a.0).total_cmp(&estimates.rows(&rule.body, b.0))
}

/// Connected proper parts of the body. Each starts from a small atom, and grows by the neighbouring
/// atom that keeps its join smallest.
fn selective_parts(rule: &Rule, estimates: &Estimates) -> Vec<Atoms> {
    let grow = |&part: &Atoms| {
        let neighbours = part.others(rule).filter(|at| !part.shared_variables(rule, at).is_empty());
        neighbours.positions().map(|at| part.with(at)).min_by(by_rows(rule, estimates))
    };
    (0..rule.body.len())
        .map(Atoms::one)
        .sorted_by(by_rows(rule, estimates))
        .take(STARTING_ATOMS)
        .flat_map(|start| std::iter::successors(Some(start), grow))
        .filter(|&part| part != Atoms::all(rule))
        .unique()
        .collect()
}

/// The atoms outside `part` that a filter by `part` would make much smaller.
fn worth_filtering(rule: &Rule, part: Atoms, estimates: &Estimates) -> Atoms {
    let values = |atoms: Atoms, variable| estimates.values(&rule.body, atoms.0, variable);
    part.others(rule).filter(|at| {
        part.shared_variables(rule, at).into_iter().any(|variable| {
            values(part, variable) <= MAX_SHARE_KEPT * values(Atoms::one(at), variable)
        })
    })
}
