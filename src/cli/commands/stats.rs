//! `owlplan stats`.

use std::path::Path;

use itertools::Itertools;
use owlplan_input::{RdfFiles, Syntax, json::to_json};
use owlplan_stats::{ArgumentStatistics, PredicateStatistics, Statistics};
use owlplan_store::{ResidentCap, Store};
use owlplan_system::{files, memory::Size, monitor::count};
use serde_json::json;

use super::{
    inputs::{is_standard_output, sources},
    load::{store_json, store_text},
};
use crate::{
    Error,
    cli::{
        Status,
        args::Stats,
        table::table,
        terminal::{Terminal, plain},
    },
    data::statistics_of,
    planning::statistics::{FACT_EXTENSIONS, gather},
};

const DEFAULT_FILE: &str = "stats.json";
/// Verifying reads each page once, so few need to stay in memory.
const VERIFYING_MEMORY: Size = Size(256 << 20);

pub fn run(args: &Stats, terminal: &Terminal) -> Result<Status, Error> {
    let store = args.store.as_deref().map(Store::open).transpose()?;
    let statistics = match &store {
        Some(store) if args.verify => {
            let _cap = ResidentCap::new(VERIFYING_MEMORY);
            store.verify(terminal).map(|()| statistics_of(store))?
        }
        Some(store) => statistics_of(store),
        None => scan(args, terminal)?,
    };
    let out = args.out.as_deref().or((!args.verify).then_some(Path::new(DEFAULT_FILE)));
    match out {
        Some(out) if is_standard_output(out) => {
            let saved = to_json(&statistics);
            return terminal.print(|out| out.write_all(saved.as_bytes())).map(|()| Status::Done);
        }
        Some(out) => files::write(out, to_json(&statistics))?,
        None => {}
    }
    let mut json = json!(statistics);
    if let Some(store) = &store {
        json["store"] = store_json(store);
        json["store"]["verified"] = args.verify.into();
    }
    terminal.summary(json, || {
        let facts = count(statistics.facts(), "fact");
        let predicates = count(statistics.predicates.len(), "predicate");
        let saved = out.map(|out| format!(", saved to {}", out.display())).unwrap_or_default();
        let mut closing = format!("{facts} of {predicates}{saved}.\n");
        closing.extend(store.as_ref().map(store_text));
        closing.extend(args.verify.then_some("Every byte of it is whole.\n"));
        let header = ["predicate", ">size", "distinct", "selectivity", "keys"];
        table(&header, statistics.predicates.iter().map(row)) + &plain(&closing)
    })?;
    Ok(Status::Done)
}

fn scan(args: &Stats, terminal: &Terminal) -> Result<Statistics, Error> {
    let extensions = [&Syntax::RDF_EXTENSIONS[..], &FACT_EXTENSIONS].concat();
    let sources = &sources(&args.data, &extensions, terminal)?;
    let Stats { skip_invalid, shared_blank_nodes, .. } = *args;
    gather(RdfFiles { sources, skip_invalid, shared_blank_nodes }, terminal)
}

fn row(predicate: &PredicateStatistics) -> Vec<String> {
    let each =
        |cell: fn(&ArgumentStatistics) -> String| predicate.arguments.iter().map(cell).join(", ");
    vec![
        format!("{}/{}", predicate.name, predicate.arguments.len()),
        format!("{}{}", if predicate.exact { "" } else { "~" }, predicate.size),
        each(|argument| argument.distinct.to_string()),
        each(|argument| format!("{:.1}", argument.selectivity)),
        predicate.arguments.iter().positions(|argument| argument.key).map(|at| at + 1).join(", "),
    ]
}
