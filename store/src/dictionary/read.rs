//! Reads a dictionary's terms by their number, and finds them by their text.

use std::{cmp::Ordering, ops::Range};

use super::{BLOCK_TERMS, Dictionary};
use crate::error::Result;

/// A place in a dictionary, with the term before it.
#[derive(Default)]
pub(crate) struct Position {
    /// The number of the term that comes next.
    next: usize,
    /// Where that term's entry is, unless it starts a block.
    offset: usize,
    /// The term before it, without its gap.
    outline: Vec<u8>,
    /// The symbol table of its block, if that has gaps.
    table: Option<usize>,
    gap: Gap,
    /// The term with its gap filled, and its length. That is 0 until the gap has been decoded.
    filled: Vec<u8>,
    filled_length: usize,
}

/// The compressed part of a term. If it has no codes, the outline is the whole term.
#[derive(Default)]
struct Gap {
    /// Its place in the outline.
    at: usize,
    /// Where the codes are in the dictionary. Those of the block's next term follow them.
    codes: Range<usize>,
}

/// What the start of a block tells.
struct Head {
    /// The number of its symbol table, if it has gaps.
    table: Option<usize>,
    /// Where its first entry is, and where its first codes are if it has any.
    entries: usize,
    codes: usize,
}

impl Position {
    /// The term that was read last.
    #[inline]
    pub fn text(&self) -> &[u8] {
        if self.filled_length == 0 { &self.outline } else { &self.filled[..self.filled_length] }
    }

    /// The memory that it holds.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.outline.capacity() + self.filled.capacity()
    }

    /// Goes on to the next outline, and gives the length of the start that the two share.
    #[inline(always)]
    fn step(&mut self, bytes: &[u8]) -> usize {
        let [start, end, middle] = read_numbers(bytes, &mut self.offset);
        let text = &mut self.outline;
        let (old_length, length) = (text.len(), start + middle + end);
        if length != old_length {
            text.resize(length.max(old_length), 0);
            text.copy_within(old_length - end..old_length, start + middle);
            text.truncate(length);
        }
        text[start..start + middle].copy_from_slice(&bytes[self.offset..][..middle]);
        self.offset += middle;
        self.next += 1;
        start
    }
}

impl Gap {
    /// Reads the gap of a term that shares `start` bytes with the one whose gap this is.
    #[inline(always)]
    fn step(&mut self, bytes: &[u8], offset: &mut usize, start: usize) {
        let [length] = read_numbers(bytes, offset);
        self.codes = self.codes.end..self.codes.end + length;
        if length > 0 {
            self.at = start + read_numbers::<1>(bytes, offset)[0];
        }
    }
}

impl Dictionary {
    /// Leaves the text of term number `term` in `position`. A later term of the same block as the
    /// one before is the quickest.
    #[inline]
    pub fn read(&self, term: usize, position: &mut Position) -> Result<()> {
        self.read_outline(term, position)?;
        match position.table {
            Some(table) if !position.gap.codes.is_empty() && position.filled_length == 0 => {
                self.fill_gap(table, position)
            }
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn read_outline(&self, term: usize, position: &mut Position) -> Result<()> {
        let (block, bytes) = (term / BLOCK_TERMS, &*self.bytes);
        if !(block * BLOCK_TERMS + 1..=term + 1).contains(&position.next) {
            Head {
                table: position.table,
                entries: position.offset,
                codes: position.gap.codes.end,
            } = self.head(block)?;
            (position.next, position.filled_length) = (block * BLOCK_TERMS, 0);
        }
        if position.table.is_none() {
            while position.next <= term {
                position.step(bytes);
            }
        }
        while position.next <= term {
            let start = position.step(bytes);
            position.gap.step(bytes, &mut position.offset, start);
            position.filled_length = 0;
        }
        Ok(())
    }

    fn fill_gap(&self, table: usize, position: &mut Position) -> Result<()> {
        let Position { outline, gap, filled, .. } = position;
        let (before, after) = outline.split_at(gap.at);
        put(filled, 0, before);
        let end = self.symbols(table)?.decode(&self.bytes[gap.codes.clone()], filled, gap.at);
        put(filled, end, after);
        position.filled_length = end + after.len();
        Ok(())
    }

    /// The number of a term, or else the number of terms before it. `position` is where the last
    /// search ended, which makes searches in ascending order quick.
    pub fn find(&self, text: &[u8], position: &mut Position) -> Result<Result<usize, usize>> {
        let blocks = self.terms.div_ceil(BLOCK_TERMS);
        let is_reached = |block: usize| -> Result<bool> {
            Ok(block < blocks && self.compare_first(block, text)?.is_le())
        };
        let compare = |it: &Position| self.compare(&it.outline, it.table, &it.gap, text);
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
        if position.next > 0 && block == last && compare(position)?.is_le() {
            terms.start = position.next - 1;
        }
        for term in terms.clone() {
            self.read_outline(term, position)?;
            match compare(position)? {
                Ordering::Less => {}
                Ordering::Equal => return Ok(Ok(term)),
                Ordering::Greater => return Ok(Err(term)),
            }
        }
        Ok(Err(terms.end))
    }

    /// How the first term of a block compares with `text`.
    #[inline]
    fn compare_first(&self, block: usize, text: &[u8]) -> Result<Ordering> {
        let (bytes, Head { table, entries: mut offset, codes }) = (&*self.bytes, self.head(block)?);
        let [_, _, length] = read_numbers(bytes, &mut offset);
        let (outline, mut gap) = (&bytes[offset..][..length], Gap { at: 0, codes: codes..codes });
        if table.is_some() {
            gap.step(bytes, &mut (offset + length), 0);
        }
        self.compare(outline, table, &gap, text)
    }

    /// How a term compares with `text`. Its gap is decoded only up to the first difference.
    #[inline]
    fn compare(
        &self,
        outline: &[u8],
        table: Option<usize>,
        gap: &Gap,
        text: &[u8],
    ) -> Result<Ordering> {
        let Some(table) = table.filter(|_| !gap.codes.is_empty()) else {
            return Ok(outline.cmp(text));
        };
        let (before, after) = outline.split_at(gap.at);
        let Some(rest) = text.strip_prefix(before) else { return Ok(before.cmp(text)) };
        let pieces = self.symbols(table)?.pieces(&self.bytes[gap.codes.clone()]);
        Ok(pieces.flatten().chain(after).cmp(rest))
    }

    #[inline(always)]
    fn head(&self, block: usize) -> Result<Head> {
        let mut entries = self.block_start(block)?;
        if self.bytes[entries] == 0 {
            return Ok(Head { table: None, entries, codes: 0 });
        }
        let [table, length] = read_numbers(&self.bytes, &mut entries);
        Ok(Head { table: Some(table - 1), entries, codes: self.offset(block + 1) - length })
    }
}

/// Writes `piece` to a place in `out`, which grows if it must.
#[inline]
fn put(out: &mut Vec<u8>, at: usize, piece: &[u8]) {
    if out.len() < at + piece.len() {
        out.resize(at + piece.len(), 0);
    }
    out[at..at + piece.len()].copy_from_slice(piece);
}

/// Reads some numbers, each in groups of seven bits with the high bit set where more follow.
#[inline(always)]
fn read_numbers<const N: usize>(bytes: &[u8], offset: &mut usize) -> [usize; N] {
    let mut numbers = [0; N];
    for number in &mut numbers {
        let mut byte = bytes[*offset];
        (*number, *offset) = (usize::from(byte & 0x7f), *offset + 1);
        let mut shift = 0;
        while byte >= 0x80 {
            (byte, shift) = (bytes[*offset], shift + 7);
            *number |= usize::from(byte & 0x7f) << shift;
            *offset += 1;
        }
    }
    numbers
}
