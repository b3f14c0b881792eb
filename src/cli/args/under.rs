//! The ontology of a command that only ever runs on the native engine.

use std::{path::PathBuf, time::Duration};

use clap::Args;

use super::{
    plan::{Axioms, Deciding, Imports},
    values::seconds,
};

#[derive(Args)]
#[group(skip)]
pub struct Under {
    /// An ontology in any OWL syntax; with none, the data is a plain graph
    #[arg(long, value_name = "FILE")]
    pub ontology: Option<PathBuf>,
    #[command(flatten)]
    pub imports: Imports,
    /// Skip the consistency check
    #[arg(long)]
    pub assume_consistent: bool,
    #[command(flatten)]
    pub deciding: Deciding,
    #[command(flatten)]
    pub axioms: Axioms,
    /// Give up on a pattern or a check that takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}
