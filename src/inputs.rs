//! Adds the relations that plans read and no triple states.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::Rule;
use owlplan_engine::{Database, Plan};
use owlplan_input::vocabulary::THING;
use owlplan_rewriting::{
    Needs, Vocabulary,
    needs::{Computed, NAME_OF, Rows},
};
use owlplan_store::{Id, Result, Sorter, Space, Table, distinct_values};
use owlplan_values::{Value, is_literal};
use rustc_hash::FxHashMap;

use crate::{Error, others::with_others, relations};

/// The buffer in which the rows of one relation are sorted.
const SORT_BUFFER: usize = 8 << 20;

/// The database for `plans`, which have these `needs`. `results` are the literals that built-ins gave.
pub(crate) fn with_inputs(
    mut database: Database,
    plans: &[&Plan],
    needs: &[&Needs],
    vocabulary: &Vocabulary,
    results: &BTreeSet<String>,
) -> std::result::Result<Database, Error> {
    let reads = |name: &str| {
        plans.iter().filter(|plan| plan.inputs.values().contains(&name.to_owned())).collect_vec()
    };
    database = with_others(database, plans, vocabulary)?;
    if !reads(THING).is_empty() {
        database = relations::with_things(database, vocabulary)?;
    }
    // A relation serves all the plans that read it.
    let mut wanted = BTreeMap::<&str, (Computed, BTreeSet<String>)>::new();
    for (plan, needs) in plans.iter().zip(needs) {
        for computed in &needs.computed {
            let (all, literals) =
                wanted.entry(&computed.name).or_insert_with(|| (computed.clone(), BTreeSet::new()));
            all.of.extend(computed.of.iter().cloned());
            literals.extend(constants(plan).filter(|it| is_literal(it)));
        }
    }
    for (computed, literals) in wanted.into_values() {
        database = with_computed(database, &computed, &literals, results)?;
    }
    match &reads(NAME_OF)[..] {
        [] => Ok(database),
        readers => Ok(with_names(database, readers)?),
    }
}

/// The text of the constants of a plan, with repeats.
fn constants(plan: &Plan) -> impl Iterator<Item = String> {
    let terms = plan.rules.iter().flat_map(Rule::terms);
    terms.filter(|term| term.is_constant()).map(|term| plan.text_of(term))
}

/// Adds the relation for `computed`. `literals` are the programs' own.
pub(crate) fn with_computed(
    mut database: Database,
    computed: &Computed,
    literals: &BTreeSet<String>,
    results: &BTreeSet<String>,
) -> std::result::Result<Database, Error> {
    let ids = database.intern(literals.iter().chain(results).map(String::as_str))?;
    let (terms, space) = (database.terms(), Space::Disk(database.workspace().scratch.clone()));
    let mut rows = Sorter::new(computed.predicate().arity, SORT_BUFFER, &space);
    let tables = computed.of.iter().map(|iri| database.tables(&format!("<{iri}>"), 2, 0));
    let tables: Vec<Table> = tables.flatten_ok().try_collect()?;
    let for_each_value = |visit: &mut dyn FnMut(Id, &str) -> Result<()>| {
        let mut decoder = terms.decoder();
        let mut decoded = |id| visit(id, decoder.text(id)?);
        distinct_values(&tables, 1..2, terms.end(), &mut decoded)?;
        ids.iter().copied().try_for_each(decoded)
    };
    match &computed.rows {
        Rows::Results(_) => {}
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
    Ok(database.with_rows(&computed.name, rows)?)
}

/// Adds [`NAME_OF`], for the aliases and for all the terms that `plans` have or read.
fn with_names(mut database: Database, plans: &[&&Plan]) -> Result<Database> {
    let texts: BTreeSet<_> = plans.iter().flat_map(|plan| constants(plan)).collect();
    let ids = database.intern(texts.iter().map(String::as_str))?;
    let space = Space::Disk(database.workspace().scratch.clone());
    let mut rows = Sorter::new(2, SORT_BUFFER, &space);
    let aliases = database.aliases().pairs();
    aliases.iter().try_for_each(|&pair| rows.push(pair))?;
    ids.iter().chain(aliases.as_flattened()).try_for_each(|&id| rows.push([id, id]))?;
    let inputs = plans.iter().flat_map(|plan| &plan.inputs).map(|(it, name)| (name, it.arity));
    for (name, arity) in inputs.unique() {
        let tables = database.tables(name, arity, 0)?;
        distinct_values(&tables, 0..arity, database.terms().end(), |id| rows.push([id, id]))?;
    }
    let rows = rows.finish()?;
    database.with_rows_as_they_are(NAME_OF, rows)
}
