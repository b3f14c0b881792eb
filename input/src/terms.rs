//! What a term must be like, where a parser was told not to check.
//!
//! An IRI must be absolute and match the grammar's `IRIREF`. It is not held to RFC 3987.

use oxrdf::{BlankNode, GraphName, Literal, NamedOrBlankNode, Quad, Term, TermRef};

use crate::Diagnostic;

/// A term that RDF cannot have.
pub(crate) struct Malformed {
    /// Its text, to look for.
    pub text: String,
    pub message: String,
}

/// How the messages about such a term end.
const NO_IRI: &str = "is not a valid absolute IRI";
const NO_TAG: &str = "is not a valid language tag";
pub(crate) const NO_ID: &str = "is not a valid rdf:ID or rdf:nodeID";

/// Whether a fault is only such a term, in a statement whose syntax is right.
pub(crate) fn is_about_a_term(fault: &Diagnostic) -> bool {
    [NO_IRI, NO_TAG, NO_ID].iter().any(|ending| fault.message.ends_with(ending))
}

/// The triple, with language tags in lower case and blank node labels that N-Triples can write.
pub(crate) fn checked(mut triple: Quad) -> Result<Quad, Malformed> {
    if let NamedOrBlankNode::BlankNode(node) = &mut triple.subject {
        relabel(node);
    }
    match &mut triple.object {
        Term::BlankNode(node) => relabel(node),
        Term::Literal(literal) if let Some(tag) = literal.language() => {
            *literal = tagged(literal.value(), tag)?
        }
        _ => {}
    }
    let graph = match &mut triple.graph_name {
        GraphName::NamedNode(iri) => Some(iri.as_ref().into()),
        GraphName::BlankNode(node) => {
            relabel(node);
            None
        }
        GraphName::DefaultGraph => None,
    };
    let terms =
        [triple.subject.as_ref().into(), triple.predicate.as_ref().into(), triple.object.as_ref()];
    for term in terms.into_iter().chain(graph) {
        let iri = match term {
            TermRef::NamedNode(iri) => iri,
            TermRef::Literal(literal) => literal.datatype(),
            TermRef::BlankNode(_) => continue,
        };
        if !is_iri(iri.as_str()) {
            return Err(Malformed { text: iri.to_string(), message: format!("{iri} {NO_IRI}") });
        }
    }
    Ok(triple)
}

/// JSON-LD takes any text for a label.
fn relabel(node: &mut BlankNode) {
    if BlankNode::new(node.as_str()).is_err() {
        let bytes = node.as_str().bytes().map(|byte| format!("{byte:02x}"));
        *node = BlankNode::new_unchecked(format!("hex-{}", bytes.collect::<String>()));
    }
}

/// In XML the empty tag means none.
fn tagged(value: &str, tag: &str) -> Result<Literal, Malformed> {
    let is_subtag =
        |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_alphanumeric());
    match tag {
        "" => Ok(value.into()),
        _ if tag.starts_with(|c: char| c.is_ascii_alphabetic())
            && tag.split('-').all(is_subtag) =>
        {
            Ok(Literal::new_language_tagged_literal_unchecked(value, tag.to_ascii_lowercase()))
        }
        _ => Err(Malformed { text: tag.to_owned(), message: format!("`{tag}` {NO_TAG}") }),
    }
}

/// The characters, other than controls, that an IRI cannot hold.
pub(crate) const NOT_IN_IRI: [u8; 10] = *b" \"<>\\^`{|}";

/// Whether this may stand between `<` and `>` in N-Triples.
#[inline]
pub fn is_iri(iri: &str) -> bool {
    // The folds have no early exit, so that they compile to vector instructions.
    let forbidden = |byte| NOT_IN_IRI.iter().fold(byte < b' ', |found, &bad| found | (byte == bad));
    has_scheme(iri.as_bytes())
        && iri.bytes().fold(0, |found, byte| found | u8::from(forbidden(byte))) == 0
}

/// Whether `text` starts with a scheme and its colon, as an absolute IRI does.
#[inline(always)]
pub(crate) fn has_scheme(text: &[u8]) -> bool {
    let in_scheme = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
    text.starts_with(b"http:")
        || text.starts_with(b"https:")
        || (text.first().is_some_and(u8::is_ascii_alphabetic)
            && text.iter().find(|byte| !in_scheme(byte)) == Some(&b':'))
}
