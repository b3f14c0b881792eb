//! The command line: its commands here, and their arguments in the modules below.

mod bench;
mod change;
mod data;
mod inspect;
mod plan;
mod query;
mod run;
mod serve;
mod under;
mod values;
mod why;

use std::{
    ffi::OsString,
    num::NonZeroUsize,
    path::{Path, PathBuf},
};

use clap::{
    Args, CommandFactory, Parser, Subcommand,
    error::{ContextKind, ErrorKind},
};
use itertools::Itertools;
use owlplan_input::Source;
use owlplan_sparql as sparql;

pub use self::{
    bench::Bench,
    change::{Compact, Export, Load, Update},
    data::{Data, Facts, Memory, Reading, Stats},
    inspect::{Check, Explain, Generate, OntologyFiles},
    plan::{Imports, Meaning, Plan, Planning, Target},
    query::{Output, Query},
    run::{Engine, EngineName, Run, Spark},
    serve::Serve,
    under::Under,
    why::Why,
};

const EXAMPLES: &str = "\
Examples:
  owlplan query 'SELECT * { ?x a ub:Chair }' --ontology lubm.owl --data large.nt.gz
  owlplan run lubm.owl --queries q --data large.nt.gz --out answers
  owlplan load large.nt.gz --store lubm
  
  owlplan serve lubm.owl --store lubm
  owlplan lubm.owl --queries q/*.sparql --sample small.nt
  owlplan path.dl --goal 'path(a,Y)' --sample edges.facts

Exit status: 0 done, 1 an input or an engine failed, 2 wrong usage, 3 inconsistent knowledge base.";

/// Answers SPARQL queries under an OWL 2 ontology, as Datalog whose evaluation is planned with ASP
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
    /// Threads for reading, planning and evaluating [default: one for each core]
    #[arg(long, short, global = true, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Answer one query, and print its rows
    #[command(
        after_help = "Examples:\n  owlplan query 'SELECT * { ?s ?p ?o } LIMIT 10' --data data.ttl\n  owlplan query 'SELECT * { ?x a ub:Chair }' --ontology lubm.owl --store lubm\n  owlplan query q04.sparql --ontology lubm.owl --store lubm --out q04.csv"
    )]
    Query(Box<Query>),
    /// Prove a fact, or show what makes the knowledge base inconsistent
    #[command(
        after_help = "Examples:\n  owlplan why ':p1 :plays [ a :Violin ]' --ontology orchestra.ttl --data data.ttl\n  owlplan why --ontology brick.ttl --store building --out violation.ofn\n\nExit status: 0 it follows, or is consistent; 1 it does not follow, or an input failed; 3 inconsistent."
    )]
    Why(Why),
    /// Load RDF into a store, or change one by files
    #[command(
        after_help = "Examples:\n  owlplan load large.nt.gz --store lubm\n  owlplan load more.ttl --store lubm --append\n  owlplan load erp.ttl --store lubm --graph urn:source:erp --replace --ontology lubm.owl\n  owlplan load --store lubm --plans plans"
    )]
    Load(Load),
    /// Change a store by SPARQL Update, wholly or not at all
    #[command(
        after_help = "Examples:\n  owlplan update 'INSERT DATA { :p9 :playsIn :cellos }' --store music --ontology orchestra.ttl\n  owlplan update 'DROP GRAPH <urn:source:erp>' --store music"
    )]
    Update(Update),
    /// Write out the stated triples, and with an ontology what follows from them
    #[command(
        after_help = "Examples:\n  owlplan export --store lubm --out lubm.nq\n  owlplan export --store lubm --ontology lubm.owl --inferred --out inferred.ttl"
    )]
    Export(Export),
    /// Rewrite a store whole and in order, without what has been deleted
    #[command(after_help = "Example:\n  owlplan compact --store lubm")]
    Compact(Compact),
    /// Write the facts that each planned program can use
    #[command(
        after_help = "Example:\n  owlplan facts --plans plans --data large.nt.gz --out facts\n  idlv --t --no-facts plans/q01.asp facts/q01.facts"
    )]
    Facts(Facts),
    /// Answer queries, or run a Datalog program
    #[command(
        after_help = "Examples:\n  owlplan run lubm.owl --queries q --data large.nt.gz --out answers\n  owlplan run lubm.owl --queries q --store lubm --out answers\n  owlplan run --plans plans --data large.nt.gz --engine idlv --out answers\n  owlplan run path.dl --data edges.facts --out atoms"
    )]
    Run(Box<Run>),
    /// Answer queries over HTTP, by the SPARQL protocol and in a page
    #[command(
        after_help = "Examples:\n  owlplan serve lubm.owl --store lubm --queries q\n  owlplan serve lubm.owl --store lubm --writable\n  owlplan serve pizza.owl --port 0"
    )]
    Serve(Serve),
    /// Print the statistics of a database, and save them for --stats
    #[command(
        after_help = "Examples:\n  owlplan stats large.nt.gz --out large.json\n  owlplan stats --store lubm --verify"
    )]
    Stats(Stats),
    /// Write a small consistent database for an ontology, as N-Triples
    #[command(after_help = "Example:\n  owlplan generate lubm.owl --seed 7 --out sample.nt")]
    Generate(Generate),
    /// List what an ontology says that is not used in full
    #[command(after_help = "Example:\n  owlplan check pizza.owl --strict")]
    Check(Check),
    /// Show why each plan is what it is
    #[command(
        after_help = "Examples:\n  owlplan explain plans --only q04\n  owlplan explain plans --analyze --store lubm\n  owlplan explain plans --html report.html"
    )]
    Explain(Explain),
    /// Measure time and memory on suites of queries, natively and on I-DLV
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

/// Parses the arguments, or exits.
pub fn parse(arguments: &[OsString]) -> Cli {
    Cli::try_parse_from(arguments).unwrap_or_else(|error| {
        let word = arguments.get(1).and_then(|word| word.to_str()).unwrap_or_default();
        let advice =
            unknown_command(word).map(|advice| format!("`{word}` is no command or file; {advice}"));
        let advice = advice.or_else(|| misplaced_argument(&error, word));
        match advice.filter(|_| error.use_stderr()) {
            Some(advice) => usage_error(&advice),
            None => error.exit(),
        }
    })
}

/// What to do, if `word` seems to be meant as a command and is none. clap alone takes it for the main job's input.
pub fn unknown_command(word: &str) -> Option<String> {
    /// What other tools call some of the commands.
    const SYNONYMS: [(&str, &str); 10] = [
        ("query", "sparql select ask construct describe"),
        ("why", "prove proof justify"),
        ("load", "import add insert"),
        ("update", "delete remove modify"),
        ("export", "dump materialise materialize"),
        ("compact", "vacuum optimise optimize"),
        ("run", "answer exec execute eval evaluate reason"),
        ("serve", "server start endpoint"),
        ("check", "validate verify lint"),
        ("stats", "statistics info count"),
    ];
    let cli = Cli::command();
    let is_word = word.starts_with(char::is_alphabetic)
        && word.chars().all(|c| c.is_alphabetic() || c == '-');
    (is_word && word != "help" && cli.find_subcommand(word).is_none() && !Path::new(word).exists())
        .then_some(())?;
    let (lower, names) =
        (word.to_lowercase(), cli.get_subcommands().map(|command| command.get_name()));
    let synonym = SYNONYMS.iter().find(|(_, others)| others.split(' ').any(|it| it == lower));
    let distance = |name: &&str| strsim::osa_distance(&lower, name);
    let near = names.min_by_key(distance).filter(|name| distance(name) <= (word.len() / 3).max(1));
    Some(match synonym.map(|(name, _)| *name).or(near) {
        Some(name) => format!("did you mean `{name}`?"),
        None if lower == "plan" => {
            "the main job has no command, as in `owlplan ONTOLOGY --queries QUERY...`".into()
        }
        None => format!(
            "the commands are {}",
            cli.get_subcommands().map(|it| it.get_name()).format(", ")
        ),
    })
}

/// Says where an unexpected argument belongs. The arguments start with `first`.
fn misplaced_argument(error: &clap::Error, first: &str) -> Option<String> {
    let is_unknown = error.kind() == ErrorKind::UnknownArgument;
    let unknown = error.get(ContextKind::InvalidArg).filter(|_| is_unknown);
    let argument = unknown.or(error.get(ContextKind::InvalidSubcommand))?.to_string();
    let is_main_job = Cli::command().find_subcommand(first).is_none();
    if is_main_job && matches!(&*argument, "--data" | "--engine") {
        let advice =
            "--data and --engine are for `owlplan run` and `owlplan query`, which answer queries";
        return Some(format!("{advice}; to plan only, give --sample"));
    }
    let place = match Source::file(&argument).extension() {
        _ if first == "query" && !argument.starts_with('-') => {
            "give one query, with its text in quotes, and an ontology after --ontology"
        }
        _ if first == "update" && !argument.starts_with('-') => {
            "give one update, with its text in quotes, and an ontology after --ontology"
        }
        _ if first == "why" && !argument.starts_with('-') => {
            "put the whole fact in quotes, and an ontology after --ontology"
        }
        Some(extension) if sparql::Query::EXTENSIONS.contains(&&*extension) => {
            "queries go after --queries"
        }
        _ if Path::new(&argument).is_file() => {
            "a further ontology goes after --import, and data after --data or --sample"
        }
        _ => return None,
    };
    Some(format!("`{argument}` is one argument too many; {place}"))
}

/// Exits as clap does on wrong usage.
pub fn usage_error(message: &str) -> ! {
    let (mut cli, first) = (Cli::command(), std::env::args_os().nth(1).unwrap_or_default());
    cli.build();
    match cli.find_subcommand_mut(first) {
        Some(command) => command.error(ErrorKind::ArgumentConflict, message).exit(),
        None => cli.error(ErrorKind::ArgumentConflict, message).exit(),
    }
}
