//! Drops each rule whose head the remaining rules derive from its body.

use crate::{Program, Rule, chase::Chase, unify::subsumes};

/// The most rules that are compared pair by pair. That is quadratic, and the chase finds most of
/// the same redundant rules.
const MAX_PAIRWISE: usize = 300;

pub(crate) fn run(mut program: Program) -> Program {
    let mut chase = Chase::new(&program.rules);
    let mut kept = vec![true; program.rules.len()];
    // Long rules are tried first, so of two rules that imply each other the shorter stays.
    let mut numbers: Vec<_> = (0..kept.len()).collect();
    numbers.sort_by_key(|&number| std::cmp::Reverse(program.rules[number].body.len()));
    let compare_pairs = program.rules.len() <= MAX_PAIRWISE;
    for number in numbers {
        let rule = &program.rules[number];
        let other = |other: usize| other != number && kept[other];
        let by_one = || {
            program
                .rules
                .iter()
                .enumerate()
                .any(|(at, general)| other(at) && subsumes(general, rule))
        };
        kept[number] = !(compare_pairs && by_one()
            || chase.derives(&program.rules, other, &rule.body, &[&rule.head]));
    }
    let mut kept = kept.into_iter();
    program.rules.retain(|_| kept.next() == Some(true));
    program
}

/// Drops each rule that a single other one subsumes, without a chase.
pub(crate) fn pairwise(rules: Vec<Rule>) -> Vec<Rule> {
    if rules.len() > MAX_PAIRWISE {
        return rules;
    }
    let mut kept: Vec<Rule> = Vec::new();
    for rule in rules {
        if !kept.iter().any(|general| subsumes(general, &rule)) {
            kept.retain(|specific| !subsumes(&rule, specific));
            kept.push(rule);
        }
    }
    kept
}
