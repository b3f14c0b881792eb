//! Intersects two sorted lists of ids.

use std::ops::Range;

use owlplan_store::{Cursor, Id};

/// If one list is this many times as long as the other, it is searched and not read.
const LOPSIDED: usize = 8;

/// The ids that two ascending slices share.
pub(super) struct Common<'a> {
    short: &'a [Id],
    long: &'a [Id],
    is_lopsided: bool,
}

impl<'a> Common<'a> {
    #[inline]
    pub fn new(a: &'a [Id], b: &'a [Id]) -> Self {
        let (short, long) = if a.len() <= b.len() { (a, b) } else { (b, a) };
        Self { short, long, is_lopsided: long.len() / LOPSIDED > short.len() }
    }
}

impl Iterator for Common<'_> {
    type Item = Id;

    #[inline]
    fn next(&mut self) -> Option<Id> {
        if self.is_lopsided {
            return loop {
                let &id = self.short.split_off_first()?;
                if self.long.binary_search(&id).is_ok() {
                    break Some(id);
                }
            };
        }
        // Whole blocks are compared with each other, which compiles to vector instructions.
        const BLOCK: usize = 4;
        loop {
            if let (Some(a), Some(b)) =
                (self.short.first_chunk::<BLOCK>(), self.long.first_chunk::<BLOCK>())
                && !a.iter().fold(false, |met, x| b.iter().fold(met, |met, y| met | (x == y)))
            {
                let is_behind = usize::from(a[BLOCK - 1] < b[BLOCK - 1]);
                self.short = &self.short[BLOCK * is_behind..];
                self.long = &self.long[BLOCK * (1 - is_behind)..];
                continue;
            }
            for _ in 0..2 * BLOCK {
                let (&a, &b) = (self.short.first()?, self.long.first()?);
                self.short = &self.short[usize::from(a <= b)..];
                self.long = &self.long[usize::from(b <= a)..];
                if a == b {
                    return Some(a);
                }
            }
        }
    }
}

/// A sorted list in a packed table, that another is intersected with by leaps.
pub(super) struct Leaper<'c, 'a> {
    pub cursor: &'c Cursor<'a>,
    pub column: usize,
    pub rows: Range<usize>,
}

impl Leaper<'_, '_> {
    /// Whether the list has the first value of the other's `rows`. If not, moves those on to the
    /// next value that it has.
    #[inline]
    pub fn leap(&mut self, other: &Cursor<'_>, column: usize, rows: &mut Range<usize>) -> bool {
        let value = other.get(rows.start, column);
        self.rows.start = self.cursor.skip_below(self.rows.clone(), self.column, value);
        if self.rows.is_empty() {
            rows.start = rows.end;
            return false;
        }
        let next = self.cursor.get(self.rows.start, self.column);
        if next != value {
            rows.start = other.skip_below(rows.start + 1..rows.end, column, next);
        }
        next == value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_common_multiples() {
        let multiples = |step: usize| (0..2000).step_by(step).collect::<Vec<Id>>();
        for (a, b, both) in [(2, 3, 6), (7, 11, 77), (1, 1, 1), (3, 200, 600), (97, 2, 194)] {
            assert_eq!(
                Common::new(&multiples(a), &multiples(b)).collect::<Vec<_>>(),
                multiples(both)
            );
        }
        assert_eq!(Common::new(&[], &multiples(2)).next(), None);
    }
}
