//! Replaces atoms of helper predicates by their definitions, so that fewer tuples are stored.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    ANSWER, Atom, MAX_BODY, Pass, Predicate, Program, Rule,
    passes::{prune, subsume},
    program::Definitions,
    unify::resolve,
};

/// Flattening may always make this many rules.
const MAX_FLAT: usize = 3000;
/// Unfolding one predicate may make this many rules out of one.
const MAX_COPIES: usize = 200;

/// Defines each predicate that a join reads directly on what lies at the foot of its hierarchy:
/// with `a(X) :- b(X)` and `b(X) :- c(X)`, `a(X) :- c(X)`. That also ends the recursion that only
/// came from equivalences. A program that this would make much larger stays as it is.
pub(crate) fn hierarchies(program: Program) -> Program {
    let definitions = program.definitions();
    let limit = MAX_FLAT.max(program.rules.len());
    let mut rules = Vec::new();
    let mut needed: Vec<_> =
        definitions.keys().copied().filter(|predicate| predicate.name == ANSWER).collect();
    let (mut done, mut seen) = (FxHashSet::default(), FxHashSet::default());
    while let Some(predicate) = needed.pop() {
        let Some(definition) = definitions.get(&predicate).filter(|_| done.insert(predicate))
        else {
            continue;
        };
        let mut pending: Vec<Rule> = definition.iter().rev().copied().cloned().collect();
        while let Some(mut rule) = pending.pop() {
            rule.dedup_body();
            if rule.is_tautology() || !seen.insert(rule.key()) {
                continue;
            }
            if seen.len() > 4 * limit || rules.len() > limit {
                return program;
            }
            let below =
                rule.single_atom().map(Atom::predicate).filter(|&below| program.is_helper(below));
            match below
                .and_then(|below| definitions.get(&below).filter(|inner| !reads(inner, below)))
            {
                Some(inner) => pending.extend(
                    inner.iter().rev().filter_map(|inner| resolve(&rule, 0, inner, Pass::Unfold)),
                ),
                None => {
                    needed.extend(rule.premises().map(Atom::predicate));
                    rules.push(rule);
                }
            }
        }
    }
    program.with_rules(rules)
}

/// Whether one of `rules` joins `predicate` with something. Such recursion cannot be unfolded away.
fn reads(rules: &[&Rule], predicate: Predicate) -> bool {
    rules.iter().any(|rule| {
        rule.body.len() > 1 && rule.body.iter().any(|atom| atom.predicate() == predicate)
    })
}

/// Unfolds where that adds no rule and no join: a predicate that only renames one atom, and one
/// that only one rule reads, which has no other atom.
pub(crate) fn trivial(mut program: Program) -> Program {
    loop {
        let definitions = program.definitions();
        let mut readers = FxHashMap::<Predicate, Vec<&Rule>>::default();
        for rule in &program.rules {
            rule.premises()
                .for_each(|atom| readers.entry(atom.predicate()).or_default().push(rule));
        }
        // One round takes predicates that are not defined through each other.
        let (mut chosen, mut below) = (Definitions::default(), FxHashSet::default());
        for (&predicate, rules) in &definitions {
            let Some(readers) = readers.get(&predicate) else { continue };
            let alias = matches!(rules[..], [rule] if rule.is_fact() || rule.single_atom().is_some_and(|atom| atom.terms.iter().all(|term| rule.head.terms.contains(term))));
            let passed_on = (readers.len() == 1 || rules.len() == 1 && rules[0].body.len() == 1)
                && readers.iter().all(|rule| rule.single_atom().is_some());
            let premises = || rules.iter().flat_map(|rule| rule.premises()).map(Atom::predicate);
            let apart = !below.contains(&predicate)
                && premises().all(|premise| !chosen.contains_key(&premise));
            if (alias || passed_on)
                && apart
                && is_removable(&program, predicate, rules, readers.iter().copied())
            {
                below.extend(premises());
                chosen.insert(predicate, rules.clone());
            }
        }
        let Some(mut next) = replace(&program, &chosen, usize::MAX).filter(|_| !chosen.is_empty())
        else {
            return program;
        };
        next.dedup();
        program = prune::run(next);
    }
}

/// The program with each helper predicate unfolded in turn.
pub(crate) fn variants(program: &Program) -> impl Iterator<Item = Program> {
    program.definitions().into_iter().filter_map(|(predicate, rules)| {
        is_removable(program, predicate, &rules, program.rules.iter()).then_some(())?;
        let mut variant =
            replace(program, &Definitions::from_iter([(predicate, rules)]), MAX_COPIES)?;
        variant.dedup();
        variant.rules = subsume::pairwise(variant.rules);
        Some(variant)
    })
}

fn is_removable<'a>(
    program: &Program,
    predicate: Predicate,
    rules: &[&Rule],
    readers: impl Iterator<Item = &'a Rule>,
) -> bool {
    let own = rules.iter().flat_map(|rule| &rule.body);
    program.is_helper(predicate)
        && own
            .map(Atom::predicate)
            .chain(readers.flat_map(|rule| &rule.negated).map(Atom::predicate))
            .all(|other| other != predicate)
}

/// Unfolds every atom of `chosen`, whose rules must not read any of them. Gives up where one rule
/// would become more than `max_copies`, or too long.
fn replace(program: &Program, chosen: &Definitions<'_>, max_copies: usize) -> Option<Program> {
    let mut rules = Vec::new();
    for rule in program.rules.iter().filter(|rule| !chosen.contains_key(&rule.head.predicate())) {
        let (mut pending, start) = (vec![rule.clone()], rules.len());
        while let Some(rule) = pending.pop() {
            if rule.body.len() > MAX_BODY || rules.len() - start > max_copies {
                return None;
            }
            match rule
                .body
                .iter()
                .enumerate()
                .find_map(|(at, atom)| Some((at, chosen.get(&atom.predicate())?)))
            {
                Some((at, inner)) => pending.extend(
                    inner.iter().rev().filter_map(|inner| resolve(&rule, at, inner, Pass::Unfold)),
                ),
                None => rules.push(rule),
            }
        }
    }
    Some(program.with_rules(rules))
}
