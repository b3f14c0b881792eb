//! Reports the clauses of an OBO file that horned-owl would skip or misread without a word.

use owlplan_input::Source;

use crate::Unused;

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

/// The text without those clauses, at the same line numbers.
pub(super) fn screen(source: &Source, text: &str, unused: &mut Vec<Unused>) -> String {
    let lines: Vec<_> = text.lines().enumerate().collect();
    let mut kept = String::with_capacity(text.len());
    for stanza in lines.chunk_by(|_, (_, line)| !line.starts_with('[')) {
        let typedef = stanza[0].1.starts_with("[Typedef]");
        let tag = |line: &str| line.split_once(':').map_or("", |(tag, _)| tag.trim()).to_owned();
        let counts = |line: &str| {
            line.split_once('{').is_some_and(|(_, qualifiers)| qualifiers.contains("ardinality"))
        };
        // Without one of its parts, an intersection would define a larger class.
        let partial = stanza.iter().any(|(_, line)| tag(line) == "intersection_of" && counts(line));
        for &(number, line) in stanza {
            let skipped = match &*tag(line) {
                tag if typedef => SKIPPED_IN_TYPEDEF.contains(&tag),
                "intersection_of" => partial,
                tag => tag == "relationship" && counts(line) || tag.starts_with("treat-xrefs"),
            };
            if skipped {
                let reason = "this OBO clause is not read; convert the file to OWL to use it";
                unused.push(Unused::incomplete(format!("{source}:{}: {line}", number + 1), reason));
            }
            kept.extend([if skipped { "" } else { line }, "\n"]);
        }
    }
    kept
}
