//! Casts to the datatypes of XSD.

use super::{Decimal, Item, Number, Rounding, SPACE};
use crate::datatype::integer_bounds;

impl Item<'_> {
    /// A value as one of the datatype with this name. One of a type such as `int` is an integer in its range.
    pub fn cast(self, name: &str) -> Option<Self> {
        match (self, name) {
            (Self::Number(it), "string") => Some(Self::text(as_string(&it))),
            (other, "string") => other.lexical().map(Self::text),
            (Self::Text(text, tag), _) if tag.is_empty() => {
                Self::of_xsd(text.trim_matches(SPACE), name)
            }
            (Self::Boolean(it), _) => Self::Number(i64::from(it).into()).cast(name),
            (Self::Number(it), "boolean") => Some(Self::Boolean(it.is_true())),
            (Self::Number(it), _) => as_number(it, name).map(Self::Number),
            (Self::Moment(it), _) => it.cast(name).map(Self::Moment),
            (Self::Span(it), _) => it.cast(name).map(Self::Span),
            _ => None,
        }
    }
}

fn as_number(number: Number, name: &str) -> Option<Number> {
    Some(match name {
        "double" => Number::Double(number.to_f64()),
        "float" => Number::Float(number.to_f64() as f32),
        "decimal" => Number::Decimal(number.into_decimal()?),
        _ => {
            let whole = match number.rounded(Rounding::TowardsZero) {
                Number::Integer(it) | Number::Decimal(it) => it,
                floating => Decimal::parse(&format!("{:.0}", floating.to_f64()))?,
            };
            whole.is_within(integer_bounds(name)?).then_some(Number::Integer(whole))?
        }
    })
}

/// A float or a double has an exponent unless it is zero, or from a millionth to below a million.
fn as_string(number: &Number) -> String {
    let needs_exponent =
        |size: f64, least: f64| size.is_finite() && size != 0.0 && !(least..1e6).contains(&size);
    let text = match *number {
        Number::Float(it) if needs_exponent(it.abs().into(), 1e-6_f32.into()) => format!("{it:E}"),
        Number::Double(it) if needs_exponent(it.abs(), 1e-6) => format!("{it:E}"),
        _ => return number.to_string(),
    };
    if text.contains('.') { text } else { text.replace('E', ".0E") }
}
