//! The limits on a rewriting.

use owlplan_system::watch::Stop;

/// Past these, a rewriting weakens axioms. They count work and not time, so that happens on every
/// machine or on none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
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

fn knob(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |it| it.parse().unwrap())
}
impl Default for Limits {
    fn default() -> Self {
        Self {
            clauses: knob("K_CLAUSES", 2_000_000),
            steps: knob("K_STEPS", 100_000_000) as u64,
            queries: 20_000,
            rules: knob("K_RULES", 60_000),
            labels: knob("K_LABELS", 1024),
        }
    }
}

impl Limits {
    /// For the reasoning that normalising does, and can do without.
    pub(crate) fn while_loading() -> Self {
        Self { clauses: 2_000_000, steps: 100_000_000, ..Self::default() }
    }
}

/// Why an attempt at a rewriting ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    /// It passed the limits, and a weaker one is to be tried.
    TooLarge,
    Stopped(Stop),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}
