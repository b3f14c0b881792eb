//! One block of a table: its headers, and its columns as packed bits.

use std::ops::RangeInclusive;

use bitpacking::{BitPacker, BitPacker1x};

use crate::Id;

pub(super) const BLOCK_ROWS: usize = 64;
pub(super) const WORD_BYTES: usize = 8;
pub(super) const HEADER_BYTES: usize = 8;

const _: () = assert!(cfg!(target_endian = "little"), "`bitpacking` uses the machine's byte order");

/// Where one column of one block is.
pub(super) struct Header {
    pub least: Id,
    pub words_before: usize,
}

impl Header {
    #[inline]
    pub fn read(bytes: [u8; HEADER_BYTES]) -> Self {
        let both = u64::from_le_bytes(bytes);
        Self { least: both as Id, words_before: (both >> 32) as usize }
    }

    pub fn bytes(&self) -> [u8; HEADER_BYTES] {
        (u64::from(self.least) | (self.words_before as u64) << 32).to_le_bytes()
    }
}

/// A table's bytes, ready to be read.
#[derive(Clone, Copy)]
pub(super) struct Blocks<'t> {
    pub bytes: &'t [u8],
    pub headers: &'t [[u8; HEADER_BYTES]],
    pub arity: usize,
    /// If some blocks are hidden, the place of each of the others.
    pub shown: Option<&'t [u32]>,
}

impl<'t> Blocks<'t> {
    /// The place of a block among those that are stored.
    #[inline(always)]
    pub fn place(self, block: usize) -> usize {
        self.shown.map_or(block, |places| places[block] as usize)
    }

    #[inline(always)]
    pub fn column(self, block: usize, column: usize) -> Packed<'t> {
        let at = self.place(block) * self.arity + column;
        let next = Header::read(self.headers[at + 1]);
        let Header { least, words_before } = Header::read(self.headers[at]);
        let width = next.words_before - words_before;
        Packed { bytes: self.bytes, start: words_before * WORD_BYTES, least, width }
    }

    /// The first value of a block's first column.
    #[inline]
    pub fn first(self, block: usize) -> Id {
        Header::read(self.headers[self.place(block) * self.arity]).least
    }
}

/// One column of one block.
#[derive(Clone, Copy)]
pub(super) struct Packed<'t> {
    bytes: &'t [u8],
    start: usize,
    least: Id,
    width: usize,
}

impl Packed<'_> {
    /// Reads a whole word, which may reach into what follows. The footer keeps that in bounds.
    #[inline(always)]
    pub fn get(self, row: usize) -> Id {
        let bit = row * self.width;
        let at = self.start + bit / 8;
        let word: [u8; 8] = self.bytes[at..at + 8].try_into().expect("it has eight bytes");
        self.least + (u64::from_le_bytes(word) >> (bit % 8) & ((1 << self.width) - 1)) as Id
    }

    /// From its least value to the greatest that its bits could stand for.
    pub fn possible_values(self) -> RangeInclusive<Id> {
        self.least..=self.least.saturating_add(((1u64 << self.width) - 1) as Id)
    }

    /// All the values, which is several times as quick as getting each.
    #[inline]
    pub fn unpack(self, values: &mut [Id; BLOCK_ROWS]) {
        let mut bytes = &self.bytes[self.start..];
        for half in values.chunks_exact_mut(BitPacker1x::BLOCK_LEN) {
            bytes = &bytes[BitPacker1x::new().decompress(bytes, half, self.width as u8)..];
        }
        values.iter_mut().for_each(|value| *value = value.wrapping_add(self.least));
    }

    /// How many of the values, which are sorted, are less than `key`.
    #[inline]
    pub fn count_below(self, key: Id) -> usize {
        let mut count = 0;
        for step in [32, 16, 8, 4, 2, 1] {
            let below = self.get(count + step - 1) < key;
            count = std::hint::select_unpredictable(below, count + step, count);
        }
        count + usize::from(self.get(count) < key)
    }
}

/// Appends the words of one column to `out`. Gives the least value, and the number of words.
pub(super) fn pack(values: &mut [Id; BLOCK_ROWS], out: &mut Vec<u8>) -> (Id, usize) {
    let least = values.iter().copied().fold(Id::MAX, Id::min);
    values.iter_mut().for_each(|value| *value = value.wrapping_sub(least));
    let width = Id::BITS - values.iter().fold(0, |bits, value| bits | value).leading_zeros();
    let mut end = out.len();
    out.resize(end + width as usize * WORD_BYTES, 0);
    for half in values.chunks_exact(BitPacker1x::BLOCK_LEN) {
        end += BitPacker1x::new().compress(half, &mut out[end..], width as u8);
    }
    (least, width as usize)
}
