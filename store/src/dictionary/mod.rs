//! Dictionaries: terms in the order of their text, compressed, that are read in place.
//!
//! The terms are cut into blocks of 16. The first of a block is stored whole. Each other one is
//! stored as the lengths of the start and of the end that it shares with the term before it, and
//! the bytes between those. The end counts for datatypes, language tags and mail addresses.
//!
//! ```text
//! text       each term: the lengths of its shared start, shared end and middle, then the middle
//! offsets    where each block starts in the text; then the text's length
//! checksums  one for each group of 16 blocks, over its text and its offsets
//! footer     the number of terms, and the text's length
//! ```

mod interner;
mod terms;
mod write;

pub(crate) use self::write::DictionaryWriter;
pub use self::{
    interner::Interner,
    terms::{Decoder, Terms},
};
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
    /// A dictionary that this process wrote for itself has no checksums.
    verified: Option<Verified>,
}

/// A place in a dictionary, with the text of the term before it.
#[derive(Default)]
pub(crate) struct Position {
    /// The number of the term that comes next.
    next: usize,
    /// Where that term's bytes are, unless it starts a block.
    offset: usize,
    pub text: Vec<u8>,
}

impl Dictionary {
    /// Reads what a [`DictionaryWriter`] with the same label wrote.
    pub fn open(bytes: Bytes, label: Option<Label>) -> Result<Self> {
        let (numbers, length) = checksum::read_footer(&bytes, label.unwrap_or(0))?;
        let [terms, text_length] = numbers.map(|number| number as usize);
        let blocks = terms.div_ceil(BLOCK_TERMS);
        let groups = if label.is_some() { blocks.div_ceil(GROUP_BLOCKS) } else { 0 };
        if length != text_length + (blocks + 1) * OFFSET_BYTES + groups * CHECKSUM_BYTES {
            return Err(bytes.damaged("it has the wrong length"));
        }
        let verified = label.map(|label| Verified::none_of(groups, label));
        Ok(Self { bytes, terms, text_length, verified })
    }

    pub fn len(&self) -> usize {
        self.terms
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len()
    }

    /// Leaves the text of term number `term` in `position`. A later term of the same block as the
    /// one before is the quickest.
    #[inline]
    pub fn read(&self, term: usize, position: &mut Position) -> Result<()> {
        let block = term / BLOCK_TERMS;
        if !(block * BLOCK_TERMS + 1..=term + 1).contains(&position.next) {
            (position.next, position.offset) = (block * BLOCK_TERMS, self.block_start(block)?);
        }
        let bytes: &[u8] = &self.bytes;
        while position.next <= term {
            let [start, end, middle] = read_lengths(bytes, &mut position.offset);
            let text = &mut position.text;
            let (old_length, length) = (text.len(), start + middle + end);
            if length != old_length {
                text.resize(length.max(old_length), 0);
                text.copy_within(old_length - end..old_length, start + middle);
                text.truncate(length);
            }
            text[start..start + middle].copy_from_slice(&bytes[position.offset..][..middle]);
            position.offset += middle;
            position.next += 1;
        }
        Ok(())
    }

    /// The number of a term, or else the number of terms before it. `position` is where the last
    /// search ended, which makes searches in ascending order quick.
    pub fn find(&self, text: &[u8], position: &mut Position) -> Result<Result<usize, usize>> {
        let blocks = self.terms.div_ceil(BLOCK_TERMS);
        let is_reached = |block: usize| -> Result<bool> {
            Ok(block < blocks && self.first_term(block)? <= text)
        };
        let last = position.next.saturating_sub(1) / BLOCK_TERMS;
        let (mut block, mut span) = (0, blocks.next_power_of_two());
        if position.next > 0 && is_reached(last)? {
            (block, span) = (last, 1);
            while is_reached(block + span)? {
                block += span;
                span *= 2;
            }
        }
        while span > 1 {
            span /= 2;
            block += if is_reached(block + span)? { span } else { 0 };
        }
        let mut terms = block * BLOCK_TERMS..self.terms.min((block + 1) * BLOCK_TERMS);
        if position.next > 0 && block == last && *position.text <= *text {
            terms.start = position.next - 1;
        }
        for term in terms.clone() {
            self.read(term, position)?;
            if *position.text >= *text {
                return Ok(if position.text == text { Ok(term) } else { Err(term) });
            }
        }
        Ok(Err(terms.end))
    }

    /// Checks every byte.
    pub fn verify(&self) -> Result<()> {
        let blocks = self.terms.div_ceil(BLOCK_TERMS);
        (0..blocks).try_for_each(|block| self.block_start(block).map(drop))?;
        match self.offset(blocks) == self.text_length {
            true => Ok(()),
            false => Err(self.bytes.damaged(MISMATCH)),
        }
    }

    fn first_term(&self, block: usize) -> Result<&[u8]> {
        let mut offset = self.block_start(block)?;
        let [_, _, length] = read_lengths(&self.bytes, &mut offset);
        Ok(&self.bytes[offset..][..length])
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
        let (offsets, checksums) =
            self.bytes[self.text_length..].split_at((blocks + 1) * OFFSET_BYTES);
        let offsets = &offsets[first * OFFSET_BYTES..end * OFFSET_BYTES];
        let text = self.bytes.get(self.offset(first)..self.offset(end));
        match text.is_some_and(|text| verified.verify(group, [text, offsets], checksums)) {
            true => Ok(()),
            false => Err(self.bytes.damaged(MISMATCH)),
        }
    }
}

/// Reads three numbers, each in groups of seven bits with the high bit set where more follow.
#[inline]
fn read_lengths(bytes: &[u8], offset: &mut usize) -> [usize; 3] {
    std::array::from_fn(|_| {
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = bytes[*offset];
            *offset += 1;
            number |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return number;
            }
            shift += 7;
        }
    })
}

/// The length of the start that two texts share.
#[inline]
fn shared_start(a: &[u8], b: &[u8]) -> usize {
    let words = a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0);
    let whole = 8 * words.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}
