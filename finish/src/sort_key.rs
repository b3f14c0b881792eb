//! The order of terms under `ORDER BY`. That of `<` is partial, so it cannot sort.

use std::{hash::BuildHasher, str::FromStr, sync::LazyLock};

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
