//! Tells a document's syntax from its first bytes. The extension only settles what they leave open.

use crate::lines;

/// The syntaxes of ontologies and data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// N-Triples.
    NTriples,
    /// N-Quads, which includes N-Triples.
    NQuads,
    /// TriG, which includes Turtle.
    TriG,
    /// RDF/XML.
    RdfXml,
    /// JSON-LD.
    JsonLd,
    /// OWL/XML.
    OwlXml,
    /// OWL's functional syntax.
    Functional,
    /// OWL's Manchester syntax.
    Manchester,
    /// The OBO flat file format.
    Obo,
}

impl Syntax {
    /// The extensions of the RDF files that are taken from a folder.
    pub const RDF_EXTENSIONS: [&str; 14] = [
        "nt", "ntriples", "nq", "nquads", "ttl", "turtle", "n3", "trig", "rdf", "rdfs", "owl",
        "xml", "jsonld", "json",
    ];

    /// The syntax of a document that starts with `head`. `extension` is in lower case.
    pub fn detect(head: &[u8], extension: Option<&str>) -> Self {
        let head = String::from_utf8_lossy(head);
        let mut statements = head
            .split(['\n', '\r'])
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with(['#', '!']))
            .peekable();
        let first = statements.peek().copied().unwrap_or_default();
        if let Some(syntax) =
            xml(head.trim_start()).or_else(|| json(&head)).or_else(|| by_keyword(first))
        {
            return syntax;
        }
        match extension {
            Some("nt" | "ntriples") => Self::NTriples,
            Some("nq" | "nquads") => Self::NQuads,
            Some("ttl" | "turtle" | "n3" | "trig") => Self::TriG,
            _ => {
                let (good, bad): (Vec<_>, Vec<_>) =
                    statements.partition(|line| lines::is_statement(line));
                let turtle =
                    bad.iter().any(|line| line.ends_with([';', ',', '{']) || line.starts_with('@'));
                if turtle || bad.len() > good.len() { Self::TriG } else { Self::NQuads }
            }
        }
    }

    /// Whether it is a syntax of RDF.
    pub fn is_rdf(self) -> bool {
        !matches!(self, Self::OwlXml | Self::Functional | Self::Manchester | Self::Obo)
    }
}

fn xml(head: &str) -> Option<Syntax> {
    use quick_xml::events::Event;
    let tag = head.strip_prefix('<')?.split('>').next()?;
    let declares_namespace = tag.contains("xmlns") && tag.contains(char::is_whitespace);
    if !tag.starts_with(['?', '!']) && !declares_namespace {
        return None;
    }
    let mut reader = quick_xml::Reader::from_str(head);
    loop {
        match reader.read_event() {
            Ok(Event::Start(root) | Event::Empty(root)) => {
                let about =
                    root.attributes().flatten().any(|a| a.key.local_name().as_ref() == b"about");
                let owl_xml = root.local_name().as_ref() == b"Ontology" && !about;
                return Some(if owl_xml { Syntax::OwlXml } else { Syntax::RdfXml });
            }
            Ok(Event::Eof) | Err(_) => return Some(Syntax::RdfXml),
            Ok(_) => {}
        }
    }
}

fn json(head: &str) -> Option<Syntax> {
    let start: String = head.chars().filter(|c| !c.is_whitespace()).take(3).collect();
    let is_json =
        start.starts_with("{\"") || start.starts_with("[{") || start == "[]" || start == "{}";
    is_json.then_some(Syntax::JsonLd)
}

fn by_keyword(line: &str) -> Option<Syntax> {
    const FRAMES: [&str; 6] =
        ["Prefix", "Ontology", "Class", "ObjectProperty", "DataProperty", "Individual"];
    const OBO_TAGS: [&str; 10] = [
        "format-version",
        "data-version",
        "ontology",
        "default-namespace",
        "date",
        "saved-by",
        "auto-generated-by",
        "import",
        "idspace",
        "remark",
    ];
    let end = line.find([':', '(', ' ', '\t', '<']).unwrap_or(line.len());
    let (word, rest) = line.split_at(end);
    match word {
        "Prefix" | "Ontology" if rest.trim_start().starts_with('(') => Some(Syntax::Functional),
        _ if FRAMES.contains(&word) && rest.starts_with(':') => Some(Syntax::Manchester),
        _ if OBO_TAGS.contains(&word) && rest.starts_with(':') => Some(Syntax::Obo),
        "[Term]" | "[Typedef]" | "[Instance]" => Some(Syntax::Obo),
        _ => ["@prefix", "@base", "prefix", "base"]
            .contains(&&*word.to_lowercase())
            .then_some(Syntax::TriG),
    }
}
