//! The arguments of the commands that make or change a store, or write it out.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::{
    data::{Data, Graphs, Memory},
    under::Under,
    values::graph,
};
use crate::export::Syntax;

#[derive(Args)]
#[command(mut_arg("ontology", |it| it.help("An ontology that the store must be consistent with, or else the load is refused")))]
pub struct Load {
    /// RDF files or folders, or - for standard input
    #[arg(required_unless_present = "plans")]
    pub data: Vec<PathBuf>,
    /// The store's folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub store: PathBuf,
    /// Add to the store that is there, wholly or not at all
    #[arg(long, requires = "data", group = "change")]
    pub append: bool,
    /// Delete these triples from the store; one with no graph name goes from each graph of the default graph
    #[arg(long, requires = "data", group = "change")]
    pub delete: bool,
    /// Put these triples in the place of those of --graph, or else of each graph that they are in
    #[arg(long, requires = "data", group = "change")]
    pub replace: bool,
    /// The graph of the triples that name none
    #[arg(long, value_name = "IRI", requires = "data", value_parser = graph)]
    pub graph: Option<String>,
    /// Also build the indices of these plans; with no data, only that
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub plans: Option<PathBuf>,
    #[command(flatten)]
    pub memory: Memory,
    /// Count bad statements in the data, and go on
    #[arg(long)]
    pub skip_invalid: bool,
    /// A blank node's label means the same node in every file that is loaded with this option
    #[arg(long)]
    pub shared_blank_nodes: bool,
    #[command(flatten)]
    pub graphs: Graphs,
    #[command(flatten)]
    pub under: Under,
}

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
    #[arg(long)]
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
