//! The arguments of the commands that look at an ontology or at plans.

use std::{path::PathBuf, time::Duration};

use clap::{Args, ValueHint};

use super::{
    data::Data,
    plan::{Axioms, Imports},
    values::seconds,
};
use crate::generator::GENERATED_SIZE;

#[derive(Args)]
pub struct OntologyFiles {
    /// The ontology
    pub ontology: PathBuf,
    #[command(flatten)]
    pub imports: Imports,
    #[command(flatten)]
    pub axioms: Axioms,
}

#[derive(Args)]
pub struct Generate {
    #[command(flatten)]
    pub files: OntologyFiles,
    /// Where the triples go [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// The same seed gives the same triples
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// About how many members each class gets
    #[arg(long, default_value_t = GENERATED_SIZE as u16, value_parser = clap::value_parser!(u16).range(1..))]
    pub size: u16,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub files: OntologyFiles,
    /// Fail if answers could be missing
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
pub struct Explain {
    /// The folder of plans
    #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub plans: PathBuf,
    /// Only these plans
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub only: Vec<String>,
    /// Write a report that works offline, instead of printing
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Run each plan on the native engine, and show the real rows and times beside the estimates
    #[arg(long)]
    pub analyze: bool,
    /// Stop analysing a plan after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "analyze")]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub data: Data,
}
