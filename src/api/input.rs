//! Where an ontology, a query or data comes from.

use std::path::PathBuf;

use owlplan_input::Source;

/// A file or a string. Its syntax, compression and encoding are told from its content.
#[derive(Clone, Debug)]
pub struct Input(pub(crate) Source);

impl Input {
    /// A file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Source::file(path))
    }

    /// A string. `name` stands for the file name, in messages and in the name of a plan.
    pub fn text(name: &str, text: &str) -> Self {
        Self(Source::text(name, text))
    }
}
