//! Runs a suite of queries in several ways, side by side, and checks every answer.

mod baseline;
mod experiment;
mod on_idlv;
mod on_store;
mod options;
mod record;
mod suite;
mod summary;
pub mod variant;
mod whole_run;

use std::path::{Path, PathBuf};

use itertools::Itertools;
use owlplan_store::Workspace;
use owlplan_system::{
    files::Scratch,
    monitor::{Measure, Monitor},
};

use self::{
    experiment::{Experiment, Setup},
    suite::Suite,
    whole_run::WholeRun,
};
pub use self::{
    options::Options,
    record::Record,
    summary::{Report, Summary},
};
use crate::Error;

/// Measures the suites. Large temporary files go below `folder`.
pub fn run(
    suites: &[PathBuf],
    options: &Options,
    folder: &Path,
    monitor: &dyn Monitor,
) -> Result<Report, Error> {
    let suites: Vec<_> = suites.iter().map(|suite| Suite::open(suite, options)).try_collect()?;
    let mut records = Vec::new();
    for suite in &suites {
        let scratch = Scratch::inside(folder)?;
        let workspace = Workspace { memory: options.memory, scratch: scratch.path().to_owned() };
        let setup = Setup::new(suite, options, workspace, monitor);
        let mut experiments: Vec<Box<dyn Experiment>> = on_idlv::prepare(&setup)?;
        experiments.extend(WholeRun::prepare(&setup));
        experiments.extend(on_store::prepare(&setup)?);
        let mut expected = suite.expected();
        let steps = options.repeats * experiments.len();
        let progress = monitor.start(&suite.name, Some(steps as u64), Measure::Items);
        // Each round runs everything, so that a slow spell of the machine falls on all variants alike.
        for _ in 0..options.repeats {
            for experiment in &mut experiments {
                experiment.run(&setup, &mut expected);
                progress(1);
            }
        }
        records.extend(experiments.into_iter().flat_map(Experiment::finish));
    }
    Ok(Report::new(records, options))
}
