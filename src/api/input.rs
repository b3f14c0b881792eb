//! Where an ontology, a query or data comes from.

use std::path::PathBuf;

use owlplan_input::{Source, Syntax};

use crate::Error;

/// A file or a string. Its syntax, compression and encoding are told from its content.
#[derive(Clone, Debug)]
pub struct Input(pub(crate) Source);

impl Input {
    /// A file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self(Source::file(path))
    }

    /// A file, or the files below a folder that have the extension of an RDF syntax.
    ///
    /// # Errors
    ///
    /// If the folder cannot be read, or has none.
    pub fn data_in(path: impl Into<PathBuf>) -> Result<Vec<Self>, Error> {
        Self::below(path.into(), &Syntax::RDF_EXTENSIONS)
    }

    /// The same for queries and rules.
    ///
    /// # Errors
    ///
    /// As [`Self::data_in`].
    pub fn queries_in(path: impl Into<PathBuf>) -> Result<Vec<Self>, Error> {
        Self::below(path.into(), &owlplan_sparql::Query::EXTENSIONS)
    }

    fn below(path: PathBuf, extensions: &[&str]) -> Result<Vec<Self>, Error> {
        Ok(Source::expand(&[path], extensions, &mut |_| {})?.into_iter().map(Self).collect())
    }

    /// A string. `name` stands for the file name, in messages and in the name of a plan.
    pub fn text(name: &str, text: &str) -> Self {
        Self(Source::text(name, text))
    }
}
