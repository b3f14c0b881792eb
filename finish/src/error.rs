//! Why a query cannot be finished.

use std::fmt;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a query cannot be finished.
#[derive(Debug)]
pub enum Error {
    /// Its deadline has passed.
    TimedOut,
    /// It would pass the limit on memory, or a file is damaged.
    Store(owlplan_store::Error),
    /// Its steps are not as they were planned.
    Malformed(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimedOut => f.write_str("timed out"),
            Self::Store(error) => error.fmt(f),
            Self::Malformed(cause) => write!(f, "the steps that finish it are malformed: {cause}"),
        }
    }
}

impl std::error::Error for Error {}

impl From<owlplan_store::Error> for Error {
    fn from(error: owlplan_store::Error) -> Self {
        Self::Store(error)
    }
}
