//! The facets that restrict a datatype.

use std::cmp::Ordering::{self, Equal, Greater, Less};

use num_traits::{Signed, ToPrimitive};
use owlplan_input::vocabulary::XSD;

use crate::{Pattern, Value, number};

#[derive(Debug)]
pub(crate) enum Facet {
    /// A bound, and how a member compares with it.
    Bound(Value, &'static [Ordering]),
    /// The least and the greatest length.
    Length(usize, usize),
    Pattern(Pattern),
    Language(String),
    TotalDigits(usize),
    FractionDigits(usize),
}

impl Facet {
    /// The facet with this local name and value, or what is wrong with it.
    pub fn new(name: &str, literal: &str) -> Result<Self, String> {
        let invalid = || format!("the facet {name} cannot be {literal}");
        let value = Value::of(literal).ok_or_else(invalid)?;
        let count = || match &value {
            Value::Number(it) if it.is_integer() => it.to_usize().ok_or_else(invalid),
            _ => Err(invalid()),
        };
        Ok(match (name, &value) {
            ("minInclusive", _) => Self::Bound(value, &[Greater, Equal]),
            ("minExclusive", _) => Self::Bound(value, &[Greater]),
            ("maxInclusive", _) => Self::Bound(value, &[Less, Equal]),
            ("maxExclusive", _) => Self::Bound(value, &[Less]),
            ("length", _) => Self::Length(count()?, count()?),
            ("minLength", _) => Self::Length(count()?, usize::MAX),
            ("maxLength", _) => Self::Length(0, count()?),
            ("totalDigits", _) => Self::TotalDigits(count()?),
            ("fractionDigits", _) => Self::FractionDigits(count()?),
            ("pattern", Value::Text(pattern, _)) => Self::Pattern(
                Pattern::of_facet(pattern)
                    .ok()
                    .filter(|it| !it.backtracks())
                    .ok_or_else(invalid)?,
            ),
            ("langRange", Value::Text(range, _)) => Self::Language(range.to_ascii_lowercase()),
            _ => return Err(invalid()),
        })
    }

    pub fn holds(&self, value: &Value) -> bool {
        match (self, value) {
            (Self::Bound(bound, wanted), _) => {
                value.compare(bound).is_some_and(|order| wanted.contains(&order))
            }
            (&Self::Length(least, most), _) => {
                length(value).is_some_and(|length| (least..=most).contains(&length))
            }
            (Self::Pattern(pattern), Value::Text(text, _) | Value::Other(_, text)) => {
                pattern.is_match(text) == Ok(true)
            }
            (Self::Pattern(pattern), _) => value
                .literal()
                .split('"')
                .nth(1)
                .is_some_and(|text| pattern.is_match(text) == Ok(true)),
            (Self::Language(range), Value::Text(_, tag)) if !tag.is_empty() => {
                range == "*" || format!("{tag}-").starts_with(&format!("{range}-"))
            }
            (&Self::FractionDigits(most), Value::Number(it)) => {
                number::places(it).is_some_and(|places| places as usize <= most)
            }
            (&Self::TotalDigits(most), Value::Number(it)) => {
                let digits = number::decimal(&it.abs());
                number::places(it).is_some() && digits.trim_matches('0').len() - 1 <= most
            }
            _ => false,
        }
    }

    /// Whether it treats alike all the values that one of [`crate::Samples`] stands for.
    pub fn is_plain_for(&self, sample: &Value) -> bool {
        match (self, sample) {
            (Self::Length(least, most), Value::Text(..)) => [*least, *most]
                .iter()
                .all(|&it| it <= crate::samples::MAX_LENGTH || it == usize::MAX),
            (Self::Bound(..), _) => sample.as_double().is_some(),
            _ => false,
        }
    }
}

/// In characters, or in bytes for binary data.
fn length(value: &Value) -> Option<usize> {
    match value {
        Value::Text(text, _) => Some(text.chars().count()),
        Value::Other(datatype, text) => Some(match datatype.strip_prefix(XSD) {
            Some("hexBinary") => text.len() / 2,
            Some("base64Binary") => text.trim_end_matches('=').len() * 3 / 4,
            _ => text.chars().count(),
        }),
        _ => None,
    }
}
