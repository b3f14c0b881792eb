//! The limits on a rewriting.

use std::fmt;

/// Where a rewriting stops. They count work and not time, so a query fails on every machine or on none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The most clauses about implied individuals that saturation may hold.
    pub clauses: usize,
    /// The most inference steps for one query.
    pub steps: u64,
    /// The most conjunctive queries in one union.
    pub queries: usize,
    /// The most rules in one program.
    pub rules: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { clauses: 8_000_000, steps: 1_000_000_000, queries: 20_000, rules: 500_000 }
    }
}

impl Limits {
    /// For the reasoning that normalising does, and can do without.
    pub(crate) const WHILE_LOADING: Self =
        Self { clauses: 2_000_000, steps: 100_000_000, queries: 0, rules: 0 };
}

/// The limit that a rewriting outgrew.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum TooLarge {
    Saturation(Limits),
    Union(Limits),
    Program(Limits),
}

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the rewriting outgrew the limit of ")?;
        match self {
            Self::Saturation(limits) => {
                write!(f, "{} clauses or {} inference steps", limits.clauses, limits.steps)
            }
            Self::Union(limits) => write!(f, "{} conjunctive queries", limits.queries),
            Self::Program(limits) => write!(f, "{} rules", limits.rules),
        }
    }
}

impl std::error::Error for TooLarge {}
