//! The triples whose class or property the ontology lacks. A program cannot have a rule for each of
//! those, so a pattern with a variable class or property reads them from two relations that are made
//! for the run.

use itertools::Itertools;
use owlplan_datalog::{Atom, Predicate, Rule};
use owlplan_engine::{Database, Plan};
use owlplan_rewriting::{OTHER_TRIPLE, OTHER_TYPE, Vocabulary};
use owlplan_store::{Id, Result, Sorter, Space, Table};

use crate::{Error, relations};

/// The buffer in which the triples are sorted.
const SORT_BUFFER: usize = 16 << 20;

/// Those of the two that some rules read, each with the name of its relation.
pub(crate) fn inputs(rules: &[Rule]) -> impl Iterator<Item = (Predicate, String)> {
    let both = [Predicate::new(OTHER_TYPE, 2), Predicate::new(OTHER_TRIPLE, 3)];
    let is_read =
        |&it: &Predicate| rules.iter().flat_map(Rule::premises).any(|atom| atom.predicate() == it);
    both.into_iter().filter(is_read).map(|predicate| (predicate, predicate.name.to_string()))
}

/// Adds the relations that `plans` read, with the rows that fit the constants of some atom.
pub(crate) fn with_others(
    mut database: Database,
    plans: &[&Plan],
    vocabulary: &Vocabulary,
) -> std::result::Result<Database, Error> {
    for (predicate, name) in plans.iter().flat_map(|it| inputs(&it.rules)).unique() {
        let is_held = |&(name, arity): &(&str, usize)| {
            relations::holder(name, arity, vocabulary) == Some(predicate)
        };
        let held = database
            .relations()
            .into_iter()
            .filter(is_held)
            .map(|(name, arity)| (name.to_owned(), arity))
            .collect_vec();
        let names = database.intern(held.iter().map(|(name, _)| &**name))?;
        let shapes = plans.iter().flat_map(|plan| {
            let atoms = plan.rules.iter().flat_map(Rule::premises);
            atoms.filter(|it| it.predicate() == predicate).map(|it| shape(it, plan, &database))
        });
        let shapes: Vec<_> = shapes.flatten_ok().try_collect()?;

        let aliases = database.aliases();
        let space = Space::Disk(database.workspace().scratch.clone());
        let mut sorter = Sorter::new(predicate.arity, SORT_BUFFER, &space);
        for ((relation, arity), id) in held.into_iter().zip(names) {
            let mut add = |row: &[Id]| {
                // A type that is no IRI is a row of `rdf:type` itself, and has all its columns already.
                let name = (arity < predicate.arity).then_some(id);
                let triple =
                    || row[..1].iter().copied().chain(name).chain(row[1..].iter().copied());
                let fits = |shape: &Vec<Option<Id>>| {
                    triple()
                        .zip(shape)
                        .all(|(id, it)| it.is_none_or(|it| it == aliases.representative(id)))
                };
                if shapes.iter().any(fits) { sorter.push(triple()) } else { Ok(()) }
            };
            let subjects = shapes.iter().map(|shape| shape[0]).collect::<Option<Vec<_>>>();
            let subjects =
                subjects.map(|it| it.into_iter().flat_map(|id| aliases.members(id)).collect_vec());
            for table in database.tables(&relation, arity, 0)? {
                scan(&table, subjects.as_deref(), &mut add)?;
            }
        }
        let rows = sorter.finish()?;
        database = database.with_rows(&name, rows)?;
    }
    Ok(database)
}

/// The representative of each constant of an atom, unless the database lacks one of them.
fn shape(atom: &Atom, plan: &Plan, database: &Database) -> Result<Option<Vec<Option<Id>>>> {
    let id = |&term: &owlplan_datalog::Term| match term.is_constant() {
        true => database
            .terms()
            .id(&plan.text_of(term))
            .map(|id| id.map(|id| Some(database.aliases().representative(id)))),
        false => Ok(Some(None)),
    };
    atom.terms.iter().map(id).collect()
}

/// Visits the rows of some subjects, or else all.
fn scan(
    table: &Table,
    subjects: Option<&[Id]>,
    mut visit: impl FnMut(&[Id]) -> Result<()>,
) -> Result<()> {
    let Some(subjects) = subjects else {
        return table.scan(|rows| rows.chunks_exact(table.arity()).try_for_each(&mut visit));
    };
    let mut cursor = table.cursor();
    for &subject in subjects {
        for row in cursor.seek(&[subject])? {
            visit(&(0..table.arity()).map(|column| cursor.get(row, column)).collect_vec())?;
        }
    }
    Ok(())
}
