//! Numbers terms as they come, and then sorts them into a dictionary.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::{HashTable, hash_table::Entry};

use super::{Dictionary, DictionaryWriter, Terms, shared_start};
use crate::{
    Id,
    bytes::{Output, Space},
    error::Result,
};

/// Numbers distinct terms from 0, in the order in which they first come.
#[derive(Default)]
pub struct Interner {
    /// All the terms, one after the other, and where each ends.
    text: Vec<u8>,
    ends: Vec<usize>,
    slots: HashTable<Slot>,
    hasher: RandomState,
}

/// Keeps a part of the term's hash, so that the table grows without reading the terms.
struct Slot {
    hash: u32,
    number: Id,
}

/// The table takes its place from the low bits of a hash and its tag from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// A term while it is sorted, with eight of its bytes as a number.
#[derive(Clone, Copy)]
struct Keyed {
    key: u64,
    number: Id,
}

impl Interner {
    /// The term's number.
    #[inline]
    pub fn intern(&mut self, term: &[u8]) -> Id {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(term);
        let hash = hasher.finish() as u32;
        let (text, ends) = (&self.text, &self.ends);
        let is_it = |slot: &Slot| slot.hash == hash && text_of(text, ends, slot.number) == term;
        match self.slots.entry(spread(hash), is_it, |slot| spread(slot.hash)) {
            Entry::Occupied(slot) => slot.get().number,
            Entry::Vacant(slot) => {
                let number = self.ends.len() as Id;
                slot.insert(Slot { hash, number });
                self.text.extend_from_slice(term);
                self.ends.push(self.text.len());
                number
            }
        }
    }

    /// The term with this number.
    #[inline]
    pub fn text(&self, number: Id) -> &[u8] {
        text_of(&self.text, &self.ends, number)
    }

    /// The memory that it takes at most, which is while it is sorted.
    pub fn bytes(&self) -> usize {
        // The hash table may be less than half full.
        const EACH_TERM: usize =
            size_of::<usize>() + 3 * size_of::<Slot>() + size_of::<Keyed>() + size_of::<Id>();
        self.text.len() + self.ends.len() * EACH_TERM
    }

    /// Forgets the terms, and keeps the memory.
    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
        self.slots.clear();
    }

    /// The terms in the order of their text, and for each number its id among those.
    pub fn into_terms(self, space: &Space) -> Result<(Terms, Vec<Id>)> {
        let mut output = Output::new(space)?;
        let ids = self.write(&mut output)?;
        let mut terms = Terms::default();
        terms.push(Dictionary::open(output.finish()?, None)?);
        Ok((terms, ids))
    }

    /// Writes the terms as a dictionary, and gives each number's place in it.
    pub(crate) fn write(&self, output: &mut Output) -> Result<Vec<Id>> {
        let mut places = vec![0; self.ends.len()];
        let mut writer = DictionaryWriter::new(output, None);
        for (place, term) in (0..).zip(self.sorted()) {
            places[term.number as usize] = place;
            writer.push(self.text(term.number))?;
        }
        writer.finish().map(|_| places)
    }

    /// IRIs share long starts, which a comparison would read again and again. So the terms are
    /// sorted by eight bytes at a time, and those that tie go on to the next eight that differ.
    fn sorted(&self) -> Vec<Keyed> {
        let numbers = 0..self.ends.len() as Id;
        let mut terms: Vec<_> = numbers.map(|number| Keyed { key: 0, number }).collect();
        let mut ties = vec![(0..terms.len(), 0)];
        while let Some((range, depth)) = ties.pop() {
            let rest = |term: &Keyed| self.text(term.number).get(depth..).unwrap_or_default();
            let tied = &mut terms[range.clone()];
            let Some(first) = tied.first().map(rest) else { continue };
            let shared = tied[1..]
                .iter()
                .fold(first.len(), |shared, term| shared_start(&first[..shared], rest(term)));
            tied.iter_mut().for_each(|term| term.key = leading_bytes(&rest(term)[shared..]));
            tied.sort_unstable_by_key(|term| term.key);
            let mut start = range.start;
            for same in tied.chunk_by_mut(|a, b| a.key == b.key) {
                let ends_here = same[0].key as u8 == 0;
                if same.len() > 1 && ends_here {
                    // The key cannot tell a zero byte from the end of a term.
                    same.sort_unstable_by_key(|term| self.text(term.number));
                } else if same.len() > 1 {
                    ties.push((start..start + same.len(), depth + shared + 8));
                }
                start += same.len();
            }
        }
        terms
    }
}

#[inline]
fn text_of<'t>(text: &'t [u8], ends: &[usize], number: Id) -> &'t [u8] {
    let start = number.checked_sub(1).map_or(0, |before| ends[before as usize]);
    &text[start..ends[number as usize]]
}

/// The first eight bytes as a number that sorts as they do, with zeros after the end.
#[inline]
fn leading_bytes(text: &[u8]) -> u64 {
    match text.first_chunk() {
        Some(&bytes) => u64::from_be_bytes(bytes),
        None => text.iter().zip((0..8).rev()).map(|(&byte, at)| u64::from(byte) << (8 * at)).sum(),
    }
}
