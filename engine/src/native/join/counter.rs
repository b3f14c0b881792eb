//! The arithmetic of a rule that counts, and what one thread keeps for it.

use std::sync::atomic::Ordering::Relaxed;

use owlplan_store::{Cursor, Id};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{
    Error,
    native::{environment::Environment, sink::Sink},
};

/// An entry takes about as much room as so many ids of a sink's buffer.
const IDS_FOR_AN_ENTRY: usize = 2;
/// Looking a key up takes as long as reading this many rows.
const ROWS_FOR_A_LOOKUP: usize = 8;

#[derive(Default)]
pub(super) struct Counter {
    /// By one id, which is the usual key, and by any others.
    narrow: FxHashMap<Id, u64>,
    wide: FxHashMap<SmallVec<[Id; 4]>, u64>,
}

impl Counter {
    fn is_full(&self, environment: &Environment) -> bool {
        (self.narrow.len() + 4 * self.wide.len()) * IDS_FOR_AN_ENTRY
            >= environment.buffers.buffer_ids
    }

    /// Adds to the count of a group.
    #[inline]
    pub fn tally(
        &mut self,
        key: &[Id],
        count: u64,
        sink: &mut Sink<'_>,
        environment: &Environment,
    ) -> Result<(), Box<Error>> {
        let sum = match *key {
            _ if count == 0 => return Ok(()),
            [only] => self.narrow.entry(only).or_default(),
            _ => self.wide.entry(SmallVec::from_slice(key)).or_default(),
        };
        *sum = add(*sum, count)?;
        if self.is_full(environment) { Ok(self.flush(sink, environment)?) } else { Ok(()) }
    }

    /// Makes rows of the groups' counts so far, and forgets those.
    pub fn flush(&mut self, sink: &mut Sink<'_>, environment: &Environment) -> Result<(), Error> {
        let serial = environment.serial.fetch_add(1, Relaxed);
        let narrow = self.narrow.drain().map(|(id, count)| (SmallVec::from_slice(&[id]), count));
        for (key, count) in narrow.chain(self.wide.drain()) {
            sink.push_wide(key.into_iter().chain([
                serial,
                (count >> Id::BITS) as Id,
                count as Id,
            ]))?;
        }
        Ok(())
    }

    #[inline]
    pub fn recall(&self, id: Id) -> Option<u64> {
        self.narrow.get(&id).copied()
    }

    pub fn remember(&mut self, id: Id, count: u64, environment: &Environment) {
        if self.is_full(environment) {
            self.narrow.clear();
        }
        self.narrow.insert(id, count);
    }
}

/// For each of some ascending ids, multiplies the numbers of rows that start with it in the tables of each arm.
/// Gives the sum of that.
pub(super) fn count_star<'c, 't: 'c>(
    centres: &[Id],
    arms: impl Iterator<Item = &'c mut [Cursor<'t>]>,
) -> Result<u64, Box<Error>> {
    let (mut products, mut degrees) = (vec![1; centres.len()], vec![0; centres.len()]);
    for arm in arms {
        arm.iter_mut()
            .try_for_each(|cursor| add_degrees(centres, cursor, &mut degrees))
            .map_err(Error::from)?;
        for (product, degree) in products.iter_mut().zip(&mut degrees) {
            *product = times(*product, std::mem::take(degree))?;
        }
    }
    products.into_iter().try_fold(0, add)
}

/// A table whose rows lie close together is merged with the ids, and any other is looked into.
fn add_degrees(
    ids: &[Id],
    cursor: &mut Cursor<'_>,
    degrees: &mut [u64],
) -> owlplan_store::Result<()> {
    let rows = cursor.seek(&ids[..1])?.start..cursor.seek(&ids[ids.len() - 1..])?.end;
    if rows.len() > ROWS_FOR_A_LOOKUP * ids.len() {
        for (id, degree) in ids.iter().zip(degrees) {
            *degree += cursor.seek(&[*id])?.len() as u64;
        }
        return Ok(());
    }
    cursor.prepare(rows.clone())?;
    let (firsts, mut at, mut last) = (Vec::from_iter(cursor.values(rows, 0)), 0, (None, 0));
    for (&id, degree) in ids.iter().zip(degrees) {
        if last.0 != Some(id) {
            at += firsts[at..].iter().take_while(|&&it| it < id).count();
            last = (Some(id), firsts[at..].iter().take_while(|&&it| it == id).count());
            at += last.1;
        }
        *degree += last.1 as u64;
    }
    Ok(())
}

#[inline]
pub(super) fn add(a: u64, b: u64) -> Result<u64, Box<Error>> {
    a.checked_add(b).ok_or_else(too_many)
}

#[inline]
pub(super) fn times(a: u64, b: u64) -> Result<u64, Box<Error>> {
    a.checked_mul(b).ok_or_else(too_many)
}

#[cold]
fn too_many() -> Box<Error> {
    Error::Engine("it counts more matches than 64 bits hold".into()).into()
}
