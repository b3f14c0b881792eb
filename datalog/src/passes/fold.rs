//! Folds predicates that hold the same tuples, up to the order of their arguments, into one: with
//! `a(X,Y) :- b(Y,X)` and `b(X,Y) :- a(Y,X)`, every `b(X,Y)` becomes `a(Y,X)`.
//!
//! Needs a program that has been through `split`. Rules like these only permute arguments, so all
//! the predicates on a cycle of them have equally many tuples, and each inclusion is an equality.

use rustc_hash::FxHashMap;

use crate::{Atom, Dependencies, Pass, Predicate, Program, Rule, unify::Bindings};

pub(crate) fn run(mut program: Program) -> Program {
    let replacements = replacements(&program);
    for rule in &mut program.rules {
        let mut changed = false;
        for atom in rule.atoms_mut() {
            if let Some(target) = replacements.get(&atom.predicate())
                && target.name != atom.name
            {
                *atom = rewrite(atom, target);
                changed = true;
            }
        }
        if changed {
            rule.origin = rule.origin.by(Pass::Fold);
        }
    }
    program.dedup();
    program
}

/// For each predicate on a cycle of permuting rules, what its generic atom equals: an atom of the
/// one predicate of the cycle that is kept.
fn replacements(program: &Program) -> FxHashMap<Predicate, Atom> {
    let permutations: Vec<&Rule> =
        program.rules.iter().filter(|rule| permutes(program, rule)).collect();
    let dependencies = Dependencies::of(permutations.iter().copied());
    let mut readers = FxHashMap::<Predicate, Vec<&Rule>>::default();
    for rule in permutations
        .iter()
        .filter(|rule| dependencies.on_one_cycle(rule.head.predicate(), rule.body[0].predicate()))
    {
        readers.entry(rule.body[0].predicate()).or_default().push(rule);
    }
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
    folded
}

/// Whether `rule` copies one helper predicate to another, at most reordering the arguments.
fn permutes(program: &Program, rule: &Rule) -> bool {
    rule.single_atom().is_some_and(|atom| {
        let generic_helper = |atom: &Atom| atom.is_generic() && program.is_helper(atom.predicate());
        generic_helper(atom)
            && generic_helper(&rule.head)
            && atom.terms.len() == rule.head.terms.len()
    })
}

/// Rewrites `atom` to the predicate of `target`, which is what its own generic atom equals.
fn rewrite(atom: &Atom, target: &Atom) -> Atom {
    let generic = atom.predicate().generic_atom();
    Bindings::default()
        .matching(&generic, atom)
        .expect("a generic atom matches any other")
        .apply(target)
}
