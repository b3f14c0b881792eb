//! Why work was stopped, and what its user is told.

use std::fmt;

use crate::{Diagnostic, Fault, memory::Size};

/// Why work was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Its deadline has passed.
    Time,
    /// It would pass this limit.
    Memory(Size),
    /// Its result is no longer wanted.
    Cancelled,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Time => f.write_str("timed out"),
            Self::Memory(limit) => write!(f, "it needs more memory than the limit of {limit}"),
            Self::Cancelled => f.write_str("cancelled"),
        }
    }
}

impl Stop {
    /// The error of the work with this name.
    pub fn of(self, name: impl fmt::Display) -> Diagnostic {
        let error = Diagnostic::new(name, self);
        match self {
            Self::Time => error.because(Fault::TimedOut),
            Self::Memory(_) => {
                error.because(Fault::OutOfMemory).command_hint("--memory raises the limit")
            }
            Self::Cancelled => error.because(Fault::Cancelled),
        }
    }

    /// The error of the query or program with this name, which was being planned.
    pub fn of_planning(self, name: impl fmt::Display) -> Diagnostic {
        let mut error = self.of(name);
        error.message = match self {
            Self::Memory(_) => format!("planning {self}"),
            _ => format!("{self} while it was planned"),
        };
        error
    }
}
