//! Reads OBO. horned-owl skips or misreads some clauses in silence, so those are removed and
//! reported. Free text is removed too, because in real files it often breaks the grammar.

use horned_owl::model::{AnnotatedComponent, Component};
use owlplan_input::{Diagnostic, Position, Source, Syntax};

use super::{frames, horned, text::Text};
use crate::Unused;

/// The tags of a `[Typedef]` stanza that have a logical meaning, and that horned-owl ignores.
const SKIPPED_IN_TYPEDEF: [&str; 8] = [
    "holds_over_chain",
    "equivalent_to_chain",
    "transitive_over",
    "disjoint_from",
    "disjoint_over",
    "equivalent_to",
    "intersection_of",
    "union_of",
];

/// Parts of the names of the qualifiers that make a relationship more than an existential
/// restriction. The first matches `cardinality`, `minCardinality` and `maxCardinality`.
const SKIPPED_QUALIFIERS: [&str; 3] = ["ardinality", "all_only", "all_some"];
/// The tags that only annotate the ontology, a class or a relation.
const FREE_TEXT: [&str; 12] = [
    "name",
    "def",
    "comment",
    "synonym",
    "property_value",
    "created_by",
    "creation_date",
    "date",
    "saved-by",
    "remark",
    "subsetdef",
    "synonymtypedef",
];

pub(super) fn read(
    source: &Source,
    text: &str,
    unused: &mut Vec<Unused>,
) -> Result<Vec<AnnotatedComponent<Text>>, Diagnostic> {
    let mut components = horned::read(source, &screen(source, text, unused), Syntax::Obo)?;
    // What OBO cannot say, the OWL API writes into the header in functional syntax.
    for (number, line) in text.lines().enumerate().filter(|(_, line)| tag(line) == "owl-axioms") {
        let axioms = frames::prepare(source, &unescape(value(line)), Syntax::Functional)
            .and_then(|text| horned::read(source, &text, Syntax::Functional))
            .map_err(|error| error.at(Position::line(number as u64 + 1)))?;
        components.extend(
            axioms.into_iter().filter(|it| !matches!(it.component, Component::OntologyID(_))),
        );
    }
    Ok(components)
}

/// The text with the clauses that are not read blanked, so that each line keeps its number.
fn screen(source: &Source, text: &str, unused: &mut Vec<Unused>) -> String {
    let lines: Vec<_> = text.lines().enumerate().collect();
    let stanzas = || lines.chunk_by(|_, (_, line)| !line.starts_with('['));
    let class_level: Vec<_> = stanzas()
        .filter(|stanza| {
            stanza
                .iter()
                .any(|(_, line)| tag(line) == "is_class_level" && first_word(line) == "true")
        })
        .flat_map(|stanza| {
            stanza.iter().filter(|(_, line)| tag(line) == "id").map(|(_, line)| first_word(line))
        })
        .collect();
    let is_not_existential = |line: &str| {
        class_level.contains(&first_word(line))
            || line.split_once('{').is_some_and(|(_, qualifiers)| {
                SKIPPED_QUALIFIERS.iter().any(|name| qualifiers.contains(name))
            })
    };
    let mut kept = String::with_capacity(text.len());
    for stanza in stanzas() {
        let [typedef, instance] =
            ["[Typedef]", "[Instance]"].map(|kind| stanza[0].1.starts_with(kind));
        // Without one of its parts, an intersection would define a larger class.
        let partial = stanza
            .iter()
            .any(|(_, line)| tag(line) == "intersection_of" && is_not_existential(line));
        for &(number, line) in stanza {
            let skipped = match tag(line) {
                tag if typedef => SKIPPED_IN_TYPEDEF.contains(&tag),
                "intersection_of" => partial,
                tag => {
                    tag == "relationship" && is_not_existential(line)
                        || tag.starts_with("treat-xrefs")
                }
            };
            if skipped {
                let reason = "this OBO clause is not read; convert the file to OWL to use it";
                unused.push(Unused::incomplete(format!("{source}:{}: {line}", number + 1), reason));
            }
            kept += match tag(line) {
                _ if instance => line,
                // A relation's `xref` gives it its IRI.
                tag if skipped
                    || FREE_TEXT.contains(&tag)
                    || tag == "owl-axioms"
                    || tag == "xref" && !typedef =>
                {
                    ""
                }
                // Qualifiers are cut off, except those that make the clause a general class
                // inclusion.
                _ if line.contains("gci_") => line,
                _ => line.split(" {").next().unwrap_or(line),
            };
            kept.push('\n');
        }
    }
    kept
}

/// What precedes the colon in a `tag: value` line.
fn tag(line: &str) -> &str {
    line.split_once(':').map_or("", |(tag, _)| tag.trim())
}

fn value(line: &str) -> &str {
    line.split_once(':').map_or("", |(_, value)| value)
}

fn first_word(line: &str) -> &str {
    value(line).split_whitespace().next().unwrap_or_default()
}

fn unescape(text: &str) -> String {
    let mut characters = text.chars();
    std::iter::from_fn(|| match characters.next()? {
        '\\' => characters.next().map(|escaped| match escaped {
            'n' => '\n',
            't' => '\t',
            'W' => ' ',
            other => other,
        }),
        plain => Some(plain),
    })
    .collect()
}
