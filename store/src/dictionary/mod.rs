//! Dictionaries: terms in the order of their text, compressed, that are read in place.
//!
//! The terms are cut into blocks of 16. The first of a block is stored whole. Each other one is
//! stored as the lengths of the start and of the end that it shares with the term before it, and
//! the bytes between those. The end counts for datatypes, language tags and mail addresses.
//!
//! Long texts share little with their neighbours. The part of a term that it shares with neither
//! may be cut out as a *gap*, and compressed with a symbol table. What is left is its *outline*.
//! Only outlines depend on each other, so reading a term decodes no gap but its own.
//!
//! ```text
//! text       the blocks
//! offsets    where each block starts in the text; then the text's length
//! checksums  one for each group of 16 blocks, over its text and its offsets; then one for each table
//! tables     the symbol tables, which take the rest of the room
//! footer     the number of terms, and the text's length
//! ```
//!
//! A block without gaps is an entry for each term: the lengths of its shared start, shared end and
//! middle, then the middle. So it starts with 0. A block with gaps is:
//!
//! ```text
//! table      the number of its symbol table, from 1, and the length of its codes
//! outlines   for each term such an entry, and the length of its gap's codes; unless that is 0, also
//!            the gap's place in the middle
//! codes      those of each gap, up to the end of the block
//! ```
//!
//! A dictionary of the store's version 1 is one with no gaps and no tables.

mod compress;
mod interner;
mod read;
mod stretch;
mod symbols;
mod terms;
mod write;

use std::ops::Range;

use self::symbols::{Symbols, TABLE_BYTES};
pub use self::{
    interner::Interner,
    terms::{Decoder, Terms},
};
pub(crate) use self::{read::Position, stretch::Push, write::DictionaryWriter};
use crate::{
    bytes::Bytes,
    checksum::{self, CHECKSUM_BYTES, Label, MISMATCH, Verified},
    error::Result,
};

const BLOCK_TERMS: usize = 16;
const GROUP_BLOCKS: usize = 16;
const OFFSET_BYTES: usize = 8;

/// Distinct terms, numbered from 0 in the order of their bytes. Clones share the bytes.
#[derive(Clone)]
pub(crate) struct Dictionary {
    bytes: Bytes,
    terms: usize,
    text_length: usize,
    /// Where the symbol tables are.
    tables: Range<usize>,
    /// A dictionary that this process wrote for itself has no checksums.
    verified: Option<Verified>,
}

impl Dictionary {
    /// Reads what a [`DictionaryWriter`] with the same label wrote.
    pub fn open(bytes: Bytes, label: Option<Label>) -> Result<Self> {
        let (numbers, length) = checksum::read_footer(&bytes, label.unwrap_or(0))?;
        let [terms, text_length] = numbers.map(|number| number as usize);
        let blocks = terms.div_ceil(BLOCK_TERMS);
        let groups = blocks.div_ceil(GROUP_BLOCKS);
        let checksum_bytes = if label.is_some() { CHECKSUM_BYTES } else { 0 };
        let rest =
            length.checked_sub(text_length + (blocks + 1) * OFFSET_BYTES + groups * checksum_bytes);
        let each_table = TABLE_BYTES + checksum_bytes;
        let Some(count) =
            rest.filter(|rest| rest.is_multiple_of(each_table)).map(|it| it / each_table)
        else {
            return Err(bytes.damaged("it has the wrong length"));
        };
        let verified = label.map(|label| Verified::none_of(groups + count, label));
        let tables = length - count * TABLE_BYTES..length;
        Ok(Self { bytes, terms, text_length, tables, verified })
    }

    pub fn len(&self) -> usize {
        self.terms
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    /// Checks every byte.
    pub fn verify(&self) -> Result<()> {
        let blocks = self.terms.div_ceil(BLOCK_TERMS);
        (0..blocks).try_for_each(|block| self.block_start(block).map(drop))?;
        (0..self.tables.len() / TABLE_BYTES).try_for_each(|table| self.symbols(table).map(drop))?;
        match self.offset(blocks) == self.text_length {
            true => Ok(()),
            false => Err(self.bytes.damaged(MISMATCH)),
        }
    }

    /// A symbol table, once its bytes are known to be whole.
    #[inline]
    fn symbols(&self, number: usize) -> Result<Symbols<'_>> {
        let table = &self.bytes[self.tables.clone()].as_chunks().0[number];
        let group = self.terms.div_ceil(BLOCK_TERMS * GROUP_BLOCKS) + number;
        match &self.verified {
            Some(it)
                if !it.contains(group) && !it.verify(group, [table, &[]], self.checksums()) =>
            {
                Err(self.bytes.damaged(MISMATCH))
            }
            _ => Ok(Symbols::new(table)),
        }
    }

    fn checksums(&self) -> &[u8] {
        let offsets = self.terms.div_ceil(BLOCK_TERMS) + 1;
        &self.bytes[self.text_length + offsets * OFFSET_BYTES..self.tables.start]
    }

    #[inline]
    fn offset(&self, block: usize) -> usize {
        u64::from_le_bytes(self.bytes[self.text_length..].as_chunks().0[block]) as usize
    }

    /// Where a block is, once its bytes are known to be whole.
    #[inline]
    fn block_start(&self, block: usize) -> Result<usize> {
        let group = block / GROUP_BLOCKS;
        if let Some(verified) = self.verified.as_ref().filter(|it| !it.contains(group)) {
            self.verify_group(group, verified)?;
        }
        Ok(self.offset(block))
    }

    #[cold]
    fn verify_group(&self, group: usize, verified: &Verified) -> Result<()> {
        let blocks = self.terms.div_ceil(BLOCK_TERMS);
        let (first, end) = (group * GROUP_BLOCKS, blocks.min((group + 1) * GROUP_BLOCKS));
        let (offsets, checksums) = (&self.bytes[self.text_length..], self.checksums());
        let offsets = &offsets[first * OFFSET_BYTES..end * OFFSET_BYTES];
        let text = self.bytes.get(self.offset(first)..self.offset(end));
        match text.is_some_and(|text| verified.verify(group, [text, offsets], checksums)) {
            true => Ok(()),
            false => Err(self.bytes.damaged(MISMATCH)),
        }
    }
}

/// The lengths of the start and of the end that two texts share. These do not overlap in either.
#[derive(Clone, Copy, Default)]
struct Shared {
    start: usize,
    end: usize,
}

impl Shared {
    #[inline]
    fn by(a: &[u8], b: &[u8]) -> Self {
        let start = shared_start(a, b);
        let from_the_end = a[start..].iter().rev().zip(b[start..].iter().rev());
        Self { start, end: from_the_end.take_while(|(a, b)| a == b).count() }
    }
}

/// The length of the start that two texts share.
#[inline]
fn shared_start(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}
