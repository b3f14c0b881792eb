//! What an engine that reads text is handed, and what it hands back.

use std::path::Path;

use owlplan_datalog::{Predicate, Rule};
use owlplan_engine::Error;

/// Hears of one atom that an engine derived, with its predicate's name.
pub(crate) type AtomSink<'s> = &'s mut dyn FnMut(&str, Arguments<'_>) -> Result<(), Error>;

pub(crate) enum Arguments<'a> {
    Integers(&'a [i64]),
    /// As they are written, with their brackets.
    Text(&'a str),
}

/// A plan as such an engine gets it.
pub(crate) struct Handed<'a> {
    pub rules: Vec<Rule>,
    pub outputs: &'a [Predicate],
    /// Whether its terms are as they were written, and no ids.
    pub is_text: bool,
    /// The file of facts, and a folder for other files.
    pub facts: &'a Path,
    pub folder: &'a Path,
}
