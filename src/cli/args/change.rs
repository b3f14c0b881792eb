//! The arguments of the commands that change a store, or write it out.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::{
    data::{Data, Graphs, Memory},
    under::Under,
};
use crate::export::Syntax;

#[derive(Args)]
pub struct Update {
    /// A file of SPARQL Update, - for standard input, or the text itself; the ontology's prefixes need no declaration
    pub update: PathBuf,
    /// The store's folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub store: PathBuf,
    #[command(flatten)]
    pub under: Under,
    #[command(flatten)]
    pub graphs: Graphs,
    #[command(flatten)]
    pub memory: Memory,
    /// Fail where a pattern could lack rows
    #[arg(long)]
    pub strict: bool,
}

#[derive(Args)]
#[command(mut_arg("files", |files| files.help("RDF or OWL: files or folders, or - for standard input")))]
#[command(
    override_usage = "owlplan export (--store <DIR> | --data <DATA>...) [--ontology <FILE>] [OPTIONS]"
)]
pub struct Export {
    #[command(flatten)]
    pub data: Data,
    /// Write only what follows and is not stated
    #[arg(long, requires = "ontology")]
    pub inferred: bool,
    /// Where the triples go, in the syntax of its extension [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// The syntax; nq, trig and jsonld have the graphs [default: nq]
    #[arg(long, value_enum)]
    pub format: Option<Syntax>,
    #[command(flatten)]
    pub under: Under,
}

#[derive(Args)]
pub struct Compact {
    /// The store's folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub store: PathBuf,
    #[command(flatten)]
    pub memory: Memory,
}
