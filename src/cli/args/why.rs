//! The arguments of `owlplan why`.

use std::path::PathBuf;

use clap::Args;

use super::{data::Data, under::Under};

#[derive(Args)]
#[command(mut_arg("files", |files| files.help("RDF or OWL: files or folders, or - for standard input; the ontology's own individuals count too")))]
#[command(mut_arg("ontology", |it| it.required(true).help("An ontology in any OWL syntax")))]
#[command(mut_arg("timeout", |it| it.help("Give up after this long, once the data is loaded")))]
#[command(
    override_usage = "owlplan why [FACT] (--store <DIR> | --data <DATA>...) --ontology <FILE> [OPTIONS]"
)]
pub struct Why {
    /// Triple patterns, such as ':p1 :plays [ a :Violin ]', or - for standard input; with none, the violations are explained
    pub fact: Option<String>,
    #[command(flatten)]
    pub data: Data,
    /// Also write the justification, as an ontology in functional syntax; - prints it in the place of the proof
    #[arg(long, short, value_name = "FILE.ofn")]
    pub out: Option<PathBuf>,
    /// Also write the proof as a page with a picture
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    #[command(flatten)]
    pub under: Under,
}
