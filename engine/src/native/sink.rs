//! Gathers the rows that one thread derives for one relation, and keeps those that are new.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use owlplan_store::{Account, Id, Result, Space, Table, compact, sort_rows};

use super::{
    relation::{Age, Relation},
    steps::{Compiled, Register},
};

/// The number of recent rows that are remembered, as a power of two.
const RECENT_BITS: u32 = 15;
/// Recent rows are remembered once the buffer has this many ids. Small results do without.
const REMEMBER_FROM: usize = 2048;
/// Clearing and reading this many words of a bit set takes less time than sorting one id.
const WORDS_FOR_AN_ID: usize = 4;
const MAX_RUNS: usize = 16;

/// For an output of which only the least rows are wanted.
pub(super) struct Least {
    pub rows: usize,
    /// No row with a greater first column is among them.
    pub bound: AtomicU32,
}

/// What the sinks of one evaluation may use.
pub(super) struct Buffers {
    pub space: Space,
    pub account: Account,
    /// The size of each one's buffer.
    pub buffer_ids: usize,
    /// All ids are below this.
    pub ids: Id,
}

pub(super) struct Sink<'a> {
    relation: &'a Relation,
    arity: usize,
    buffer: Vec<Id>,
    /// The length of the buffer at which [`Self::make_room`] is next called, and the one at which it is full.
    next_stop: usize,
    capacity: usize,
    /// Rows of one or two columns that came lately, each at a place that its hash gives. A join
    /// often derives a row many times in close succession, and this spares sorting those.
    recent: Vec<u64>,
    /// For a relation of one column, a bit for each id, once that is quicker than sorting.
    members: Vec<u64>,
    least: Option<&'a Least>,
    runs: Vec<Table>,
    buffers: &'a Buffers,
}

impl<'a> Sink<'a> {
    pub fn new(
        relation: &'a Relation,
        arity: usize,
        least: Option<&'a Least>,
        buffers: &'a Buffers,
    ) -> Self {
        let capacity = least.map_or(buffers.buffer_ids, |least| 2 * least.rows * arity);
        Self {
            relation,
            arity,
            buffer: Vec::new(),
            next_stop: capacity.min(REMEMBER_FROM),
            capacity,
            recent: Vec::new(),
            members: Vec::new(),
            least,
            runs: Vec::new(),
            buffers,
        }
    }

    /// Takes the row that the head of `rule` picks from the registers.
    #[inline(always)]
    pub fn push(&mut self, rule: &Compiled, registers: &[Id]) -> Result<()> {
        match rule.head[..] {
            [only] if let Some(word) = self.members.get_mut(registers[only] as usize / 64) => {
                *word |= 1 << (registers[only] % 64);
                return Ok(());
            }
            [only] if rule.may_repeat && self.came_lately(0, registers[only]) => return Ok(()),
            [only] => self.buffer.push(registers[only]),
            [first, second]
                if rule.may_repeat && self.came_lately(registers[first], registers[second]) =>
            {
                return Ok(());
            }
            [first, second] => {
                self.buffer.push(registers[first]);
                self.buffer.push(registers[second]);
            }
            _ => self.buffer.extend(rule.head.iter().map(|&register| registers[register])),
        }
        if self.buffer.len() < self.next_stop { Ok(()) } else { self.make_room() }
    }

    /// Takes a row of more than two columns.
    pub fn push_wide(&mut self, row: impl IntoIterator<Item = Id>) -> Result<()> {
        self.buffer.extend(row);
        if self.buffer.len() < self.next_stop { Ok(()) } else { self.make_room() }
    }

    /// Takes a row for each value of one register, and gives their number.
    #[inline(always)]
    pub fn push_each(
        &mut self,
        rule: &Compiled,
        registers: &mut [Id],
        register: Register,
        values: impl Iterator<Item = Id>,
    ) -> Result<usize> {
        let mut count = 0usize;
        let values = values.inspect(|_| count = count.wrapping_add(1));
        match rule.head[..] {
            [only] if only == register && !self.members.is_empty() => {
                let members = &mut self.members[..];
                values.for_each(|id| members[id as usize / 64] |= 1 << (id % 64));
            }
            [first, second] if !rule.may_repeat => {
                let row = [first, second].map(|at| (at != register).then(|| registers[at]));
                for id in values {
                    self.buffer.push(row[0].unwrap_or(id));
                    self.buffer.push(row[1].unwrap_or(id));
                }
                if self.buffer.len() >= self.next_stop {
                    self.make_room()?;
                }
            }
            _ => {
                for id in values {
                    registers[register] = id;
                    self.push(rule, registers)?;
                }
            }
        }
        Ok(count)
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
        let words = self.buffers.ids.div_ceil(64) as usize;
        if self.arity == 1 && self.least.is_none() && words <= WORDS_FOR_AN_ID * self.buffer.len() {
            self.members = vec![0; words];
            self.buffer.drain(..).for_each(|id| self.members[id as usize / 64] |= 1 << (id % 64));
            return Ok(());
        }
        if self.buffer.len() < self.capacity {
            self.next_stop = self.capacity.min(2 * self.buffer.len());
            if self.arity <= 2 && self.recent.is_empty() {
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
            self.runs.push(Table::of_sorted(&self.buffer, self.arity, &self.buffers.space)?);
            self.buffer.clear();
        }
        let rows =
            self.relation.rows(Age::All) + self.runs.iter().map(|it| it.len() as u64).sum::<u64>();
        self.buffers.account.check_spilled(rows * (self.arity * size_of::<Id>()) as u64)?;
        compact(&mut self.runs, MAX_RUNS, &self.buffers.space)
    }

    /// The rows, with any repeats, where no table is wanted.
    pub fn into_rows(mut self) -> Result<Vec<Id>> {
        let mut rows = std::mem::take(&mut self.buffer);
        for table in self.finish()? {
            table.scan(|more| -> Result<()> {
                rows.extend_from_slice(more);
                Ok(())
            })?;
        }
        Ok(rows)
    }

    /// The new rows. One may be in several of the tables.
    pub fn finish(mut self) -> Result<Vec<Table>> {
        for (number, mut word) in (0..).zip(std::mem::take(&mut self.members)) {
            while word != 0 {
                self.buffer.push(number * 64 + word.trailing_zeros());
                word &= word - 1;
            }
            if self.buffer.len() >= self.capacity {
                self.end_run()?;
            }
        }
        self.end_run().map(|()| self.runs)
    }
}
