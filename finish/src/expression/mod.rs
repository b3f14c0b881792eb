//! Evaluates an expression on batches of rows, once for each distinct combination of the terms that it reads.

mod functions;
mod node;

use std::fmt::Write;

use owlplan_store::{Decoder, Id};
use owlplan_values::xpath::Item;
use smallvec::SmallVec;
use spargebra::algebra::Expression;

pub(crate) use self::functions::Context;
use self::node::{Compiler, Node, Read, Row};
use crate::{
    error::Result,
    executor::Executor,
    rows::{RowSet, Rows, UNBOUND},
};

/// The values of more combinations than this are forgotten.
const REMEMBERED: usize = 1 << 20;
/// The clock is read after about this many bytes of terms, and each evaluation counts as a few.
const BYTES_BETWEEN_CHECKS: usize = 1 << 16;
const BYTES_FOR_AN_EVALUATION: usize = 64;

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
    context: &'e Context,
    root: Node<'e>,
    wanted: Wanted,
    reads: Vec<(Read, Decoder)>,
    /// The combinations so far and the result for each, unless the expression gives each row its own.
    known: Option<(RowSet, Vec<Id>)>,
    /// How many evaluations there have been, and how many bytes since the last check.
    count: u64,
    unchecked: usize,
    /// The text of a result.
    text: String,
}

impl<'e> Evaluator<'e> {
    /// One for rows of `variables`.
    pub fn new(
        expression: &'e Expression,
        wanted: Wanted,
        variables: &[String],
        context: &'e Context,
        executor: &'e Executor<'e>,
    ) -> Result<Self> {
        let mut compiler = Compiler { variables, reads: Vec::new(), is_stable: true };
        let (root, lexicon) = (compiler.node(expression), executor.lexicon.borrow());
        let known = compiler
            .is_stable
            .then(|| RowSet::new(compiler.reads.len(), executor.memory))
            .transpose()?;
        Ok(Self {
            executor,
            context,
            root,
            wanted,
            reads: compiler.reads.into_iter().map(|read| (read, lexicon.terms.decoder())).collect(),
            known: known.map(|set| (set, Vec::new())),
            count: 0,
            unchecked: 0,
            text: String::new(),
        })
    }

    /// The result for each row, which is [`UNBOUND`] for an error.
    pub fn results(&mut self, rows: &Rows) -> Result<Vec<Id>> {
        let Some((mut known, mut results)) = self.known.take() else {
            return rows.iter().map(|row| self.evaluate(row)).collect();
        };
        if results.len() > REMEMBERED {
            (known, results) = (RowSet::new(self.reads.len(), self.executor.memory)?, Vec::new());
        }
        let all = rows.iter().map(|row| {
            let number = known.insert(self.reads.iter().map(|(read, _)| read.key(row)))?.0 as usize;
            if number == results.len() {
                results.push(self.evaluate(row)?);
            }
            Ok(results[number])
        });
        let all = all.collect();
        self.known = Some((known, results));
        all
    }

    fn evaluate(&mut self, ids: &[Id]) -> Result<Id> {
        let (lexicon, mut terms) = (self.executor.lexicon.borrow(), SmallVec::<[&str; 4]>::new());
        for (read, decoder) in &mut self.reads {
            terms.push(match *read {
                Read::Term(column) => lexicon.text(ids[column], decoder)?,
                Read::Presence(column) => {
                    if ids[column] == UNBOUND {
                        ""
                    } else {
                        "bound"
                    }
                }
            });
        }
        self.count += 1;
        self.unchecked += BYTES_FOR_AN_EVALUATION
            + terms.iter().map(|it| it.len()).sum::<usize>()
            + self.text.len();
        if self.unchecked > BYTES_BETWEEN_CHECKS || self.context.was_slow.take() {
            self.unchecked = 0;
            self.executor.check()?;
        }
        let row = Row { terms: &terms, number: self.count, context: self.context };
        let item = match self.wanted {
            Wanted::Term => self.root.term(&row),
            Wanted::Truth => self.root.truth(&row).filter(|&holds| holds).map(Item::Boolean),
        };
        self.context.check()?;
        match item {
            None => Ok(UNBOUND),
            Some(_) if self.wanted == Wanted::Truth => Ok(0),
            Some(item) => {
                self.text.clear();
                write!(self.text, "{item}").expect("a string takes any text");
                drop(item);
                drop(terms);
                drop(lexicon);
                Ok(self.executor.lexicon.borrow_mut().id(&self.text)?)
            }
        }
    }
}
