//! Stratifies a program whose negations depend on their own recursion only through *guards*. A guard lists the values
//! that a negated test is made for, so further rows do no harm there. It takes them from a copy of the recursion
//! without those negations, which has at least as many rows and is finished first.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::{Atom, Dependencies, Predicate, Program, Rule, passes::split, program::operands};

/// The program with such copies. It is still not stratified if a cycle through a negation has no guard.
pub fn widen_guards(program: Program, is_guard: impl Fn(&Rule) -> bool) -> Program {
    let caught = |rules: &[Rule], dependencies: &Dependencies| {
        let cyclic =
            rules.iter().filter(|it| dependencies.unstratified(it).is_some()).collect_vec();
        let is_caught = |it: &Rule| {
            cyclic
                .iter()
                .any(|other| dependencies.on_one_cycle(it.head.predicate(), other.head.predicate()))
        };
        rules.iter().positions(|it| is_guard(it) && is_caught(it)).collect_vec()
    };
    if caught(&program.rules, &Dependencies::of(&program.rules)).is_empty() {
        return program;
    }
    let mut program = split::run(program);
    let (written, mut namer) = (program.rules.clone(), program.namer());
    let (dependencies, definitions) =
        (Dependencies::of(&written), written.iter().into_group_map_by(|it| it.head.predicate()));
    let (mut names, mut pending) = (FxHashMap::default(), Vec::new());
    let mut widen = |atom: &mut Atom, of: Predicate, pending: &mut Vec<_>| {
        let own = atom.predicate();
        if dependencies.on_one_cycle(of, own) {
            atom.name = *names.entry(own).or_insert_with(|| {
                pending.push(own);
                namer.fresh(&own.name, "or_more")
            });
        }
    };
    for at in caught(&written, &dependencies) {
        let Rule { head, body, .. } = &mut program.rules[at];
        body.iter_mut().for_each(|atom| widen(atom, head.predicate(), &mut pending));
    }
    while let Some(predicate) = pending.pop() {
        for &rule in &definitions[&predicate] {
            let mut copy = rule.clone();
            copy.negated.retain(|it| !dependencies.on_one_cycle(predicate, it.predicate()));
            copy.atoms_mut().for_each(|atom| widen(atom, predicate, &mut pending));
            program.rules.push(copy);
        }
    }
    Program { operands: operands(&program.rules), ..program }
}
