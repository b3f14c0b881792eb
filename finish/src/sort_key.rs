//! The order of terms under `ORDER BY`. spareval reads the values. Its own comparison is partial,
//! and ends at 64 bits, so it cannot sort.

use std::{cmp::Reverse, hash::BuildHasher, str::FromStr};

use owlplan_input::vocabulary::XSD;
use oxrdf::{Literal, Term};
use oxsdatatypes::{Date, DateTime, Decimal, Duration};
use rustc_hash::FxBuildHasher;
use spareval::ExpressionTerm;

use crate::term::term;

/// A term, as it is compared. The order is SPARQL's, made total.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum SortKey {
    Unbound,
    BlankNode(String),
    Iri(String),
    Number(Exact),
    /// The seconds since 1970, or since midnight. A time with no zone is taken to be in UTC.
    Instant(Decimal),
    Boolean(bool),
    OtherLiteral(String),
    /// In seconds, with months of the mean length.
    Duration(Decimal),
}

/// A number of any size and precision.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Exact {
    NegativeInfinity,
    Negative(Reverse<Magnitude>),
    NotNegative(Magnitude),
    Infinity,
    NotANumber,
}

/// The number of digits before the point, and all the digits, without needless zeros.
type Magnitude = (usize, String);

const SECONDS_IN_A_MONTH: i64 = 2_629_746;

impl SortKey {
    pub fn of(text: &str) -> Self {
        match term(text) {
            None => Self::Unbound,
            Some(Term::BlankNode(node)) => Self::BlankNode(node.into_string()),
            Some(Term::NamedNode(iri)) => Self::Iri(iri.into_string()),
            Some(Term::Literal(literal)) => (Exact::of(&literal).map(Self::Number))
                .or_else(|| Self::of_value(&literal))
                .unwrap_or_else(|| Self::OtherLiteral(literal.value().to_owned())),
        }
    }

    fn of_value(literal: &Literal) -> Option<Self> {
        let instant = |time: DateTime| {
            let epoch = DateTime::from_str("1970-01-01T00:00:00Z").ok()?;
            let time = match time.timezone_offset() {
                Some(_) => time,
                None => time.adjust(epoch.timezone_offset())?,
            };
            Some(Self::Instant(time.checked_sub(epoch)?.as_seconds()))
        };
        let day = |date: Date| instant(date.try_into().ok()?);
        let first_day = |year: i64, month: u8| {
            let sign = if year < 0 { "-" } else { "" };
            day(format!("{sign}{:04}-{month:02}-01", year.unsigned_abs()).parse().ok()?)
        };
        let duration = |it: Duration| {
            let months = (it.years() * 12 + it.months()).checked_mul(SECONDS_IN_A_MONTH)?;
            let minutes = (it.days().checked_mul(24)? + it.hours()).checked_mul(60)? + it.minutes();
            let whole = months.checked_add(minutes.checked_mul(60)?)?;
            it.seconds().checked_add(whole).map(Self::Duration)
        };
        match ExpressionTerm::from(Term::from(literal.clone())) {
            ExpressionTerm::BooleanLiteral(value) => Some(Self::Boolean(value.into())),
            ExpressionTerm::DateTimeLiteral(time) => instant(time),
            ExpressionTerm::DateLiteral(date) => day(date),
            ExpressionTerm::GYearMonthLiteral(it) => first_day(it.year(), it.month()),
            ExpressionTerm::GYearLiteral(it) => first_day(it.year(), 1),
            ExpressionTerm::TimeLiteral(time) => {
                instant(format!("1970-01-01T{time}").parse().ok()?)
            }
            ExpressionTerm::DurationLiteral(it) => duration(it),
            ExpressionTerm::YearMonthDurationLiteral(it) => duration(it.into()),
            ExpressionTerm::DayTimeDurationLiteral(it) => duration(it.into()),
            _ => None,
        }
    }

    /// A hash that is the same for any two terms that `=` holds of.
    pub fn value_hash(text: &str) -> u64 {
        match (Self::of(text), term(text)) {
            // A number is rounded to a float when it is compared with one.
            (Self::Number(_), Some(Term::Literal(number))) => FxBuildHasher
                .hash_one(number.value().parse().map(|it: f64| (it as f32 + 0.0).to_bits()).ok()),
            (key, _) => FxBuildHasher.hash_one(key),
        }
    }
}

impl Exact {
    /// The value of a numeric literal that is well formed.
    pub fn of(literal: &Literal) -> Option<Self> {
        match literal.datatype().as_str().strip_prefix(XSD)? {
            "double" | "float" => match literal.value().parse::<f64>().ok()? {
                f64::INFINITY => Some(Self::Infinity),
                f64::NEG_INFINITY => Some(Self::NegativeInfinity),
                number if number.is_nan() => Some(Self::NotANumber),
                number => Self::of_decimal(&number.to_string()),
            },
            "decimal" => Self::of_decimal(literal.value()),
            name if is_integer(name) && !literal.value().contains('.') => {
                Self::of_decimal(literal.value())
            }
            _ => None,
        }
    }

    fn of_decimal(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let mut digits = whole.bytes().chain(fraction.bytes()).peekable();
        (digits.peek().is_some() && digits.all(|byte| byte.is_ascii_digit())).then_some(())?;
        let whole = whole.trim_start_matches('0');
        let magnitude = (whole.len(), whole.to_owned() + fraction.trim_end_matches('0'));
        Some(match text.starts_with('-') && !magnitude.1.is_empty() {
            true => Self::Negative(Reverse(magnitude)),
            false => Self::NotNegative(magnitude),
        })
    }
}

/// Whether a datatype of XSD is `integer`, or is derived from it.
pub(crate) fn is_integer(name: &str) -> bool {
    name.ends_with("nteger")
        || name.starts_with("unsigned")
        || ["long", "int", "short", "byte"].contains(&name)
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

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
