//! The values of expressions and their operators, as XPath defines them. An operator gives `None` for an
//! error, such as an operand of the wrong type.
//!
//! ```
//! use owlplan_values::xpath::{Item, Number, Operator};
//!
//! let [one, three] = [1, 3].map(|it| Item::Number(Number::from(it)));
//! let third = one.apply(Operator::Divide, &three).unwrap();
//! assert_eq!(third.lexical().unwrap(), "0.333333333333333333");
//! ```

mod cast;
mod decimal;
mod item;
mod number;
mod time;

pub use self::{
    decimal::Decimal,
    item::Item,
    number::{Number, Operator, Rounding},
    time::{Moment, Span},
};

/// The characters that XML has as white space.
pub(crate) const SPACE: [char; 4] = [' ', '\t', '\n', '\r'];

/// The nearest whole number, and of two the greater.
pub(crate) fn round(number: f64) -> f64 {
    if number.fract().abs() == 0.5 { number.ceil() } else { number.round() }
}

/// The characters from the one at `start`, which counts from 1.
pub fn substring(text: &str, start: f64, length: Option<f64>) -> &str {
    let (start, end) = (round(start), length.map_or(f64::INFINITY, |it| round(start) + round(it)));
    let offset =
        |place: f64| text.char_indices().nth((place - 1.0) as usize).map_or(text.len(), |it| it.0);
    if start < end { &text[offset(start)..offset(end)] } else { "" }
}
