//! Evaluates an expression on batches of rows, once for each distinct combination of the terms that it reads.

mod condition;
mod functions;
mod node;
mod worker;

use std::{fmt::Write, ops::Range};

use owlplan_sparql::expression::is_stable;
use owlplan_store::Id;
use rayon::prelude::*;
use spargebra::algebra::Expression;

pub use self::condition::Condition;
use self::{
    node::{Compiler, Node, Read},
    worker::Worker,
};
use crate::{
    error::Result,
    executor::Executor,
    lexicon::Lexicon,
    rows::{RowSet, Rows, UNBOUND},
};

/// The values of more combinations than this are forgotten.
const REMEMBERED: usize = 1 << 18;
/// Fewer evaluations than this are not worth another thread.
const FEW_FOR_A_THREAD: usize = 512;
/// A thread hands its results over once their text has this many bytes.
const MAX_TEXT: usize = 1 << 20;

/// What is wanted of an expression.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Wanted {
    /// The id of its term.
    Term,
    /// Any id if its effective boolean value is true.
    Truth,
}

pub(crate) struct Evaluator<'e> {
    executor: &'e Executor<'e>,
    root: Node<'e>,
    wanted: Wanted,
    reads: Vec<Read>,
    shares: Vec<Share>,
    /// The combinations so far and the result for each, unless the expression gives each row its own.
    known: Option<(RowSet, Vec<Id>)>,
}

/// One thread's part of a batch.
struct Share {
    worker: Worker,
    /// The places of the rows that it has still to evaluate.
    places: Range<usize>,
    /// The place of each row that has a result, and where the text of that ends.
    results: Vec<(usize, usize)>,
    text: String,
}

impl Share {
    fn evaluate(
        &mut self,
        root: &Node<'_>,
        wanted: Wanted,
        rows: &[&[Id]],
        lexicon: &Lexicon,
    ) -> Result<()> {
        while self.text.len() < MAX_TEXT
            && let Some(place) = self.places.next()
        {
            let before = self.text.len();
            let has_result = self.worker.with_terms(rows[place], lexicon, |row| match wanted {
                Wanted::Term => root.term(row).is_some_and(|it| write!(self.text, "{it}").is_ok()),
                Wanted::Truth => root.truth(row) == Some(true),
            })?;
            self.worker.unchecked += self.text.len() - before;
            self.results.extend(has_result.then_some((place, self.text.len())));
        }
        Ok(())
    }
}

impl<'e> Evaluator<'e> {
    /// One for rows of `variables`.
    pub fn new(
        expression: &'e Expression,
        wanted: Wanted,
        variables: &[String],
        executor: &'e Executor<'e>,
    ) -> Result<Self> {
        let mut compiler = Compiler { variables, reads: Vec::new() };
        let (root, reads) = (compiler.node(expression), compiler.reads);
        let known =
            is_stable(expression).then(|| RowSet::new(reads.len(), executor.memory)).transpose()?;
        Ok(Self {
            executor,
            root,
            wanted,
            reads,
            shares: Vec::new(),
            known: known.map(|set| (set, Vec::new())),
        })
    }

    /// The result for each row, which is [`UNBOUND`] for an error.
    pub fn results(&mut self, rows: &Rows) -> Result<Vec<Id>> {
        let Some((mut known, mut results)) = self.known.take() else {
            return self.evaluate(&Vec::from_iter(rows.iter()), 1);
        };
        if results.len() > REMEMBERED || self.executor.must_spill(results.len()) {
            (known, results) = (RowSet::new(self.reads.len(), self.executor.memory)?, Vec::new());
        }
        let (mut numbers, mut new) = (Vec::with_capacity(rows.len), Vec::new());
        for row in rows.iter() {
            let (number, is_new) = known.insert(self.reads.iter().map(|read| read.key(row)))?;
            new.extend(is_new.then_some((row, number)));
            numbers.push(number);
        }
        // Terms are read quickest in the order of their ids.
        new.sort_unstable_by_key(|(row, _)| self.reads.first().map(|read| read.key(row)));
        let (new, places): (Vec<_>, Vec<_>) = new.into_iter().unzip();
        let threads = (new.len() / FEW_FOR_A_THREAD).clamp(1, rayon::current_num_threads());
        results.resize(results.len() + new.len(), UNBOUND);
        self.evaluate(&new, threads)?
            .into_iter()
            .zip(places)
            .for_each(|(id, at)| results[at as usize] = id);
        numbers.iter_mut().for_each(|number| *number = results[*number as usize]);
        self.known = Some((known, results));
        Ok(numbers)
    }

    /// The same for one row, of which nothing is remembered.
    pub fn result(&mut self, row: &[Id]) -> Result<Id> {
        Ok(self.evaluate(&[row], 1)?[0])
    }

    fn evaluate(&mut self, rows: &[&[Id]], threads: usize) -> Result<Vec<Id>> {
        let Self { executor, ref root, wanted, ref reads, ref mut shares, .. } = *self;
        while shares.len() < threads {
            let worker =
                Worker::new(reads, executor.scope, &executor.lexicon.borrow(), executor.resources);
            shares.push(Share { worker, places: 0..0, results: Vec::new(), text: String::new() });
        }
        let (shares, mut ids) = (&mut shares[..threads], vec![UNBOUND; rows.len()]);
        for (number, share) in shares.iter_mut().enumerate() {
            share.places = rows.len() * number / threads..rows.len() * (number + 1) / threads;
        }
        while shares.iter().any(|share| !share.places.is_empty()) {
            let lexicon = &mut *executor.lexicon.borrow_mut();
            match shares {
                [only] => only.evaluate(root, wanted, rows, lexicon)?,
                _ => shares
                    .par_iter_mut()
                    .try_for_each(|it| it.evaluate(root, wanted, rows, lexicon))?,
            }
            for Share { results, text, .. } in &mut *shares {
                let mut start = 0;
                for (place, end) in results.drain(..) {
                    ids[place] =
                        if wanted == Wanted::Term { lexicon.id(&text[start..end])? } else { 0 };
                    start = end;
                }
                text.clear();
            }
        }
        Ok(ids)
    }
}
