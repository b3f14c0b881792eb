//! What to measure.

use std::{path::PathBuf, time::Duration};

use owlplan_datalog::Pass;
use owlplan_external::Idlv;
use owlplan_system::memory::Size;

pub struct Options {
    /// There is one if a variant needs it.
    pub idlv: Option<Idlv>,
    /// The `owlplan` binary.
    pub binary: PathBuf,
    /// The stem of each suite's data, and the folder of its answers.
    pub size: String,
    /// Data in place of the suite's. The first variant's answers then count as expected.
    pub data: Option<PathBuf>,
    pub repeats: usize,
    pub timeout: Duration,
    pub memory: Size,
    /// With none, all of them.
    pub queries: Vec<String>,
    pub variants: Vec<String>,
    /// For each of these, the plans are also run without it.
    pub ablate: Vec<Pass>,
}

impl Options {
    pub fn wants(&self, variant: &str) -> bool {
        self.variants.iter().any(|wanted| wanted == variant)
    }
}
