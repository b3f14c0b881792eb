//! How the encoding and the hints name atoms and indices.

use itertools::Itertools;
use owlplan_asp::Symbol;
use owlplan_datalog::{Atom, Index, Rule};

/// The text of each body atom, with `#2` and so on after a repeat.
pub(crate) fn atom_names(rule: &Rule) -> Vec<String> {
    let texts = rule.body.iter().map(Atom::to_string).collect_vec();
    let name = |(at, text): (usize, &String)| match texts[..at]
        .iter()
        .filter(|other| *other == text)
        .count()
    {
        0 => text.clone(),
        repeats => format!("{text}#{}", repeats + 1),
    };
    texts.iter().enumerate().map(name).collect()
}

/// An index as `"name/arity",argument`.
pub(crate) fn argument(index: Index) -> String {
    format!("\"{}\",{}", index.predicate, index.argument + 1)
}

/// The inverse of [`argument`].
pub(crate) fn index(predicate: &Symbol, argument: &Symbol) -> Option<Index> {
    let argument = usize::try_from(argument.number().ok()?).ok()?.checked_sub(1)?;
    Some(Index { predicate: predicate.string().ok()?.parse().ok()?, argument })
}
