//! Exact numbers of any size, and their spellings.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

/// A member of `owl:rational`.
pub(crate) type Number = BigRational;

/// A quotient that no decimal is equal to is rounded to this many places.
const PLACES: u32 = 18;

pub(crate) fn whole(number: impl Into<BigInt>) -> Number {
    Number::from_integer(number.into())
}

pub(crate) fn parse_integer(text: &str) -> Option<BigInt> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    digits.bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
    text.parse::<i64>().map(BigInt::from).or_else(|_| text.parse()).ok()
}

pub(crate) fn parse_decimal(text: &str) -> Option<Number> {
    let (before, after) = text.split_once('.').unwrap_or((text, ""));
    after.bytes().all(|byte| byte.is_ascii_digit()).then_some(())?;
    let scale = BigInt::from(10).pow(after.len().try_into().ok()?);
    Some(Number::new(parse_integer(&format!("{before}{after}"))?, scale))
}

pub(crate) fn parse_rational(text: &str) -> Option<Number> {
    let (above, below) = text.split_once('/')?;
    let below = parse_integer(below.trim()).filter(BigInt::is_positive)?;
    Some(Number::new(parse_integer(above.trim())?, below))
}

/// How many decimal places it has, unless they never end.
pub(crate) fn places(number: &Number) -> Option<u32> {
    let mut rest = number.denom().clone();
    let counts = [2, 5].map(|factor| {
        let mut count = 0;
        while (&rest % BigInt::from(factor)).is_zero() {
            rest /= factor;
            count += 1;
        }
        count
    });
    rest.is_one().then(|| counts[0].max(counts[1]))
}

/// The number in the syntax of `xsd:decimal`, with a point.
pub(crate) fn decimal(number: &Number) -> String {
    let places = places(number).unwrap_or(PLACES).max(1);
    let scaled = (number * whole(BigInt::from(10).pow(places))).round().to_integer();
    let digits = format!("{:0>width$}", scaled.abs().to_string(), width = places as usize + 1);
    let (before, after) = digits.split_at(digits.len() - places as usize);
    format!("{}{before}.{after}", if scaled.is_negative() { "-" } else { "" })
}
