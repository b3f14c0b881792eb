//! Writes a dictionary, in the layout that the parent module describes.

use xxhash_rust::xxh3::xxh3_64;

use super::{BLOCK_TERMS, GROUP_BLOCKS, OFFSET_BYTES, shared_start};
use crate::{
    bytes::Output,
    checksum::{self, Label},
    error::Result,
};

const GROUP_TERMS: usize = GROUP_BLOCKS * BLOCK_TERMS;

/// Takes distinct terms in ascending order.
pub(crate) struct DictionaryWriter<'o> {
    output: &'o mut Output,
    label: Option<Label>,
    previous: Vec<u8>,
    /// The text of the group that is not full yet, and the length of the text before it.
    group: Vec<u8>,
    written: usize,
    offsets: Vec<u8>,
    checksums: Vec<u8>,
    terms: usize,
}

impl<'o> DictionaryWriter<'o> {
    /// It writes checksums if there is a label.
    pub fn new(output: &'o mut Output, label: Option<Label>) -> Self {
        Self {
            output,
            label,
            previous: Vec::new(),
            group: Vec::new(),
            written: 0,
            offsets: Vec::new(),
            checksums: Vec::new(),
            terms: 0,
        }
    }

    pub fn push(&mut self, text: &[u8]) -> Result<()> {
        if self.terms.is_multiple_of(BLOCK_TERMS) {
            self.previous.clear();
            self.push_offset();
        }
        let start = shared_start(&self.previous, text);
        let from_the_end = self.previous[start..].iter().rev().zip(text[start..].iter().rev());
        let end = from_the_end.take_while(|(a, b)| a == b).count();
        let middle = &text[start..text.len() - end];
        for mut length in [start, end, middle.len()] {
            while length >= 0x80 {
                self.group.push(length as u8 | 0x80);
                length >>= 7;
            }
            self.group.push(length as u8);
        }
        self.group.extend_from_slice(middle);
        text.clone_into(&mut self.previous);
        self.terms += 1;
        if self.terms.is_multiple_of(GROUP_TERMS) { self.write_group() } else { Ok(()) }
    }

    fn push_offset(&mut self) {
        self.offsets.extend(((self.written + self.group.len()) as u64).to_le_bytes());
    }

    fn write_group(&mut self) -> Result<()> {
        if let Some(label) = self.label {
            let group = (self.terms - 1) / GROUP_TERMS;
            let offsets = &self.offsets[group * GROUP_BLOCKS * OFFSET_BYTES..];
            self.checksums.extend(checksum::of_group(label, group, [&self.group, offsets]));
        }
        self.output.write(&self.group)?;
        self.written += self.group.len();
        self.group.clear();
        Ok(())
    }

    /// Gives a hash of all its checksums, which tells it from any other dictionary.
    pub fn finish(mut self) -> Result<u64> {
        if !self.group.is_empty() {
            self.write_group()?;
        }
        self.push_offset();
        let numbers = [self.terms as u64, self.written as u64];
        let footer = checksum::footer(self.label.unwrap_or(0), numbers);
        for part in [&self.offsets, &self.checksums, &footer] {
            self.output.write(part)?;
        }
        Ok(xxh3_64(&self.checksums))
    }
}
