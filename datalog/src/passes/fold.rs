//! Folds predicates that hold the same tuples, up to the order of their arguments, into one: with
//! `a(X,Y) :- b(Y,X)` and `b(X,Y) :- a(Y,X)`, every `b(X,Y)` becomes `a(Y,X)`.
//!
//! Needs split predicates. Such rules on a cycle only ever permute one finite set of tuples, so
//! every inclusion on it is an equality.

use rustc_hash::FxHashMap;

use crate::{Atom, Dependencies, Pass, Predicate, Program, Rule, unify::Bindings};

pub(crate) fn run(mut program: Program) -> Program {
    let permutations: Vec<&Rule> =
        program.rules.iter().filter(|rule| permutes(&program, rule)).collect();
    let dependencies = Dependencies::of(permutations.iter().copied());
    let mut readers = FxHashMap::<Predicate, Vec<&Rule>>::default();
    for rule in permutations
        .iter()
        .filter(|rule| dependencies.on_one_cycle(rule.head.predicate(), rule.body[0].predicate()))
    {
        readers.entry(rule.body[0].predicate()).or_default().push(rule);
    }
    // Each folded predicate's generic atom, written with the predicate that stays.
    let mut folded = FxHashMap::<Predicate, Atom>::default();
    for component in dependencies.components().iter().filter(|component| component.len() > 1) {
        let kept = *component.iter().min().expect("a component has members");
        folded.insert(kept, kept.generic_atom());
        let mut pending = vec![kept];
        while let Some(known) = pending.pop() {
            for rule in &readers[&known] {
                let head = rule.head.predicate();
                if !folded.contains_key(&head) {
                    let generic = Bindings::default()
                        .matching(&rule.head, &head.generic_atom())
                        .expect("it is generic");
                    folded.insert(head, rewrite(&generic.apply(&rule.body[0]), &folded[&known]));
                    pending.push(head);
                }
            }
        }
    }
    for rule in &mut program.rules {
        let mut changed = false;
        for atom in rule.atoms_mut() {
            if let Some(target) =
                folded.get(&atom.predicate()).filter(|target| target.name != atom.name)
            {
                (*atom, changed) = (rewrite(atom, target), true);
            }
        }
        if changed {
            rule.origin = rule.origin.by(Pass::Fold);
        }
    }
    program.dedup();
    program
}

fn permutes(program: &Program, rule: &Rule) -> bool {
    rule.single_atom().is_some_and(|atom| {
        let generic_helper = |atom: &Atom| atom.is_generic() && program.is_helper(atom.predicate());
        generic_helper(atom)
            && generic_helper(&rule.head)
            && atom.terms.len() == rule.head.terms.len()
    })
}

/// `atom`, given that the generic atom of its predicate equals `target`.
fn rewrite(atom: &Atom, target: &Atom) -> Atom {
    let generic = atom.predicate().generic_atom();
    Bindings::default()
        .matching(&generic, atom)
        .expect("a generic atom matches any other")
        .apply(target)
}
