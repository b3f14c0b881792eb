//! The arguments of `owlplan run`.

use std::{ffi::OsString, path::PathBuf, time::Duration};

use clap::{Args, ValueEnum, ValueHint};

use super::{
    data::Data,
    plan::{Deciding, Imports, Meaning, Planning},
    values::seconds,
};
use crate::results::Format;

#[derive(Args)]
pub struct Run {
    /// An ontology in any OWL syntax, or a Datalog program; with none, the data is a plain graph
    #[arg(required_unless_present_any = ["plans", "queries"], value_name = "ONTOLOGY|PROGRAM")]
    pub input: Option<PathBuf>,
    /// The atom that a Datalog program is asked for, such as 'path(a,Y)'
    #[arg(long, value_name = "ATOM", conflicts_with_all = ["queries", "import", "rules", "plans"])]
    pub goal: Option<String>,
    /// Saved plans, in place of an ontology and queries
    #[arg(long, value_name = "DIR", conflicts_with_all = ["input", "queries", "planning", "import", "ignored", "rules", "shacl_rules"], value_hint = ValueHint::DirPath)]
    pub plans: Option<PathBuf>,
    #[command(flatten)]
    pub data: Data,
    /// Where the answers go, or - for one query's on standard output
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// The W3C format of the answers
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Skip the consistency check
    #[arg(long)]
    pub assume_consistent: bool,
    #[command(flatten)]
    pub deciding: Deciding,
    /// Also write the rows that may be missing, to <query>.undecided.tsv
    #[arg(long)]
    pub undecided: bool,
    #[command(flatten)]
    pub meaning: Meaning,
    /// SPARQL or .cq files, or folders of them
    #[arg(long, value_name = "QUERY", num_args = 1..)]
    pub queries: Vec<PathBuf>,
    #[command(flatten)]
    pub imports: Imports,
    #[command(flatten)]
    pub planning: Planning,
    #[command(flatten)]
    pub engine: Engine,
    #[command(flatten)]
    pub spark: Spark,
}

#[derive(Args)]
#[command(next_help_heading = "Engine")]
#[group(skip)]
pub struct Engine {
    /// What evaluates the programs
    #[arg(long = "engine", value_name = "ENGINE", value_enum, default_value_t)]
    pub name: EngineName,
    /// The I-DLV executable [default: $IDLV, or idlv on the PATH]
    #[arg(long, value_name = "FILE")]
    pub idlv: Option<OsString>,
    /// Give up on a query that takes longer than this to plan, or to run natively or on I-DLV
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub timeout: Option<Duration>,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Spark")]
pub struct Spark {
    /// The cluster [default: local[*], on loopback]
    #[arg(long, value_name = "URL")]
    pub master: Option<String>,
    /// A folder that all the executors can write to, where the loaded data stays for later runs [default: a temporary one inside --out]
    #[arg(long, value_name = "URL")]
    pub spark_dir: Option<String>,
    /// Leave each query's answers as Spark's part files, unordered and without a header
    #[arg(long, conflicts_with = "format")]
    pub partitioned: bool,
    /// Further options of spark-submit, such as --executor-memory 1g
    #[arg(last = true, value_name = "SPARK_OPTION")]
    pub options: Vec<OsString>,
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum EngineName {
    #[default]
    Native,
    Clingo,
    Idlv,
    Spark,
}
