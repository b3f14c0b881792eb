//! Changes RDF/XML where its parser would refuse or misread it: the attributes that old files have without
//! a prefix, XML literals, and bad identifiers, at which it stops for good.

use oxrdf::{NamedOrBlankNode, Quad, Term};
use quick_xml::escape::{escape, partial_escape};

use crate::{
    terms::{Malformed, NO_ID},
    vocabulary::RDF,
    xml_literal::{Canonical, Namespaces, Tag},
};

const UNPREFIXED: [&str; 5] = ["about", "ID", "resource", "parseType", "type"];
/// The prefix that those get.
const PREFIX: &str = "owlplan-rdf";
/// A bad identifier becomes this, and its bytes in hexadecimal.
const BAD_ID: &str = "owlplan-bad-id-";

/// Follows the tags and texts of one document, whose entities have been expanded.
#[derive(Default)]
pub(crate) struct Mender {
    namespaces: Namespaces,
    /// Inside an XML literal, which the parser gets as the text of a typed one.
    literal: Option<Canonical>,
}

impl Mender {
    /// Whether the next piece is a part of an XML literal.
    pub fn is_in_literal(&self) -> bool {
        self.literal.is_some()
    }

    /// Mends the tag of an element that `opens`, or else is empty.
    pub fn start(&mut self, text: &mut String, opens: bool) -> Result<(), String> {
        const SIGNS: [&str; 6] = ["xmlns", "ID", "parseType", "about", "resource", "type"];
        if self.literal.is_none() && !SIGNS.iter().any(|it| text.contains(it)) {
            self.namespaces.enter(&[]);
        } else {
            let mut tag = Tag::parse(text, opens)?;
            self.namespaces.enter(&tag.attributes);
            if let Some(literal) = &mut self.literal {
                let start = literal.start(&tag, &self.namespaces)?;
                *text = partial_escape(if opens { start } else { start + &literal.end() }).into();
            } else if self.mend(&mut tag, opens) {
                let attributes = tag
                    .attributes
                    .iter()
                    .map(|(key, value)| format!(" {key}=\"{}\"", escape(value)));
                *text = format!(
                    "<{}{}{}>",
                    tag.name,
                    String::from_iter(attributes),
                    if opens { "" } else { "/" }
                );
            }
        }
        if !opens {
            self.namespaces.leave();
        }
        Ok(())
    }

    pub fn end(&mut self, text: &mut String) {
        self.namespaces.leave();
        self.literal.take_if(|it| !it.is_open());
        if let Some(literal) = &mut self.literal {
            *text = partial_escape(literal.end()).into();
        }
    }

    pub fn text(&self, text: &mut String) -> Result<(), String> {
        if self.literal.is_some() {
            *text = partial_escape(Canonical::text(text)?).into();
        }
        Ok(())
    }

    /// Tells whether it has changed anything.
    fn mend(&mut self, Tag { attributes, .. }: &mut Tag, opens: bool) -> bool {
        let mut has_changed = false;
        for (key, value) in attributes.iter_mut() {
            let mut local = match key.split_once(':') {
                Some((prefix, local)) if self.namespaces.of(prefix) == Some(RDF) => local,
                None if UNPREFIXED.contains(&&**key) => key,
                _ => continue,
            };
            match local {
                "ID" | "nodeID" | "bagID" if !is_nc_name(value) => {
                    *value = BAD_ID.to_owned()
                        + &String::from_iter(value.bytes().map(|it| format!("{it:02x}")))
                }
                "parseType" if !["Resource", "Collection"].contains(&&**value) => {
                    (local, *value) = ("datatype", format!("{RDF}XMLLiteral"));
                    self.literal = opens.then(Canonical::default);
                }
                _ if key.contains(':') => continue,
                _ => {}
            }
            (*key, has_changed) = (format!("{PREFIX}:{local}"), true);
        }
        attributes.extend(has_changed.then(|| (format!("xmlns:{PREFIX}"), RDF.to_owned())));
        has_changed
    }
}

/// Whether it is a name of XML with no colon.
fn is_nc_name(name: &str) -> bool {
    let starts = |c: char| {
        matches!(c, 'A'..='Z' | '_' | 'a'..='z' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}' | '\u{f8}'..='\u{2ff}'
            | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}' | '\u{200c}' | '\u{200d}' | '\u{2070}'..='\u{218f}'
            | '\u{2c00}'..='\u{2fef}' | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
            | '\u{10000}'..='\u{effff}')
    };
    let goes_on = |c| {
        starts(c)
            || matches!(c, '-' | '.' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}' | '\u{2040}')
    };
    name.starts_with(starts) && name.chars().all(goes_on)
}

/// Refuses a triple that has a bad identifier.
pub(crate) fn checked(triple: Quad) -> Result<Quad, Malformed> {
    let subject = match &triple.subject {
        NamedOrBlankNode::NamedNode(iri) => iri.as_str(),
        NamedOrBlankNode::BlankNode(node) => node.as_str(),
    };
    let object = match &triple.object {
        Term::NamedNode(iri) => iri.as_str(),
        Term::BlankNode(node) => node.as_str(),
        Term::Literal(_) => "",
    };
    let Some((_, digits)) = subject.split_once(BAD_ID).or(object.split_once(BAD_ID)) else {
        return Ok(triple);
    };
    let bytes = digits
        .as_bytes()
        .chunks(2)
        .filter_map(|it| u8::from_str_radix(str::from_utf8(it).ok()?, 16).ok());
    let text = String::from_utf8_lossy(&Vec::from_iter(bytes)).into_owned();
    Err(Malformed { message: format!("`{text}` {NO_ID}"), text })
}
