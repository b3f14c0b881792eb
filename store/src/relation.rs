//! A relation of an open store: its statistics, and its rows as the segments and the layers leave them.

use std::{
    fmt,
    sync::{Arc, Mutex},
};

use owlplan_system::locked;
use rustc_hash::FxHashMap;

use crate::{
    Table,
    error::Result,
    index::Order,
    manifest::{EVEN, Listing},
};

/// The newest tables of a relation are merged while they have no more rows than this, or are of like size.
const FEW_ROWS: usize = 1 << 12;

/// A class, a property or another predicate, with its statistics.
pub struct Relation {
    /// What the segments have of it.
    pub(crate) listing: Arc<Listing>,
    pub(crate) overlay: Option<Overlay>,
    pub(crate) rows: u64,
    pub(crate) literals: bool,
    /// How many rows have come or gone since its values were counted.
    pub(crate) changed: u64,
    /// Its tables in each order that has been used. They are kept so that a group of rows is verified only once.
    opened: Mutex<FxHashMap<Order, Vec<Table>>>,
}

/// What a layer in memory does to a relation.
pub(crate) struct Overlay {
    /// The relation before that, unless none of its rows remains.
    pub below: Option<Arc<Relation>>,
    pub added: Option<Table>,
    pub removed: Option<Table>,
}

impl Relation {
    pub(crate) fn listed(listing: Listing) -> Self {
        Self {
            rows: listing.rows(),
            literals: listing.literals,
            changed: listing.changed,
            listing: listing.into(),
            overlay: None,
            opened: Mutex::default(),
        }
    }

    /// The relation after a layer. `literals` says whether that adds any.
    pub(crate) fn layered(listing: Arc<Listing>, overlay: Overlay, literals: bool) -> Self {
        let [added, removed] =
            [&overlay.added, &overlay.removed].map(|it| it.as_ref().map_or(0, Table::len) as u64);
        let below = overlay.below.as_deref();
        Self {
            rows: below.map_or(0, |it| it.rows) + added - removed,
            literals: literals || below.is_some_and(|it| it.literals),
            changed: below.map_or(0, |it| it.changed) + added + removed,
            listing,
            overlay: Some(overlay),
            opened: Mutex::default(),
        }
    }

    /// For RDF, the IRI of the class or property, between `<` and `>`.
    pub fn name(&self) -> &str {
        &self.listing.name
    }

    /// The number of arguments: 1 for a class, and 2 for a property.
    pub fn arity(&self) -> usize {
        self.listing.distinct.len()
    }

    /// The number of distinct rows.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Whether it is a property with a literal among its values, or had one when those were last counted.
    pub fn has_literals(&self) -> bool {
        self.literals
    }

    /// The number of values of each argument. If rows have been deleted or logged, it is an estimate.
    pub fn distinct(&self) -> Vec<u64> {
        self.listing.distinct_among(self.rows)
    }

    /// For each argument, how many times larger the relation's join with itself on it is than if
    /// all its values were equally frequent. It is at least 1, and may be off by a few percent.
    pub fn skew(&self) -> Vec<f64> {
        let hundredths = |column| self.listing.skew.get(column).copied().unwrap_or(EVEN);
        (0..self.arity()).map(|column| hundredths(column) as f64 / EVEN as f64).collect()
    }

    /// Its tables in some order, from `open` unless they are open already.
    pub(crate) fn remembered(
        &self,
        order: Order,
        open: impl FnOnce() -> Result<Vec<Table>>,
    ) -> Result<Vec<Table>> {
        if let Some(tables) = locked(&self.opened).get(&order) {
            return Ok(tables.clone());
        }
        let tables = open()?;
        Ok(locked(&self.opened).entry(order).or_insert(tables).clone())
    }
}

/// The same rows in fewer tables, since a lookup tries each. A large first table stays as it is.
pub(crate) fn fewer(mut tables: Vec<Table>) -> Result<Vec<Table>> {
    tables.sort_by_key(|table| std::cmp::Reverse(table.len()));
    let mut following = 0;
    let is_small = |&(place, table): &(usize, &Table)| {
        let is_like = place > 0 && table.len() <= 4 * following;
        let is_small = following == 0 || table.len() <= FEW_ROWS || is_like;
        following += table.len();
        is_small
    };
    let count = tables.iter().enumerate().rev().take_while(is_small).count();
    let newest = tables.split_off(tables.len() - count);
    tables.extend(Table::union_of(&newest)?);
    Ok(tables)
}

impl fmt::Debug for Relation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{} with {} rows", self.name(), self.arity(), self.rows)
    }
}
