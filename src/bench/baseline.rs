//! Clipper's conventions: its names for predicates, and `ans` for the answers.

use std::path::Path;

use owlplan_datalog::{ANSWER, Atom, parse};
use owlplan_input::{
    Scan, Source, Triple,
    vocabulary::{TYPE, local_name},
};
use owlplan_rewriting::constant::encode;

use crate::{Error, files::Pending};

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
    let fact = |Triple { subject, predicate: property, object }: Triple<'_>| match property {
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

/// The program's text with a line that asks for its answers, which starts I-DLV's own magic sets.
pub(super) fn with_goal(source: &Source) -> Result<String, Error> {
    let heads = parse(source)?.rules.into_iter().map(|rule| rule.head.predicate());
    let goal: Option<Atom> = heads
        .into_iter()
        .find(|head| head.name == "ans" || head.name == ANSWER)
        .map(|head| head.generic_atom());
    Ok(source.read()? + &goal.map(|goal| format!("\n{goal}?\n")).unwrap_or_default())
}
