//! What the steps of one query share while they run.

use std::cell::RefCell;

use owlplan_store::{Account, Id};
use owlplan_system::resources::Resources;

use crate::{
    error::Result,
    lexicon::Lexicon,
    rows::{Kept, Rows, Sink},
};

/// Rows go from step to step about this many at a time.
const BATCH_ROWS: usize = 8192;

pub(crate) struct Executor<'e> {
    pub lexicon: RefCell<Lexicon>,
    pub memory: &'e Account,
    pub resources: &'e Resources,
}

/// A step whose rows another one takes.
#[derive(Clone, Copy)]
pub(crate) struct Input<'i> {
    pub variables: &'i [String],
    /// Runs the step.
    pub rows: &'i dyn Fn(Sink<'_>) -> Result<()>,
}

impl Input<'_> {
    pub fn for_each(self, mut visit: impl FnMut(&[Id]) -> Result<()>) -> Result<()> {
        (self.rows)(&mut |rows| rows.iter().try_for_each(&mut visit))
    }

    pub fn collect(self, memory: &Account) -> Result<Kept> {
        let mut kept = Kept::new(self.variables.len(), memory)?;
        (self.rows)(&mut |rows| kept.extend(rows)).map(|()| kept)
    }
}

impl Executor<'_> {
    pub fn check(&self) -> Result<()> {
        Ok(self.resources.check()?)
    }

    /// Hands `sink` the rows that `fill` makes.
    pub fn output(
        &self,
        width: usize,
        sink: Sink<'_>,
        fill: impl FnOnce(&mut Output<'_>) -> Result<()>,
    ) -> Result<()> {
        let mut checked = |rows: &Rows| self.check().and_then(|()| sink(rows));
        let mut output = Output { rows: Rows::new(width), sink: &mut checked };
        fill(&mut output)?;
        output.flush()
    }
}

/// Gathers a step's rows into batches.
pub(crate) struct Output<'o> {
    rows: Rows,
    sink: Sink<'o>,
}

impl Output<'_> {
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Id>) -> Result<()> {
        self.rows.push(row);
        if self.rows.len < BATCH_ROWS { Ok(()) } else { self.flush() }
    }

    /// Adds rows that come one after the other. They have at least one column.
    pub fn push_all(&mut self, ids: &[Id]) -> Result<()> {
        self.rows.ids.extend_from_slice(ids);
        self.rows.len += ids.len() / self.rows.width;
        if self.rows.len < BATCH_ROWS { Ok(()) } else { self.flush() }
    }

    /// Adds a row with one more column.
    pub fn push_with(&mut self, row: &[Id], id: Id) -> Result<()> {
        self.push(row.iter().copied().chain([id]))
    }

    fn flush(&mut self) -> Result<()> {
        if self.rows.len > 0 {
            (self.sink)(&self.rows)?;
        }
        self.rows.clear();
        Ok(())
    }
}
