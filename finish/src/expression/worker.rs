//! What one thread needs to evaluate an expression on rows of ids.

use owlplan_store::{Decoder, Id};
use owlplan_system::resources::Resources;
use smallvec::SmallVec;

use super::{
    functions::Context,
    node::{Read, Row},
};
use crate::{error::Result, lexicon::Lexicon, rows::UNBOUND, scope::Scope};

/// The clock is read after about this many bytes of terms, and each evaluation counts as a few.
const BYTES_BETWEEN_CHECKS: usize = 1 << 18;
const BYTES_FOR_AN_EVALUATION: usize = 256;

pub(super) struct Worker {
    reads: Vec<(Read, Decoder)>,
    context: Context,
    resources: Resources,
    /// How many evaluations there have been.
    count: u64,
    /// The bytes that it has read or made since the last check.
    pub unchecked: usize,
}

impl Worker {
    pub fn new(reads: &[Read], scope: &Scope, lexicon: &Lexicon, resources: &Resources) -> Self {
        Self {
            reads: reads.iter().map(|&read| (read, lexicon.terms.decoder())).collect(),
            context: Context::new(scope),
            resources: resources.clone(),
            count: 0,
            unchecked: 0,
        }
    }

    /// What `evaluate` makes of the terms of a row.
    #[inline]
    pub fn with_terms<T>(
        &mut self,
        ids: &[Id],
        lexicon: &Lexicon,
        evaluate: impl FnOnce(&Row<'_>) -> T,
    ) -> Result<T> {
        let mut terms = SmallVec::<[&str; 4]>::new();
        for (read, decoder) in &mut self.reads {
            terms.push(match *read {
                Read::Term(column) => lexicon.text(ids[column], decoder)?,
                Read::Presence(column) if ids[column] == UNBOUND => "",
                Read::Presence(_) => "bound",
            });
        }
        self.count += 1;
        self.unchecked += BYTES_FOR_AN_EVALUATION + terms.iter().map(|it| it.len()).sum::<usize>();
        if self.unchecked > BYTES_BETWEEN_CHECKS || self.context.was_slow.take() {
            self.unchecked = 0;
            self.resources.check()?;
        }
        let result = evaluate(&Row { terms: &terms, number: self.count, context: &self.context });
        self.context.check().map(|()| result)
    }
}
