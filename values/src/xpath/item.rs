//! What an expression gives: a term as it is written, or a value.

use std::{borrow::Cow, cmp::Ordering, fmt};

use owlplan_input::vocabulary::{RDF, XSD, iri_of};
use oxrdf::LiteralRef;

use super::{Moment, Number, Operator, Span};
use crate::{datatype::integer_bounds, value::split};

/// A term or a value. It borrows the text that it was read from, where it can.
#[derive(Clone, Debug)]
pub enum Item<'a> {
    /// An IRI.
    Iri(Cow<'a, str>),
    /// A blank node's label.
    BlankNode(Cow<'a, str>),
    /// A string, and its language tag, which may be empty.
    Text(Cow<'a, str>, Cow<'a, str>),
    /// Any other literal as it is written, and its datatype. Operators take its [value](Self::into_value).
    Typed(Cow<'a, str>, Cow<'a, str>),
    /// A truth value.
    Boolean(bool),
    /// A number.
    Number(Number),
    /// A date or a time.
    Moment(Moment),
    /// A duration.
    Span(Span),
}

impl<'a> Item<'a> {
    /// A term in N-Triples syntax. The empty text is none.
    pub fn parse(term: &'a str) -> Option<Self> {
        match term.as_bytes().first()? {
            b'<' => iri_of(term).map(|it| Self::Iri(it.into())),
            b'_' => Some(Self::BlankNode(term.get(2..)?.into())),
            _ => {
                let (lexical, suffix) = split(term)?;
                Some(match suffix.strip_prefix("^^").and_then(iri_of) {
                    Some(datatype) => Self::typed(lexical, datatype.into()),
                    None => Self::Text(lexical, suffix.trim_start_matches('@').into()),
                })
            }
        }
    }

    /// A string with no language tag.
    pub fn text(text: impl Into<Cow<'a, str>>) -> Self {
        Self::Text(text.into(), "".into())
    }

    /// A literal of any datatype.
    pub fn typed(lexical: Cow<'a, str>, datatype: Cow<'a, str>) -> Self {
        if datatype.strip_prefix(XSD) == Some("string") {
            Self::text(lexical)
        } else {
            Self::Typed(lexical, datatype)
        }
    }

    /// A copy that borrows from it.
    pub fn borrowed(&self) -> Item<'_> {
        match self {
            Self::Iri(it) => Item::Iri((**it).into()),
            Self::Text(text, tag) => Item::Text((**text).into(), (**tag).into()),
            Self::Typed(lexical, datatype) => Item::Typed((**lexical).into(), (**datatype).into()),
            other => other.clone(),
        }
    }

    /// A literal stays as it is written only if its datatype is unknown, or it is not valid for that.
    pub fn into_value(self) -> Self {
        let Self::Typed(lexical, datatype) = &self else { return self };
        datatype.strip_prefix(XSD).and_then(|name| Self::of_xsd(lexical, name)).unwrap_or(self)
    }

    pub(super) fn of_xsd(lexical: &str, name: &str) -> Option<Item<'static>> {
        match (name, lexical) {
            ("boolean", "true" | "1") => Some(Item::Boolean(true)),
            ("boolean", "false" | "0") => Some(Item::Boolean(false)),
            _ => (Number::parse(lexical, name).map(Item::Number))
                .or_else(|| Moment::parse(lexical, name).map(Item::Moment))
                .or_else(|| Span::parse(lexical, name).map(Item::Span)),
        }
    }

    /// `STR`.
    pub fn lexical(self) -> Option<Cow<'a, str>> {
        Some(match self {
            Self::Iri(it) | Self::Text(it, _) | Self::Typed(it, _) => it,
            Self::BlankNode(_) => return None,
            Self::Boolean(it) => it.to_string().into(),
            Self::Number(it) => it.to_string().into(),
            Self::Moment(it) => it.to_string().into(),
            Self::Span(it) => it.to_string().into(),
        })
    }

    /// `DATATYPE`.
    pub fn datatype(self) -> Option<Cow<'a, str>> {
        let (namespace, name) = match self {
            Self::Iri(_) | Self::BlankNode(_) => return None,
            Self::Typed(_, datatype) => return Some(datatype),
            Self::Text(_, tag) => {
                if tag.is_empty() {
                    (XSD, "string")
                } else {
                    (RDF, "langString")
                }
            }
            Self::Boolean(_) => (XSD, "boolean"),
            Self::Number(it) => (XSD, it.datatype()),
            Self::Moment(it) => (XSD, it.datatype()),
            Self::Span(it) => (XSD, it.datatype()),
        };
        Some([namespace, name].concat().into())
    }

    /// The effective boolean value of a value.
    pub fn truth(&self) -> Option<bool> {
        match self {
            Self::Boolean(it) => Some(*it),
            Self::Number(it) => Some(it.is_true()),
            Self::Text(text, _) => Some(!text.is_empty()),
            Self::Typed(_, datatype) => {
                let name = datatype.strip_prefix(XSD)?;
                (["boolean", "decimal", "float", "double"].contains(&name)
                    || integer_bounds(name).is_some())
                .then_some(false)
            }
            _ => None,
        }
    }

    /// `=` of two values. It is an error if they are not known to be the same or to differ.
    pub fn equals(&self, other: &Self) -> Option<bool> {
        match (self, other) {
            (Self::Text(a, own), Self::Text(b, theirs)) => Some(a == b && own == theirs),
            (Self::Typed(..), _) | (_, Self::Typed(..)) => {
                let is_no_such = |it: &Self| {
                    matches!(it, Self::Iri(_) | Self::BlankNode(_))
                        || matches!(it, Self::Text(_, tag) if !tag.is_empty())
                };
                if is_no_such(self) || is_no_such(other) {
                    Some(false)
                } else {
                    self.compare(other).map(|_| true)
                }
            }
            (&Self::Moment(a @ Moment::Date(_)), &Self::Moment(b @ Moment::Date(_))) => {
                a.compare(b).map(Ordering::is_eq)
            }
            _ => Some(self.compare(other) == Some(Some(Ordering::Equal))),
        }
    }

    /// The order of two values, unless comparing them is an error. NaN is in no order, and is no error.
    pub fn compare(&self, other: &Self) -> Option<Option<Ordering>> {
        let order = match (self, other) {
            (Self::Number(a), Self::Number(b)) => return Some(a.compare(b)),
            (Self::Text(a, own), Self::Text(b, theirs)) if own == theirs => a.cmp(b),
            (Self::Boolean(a), Self::Boolean(b)) => a.cmp(b),
            (Self::Moment(a), Self::Moment(b)) => a.compare(*b)?,
            (Self::Span(a), Self::Span(b)) => a.duration().partial_cmp(&b.duration())?,
            (Self::Iri(a), Self::Iri(b)) | (Self::BlankNode(a), Self::BlankNode(b)) if a == b => {
                Ordering::Equal
            }
            (Self::Typed(a, own), Self::Typed(b, theirs)) if (a, own) == (b, theirs) => {
                Ordering::Equal
            }
            _ => return None,
        };
        Some(Some(order))
    }

    /// Arithmetic on two values.
    pub fn apply(&self, operator: Operator, other: &Self) -> Option<Item<'static>> {
        match (self, operator, other) {
            (Self::Number(a), _, Self::Number(b)) => a.apply(operator, b).map(Item::Number),
            (Self::Moment(a), Operator::Subtract, Self::Moment(b)) => a.since(*b).map(Item::Span),
            (_, Operator::Subtract, Self::Span(b)) => {
                self.apply(Operator::Add, &Self::Span(b.negated()?))
            }
            (Self::Span(a), Operator::Add, Self::Span(b)) => a.plus(*b).map(Item::Span),
            (Self::Moment(a), Operator::Add, Self::Span(b))
            | (Self::Span(b), Operator::Add, Self::Moment(a)) => a.plus(*b).map(Item::Moment),
            _ => None,
        }
    }

    /// Unary minus of a value.
    pub fn negated(&self) -> Option<Item<'static>> {
        match self {
            Self::Number(it) => Some(Item::Number(it.negated())),
            Self::Span(it) => it.negated().map(Item::Span),
            _ => None,
        }
    }
}

/// In canonical N-Triples.
impl fmt::Display for Item<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let quoted = LiteralRef::new_simple_literal;
        match self {
            Self::Iri(iri) => write!(f, "<{iri}>"),
            Self::BlankNode(label) => write!(f, "_:{label}"),
            Self::Text(text, tag) if tag.is_empty() => quoted(text).fmt(f),
            Self::Text(text, tag) => write!(f, "{}@{tag}", quoted(text)),
            Self::Typed(lexical, datatype) => write!(f, "{}^^<{datatype}>", quoted(lexical)),
            Self::Boolean(it) => write!(f, "\"{it}\"^^<{XSD}boolean>"),
            Self::Number(it) => write!(f, "\"{it}\"^^<{XSD}{}>", it.datatype()),
            Self::Moment(it) => write!(f, "\"{it}\"^^<{XSD}{}>", it.datatype()),
            Self::Span(it) => write!(f, "\"{it}\"^^<{XSD}{}>", it.datatype()),
        }
    }
}
