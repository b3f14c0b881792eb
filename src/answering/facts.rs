//! Files of facts with text terms, for a user to give to I-DLV or clingo.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use owlplan_datalog::Predicate;
use owlplan_engine::{Database, TermWriter};
use owlplan_input::vocabulary::THING;
use owlplan_planner::saved::ALL;
use owlplan_rewriting::{Vocabulary, constant};
use owlplan_system::files;

use super::query::Planned;
use crate::{Error, relations::Meaning};

/// The first line of each file of facts.
const HEADER: &str = "% owlplan facts, format version 1\n";

/// The file of the facts with this name.
pub(crate) fn file(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.facts"))
}

/// Writes the facts that one plan can use, and gives their number.
pub(crate) fn write_for(
    planned: &Planned,
    database: &Database,
    folder: &Path,
) -> Result<u64, Error> {
    write(&file(folder, &planned.saved.name), database, |term, out| {
        owlplan_engine::write_facts(&planned.plan, database, term, out)
    })
}

/// Writes `all.facts`, with what `plans` read besides the data's classes and properties, and gives
/// their number. The database must have its things.
pub(crate) fn write_all(
    plans: &[&Planned],
    database: &Database,
    vocabulary: &Vocabulary,
    folder: &Path,
) -> Result<u64, Error> {
    let named = database.relations().into_iter().filter_map(|(name, arity)| {
        let entity = Meaning::of(name, arity, vocabulary).entity?;
        Some((Predicate::new(&vocabulary.name(&entity), arity), name.to_owned()))
    });
    let named = named.chain(plans.iter().flat_map(|planned| planned.plan.inputs.clone()));
    let inputs =
        named.chain([(Predicate::new(owlplan_rewriting::THING, 1), THING.into())]).collect();
    write(&file(folder, ALL), database, |term, out| {
        owlplan_engine::write_all_facts(&inputs, database, term, out)
    })
}

fn write(
    path: &Path,
    database: &Database,
    fill: impl FnOnce(TermWriter<'_>, &mut dyn Write) -> io::Result<u64>,
) -> Result<u64, Error> {
    // Subjects ascend, and objects come in any order.
    let terms = database.terms();
    let mut decoders = [terms.decoder(), terms.remembering_decoder(usize::MAX)];
    let term = &mut |argument: usize, id, text: &mut Vec<u8>| {
        let encoded = constant::encode(decoders[argument.min(1)].text(id)?);
        ["\"", &encoded, "\""].iter().for_each(|piece| text.extend_from_slice(piece.as_bytes()));
        Ok(())
    };
    let mut facts = 0;
    files::write_with(path, |out| {
        out.write_all(HEADER.as_bytes())?;
        fill(term, out).map(|written| facts = written)
    })?;
    Ok(facts)
}
