//! Why a query cannot be finished.

use std::fmt;

use owlplan_system::resources::Stop;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// Why a query cannot be finished.
#[derive(Debug)]
pub enum Error {
    /// It has run out of memory or time, or a file is damaged.
    Store(owlplan_store::Error),
    /// Its steps are not as they were planned.
    Malformed(String),
    /// A regular expression takes too much, and might have matched.
    Pattern(String),
    /// A count does not fit its 64 bits.
    TooMany,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Store(error) => error.fmt(f),
            Self::Pattern(message) => f.write_str(message),
            Self::TooMany => f.write_str("it counts more matches than 64 bits hold"),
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

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Self::Store(stop.into())
    }
}
