//! A relation while it is derived, in each order that the plan has an index for.

use owlplan_store::{Result, Space, Table, compact};

use crate::database::by_column;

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
}

/// The first order is the relation's own.
pub(super) struct Relation(pub Vec<Order>);

/// All the rows of a relation, in disjoint tables with one argument first.
pub(super) struct Order {
    pub argument: usize,
    stored: Vec<Table>,
    settled: Vec<Table>,
    new: Option<Table>,
}

impl Order {
    pub fn new(argument: usize, stored: Vec<Table>) -> Self {
        Self { argument, stored, settled: Vec::new(), new: None }
    }

    pub fn tables(&self, age: Age) -> impl Iterator<Item = &Table> {
        let old = self.stored.iter().chain(&self.settled).filter(move |_| age != Age::New);
        old.chain(self.new.iter().filter(move |_| age != Age::Old))
    }
}

impl Relation {
    /// Its tables with `argument` first, which the plan must have an index for unless it is 0.
    pub fn tables(&self, argument: usize, age: Age) -> impl Iterator<Item = &Table> {
        let order = self.0.iter().find(|order| order.argument == argument);
        order.expect("a lookup uses only the plan's indices").tables(age)
    }

    pub fn has(&self, age: Age) -> bool {
        self.tables(0, age).next().is_some()
    }

    pub fn len(&self) -> u64 {
        self.tables(0, Age::All).map(|table| table.len() as u64).sum()
    }

    /// Ends a round, which derived the rows of `runs`. The relation has none of them yet.
    pub fn advance(&mut self, runs: Vec<Table>, space: &Space) -> Result<()> {
        let new = (!runs.is_empty()).then(|| Table::union(&runs, space)).transpose()?;
        drop(runs);
        for order in &mut self.0 {
            order.settled.extend(order.new.take());
            compact(&mut order.settled, MAX_SETTLED, space)?;
            order.new =
                new.as_ref().map(|new| by_column(new, order.argument, space)).transpose()?;
        }
        Ok(())
    }

    /// Merges what was derived into one table for each order, so that a lookup tries only that.
    pub fn consolidate(&mut self, space: &Space) -> Result<()> {
        for order in &mut self.0 {
            order.settled.extend(order.new.take());
            if order.settled.len() > 1 {
                order.settled = vec![Table::union(&order.settled, space)?];
            }
        }
        Ok(())
    }
}
