//! Checksums that are verified when their bytes are first read.
//!
//! Tables and dictionaries are cut into groups of a few kilobytes, each with a checksum. So opening
//! a store reads nothing, a query pays only for what it touches, and no damaged byte is ever used.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

use crate::{bytes::Bytes, error::Result};

/// Says which table or dictionary some bytes are. It seeds their checksums, so that a file which is
/// whole but in the wrong place is noticed too.
pub(crate) type Label = u64;

pub(crate) const CHECKSUM_BYTES: usize = 4;
pub(crate) const MISMATCH: &str = "a checksum does not match";

/// The checksum of group number `group`, which is these pieces.
pub(crate) fn of_group(label: Label, group: usize, pieces: [&[u8]; 2]) -> [u8; CHECKSUM_BYTES] {
    let seed = label.wrapping_add(group as u64);
    let hash = pieces.iter().fold(seed, |seed, piece| xxh3_64_with_seed(piece, seed));
    (hash as u32).to_le_bytes()
}

/// Gives what [`of_group`] does, for a first piece that comes bit by bit.
pub(crate) struct GroupHasher(Xxh3);

impl GroupHasher {
    pub fn new(label: Label, group: usize) -> Self {
        Self(Xxh3::with_seed(label.wrapping_add(group as u64)))
    }

    pub fn add(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub fn finish(self, second_piece: &[u8]) -> [u8; CHECKSUM_BYTES] {
        (xxh3_64_with_seed(second_piece, self.0.digest()) as u32).to_le_bytes()
    }
}

/// Remembers which groups were found whole.
#[derive(Clone)]
pub(crate) struct Verified {
    label: Label,
    groups: Arc<[AtomicU64]>,
}

impl Verified {
    pub fn none_of(groups: usize, label: Label) -> Self {
        Self { label, groups: (0..groups.div_ceil(64)).map(|_| AtomicU64::new(0)).collect() }
    }

    #[inline]
    pub fn contains(&self, group: usize) -> bool {
        self.groups[group / 64].load(Relaxed) >> (group % 64) & 1 == 1
    }

    /// Whether the pieces of a group match its entry in `checksums`.
    pub fn verify(&self, group: usize, pieces: [&[u8]; 2], checksums: &[u8]) -> bool {
        let whole =
            checksums.as_chunks().0.get(group) == Some(&of_group(self.label, group, pieces));
        self.groups[group / 64].fetch_or(u64::from(whole) << (group % 64), Relaxed);
        whole
    }
}

/// The last bytes of a table or a dictionary: some numbers, and their checksum.
pub(crate) fn footer<const N: usize>(label: Label, numbers: [u64; N]) -> Vec<u8> {
    let mut bytes = numbers.map(u64::to_le_bytes).as_flattened().to_vec();
    bytes.extend(xxh3_64_with_seed(&bytes, label).to_le_bytes());
    bytes
}

/// The numbers of a [`footer`], and the length of what comes before it.
pub(crate) fn read_footer<const N: usize>(
    bytes: &Bytes,
    label: Label,
) -> Result<([u64; N], usize)> {
    let start = bytes.len().checked_sub(8 * (N + 1));
    let start = start.ok_or_else(|| bytes.damaged("it is too short"))?;
    let numbers = std::array::from_fn(|at| u64::from_le_bytes(bytes[start..].as_chunks().0[at]));
    if footer(label, numbers) != bytes[start..] {
        return Err(bytes.damaged("it is cut short, or its last bytes have changed"));
    }
    Ok((numbers, start))
}
