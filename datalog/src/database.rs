//! The statistics of a database, by predicate.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Index, Predicate};

/// The statistics of one relation.
#[derive(Clone, Debug, PartialEq)]
pub struct Relation {
    /// The number of tuples.
    pub size: f64,
    /// The number of values of each argument.
    pub distinct: Vec<f64>,
    /// Whether each argument is a key.
    pub keys: Vec<bool>,
}

/// The statistics of a database. One with no relations gives uniform estimates.
#[derive(Clone, Debug, Default)]
pub struct Database {
    /// The relations that the sample has.
    pub relations: BTreeMap<Predicate, Relation>,
    /// The arguments that are keys whatever the sample shows.
    pub declared_keys: BTreeSet<Index>,
    /// For a predicate that is no plain table, the further nanoseconds that it takes to look something up, and
    /// to list all its rows.
    pub extra_costs: BTreeMap<Predicate, [f64; 2]>,
    /// For each argument whose values are not equally frequent, how many times larger that makes a join of
    /// it with itself.
    pub skews: BTreeMap<Index, f64>,
    /// Whether these are the figures of the very data that programs will run on, and not of a sample.
    pub is_exact: bool,
    /// Whether the program is a user's own, whose recursion may have any shape. Magic sets are then
    /// kept to the forms that cannot cost much more than they save.
    pub is_wary: bool,
}

impl Database {
    /// Knows nothing.
    pub fn uniform() -> Self {
        Self::default()
    }

    /// Grows a sample to at least `facts` facts, as if by disjoint copies. What hangs on a constant
    /// then stays small beside whole relations, as it does in a large database. Exact figures stay
    /// as they are.
    pub fn grown_to(&self, facts: f64) -> Self {
        if self.is_exact {
            return self.clone();
        }
        let total: f64 = self.relations.values().map(|relation| relation.size).sum();
        let factor = (facts / total.max(1.0)).max(1.0);
        let mut grown = self.clone();
        for relation in grown.relations.values_mut() {
            relation.size *= factor;
            relation.distinct.iter_mut().for_each(|distinct| *distinct *= factor);
        }
        grown
    }
}
