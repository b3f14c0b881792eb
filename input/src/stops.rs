//! Finds, in one vectorised pass over a chunk, each byte at which an IRI or a string could end.

use fearless_simd::{Level, dispatch, mask8x64, prelude::*, u8x64};

use crate::terms::NOT_IN_IRI;

/// The bytes that are classified together, one for each bit of a `u64`.
const BLOCK: usize = 64;
const DELETE: u8 = 0x7f;
/// The first byte of U+FFFE and U+FFFF, which the canonical form of a string escapes.
pub(crate) const NONCHARACTER_LEAD: u8 = 0xef;

/// The places in a text at which a term ends, or needs a closer look.
pub(crate) struct Stops {
    /// The bytes that an IRI cannot hold.
    pub iri: Places,
    /// The bytes that a canonical string may have to escape.
    pub string: Places,
}

impl Stops {
    pub fn of(text: &[u8]) -> Self {
        dispatch!(Level::new(), simd => classify(simd, text))
    }
}

/// A bit for each byte of a text. All the bits after its end are set, so that every search ends.
pub(crate) struct Places(Vec<[u8; 8]>);

impl Places {
    /// Has room for the text's last, partial block and for a search that starts there.
    fn for_blocks(whole_blocks: usize) -> Self {
        Self(vec![[u8::MAX; 8]; whole_blocks + 4])
    }

    /// The first place at or after `start`, which is at most the length of the text.
    #[inline(always)]
    pub fn next(&self, mut start: usize) -> usize {
        // A window covers at least 121 bytes of text, so most terms need no second round.
        loop {
            let window = self.0.as_flattened()[start / 8..].first_chunk().expect("it is padded");
            let bits = u128::from_le_bytes(*window) >> (start % 8);
            if bits != 0 {
                return start + bits.trailing_zeros() as usize;
            }
            start += u128::BITS as usize - start % 8;
        }
    }
}

/// Inlined, as are its helpers, so that it is compiled for each instruction set of `dispatch!`.
#[inline(always)]
fn classify<S: Simd>(simd: S, text: &[u8]) -> Stops {
    let (blocks, rest) = text.as_chunks::<BLOCK>();
    // Zero is a stop of both kinds.
    let mut last = [0; BLOCK];
    last[..rest.len()].copy_from_slice(rest);
    let (mut iri, mut string) =
        (Places::for_blocks(blocks.len()), Places::for_blocks(blocks.len()));
    for ((block, iri), string) in blocks.iter().chain([&last]).zip(&mut iri.0).zip(&mut string.0) {
        let bytes = u8x64::from_slice(simd, block);
        let controls = bytes.simd_lt(b' ');
        *iri = bits_with(controls, bytes, NOT_IN_IRI);
        *string = bits_with(controls, bytes, [b'"', b'\\', DELETE, NONCHARACTER_LEAD]);
    }
    Stops { iri, string }
}

/// The bits of `found`, and those of the `bytes` that are among `wanted`.
#[inline(always)]
fn bits_with<S: Simd, const N: usize>(
    mut found: mask8x64<S>,
    bytes: u8x64<S>,
    wanted: [u8; N],
) -> [u8; 8] {
    for byte in wanted {
        found |= bytes.simd_eq(byte);
    }
    found.to_bitmask().to_le_bytes()
}
