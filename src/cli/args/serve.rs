//! The arguments of `owlplan serve`.

use std::{num::NonZeroUsize, path::PathBuf, time::Duration};

use clap::Args;
use owlplan_system::memory::Size;

use super::{
    data::Data,
    plan::{Axioms, Deciding, Imports},
    values::seconds,
};

#[derive(Args)]
pub struct Serve {
    /// The ontology; with none, the data is a plain graph
    pub ontology: Option<PathBuf>,
    #[command(flatten)]
    pub imports: Imports,
    #[command(flatten)]
    pub axioms: Axioms,
    #[command(flatten)]
    pub data: Data,
    /// Queries to plan and build indices for at the start: files, or folders of them
    #[arg(long, value_name = "QUERY", num_args = 1..)]
    pub queries: Vec<PathBuf>,
    /// Skip the consistency check
    #[arg(long)]
    pub assume_consistent: bool,
    #[command(flatten)]
    pub deciding: Deciding,
    /// Take updates at /sparql and /update, and the Graph Store Protocol at /store
    #[arg(long, help_heading = "Server")]
    pub writable: bool,
    /// A file with the bearer token that each write needs; off loopback, --writable needs one
    #[arg(long, value_name = "FILE", requires = "writable", help_heading = "Server")]
    pub token_file: Option<PathBuf>,
    /// The most bytes of an update or a graph that is sent
    #[arg(long, value_name = "SIZE", default_value = "64M", help_heading = "Server")]
    pub max_request: Size,
    /// The address to listen on; reading needs no authentication
    #[arg(long, default_value = "127.0.0.1", help_heading = "Server")]
    pub host: String,
    /// The port, or 0 for a free one
    #[arg(long, value_name = "N", default_value_t = 7878, help_heading = "Server")]
    pub port: u16,
    /// Further names that clients may call this server by, as behind a proxy
    #[arg(long, value_name = "NAME", num_args = 1.., help_heading = "Server")]
    pub allow_host: Vec<String>,
    /// Let pages of these origins send queries, or of any if none is named
    #[arg(long, value_name = "ORIGIN", num_args = 0.., help_heading = "Server")]
    pub cors: Option<Vec<String>>,
    /// Stop a query after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, default_value = "60", help_heading = "Server")]
    pub timeout: Duration,
    /// How many queries may run at once; others get status 503
    #[arg(long, value_name = "N", default_value = "64", help_heading = "Server")]
    pub max_queries: NonZeroUsize,
}
