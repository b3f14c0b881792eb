//! A relation while it is derived, in each order that the plan has an index for.

use owlplan_store::{Id, Result, Space, Table, compact};

use super::steps::{Compiled, Lookup, Step};
use crate::Aliases;

/// How many tables the rows of earlier rounds may be in. Each new row is looked for in all of them.
const MAX_SETTLED: usize = 4;

/// Which rows of a relation an atom reads in a round of semi-naive evaluation.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Age {
    /// Those that were there before the last round.
    Old,
    /// Those that the last round added.
    New,
    All,
    /// In a resumed evaluation, those that the one before it lacked.
    Gained,
}

pub(super) struct Relation {
    /// The first is the relation's own.
    pub orders: Vec<Order>,
}

/// All the rows of a relation, in disjoint tables with one argument first.
pub(super) struct Order {
    pub argument: usize,
    stored: Vec<Table>,
    /// For a view, the second column of each stored table, which that lacks.
    pub labels: Vec<Id>,
    settled: Vec<Table>,
    new: Option<Table>,
    /// Some of those rows again.
    gained: Vec<Table>,
}

impl Order {
    pub fn new(argument: usize, stored: Vec<Table>) -> Self {
        Self {
            argument,
            stored,
            labels: Vec::new(),
            settled: Vec::new(),
            new: None,
            gained: Vec::new(),
        }
    }

    pub fn tables(&self, age: Age) -> impl Iterator<Item = &Table> {
        let old = self
            .stored
            .iter()
            .chain(&self.settled)
            .filter(move |_| matches!(age, Age::Old | Age::All));
        let new = self.new.iter().filter(move |_| matches!(age, Age::New | Age::All));
        old.chain(new).chain(self.gained.iter().filter(move |_| age == Age::Gained))
    }
}

impl Relation {
    pub fn new(orders: Vec<Order>) -> Self {
        Self { orders }
    }

    /// Its order with `argument` first, which it must have.
    pub fn order(&self, argument: usize) -> &Order {
        let order = self.orders.iter().find(|order| order.argument == argument);
        order.expect("a lookup uses only the indices that were opened")
    }

    pub fn tables(&self, argument: usize, age: Age) -> impl Iterator<Item = &Table> {
        self.order(argument).tables(age)
    }

    /// Gives it an order with `argument` first for the rest of the evaluation, if it has none.
    pub fn add_order(&mut self, argument: usize, space: &Space) -> Result<()> {
        if self.orders.iter().all(|order| order.argument != argument) {
            let Order { stored, settled, new, gained, .. } = &self.orders[0];
            let sorted = |tables: &[Table]| -> Result<Vec<Table>> {
                tables.iter().map(|table| table.by_column(argument, space)).collect()
            };
            self.orders.push(Order {
                settled: sorted(settled)?,
                new: sorted(new.as_slice())?.pop(),
                gained: sorted(gained)?,
                ..Order::new(argument, sorted(stored)?)
            });
        }
        Ok(())
    }

    pub fn rows(&self, age: Age) -> u64 {
        self.tables(0, age).map(|table| table.len() as u64).sum()
    }

    /// Ends a round, which derived the rows of `runs`. The relation has none of them yet.
    pub fn advance(&mut self, runs: Vec<Table>, space: &Space) -> Result<()> {
        let new = (!runs.is_empty()).then(|| Table::union(&runs, space)).transpose()?;
        drop(runs);
        for order in &mut self.orders {
            order.settled.extend(order.new.take());
            compact(&mut order.settled, MAX_SETTLED, space)?;
            order.new = new.as_ref().map(|new| new.by_column(order.argument, space)).transpose()?;
        }
        Ok(())
    }

    /// Takes over what an earlier evaluation derived, with the representatives of today.
    pub fn inherit(&mut self, earlier: &Self, aliases: &Aliases, space: &Space) -> Result<()> {
        let Order { settled, new, .. } = &earlier.orders[0];
        let derived = aliases.represented(settled.iter().chain(new).cloned().collect(), space)?;
        self.advance(Table::difference(&derived, &self.orders[0].stored, space)?, space)
    }

    /// Finds its rows of [`Age::Gained`].
    pub fn compare_with(&mut self, earlier: &Self, space: &Space) -> Result<()> {
        let [own, earlier] =
            [&*self, earlier].map(|it| Vec::from_iter(it.tables(0, Age::All).cloned()));
        let gained = Table::difference(&own, &earlier, space)?;
        self.orders.iter_mut().try_for_each(|order| {
            let sorted = gained.iter().map(|table| table.by_column(order.argument, space));
            sorted.collect::<Result<_>>().map(|tables| order.gained = tables)
        })
    }

    /// Merges what was derived into one table for each order, so that a lookup tries only that.
    pub fn consolidate(&mut self, space: &Space) -> Result<()> {
        for order in &mut self.orders {
            order.settled.extend(order.new.take());
            if order.settled.len() > 1 {
                order.settled = vec![Table::union(&order.settled, space)?];
            }
        }
        Ok(())
    }
}

/// The tables that each step of a rule reads.
pub(super) fn tables_of<'a>(
    rule: &Compiled,
    relations: &'a [Relation],
    age: impl Fn(&Lookup) -> Age,
) -> Vec<Vec<&'a Table>> {
    let tables = rule.steps.iter().map(|step| match step {
        Step::Atom(it) => relations[it.relation].tables(it.argument, age(it)).collect(),
        Step::Negated(it) => relations[it.relation].tables(it.argument, Age::All).collect(),
        _ => Vec::new(),
    });
    tables.collect()
}
