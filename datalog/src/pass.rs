//! The names of the passes that can be switched off, and sets of them.

use std::{fmt, str::FromStr};

use itertools::Itertools;

/// A transformation that can be switched off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pass {
    /// Folds equivalent and inverse predicates into one.
    Fold,
    /// Drops atoms that the rest of their body implies.
    Implied,
    /// Drops rules that the other rules imply.
    Subsume,
    /// Replaces a derived predicate by its definition.
    Unfold,
    /// Magic sets.
    Magic,
    /// Pushes constants and unused columns into definitions.
    Project,
    /// Filters large relations by small joins.
    Semijoin,
    /// Collects a unary predicate of many rules in a binary one, which I-DLV does in less memory.
    Widen,
    /// Keeps the engine from building indices and projections that a scan makes needless.
    Scan,
}

impl Pass {
    /// Every pass.
    pub const ALL: &[Self] = &[
        Self::Fold,
        Self::Implied,
        Self::Subsume,
        Self::Unfold,
        Self::Magic,
        Self::Project,
        Self::Semijoin,
        Self::Widen,
        Self::Scan,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fold => "fold",
            Self::Implied => "implied",
            Self::Subsume => "subsume",
            Self::Unfold => "unfold",
            Self::Magic => "magic",
            Self::Project => "project",
            Self::Semijoin => "semijoin",
            Self::Widen => "widen",
            Self::Scan => "scan",
        }
    }
}

impl fmt::Display for Pass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Pass {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.iter().copied().find(|pass| pass.name() == name);
        found.ok_or_else(|| format!("the passes are {}", Self::ALL.iter().format(", ")))
    }
}

/// A set of passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passes(u32);

impl Passes {
    /// Every pass.
    pub fn all() -> Self {
        Self(u32::MAX)
    }

    /// The same, less one.
    pub fn without(self, pass: Pass) -> Self {
        Self(self.0 & !(1 << pass as u32))
    }

    /// Whether `pass` is on.
    pub fn contains(self, pass: Pass) -> bool {
        self != self.without(pass)
    }
}
