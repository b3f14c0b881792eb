//! RDF terms as the engines' strings.
//!
//! I-DLV's strings have no escapes and clingo's do, so ours hold no quote and no backslash. A term
//! is written in canonical N-Triples, with `` ` `` for each `"` and `|` for each `\`. A literal's
//! own `` ` `` and `|` become `|u0060` and `|u007C`; IRIs cannot hold any of the four.

use std::borrow::Cow;

use owlplan_datalog::{Name, Term};

/// The string that stands for no value, in the column of a variable that a `UNION` leaves unbound.
pub const UNBOUND: &str = "";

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

/// The Datalog constant for a term in canonical N-Triples syntax.
pub(crate) fn term(term: &str) -> Term {
    Term::String(Name::from(&encode(term)))
}

/// The Datalog constant for an IRI.
pub(crate) fn iri(iri: &str) -> Term {
    term(&format!("<{iri}>"))
}

/// The IRI that a term is, if it is one.
pub(crate) fn iri_of(term: Term) -> Option<&'static str> {
    let Term::String(text) = term else { return None };
    owlplan_input::vocabulary::iri_of(text.as_str())
}

/// The literal that a term is, in N-Triples syntax, if it is one.
pub(crate) fn literal_of(term: Term) -> Option<Cow<'static, str>> {
    let Term::String(text) = term else { return None };
    text.starts_with('`').then(|| decode(text.as_str()))
}

/// A constant that is no RDF term, and only tells rows apart.
pub(crate) fn mark(purpose: &str, number: usize) -> Term {
    Term::String(Name::from(&format!("{purpose} {number}")))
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
