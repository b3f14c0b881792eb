//! What the steps of one query share while they run.

use std::cell::RefCell;

use owlplan_store::{Account, Id, Sorter, Space, Table};
use owlplan_system::resources::{Resources, Stop};

use crate::{
    error::Result,
    lexicon::Lexicon,
    rows::{Kept, Rows, Sink},
    scope::Scope,
};

/// Rows go from step to step about this many at a time.
const BATCH_ROWS: usize = 8192;
/// A step may hold so many rows, however little memory there is.
const FEW_ROWS: usize = 4096;

/// The buffer for sorting is at most this, and at most an eighth of the memory.
const SORT_BUFFER: usize = 32 << 20;

pub(crate) fn sort_buffer(memory: &Account) -> usize {
    SORT_BUFFER.min(memory.limit().bytes() / 8)
}

pub(crate) struct Executor<'e> {
    pub lexicon: RefCell<Lexicon>,
    pub memory: &'e Account,
    pub resources: &'e Resources,
    pub scope: &'e Scope,
    /// Where rows go that are sorted.
    pub space: Space,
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

    /// Whether a step that holds so many rows should put further ones on the disk.
    pub fn must_spill(&self, rows: usize) -> bool {
        rows > FEW_ROWS && self.memory.is_crowded()
    }

    /// Something to sort rows of this width with, in bounded memory.
    pub fn sorter(&self, width: usize) -> Spill<'_> {
        Spill {
            sorter: Sorter::new(width, sort_buffer(self.memory), &self.space),
            width,
            rows: 0,
            memory: self.memory,
        }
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

/// Sorts a step's rows, through the disk if they are many.
pub(crate) struct Spill<'s> {
    sorter: Sorter<'s>,
    width: usize,
    rows: usize,
    memory: &'s Account,
}

impl Spill<'_> {
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Id>) -> Result<()> {
        self.rows += 1;
        if self.rows.is_multiple_of(BATCH_ROWS) {
            self.memory.check_spilled((self.rows * self.width * size_of::<Id>()) as u64)?;
        }
        Ok(self.sorter.push(row)?)
    }

    /// A number for the next row, which keeps it apart from the others and in its place among them.
    pub fn next_number(&self) -> Result<Id> {
        Id::try_from(self.rows).map_err(|_| Stop::Memory(self.memory.limit()).into())
    }

    /// Tables whose union is the rows.
    pub fn finish(self) -> Result<Vec<Table>> {
        Ok(self.sorter.finish()?)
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
