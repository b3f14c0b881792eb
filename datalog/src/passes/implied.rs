//! Drops each body atom that is not needed: the program derives it, or the head, from the others.
//! With `person(X) :- memberOf(X,Y)`, the body `person(X), memberOf(X,c)` loses its first atom.
//!
//! An atom is also dropped if it follows in each of the ways in which another one can be derived.
//! That needs split predicates.

use rustc_hash::FxHashMap;

use crate::{ANSWER, Atom, Pass, Predicate, Program, Rule, chase::Chase, unify::resolve};

/// The most rules of one predicate that are gone through as cases.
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
    // The chase has a budget, and the query's own atoms are worth the most.
    let mut numbers: Vec<_> = (0..program.rules.len()).collect();
    numbers.sort_by_key(|&number| program.rules[number].head.name != ANSWER);
    for number in numbers {
        let mut at = 0;
        while let rule = &program.rules[number]
            && rule.body.len() > 1
            && at < rule.body.len()
        {
            let mut shorter = Rule { origin: rule.origin.by(Pass::Implied), ..rule.clone() };
            let atom = shorter.body.remove(at);
            if shorter.unsafe_variable().is_none() && prover.implies(&program.rules, &shorter, atom)
            {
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
        // The atom rides along as a negated one, so that resolution renames it with the rest.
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
