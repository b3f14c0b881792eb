//! Hash joins. Two rows are compatible if they agree wherever both bind a variable.

use itertools::Itertools;
use owlplan_store::{Account, Id, Reservation};
use oxrdf::Literal;
use rustc_hash::FxHashMap;

use crate::{
    error::Result,
    executor::{Executor, Input, Output},
    expression::Evaluator,
    rows::{Rows, UNBOUND, hash},
};

/// What becomes of a row on the left.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    /// It is merged with each compatible row.
    Inner,
    /// The same, or it stays as it is if there is none.
    Optional,
    /// It stays unless a compatible row shares a variable with it.
    Minus,
    /// It gets a column that says whether there is a compatible row.
    Exists,
    /// It is merged with the first compatible row that then passes the conditions.
    First,
}

/// A bit for each shared variable that a row binds. Variables past the last bit are not hashed.
type Mask = u64;
const NO_ROW: u32 = u32::MAX;

/// The rows on the right that bind the same shared variables.
struct Partition {
    mask: Mask,
    rows: Vec<u32>,
    /// One for each set of those variables that rows on the left have bound so far.
    indices: Vec<Index>,
}

/// Chains of the places in a partition whose rows have the same hash.
struct Index {
    mask: Mask,
    first: Vec<u32>,
    next: Vec<u32>,
    _held: Reservation,
}

struct Matcher<'m> {
    rows: &'m Rows,
    /// The column of each shared variable, on the left and on the right.
    left: Vec<usize>,
    right: Vec<usize>,
    partitions: Vec<Partition>,
    memory: &'m Account,
}

impl Executor<'_> {
    /// Holds the rows of `right`, and streams those of `left`.
    pub fn join(
        &self,
        kind: Kind,
        left: Input<'_>,
        right: Input<'_>,
        conditions: &mut [Evaluator<'_>],
        output: &mut Output<'_>,
    ) -> Result<()> {
        let kept = right.collect(self.memory)?;
        let _places = self.memory.hold(kept.rows.len * size_of::<u32>())?;
        let on_left = |variable: &String| left.variables.iter().position(|it| it == variable);
        let places = right.variables.iter().map(on_left).collect_vec();
        let new = places.iter().positions(Option::is_none).collect_vec();
        let shared =
            places.iter().enumerate().filter_map(|(at, place)| Some(((*place)?, at))).collect_vec();
        let mut matcher = Matcher::new(&kept.rows, &shared, self.memory);
        let truth = |value: bool| self.lexicon.borrow_mut().id(&Literal::from(value).to_string());
        let (truths, mut merged) = ([truth(false)?, truth(true)?], Vec::new());

        left.for_each(|row| {
            let mut is_matched = false;
            matcher.for_each(row, kind == Kind::Minus, |other| {
                is_matched = true;
                if matches!(kind, Kind::Minus | Kind::Exists) {
                    return Ok(false);
                }
                row.clone_into(&mut merged);
                shared
                    .iter()
                    .for_each(|&(own, theirs)| merged[own] = merged[own].min(other[theirs]));
                merged.extend(new.iter().map(|&at| other[at]));
                for condition in &mut *conditions {
                    if condition.result(&merged)? == UNBOUND {
                        return Ok(true);
                    }
                }
                output.push(merged.iter().copied()).map(|()| kind != Kind::First)
            })?;
            match kind {
                Kind::Exists => output.push_with(row, truths[usize::from(is_matched)]),
                Kind::Optional if !is_matched => {
                    output.push(row.iter().copied().chain(new.iter().map(|_| UNBOUND)))
                }
                Kind::Minus if !is_matched => output.push(row.iter().copied()),
                _ => Ok(()),
            }
        })
    }
}

impl<'m> Matcher<'m> {
    fn new(rows: &'m Rows, shared: &[(usize, usize)], memory: &'m Account) -> Self {
        let (left, right): (Vec<_>, Vec<_>) = shared.iter().copied().unzip();
        let mut by_mask = FxHashMap::<Mask, Vec<u32>>::default();
        for (number, row) in (0..).zip(rows.iter()) {
            by_mask.entry(mask(row, &right)).or_default().push(number);
        }
        let partitions =
            by_mask.into_iter().map(|(mask, rows)| Partition { mask, rows, indices: Vec::new() });
        Self { rows, left, right, partitions: partitions.collect(), memory }
    }

    /// Visits the rows that are compatible with `row`, for as long as `visit` says so. If they
    /// `must_share`, both must bind some variable.
    #[inline]
    fn for_each(
        &mut self,
        row: &[Id],
        must_share: bool,
        mut visit: impl FnMut(&[Id]) -> Result<bool>,
    ) -> Result<()> {
        let own = mask(row, &self.left);
        for partition in self.partitions.iter_mut().filter(|it| !must_share || it.mask & own != 0) {
            let common = partition.mask & own;
            let known = partition.indices.iter().position(|index| index.mask == common);
            if known.is_none() {
                let hashes = partition
                    .rows
                    .iter()
                    .map(|&it| key(self.rows.row(it as usize), &self.right, common));
                partition.indices.push(Index::new(common, hashes, self.memory)?);
            }
            let index = &partition.indices[known.unwrap_or(partition.indices.len() - 1)];
            let mut place =
                index.first[key(row, &self.left, common) as usize & (index.first.len() - 1)];
            while place != NO_ROW {
                let other = self.rows.row(partition.rows[place as usize] as usize);
                let agree = |(&a, &b): (&usize, &usize)| {
                    row[a] == other[b] || row[a].max(other[b]) == UNBOUND
                };
                if self.left.iter().zip(&self.right).all(agree) && !visit(other)? {
                    return Ok(());
                }
                place = index.next[place as usize];
            }
        }
        Ok(())
    }
}

impl Index {
    fn new(
        mask: Mask,
        hashes: impl ExactSizeIterator<Item = u64> + DoubleEndedIterator,
        memory: &Account,
    ) -> Result<Self> {
        let (rows, buckets) = (hashes.len(), hashes.len().next_power_of_two());
        let held = memory.hold((rows + buckets) * size_of::<u32>())?;
        let (mut first, mut next) = (vec![NO_ROW; buckets], vec![NO_ROW; rows]);
        // Backwards, so that each chain has its rows in their order.
        for (place, hash) in hashes.enumerate().rev() {
            next[place] =
                std::mem::replace(&mut first[hash as usize & (buckets - 1)], place as u32);
        }
        Ok(Self { mask, first, next, _held: held })
    }
}

#[inline]
fn mask(row: &[Id], columns: &[usize]) -> Mask {
    let bits = (0..Mask::BITS).zip(columns);
    bits.map(|(bit, &column)| Mask::from(row[column] != UNBOUND) << bit).sum()
}

#[inline]
fn key(row: &[Id], columns: &[usize], mask: Mask) -> u64 {
    let bits = (0..Mask::BITS).zip(columns).filter(|(bit, _)| mask >> bit & 1 == 1);
    hash(bits.map(|(_, &column)| row[column]))
}
