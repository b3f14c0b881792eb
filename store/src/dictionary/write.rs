//! Writes a dictionary, in the layout that the parent module describes.

use xxhash_rust::xxh3::xxh3_64;

use super::{BLOCK_TERMS, GROUP_BLOCKS, OFFSET_BYTES, Shared, symbols::TABLE_BYTES};
use crate::{
    bytes::Output,
    checksum::{self, GroupHasher, Label},
    error::Result,
};

/// Text waits in memory until there is this much.
const BUFFER_BYTES: usize = 32 << 10;

/// Takes distinct terms in ascending order.
pub(crate) struct DictionaryWriter<'o> {
    output: &'o mut Output,
    label: Option<Label>,
    /// The term that was last given to [`Self::push`].
    previous: Vec<u8>,
    /// The text that is not in the output yet, and the length of the text before it.
    buffer: Vec<u8>,
    written: usize,
    /// Has seen what was written of the current group, if there is a label.
    hasher: Option<GroupHasher>,
    offsets: Vec<u8>,
    checksums: Vec<u8>,
    tables: Vec<[u8; TABLE_BYTES]>,
    terms: usize,
}

impl<'o> DictionaryWriter<'o> {
    /// It writes checksums if there is a label.
    pub fn new(output: &'o mut Output, label: Option<Label>) -> Self {
        Self {
            output,
            label,
            previous: Vec::new(),
            buffer: Vec::new(),
            written: 0,
            hasher: None,
            offsets: Vec::new(),
            checksums: Vec::new(),
            tables: Vec::new(),
            terms: 0,
        }
    }

    /// Adds a term, with no gap.
    pub fn push(&mut self, text: &[u8]) -> Result<()> {
        if self.terms.is_multiple_of(BLOCK_TERMS) {
            self.previous.clear();
            self.begin_block()?;
        }
        let shared = Shared::by(&self.previous, text);
        text.clone_into(&mut self.previous);
        self.entry(shared, [&text[shared.start..text.len() - shared.end], &[]])
    }

    /// Adds a symbol table, and gives its number.
    pub(super) fn add_table(&mut self, table: [u8; TABLE_BYTES]) -> usize {
        self.tables.push(table);
        self.tables.len() - 1
    }

    pub(super) fn begin_block(&mut self) -> Result<()> {
        let block = self.terms / BLOCK_TERMS;
        if block.is_multiple_of(GROUP_BLOCKS) {
            self.end_group()?;
            self.hasher = self.label.map(|label| GroupHasher::new(label, block / GROUP_BLOCKS));
        }
        self.push_offset();
        Ok(())
    }

    /// Adds a term's outline, whose middle comes in two pieces.
    #[inline]
    pub(super) fn entry(&mut self, shared: Shared, middle: [&[u8]; 2]) -> Result<()> {
        for length in [shared.start, shared.end, middle[0].len() + middle[1].len()] {
            self.number(length);
        }
        self.terms += 1;
        middle.into_iter().try_for_each(|piece| self.text(piece))
    }

    #[inline]
    pub(super) fn number(&mut self, mut number: usize) {
        while number >= 0x80 {
            self.buffer.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.buffer.push(number as u8);
    }

    #[inline]
    pub(super) fn text(&mut self, bytes: &[u8]) -> Result<()> {
        if self.buffer.len() + bytes.len() > BUFFER_BYTES {
            return self.flush(bytes);
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    /// Writes the buffer, and then `more`.
    fn flush(&mut self, more: &[u8]) -> Result<()> {
        for bytes in [&self.buffer, more] {
            self.hasher.iter_mut().for_each(|hasher| hasher.add(bytes));
            self.output.write(bytes)?;
            self.written += bytes.len();
        }
        self.buffer.clear();
        Ok(())
    }

    fn push_offset(&mut self) {
        self.offsets.extend(((self.written + self.buffer.len()) as u64).to_le_bytes());
    }

    fn end_group(&mut self) -> Result<()> {
        self.flush(&[])?;
        if let Some(hasher) = self.hasher.take() {
            let group = (self.terms - 1) / BLOCK_TERMS / GROUP_BLOCKS;
            let offsets = &self.offsets[group * GROUP_BLOCKS * OFFSET_BYTES..];
            self.checksums.extend(hasher.finish(offsets));
        }
        Ok(())
    }

    /// Gives a hash of all its checksums, which tells it from any other dictionary.
    pub fn finish(mut self) -> Result<u64> {
        self.end_group()?;
        self.push_offset();
        if let Some(label) = self.label {
            let groups = self.terms.div_ceil(BLOCK_TERMS * GROUP_BLOCKS);
            for (group, table) in (groups..).zip(&self.tables) {
                self.checksums.extend(checksum::of_group(label, group, [table, &[]]));
            }
        }
        let numbers = [self.terms as u64, self.written as u64];
        let footer = checksum::footer(self.label.unwrap_or(0), numbers);
        for part in [&self.offsets, &self.checksums, self.tables.as_flattened(), &footer] {
            self.output.write(part)?;
        }
        Ok(xxh3_64(&self.checksums))
    }
}
