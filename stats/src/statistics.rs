//! The statistics, as they are saved.

use serde::{Deserialize, Serialize};

/// What is known of a database.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Statistics {
    /// The version of this format.
    pub format_version: u32,
    /// Whether the database was generated from an ontology.
    pub synthetic: bool,
    /// Whether it has a blank node.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub blank_nodes: bool,
    /// Its predicates, by name and arity.
    pub predicates: Vec<PredicateStatistics>,
    /// If a store has told, the triples of its named graphs. They are not saved.
    #[serde(skip)]
    pub quads: Option<PredicateStatistics>,
}

impl Statistics {
    /// The version that is written.
    pub const FORMAT_VERSION: u32 = 1;

    /// The statistics of real data with these predicates.
    pub fn of(mut predicates: Vec<PredicateStatistics>) -> Self {
        predicates.sort_by(|a, b| a.key().cmp(&b.key()));
        Self {
            format_version: Self::FORMAT_VERSION,
            synthetic: false,
            blank_nodes: false,
            predicates,
            quads: None,
        }
    }

    /// The statistics of both databases together, if they have no value in common.
    pub fn plus(self, other: Self) -> Self {
        let mut both = Self::of([self.predicates, other.predicates].concat());
        both.predicates.dedup_by(|second, first| {
            let is_same = first.key() == second.key();
            if is_same {
                let arguments = first.arguments.iter().zip(&second.arguments);
                let distinct: Vec<_> = arguments.map(|(a, b)| a.distinct + b.distinct).collect();
                let mut sum =
                    PredicateStatistics::counted(&first.name, first.size + second.size, &distinct);
                let larger =
                    if first.size >= second.size { &first.arguments } else { &second.arguments };
                sum.arguments.iter_mut().zip(larger).for_each(|(own, it)| own.skew = it.skew);
                *first = PredicateStatistics {
                    exact: false,
                    literals: first.literals || second.literals,
                    ..sum
                };
            }
            is_same
        });
        Self {
            blank_nodes: self.blank_nodes || other.blank_nodes,
            quads: self.quads.or(other.quads),
            ..both
        }
    }

    /// Those of one predicate.
    pub fn of_predicate(&self, name: &str, arity: usize) -> Option<&PredicateStatistics> {
        let place = self.predicates.binary_search_by(|it| it.key().cmp(&(name, arity)));
        place.ok().map(|at| &self.predicates[at])
    }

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
    /// Whether it is a property with a literal among its values.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub literals: bool,
    /// Its arguments.
    pub arguments: Vec<ArgumentStatistics>,
}

impl PredicateStatistics {
    /// The statistics of a relation whose tuples and values have all been counted.
    pub fn counted(name: &str, size: u64, distinct: &[u64]) -> Self {
        let argument = |&distinct: &u64| ArgumentStatistics::new(size, distinct, distinct == size);
        Self {
            name: name.to_owned(),
            size,
            exact: true,
            literals: false,
            arguments: distinct.iter().map(argument).collect(),
        }
    }

    fn key(&self) -> (&str, usize) {
        (&self.name, self.arguments.len())
    }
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
    /// If a store has told, how many times larger the relation's join with itself on it is than if all its
    /// values were equally frequent. It is not saved.
    #[serde(skip)]
    pub skew: Option<f64>,
}

impl ArgumentStatistics {
    pub(crate) fn new(size: u64, distinct: u64, key: bool) -> Self {
        let selectivity = (1000.0 * size as f64 / distinct as f64).round() / 1000.0;
        Self { distinct, selectivity, key, skew: None }
    }
}
