//! The arguments that say what the data is, and those of the commands that only handle data.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use owlplan_system::memory::Size;

use super::{
    under::Under,
    values::{graph, memory},
};

#[derive(Args)]
#[group(skip)]
pub struct Data {
    /// RDF or OWL, or facts where a Datalog program is run: files or folders, or - for standard input; the ontology's own individuals count too
    #[arg(long = "data", value_name = "DATA", num_args = 1..)]
    pub files: Vec<PathBuf>,
    /// A store that `owlplan load` made, in place of --data
    #[arg(long, value_name = "DIR", conflicts_with_all = ["files", "skip_invalid", "shared_blank_nodes"], value_hint = ValueHint::DirPath)]
    pub store: Option<PathBuf>,
    #[command(flatten)]
    pub memory: Memory,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub graphs: Graphs,
}

#[derive(Args, Clone, Copy)]
#[group(skip)]
pub struct Graphs {
    /// Let the default graph be the triples with no graph name, and not the union of all graphs
    #[arg(long)]
    pub separate_graphs: bool,
}

#[derive(Args, Clone, Copy)]
#[group(skip)]
pub struct Memory {
    /// The most memory to use, such as 600M or 8G [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = memory)]
    memory: Option<Size>,
}

impl Memory {
    pub fn limit(self) -> Size {
        self.memory.unwrap_or_else(Size::default_limit)
    }
}

#[derive(Args, Clone, Copy)]
pub struct Reading {
    /// Fail where answers could be missing
    #[arg(long)]
    pub strict: bool,
    /// Count bad statements in the data, and go on
    #[arg(long)]
    pub skip_invalid: bool,
    /// A blank node's label means the same node in every file, as in the pieces of one dump
    #[arg(long)]
    pub shared_blank_nodes: bool,
}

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
pub struct Facts {
    /// The folder of plans
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub plans: PathBuf,
    #[command(flatten)]
    pub data: Data,
    /// Where the facts go
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// Write the whole database as all.facts instead
    #[arg(long)]
    pub all: bool,
}

#[derive(Args)]
pub struct Stats {
    /// RDF or Datalog facts: files or folders, or - for standard input
    #[arg(required_unless_present = "store")]
    pub data: Vec<PathBuf>,
    /// A store, in place of data
    #[arg(long, value_name = "DIR", conflicts_with_all = ["data", "skip_invalid", "shared_blank_nodes"], value_hint = ValueHint::DirPath)]
    pub store: Option<PathBuf>,
    /// Check every byte of the store; the statistics are then saved only if --out is given
    #[arg(long, requires = "store", conflicts_with = "data")]
    pub verify: bool,
    /// Where the statistics are saved, or - for standard output [default: stats.json]
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Count bad statements in the data, and go on
    #[arg(long)]
    pub skip_invalid: bool,
    /// A blank node's label means the same node in every file, as in the pieces of one dump
    #[arg(long)]
    pub shared_blank_nodes: bool,
}
