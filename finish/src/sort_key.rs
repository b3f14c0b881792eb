//! The order of terms under `ORDER BY`. That of `<` is partial, so it cannot sort.

use std::{hash::BuildHasher, ops::RangeInclusive, str::FromStr, sync::LazyLock};

use owlplan_values::xpath::{Decimal, Item, Moment, Number};
use oxsdatatypes::{Date, DateTime, Decimal as Seconds, Duration};
use rustc_hash::FxBuildHasher;

/// A term, as it is compared. The order is SPARQL's, made total.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum SortKey {
    Unbound,
    BlankNode(String),
    Iri(String),
    NegativeInfinity,
    Number(Decimal),
    Infinity,
    NotANumber,
    /// The seconds since 1970, or since midnight. A time with no zone is taken to be in UTC.
    Instant(Seconds),
    Boolean(bool),
    OtherLiteral(String),
    /// With months of the mean length.
    Duration(Seconds),
}

const SECONDS_IN_A_MONTH: i64 = 2_629_746;
static EPOCH: LazyLock<DateTime> =
    LazyLock::new(|| DateTime::from_str("1970-01-01T00:00:00Z").expect("it is valid"));

impl SortKey {
    pub fn of(text: &str) -> Self {
        let Some(term) = Item::parse(text) else { return Self::Unbound };
        let key = match term.borrowed().into_value() {
            Item::BlankNode(label) => Some(Self::BlankNode(label.into())),
            Item::Iri(iri) => Some(Self::Iri(iri.into())),
            Item::Number(number) => Some(Self::of_number(number)),
            Item::Boolean(value) => Some(Self::Boolean(value)),
            Item::Moment(moment) => instant(moment).map(Self::Instant),
            Item::Span(span) => seconds(span.duration()).map(Self::Duration),
            Item::Text(..) | Item::Typed(..) => None,
        };
        key.unwrap_or_else(|| Self::OtherLiteral(term.lexical().unwrap_or_default().into()))
    }

    fn of_number(number: Number) -> Self {
        match number {
            Number::Double(f64::INFINITY) | Number::Float(f32::INFINITY) => Self::Infinity,
            Number::Double(f64::NEG_INFINITY) | Number::Float(f32::NEG_INFINITY) => {
                Self::NegativeInfinity
            }
            _ => number.into_decimal().map_or(Self::NotANumber, Self::Number),
        }
    }

    /// Its [`order_key`].
    fn shortened(&self) -> u64 {
        let start = |text: &str| {
            text.bytes().chain([0; 7]).take(7).fold(0, |start, byte| start << 8 | u64::from(byte))
        };
        let (kind, within) = match self {
            Self::Unbound => (0, 0),
            Self::BlankNode(label) => (1, start(label)),
            Self::Iri(iri) => (2, start(iri)),
            Self::NegativeInfinity => return key_of(NUMBER, f64::NEG_INFINITY),
            Self::Number(number) => return key_of(NUMBER, number.to_f64()),
            Self::Infinity => return key_of(NUMBER, f64::INFINITY),
            Self::NotANumber => (4, 0),
            Self::Instant(seconds) => return key_of(INSTANT, to_f64(*seconds)),
            Self::Boolean(value) => (6, u64::from(*value)),
            Self::OtherLiteral(text) => (7, start(text)),
            Self::Duration(seconds) => return key_of(8, to_f64(*seconds)),
        };
        kind << (u64::BITS - KIND_BITS) | within
    }

    /// A hash that is the same for any two terms that `=` holds of.
    pub fn value_hash(text: &str) -> u64 {
        match Item::parse(text).map(Item::into_value) {
            // A number is rounded to a float when it is compared with one.
            Some(Item::Number(number)) => {
                FxBuildHasher.hash_one((number.to_f64() as f32 + 0.0).to_bits())
            }
            Some(Item::Boolean(value)) => value.into(),
            Some(Item::Moment(moment)) => FxBuildHasher.hash_one(instant(moment)),
            Some(Item::Span(span)) => FxBuildHasher.hash_one(seconds(span.duration())),
            _ => FxBuildHasher.hash_one(text),
        }
    }
}

/// An order key starts with the kind of its term, in so many bits.
const KIND_BITS: u32 = 4;
const NUMBER: u64 = 3;
const INSTANT: u64 = 5;
/// A time with no zone is within this many seconds of the same in UTC.
const DAY: f64 = 86_400.0;

/// A number that never descends where terms ascend under `ORDER BY`. Different values may share one.
/// Stores keep these in their orders by value, so a change here needs another name for those files.
pub fn order_key(text: &str) -> u64 {
    SortKey::of(text).shortened()
}

fn key_of(kind: u64, number: f64) -> u64 {
    let bits = (number + 0.0).to_bits();
    let ascending = if number < 0.0 { !bits } else { bits | 1 << 63 };
    kind << (u64::BITS - KIND_BITS) | ascending >> KIND_BITS
}

fn to_f64(seconds: Seconds) -> f64 {
    i128::from_be_bytes(seconds.to_be_bytes()) as f64 / 1e18
}

/// Order keys that enclose those of all the terms which are at most `limit`, and those of all which are at
/// least that. Only numbers and dates have them.
pub(crate) fn keys_around(limit: Item<'_>) -> Option<[RangeInclusive<u64>; 2]> {
    let (kind, below, above) = match limit {
        // A number is rounded to a float when it is compared with one.
        Item::Number(number) => {
            let float = Some(number.to_f64() as f32).filter(|it| !it.is_nan())?;
            (NUMBER, float.next_down().next_down().into(), float.next_up().next_up().into())
        }
        Item::Moment(moment @ (Moment::DateTime(_) | Moment::Date(_))) => {
            let seconds = to_f64(instant(moment)?);
            (INSTANT, (seconds - DAY).next_down(), (seconds + DAY).next_up())
        }
        _ => return None,
    };
    let key = |number| key_of(kind, number);
    Some([key(f64::NEG_INFINITY)..=key(above), key(below)..=key(f64::INFINITY)])
}

fn instant(moment: Moment) -> Option<Seconds> {
    let time = match (moment, moment.calendar()) {
        (Moment::DateTime(time), _) => time,
        (Moment::Date(date), _) => date.try_into().ok()?,
        (Moment::Time(time), _) => format!("1970-01-01T{time}").parse().ok()?,
        (_, [year, month, _]) => {
            let (sign, month) = (if year? < 0 { "-" } else { "" }, month.unwrap_or(1));
            let first: Date =
                format!("{sign}{:04}-{month:02}-01", year?.unsigned_abs()).parse().ok()?;
            first.try_into().ok()?
        }
    };
    let time =
        if time.timezone_offset().is_some() { time } else { time.adjust(EPOCH.timezone_offset())? };
    Some(time.checked_sub(*EPOCH)?.as_seconds())
}

fn seconds(it: Duration) -> Option<Seconds> {
    let months = (it.years() * 12 + it.months()).checked_mul(SECONDS_IN_A_MONTH)?;
    let minutes = (it.days().checked_mul(24)? + it.hours()).checked_mul(60)? + it.minutes();
    it.seconds().checked_add(months.checked_add(minutes.checked_mul(60)?)?)
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use owlplan_input::vocabulary::XSD;

    use super::*;

    fn key(literal: &str) -> SortKey {
        let (value, datatype) = literal.split_once(' ').unwrap();
        SortKey::of(&format!("\"{value}\"^^<{XSD}{datatype}>"))
    }

    #[test]
    fn values_ascend() {
        let ascending = [
            "-INF double",
            "-1000000000000000000000000002 integer",
            "-1000000000000000000000000001 integer",
            "-0.5 decimal",
            "0 int",
            "0.05 decimal",
            "5e-1 float",
            "9 byte",
            "10 integer",
            "999999999999999999999999999 integer",
            "1000000000000000000000000001 integer",
            "1000000000000000000000000002 integer",
            "1e300 double",
            "-0044-03-15 date",
            "1999 gYear",
            "2000-01-01T09:00:00+05:00 dateTime",
            "2000-01-01T05:00:00 dateTime",
            "PT90M dayTimeDuration",
            "PT2H duration",
            "P1M yearMonthDuration",
        ];
        for (less, greater) in ascending.into_iter().tuple_windows() {
            assert!(key(less) < key(greater), "{less} and {greater}");
            assert!(key(less).shortened() <= key(greater).shortened(), "{less} and {greater}");
        }
    }

    #[test]
    fn spellings_of_one_value_tie() {
        for same in
            [["1 integer", "01.0 decimal", "1e0 double"], ["0 int", "-0.0 decimal", "-0 float"]]
        {
            assert!(same.map(key).iter().all_equal(), "{same:?}");
        }
    }
}
