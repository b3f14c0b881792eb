//! Decimal numbers of any size. Sums and products are exact. One that fits 128 bits allocates nothing.

use std::{cmp::Ordering, fmt, ops::Neg};

use dashu_int::{
    IBig,
    ops::{Abs, BitTest, DivEuclid, UnsignedAbs},
};

use super::Rounding;

/// A quotient is cut off after this many places, or as many as an operand has.
const QUOTIENT_PLACES: u32 = 18;
/// If it is then less than this many units of the last place, it gets that many significant digits.
const FEW_UNITS: u32 = 100_000_000;
/// A product is cut off after this many places, and is an overflow beyond this many bits.
const MAX_PLACES: u32 = 10_000;
const MAX_BITS: usize = 1 << 18;

/// `units` divided by ten to the power of `places`.
#[derive(Clone, Debug)]
pub struct Decimal {
    units: IBig,
    places: u32,
}

fn power_of_ten(exponent: u32) -> IBig {
    10_u64.checked_pow(exponent).map_or_else(|| IBig::from(10).pow(exponent as usize), IBig::from)
}

impl From<i64> for Decimal {
    fn from(number: i64) -> Self {
        Self { units: number.into(), places: 0 }
    }
}

impl Decimal {
    /// Reads the syntax of `xsd:decimal`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = || whole.bytes().chain(fraction.bytes());
        (digits().next().is_some() && digits().all(|it| it.is_ascii_digit())).then_some(())?;
        let units: IBig = match whole.len() + fraction.len() {
            ..20 => digits().fold(0_u64, |sum, digit| 10 * sum + u64::from(digit - b'0')).into(),
            _ => [whole, fraction].concat().parse().ok()?,
        };
        let places = fraction.len().try_into().ok()?;
        Some(Self { units: if text.starts_with('-') { -units } else { units }, places })
    }

    /// Its units if it had so many `places`, which are at least its own.
    fn units_at(&self, places: u32) -> IBig {
        if places == self.places {
            self.units.clone()
        } else {
            &self.units * power_of_ten(places - self.places)
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.units.is_zero()
    }

    /// Whether a whole number is between the least and the greatest, where there are any.
    pub(crate) fn is_within(&self, [least, greatest]: [Option<i128>; 2]) -> bool {
        least.is_none_or(|it| self.units >= it.into())
            && greatest.is_none_or(|it| self.units <= it.into())
    }

    pub(crate) fn plus(&self, other: &Self) -> Self {
        let places = self.places.max(other.places);
        Self { units: self.units_at(places) + other.units_at(places), places }
    }

    pub(crate) fn times(&self, other: &Self) -> Option<Self> {
        (self.units.bit_len() + other.units.bit_len() <= MAX_BITS).then_some(())?;
        let (units, places) = (&self.units * &other.units, self.places.checked_add(other.places)?);
        Some(match places.checked_sub(MAX_PLACES) {
            Some(excess) => Self { units: units / power_of_ten(excess), places: MAX_PLACES },
            None => Self { units, places },
        })
    }

    pub(crate) fn over(&self, divisor: &Self) -> Option<Self> {
        (!divisor.is_zero() && self.units.bit_len() <= MAX_BITS).then_some(())?;
        let (dividend, divisor) = (self.trimmed(), divisor.trimmed());
        let quotient = |places: u32| dividend.units_at(places + divisor.places) / &divisor.units;
        let mut places = QUOTIENT_PLACES.max(dividend.places).max(divisor.places);
        let mut units = quotient(places);
        if !dividend.is_zero() && (&units).unsigned_abs() < FEW_UNITS.into() {
            let digits = |it: &IBig| it.unsigned_abs().to_string().len() as u32;
            places += QUOTIENT_PLACES + digits(&divisor.units);
            units = quotient(places);
            let excess = digits(&units) - QUOTIENT_PLACES;
            (units, places) = (units / power_of_ten(excess), places - excess);
        }
        Some(Self { units, places })
    }

    /// The same number with no zero in its last place.
    fn trimmed(&self) -> Self {
        let Self { mut units, mut places } = self.clone();
        while places > 0 && &units % 10_i8 == 0 {
            (units, places) = (units / 10, places - 1);
        }
        Self { units, places }
    }

    pub(crate) fn abs(&self) -> Self {
        Self { units: (&self.units).abs(), places: self.places }
    }

    pub(crate) fn rounded(&self, rounding: Rounding) -> Self {
        let (units, one) = (&self.units, power_of_ten(self.places));
        let units = match rounding {
            Rounding::Floor => units.div_euclid(one),
            Rounding::Ceiling => -(-units).div_euclid(one),
            Rounding::Nearest => (units * IBig::from(2) + &one).div_euclid(one * IBig::from(2)),
            Rounding::TowardsZero => units / one,
        };
        Self { units, places: 0 }
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        match (i32::try_from(&self.units), 10_u32.checked_pow(self.places)) {
            // Both are exact as doubles, so only the quotient is rounded.
            (Ok(units), Some(one)) => f64::from(units) / f64::from(one),
            _ => format!("{}e-{}", self.units, self.places)
                .parse()
                .expect("that is a double's syntax"),
        }
    }
}

impl Neg for &Decimal {
    type Output = Decimal;

    fn neg(self) -> Decimal {
        Decimal { units: -&self.units, places: self.places }
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let places = self.places.max(other.places);
        self.units_at(places).cmp(&other.units_at(places))
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

/// The canonical form of XSD 1.1, in which a whole number has no point.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (places, digits) = (self.places as usize, (&self.units).unsigned_abs().to_string());
        let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let (sign, fraction) =
            (if self.units < IBig::ZERO { "-" } else { "" }, fraction.trim_end_matches('0'));
        write!(f, "{sign}{whole}{}{fraction}", if fraction.is_empty() { "" } else { "." })
    }
}
