//! Gathers the rows that one thread derives for one relation, and keeps those that are new.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use owlplan_store::{Id, Result, Space, Table, compact, sort_rows};

use super::{
    compile::Register,
    relation::{Age, Relation},
};

/// The number of recent rows that are remembered, as a power of two.
const RECENT_BITS: u32 = 15;
/// Recent rows are remembered once the buffer has this many ids. Small results do without.
const REMEMBER_FROM: usize = 2048;
const MAX_RUNS: usize = 16;

/// For an output of which only the least rows are wanted.
pub(super) struct Least {
    pub rows: usize,
    /// No row with a greater first column is among them.
    pub bound: AtomicU32,
}

pub(super) struct Sink<'a> {
    relation: &'a Relation,
    arity: usize,
    buffer: Vec<Id>,
    /// The length at which the buffer is next looked at, and the one at which it is full.
    next_stop: usize,
    capacity: usize,
    /// Rows of one or two columns that came lately, each at a place that its hash gives. A join
    /// often derives a row many times in close succession, and this spares sorting those.
    recent: Vec<u64>,
    least: Option<&'a Least>,
    runs: Vec<Table>,
    space: &'a Space,
}

impl<'a> Sink<'a> {
    pub fn new(
        relation: &'a Relation,
        arity: usize,
        buffer_ids: usize,
        least: Option<&'a Least>,
        space: &'a Space,
    ) -> Self {
        let capacity = least.map_or(buffer_ids, |least| 2 * least.rows * arity);
        Self {
            relation,
            arity,
            buffer: Vec::new(),
            next_stop: capacity.min(REMEMBER_FROM),
            capacity,
            recent: Vec::new(),
            least,
            runs: Vec::new(),
            space,
        }
    }

    /// Takes the row that `head` picks from the registers.
    #[inline(always)]
    pub fn push(&mut self, head: &[Register], registers: &[Id]) -> Result<()> {
        match *head {
            [only] if self.came_lately(0, registers[only]) => return Ok(()),
            [only] => self.buffer.push(registers[only]),
            [first, second] if self.came_lately(registers[first], registers[second]) => {
                return Ok(());
            }
            [first, second] => self.buffer.extend([registers[first], registers[second]]),
            _ => self.buffer.extend(head.iter().map(|&register| registers[register])),
        }
        if self.buffer.len() < self.next_stop { Ok(()) } else { self.make_room() }
    }

    #[inline(always)]
    fn came_lately(&mut self, first: Id, second: Id) -> bool {
        /// 2⁶⁴ over the golden ratio, which spreads neighbouring values evenly.
        const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
        let row = u64::from(first) << 32 | u64::from(second);
        let place = row.wrapping_mul(MULTIPLIER) >> (u64::BITS - RECENT_BITS);
        self.recent.get_mut(place as usize).is_some_and(|last| std::mem::replace(last, row) == row)
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        if self.buffer.len() < self.capacity {
            self.next_stop = self.capacity;
            if self.arity <= 2 {
                self.recent = vec![u64::MAX; 1 << RECENT_BITS];
            }
            return Ok(());
        }
        let Some(least) = self.least else { return self.end_run() };
        sort_rows(&mut self.buffer, self.arity);
        if let Some(&last) = self.buffer.get((least.rows - 1) * self.arity) {
            least.bound.fetch_min(last, Relaxed);
            self.buffer.truncate(least.rows * self.arity);
        }
        Ok(())
    }

    fn end_run(&mut self) -> Result<()> {
        sort_rows(&mut self.buffer, self.arity);
        for table in self.relation.tables(0, Age::All) {
            table.remove_from(&mut self.buffer)?;
        }
        if !self.buffer.is_empty() {
            self.runs.push(Table::of_sorted(&self.buffer, self.arity, self.space)?);
            self.buffer.clear();
        }
        compact(&mut self.runs, MAX_RUNS, self.space)
    }

    /// The new rows. One may be in several of the tables.
    pub fn finish(mut self) -> Result<Vec<Table>> {
        self.end_run().map(|()| self.runs)
    }
}
