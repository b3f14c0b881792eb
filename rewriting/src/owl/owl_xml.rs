//! Makes the IRIs of OWL/XML absolute. horned-owl would append them to the ontology's IRI, which
//! is wrong wherever `xml:base` differs from that, or an IRI is not a bare fragment.

use owlplan_input::{Diagnostic, Position, Source, expand_xml};
use oxiri::Iri;
use quick_xml::{
    Reader, Writer,
    events::{BytesStart, BytesText, Event},
};

type Failure = Box<dyn std::error::Error>;

pub(super) fn resolve(source: &Source, text: &str) -> Result<String, Diagnostic> {
    let text = expand_xml(source, text)?;
    let mut reader = Reader::from_str(&text);
    rewrite(&mut reader, source.base_iri()).map_err(|error| {
        source
            .error(error)
            .at(Position::line(Position::of_offset(&text, reader.buffer_position() as usize).line))
    })
}

fn rewrite(reader: &mut Reader<&[u8]>, base: String) -> Result<String, Failure> {
    let mut writer = Writer::new(Vec::new());
    // For each open element, its base and whether its text is an IRI.
    let mut open = vec![(Iri::parse(base)?, false)];
    loop {
        let (base, holds_iri) = open.last().ok_or("an element is closed twice")?;
        let event = match reader.read_event()? {
            Event::Eof => return Ok(String::from_utf8(writer.into_inner())?),
            Event::Start(tag) => {
                let (tag, base) = absolute(&tag, base)?;
                open.push((base, matches!(tag.local_name().as_ref(), b"IRI" | b"Import")));
                Event::Start(tag)
            }
            Event::Empty(tag) => Event::Empty(absolute(&tag, base)?.0),
            Event::End(tag) => {
                open.pop();
                Event::End(tag)
            }
            Event::Text(text) if *holds_iri => {
                Event::Text(BytesText::new(&join(base, text.unescape()?.trim())).into_owned())
            }
            other => other,
        };
        writer.write_event(event)?;
    }
}

fn absolute(
    tag: &BytesStart<'_>,
    base: &Iri<String>,
) -> Result<(BytesStart<'static>, Iri<String>), Failure> {
    // Without `xml:base`, the OWL API resolves against the ontology's IRI, and files rely on that.
    let declared = tag.try_get_attribute("xml:base")?.or(tag.try_get_attribute("ontologyIRI")?);
    let base = declared.map_or(Ok::<_, Failure>(base.clone()), |declared| {
        Ok(base.resolve(&declared.unescape_value()?)?)
    })?;
    let mut rewritten = tag.to_owned();
    rewritten.clear_attributes();
    for attribute in tag.attributes() {
        let attribute = attribute?;
        let (key, value) = (str::from_utf8(attribute.key.as_ref())?, attribute.unescape_value()?);
        let value =
            if matches!(key, "IRI" | "datatypeIRI") { join(&base, &value).into() } else { value };
        rewritten.push_attribute((key, &*value));
    }
    // Keep the line numbers.
    let content = str::from_utf8(&rewritten)?.to_owned()
        + &"\n".repeat(tag.iter().filter(|&&byte| byte == b'\n').count());
    Ok((BytesStart::from_content(content, tag.name().as_ref().len()), base))
}

fn join(base: &Iri<String>, iri: &str) -> String {
    base.resolve(iri).map_or_else(|_| iri.to_owned(), Iri::into_inner)
}
