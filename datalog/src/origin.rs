//! Where a rule came from.

use std::fmt;

use crate::{Name, Pass};

/// One of the axioms that a program was made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AxiomId {
    /// What messages show of it.
    pub text: Name,
    /// Its place among the axioms.
    pub number: u32,
}

/// What a rule stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Provenance {
    /// Nothing of the user's: the rule only reads stored facts.
    #[default]
    Facts,
    /// An axiom.
    Axiom(AxiomId),
    /// The rule on this line of a program.
    Line(u64),
    /// Something else, such as the query.
    Other(Name),
}

impl Provenance {
    /// The number of its axiom, if it is one.
    pub fn axiom(self) -> Option<u32> {
        if let Self::Axiom(axiom) = self { Some(axiom.number) } else { None }
    }
}

impl From<&str> for Provenance {
    fn from(words: &str) -> Self {
        if words.is_empty() { Self::Facts } else { Self::Other(words.into()) }
    }
}

impl fmt::Display for Provenance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Facts => Ok(()),
            Self::Axiom(AxiomId { text, .. }) | Self::Other(text) => f.write_str(text),
            Self::Line(line) => write!(f, "line {line}"),
        }
    }
}

/// Where a rule came from.
#[derive(Clone, Copy, Debug, Default)]
pub struct Origin {
    /// What it stands for.
    pub source: Provenance,
    /// The last pass that changed it.
    pub pass: Option<Pass>,
}

impl Origin {
    /// Straight from `source`.
    pub fn new(source: impl Into<Provenance>) -> Self {
        Self { source: source.into(), pass: None }
    }

    pub(crate) fn by(self, pass: Pass) -> Self {
        Self { pass: Some(pass), ..self }
    }
}
