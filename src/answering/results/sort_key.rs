//! The order of terms under `ORDER BY`.

use std::{cmp::Ordering, str::FromStr};

use owlplan_input::vocabulary::XSD;
use oxrdf::Term;
use oxsdatatypes::{Date, DateTime, Decimal};

use super::term::term;

/// SPARQL's order, made total.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Unbound,
    BlankNode,
    Iri,
    Number,
    Instant,
    Boolean,
    OtherLiteral,
}

/// A term, as it is compared.
pub(super) struct SortKey {
    kind: Kind,
    number: f64,
    /// Tells apart the numbers that are equal as floats.
    exact: Option<Decimal>,
    text: String,
}

impl SortKey {
    pub fn of(text: &str) -> Self {
        let key =
            |kind, number, exact, text: &str| Self { kind, number, exact, text: text.to_owned() };
        let literal = match term(text) {
            None => return key(Kind::Unbound, 0.0, None, ""),
            Some(Term::BlankNode(node)) => return key(Kind::BlankNode, 0.0, None, node.as_str()),
            Some(Term::NamedNode(iri)) => return key(Kind::Iri, 0.0, None, iri.as_str()),
            Some(Term::Literal(literal)) => literal,
        };
        let value = literal.value();
        let instant = |time: DateTime| {
            let epoch = DateTime::from_str("1970-01-01T00:00:00Z").ok()?;
            Some(key(Kind::Instant, 0.0, Some(time.checked_sub(epoch)?.as_seconds()), ""))
        };
        let by_value = match literal.datatype().as_str().strip_prefix(XSD) {
            Some("dateTime" | "dateTimeStamp") => value.parse().ok().and_then(instant),
            Some("date") => {
                value.parse::<Date>().ok().and_then(|date| instant(date.try_into().ok()?))
            }
            Some("boolean") => {
                Some(key(Kind::Boolean, f64::from(matches!(value, "true" | "1")), None, ""))
            }
            Some(name) if is_numeric(name) => {
                value.parse().ok().map(|number| key(Kind::Number, number, value.parse().ok(), ""))
            }
            _ => None,
        };
        by_value.unwrap_or_else(|| key(Kind::OtherLiteral, 0.0, None, value))
    }

    pub fn compare(&self, other: &Self) -> Ordering {
        self.kind
            .cmp(&other.kind)
            .then(self.number.total_cmp(&other.number))
            .then((self.exact, &self.text).cmp(&(other.exact, &other.text)))
    }
}

fn is_numeric(datatype: &str) -> bool {
    datatype.ends_with("nteger")
        || datatype.starts_with("unsigned")
        || ["decimal", "double", "float", "long", "int", "short", "byte"].contains(&datatype)
}
