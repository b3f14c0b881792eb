//! Runs a suite of queries in several ways, side by side, and checks every answer.

mod baseline;
mod record;
mod rounds;
mod suite;
mod variants;

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use owlplan_datalog::Pass;

pub use self::record::{Record, Report, Summary};
use self::{rounds::Bench, suite::Suite};
use crate::{
    Error,
    engine::Idlv,
    files::Scratch,
    reporter::{Measure, Reporter},
};

/// The ways to run a query.
pub const BASELINE: &str = "baseline";
pub const PAPER: &str = "paper";
pub const PLANS: &str = "plans";
pub const PIPELINE: &str = "pipeline";
/// The row of a variant that loads the facts and evaluates nothing.
pub const LOAD: &str = "(load)";
/// The row of the work that a variant's queries share.
pub const SHARED: &str = "(shared)";

/// What to measure.
pub struct Options {
    pub idlv: Idlv,
    /// The `owlplan` binary.
    pub binary: PathBuf,
    /// The stem of each suite's data, and the folder of its answers.
    pub size: String,
    /// Data in place of the suite's. The first variant's answers then count as expected.
    pub data: Option<PathBuf>,
    pub repeats: usize,
    pub timeout: Duration,
    /// With none, all of them.
    pub queries: Vec<String>,
    pub variants: Vec<String>,
    /// For each of these, the plans are also run without it.
    pub ablate: Vec<Pass>,
}

/// Measures the suites. Large temporary files go below `folder`.
pub fn run(
    suites: &[PathBuf],
    options: &Options,
    folder: &Path,
    reporter: &dyn Reporter,
) -> Result<Report, Error> {
    let suites =
        suites.iter().map(|suite| Suite::open(suite, options)).collect::<Result<Vec<_>, _>>()?;
    let mut records = Vec::new();
    for suite in suites {
        let scratch = Scratch::inside(folder)?;
        let mut bench = Bench::prepare(&suite, options, scratch.path(), reporter)?;
        let progress = reporter.start(
            &suite.name,
            Some((options.repeats * bench.steps()) as u64),
            Measure::Items,
        );
        // Each round runs everything, so that a slow spell of the machine falls on all variants alike.
        for _ in 0..options.repeats {
            bench.round(&*progress);
        }
        records.extend(bench.finish());
    }
    Ok(Report::new(records, options))
}
