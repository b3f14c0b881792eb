//! `owlplan bench`.

use itertools::Itertools;
use owlplan::{
    Error,
    bench::{self, Options, Record, Report, Summary},
    files, report, store,
};
use serde_json::json;

use super::idlv;
use crate::{
    Status,
    args::Bench,
    table::{figure, table},
    terminal::{BOLD, Terminal, plain},
};

pub fn run(args: Bench, terminal: &Terminal) -> Result<Status, Error> {
    let options = Options {
        idlv: idlv(args.idlv.as_deref(), Some(args.timeout))?,
        binary: std::env::current_exe().map_err(|error| Error::io("owlplan", &error))?,
        size: args.size,
        data: args.data,
        repeats: args.repeats.get(),
        timeout: args.timeout,
        queries: args.only,
        variants: args.variants,
        ablate: args.ablate,
    };
    let report = bench::run(&args.suites, &options, &args.out, terminal)?;
    let suites = report.records.iter().map(|record| &*record.suite).unique().collect_vec();
    files::write(&args.out.join("bench.json"), store::to_json(&report))?;
    files::write(
        &args.out.join("bench.csv"),
        report.csv().map_err(|error| Error::new("bench.csv", error))?,
    )?;
    suites.iter().try_for_each(|suite| {
        files::write(&args.out.join(format!("{suite}.svg")), report::memory_chart(&report, suite))
    })?;
    if let Some(path) = &args.html {
        files::write(path, report::bench_page(&report)?)?;
    }
    let failed = report.records.iter().filter(|record| !record.is_ok()).collect_vec();
    for Record { suite, query, variant, message, .. } in &failed {
        terminal.error(&format!("{suite} {query}, {variant}: {message}"));
    }
    terminal
        .summary(json!(report), || suites.iter().map(|suite| tables(&report, suite)).join("\n"))?;
    Ok(if failed.is_empty() { Status::Done } else { Status::Failed })
}

fn tables(report: &Report, suite: &str) -> String {
    let records = report.records.iter().filter(|record| record.suite == suite).collect_vec();
    let summaries = report.summaries.iter().filter(|summary| summary.suite == suite).collect_vec();
    let row = |query: &String| {
        let cell = |summary: &&Summary| match records
            .iter()
            .find(|record| record.query == *query && record.variant == summary.variant)
        {
            Some(record) if record.is_ok() => {
                format!("{} MB {:>6} s", figure(record.peak_mb, 1), figure(record.cpu_s, 2))
            }
            record => record.map(|record| record.status.to_owned()).unwrap_or_default(),
        };
        std::iter::once(query.clone()).chain(summaries.iter().map(cell)).collect()
    };
    let header = std::iter::once("query".to_owned())
        .chain(summaries.iter().map(|summary| format!(">{}", summary.variant)))
        .collect_vec();
    let queries = table(
        &header.iter().map(String::as_str).collect_vec(),
        records.iter().map(|record| &record.query).unique().map(row),
    );
    let percent = |share: Option<f64>| {
        share.map(|share| format!("{:.0}%", 100.0 * share)).unwrap_or_default()
    };
    let totals = summaries.iter().map(|summary| {
        let memory = [
            figure(summary.over_floor, 3),
            figure(summary.memory_times_lower, 2),
            percent(summary.best_saving),
            percent(summary.worst_saving),
        ];
        let time = [
            figure(Some(summary.cpu_s), 2),
            figure(summary.cpu_times_lower, 2),
            figure(summary.planning_s, 2),
        ];
        std::iter::once(summary.variant.clone()).chain(memory).chain(time).collect()
    });
    let titles = [
        "variant",
        ">peak/floor",
        ">times lower",
        ">best saving",
        ">worst",
        ">CPU s",
        ">times lower",
        ">planning s",
    ];
    format!("{BOLD}{}{BOLD:#}\n{queries}\n{}", plain(suite), table(&titles, totals))
}
