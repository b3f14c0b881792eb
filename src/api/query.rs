//! A prepared query, and its rows.

use std::{fmt, time::Duration};

use owlplan_engine::Native;
use owlplan_finish::{Answers, with_term};
use owlplan_store::{Decoder, Id};
use owlplan_system::resources::Limits;
use oxrdf::{Term, TermRef};

use super::work::Worker;
use crate::{Cancellation, Error, Fault, data::Dataset, knowledge::cache::Prepared};

/// A query that takes no longer than this is not worth waking another thread for.
const BRIEF: Duration = Duration::from_millis(1);
/// So many terms of each column but the first are remembered, since those come in any order.
const REMEMBERED: usize = 1 << 16;

/// A planned query. It can be evaluated any number of times, from any number of threads.
pub struct Query {
    pub(super) prepared: Prepared,
    pub(super) limits: Limits,
    /// Keeps a temporary store's folder, where indices are built.
    pub(super) dataset: Dataset,
    pub(super) worker: Worker,
}

impl Query {
    /// The selected variables, without `?`, in the order of a row's terms. The rows of `CONSTRUCT`
    /// and `DESCRIBE` are triples, with the variables `subject`, `predicate` and `object`.
    pub fn variables(&self) -> &[String] {
        &self.prepared.query.results.variables
    }

    /// Whether it is an `ASK` query.
    pub fn is_ask(&self) -> bool {
        self.prepared.query.results.ask
    }

    /// Whether it is a `CONSTRUCT` or `DESCRIBE` query.
    pub fn gives_triples(&self) -> bool {
        self.prepared.query.results.graph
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
        let resources = self.limits.start().until(cancellation);
        // Steps and expressions nest, and the caller's stack may be small.
        let briefly = || {
            self.worker.run_here(|| query.answers(&Native, database, &resources.part(Some(BRIEF))))
        };
        let (answers, _) = match query.results.finish.is_none().then(briefly).flatten() {
            Some(ended) if !matches!(&ended, Err(it) if it.fault == Fault::TimedOut) => ended?,
            _ => self.worker.run(|_| query.answers(&Native, database, &resources))?.0,
        };
        let decoders = self.variables().iter().map(|_| answers.terms.decoder()).collect();
        Ok(Rows { answers: Some(answers), decoders, ids: Vec::new(), taken: 0, count: 0 })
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
    /// How many rows have been.
    count: usize,
}

impl Rows {
    /// Calls `visit` with each term of the next row, and tells whether there was one. Unlike the iterator, it
    /// allocates nothing for them.
    ///
    /// # Errors
    ///
    /// If the store is damaged.
    pub fn visit_next(&mut self, visit: impl FnMut(Option<TermRef<'_>>)) -> Result<bool, Error> {
        self.take_row(visit).inspect_err(|_| self.answers = None)
    }

    fn take_row(&mut self, mut visit: impl FnMut(Option<TermRef<'_>>)) -> Result<bool, Error> {
        let Some(answers) = &mut self.answers else { return Ok(false) };
        if self.taken == self.ids.len() {
            let Some(ids) = answers.next_rows()? else { return Ok(false) };
            ids.clone_into(&mut self.ids);
            self.taken = 0;
        }
        if self.count == REMEMBERED {
            self.decoders
                .iter_mut()
                .skip(1)
                .for_each(|it| *it = answers.terms.remembering_decoder(REMEMBERED));
        }
        for (decoder, &id) in self.decoders.iter_mut().zip(&self.ids[self.taken..]) {
            with_term(decoder.text(id)?, &mut visit);
        }
        (self.taken, self.count) = (self.taken + answers.width, self.count + 1);
        Ok(true)
    }
}

impl Iterator for Rows {
    type Item = Result<Vec<Option<Term>>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut row = Vec::with_capacity(self.decoders.len());
        let found = self.visit_next(|term| row.push(term.map(TermRef::into_owned)));
        found.map(|it| it.then_some(row)).transpose()
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rows").finish_non_exhaustive()
    }
}
