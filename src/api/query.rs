//! A prepared query, and its rows.

use std::fmt;

use owlplan_engine::Native;
use owlplan_finish::{Answers, term};
use owlplan_store::{Decoder, Id};
use owlplan_system::resources::Limits;
use oxrdf::Term;

use super::work;
use crate::{Cancellation, Error, data::Dataset, knowledge::cache::Prepared};

/// A planned query. It can be evaluated any number of times, from any number of threads.
pub struct Query {
    pub(super) prepared: Prepared,
    pub(super) limits: Limits,
    /// Keeps a temporary store's folder, where indices are built.
    pub(super) dataset: Dataset,
}

impl Query {
    /// The selected variables, without `?`, in the order of a row's terms. The rows of `CONSTRUCT`
    /// and `DESCRIBE` are triples, with the variables `subject`, `predicate` and `object`.
    pub fn variables(&self) -> &[String] {
        &self.prepared.query.results.variables
    }

    /// Whether its patterns have every certain answer. They never have a wrong one, but a count or a
    /// negation sees only those that are found.
    pub fn is_complete(&self) -> bool {
        self.prepared.query.is_complete
    }

    /// If it is not complete, how many further rows may be certain, where that is known.
    pub fn undecided(&self) -> Option<usize> {
        self.prepared.query.undecided_count()
    }

    /// What a user should be told, such as that a name in it may be misspelt.
    pub fn warnings(&self) -> &[Error] {
        &self.prepared.warnings
    }

    /// Evaluates it. The rows are in the order that `owlplan run` writes them in. An `ASK` query that
    /// holds has one row with no term.
    ///
    /// # Errors
    ///
    /// If it passes the limit on time or memory, or the store is damaged.
    pub fn rows(&self) -> Result<Rows, Error> {
        self.rows_with(&Cancellation::default())
    }

    /// As [`Self::rows`], unless another thread cancels the evaluation.
    ///
    /// # Errors
    ///
    /// As [`Self::rows`], and with [`Fault::Cancelled`](crate::Fault::Cancelled).
    pub fn rows_with(&self, cancellation: &Cancellation) -> Result<Rows, Error> {
        let Prepared { query, database, .. } = &self.prepared;
        let answer = || query.answers(&Native, database, &self.limits.start().until(cancellation));
        let (answers, _) = match query.results.finish {
            // Steps and expressions nest, and the caller's stack may be small.
            Some(_) => work::run(|_| answer())?.0,
            None => answer()?,
        };
        let decoders = self.variables().iter().map(|_| answers.terms.decoder()).collect();
        Ok(Rows { answers: Some(answers), decoders, ids: Vec::new(), taken: 0 })
    }
}

impl fmt::Debug for Query {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Query")
            .field(&self.prepared.query.name())
            .field(&self.dataset.store.folder())
            .finish()
    }
}

/// The answers of a [`Query`]. A row has a term for each variable, or `None` where that is unbound.
/// Terms are decoded as the rows are taken. After an error there is no further row.
pub struct Rows {
    answers: Option<Answers>,
    /// One for each variable.
    decoders: Vec<Decoder>,
    /// Some rows, and how many of their ids have been given out.
    ids: Vec<Id>,
    taken: usize,
}

impl Rows {
    fn next_row(&mut self) -> Result<Option<Vec<Option<Term>>>, Error> {
        let Some(answers) = &mut self.answers else { return Ok(None) };
        if self.taken == self.ids.len() {
            let Some(ids) = answers.next_rows()? else { return Ok(None) };
            ids.clone_into(&mut self.ids);
            self.taken = 0;
        }
        let row = self.decoders.iter_mut().zip(&self.ids[self.taken..]);
        self.taken += answers.width;
        row.map(|(decoder, &id)| Ok(term(decoder.text(id)?))).collect::<Result<_, _>>().map(Some)
    }
}

impl Iterator for Rows {
    type Item = Result<Vec<Option<Term>>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().inspect_err(|_| self.answers = None).transpose()
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}
