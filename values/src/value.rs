//! The value of a literal.

use std::{borrow::Cow, cmp::Ordering, str::FromStr};

use num_traits::ToPrimitive;
use owlplan_input::vocabulary::{OWL, RDF, XSD, iri_of};
use oxrdf::{Literal, NamedNode};
use oxsdatatypes::{Date, DateTime, Duration, GYear, GYearMonth, Time};

use crate::{
    datatype::{STRINGS, integer_bounds, is_string_of, is_within},
    number::{self, Number},
    xml,
    xpath::SPACE,
};

/// What a literal stands for. Two are equal if OWL 2 has them as the same value: so `1` is `1.0`, but
/// neither is `1e0`, the two zeros of a float differ, and so do two time zones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// An integer, a decimal or a fraction.
    Number(Number),
    /// The bits of an `xsd:float`.
    Float(u32),
    /// The bits of an `xsd:double`.
    Double(u64),
    /// A truth value.
    Boolean(bool),
    /// A string, and its language tag, which may be empty.
    Text(String, String),
    /// The IRI of any other primitive datatype, and the canonical spelling if there is one.
    Other(String, String),
}

/// Whether a term in N-Triples syntax is a literal.
pub fn is_literal(term: &str) -> bool {
    term.starts_with('"')
}

/// The lexical form of a literal, and what follows its closing quote.
pub(crate) fn split(term: &str) -> Option<(Cow<'_, str>, &str)> {
    let (quoted, suffix) = term.split_at(term.rfind('"')? + 1);
    let inner = quoted.strip_prefix('"')?.strip_suffix('"')?;
    match inner.contains('\\') {
        true => Some((Literal::from_str(quoted).ok()?.value().to_owned().into(), suffix)),
        false => Some((inner.into(), suffix)),
    }
}

pub(crate) fn typed(lexical: impl Into<String>, datatype: impl Into<String>) -> String {
    Literal::new_typed_literal(lexical, NamedNode::new_unchecked(datatype)).to_string()
}

impl Value {
    /// The value of a term in N-Triples syntax, unless it is no literal or is not valid for its datatype.
    pub fn of(term: &str) -> Option<Self> {
        let (lexical, suffix) = split(term)?;
        let lexical = lexical.into_owned();
        let Some(datatype) = suffix.strip_prefix("^^").and_then(iri_of) else {
            return Some(Self::Text(lexical, suffix.trim_start_matches('@').to_owned()));
        };
        if let Some(name) = datatype.strip_prefix(XSD) {
            return Self::of_xsd(name, lexical);
        }
        match (datatype.strip_prefix(OWL), datatype.strip_prefix(RDF)) {
            (Some("rational"), _) => number::parse_rational(&lexical).map(Self::Number),
            (_, Some("PlainLiteral")) => {
                let (text, tag) = lexical.rsplit_once('@')?;
                Some(Self::Text(text.to_owned(), tag.to_ascii_lowercase()))
            }
            (_, Some("XMLLiteral")) => {
                Some(Self::Other(datatype.to_owned(), xml::canonical(&lexical)?))
            }
            _ => Some(Self::Other(datatype.to_owned(), lexical)),
        }
    }

    fn of_xsd(name: &str, lexical: String) -> Option<Self> {
        fn canonical<T: FromStr + ToString>(text: &str) -> Option<String> {
            Some(text.parse::<T>().ok()?.to_string())
        }
        if STRINGS.contains(&name) {
            return is_string_of(name, &lexical).then(|| Self::text(lexical));
        }
        let text = lexical.trim_matches(SPACE);
        if let Some(bounds) = integer_bounds(name) {
            let integer = number::parse_integer(text).filter(|it| is_within(it, bounds))?;
            return Some(Self::Number(number::whole(integer)));
        }
        let other = |name, text: String| Self::Other(format!("{XSD}{name}"), text);
        Some(match name {
            "decimal" => Self::Number(number::parse_decimal(text)?),
            "float" => Self::float(floating(text)?),
            "double" => Self::double(floating(text)?),
            "boolean" => Self::Boolean(text.parse::<oxsdatatypes::Boolean>().ok()?.into()),
            "dateTime" | "dateTimeStamp" => other("dateTime", canonical::<DateTime>(text)?),
            "duration" | "dayTimeDuration" | "yearMonthDuration" => {
                other("duration", canonical::<Duration>(text)?)
            }
            "date" => other(name, canonical::<Date>(text)?),
            "time" => other(name, canonical::<Time>(text)?),
            "gYear" => other(name, canonical::<GYear>(text)?),
            "gYearMonth" => other(name, canonical::<GYearMonth>(text)?),
            "hexBinary" => other(name, text.to_ascii_uppercase()),
            "base64Binary" => other(name, text.split_whitespace().collect()),
            _ => other(name, text.to_owned()),
        })
    }

    pub(crate) fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into(), String::new())
    }

    pub(crate) fn float(number: f32) -> Self {
        Self::Float(if number.is_nan() { f32::NAN } else { number }.to_bits())
    }

    pub(crate) fn double(number: f64) -> Self {
        Self::Double(if number.is_nan() { f64::NAN } else { number }.to_bits())
    }

    /// Its usual spelling, in N-Triples syntax.
    pub fn literal(&self) -> String {
        match self {
            Self::Number(it) if it.is_integer() => typed(it.to_string(), format!("{XSD}integer")),
            Self::Number(it) => match number::places(it) {
                Some(_) => typed(number::decimal(it), format!("{XSD}decimal")),
                None => typed(it.to_string(), format!("{OWL}rational")),
            },
            &Self::Float(bits) => Literal::from(f32::from_bits(bits)).to_string(),
            &Self::Double(bits) => Literal::from(f64::from_bits(bits)).to_string(),
            &Self::Boolean(it) => Literal::from(it).to_string(),
            Self::Text(text, tag) if tag.is_empty() => Literal::from(&**text).to_string(),
            Self::Text(text, tag) => {
                Literal::new_language_tagged_literal_unchecked(text, tag).to_string()
            }
            Self::Other(datatype, lexical) => typed(lexical, datatype),
        }
    }

    /// All its spellings, if it is a string. Any other value has no end of them.
    pub fn spellings(&self) -> Option<Vec<String>> {
        let Self::Text(text, tag) = self else { return None };
        let names = STRINGS[1..].iter().filter(|name| tag.is_empty() && is_string_of(name, text));
        let plain = typed(format!("{text}@{tag}"), format!("{RDF}PlainLiteral"));
        let derived = names.map(|name| typed(text, format!("{XSD}{name}")));
        Some([self.literal(), plain].into_iter().chain(derived).collect())
    }

    /// The nearest double, if it is any kind of number.
    pub(crate) fn as_double(&self) -> Option<f64> {
        match *self {
            Self::Number(ref number) => number.to_f64(),
            Self::Float(bits) => Some(f32::from_bits(bits).into()),
            Self::Double(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// The order of XPath, in which all numbers compare, and so do times in different zones.
    pub(crate) fn compare(&self, other: &Self) -> Option<Ordering> {
        fn order<T: FromStr + PartialOrd>(a: &str, b: &str) -> Option<Ordering> {
            a.parse::<T>().ok()?.partial_cmp(&b.parse().ok()?)
        }
        match (self, other) {
            (Self::Number(a), Self::Number(b)) => Some(a.cmp(b)),
            (Self::Boolean(a), Self::Boolean(b)) => Some(a.cmp(b)),
            (Self::Text(a, own), Self::Text(b, theirs)) => (own == theirs).then(|| a.cmp(b)),
            (Self::Other(own, a), Self::Other(theirs, b)) if own == theirs => {
                match own.strip_prefix(XSD) {
                    Some("dateTime") => order::<DateTime>(a, b),
                    Some("date") => order::<Date>(a, b),
                    Some("time") => order::<Time>(a, b),
                    Some("duration") => order::<Duration>(a, b),
                    Some("gYear") => order::<GYear>(a, b),
                    Some("gYearMonth") => order::<GYearMonth>(a, b),
                    _ => (a == b).then_some(Ordering::Equal),
                }
            }
            (Self::Number(a), &Self::Float(b)) => a.to_f32()?.partial_cmp(&f32::from_bits(b)),
            (Self::Float(_), Self::Number(_)) => other.compare(self).map(Ordering::reverse),
            _ => self.as_double()?.partial_cmp(&other.as_double()?),
        }
    }
}

/// Rust reads `inf` and `infinity` too, which XSD does not.
pub(crate) fn floating<T: FromStr>(text: &str) -> Option<T> {
    let is_special = matches!(text, "INF" | "+INF" | "-INF" | "NaN");
    let is_digits = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
    (is_special || is_digits).then(|| text.parse().ok())?
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// `2.5 decimal` in N-Triples syntax.
    pub fn literal(short: &str) -> String {
        let (lexical, name) = short.rsplit_once(' ').unwrap();
        typed(lexical, format!("{}{name}", if name == "rational" { OWL } else { XSD }))
    }

    #[test]
    fn the_spellings_of_one_value_are_equal_and_no_others() {
        let values: &[&[&str]] = &[
            &["2 integer", "+02 byte", "2.0 decimal", "2. decimal", "4/2 rational"],
            &["-.5 decimal", "-0.50 decimal", "-1/2 rational"],
            &["1/3 rational"],
            &["0 integer", "-0 integer", "0.0 decimal"],
            &["1000000000000000000000000000000000000000001 integer"],
            &["2 double", "2.0E0 double"],
            &["2 float"],
            &["0 float"],
            &["-0 float"],
            &["NaN double"],
            &["INF double", "+INF double"],
            &["true boolean", "1 boolean"],
            &["2 string", "2 token"],
            &["2020-01-01T12:00:00Z dateTime", "2020-01-01T12:00:00.0+00:00 dateTimeStamp"],
            &["2020-01-01T13:00:00+01:00 dateTime"],
            &["P1D duration", "PT24H dayTimeDuration"],
            &["0f hexBinary", "0F hexBinary"],
        ];
        let all =
            || values.iter().enumerate().flat_map(|(at, it)| it.iter().map(move |it| (at, it)));
        for (own, a) in all() {
            let value = Value::of(&literal(a)).unwrap();
            assert_eq!(Value::of(&value.literal()).as_ref(), Some(&value), "{a}");
            for (theirs, b) in all() {
                assert_eq!(Value::of(&literal(b)).unwrap() == value, own == theirs, "{a}, {b}");
            }
        }
    }

    #[test]
    fn an_invalid_literal_has_no_value() {
        let invalid = "1.5 integer|300 byte|1_0 integer| integer|. decimal|1e3 decimal|1.-2 decimal|\
            inf double|yes boolean|2020-13-01 date|a b NCName|1/0 rational";
        for short in invalid.split('|') {
            assert_eq!(Value::of(&literal(short)), None, "{short}");
        }
    }
}
