//! The arguments of `owlplan bench`.

use std::{ffi::OsString, num::NonZeroUsize, path::PathBuf, time::Duration};

use clap::{Args, ValueHint};
use owlplan_datalog::Pass;

use super::{
    data::Memory,
    values::{pass, seconds},
};
use crate::cli::bench::variant;

#[derive(Args)]
pub struct Bench {
    /// Folders with ontology.*, queries/, small.* and large.*, and perhaps answers/ and clipper/
    #[arg(required = true, value_name = "SUITE_DIR", value_hint = ValueHint::DirPath)]
    pub suites: Vec<PathBuf>,
    /// Where bench.csv, bench.json and the charts go
    #[arg(long, short, value_name = "DIR", default_value = "bench", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// Also write a report that works offline
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// The stem of the data file in each suite
    #[arg(long, value_name = "NAME", default_value = "large")]
    pub size: String,
    /// Other data; the answers are then compared with the baseline's
    #[arg(long, value_name = "FILE", conflicts_with = "size")]
    pub data: Option<PathBuf>,
    /// How often each query runs; the median counts
    #[arg(long, value_name = "N", default_value = "3")]
    pub repeats: NonZeroUsize,
    /// Stop an engine after this long on one query
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = seconds)]
    pub timeout: Duration,
    /// Only these queries
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub only: Vec<String>,
    /// What to compare [default: all, but those on I-DLV only if it is found]
    #[arg(long, value_delimiter = ',', value_parser = variant::ALL)]
    pub variants: Vec<String>,
    /// Also run the plans without each of these passes
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = pass())]
    pub ablate: Vec<Pass>,
    /// The I-DLV executable [default: $IDLV, or idlv on the PATH]
    #[arg(long, value_name = "FILE")]
    pub idlv: Option<OsString>,
    #[command(flatten)]
    pub memory: Memory,
}
