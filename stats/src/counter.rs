//! Counts distinct values: exactly while they are few, and then with a HyperLogLog sketch.

use hyperloglockless::HyperLogLog;
use rustc_hash::FxHashSet;

/// 2¹⁴ registers of one byte, for a standard error of 0.8%.
const PRECISION: u8 = 14;
/// Below this, the hashes take no more room than a sketch.
pub(crate) const ALWAYS_EXACT: usize = 1024;

/// It is given 64-bit hashes of the values.
pub(crate) enum Counter {
    Exact(FxHashSet<u64>),
    Sketch(Box<HyperLogLog>),
}

impl Default for Counter {
    fn default() -> Self {
        Self::Exact(FxHashSet::default())
    }
}

impl Counter {
    /// Adds a value, and tells whether that took room.
    pub fn insert(&mut self, hash: u64) -> bool {
        match self {
            Self::Exact(hashes) => hashes.insert(hash),
            Self::Sketch(sketch) => {
                sketch.insert_hash(hash);
                false
            }
        }
    }

    /// The number of hashes that it keeps.
    pub fn held(&self) -> usize {
        if let Self::Exact(hashes) = self { hashes.len() } else { 0 }
    }

    pub fn compress(&mut self) {
        if let Self::Exact(hashes) = self {
            let mut sketch = HyperLogLog::seeded(PRECISION, 0);
            // The sketch keeps a running sum of floats, which depends on the order.
            let mut hashes: Vec<_> = hashes.drain().collect();
            hashes.sort_unstable();
            hashes.into_iter().for_each(|hash| sketch.insert_hash(hash));
            *self = Self::Sketch(sketch.into());
        }
    }

    pub fn is_exact(&self) -> bool {
        matches!(self, Self::Exact(_))
    }

    pub fn count(&self) -> u64 {
        match self {
            Self::Exact(hashes) => hashes.len() as u64,
            Self::Sketch(sketch) => sketch.count() as u64,
        }
    }
}
