//! The limits on a rewriting.

use owlplan_system::resources::Stop;

/// Past these, a rewriting weakens axioms. They count work and not time, so that happens on every
/// machine or on none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Thresholds {
    /// The most statements about implied individuals that saturation may derive for one query.
    pub clauses: usize,
    /// The most inference steps for one query.
    pub steps: u64,
    /// The most conjunctive queries that folding may add to one union.
    pub queries: usize,
    /// The most rules that implied individuals may add to one program.
    pub rules: usize,
    /// The most labels that a fact has before it is given a name. This one loses nothing.
    pub labels: usize,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            clauses: 2_000_000,
            steps: 100_000_000,
            queries: 20_000,
            rules: 60_000,
            labels: 1024,
        }
    }
}

impl Thresholds {
    /// An upper bound that meets a limit is of no use, so it is given up sooner.
    pub(crate) fn of_an_upper_bound() -> Self {
        Self { clauses: 200_000, steps: 5_000_000, queries: 2000, rules: 15_000, ..Self::default() }
    }

    /// For the reasoning that normalising does. No program is made of its clauses.
    pub(crate) fn while_loading() -> Self {
        Self { rules: Self::default().clauses, ..Self::default() }
    }
}

/// Why an attempt at a rewriting ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// It passed the thresholds, and a weaker one is to be tried.
    TooLarge,
    Stopped(Stop),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}
