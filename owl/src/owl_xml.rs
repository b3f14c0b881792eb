//! Makes every IRI of OWL/XML absolute, and drops the prefixes.
//!
//! horned-owl would append a relative IRI to the ontology's IRI, whatever `xml:base` says, and
//! would take `http://…` for a prefixed name in a file that declares the prefix `http`.

use std::collections::HashMap;

use owlplan_input::{Diagnostic, Position, Source, expand_xml};
use oxiri::Iri;
use quick_xml::{
    Reader, Writer,
    events::{BytesEnd, BytesStart, BytesText, Event},
};

use super::text::PREFIXES;

type Failure = Box<dyn std::error::Error>;

/// An element whose end tag has not been read yet.
struct Element {
    base: Iri<String>,
    name: Vec<u8>,
    /// Where its start tag is in the output, and how many of its `ObjectInverseOf` were left out.
    start: usize,
    inverses: usize,
    is_dropped: bool,
}

/// horned-owl takes only names in this axiom. There two `ObjectInverseOf` cancel, and one makes the
/// properties equivalent.
const INVERSES: &[u8] = b"InverseObjectProperties";
const EQUIVALENTS: &str = "EquivalentObjectProperties";

struct Resolver {
    prefixes: HashMap<String, String>,
    /// The enclosing elements, outermost first, after one that stands for the file itself.
    open: Vec<Element>,
}

/// The same document with absolute IRIs only, and with each line at its old number.
pub(super) fn resolve(source: &Source, text: &str) -> Result<String, Diagnostic> {
    let text = expand_xml(source, text)?;
    let mut reader = Reader::from_str(&text);
    reader.config_mut().expand_empty_elements = true;
    let base = Iri::parse(source.base_iri()).map_err(|error| source.error(error))?;
    let prefixes =
        PREFIXES.map(|(prefix, namespace)| (prefix.trim_end_matches(':').into(), namespace.into()));
    Resolver {
        prefixes: prefixes.into(),
        open: vec![Element { base, name: Vec::new(), start: 0, inverses: 0, is_dropped: false }],
    }
    .rewrite(&mut reader)
    .map_err(|error| {
        source
            .error(error)
            .at(Position::line(Position::of_offset(&text, reader.buffer_position() as usize).line))
    })
}

impl Resolver {
    fn rewrite(&mut self, reader: &mut Reader<&[u8]>) -> Result<String, Failure> {
        let mut writer = Writer::new(Vec::new());
        loop {
            let element = self.open.last().ok_or("an element is closed twice")?;
            let event = match reader.read_event()? {
                Event::Eof => return Ok(String::from_utf8(writer.into_inner())?),
                Event::Start(tag) => {
                    let rewritten = self.enter(&tag, element.base.clone())?;
                    // The rewritten tag is on one line, so its line breaks go before it.
                    writer.get_mut().extend(tag.iter().filter(|&&byte| byte == b'\n'));
                    let [.., parent, own] = &mut self.open[..] else {
                        unreachable!("it has just been entered")
                    };
                    own.start = writer.get_ref().len();
                    let is_inner = parent.name == INVERSES && own.name == b"ObjectInverseOf";
                    parent.inverses += usize::from(is_inner);
                    if is_inner || own.name == b"Prefix" {
                        own.is_dropped = true;
                        continue;
                    }
                    Event::Start(rewritten)
                }
                Event::End(tag) => match self.open.pop() {
                    Some(element) if element.is_dropped => continue,
                    Some(Element { start, inverses: 1, .. }) => {
                        let name = tag.name().0.strip_suffix(INVERSES).unwrap_or_default();
                        let at = start + "<".len() + name.len();
                        writer.get_mut().splice(at..at + INVERSES.len(), EQUIVALENTS.bytes());
                        Event::End(BytesEnd::new([str::from_utf8(name)?, EQUIVALENTS].concat()))
                    }
                    _ => Event::End(tag),
                },
                Event::Text(text)
                    if matches!(&element.name[..], b"IRI" | b"Import" | b"AbbreviatedIRI") =>
                {
                    let text = text.unescape()?;
                    let iri = if element.name == b"AbbreviatedIRI" {
                        self.expand(text.trim())?
                    } else {
                        join(&element.base, text.trim())
                    };
                    Event::Text(BytesText::new(screened(&iri)?).into_owned())
                }
                other => other,
            };
            writer.write_event(event)?;
        }
    }

    /// Opens an element, and returns its start tag with the IRIs in its attributes made absolute.
    fn enter(
        &mut self,
        tag: &BytesStart<'_>,
        mut base: Iri<String>,
    ) -> Result<BytesStart<'static>, Failure> {
        let value = |key: &str| {
            Ok::<_, Failure>(
                tag.try_get_attribute(key)?.map(|found| found.unescape_value()).transpose()?,
            )
        };
        // Without `xml:base`, the OWL API resolves against the ontology's IRI, and files rely on that.
        if let Some(declared) = value("xml:base")?.or(value("ontologyIRI")?) {
            base = base.resolve(&declared)?;
        }
        if let (b"Prefix", Some(name), Some(iri)) =
            (tag.local_name().as_ref(), value("name")?, value("IRI")?)
        {
            self.prefixes.insert(name.into_owned(), join(&base, &iri));
        }
        let mut rewritten = tag.to_owned();
        rewritten.clear_attributes();
        for attribute in tag.attributes() {
            let attribute = attribute?;
            match (str::from_utf8(attribute.key.as_ref())?, &*attribute.unescape_value()?) {
                ("datatypeIRI", _) if value("xml:lang")?.is_some_and(|tag| !tag.is_empty()) => {}
                (key @ ("IRI" | "datatypeIRI"), iri) => {
                    rewritten.push_attribute((key, screened(&join(&base, iri))?))
                }
                ("abbreviatedIRI", name) => {
                    rewritten.push_attribute(("IRI", screened(&self.expand(name)?)?))
                }
                (key @ ("ontologyIRI" | "versionIRI" | "facet"), iri) => {
                    rewritten.push_attribute((key, screened(iri)?))
                }
                other => rewritten.push_attribute(other),
            }
        }
        self.open.push(Element {
            base,
            name: tag.local_name().as_ref().to_vec(),
            start: 0,
            inverses: 0,
            is_dropped: false,
        });
        Ok(rewritten)
    }

    /// The IRI that a prefixed name stands for.
    fn expand(&self, name: &str) -> Result<String, Failure> {
        let (prefix, local) = name.split_once(':').unwrap_or(("", name));
        let namespace = self
            .prefixes
            .get(prefix)
            .ok_or_else(|| format!("the prefix `{prefix}:` is not declared"))?;
        Ok(format!("{namespace}{local}"))
    }
}

/// Resolves `iri` against `base`. A malformed one is kept, to be reported later.
fn join(base: &Iri<String>, iri: &str) -> String {
    base.resolve(iri).map_or_else(|_| iri.to_owned(), Iri::into_inner)
}

/// Refuses an IRI whose scheme is not ASCII, which would make horned-owl panic.
fn screened(iri: &str) -> Result<&str, Failure> {
    match iri.split_once(':') {
        Some((scheme, _)) if !scheme.is_ascii() => {
            Err(format!("`{iri}` is not a valid IRI").into())
        }
        _ => Ok(iri),
    }
}
