//! Rows of ids: in a list, in a set, and on their way from one step to the next.

use std::hash::BuildHasher;

use hashbrown::{HashTable, hash_table::Entry};
use owlplan_store::{Account, Id, Reservation, Result as StoreResult};
use rustc_hash::FxBuildHasher;

use crate::error::Result;

/// The id of a variable that has no value. No term has it.
pub(crate) const UNBOUND: Id = Id::MAX;

/// Takes the rows of a step, some at a time.
pub(crate) type Sink<'s> = &'s mut dyn FnMut(&Rows) -> Result<()>;

/// Rows of one width, which may be 0.
#[derive(Default)]
pub(crate) struct Rows {
    pub width: usize,
    pub len: usize,
    pub ids: Vec<Id>,
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, ..Self::default() }
    }

    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Id>) {
        self.ids.extend(row);
        self.len += 1;
    }

    #[inline]
    pub fn row(&self, number: usize) -> &[Id] {
        &self.ids[number * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Id]> {
        (0..self.len).map(|number| self.row(number))
    }

    /// Replaces `out` by one column. With none, it is unbound in each row.
    pub fn copy_column(&self, column: Option<usize>, out: &mut Vec<Id>) {
        out.clear();
        match (column, self.width) {
            (None, _) => out.resize(self.len, UNBOUND),
            // The usual width has a loop that the compiler can vectorise.
            (Some(at), 2) => out.extend(self.ids.as_chunks::<2>().0.iter().map(|row| row[at])),
            (Some(at), width) => out.extend(self.ids.chunks_exact(width).map(|row| row[at])),
        }
    }

    pub fn clear(&mut self) {
        self.ids.clear();
        self.len = 0;
    }
}

/// Where some variables are in the rows of a step. One that the step lacks is unbound.
pub(crate) struct Columns(pub Vec<Option<usize>>);

impl Columns {
    pub fn of<'v>(wanted: impl IntoIterator<Item = &'v String>, variables: &[String]) -> Self {
        Self(wanted.into_iter().map(|it| variables.iter().position(|other| other == it)).collect())
    }

    #[inline]
    pub fn values<'r>(&'r self, row: &'r [Id]) -> impl Iterator<Item = Id> + Clone + 'r {
        self.0.iter().map(|column| column.map_or(UNBOUND, |column| row[column]))
    }
}

/// Rows that count against the limit on memory.
pub(crate) struct Kept {
    pub rows: Rows,
    held: Reservation,
}

impl Kept {
    pub fn new(width: usize, memory: &Account) -> Result<Self> {
        Ok(Self { rows: Rows::new(width), held: memory.hold(0)? })
    }

    pub fn extend(&mut self, more: &Rows) -> Result<()> {
        self.held.grow(size_of_val(&more.ids[..]).max(more.len))?;
        self.rows.ids.extend_from_slice(&more.ids);
        self.rows.len += more.len;
        Ok(())
    }
}

/// Numbers distinct rows from 0, in the order in which they first come.
pub(crate) struct RowSet {
    pub rows: Rows,
    numbers: HashTable<Id>,
    /// The row that came last, since sorted rows often repeat.
    last: Option<Id>,
    scratch: Vec<Id>,
    held: Reservation,
}

impl RowSet {
    /// Memory is counted for this many rows at a time.
    const STRIDE: usize = 1024;

    pub fn new(width: usize, memory: &Account) -> StoreResult<Self> {
        let (rows, numbers) = (Rows::new(width), HashTable::new());
        Ok(Self { rows, numbers, last: None, scratch: Vec::new(), held: memory.hold(0)? })
    }

    /// The row's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: impl IntoIterator<Item = Id>) -> StoreResult<(Id, bool)> {
        let Self { rows, numbers, last, scratch, held } = self;
        scratch.clear();
        scratch.extend(row);
        let is_it = |&number: &Id| rows.row(number as usize).iter().eq(scratch.iter());
        if let Some(number) = last.filter(is_it) {
            return Ok((number, false));
        }
        let rehash = |&number: &Id| hash(rows.row(number as usize).iter().copied());
        let (number, is_new) = match numbers.entry(hash(scratch.iter().copied()), is_it, rehash) {
            Entry::Occupied(known) => (*known.get(), false),
            Entry::Vacant(new) => (*new.insert(rows.len as Id).get(), true),
        };
        if is_new {
            Self::append(rows, held, scratch.iter().copied())?;
        }
        *last = Some(number);
        Ok((number, is_new))
    }

    /// Whether [`Self::insert`] has had the row.
    pub fn contains(&self, row: impl Iterator<Item = Id> + Clone) -> bool {
        let is_it = |&number: &Id| self.rows.row(number as usize).iter().copied().eq(row.clone());
        self.numbers.find(hash(row.clone()), is_it).is_some()
    }

    /// Numbers a new row that [`Self::insert`] will never be given.
    pub fn add_unsought(&mut self, row: impl IntoIterator<Item = Id>) -> StoreResult<Id> {
        let number = self.rows.len as Id;
        Self::append(&mut self.rows, &mut self.held, row).map(|()| number)
    }

    #[inline]
    fn append(
        rows: &mut Rows,
        held: &mut Reservation,
        row: impl IntoIterator<Item = Id>,
    ) -> StoreResult<()> {
        if rows.len.is_multiple_of(Self::STRIDE) {
            // The table may be less than half full, and is copied when it grows.
            held.grow(Self::STRIDE * size_of::<Id>() * (rows.width + 4))?;
        }
        rows.push(row);
        Ok(())
    }
}

#[inline]
pub(crate) fn hash(ids: impl Iterator<Item = Id>) -> u64 {
    ids.fold(0, |hash: u64, id| FxBuildHasher.hash_one(hash ^ u64::from(id)))
}
