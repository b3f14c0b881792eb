//! One file for each command.

mod analyse;
mod bench;
mod check;
mod compact;
mod explain;
mod export;
mod facts;
mod generate;
mod inputs;
mod load;
mod manual;
mod outcomes;
mod plan;
mod query;
mod run;
mod run_program;
mod run_spark;
mod run_summary;
mod serve;
mod stats;
mod update;
mod why;

use super::{
    Status,
    args::{Cli, Command, usage_error},
    terminal::Terminal,
};
use crate::Error;

pub fn run(cli: Cli, terminal: &Terminal) -> Result<Status, Error> {
    match cli.command {
        None => plan::run(&cli.plan, terminal),
        Some(_)
            if cli.plan.input.is_some()
                || cli.plan.reading.strict
                || !cli.plan.queries.is_empty() =>
        {
            usage_error("a command comes first, and its arguments after it")
        }
        Some(Command::Query(args)) => query::run(*args, terminal),
        Some(Command::Why(args)) => why::run(args, terminal),
        Some(Command::Load(args)) => load::run(&args, terminal),
        Some(Command::Update(args)) => update::run(&args, terminal),
        Some(Command::Export(args)) => export::run(&args, terminal),
        Some(Command::Compact(args)) => compact::run(&args, terminal),
        Some(Command::Facts(args)) => facts::run(&args, terminal),
        Some(Command::Run(args)) => run::run(*args, terminal),
        Some(Command::Serve(args)) => serve::run(&args, terminal),
        Some(Command::Stats(args)) => stats::run(&args, terminal),
        Some(Command::Generate(args)) => generate::run(&args, terminal),
        Some(Command::Check(args)) => check::run(&args, terminal),
        Some(Command::Explain(args)) => explain::run(&args, terminal),
        Some(Command::Bench(args)) => bench::run(args, terminal),
        Some(Command::Completions { shell }) => manual::completions(shell, terminal),
        Some(Command::Man { out }) => manual::man(out.as_deref(), terminal),
    }
}
