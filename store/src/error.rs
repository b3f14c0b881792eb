//! What can go wrong while tables and dictionaries are read or built.

use std::{fmt, io, path::Path};

use owlplan_input::Diagnostic;
use owlplan_system::resources::Stop;

/// A failure to read or build a part of a store. It is one word wide, since every probe may give it.
#[derive(Clone, Debug)]
pub struct Error(Box<Cause>);

/// The kinds of [`Error`].
#[derive(Clone, Debug)]
pub enum Cause {
    /// The work has run out of memory or time.
    Stopped(Stop),
    /// A file cannot be read or written, or is damaged.
    File(Diagnostic),
}

/// The result of reading or building a part of a store.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn damaged(file: &Path, how: &str) -> Self {
        let is_index = file.extension().is_some_and(|extension| extension == "index");
        let hint = match is_index {
            true => "this is only an index: delete it, and it is built again",
            false => "restore the store from a copy, or load the data again",
        };
        Diagnostic::new(file.display(), format!("this file of the store is damaged: {how}"))
            .hint(hint)
            .into()
    }

    pub(crate) fn io(path: &Path, error: io::Error) -> Self {
        Diagnostic::io(path.display(), &error).into()
    }

    /// Its kind.
    pub fn cause(&self) -> &Cause {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Diagnostic::from(self.clone()).fmt(f)
    }
}

impl std::error::Error for Error {}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self(Box::new(Cause::Stopped(stop)))
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self(Box::new(Cause::File(diagnostic)))
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        match *error.0 {
            Cause::File(diagnostic) => diagnostic,
            Cause::Stopped(stop) => stop.of("owlplan"),
        }
    }
}

impl From<Error> for io::Error {
    /// [`Diagnostic::io`] gives the diagnostic back, so it still names the right file.
    fn from(error: Error) -> Self {
        Diagnostic::from(error).into()
    }
}
