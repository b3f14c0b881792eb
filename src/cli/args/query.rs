//! The arguments of `owlplan query`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::{
    data::Data,
    plan::{Deciding, Imports, Meaning, Planning},
    run::Engine,
};

#[derive(Args)]
#[command(mut_arg("bags", |bags| bags.hide(true)))]
#[command(mut_arg("files", |files| files.help("RDF or OWL: files or folders, or - for standard input; the ontology's own individuals count too")))]
#[command(
    override_usage = "owlplan query <QUERY> (--store <DIR> | --data <DATA>...) [--ontology <FILE>] [OPTIONS]"
)]
pub struct Query {
    /// A SPARQL file, - for standard input, or the text itself; the prefixes of the ontology and the data need no declaration
    pub query: Option<PathBuf>,
    /// An ontology in any OWL syntax; with none, the data is a plain graph
    #[arg(long, value_name = "FILE")]
    pub ontology: Option<PathBuf>,
    #[command(flatten)]
    pub data: Data,
    /// Where the answers go, in the format of its extension [default: standard output]
    #[arg(long, short, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// The format of the answers [default: table on a terminal, and else tsv; nt for triples]
    #[arg(long, value_enum)]
    pub format: Option<Output>,
    /// Match only the stated triples of the data and the ontology
    #[arg(long)]
    pub no_reasoning: bool,
    /// Skip the consistency check
    #[arg(long)]
    pub assume_consistent: bool,
    #[command(flatten)]
    pub deciding: Deciding,
    /// Also write the rows that may be missing, beside --out as <name>.undecided.tsv
    #[arg(long, requires = "out")]
    pub undecided: bool,
    #[command(flatten)]
    pub meaning: Meaning,
    #[command(flatten)]
    pub imports: Imports,
    #[command(flatten)]
    pub planning: Planning,
    #[command(flatten)]
    pub engine: Engine,
}

/// The last four are for the triples of `CONSTRUCT` and `DESCRIBE`.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Output {
    #[value(alias = "txt")]
    Table,
    Tsv,
    Csv,
    CsvSafe,
    #[value(alias = "srj")]
    Json,
    #[value(alias = "srx")]
    Xml,
    #[value(alias = "ntriples")]
    Nt,
    #[value(alias = "turtle")]
    Ttl,
    #[value(aliases = ["rdfxml", "owl"])]
    Rdf,
    Jsonld,
}
