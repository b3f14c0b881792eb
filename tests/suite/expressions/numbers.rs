//! Random expressions over integers and decimals, and their values as the manual defines them, in fractions.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

/// A number, and whether its type is `xsd:integer`. An error has none.
type Value = Option<(BigRational, bool)>;

/// An expression, and its value with the name of its datatype.
pub fn case(random: &mut ChaCha8Rng) -> (String, String) {
    let depth = random.random_range(1..5);
    let (text, value) = expression(random, depth);
    let show = |(number, is_integer)| {
        format!("{} {}", digits(&number), if is_integer { "integer" } else { "decimal" })
    };
    (text, value.map_or("error".into(), show))
}

fn expression(random: &mut ChaCha8Rng, depth: u32) -> (String, Value) {
    if depth == 0 {
        return constant(random);
    }
    let ((left, a), (right, b)) = (expression(random, depth - 1), expression(random, depth / 2));
    let both = a.clone().zip(b.clone());
    let binary = |sign, operator: fn(BigRational, BigRational) -> BigRational| {
        let value = both.clone().map(|((a, own), (b, theirs))| (operator(a, b), own && theirs));
        (format!("({left} {sign} {right})"), value)
    };
    let unary = |name, function: fn(BigRational) -> BigRational| {
        (format!("{name}({left})"), a.clone().map(|(a, is_integer)| (function(a), is_integer)))
    };
    match random.random_range(0..15) {
        0 => binary('+', |a, b| a + b),
        1 => binary('-', |a, b| a - b),
        2 | 3 => binary('*', |a, b| a * b),
        4..=6 => {
            let value = both.and_then(|((a, _), (b, _))| Some((quotient(a, b)?, false)));
            (format!("({left} / {right})"), value)
        }
        7 => unary("ABS", |it| it.abs()),
        8 => unary("FLOOR", |it| it.floor()),
        9 => unary("CEIL", |it| it.ceil()),
        10 => unary("ROUND", |it| (it + BigRational::new(1.into(), 2.into())).floor()),
        11 => (format!("xsd:integer({left})"), a.map(|(a, _)| (a.trunc(), true))),
        12 => (format!("xsd:decimal(STR({left}))"), a.map(|(a, _)| (a, false))),
        13 => (format!("(0 - COALESCE({left}, {right}))"), a.or(b).map(|(it, kind)| (-it, kind))),
        _ => {
            let value = both.map(|((a, _), (b, _))| (ten_to(u32::from(a < b)), true));
            (format!("IF({left} < {right}, 10, 1)"), value)
        }
    }
}

fn constant(random: &mut ChaCha8Rng) -> (String, Value) {
    let mut some = |lengths: &[usize]| -> String {
        let (length, zeros) = (*lengths.choose(random).unwrap(), random.random_bool(0.3));
        let mut digit =
            || if zeros && random.random_bool(0.9) { 0 } else { random.random_range(0..10) };
        (0..length).map(|_| digit().to_string()).collect()
    };
    let (whole, fraction) = (some(&[1, 1, 2, 9, 19, 20, 40]), some(&[0, 0, 1, 2, 17, 18, 19, 30]));
    let sign = if random.random_bool(0.3) { "-" } else { "" };
    let units: BigInt = [sign, &whole, &fraction].concat().parse().unwrap();
    let point = if fraction.is_empty() { "" } else { "." };
    let value = BigRational::from(units) / ten_to(fraction.len() as u32);
    (format!("({sign}{whole}{point}{fraction})"), Some((value, fraction.is_empty())))
}

fn ten_to(exponent: u32) -> BigRational {
    BigInt::from(10).pow(exponent).into()
}

/// How many places it takes to write the number.
fn places(number: &BigRational) -> u32 {
    (0..).find(|&it| (number * ten_to(it)).is_integer()).unwrap()
}

fn quotient(a: BigRational, b: BigRational) -> Option<BigRational> {
    let exact = (!b.is_zero()).then(|| &a / &b)?;
    let has_digits = |places, count: u32| (&exact * ten_to(places)).abs() >= ten_to(count - 1);
    let mut kept = places(&a).max(places(&b)).max(18);
    if !exact.is_zero() && !has_digits(kept, 9) {
        kept = (kept..).find(|&it| has_digits(it, 18)).unwrap();
    }
    Some((exact * ten_to(kept)).trunc() / ten_to(kept))
}

fn digits(number: &BigRational) -> String {
    let (sign, size) = (if number.is_negative() { "-" } else { "" }, number.abs());
    let (mut text, mut rest) = (format!("{sign}{}", size.trunc()), size.fract());
    text += if rest.is_zero() { "" } else { "." };
    while !rest.is_zero() {
        rest *= ten_to(1);
        text += &rest.trunc().to_string();
        rest = rest.fract();
    }
    text
}
