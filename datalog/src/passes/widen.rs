//! Collects a unary predicate of many rules in a binary one, with a constant first argument.
//!
//! For each rule with a unary head that fires, I-DLV builds a new hash set of all the tuples so far,
//! and never frees it. A binary head has one map, which all its rules share.

use crate::{Atom, Pass, Program, Rule, Term};

/// The fewest rules that a predicate must have for widening it to save memory.
const MIN_RULES: usize = 4;

/// The program with each unary predicate of many rules widened in turn.
pub(crate) fn variants(program: &Program) -> impl Iterator<Item = Program> {
    let unary = program
        .definitions()
        .into_iter()
        .filter(|(predicate, rules)| predicate.arity == 1 && rules.len() >= MIN_RULES);
    unary.map(|(predicate, own)| {
        let name = program.namer().fresh(&predicate.name, "wide");
        let widen = |atom: &Atom| Atom::new(name, [Term::Integer(0), atom.terms[0]]);
        let mut rules = program.rules.clone();
        rules
            .iter_mut()
            .flat_map(Rule::atoms_mut)
            .filter(|atom| atom.predicate() == predicate)
            .for_each(|atom| *atom = widen(atom));
        rules
            .iter_mut()
            .filter(|rule| rule.head.name == name)
            .for_each(|rule| rule.origin = rule.origin.by(Pass::Widen));
        if program.is_output(predicate) {
            let answer = predicate.generic_atom();
            rules.insert(
                0,
                Rule::new(answer.clone(), vec![widen(&answer)], own[0].origin.by(Pass::Widen)),
            );
        }
        program.with_rules(rules)
    })
}
