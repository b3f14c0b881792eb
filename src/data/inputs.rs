//! Adds the relations that plans read and no triple states.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{Rule, Target};
use owlplan_engine::{Database, Plan, RelationKey};
use owlplan_input::Entity;
use owlplan_owl::Vocabulary;
use owlplan_rewriting::{
    Needs,
    needs::{ANY_PROPERTY, Computed, Rows},
};
use owlplan_store::{Id, Result, Sorter, Table, distinct_values};
use owlplan_values::{Value, is_literal};
use rustc_hash::FxHashMap;

use super::{operations::Operations, others, relations};
use crate::Error;

/// The buffer in which the rows of one relation are sorted.
const SORT_BUFFER: usize = 8 << 20;

/// The database for some plans, each with its needs. `results` are the literals that built-ins gave.
pub(crate) fn with_inputs(
    mut database: Database,
    plans: &[(&Plan, &Needs)],
    vocabulary: &Vocabulary,
    results: &[Id],
    target: Target,
) -> std::result::Result<Database, Error> {
    let read = plans.iter().flat_map(|&(plan, _)| plan.inputs.values().map(move |key| (key, plan)));
    let thing = relations::thing();
    let is_other =
        |key: &RelationKey| matches!(*key, RelationKey::Computed(it) if others::is_other(it));
    // The other triples are only the stated ones, and the names are those of all the other inputs.
    for (key, readers) in
        read.into_group_map().into_iter().sorted_by_key(|&(key, _)| (!is_other(key), key))
    {
        database = match key {
            RelationKey::Rdf(entity) if *entity == thing => {
                relations::with_things(database, vocabulary)?
            }
            RelationKey::Rdf(_)
            | RelationKey::Quads
            | RelationKey::Facts(_)
            | RelationKey::Restriction(_) => database,
            RelationKey::WithoutLiterals(iri) => without_literals(database, iri)?,
            RelationKey::Computed(it) if is_other(key) => {
                others::with_others(database, *it, &readers, vocabulary, target)?
            }
            RelationKey::Computed(it) => {
                let needs = plans.iter().flat_map(|(_, needs)| &needs.computed);
                let mut same = needs.filter(|computed| computed.predicate() == *it);
                let Some(mut all) = same.next().cloned() else { continue };
                all.of.extend(same.flat_map(|computed| computed.of.clone()));
                let literals =
                    readers.iter().flat_map(|plan| constants(plan)).filter(|it| is_literal(it));
                with_computed(database, &all, &literals.collect(), results)?
            }
            RelationKey::Names(_) => with_names(database, key, &readers)?,
        };
    }
    Ok(match Operations::of(plans.iter().map(|it| it.1), results) {
        Some(operations) => database.with_operations(std::sync::Arc::new(operations)),
        None => database,
    })
}

/// Adds the triples of a property whose object is no literal.
fn without_literals(database: Database, iri: &str) -> Result<Database> {
    let (literals, all) =
        (database.terms().starting_with(b'"')?, database.triples(&Entity::Property(iri.into()))?);
    let kept = Table::filtered(&all, &database.disk(), |row| {
        Ok(!literals.iter().any(|ids| ids.contains(&row[1])))
    })?;
    database.with_rows(RelationKey::WithoutLiterals(iri.into()), kept)
}

/// The text of the constants of a plan, with repeats.
pub(crate) fn constants(plan: &Plan) -> impl Iterator<Item = String> {
    let terms = plan.rules.iter().flat_map(Rule::terms);
    terms.filter(|term| term.is_constant()).map(|term| plan.text_of(term))
}

/// Adds the relation for `computed`. `literals` are the programs' own.
pub(crate) fn with_computed(
    mut database: Database,
    computed: &Computed,
    literals: &BTreeSet<String>,
    results: &[Id],
) -> std::result::Result<Database, Error> {
    let ids = database.intern(literals.iter().map(String::as_str))?;
    let (terms, space) = (database.terms(), database.disk());
    let mut rows = Sorter::new(computed.predicate().arity, SORT_BUFFER, &space);
    let properties = match computed.of.contains(ANY_PROPERTY) {
        true => database.entities().into_iter().filter(|it| it.arity() == 2).collect_vec(),
        false => computed.of.iter().cloned().map(Entity::Property).collect(),
    };
    let tables = properties.iter().map(|property| database.triples(property));
    let tables: Vec<Table> = tables.flatten_ok().try_collect()?;
    let for_each_value = |visit: &mut dyn FnMut(Id, &str) -> Result<()>| {
        let mut decoder = terms.decoder();
        let mut decoded = |id| visit(id, decoder.text(id)?);
        distinct_values(&tables, 1..2, terms.end(), &mut decoded)?;
        ids.iter().chain(results).copied().try_for_each(decoded)
    };
    match &computed.rows {
        Rows::Results(_) | Rows::Quads(_) | Rows::New(_) => return Ok(database),
        Rows::BlankNodes => {
            terms.starting_with(b'_')?.into_iter().flatten().try_for_each(|id| rows.push([id]))?
        }
        Rows::Literals => {
            for_each_value(&mut |id, text| if is_literal(text) { rows.push([id]) } else { Ok(()) })?
        }
        Rows::InRange(range) | Rows::OutOfRange(range) => {
            let matcher = range.matcher().map_err(|reason| Error::new(&computed.name, reason))?;
            let is_inside = matches!(computed.rows, Rows::InRange(_));
            for_each_value(&mut |id, text| match Value::of(text)
                .is_some_and(|it| matcher.contains(&it))
                == is_inside
            {
                true => rows.push([id]),
                false => Ok(()),
            })?
        }
        Rows::Spellings => {
            // A string's few spellings are looked up, so a query for one reads no other.
            let mut others = FxHashMap::<Value, Vec<Id>>::default();
            for (literal, &id) in literals.iter().zip(&ids) {
                rows.push([id, id])?;
                let Some(value) = Value::of(literal) else { continue };
                let Some(spellings) = value.spellings() else {
                    others.entry(value).or_default().push(id);
                    continue;
                };
                for spelling in spellings {
                    terms.id(&spelling)?.map_or(Ok(()), |other| rows.push([id, other]))?;
                }
            }
            if !others.is_empty() {
                for_each_value(&mut |id, text| {
                    let same = Value::of(text).and_then(|value| others.get(&value));
                    same.into_iter().flatten().try_for_each(|&literal| rows.push([literal, id]))
                })?;
            }
        }
        Rows::SameValues => {
            // Only the literals that are not spelt the usual way are kept, under that spelling.
            let mut unusual = FxHashMap::<String, Vec<Id>>::default();
            for_each_value(&mut |id, text| {
                let usual =
                    text.ends_with('>').then(|| Value::of(text)).flatten().map(|it| it.literal());
                usual
                    .filter(|usual| usual != text)
                    .into_iter()
                    .for_each(|it| unusual.entry(it).or_default().push(id));
                Ok(())
            })?;
            for (usual, mut spellings) in unusual {
                spellings.extend(terms.id(&usual)?);
                let pairs = spellings.iter().cartesian_product(&spellings).filter(|(a, b)| a != b);
                pairs.into_iter().try_for_each(|(&a, &b)| rows.push([a, b]))?;
            }
        }
    }
    let rows = rows.finish()?;
    Ok(database.with_rows(RelationKey::Computed(computed.predicate()), rows)?)
}

/// Adds the relation `key` of names, for the aliases and for all the terms that `plans` have or read.
fn with_names(mut database: Database, key: &RelationKey, plans: &[&Plan]) -> Result<Database> {
    let texts: BTreeSet<_> = plans.iter().flat_map(|plan| constants(plan)).collect();
    let ids = database.intern(texts.iter().map(String::as_str))?;
    let space = database.disk();
    let mut rows = Sorter::new(2, SORT_BUFFER, &space);
    let aliases = database.aliases().pairs();
    aliases.iter().try_for_each(|&pair| rows.push(pair))?;
    ids.iter().chain(aliases.as_flattened()).try_for_each(|&id| rows.push([id, id]))?;
    // A term of a named graph needs its name only where it meets the default graph, which then has it too.
    let inputs =
        plans.iter().flat_map(|plan| plan.inputs.values()).filter(|it| **it != RelationKey::Quads);
    for input in inputs.unique() {
        let tables = database.tables(input, 0)?;
        distinct_values(&tables, 0..input.columns(), database.terms().end(), |id| {
            rows.push([id, id])
        })?;
    }
    let rows = rows.finish()?;
    database.with_rows(key.clone(), rows)
}
