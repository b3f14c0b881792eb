//! The triples whose class or property the ontology lacks. A program cannot have a rule for each of
//! those, so a pattern with a variable class or property reads them from two predicates that hold them all.
//! Each is a view of the stored relations, or else a copy of the triples that the plans can use.

use itertools::Itertools;
use owlplan_datalog::{Atom, Dependencies, Literal, Predicate, Rule, Target};
use owlplan_engine::{AliasUse, Database, Plan, RelationKey};
use owlplan_input::{Entity, vocabulary::THING};
use owlplan_owl::Vocabulary;
use owlplan_rewriting::{OTHER_TRIPLE, OTHER_TYPE};
use owlplan_store::{Id, Result, Sorter, Table};

use super::relations;

/// The buffer in which the triples are sorted.
const SORT_BUFFER: usize = 16 << 20;

/// Copying a row takes about as long as reading it this many times.
const READS_FOR_A_COPY: u64 = 4;

/// Whether a predicate is one of the two.
pub(crate) fn is_other(predicate: Predicate) -> bool {
    [OTHER_TYPE, OTHER_TRIPLE].contains(&&*predicate.name)
}

/// Adds one of the two, for the `plans` that read it. Only the native engine reads views.
pub(super) fn with_others(
    mut database: Database,
    predicate: Predicate,
    plans: &[&Plan],
    vocabulary: &Vocabulary,
    target: Target,
) -> Result<Database> {
    let mut held = database.entities();
    held.retain(|entity| relations::holder(entity, vocabulary) == Some(predicate));
    let names =
        database.intern(held.iter().map(Entity::term).collect_vec().iter().map(String::as_str))?;
    let (key, held) = (RelationKey::Computed(predicate), names.into_iter().zip(held).collect_vec());
    let rows: u64 = held
        .iter()
        .map(|(_, it)| database.triples(it))
        .flatten_ok()
        .map_ok(|it| it.len() as u64)
        .sum::<Result<_>>()?;
    let reads = plans.iter().map(|plan| reads_of_a_view(plan, predicate, held.len() as u64, rows));
    let reads = reads.reduce(|a, b| a?.checked_add(b?)).flatten();
    // The rows of `owl:Thing` may yet grow, and the names of a view's terms cannot be listed.
    let can_be_viewed = target == Target::Native
        && database.aliases().pairs().is_empty()
        && plans.iter().all(|plan| plan.aliases != AliasUse::InFacts)
        && held.iter().all(|(_, it)| it.arity() < predicate.arity && !it.is(THING));
    if can_be_viewed && reads.is_some_and(|reads| reads <= READS_FOR_A_COPY * rows) {
        return database.with_view(key, held.into_iter().map(|(id, it)| (id, it.into())).collect());
    }
    let rows = copy(&database, predicate, plans, held)?;
    database.with_rows(key, rows)
}

/// About how many rows a plan goes through if `predicate` is a view of so many `relations` and `rows`,
/// unless it needs a table.
fn reads_of_a_view(plan: &Plan, predicate: Predicate, relations: u64, rows: u64) -> Option<u64> {
    let (dependencies, mut reads) = (Dependencies::of(&plan.rules), 0_u64);
    let is_it = |atom: &Atom| atom.predicate() == predicate;
    for (rule, estimates) in plan.estimated_rules().filter(|(rule, _)| rule.atoms().any(is_it)) {
        let is_simple = rule.is_plain() && !rule.negated.iter().chain([&rule.head]).any(is_it);
        (is_simple && !dependencies.is_recursive(rule.head.predicate())).then_some(())?;
        let mut bound = Vec::new();
        for (at, literal) in rule.literals().into_iter().enumerate() {
            let Literal::Positive(atom) = literal else { continue };
            if is_it(atom) {
                atom.variables().all_unique().then_some(())?;
                let mut ends = atom.terms.iter().step_by(2);
                let is_sought = ends.any(|term| term.is_constant() || bound.contains(term));
                reads = reads.checked_add(match (bound.is_empty(), is_sought) {
                    (true, true) => relations,
                    (true, false) => rows,
                    (false, true) => estimates.get(at - 1)?.checked_mul(relations)?,
                    // Each lookup of one class or property goes through the labels, and through that alone.
                    (false, false) if bound.contains(&atom.terms[1]) => {
                        estimates.get(at - 1)?.checked_mul(relations)?
                    }
                    (false, false) => return None,
                })?;
            }
            bound.extend(&atom.terms);
        }
    }
    Some(reads)
}

/// The triples of the `held` relations that fit the constants of some atom.
fn copy(
    database: &Database,
    predicate: Predicate,
    plans: &[&Plan],
    held: Vec<(Id, Entity)>,
) -> Result<Vec<Table>> {
    let shapes = plans.iter().flat_map(|plan| {
        let atoms = plan.rules.iter().flat_map(Rule::premises);
        atoms.filter(|it| it.predicate() == predicate).map(|it| shape(it, plan, database))
    });
    let shapes: Vec<_> = shapes.flatten_ok().try_collect()?;
    let (aliases, space) = (database.aliases(), database.disk());
    let subjects = shapes.iter().map(|shape| shape[0]).collect::<Option<Vec<_>>>();
    let subjects =
        subjects.map(|it| it.into_iter().flat_map(|id| aliases.members(id)).collect_vec());
    let mut sorter = Sorter::new(predicate.arity, SORT_BUFFER, &space);
    for (id, entity) in held {
        // A type that is no IRI is a row of `rdf:type` itself, and has all its columns already.
        let name = (entity.arity() < predicate.arity).then_some(id);
        let mut add = |row: &[Id]| {
            let triple = || row[..1].iter().copied().chain(name).chain(row[1..].iter().copied());
            let fits = |shape: &Vec<Option<Id>>| {
                triple()
                    .zip(shape)
                    .all(|(id, it)| it.is_none_or(|it| it == aliases.representative(id)))
            };
            if shapes.iter().any(fits) { sorter.push(triple()) } else { Ok(()) }
        };
        database
            .triples(&entity)?
            .iter()
            .try_for_each(|table| table.scan_starting_with(subjects.as_deref(), &mut add))?;
    }
    sorter.finish()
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
