//! Which facts a program can use: its predicates, their columns, and its constants.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use itertools::Itertools;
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

/// How a program reads one stored predicate.
pub(super) struct Wanted {
    pub name: Name,
    pub uses: Vec<Vec<Column>>,
    /// For each argument, a unary predicate whose facts do all that this column does when it is
    /// read alone. Many properties often serve only to show that something is in one class.
    pub stand_ins: [Option<Name>; 2],
}

/// The stored predicates that a program reads.
pub(crate) struct Demand(pub(super) BTreeMap<Entity, Wanted>);

impl Demand {
    pub fn of_all(manifest: &Manifest, plans: &[Entry]) -> Vec<Result<Self, Error>> {
        plans
            .iter()
            .map(|(_, saved)| Self::of(manifest, saved.as_ref().map_err(Error::clone)?))
            .collect()
    }

    fn of(manifest: &Manifest, saved: &Saved) -> Result<Self, Error> {
        let (inputs, mut rules) = (&saved.query(manifest)?.inputs, saved.rules()?);
        rules
            .iter_mut()
            .for_each(|rule| rule.comparisons.retain(|comparison| !comparison.is_trivial()));
        let tables = tables(&rules, |name| inputs.contains_key(name));
        let (mut demand, mut contexts) = (BTreeMap::new(), BTreeMap::<_, BTreeSet<_>>::new());
        for rule in &rules {
            for (at, atom) in rule.premises().enumerate() {
                let Some(entity) =
                    inputs.get(&*atom.name).filter(|entity| entity.arity() == atom.terms.len())
                else {
                    continue;
                };
                let columns: Vec<_> =
                    atom.terms.iter().map(|&term| column(rule, term, &tables)).collect();
                if let Some(alone) = read_alone(&columns) {
                    let mut context = rule.clone();
                    *context
                        .body
                        .iter_mut()
                        .chain(&mut context.negated)
                        .nth(at)
                        .expect("it is a premise") = Atom::new("", [atom.terms[alone]]);
                    contexts.entry((entity, alone)).or_default().insert(context.key());
                }
                let wanted = demand.entry(entity.clone()).or_insert(Wanted {
                    name: atom.name,
                    uses: Vec::new(),
                    stand_ins: [None; 2],
                });
                if !wanted.uses.contains(&columns) {
                    wanted.uses.push(columns);
                }
            }
        }
        // Two columns that stand in the same places of the same rules can take each other's values.
        for alike in contexts
            .iter()
            .map(|(column, contexts)| (contexts, *column))
            .into_group_map()
            .into_values()
        {
            let class = alike
                .iter()
                .map(|(entity, _)| &demand[*entity])
                .find(|wanted| wanted.uses == [[Column::Any]])
                .map(|wanted| wanted.name);
            for (entity, column) in alike {
                demand.entry(entity.clone()).and_modify(|wanted| wanted.stand_ins[column] = class);
            }
        }
        Ok(Self(demand))
    }
}

/// The one column that a use reads, if it takes any value there.
pub(super) fn read_alone(columns: &[Column]) -> Option<usize> {
    let read = columns.iter().positions(|column| *column != Column::Unused);
    read.exactly_one().ok().filter(|&at| columns[at] == Column::Any)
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

    match listed {
        _ if term.is_constant() => Column::OneOf(Arc::new([text(term)].into_iter().collect())),
        Some(terms) => Column::OneOf(terms.clone()),
        None if rule.is_singleton(term) => Column::Unused,
        None => Column::Any,
    }
}
