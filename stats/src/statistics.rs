//! The statistics, as they are saved.

use serde::{Deserialize, Serialize};

/// What is known of a database.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    /// The version of this format.
    pub format_version: u32,
    /// Whether the database was generated from an ontology.
    pub synthetic: bool,
    /// Its predicates, by name and arity.
    pub predicates: Vec<PredicateStatistics>,
}

impl Statistics {
    /// The version that is written.
    pub const FORMAT_VERSION: u32 = 1;

    /// The number of distinct facts.
    pub fn facts(&self) -> u64 {
        self.predicates.iter().fold(0, |sum, predicate| sum.saturating_add(predicate.size))
    }
}

/// What is known of one relation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PredicateStatistics {
    /// A Datalog predicate's name, or `<IRI>`: a class has one argument, and a property two.
    pub name: String,
    /// The number of distinct tuples.
    pub size: u64,
    /// Whether all its figures were counted, and none comes from a sketch.
    pub exact: bool,
    /// Its arguments.
    pub arguments: Vec<ArgumentStatistics>,
}

/// What is known of one argument.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ArgumentStatistics {
    /// The number of its values.
    pub distinct: u64,
    /// The mean number of tuples for each value, as the paper uses the word.
    pub selectivity: f64,
    /// Whether no two tuples share a value.
    pub key: bool,
}
