//! Replaces atoms of helper predicates by their definitions, so that fewer tuples are stored.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Atom, MAX_BODY, Pass, Predicate, Program, Rule,
    passes::{prune, subsume},
    program::Definitions,
    unify::resolve,
};

/// The most rules that [`hierarchies`] may return, unless the program had more to begin with.
const MAX_FLAT_RULES: usize = 3000;
/// How many intermediate rules [`hierarchies`] may visit for each rule that it may return.
const MAX_VISITS_PER_RULE: usize = 4;
/// The most rules that [`variants`] may turn one rule into.
const MAX_COPIES: usize = 200;

/// Flattens chains of rules with one body atom: with `a(X) :- b(X)` and `b(X) :- c(X)`, `a` gets
/// `a(X) :- c(X)`, and `b` stays only if a join reads it. That also ends the recursion that only
/// came from equivalences. A program that this would make much larger stays as it is.
pub(crate) fn hierarchies(program: Program) -> Program {
    let definitions = program.definitions();
    let limit = MAX_FLAT_RULES.max(program.rules.len());
    let mut rules = Vec::new();
    let mut needed: Vec<_> =
        definitions.keys().copied().filter(|&it| program.is_output(it)).rev().collect();
    let mut done = FxHashSet::default();
    let mut seen = FxHashSet::default();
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
            if seen.len() > MAX_VISITS_PER_RULE * limit || rules.len() > limit {
                return program;
            }
            let below =
                rule.single_atom().map(Atom::predicate).filter(|&below| program.is_helper(below));
            match below
                .and_then(|below| definitions.get(&below).filter(|inner| !joins(inner, below)))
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
fn joins(rules: &[&Rule], predicate: Predicate) -> bool {
    rules.iter().any(|rule| {
        rule.body.len() > 1 && rule.body.iter().any(|atom| atom.predicate() == predicate)
    })
}

/// Unfolds the predicates for which that adds no rule and no join: aliases, and predicates that are
/// only copied on.
pub(crate) fn trivial(mut program: Program) -> Program {
    loop {
        let definitions = program.definitions();
        let mut readers: FxHashMap<Predicate, Vec<&Rule>> =
            definitions.keys().map(|&predicate| (predicate, Vec::new())).collect();
        for rule in &program.rules {
            for atom in rule.premises() {
                readers.entry(atom.predicate()).and_modify(|readers| readers.push(rule));
            }
        }
        // The predicates that are unfolded in one round must not read each other.
        let mut chosen = Definitions::default();
        let mut read_by_chosen = FxHashSet::default();
        for (&predicate, rules) in &definitions {
            let Some(readers) = readers.get(&predicate).filter(|it| !it.is_empty()) else {
                continue;
            };
            let premises = || rules.iter().flat_map(|rule| rule.premises()).map(Atom::predicate);
            let apart = !read_by_chosen.contains(&predicate)
                && premises().all(|premise| !chosen.contains_key(&premise));
            if (is_alias(rules) || is_only_copied(rules, readers))
                && apart
                && is_removable(&program, predicate, rules, readers.iter().copied())
            {
                read_by_chosen.extend(premises());
                chosen.insert(predicate, rules.clone());
            }
        }
        let Some(mut next) =
            (!chosen.is_empty()).then(|| replace(&program, &chosen, usize::MAX)).flatten()
        else {
            return program;
        };
        next.dedup();
        program = prune::run(next);
    }
}

/// Whether a predicate's definition is one fact, or one rule that renames an atom and projects
/// nothing away.
fn is_alias(definition: &[&Rule]) -> bool {
    let [rule] = definition else { return false };
    let keeps_terms = |atom: &Atom| atom.terms.iter().all(|term| rule.head.terms.contains(term));
    rule.is_fact() || rule.single_atom().is_some_and(keeps_terms)
}

/// Whether no rule joins a predicate with anything, and unfolding it would repeat no work: it has
/// one reader, or one rule with one atom.
fn is_only_copied(definition: &[&Rule], readers: &[&Rule]) -> bool {
    (readers.len() == 1 || matches!(definition, [rule] if rule.body.len() == 1))
        && readers.iter().all(|rule| rule.single_atom().is_some())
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

/// Whether `predicate` is a helper that its own `rules` do not read, and that no reader negates.
fn is_removable<'a>(
    program: &Program,
    predicate: Predicate,
    rules: &[&Rule],
    readers: impl Iterator<Item = &'a Rule>,
) -> bool {
    let own = rules.iter().flat_map(|rule| &rule.body);
    program.is_helper(predicate)
        && !program.materialised.contains(&predicate)
        && own
            .map(Atom::predicate)
            .chain(readers.flat_map(|rule| &rule.negated).map(Atom::predicate))
            .all(|other| other != predicate)
}

/// Unfolds every atom of `chosen`, whose rules must not read any of them. Gives up where one rule
/// would become more than `max_copies`, or too long.
fn replace(program: &Program, chosen: &Definitions<'_>, max_copies: usize) -> Option<Program> {
    let (mut rules, mut pending) = (Vec::with_capacity(program.rules.len()), Vec::new());
    for rule in program.rules.iter().filter(|rule| !chosen.contains_key(&rule.head.predicate())) {
        let start = rules.len();
        pending.push(rule.clone());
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
