//! `owlplan stats`.

use itertools::Itertools;
use owlplan::{Error, files, reporter::count, sample, store};
use owlplan_input::Syntax;
use owlplan_stats::{ArgumentStatistics, PredicateStatistics};
use serde_json::json;

use super::{is_standard_output, sources};
use crate::{
    Status,
    args::Stats,
    table::table,
    terminal::{Terminal, plain},
};

pub fn run(args: &Stats, terminal: &Terminal) -> Result<Status, Error> {
    let extensions = [&Syntax::RDF_EXTENSIONS[..], &sample::FACT_EXTENSIONS].concat();
    let statistics =
        sample::gather(&sources(&args.data, &extensions, terminal)?, args.skip_invalid, terminal)?;
    let saved = store::to_json(&statistics);
    if is_standard_output(&args.out) {
        return terminal.print(|out| out.write_all(saved.as_bytes())).map(|()| Status::Done);
    }
    files::write(&args.out, saved)?;
    terminal.summary(json!(statistics), || {
        let closing = format!(
            "{} of {}, saved to {}.\n",
            count(statistics.facts(), "fact"),
            count(statistics.predicates.len(), "predicate"),
            args.out.display()
        );
        table(
            &["predicate", ">size", "distinct", "selectivity", "keys"],
            statistics.predicates.iter().map(row),
        ) + &plain(&closing)
    })?;
    Ok(Status::Done)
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
