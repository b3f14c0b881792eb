//! The arguments that say what the data is, and those of the commands that only handle data.

use std::path::PathBuf;

use clap::{Args, ValueHint};
use owlplan_system::memory::Size;

use super::values::memory;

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
