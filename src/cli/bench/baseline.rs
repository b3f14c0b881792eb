//! Clipper's conventions: its names for predicates, and `ans` for the answers.

use std::path::Path;

use owlplan_datalog::{ANSWER, parse, rdf::encode};
use owlplan_input::{
    Scan, Source, Triple,
    vocabulary::{TYPE, local_name},
};
use owlplan_system::files::Pending;

use crate::Error;

/// The letters and digits of the local name, in lower case.
fn predicate(term: &str) -> String {
    local_name(term.trim_end_matches('>'))
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .map(|c| c.to_ascii_lowercase())
        .collect()
}

/// Writes all of `data` as facts for Clipper's programs.
pub(super) fn convert(data: &Path, facts: &Path) -> Result<(), Error> {
    let fact = |Triple { subject, predicate: property, object, .. }: Triple<'_>| match property {
        TYPE => format!("{}(\"{subject}\").\n", predicate(object)),
        _ => format!("{}(\"{subject}\",\"{}\").\n", predicate(property), encode(object)),
    };
    let mut file = Pending::create(facts)?;
    Scan::default().map_batches(
        &[Source::file(data)],
        |batch| batch.iter().map(fact).collect::<String>(),
        |text| file.append(text.as_bytes()),
    )?;
    file.commit()
}

/// The program with `answer` for `ans`, and a line that asks for it. On I-DLV that line starts the
/// engine's own magic sets.
pub(super) fn with_goal(source: &Source) -> Result<String, Error> {
    let mut program = parse(source)?.program();
    let mut goal = String::new();
    for rule in
        program.rules.iter_mut().filter(|rule| rule.head.name == "ans" || rule.head.name == ANSWER)
    {
        rule.head.name = ANSWER.into();
        goal = format!("{}?\n", rule.head.predicate().generic_atom());
    }
    Ok(format!("{program}{goal}"))
}
