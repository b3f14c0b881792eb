//! Keeps the computed inputs of plans, which outlive the snapshot that those are computed from.

use std::sync::Mutex;

use owlplan_engine::Database;
use owlplan_system::locked;
use rustc_hash::FxHashMap;

/// For one snapshot, the facts that each kept plan runs on, by its number, unless those depend on its constants.
#[derive(Default)]
pub(super) struct KeptInputs(Mutex<(FxHashMap<u64, Database>, u64)>);

impl KeptInputs {
    pub fn get(&self, number: u64) -> Option<Database> {
        locked(&self.0).0.get(&number).cloned()
    }

    /// Keeps those of one more, which take so many `bytes`. All are let go once they would take more than `most`.
    pub fn keep(&self, number: u64, database: Database, bytes: u64, most: u64) {
        let (kept, sum) = &mut *locked(&self.0);
        if *sum + bytes > most {
            (*kept, *sum) = <_>::default();
        }
        if bytes <= most && kept.insert(number, database).is_none() {
            *sum += bytes;
        }
    }
}
