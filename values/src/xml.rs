//! One spelling for all the ways to write a fragment of XML, which is the value of an `rdf:XMLLiteral`.

use itertools::Itertools;
use quick_xml::{Reader, escape::escape, events::Event};

/// The fragment with its attributes in order, no empty tag and one way to escape, if it is well-formed.
pub(crate) fn canonical(fragment: &str) -> Option<String> {
    let (mut reader, mut out) = (Reader::from_str(fragment), String::new());
    reader.config_mut().expand_empty_elements = true;
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    loop {
        out += &match reader.read_event().ok()? {
            Event::Start(tag) => {
                let attributes = tag.attributes().map(|attribute| {
                    let attribute = attribute.ok()?;
                    let value = attribute.unescape_value().ok()?;
                    Some(format!(" {}=\"{}\"", text(attribute.key.as_ref()), escape(value)))
                });
                let attributes =
                    attributes.collect::<Option<Vec<_>>>()?.into_iter().sorted().join("");
                format!("<{}{attributes}>", text(tag.name().as_ref()))
            }
            Event::End(tag) => format!("</{}>", text(tag.name().as_ref())),
            Event::Text(content) => escape(content.unescape().ok()?).into_owned(),
            Event::CData(content) => escape(text(&content)).into_owned(),
            Event::Comment(content) => format!("<!--{}-->", text(&content)),
            Event::PI(content) => format!("<?{}?>", text(&content)),
            Event::Empty(_) | Event::Decl(_) | Event::DocType(_) => return None,
            Event::Eof => return Some(out),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::canonical;

    #[test]
    fn only_the_spelling_is_dropped() {
        let one = canonical("<a y='1' x=\"&#50;\"/><![CDATA[<]]>");
        assert_eq!(one, canonical("<a\n x='2' y = '1'></a>&lt;"));
        assert_ne!(one, canonical("<a y='1' x='2'> </a>&lt;"));
        assert_eq!(canonical("<a></b>"), None);
    }
}
