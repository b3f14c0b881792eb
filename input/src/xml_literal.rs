//! The content of an XML literal in exclusive canonical form, which is its value in RDF.

use std::collections::BTreeMap;

use quick_xml::{
    escape::{partial_escape, unescape},
    events::BytesStart,
};

const XML: &str = "http://www.w3.org/XML/1998/namespace";

/// A start tag, with the values of its attributes unescaped.
pub(crate) struct Tag {
    pub name: String,
    pub attributes: Vec<(String, String)>,
}

impl Tag {
    /// `text` has the brackets too, and the slash of an element that does not open.
    pub fn parse(text: &str, opens: bool) -> Result<Self, String> {
        let content = &text[1..text.len() - if opens { ">".len() } else { "/>".len() }];
        let name = content.split_ascii_whitespace().next().unwrap_or_default();
        let mut attributes = Vec::new();
        for attribute in BytesStart::from_content(content, name.len()).attributes() {
            let attribute = attribute.map_err(|error| error.to_string())?;
            let [key, value] = [attribute.key.0, &attribute.value].map(String::from_utf8_lossy);
            attributes.push((
                key.into_owned(),
                unescape(&value).map_err(|error| error.to_string())?.into_owned(),
            ));
        }
        Ok(Self { name: name.to_owned(), attributes })
    }
}

/// For each open element, the prefixes that it declares. That of the default namespace is empty.
#[derive(Default)]
pub(crate) struct Namespaces(Vec<Vec<(String, String)>>);

impl Namespaces {
    pub fn enter(&mut self, attributes: &[(String, String)]) {
        let own = attributes
            .iter()
            .filter_map(|(key, value)| Some((declared(key)?.to_owned(), value.clone())));
        self.0.push(own.collect());
    }

    pub fn leave(&mut self) {
        self.0.pop();
    }

    pub fn of(&self, prefix: &str) -> Option<&str> {
        let found = self.0.iter().rev().flatten().find(|it| it.0 == prefix).map(|it| &*it.1);
        found.or(match prefix {
            "" => Some(""),
            "xml" => Some(XML),
            _ => None,
        })
    }
}

/// The prefix that an attribute declares.
fn declared(key: &str) -> Option<&str> {
    key.strip_prefix("xmlns:").or((key == "xmlns").then_some(""))
}

/// Writes the pieces of one literal.
#[derive(Default)]
pub(crate) struct Canonical {
    open: Vec<String>,
    /// What its own tags have declared.
    written: Namespaces,
}

impl Canonical {
    pub fn is_open(&self) -> bool {
        !self.open.is_empty()
    }

    /// A tag declares just the namespaces that it uses, and that no tag around it has declared.
    pub fn start(
        &mut self,
        Tag { name, attributes }: &Tag,
        in_scope: &Namespaces,
    ) -> Result<String, String> {
        let (mut declarations, mut sorted) = (BTreeMap::new(), BTreeMap::new());
        let mut resolve = |prefix: &str| {
            let namespace = in_scope
                .of(prefix)
                .ok_or_else(|| format!("the prefix `{prefix}:` is not declared"))?;
            if self.written.of(prefix) != Some(namespace) {
                declarations.insert(
                    format!("xmlns:{prefix}").trim_end_matches(':').to_owned(),
                    namespace.to_owned(),
                );
            }
            Ok::<_, String>(namespace)
        };
        resolve(name.split_once(':').map_or("", |it| it.0))?;
        for attribute @ (key, _) in attributes.iter().filter(|it| declared(&it.0).is_none()) {
            let expanded = match key.split_once(':') {
                Some((prefix, local)) => (resolve(prefix)?, local),
                None => ("", &**key),
            };
            sorted.insert(expanded, attribute);
        }
        let declarations = Vec::from_iter(declarations);
        let mut text = format!("<{name}");
        for (key, value) in declarations.iter().chain(sorted.into_values()) {
            let escapes = [
                ('&', "&amp;"),
                ('<', "&lt;"),
                ('"', "&quot;"),
                ('\t', "&#x9;"),
                ('\n', "&#xA;"),
                ('\r', "&#xD;"),
            ];
            text += &format!(
                " {key}=\"{}\"",
                escapes.iter().fold(value.clone(), |it, (c, by)| it.replace(*c, by))
            );
        }
        self.written.enter(&declarations);
        self.open.push(name.clone());
        Ok(text + ">")
    }

    pub fn end(&mut self) -> String {
        self.written.leave();
        format!("</{}>", self.open.pop().unwrap_or_default())
    }

    pub fn text(escaped: &str) -> Result<String, String> {
        Ok(partial_escape(unescape(escaped).map_err(|error| error.to_string())?)
            .replace('\r', "&#xD;"))
    }
}
