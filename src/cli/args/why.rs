//! The arguments of `owlplan why`.

use std::{path::PathBuf, time::Duration};

use clap::Args;

use super::{
    data::Data,
    plan::{Axioms, Deciding},
    values::seconds,
};

#[derive(Args)]
#[command(mut_arg("files", |files| files.help("RDF or OWL: files or folders, or - for standard input; the ontology's own individuals count too")))]
#[command(
    override_usage = "owlplan why [FACT] (--store <DIR> | --data <DATA>...) --ontology <FILE> [OPTIONS]"
)]
pub struct Why {
    /// Triple patterns, such as ':p1 :plays [ a :Violin ]', or - for standard input; with none, the violations are explained
    pub fact: Option<String>,
    /// An ontology in any OWL syntax
    #[arg(long, value_name = "FILE")]
    pub ontology: PathBuf,
    /// A further ontology file, such as one that is imported
    #[arg(long, value_name = "FILE")]
    pub import: Vec<PathBuf>,
    #[command(flatten)]
    pub data: Data,
    /// Also write the justification, as an ontology in functional syntax; - prints it in the place of the proof
    #[arg(long, short, value_name = "FILE.ofn")]
    pub out: Option<PathBuf>,
    /// Also write the proof as a page with a picture
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Skip the consistency check
    #[arg(long)]
    pub assume_consistent: bool,
    #[command(flatten)]
    pub deciding: Deciding,
    #[command(flatten)]
    pub axioms: Axioms,
    /// Give up after this long, once the data is loaded
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}
