//! The terms of an ontology's RDF graph.

use std::fmt;

use owlplan_input::vocabulary::iri_of;

use super::{
    keyword::Keyword,
    text::{PREFIXES, Text},
};

/// An RDF term. It is displayed in N-Triples syntax.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Term {
    /// An IRI that is a keyword, as a variant that can be matched on.
    W3c(Keyword),
    /// Any other IRI, without angle brackets.
    Iri(Text),
    /// A blank node's label, with its `_:`.
    Blank(Text),
    /// A literal in N-Triples syntax.
    Literal(Text),
}

impl Term {
    /// Reads a term in N-Triples syntax.
    pub fn parse(text: &str) -> Self {
        match iri_of(text) {
            Some(iri) => Self::iri(iri),
            None if text.starts_with("_:") => Self::Blank(text.into()),
            None => Self::Literal(text.into()),
        }
    }

    pub fn iri(iri: &str) -> Self {
        Keyword::from_iri(iri).map_or_else(|| Self::Iri(iri.into()), Self::W3c)
    }

    /// The blank node `_:label`.
    pub fn blank(label: impl fmt::Display) -> Self {
        Self::Blank(format!("_:{label}").into())
    }

    pub fn is_blank(&self) -> bool {
        matches!(self, Self::Blank(_))
    }

    pub fn is_iri(&self) -> bool {
        matches!(self, Self::W3c(_) | Self::Iri(_))
    }

    /// The bare IRI, or the N-Triples syntax of a blank node or a literal.
    pub fn as_str(&self) -> &str {
        match self {
            Self::W3c(keyword) => keyword.iri(),
            Self::Iri(text) | Self::Blank(text) | Self::Literal(text) => text,
        }
    }

    /// The rest of the IRI, if it starts with `namespace`.
    pub fn name_in(&self, namespace: &str) -> Option<&str> {
        self.as_str().strip_prefix(namespace)
    }

    /// The term for a message: as `owl:Class` in the W3C's namespaces, and otherwise as displayed.
    pub fn prefixed(&self) -> String {
        PREFIXES
            .iter()
            .find_map(|(prefix, namespace)| Some(format!("{prefix}{}", self.name_in(namespace)?)))
            .unwrap_or_else(|| self.to_string())
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_iri() { write!(f, "<{}>", self.as_str()) } else { f.write_str(self.as_str()) }
    }
}
