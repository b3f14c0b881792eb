//! From the text of a term back to the term.

use std::str::FromStr;

use owlplan_input::vocabulary::iri_of;
use oxrdf::{BlankNode, Literal, LiteralRef, NamedNode, NamedNodeRef, Term, TermRef};

/// Calls `visit` with the [`term`] of a text, which is seldom copied for that.
pub fn with_term<T>(text: &str, visit: impl FnOnce(Option<TermRef<'_>>) -> T) -> T {
    let literal = || {
        let (value, suffix) =
            text.strip_prefix('"')?.rsplit_once('"').filter(|it| !it.0.contains('\\'))?;
        Some(match (suffix.strip_prefix('@'), suffix.strip_prefix("^^").and_then(iri_of)) {
            (Some(language), _) => {
                LiteralRef::new_language_tagged_literal_unchecked(value, language)
            }
            (_, Some(datatype)) => {
                LiteralRef::new_typed_literal(value, NamedNodeRef::new_unchecked(datatype))
            }
            _ => LiteralRef::new_simple_literal(value),
        })
    };
    match iri_of(text)
        .map(|it| NamedNodeRef::new_unchecked(it).into())
        .or_else(|| literal().map(TermRef::from))
    {
        None => visit(term(text).as_ref().map(Term::as_ref)),
        borrowed => visit(borrowed),
    }
}

/// The term whose text this is. It was checked when it was read. The empty text is no term.
pub fn term(text: &str) -> Option<Term> {
    if let Some(label) = text.strip_prefix("_:") {
        return Some(BlankNode::new_unchecked(label).into());
    }
    if let Some(iri) = iri_of(text) {
        return Some(NamedNode::new_unchecked(iri).into());
    }
    let (quoted, suffix) = text.split_at(text.rfind('"')? + 1);
    let plain = Literal::from_str(quoted).ok()?;
    Some(Term::Literal(
        match (suffix.strip_prefix('@'), suffix.strip_prefix("^^").and_then(iri_of)) {
            (Some(language), _) => {
                Literal::new_language_tagged_literal_unchecked(plain.value(), language)
            }
            (_, Some(datatype)) => {
                Literal::new_typed_literal(plain.value(), NamedNode::new_unchecked(datatype))
            }
            _ => plain,
        },
    ))
}
