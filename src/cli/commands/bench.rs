//! `owlplan bench`.

use itertools::Itertools;
use owlplan_input::json::to_json;
use owlplan_store::ResidentCap;
use owlplan_system::files;
use serde_json::json;

use super::inputs;
use crate::{
    Error,
    cli::{
        Status,
        args::Bench,
        bench::{self, Options, Record, variant},
        report,
        terminal::Terminal,
    },
};

pub fn run(args: Bench, terminal: &Terminal) -> Result<Status, Error> {
    let (options, _cap) = (options(&args, terminal)?, ResidentCap::new(args.memory.limit()));
    let report = bench::run(&args.suites, &options, &args.out, terminal)?;
    let suites = report.records.iter().map(|record| &*record.suite).unique().collect_vec();
    files::write(&args.out.join("bench.json"), to_json(&report))?;
    let csv = report.csv().map_err(|error| Error::new("bench.csv", error))?;
    files::write(&args.out.join("bench.csv"), csv)?;
    for suite in &suites {
        for chart in report::charts(&report, suite) {
            files::write(&args.out.join(format!("{suite}{}.svg", chart.suffix)), chart.svg)?;
        }
    }
    if let Some(path) = &args.html {
        files::write(path, report::bench_page(&report)?)?;
    }
    let failed = report.records.iter().filter(|record| !record.is_ok()).collect_vec();
    for Record { suite, query, variant, message, .. } in &failed {
        terminal.error(&format!("{suite} {query}, {variant}: {message}"));
    }
    let text = || suites.iter().map(|suite| report::bench_text(&report, suite)).join("\n");
    terminal.summary(json!(report), text)?;
    Ok(if failed.is_empty() { Status::Done } else { Status::Failed })
}

fn options(args: &Bench, terminal: &Terminal) -> Result<Options, Error> {
    let mut variants = match &args.variants[..] {
        [] => variant::ALL.map(String::from).to_vec(),
        given => given.to_vec(),
    };
    let needs_idlv = !args.ablate.is_empty() || variants.iter().any(|it| !variant::is_native(it));
    let was_asked_for = !args.variants.is_empty() || !args.ablate.is_empty() || args.idlv.is_some();
    let idlv = match needs_idlv.then(|| inputs::idlv(args.idlv.as_deref())) {
        Some(Err(_)) if !was_asked_for => {
            terminal.note("I-DLV was not found, so only the native engine is measured");
            variants.retain(|it| variant::is_native(it));
            None
        }
        found => found.transpose()?,
    };
    Ok(Options {
        idlv,
        binary: crate::cli::executable().map_err(|error| Error::io("owlplan", &error))?,
        size: args.size.clone(),
        data: args.data.clone(),
        repeats: args.repeats.get(),
        timeout: args.timeout,
        memory: args.memory.limit(),
        queries: args.only.clone(),
        variants,
        ablate: args.ablate.clone(),
    })
}
