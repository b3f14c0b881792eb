//! Drops each body atom that is not needed: the program derives it, or the head, from the others.
//! With `person(X) :- memberOf(X,Y)`, the body `person(X), memberOf(X,c)` loses its first atom.

use crate::{ANSWER, Pass, Program, chase::Chase};

pub(crate) fn run(mut program: Program) -> Program {
    let mut chase = Chase::new(&program.rules);
    // The chase has a budget, and the query's own atoms are worth the most.
    let mut numbers: Vec<_> = (0..program.rules.len()).collect();
    numbers.sort_by_key(|&number| program.rules[number].head.name != ANSWER);
    for number in numbers {
        let mut at = 0;
        while let rule = &program.rules[number]
            && rule.body.len() > 1
            && at < rule.body.len()
        {
            let mut rest = rule.body.clone();
            let atom = rest.remove(at);
            if chase.derives(&program.rules, |_| true, &rest, &[&atom, &rule.head])
                && stays_safe(rule, &rest)
            {
                let rule = &mut program.rules[number];
                (rule.body, rule.origin) = (rest, rule.origin.by(Pass::Implied));
            } else {
                at += 1;
            }
        }
    }
    program.dedup();
    program
}

fn stays_safe(rule: &crate::Rule, rest: &[crate::Atom]) -> bool {
    let shorter = crate::Rule { body: rest.to_vec(), ..rule.clone() };
    let (_, bound, _) = shorter.schedule();
    shorter.terms().all(|term| term.is_constant() || bound.contains(&term))
}
