//! What RDF/XML allows and its parser refuses: the attributes that old files have without a prefix, and
//! an empty XML literal.

use oxrdf::{Literal, Quad, Term, vocab::rdf::XML_LITERAL};
use quick_xml::events::{BytesStart, Event};

use crate::vocabulary::RDF;

const UNPREFIXED: [&[u8]; 5] = [b"about", b"ID", b"resource", b"parseType", b"type"];
/// The prefix that those get.
const PREFIX: &str = "owlplan-rdf";
/// A noncharacter, which stands in for the content of an empty literal.
const NOTHING: &str = "\u{fdd0}";

/// Follows the events of one document.
#[derive(Default)]
pub(crate) struct Mender {
    /// How many elements are open in the current XML literal, with its own.
    in_literal: usize,
    is_empty: bool,
}

impl Mender {
    /// Changes the `text` of an event as the parser needs it.
    pub fn mend(&mut self, event: &Event<'_>, text: &mut String) {
        match event {
            Event::Start(tag) | Event::Empty(tag) if self.in_literal == 0 => {
                add_prefixes(tag, text);
                match (starts_literal(tag), event) {
                    (true, Event::Start(_)) => *self = Self { in_literal: 1, is_empty: true },
                    (true, _) => {
                        text.truncate(text.len() - "/>".len());
                        text.push_str(&format!(
                            ">{NOTHING}</{} >",
                            String::from_utf8_lossy(tag.name().as_ref())
                        ));
                    }
                    _ => {}
                }
            }
            Event::End(_) if self.in_literal > 0 => {
                self.in_literal -= 1;
                text.insert_str(0, if self.is_empty { NOTHING } else { "" });
            }
            Event::Start(_) => *self = Self { in_literal: self.in_literal + 1, is_empty: false },
            Event::Comment(_) | Event::PI(_) => {}
            _ => self.is_empty = false,
        }
    }
}

fn starts_literal(tag: &BytesStart<'_>) -> bool {
    tag.attributes()
        .flatten()
        .any(|it| it.key.local_name().as_ref() == b"parseType" && &*it.value == b"Literal")
}

/// `text` is the tag as it was written.
fn add_prefixes(tag: &BytesStart<'_>, text: &mut String) {
    let keys = tag.attributes().flatten().map(|it| it.key.0).filter(|key| UNPREFIXED.contains(key));
    let places: Vec<_> =
        keys.map(|key| "<".len() + key.as_ptr().addr() - tag.as_ptr().addr()).collect();
    for (number, &place) in places.iter().enumerate().rev() {
        let declaration =
            if number == 0 { format!("xmlns:{PREFIX}=\"{RDF}\" ") } else { String::new() };
        text.insert_str(place, &format!("{declaration}{PREFIX}:"));
    }
}

/// The triple with an empty literal as it was.
pub(crate) fn restored(mut triple: Quad) -> Quad {
    if matches!(&triple.object, Term::Literal(it) if it.value() == NOTHING && it.datatype() == XML_LITERAL)
    {
        triple.object = Literal::new_typed_literal("", XML_LITERAL).into();
    }
    triple
}
