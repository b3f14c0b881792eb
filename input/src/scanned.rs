//! The counts of a pass over RDF.

use crate::Diagnostic;

/// What a pass met.
#[derive(Debug, Default)]
pub struct Scanned {
    /// The number of triples, with repeats.
    pub triples: u64,
    /// The number of bad statements that were skipped.
    pub skipped: u64,
    /// The first of those.
    pub first_skipped: Option<Diagnostic>,
    /// For one chunk, whether all of those only have a malformed term.
    pub only_terms: bool,
}
