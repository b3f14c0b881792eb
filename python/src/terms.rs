//! Terms as they cross to Python and back.

use owlplan::{
    Error,
    oxrdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, TermRef},
};
use pyo3::prelude::*;

/// A string, a tuple with a label, or one with a text, a datatype and any language.
#[derive(FromPyObject, IntoPyObject)]
pub enum Raw {
    Iri(String),
    Literal((String, String, Option<String>)),
    BlankNode((String,)),
}

impl From<TermRef<'_>> for Raw {
    fn from(term: TermRef<'_>) -> Self {
        match term {
            TermRef::NamedNode(iri) => Self::Iri(iri.as_str().into()),
            TermRef::BlankNode(node) => Self::BlankNode((node.as_str().into(),)),
            TermRef::Literal(it) => Self::Literal((
                it.value().into(),
                it.datatype().as_str().into(),
                it.language().map(Into::into),
            )),
        }
    }
}

impl Raw {
    /// The library checks its IRIs.
    pub fn term(self) -> Result<Term, Error> {
        let bad =
            |text: &str, kind| Error::new("a term", format!("{text:?} is not a valid {kind}"));
        Ok(match self {
            Self::Iri(iri) => NamedNode::new_unchecked(iri).into(),
            Self::BlankNode((label,)) => {
                BlankNode::new(&label).map_err(|_| bad(&label, "label"))?.into()
            }
            Self::Literal((text, datatype, None)) => {
                Literal::new_typed_literal(text, NamedNode::new_unchecked(datatype)).into()
            }
            Self::Literal((text, _, Some(tag))) => Literal::new_language_tagged_literal(text, &tag)
                .map_err(|_| bad(&tag, "language tag"))?
                .into(),
        })
    }
}

/// A triple, with its graph unless that is the unnamed one.
#[derive(FromPyObject)]
pub struct RawQuad(Raw, Raw, Raw, Option<Raw>);

impl RawQuad {
    pub fn quad(self) -> Result<Quad, Error> {
        let misplaced = |term: Term, place| {
            Error::new("the change", format!("{term} cannot be a {place}"))
                .hint("a string is a literal, and an IRI is written owlplan.IRI(…)")
        };
        let node = |raw: Raw, place| {
            NamedOrBlankNode::try_from(raw.term()?).map_err(|it| misplaced(it.into_term(), place))
        };
        let predicate = NamedNode::try_from(self.1.term()?)
            .map_err(|it| misplaced(it.into_term(), "predicate"))?;
        let graph = self
            .3
            .map(|it| node(it, "graph's name"))
            .transpose()?
            .map_or(GraphName::DefaultGraph, Into::into);
        Ok(Quad::new(node(self.0, "subject")?, predicate, self.2.term()?, graph))
    }
}
