//! Files of facts with text terms, for a user to give to I-DLV or clingo.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Atom, Origin, Predicate, Rule, Term};
use owlplan_engine::{AliasUse, Database, TermWriter};
use owlplan_input::vocabulary::THING;
use owlplan_planner::saved::ALL;
use owlplan_rewriting::{Vocabulary, constant};
use owlplan_store::Id;
use owlplan_system::files;
use rustc_hash::FxHashMap;

use super::query::Planned;
use crate::{
    Error,
    relations::{Meaning, spelling},
};

/// With the version, the first line of each file of facts. Version 2 has rules too.
const HEADER: &str = "% owlplan facts, format version";
/// The predicate that pairs the name which the facts have for an individual with each other one.
const OTHER_NAME: &str = "other_name";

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
    write(&file(folder, &planned.saved.name), &[planned], database, |term, out| {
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
    let uses = plans.iter().filter(|it| !it.is_check()).map(|it| database.use_of(it.plan.aliases));
    let Ok(aliases) = uses.dedup().at_most_one() else {
        let message = "its plans treat individuals with several names in different ways";
        return Err(Error::new(ALL, message).hint("write each plan's facts, without --all"));
    };
    write(&file(folder, ALL), plans, database, |term, out| {
        let aliases = aliases.unwrap_or(AliasUse::Represented);
        owlplan_engine::write_all_facts(&inputs, aliases, database, term, out)
    })
}

/// The constant of `plans` that each representative must be written as, since the programs cannot change.
fn spellings(
    plans: &[&Planned],
    database: &Database,
    path: &Path,
) -> Result<FxHashMap<Id, Id>, Error> {
    let has_representatives = |it: &&&Planned| {
        matches!(database.use_of(it.plan.aliases), AliasUse::Represented | AliasUse::Expanded)
    };
    let terms = plans
        .iter()
        .filter(has_representatives)
        .flat_map(|it| &it.plan.rules)
        .flat_map(Rule::terms);
    let mut spellings = FxHashMap::default();
    for name in terms.filter(|term| term.is_individual()).unique().map(spelling) {
        let Some(id) = database.terms().id(&name)? else { continue };
        if spellings.insert(database.aliases().representative(id), id).is_some() {
            let message = format!(
                "{name} and another constant are the same individual, which facts cannot say"
            );
            return Err(Error::new(path.display(), message).hint("use `owlplan run`"));
        }
    }
    Ok(spellings)
}

fn write(
    path: &Path,
    plans: &[&Planned],
    database: &Database,
    fill: impl FnOnce(TermWriter<'_>, &mut dyn Write) -> io::Result<u64>,
) -> Result<u64, Error> {
    let spellings = spellings(plans, database, path)?;
    let spelt = |id: Id| spellings.get(&id).copied().unwrap_or(id);
    // Subjects ascend, and objects come in any order.
    let terms = database.terms();
    let mut decoders = [terms.decoder(), terms.remembering_decoder(usize::MAX)];
    let mut quoted = |argument: usize, id, text: &mut Vec<u8>| {
        let encoded = constant::encode(decoders[argument.min(1)].text(id)?);
        ["\"", &encoded, "\""].iter().for_each(|piece| text.extend_from_slice(piece.as_bytes()));
        Ok(())
    };
    let expanded = plans.iter().filter(|it| database.use_of(it.plan.aliases) == AliasUse::Expanded);
    let arities =
        expanded.map(|it| it.results.arity()).filter(|&it| it > 0).sorted().dedup().collect_vec();
    let mut facts = 0;
    files::write_with(path, |out| {
        writeln!(out, "{HEADER} {}", if arities.is_empty() { 1 } else { 2 })?;
        facts = fill(&mut |argument, id, text| quoted(argument, spelt(id), text), out)?;
        for &[representative, name] in
            database.aliases().pairs().iter().filter(|_| !arities.is_empty())
        {
            let written = spelt(representative);
            let mut text = format!("{OTHER_NAME}(").into_bytes();
            quoted(0, written, &mut text)?;
            text.push(b',');
            quoted(1, if name == written { representative } else { name }, &mut text)?;
            out.write_all(&[&text[..], b").\n"].concat())?;
            facts += 1;
        }
        arities.iter().flat_map(|&arity| expansions(arity)).try_for_each(|it| writeln!(out, "{it}"))
    })?;
    Ok(facts)
}

/// The rules that give each answer under all the names of its individuals.
fn expansions(arity: usize) -> impl Iterator<Item = Rule> {
    let (answer, name) =
        (Predicate::new(ANSWER, arity).generic_atom(), Term::Variable("Name".into()));
    (0..arity).map(move |column| {
        let mut head = answer.clone();
        let other = Atom::new(OTHER_NAME, [std::mem::replace(&mut head.terms[column], name), name]);
        Rule::new(head, vec![answer.clone(), other], Origin::default())
    })
}
