//! What a term must be like, where a parser was told not to check.
//!
//! An IRI must be absolute and match the grammar's `IRIREF`. It is not held to RFC 3987.

use oxrdf::{BlankNode, Literal, NamedOrBlankNode, Term, TermRef, Triple};

/// A term that RDF cannot have.
pub(crate) struct Malformed {
    /// Its text, to look for.
    pub text: String,
    pub message: String,
}

/// The triple, with language tags in lower case and blank node labels that N-Triples can write.
pub(crate) fn checked(mut triple: Triple) -> Result<Triple, Malformed> {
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
    for term in
        [triple.subject.as_ref().into(), triple.predicate.as_ref().into(), triple.object.as_ref()]
    {
        let iri = match term {
            TermRef::NamedNode(iri) => iri,
            TermRef::Literal(literal) => literal.datatype(),
            TermRef::BlankNode(_) => continue,
        };
        if !is_iri(iri.as_str()) {
            return Err(Malformed {
                text: iri.to_string(),
                message: format!("{iri} is not a valid absolute IRI"),
            });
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
        _ => Err(Malformed {
            text: tag.to_owned(),
            message: format!("`{tag}` is not a valid language tag"),
        }),
    }
}

/// Whether this may stand between `<` and `>` in N-Triples.
#[inline]
pub fn is_iri(iri: &str) -> bool {
    let scheme = iri.bytes().find(|byte| !byte.is_ascii_alphanumeric() && !b"+-.".contains(byte));
    let forbidden = |byte: u8| {
        (byte <= b' ')
            | (byte == b'"')
            | (byte | 2 == b'>')
            | (byte | 2 == b'^')
            | (byte == b'`')
            | (byte.wrapping_sub(b'{') < 3)
    };
    iri.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme == Some(b':')
        && !any(iri, forbidden)
}

/// Has no early exit, so that it compiles to vector instructions.
pub(crate) fn any(text: &str, test: impl Fn(u8) -> bool) -> bool {
    text.bytes().fold(0, |found, byte| found | u8::from(test(byte))) != 0
}
