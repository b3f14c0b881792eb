//! Writes rows of ids as lines of text. Decoding is most of the work, so it is done on all threads.

use std::io::{self, Write};

use owlplan_finish::Answers;
use owlplan_store::{Decoder, Id, Merge, Result, Terms};
use rayon::prelude::*;

/// One thread turns about this many rows into text at a time.
const PIECE_ROWS: usize = 4096;
/// It stops sooner once their text has this many bytes.
const PIECE_BYTES: usize = 2 << 20;

/// Rows that come many at a time, one after the other.
pub(crate) trait RowSource {
    /// Some more rows, or `None` at the end. A row has at least one id.
    fn next_rows(&mut self) -> Result<Option<&[Id]>>;
}

impl RowSource for Merge {
    fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        Merge::next_rows(self)
    }
}

impl RowSource for Answers {
    fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        Answers::next_rows(self)
    }
}

/// What a line looks like.
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a, F> {
    pub start: &'a str,
    pub separator: u8,
    pub end: &'a str,
    /// The number of terms in a line.
    pub columns: usize,
    /// Appends a term, given its text in the dictionary.
    pub term: F,
}

/// Some rows, and what one thread needs to turn them into text.
#[derive(Default)]
struct Piece {
    ids: Vec<Id>,
    /// How many of those `text` or the texts before it have.
    taken: usize,
    text: Vec<u8>,
    /// For the first column, whose ids mostly ascend, and for the others.
    decoders: Option<[Decoder; 2]>,
}

/// Writes all the rows, and gives their number. Only a few thousand are ever held as text.
pub(crate) fn write_rows<F: Fn(&[u8], &mut Vec<u8>) + Copy + Sync>(
    rows: &mut (impl RowSource + Send),
    terms: &Terms,
    layout: Layout<'_, F>,
    out: &mut dyn Write,
) -> io::Result<u64> {
    let width = layout.columns.max(1);
    let pieces = || (0..rayon::current_num_threads()).map(|_| Piece::default()).collect::<Vec<_>>();
    let (mut formatting, mut writing) = (pieces(), pieces());
    let mut count = fill(&mut writing, rows, width)?;
    if count < PIECE_ROWS {
        // A short answer is not worth waking another thread for.
        writing[0].format(terms, layout)?;
        return writing[0].write(terms, layout, out).map(|()| count as u64);
    }
    writing.par_iter_mut().try_for_each(|piece| piece.format(terms, layout))?;
    while !writing[0].ids.is_empty() {
        let mut formatted = Ok(0);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| {
                formatted = fill(&mut formatting, rows, width).and_then(|rows| {
                    formatting
                        .par_iter_mut()
                        .try_for_each(|it| it.format(terms, layout))
                        .map(|()| rows)
                });
            });
            writing.iter_mut().try_for_each(|piece| piece.write(terms, layout, out))
        })?;
        count += formatted?;
        std::mem::swap(&mut formatting, &mut writing);
    }
    Ok(count as u64)
}

/// Gives each piece its next rows, and tells how many those are in all.
fn fill(pieces: &mut [Piece], rows: &mut impl RowSource, width: usize) -> Result<usize> {
    for piece in pieces.iter_mut() {
        piece.ids.clear();
        piece.taken = 0;
        while piece.ids.len() < PIECE_ROWS * width
            && let Some(more) = rows.next_rows()?
        {
            piece.ids.extend_from_slice(more);
        }
    }
    Ok(pieces.iter().map(|piece| piece.ids.len() / width).sum())
}

impl Piece {
    /// Writes its text, and then that of any rows which that had no room for.
    fn write(
        &mut self,
        terms: &Terms,
        layout: Layout<'_, impl Fn(&[u8], &mut Vec<u8>) + Copy>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        out.write_all(&self.text)?;
        while self.taken < self.ids.len() {
            self.format(terms, layout)?;
            out.write_all(&self.text)?;
        }
        Ok(())
    }

    fn format(
        &mut self,
        terms: &Terms,
        layout: Layout<'_, impl Fn(&[u8], &mut Vec<u8>)>,
    ) -> Result<()> {
        let width = layout.columns.max(1);
        let [first, others] = self.decoders.get_or_insert_with(|| {
            let is_all = self.ids.len() < PIECE_ROWS * width;
            let expected = if is_all || width == 1 { self.ids.len() } else { usize::MAX };
            [terms.decoder(), terms.remembering_decoder(expected)]
        });
        self.text.clear();
        for row in self.ids[self.taken..].chunks_exact(width) {
            if self.text.len() > PIECE_BYTES {
                break;
            }
            self.taken += width;
            self.text.extend_from_slice(layout.start.as_bytes());
            if layout.columns > 0 {
                (layout.term)(first.bytes(row[0])?, &mut self.text);
            }
            for &id in &row[1..] {
                self.text.push(layout.separator);
                (layout.term)(others.bytes(id)?, &mut self.text);
            }
            self.text.extend_from_slice(layout.end.as_bytes());
        }
        Ok(())
    }
}
