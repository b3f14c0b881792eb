//! Symbol tables, as FSST has them: each byte of compressed text is a code that stands for one of
//! 255 frequent strings of up to eight bytes. One more code says that the next byte is itself.
//!
//! The crate `fsst-rs` chooses the symbols and compresses. Decoding is done here, since that crate
//! can neither use a table where it lies in a file nor fill a reused buffer without `unsafe`.

use std::hint::black_box;

use fsst::{Compressor, ESCAPE_CODE};

const CODES: usize = 256;
const SYMBOL_BYTES: usize = 8;
/// A stored table has each code's symbol, filled up with zeros, and then each code's length.
pub(super) const TABLE_BYTES: usize = CODES * SYMBOL_BYTES + CODES;
/// So many codes are decoded in one step.
const STEP: usize = 8;
/// A step writes to this many bytes at most, at places that fit a byte and so need no check.
const WINDOW: usize = 256 + SYMBOL_BYTES;
/// Room is made for the text of so many codes at a time, which keeps it close to what is needed.
const CODES_AT_ONCE: usize = 512 * STEP;
const CACHE_LINE: usize = 64;

/// The stored form of a compressor's table.
pub(super) fn table_of(compressor: &Compressor) -> [u8; TABLE_BYTES] {
    let mut table = [0; TABLE_BYTES];
    let (symbols, lengths) = table.split_at_mut(CODES * SYMBOL_BYTES);
    for (stored, symbol) in symbols.as_chunks_mut().0.iter_mut().zip(compressor.symbol_table()) {
        *stored = symbol.to_u64().to_le_bytes();
    }
    lengths[..compressor.n_symbols()].copy_from_slice(compressor.symbol_lengths());
    table
}

/// A stored table, ready to be read.
#[derive(Clone, Copy)]
pub(super) struct Symbols<'d> {
    symbols: &'d [[u8; SYMBOL_BYTES]; CODES],
    lengths: &'d [u8; CODES],
}

impl<'d> Symbols<'d> {
    #[inline]
    pub fn new(table: &'d [u8; TABLE_BYTES]) -> Self {
        let parts = table.as_chunks().0.first_chunk().zip(table.last_chunk());
        let (symbols, lengths) = parts.expect("a table has room for both");
        Self { symbols, lengths }
    }

    /// Writes the text of `codes` to `out` from `end` on, and tells where it ends. `out` grows as
    /// needed, and what it has after that end means nothing.
    pub fn decode(self, codes: &[u8], out: &mut Vec<u8>, mut end: usize) -> usize {
        let mut is_escaped = false;
        for codes in codes.chunks(CODES_AT_ONCE) {
            // Asks for all the codes at once, so that the waits for memory overlap.
            black_box(codes.iter().step_by(CACHE_LINE).fold(codes[codes.len() - 1], |a, b| a ^ b));
            let room = end + codes.len() * SYMBOL_BYTES + WINDOW;
            if out.len() < room {
                out.resize(room, 0);
            }
            let (out, (steps, rest)) = (&mut out[..], codes.as_chunks::<STEP>());
            for step in steps {
                end += match is_escaped || has_escape(step) {
                    true => self.decode_any(step, &mut is_escaped, window(out, end)),
                    false => self.decode_symbols(step, window(out, end)),
                };
            }
            end += self.decode_any(rest, &mut is_escaped, window(out, end));
        }
        end
    }

    /// Writes all eight bytes of each symbol, and lets the next overwrite those that do not count.
    #[inline(always)]
    fn decode_symbols(self, codes: &[u8], out: &mut [u8; WINDOW]) -> usize {
        let mut end = 0u8;
        for &code in codes {
            out[end as usize..][..SYMBOL_BYTES].copy_from_slice(&self.symbols[code as usize]);
            end = end.wrapping_add(self.lengths[code as usize]);
        }
        end as usize
    }

    /// The same where there may be escapes. The escape's own symbol has no length.
    #[inline(always)]
    fn decode_any(self, codes: &[u8], is_escaped: &mut bool, out: &mut [u8; WINDOW]) -> usize {
        let mut end = 0u8;
        for &code in codes {
            let (symbol, length) = match *is_escaped {
                true => (u64::from(code).to_le_bytes(), 1),
                false => (self.symbols[code as usize], self.lengths[code as usize]),
            };
            out[end as usize..][..SYMBOL_BYTES].copy_from_slice(&symbol);
            end = end.wrapping_add(length);
            *is_escaped = !*is_escaped && code == ESCAPE_CODE;
        }
        end as usize
    }

    /// The text of `codes` piece by piece, for a reader that may not need it all.
    pub fn pieces(self, codes: &'d [u8]) -> impl Iterator<Item = &'d [u8]> {
        let mut codes = codes.iter();
        std::iter::from_fn(move || match *codes.next()? {
            ESCAPE_CODE => codes.next().map(std::slice::from_ref),
            code => Some(&self.symbols[code as usize][..self.lengths[code as usize] as usize]),
        })
    }
}

#[inline(always)]
fn window(out: &mut [u8], start: usize) -> &mut [u8; WINDOW] {
    out[start..].first_chunk_mut().expect("room was made")
}

/// Tests all the codes at once: adding 1 to a byte clears its high bit only if it is 255.
#[inline(always)]
fn has_escape(codes: &[u8; STEP]) -> bool {
    const ONES: u64 = u64::MAX / 255;
    let word = u64::from_le_bytes(*codes);
    word & !word.wrapping_add(ONES) & (ONES << 7) != 0
}
