//! Drops each body atom that is not needed: the program derives it, or the head, from the others.
//! With `person(X) :- memberOf(X,Y)`, the body `person(X), memberOf(X,c)` loses its first atom.
//!
//! An atom is also dropped by case analysis: if it follows whichever rule derives some other atom
//! of the body. That needs a program that has been through `split`.

use rustc_hash::FxHashMap;

use crate::{Atom, Pass, Predicate, Program, Rule, chase::Chase, unify::resolve};

/// Case analysis is only tried on a predicate with at most this many rules.
const MAX_CASES: usize = 8;

struct Prover {
    chase: Chase,
    /// The numbers of each helper predicate's rules.
    definitions: FxHashMap<Predicate, Vec<usize>>,
}

pub(crate) fn run(mut program: Program) -> Program {
    let mut prover =
        Prover { chase: Chase::new(&program.rules), definitions: FxHashMap::default() };
    for (number, rule) in program
        .rules
        .iter()
        .enumerate()
        .filter(|(_, rule)| program.is_helper(rule.head.predicate()))
    {
        prover.definitions.entry(rule.head.predicate()).or_default().push(number);
    }
    // The rules of the outputs go first: they gain the most, and the chase's budget may run out.
    let mut numbers: Vec<_> = (0..program.rules.len()).collect();
    numbers.sort_by_key(|&number| !program.is_output(program.rules[number].head.predicate()));
    for number in numbers {
        let mut at = 0;
        while let rule = &program.rules[number]
            && rule.body.len() > 1
            && at < rule.body.len()
            && !prover.chase.is_spent()
        {
            let mut shorter = Rule { origin: rule.origin.by(Pass::Implied), ..rule.clone() };
            let atom = shorter.body.remove(at);
            if shorter.unsafe_variable().is_none() && prover.implies(&program.rules, &shorter, atom)
            {
                prover.chase.shortened(number, &shorter);
                program.rules[number] = shorter;
            } else {
                at += 1;
            }
        }
    }
    program.dedup();
    program
}

impl Prover {
    /// Whether `atom` or the head of `rule` holds wherever the body of `rule` does.
    fn implies(&mut self, rules: &[Rule], rule: &Rule, atom: Atom) -> bool {
        // `atom` is stored as a negated atom only so that resolution renames it with the rule.
        let probe = Rule { negated: vec![atom], ..rule.clone() };
        let mut holds = |case: &Rule| {
            self.chase.derives(rules, |_| true, &case.body, &[&case.negated[0], &case.head])
        };
        holds(&probe)
            || rule.body.iter().enumerate().any(|(at, atom)| {
                let cases = self
                    .definitions
                    .get(&atom.predicate())
                    .filter(|cases| cases.len() <= MAX_CASES);
                cases.is_some_and(|cases| {
                    cases
                        .iter()
                        .filter_map(|&case| resolve(&probe, at, &rules[case], Pass::Implied))
                        .all(|case| holds(&case))
                })
            })
    }
}
