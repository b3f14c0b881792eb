//! Which facts a program can use: its predicates, their columns, and its constants.

use std::{collections::BTreeMap, sync::Arc};

use owlplan_datalog::{ANSWER, Atom, Name, Rule, Term};
use owlplan_rewriting::{Entity, constant};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Error,
    store::{Entry, Manifest, Saved},
};

/// What one atom asks of one argument.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Column {
    /// Nothing reads it.
    Unused,
    Any,
    /// One of these terms, in N-Triples syntax.
    OneOf(Arc<FxHashSet<String>>),
}

/// For each stored predicate, its name and the ways in which it is read.
pub(crate) struct Demand(pub(super) BTreeMap<Entity, (Name, Vec<Vec<Column>>)>);

impl Demand {
    pub fn of_all(manifest: &Manifest, plans: &[Entry]) -> Vec<Result<Self, Error>> {
        plans
            .iter()
            .map(|(_, saved)| Self::of(manifest, saved.as_ref().map_err(Error::clone)?))
            .collect()
    }

    fn of(manifest: &Manifest, saved: &Saved) -> Result<Self, Error> {
        let (inputs, rules) = (&saved.query(manifest)?.inputs, saved.rules()?);
        let tables = tables(&rules, |name| inputs.contains_key(name));
        let mut demand = BTreeMap::<_, (_, Vec<_>)>::new();
        for rule in &rules {
            for atom in rule.premises() {
                let Some(entity) =
                    inputs.get(&*atom.name).filter(|entity| entity.arity() == atom.terms.len())
                else {
                    continue;
                };
                let columns = atom.terms.iter().map(|&term| column(rule, term, &tables)).collect();
                let (_, uses) = demand.entry(entity.clone()).or_insert((atom.name, Vec::new()));
                if !uses.contains(&columns) {
                    uses.push(columns);
                }
            }
        }
        Ok(Self(demand))
    }
}

/// The terms in each argument of a predicate that is nothing but a list of facts.
type Tables = FxHashMap<Name, Vec<Arc<FxHashSet<String>>>>;

fn text(term: Term) -> String {
    if let Term::String(text) = term {
        constant::decode(&text).into_owned()
    } else {
        term.to_string()
    }
}

fn tables(rules: &[Rule], is_stored: impl Fn(&str) -> bool) -> Tables {
    let mut tables = Tables::default();
    let derived: FxHashSet<_> =
        rules.iter().filter(|rule| !rule.is_fact()).map(|rule| rule.head.name).collect();
    for Atom { name, terms } in rules.iter().map(|rule| &rule.head).filter(|head| {
        !derived.contains(&head.name) && !is_stored(&head.name) && head.name != ANSWER
    }) {
        let columns =
            tables.entry(*name).or_insert_with(|| terms.iter().map(|_| Arc::default()).collect());
        for (column, &term) in columns.iter_mut().zip(terms) {
            Arc::make_mut(column).insert(text(term));
        }
    }
    tables
}

fn column(rule: &Rule, term: Term, tables: &Tables) -> Column {
    let listed = rule.body.iter().find_map(|atom| {
        tables.get(&atom.name)?.get(atom.terms.iter().position(|&other| other == term)?)
    });
    let guards = rule
        .comparisons
        .iter()
        .filter(|comparison| comparison.is_trivial() && comparison.left == term)
        .count();
    match listed {
        _ if term.is_constant() => Column::OneOf(Arc::new([text(term)].into_iter().collect())),
        Some(terms) => Column::OneOf(terms.clone()),
        None if rule.terms().filter(|&other| other == term).count() == 1 + 2 * guards => {
            Column::Unused
        }
        None => Column::Any,
    }
}
