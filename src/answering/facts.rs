//! Files of facts with text terms, for a user to give to I-DLV or clingo.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Atom, Origin, Predicate, Rule, Target, Term, rdf};
use owlplan_engine::{AliasUse, Database};
use owlplan_external::TermWriter;
use owlplan_store::Id;
use owlplan_system::files;
use rustc_hash::FxHashMap;

use crate::{
    Error,
    compiled::{ALL, CompiledQuery},
    data::relations::{Meaning, thing, with_things},
    knowledge::Snapshot,
    plan_files::tagged,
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
    query: &CompiledQuery,
    database: &Database,
    folder: &Path,
) -> Result<u64, Error> {
    write(&file(folder, &query.plan.name), &[query], database, |term, out| {
        owlplan_external::write_facts(&query.plan, database, term, out)
    })
}

/// Writes `all.facts`, with what `plans` read besides the data's classes and properties, and gives
/// their number.
pub(crate) fn write_all(
    plans: &[&CompiledQuery],
    snapshot: &Snapshot,
    folder: &Path,
) -> Result<u64, Error> {
    let vocabulary = &snapshot.ontology.vocabulary;
    let database = &with_things(snapshot.facts_for(plans, Target::Idlv)?, vocabulary)?;
    let named = database.entities().into_iter().filter(|it| Meaning::of(it, vocabulary).is_data);
    let named = named.map(|it| (Predicate::new(&vocabulary.name(&it), it.arity()), it.into()));
    let named = named.chain(plans.iter().flat_map(|query| query.plan.inputs.clone()));
    let inputs = named.chain([(Predicate::new(owlplan_owl::THING, 1), thing().into())]).collect();
    let uses = plans.iter().filter(|it| !it.is_check()).map(|it| database.use_of(it.plan.aliases));
    let Ok(aliases) = uses.dedup().at_most_one() else {
        let message = "its plans treat individuals with several names in different ways";
        return Err(Error::new(ALL, message).hint("write each plan's facts, without --all"));
    };
    write(&file(folder, ALL), plans, database, |term, out| {
        let aliases = aliases.unwrap_or(AliasUse::Represented);
        owlplan_external::write_all_facts(&inputs, aliases, database, term, out)
    })
}

/// The constant of `plans` that each representative must be written as, since the programs cannot change.
fn spellings(
    plans: &[&CompiledQuery],
    database: &Database,
    path: &Path,
) -> Result<FxHashMap<Id, Id>, Error> {
    let has_representatives = |it: &&&CompiledQuery| {
        matches!(database.use_of(it.plan.aliases), AliasUse::Represented | AliasUse::Expanded)
    };
    let terms = plans
        .iter()
        .filter(has_representatives)
        .flat_map(|it| &it.plan.rules)
        .flat_map(Rule::terms);
    let mut spellings = FxHashMap::default();
    for name in terms.filter(|term| term.is_individual()).unique().filter_map(Term::rdf_text) {
        let Some(id) = database.terms().id(name)? else { continue };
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
    plans: &[&CompiledQuery],
    database: &Database,
    fill: impl FnOnce(TermWriter<'_>, &mut dyn Write) -> io::Result<u64>,
) -> Result<u64, Error> {
    plans.iter().try_for_each(|it| it.require_datalog())?;
    let spellings = spellings(plans, database, path)?;
    let spelt = |id: Id| spellings.get(&id).copied().unwrap_or(id);
    // Subjects ascend, and objects come in any order.
    let terms = database.terms();
    let mut decoders = [terms.decoder(), terms.remembering_decoder(usize::MAX)];
    let mut quoted = |argument: usize, id, text: &mut Vec<u8>| {
        let encoded = rdf::encode(decoders[argument.min(1)].text(id)?);
        ["\"", &encoded, "\""].iter().for_each(|piece| text.extend_from_slice(piece.as_bytes()));
        Ok(())
    };
    let expanded = plans.iter().filter(|it| database.use_of(it.plan.aliases) == AliasUse::Expanded);
    let arities = expanded
        .map(|it| tagged::answer(&it.results).arity)
        .filter(|&it| it > 0)
        .sorted()
        .dedup()
        .collect_vec();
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
