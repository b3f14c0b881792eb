//! Splits a predicate that is both stored and derived into the stored `p` and the derived `p_all`,
//! with `p_all(X) :- p(X)`. After that a derived predicate holds only what its rules give it, which
//! the other passes rely on.

use rustc_hash::FxHashMap;

use crate::{Atom, Name, Origin, Predicate, Program, Rule};

/// The program in which no input has a rule.
pub fn run(mut program: Program) -> Program {
    let mut namer = program.namer();
    let both =
        program.definitions().into_keys().filter(|predicate| program.inputs.contains(predicate));
    let renamed: Vec<_> =
        both.map(|predicate| (predicate, namer.fresh(&predicate.name, "all"))).collect();
    rename(&mut program, &renamed.iter().copied().collect());
    for (predicate, name) in renamed {
        let stored = predicate.generic_atom();
        program.rules.push(Rule::new(
            Atom { name, ..stored.clone() },
            vec![stored],
            Origin::default(),
        ));
    }
    program
}

/// Undoes the split of each predicate whose stored part only the copying rule still reads, so that
/// the engine need not copy it.
pub(crate) fn merge(mut program: Program) -> Program {
    let names =
        program.mergeable().into_iter().map(|(derived, stored)| (derived, stored.name)).collect();
    rename(&mut program, &names);
    program.dedup();
    program
}

fn rename(program: &mut Program, names: &FxHashMap<Predicate, Name>) {
    for atom in program.rules.iter_mut().flat_map(Rule::atoms_mut) {
        atom.name = names.get(&atom.predicate()).copied().unwrap_or(atom.name);
    }
}
