//! Opens the stored rows of a plan's predicates, in the orders that its rules read.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{Index, Predicate};
use owlplan_store::{Account, Id, Result, Table};

use super::{
    relation::{Order, Relation},
    steps::{Column, Compiled, Lookup},
};
use crate::{
    Database, Plan,
    database::{Added, View},
};

pub(super) struct Opener<'a> {
    pub plan: &'a Plan,
    pub database: &'a Database,
    pub account: &'a Account,
}

impl Opener<'_> {
    fn order(&self, argument: usize, tables: impl IntoIterator<Item = Table>) -> Order {
        Order::new(argument, tables.into_iter().map(|it| it.unpackable(self.account)).collect())
    }

    /// A predicate in its own order and in those of the `schema`. A view may have a `copy`.
    pub fn relation(
        &self,
        predicate: Predicate,
        schema: &BTreeSet<Index>,
        copy: Option<&Added>,
    ) -> Result<Relation> {
        let indices = (0..predicate.arity.max(1)).map(|argument| Index { predicate, argument });
        let wanted = indices.filter(|index| index.argument == 0 || schema.contains(index));
        let open = |index: Index| {
            let tables = match copy {
                Some(copy) => vec![copy.by(index.argument, self.database)?],
                None => self.database.input(self.plan, index)?,
            };
            Ok(self.order(index.argument, tables))
        };
        wanted.map(open).try_collect().map(Relation::new)
    }

    /// The tables of a view that `rules` can find something in. It is their relation with this `number`.
    pub fn view(&self, view: &View, number: usize, rules: &[Compiled]) -> Result<Relation> {
        let open = |(argument, column)| {
            let lookups = rules.iter().flat_map(|rule| rule.atoms().map(move |(_, it)| (rule, it)));
            let lookups =
                lookups.filter(|(_, it)| (it.relation, it.argument) == (number, argument));
            let constant = |(rule, lookup): (&Compiled, &Lookup)| {
                lookup
                    .key
                    .first()
                    .filter(|it| rule.constants.contains(it))
                    .map(|&it| rule.registers[it])
            };
            let label = |(rule, lookup): (&Compiled, &Lookup)| match lookup.label {
                Some(Column::Equal(it)) if rule.constants.contains(&it) => Some(rule.registers[it]),
                _ => None,
            };
            let sought: Option<Vec<_>> = lookups.clone().map(constant).collect();
            let labels: Option<Vec<_>> = lookups.map(label).collect();
            let (labels, tables): (Vec<Id>, Vec<_>) = view
                .tables(column, labels.as_deref(), sought.as_deref(), self.database)?
                .into_iter()
                .unzip();
            let mut order = self.order(argument, tables);
            order.labels = labels;
            Ok(order)
        };
        [(0, 0), (2, 1)].into_iter().map(open).try_collect().map(Relation::new)
    }
}
