//! The command line.

use std::{
    ffi::OsString,
    num::NonZeroUsize,
    path::{Path, PathBuf},
    time::Duration,
};

use clap::{
    Args, CommandFactory, Parser, Subcommand, ValueEnum, ValueHint,
    builder::{PossibleValuesParser, TypedValueParser},
    error::ErrorKind,
};
use owlplan::{bench, pipeline::Stage, planner::Strategy, synthetic::GENERATED_SIZE};
use owlplan_datalog::Pass;

const EXAMPLES: &str = "\
Examples:
  owlplan lubm.owl --queries q/*.sparql --sample small.nt
  owlplan path.dl --goal 'path(a,Y)' --sample edges.facts
  owlplan facts --plans plans --data large.nt.gz --out facts
  owlplan run lubm.owl --queries q --data large.nt.gz --engine idlv --out answers

Exit status: 0 done, 1 an input or an engine failed, 2 wrong usage, 3 inconsistent knowledge base.";

/// Turns an OWL 2 ontology and SPARQL queries into Datalog, and plans its evaluation with ASP
#[derive(Parser)]
#[command(name = "owlplan", version, after_help = EXAMPLES, arg_required_else_help = true, subcommand_negates_reqs = true, max_term_width = 110)]
#[command(
    override_usage = "owlplan <ONTOLOGY> --queries <QUERY>... [OPTIONS]\n       owlplan <PROGRAM.dl> [--goal <ATOM>] [OPTIONS]\n       owlplan <COMMAND> ..."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub plan: Plan,
    #[command(flatten)]
    pub global: Global,
}

#[derive(Args)]
#[command(next_help_heading = "General")]
pub struct Global {
    /// Print no progress and no summary; warnings and errors are still shown
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Print the summary as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Threads for planning and reading [default: one for each core]
    #[arg(long, short, global = true, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Write the facts that each planned program can use
    #[command(
        after_help = "Example:\n  owlplan facts --plans plans --data large.nt.gz --out facts\n  idlv --t --no-facts plans/q01.asp facts/q01.facts"
    )]
    Facts(Facts),
    /// Answer queries: plan, export, evaluate and decode
    #[command(
        after_help = "Examples:\n  owlplan run lubm.owl --queries q --data large.nt.gz --out answers\n  owlplan run --plans plans --data large.nt.gz --engine idlv --out answers"
    )]
    Run(Box<Run>),
    /// Print the statistics of a database, and save them for --stats
    #[command(after_help = "Example:\n  owlplan stats large.nt.gz --out large.json")]
    Stats(Stats),
    /// Write a small consistent database for an ontology, as N-Triples
    #[command(after_help = "Example:\n  owlplan generate lubm.owl --seed 7 --out sample.nt")]
    Generate(Generate),
    /// List what an ontology says that is not used in full
    #[command(after_help = "Example:\n  owlplan check pizza.owl --strict")]
    Check(Check),
    /// Show why each plan is what it is
    #[command(
        after_help = "Examples:\n  owlplan explain plans --only q04\n  owlplan explain plans --html report.html"
    )]
    Explain(Explain),
    /// Measure I-DLV's memory and time on suites of queries, against a baseline
    #[command(after_help = "Example:\n  owlplan bench suites/lubm --repeats 3 --html bench.html")]
    Bench(Bench),
    /// Print the completion script for a shell
    #[command(after_help = "Example:\n  source <(owlplan completions bash)")]
    Completions { shell: clap_complete::Shell },
    /// Print the man page, or write one for each command to a folder
    #[command(after_help = "Example:\n  owlplan man | man -l -")]
    Man {
        /// The folder
        #[arg(long, short, value_name = "DIR")]
        out: Option<PathBuf>,
    },
}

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
    /// Also write a job for spark-submit, to DIR/spark
    #[arg(long)]
    pub target: Option<Target>,
    /// Plan all the queries against one set of indices, and write it to DIR/schema.json
    #[arg(long)]
    pub shared_schema: bool,
    /// Write each program as it is after this pass, to DIR/<name>.<pass>.dl
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = stage())]
    pub dump_after: Vec<Stage>,
    /// Write the planner's input facts, to DIR/<name>.input.lp
    #[arg(long)]
    pub dump_facts: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub planning: Planning,
}

#[derive(Args)]
#[group(id = "planning")]
pub struct Planning {
    /// SPARQL or .cq files, or folders of them
    #[arg(long, value_name = "QUERY", num_args = 1..)]
    pub queries: Vec<PathBuf>,
    /// Data to take statistics from: files or folders, or - for standard input
    #[arg(long, value_name = "DATA", num_args = 1..)]
    pub sample: Vec<PathBuf>,
    /// Statistics that `owlplan stats` saved, in place of a sample
    #[arg(long, value_name = "FILE", conflicts_with = "sample")]
    pub stats: Option<PathBuf>,
    /// A further ontology file, such as one that is imported
    #[arg(long, value_name = "FILE")]
    pub import: Vec<PathBuf>,
    /// auto, paper, sigma1, sigma2, or cost functions such as w1,w3,w2 [default: auto]
    #[arg(long, help_heading = "Planning")]
    pub strategy: Option<Strategy>,
    /// ASP facts that fix positions or indices, and your own weak constraints
    #[arg(long, value_name = "FILE", help_heading = "Planning")]
    pub hints: Option<PathBuf>,
    /// How long to search for each plan, before taking the best so far [default: 3]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Planning")]
    pub time_limit: Option<Duration>,
    /// Switch optimisation passes off
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = pass(), help_heading = "Planning")]
    pub no_pass: Vec<Pass>,
}

#[derive(Args, Clone, Copy)]
pub struct Reading {
    /// Fail where answers could be missing
    #[arg(long)]
    pub strict: bool,
    /// Count bad statements in the data, and go on
    #[arg(long)]
    pub skip_invalid: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Target {
    Spark,
}

#[derive(Args)]
pub struct Facts {
    /// The folder of plans
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub plans: PathBuf,
    /// RDF files or folders, or - for standard input
    #[arg(long, required = true, num_args = 1..)]
    pub data: Vec<PathBuf>,
    /// Where the facts go
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// Write the whole database as all.facts instead
    #[arg(long)]
    pub all: bool,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args)]
pub struct Run {
    /// The ontology
    #[arg(required_unless_present = "plans", requires = "queries")]
    pub ontology: Option<PathBuf>,
    /// Saved plans, in place of an ontology and queries
    #[arg(long, value_name = "DIR", conflicts_with_all = ["ontology", "planning"], value_hint = ValueHint::DirPath)]
    pub plans: Option<PathBuf>,
    /// RDF files or folders, or - for standard input
    #[arg(long, required = true, num_args = 1..)]
    pub data: Vec<PathBuf>,
    /// Where the answers go
    #[arg(long, short, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// The W3C format of the answers
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Skip the consistency check
    #[arg(long)]
    pub assume_consistent: bool,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub planning: Planning,
    /// What evaluates the programs
    #[arg(long, value_enum, default_value_t, help_heading = "Engine")]
    pub engine: EngineName,
    /// The I-DLV executable [default: $IDLV, or idlv on the PATH]
    #[arg(long, value_name = "FILE", help_heading = "Engine")]
    pub idlv: Option<OsString>,
    /// Stop I-DLV after this long on one query
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Engine")]
    pub timeout: Option<Duration>,
    #[command(flatten)]
    pub spark: Spark,
}

#[derive(Args, Default, PartialEq)]
#[command(next_help_heading = "Spark")]
pub struct Spark {
    /// The cluster [default: local[*], on loopback]
    #[arg(long, value_name = "URL")]
    pub master: Option<String>,
    /// A folder that all the executors can write to [default: inside --out]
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
    Clingo,
    Idlv,
    Spark,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Format {
    #[default]
    Tsv,
    Csv,
    Json,
    Xml,
}

#[derive(Args)]
pub struct Stats {
    /// RDF or Datalog facts: files or folders, or - for standard input
    #[arg(required = true)]
    pub data: Vec<PathBuf>,
    /// Where the statistics are saved, or - for standard output
    #[arg(long, short, value_name = "FILE", default_value = "stats.json")]
    pub out: PathBuf,
    /// Count bad statements in the data, and go on
    #[arg(long)]
    pub skip_invalid: bool,
}

#[derive(Args)]
pub struct OntologyFiles {
    /// The ontology
    pub ontology: PathBuf,
    /// A further ontology file, such as one that is imported
    #[arg(long, value_name = "FILE")]
    pub import: Vec<PathBuf>,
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
}

#[derive(Args)]
pub struct Bench {
    /// Folders with ontology.*, queries/, small.* and large.*, and perhaps answers/ and clipper/
    #[arg(required = true, value_name = "SUITE_DIR", value_hint = ValueHint::DirPath)]
    pub suites: Vec<PathBuf>,
    /// Where bench.csv, bench.json and the charts go
    #[arg(long, short, value_name = "DIR", default_value = "bench", value_hint = ValueHint::DirPath)]
    pub out: PathBuf,
    /// Also write a report that works offline
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// The stem of the data file in each suite
    #[arg(long, value_name = "NAME", default_value = "large")]
    pub size: String,
    /// Other data; the answers are then compared with the baseline's
    #[arg(long, value_name = "FILE", conflicts_with = "size")]
    pub data: Option<PathBuf>,
    /// How often each query runs; the median counts
    #[arg(long, value_name = "N", default_value = "3")]
    pub repeats: NonZeroUsize,
    /// Stop I-DLV after this long on one query
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = seconds)]
    pub timeout: Duration,
    /// Only these queries
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub only: Vec<String>,
    /// What to compare
    #[arg(long, value_delimiter = ',', default_values = VARIANTS, value_parser = VARIANTS)]
    pub variants: Vec<String>,
    /// Also run the plans without each of these passes
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = pass())]
    pub ablate: Vec<Pass>,
    /// The I-DLV executable [default: $IDLV, or idlv on the PATH]
    #[arg(long, value_name = "FILE")]
    pub idlv: Option<OsString>,
}

const VARIANTS: [&str; 4] = [bench::BASELINE, bench::PAPER, bench::PLANS, bench::PIPELINE];

fn pass_names() -> impl Iterator<Item = &'static str> {
    Pass::ALL.iter().map(|pass| pass.name())
}

fn pass() -> impl TypedValueParser<Value = Pass> {
    PossibleValuesParser::new(pass_names()).try_map(|name| name.parse())
}

fn stage() -> impl TypedValueParser<Value = Stage> {
    PossibleValuesParser::new(std::iter::once("rewrite").chain(pass_names()))
        .map(|name| name.parse().map_or(Stage::Rewrite, Stage::After))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    // A year is as good as forever, and can be added to any instant.
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|seconds| *seconds >= 0.0)
        .ok_or("expected a number of seconds")?;
    Ok(Duration::from_secs_f64(seconds.min(3e7)))
}

/// Parses the arguments, or exits. clap alone takes a misspelt command for the main job's input.
pub fn parse(arguments: &[OsString]) -> Cli {
    Cli::try_parse_from(arguments).unwrap_or_else(|error| {
        let word = arguments.get(1).filter(|word| !Path::new(word).exists());
        if let (Some(word), true) = (word.and_then(|word| word.to_str()), error.use_stderr()) {
            let is_near = |name: &&str| strsim::osa_distance(word, name) == 1;
            if let Some(name) = Cli::command().get_subcommands().map(|c| c.get_name()).find(is_near)
            {
                usage_error(&format!("there is no such command or file; did you mean `{name}`?"));
            }
        }
        error.exit()
    })
}

/// Exits as clap does on wrong usage.
pub fn usage_error(message: &str) -> ! {
    Cli::command().error(ErrorKind::ArgumentConflict, message).exit()
}
