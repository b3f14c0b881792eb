//! The arguments of the main job.

use std::{path::PathBuf, time::Duration};

use clap::{Args, ValueEnum, ValueHint};
use owlplan_datalog::Pass;
use owlplan_planner::Strategy;
use owlplan_rewriting::Semantics;
use owlplan_system::memory::Size;

use super::{
    data::{Memory, Reading},
    values::{pass, seconds, stage},
};
use crate::{Effort, planning::Stage};

#[derive(Args)]
pub struct Plan {
    /// An ontology in any OWL syntax, or a Datalog program
    #[arg(required = true, value_name = "ONTOLOGY|PROGRAM")]
    pub input: Option<PathBuf>,
    /// The atom that a Datalog program is asked for, such as 'path(a,Y)'
    #[arg(long, value_name = "ATOM", conflicts_with_all = ["queries", "import"])]
    pub goal: Option<String>,
    /// Where the plans go
    #[arg(long, short, value_name = "DIR", default_value = "plans", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// A store, whose exact statistics take the place of a sample
    #[arg(long, value_name = "DIR", conflicts_with_all = ["sample", "stats", "goal"], value_hint = ValueHint::DirPath)]
    pub store: Option<PathBuf>,
    /// The engine to plan for; spark also writes a job to DIR/spark [default: idlv]
    #[arg(long)]
    pub target: Option<Target>,
    /// Plan all the queries against one set of indices, and write it to DIR/schema.json
    #[arg(long)]
    pub shared_schema: bool,
    /// Keep the store's indices within this size, such as 200M; plans for the native engine
    #[arg(long, value_name = "SIZE", requires = "shared_schema")]
    pub index_memory: Option<Size>,
    /// Write each program as it is after this pass, to DIR/<name>.<pass>.dl
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = stage())]
    pub dump_after: Vec<Stage>,
    /// Write the planner's input facts, to DIR/<name>.input.lp
    #[arg(long)]
    pub dump_facts: bool,
    /// Give up on a query or program whose planning takes longer than this
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub memory: Memory,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub meaning: Meaning,
    /// SPARQL or .cq files, or folders of them
    #[arg(long, value_name = "QUERY", num_args = 1..)]
    pub queries: Vec<PathBuf>,
    #[command(flatten)]
    pub imports: Imports,
    #[command(flatten)]
    pub planning: Planning,
}

/// What an answer is. A plan records it.
#[derive(Args, Clone, Copy)]
pub struct Meaning {
    /// Let a SELECT without DISTINCT repeat rows, as SPARQL does; all its variables then match named terms
    #[arg(long)]
    pub bags: bool,
    #[command(flatten)]
    pub axioms: Axioms,
}

#[derive(Args, Clone, Copy)]
pub struct Deciding {
    /// How far to go, on the data, for a query that an axiom beyond Horn could add rows to
    #[arg(long, value_enum, default_value_t)]
    pub effort: Effort,
}

/// The rest of an ontology.
#[derive(Args)]
#[group(skip)]
pub struct Imports {
    /// A further ontology file, such as one that is imported
    #[arg(id = "import", long, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// An import that does not matter if it is missing; a final * stands for any rest
    #[arg(long = "ignore-import", value_name = "IRI")]
    pub ignored: Vec<String>,
    /// CONSTRUCT queries whose triples count as data: files, or folders of them
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub rules: Vec<PathBuf>,
    /// Use the ontology's own SHACL rules too
    #[arg(long)]
    pub shacl_rules: bool,
}

impl Imports {
    /// Whether there is any, which a Datalog program cannot have.
    pub fn has_any(&self) -> bool {
        !self.paths().is_empty() || self.shacl_rules
    }

    /// The files that they name.
    pub fn paths(&self) -> Vec<PathBuf> {
        [&self.files[..], &self.rules].concat()
    }
}

/// What the axioms mean.
#[derive(Args, Clone, Copy)]
pub struct Axioms {
    /// Let axioms merge two IRIs, which otherwise makes the knowledge base inconsistent
    #[arg(long)]
    no_unique_names: bool,
    /// Let a value outside its property's range make the knowledge base inconsistent
    #[arg(long)]
    check_datatypes: bool,
}

impl Axioms {
    pub fn semantics(self) -> Semantics {
        Semantics { no_unique_names: self.no_unique_names, check_datatypes: self.check_datatypes }
    }
}

#[derive(Args)]
#[group(id = "planning")]
pub struct Planning {
    /// Data to take statistics from: files or folders, or - for standard input
    #[arg(long, value_name = "DATA", num_args = 1..)]
    pub sample: Vec<PathBuf>,
    /// Statistics that `owlplan stats` saved, in place of a sample
    #[arg(long, value_name = "FILE", conflicts_with = "sample")]
    pub stats: Option<PathBuf>,
    /// auto, paper, sigma1, sigma2, or cost functions such as w1,w3,w2 [default: auto]
    #[arg(long, help_heading = "Planning")]
    pub strategy: Option<Strategy>,
    /// ASP facts that fix positions or indices, and your own weak constraints
    #[arg(long, value_name = "FILE", help_heading = "Planning")]
    pub hints: Option<PathBuf>,
    /// How long each search for a better program or plan may take, before its best is used [default: 3]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Planning")]
    pub time_limit: Option<Duration>,
    /// Switch optimisation passes off
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = pass(), help_heading = "Planning")]
    pub no_pass: Vec<Pass>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Target {
    Idlv,
    Native,
    Spark,
}
