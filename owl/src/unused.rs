//! What an ontology says that the programs do not use in full.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What leaving something out can cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Effect {
    /// Answers may be missing.
    Incomplete,
    /// No answer is missing, but data that contradicts it goes unnoticed.
    Unchecked,
}

/// An axiom, a triple or an import that is not used in full.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Unused {
    /// What leaving it out can cost.
    pub effect: Effect,
    /// The statement, in Manchester syntax where it is an axiom.
    pub axiom: String,
    /// Why it is not used in full.
    pub reason: String,
    /// Whether all that it says is understood, so that what follows from it can be decided on the data.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub decidable: bool,
}

impl Unused {
    /// One that may cost answers.
    pub fn incomplete(axiom: impl fmt::Display, reason: impl fmt::Display) -> Self {
        Self {
            effect: Effect::Incomplete,
            axiom: axiom.to_string(),
            reason: reason.to_string(),
            decidable: false,
        }
    }

    /// An axiom that is understood, and that the programs use only in part.
    pub fn decidable(axiom: impl fmt::Display, reason: impl fmt::Display) -> Self {
        Self { decidable: true, ..Self::incomplete(axiom, reason) }
    }

    /// One with an IRI that is a near miss of a standard term.
    pub fn misspelt(axiom: impl fmt::Display, iri: &str, intended: &str) -> Self {
        Self::incomplete(
            axiom,
            format!("<{iri}> is no standard term, and seems to be meant as <{intended}>"),
        )
    }
}

impl fmt::Display for Unused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n  {}", self.axiom, self.reason)
    }
}
