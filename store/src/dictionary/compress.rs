//! Decides which parts of terms become gaps and which symbol table they use, and writes them.

use std::ops::Range;

use fsst::Compressor;
use itertools::Itertools;

use super::{
    BLOCK_TERMS, DictionaryWriter, Shared,
    symbols::{self, TABLE_BYTES},
};
use crate::{
    Space,
    bytes::{Bytes, Output},
    error::Result,
};

/// A shorter gap would save too little to pay for decoding it.
const LEAST_GAP: usize = 16;
/// A gap is compressed in pieces of at most this many bytes, and so many pieces at a time.
const PIECE_BYTES: usize = 4 << 10;
const PIECES_AT_ONCE: usize = 128;
/// Symbol tables are tried on about this much of a stretch.
const TRIAL_BYTES: usize = 32 << 10;
/// A new table must make the codes smaller by this share. Few tables stay in the processor's caches.
const LEAST_GAIN: f64 = 0.01;
/// A new table is tried when the text compresses better or worse by this share, and at the latest
/// after so many stretches. Making one takes about as long as compressing a stretch.
const DRIFT: f64 = 0.03;
const TRAINING_INTERVAL: usize = 4;

/// Writes stretches of terms, and carries the symbol table from one to the next.
pub(super) struct Compression<'w, 'o> {
    writer: &'w mut DictionaryWriter<'o>,
    space: &'w Space,
    compressor: Option<Compressor>,
    /// The number of its table, once a block has used that.
    table: Option<usize>,
    /// The bytes of codes for a byte of text when a table was last tried, and the stretches since.
    ratio: f64,
    since_training: usize,
}

struct Term<'s> {
    text: &'s [u8],
    /// What it shares with the term before it.
    shared: Shared,
    /// The part of the text that is compressed, which may be empty.
    gap: Range<usize>,
    /// Where the gap's codes are among those of the stretch.
    codes: Range<usize>,
}

impl<'s> Term<'s> {
    /// The terms of a block. A gap is what a term shares with neither neighbour, so that no other
    /// term needs it.
    fn of_block(texts: &[&'s [u8]]) -> impl Iterator<Item = Self> {
        let with_next = texts.iter().tuple_windows().map(|(a, b)| Shared::by(a, b));
        let mut before = Shared::default();
        texts.iter().zip(with_next.chain([Shared::default()])).map(move |(&text, after)| {
            let shared = std::mem::replace(&mut before, after);
            let gap = shared.start.max(after.start)..text.len() - shared.end.max(after.end);
            Self { text, shared, gap: if gap.len() < LEAST_GAP { 0..0 } else { gap }, codes: 0..0 }
        })
    }

    fn pieces(&self) -> impl ExactSizeIterator<Item = &'s [u8]> + use<'s> {
        self.text[self.gap.clone()].chunks(PIECE_BYTES)
    }

    /// The bytes that its gap saves, apart from the numbers that describe it.
    fn saving(&self) -> usize {
        self.gap.len().saturating_sub(self.codes.len())
    }
}

impl<'w, 'o> Compression<'w, 'o> {
    pub fn new(writer: &'w mut DictionaryWriter<'o>, space: &'w Space) -> Self {
        Self { writer, space, compressor: None, table: None, ratio: 0.0, since_training: 0 }
    }

    pub fn write(&mut self, texts: &[&[u8]]) -> Result<()> {
        let mut terms = texts.chunks(BLOCK_TERMS).flat_map(Term::of_block).collect_vec();
        let pieces = terms.iter().flat_map(Term::pieces).collect_vec();
        self.choose_table(&pieces);
        let (codes, bounds) = self.encode(&pieces)?;
        let mut piece = 0;
        for term in &mut terms {
            let end = piece + term.pieces().len();
            (term.codes, piece) = (bounds[piece]..bounds[end], end);
        }
        terms.chunks(BLOCK_TERMS).try_for_each(|block| self.write_block(block, &codes))
    }

    /// Changes to a table made for these pieces, if that saves more than it costs.
    fn choose_table(&mut self, pieces: &Vec<&[u8]>) {
        let length = |pieces: &[&[u8]]| pieces.iter().map(|piece| piece.len()).sum::<usize>();
        let total = length(pieces);
        if total < 2 * TABLE_BYTES {
            return;
        }
        let trial = pieces.iter().copied().step_by(total.div_ceil(TRIAL_BYTES)).collect_vec();
        let ratio = |it: &Compressor| compress(it, &trial).0.len() as f64 / length(&trial) as f64;
        let now = self.compressor.as_ref().map_or(1.0, ratio).min(1.0);
        self.since_training += 1;
        if (now - self.ratio).abs() < DRIFT * now && self.since_training < TRAINING_INTERVAL {
            return;
        }
        let new = Compressor::train(pieces);
        let new_ratio = ratio(&new);
        (self.ratio, self.since_training) = (now, 0);
        if new_ratio + (TABLE_BYTES as f64 / total as f64) < now * (1.0 - LEAST_GAIN) {
            (self.compressor, self.table, self.ratio) = (Some(new), None, new_ratio);
        }
    }

    /// The codes of the pieces, and where those of each start; then their end. Without a table, the
    /// pieces stand for themselves, and so save nothing.
    fn encode(&self, pieces: &[&[u8]]) -> Result<(Bytes, Vec<usize>)> {
        let (mut output, mut bounds) = (Output::new(self.space)?, vec![0]);
        let Some(compressor) = &self.compressor else {
            pieces.iter().for_each(|piece| bounds.push(bounds[bounds.len() - 1] + piece.len()));
            return Ok((output.finish()?, bounds));
        };
        for pieces in pieces.chunks(PIECES_AT_ONCE) {
            let (codes, ends) = compress(compressor, pieces);
            bounds.extend(ends.iter().map(|&end| output.position() + end as usize));
            output.write(&codes)?;
        }
        Ok((output.finish()?, bounds))
    }

    fn write_block(&mut self, block: &[Term<'_>], codes: &[u8]) -> Result<()> {
        // In a block with gaps, each term has about two more bytes of numbers.
        let is_worth_it = block.iter().map(Term::saving).sum::<usize>() > 2 * BLOCK_TERMS;
        let writer = &mut *self.writer;
        let has_gap = |term: &Term<'_>| is_worth_it && term.saving() > 0;
        let gaps = || block.iter().filter(|term| has_gap(term)).map(|it| &codes[it.codes.clone()]);
        writer.begin_block()?;
        if let Some(compressor) = self.compressor.as_ref().filter(|_| is_worth_it) {
            let add_table = || writer.add_table(symbols::table_of(compressor));
            let table = *self.table.get_or_insert_with(add_table);
            writer.number(table + 1);
            writer.number(gaps().map(<[u8]>::len).sum());
        }
        for term @ Term { text, shared, gap, codes } in block {
            let (start, end) = (shared.start, text.len() - shared.end);
            if has_gap(term) {
                writer.entry(*shared, [&text[start..gap.start], &text[gap.end..end]])?;
                writer.number(codes.len());
                writer.number(gap.start - start);
            } else {
                writer.entry(*shared, [&text[start..end], &[]])?;
                if is_worth_it {
                    writer.number(0);
                }
            }
        }
        gaps().try_for_each(|codes| writer.text(codes))
    }
}

/// The codes of some pieces, and where those of each end.
fn compress(compressor: &Compressor, pieces: &[&[u8]]) -> (Vec<u8>, Vec<u64>) {
    const LANES: usize = Compressor::DEFAULT_BULK_LANES;
    let (mut codes, mut ends) = (Vec::new(), Vec::new());
    compressor.compress_bulk_into::<LANES>(pieces, &mut codes, &mut ends);
    (codes, ends)
}
