//! RDF terms as constants, and their spelling as strings in a program's text.
//!
//! I-DLV's strings have no escapes and clingo's do, so ours hold no quote and no backslash. A term
//! is written in canonical N-Triples, with `` ` `` for each `"` and `|` for each `\`. A literal's
//! own `` ` `` and `|` become `|u0060` and `|u007C`; IRIs cannot hold any of the four.

use std::borrow::Cow;

use crate::Term;

/// The engine's string for a term in canonical N-Triples syntax.
pub fn encode(term: &str) -> Cow<'_, str> {
    if !term.starts_with('"') {
        return term.into();
    }
    let mut text = String::with_capacity(term.len());
    for c in term.chars() {
        match c {
            '"' => text.push('`'),
            '\\' => text.push('|'),
            '`' => text.push_str("|u0060"),
            '|' => text.push_str("|u007C"),
            _ => text.push(c),
        }
    }
    text.into()
}

/// The inverse of [`encode`].
pub fn decode(text: &str) -> Cow<'_, str> {
    if !text.starts_with('`') {
        return text.into();
    }
    let mut term = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(next) = rest.chars().next() {
        let escapes = [("||", "\\\\"), ("|u0060", "`"), ("|u007C", "|"), ("|", "\\"), ("`", "\"")];
        let plain = &rest[..next.len_utf8()];
        let (from, to) =
            escapes.into_iter().find(|(from, _)| rest.starts_with(from)).unwrap_or((plain, plain));
        term.push_str(to);
        rest = &rest[from.len()..];
    }
    term.into()
}

impl Term {
    /// The constant for a term in canonical N-Triples syntax. The empty text is [`Self::Unbound`], and any
    /// other a [`Self::Mark`].
    pub fn rdf(text: &str) -> Self {
        match text.as_bytes().first() {
            None => Self::Unbound,
            Some(b'<') => Self::Iri(text.into()),
            Some(b'_') => Self::BlankNode(text.into()),
            Some(b'"') => Self::Literal(text.into()),
            Some(_) => Self::Mark(text.into()),
        }
    }

    /// The inverse of [`Self::rdf`].
    pub fn rdf_text(self) -> Option<&'static str> {
        match self {
            Self::Unbound => Some(""),
            Self::Iri(it) | Self::BlankNode(it) | Self::Literal(it) | Self::Mark(it) => {
                Some(it.as_str())
            }
            _ => None,
        }
    }

    /// The constant for an IRI.
    pub fn iri(iri: &str) -> Self {
        Self::rdf(&format!("<{iri}>"))
    }

    /// The mark with this number, among those for one purpose.
    pub fn mark(purpose: &str, number: usize) -> Self {
        Self::rdf(&format!("{purpose} {number}"))
    }

    /// Its IRI, if it is one.
    pub fn as_iri(self) -> Option<&'static str> {
        owlplan_input::vocabulary::iri_of(self.rdf_text()?)
    }

    /// Its text in N-Triples syntax, if it is a literal.
    pub fn as_literal(self) -> Option<&'static str> {
        if let Self::Literal(text) = self { Some(text.as_str()) } else { None }
    }

    /// Whether it is an IRI or a blank node. Two such constants may turn out to name the same individual,
    /// so nothing concludes from their text that they differ.
    pub fn is_individual(self) -> bool {
        matches!(self, Self::Iri(_) | Self::BlankNode(_))
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn every_short_literal_comes_back() {
        let pieces = ["\"", "\\", "`", "|", "u0060", "u007C", "\n", "é"];
        for parts in std::iter::repeat_n(pieces, 4).multi_cartesian_product() {
            let term = oxrdf::Literal::from(parts.concat()).to_string();
            let encoded = encode(&term);
            assert!(!encoded.contains(['"', '\\', '\n']), "{encoded}");
            assert_eq!(decode(&encoded), term);
        }
    }
}
