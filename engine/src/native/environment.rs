//! What all the rounds of one evaluation share.

use std::sync::{
    Mutex,
    atomic::{AtomicU32, AtomicU64, Ordering::Relaxed},
};

use owlplan_system::{
    locked,
    resources::{Resources, Stop},
};

use super::{
    numbers::Numbers,
    sink::{Buffers, Least},
    steps::Compiled,
};
use crate::{Error, RuleTrace};

pub(super) struct Environment {
    pub buffers: Buffers,
    pub numbers: Numbers,
    pub resources: Resources,
    /// The relation of which only the least rows are wanted.
    pub least: Option<(usize, Least)>,
    pub traces: Mutex<Vec<RuleTrace>>,
    /// The rows that the joins have gone through.
    pub visited: AtomicU64,
    /// Numbers the batches of counts, whose rows must differ.
    pub serial: AtomicU32,
}

impl Environment {
    pub fn check(&self) -> Result<(), Error> {
        self.resources.check()?;
        let is_allowed = self.resources.allows_rows(self.visited.load(Relaxed));
        if is_allowed { Ok(()) } else { Err(Stop::Time.into()) }
    }

    /// Records that a rule of one atom has derived all the rows of that.
    pub fn count_copied(&self, rule: &Compiled, rows: u64) {
        locked(&self.traces)[rule.number].rows[0] += rows;
    }

    pub fn least_of(&self, relation: usize) -> Option<&Least> {
        self.least.as_ref().filter(|(own, _)| *own == relation).map(|(_, least)| least)
    }
}
