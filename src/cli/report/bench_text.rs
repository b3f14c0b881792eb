//! A benchmark, for the terminal.

use itertools::Itertools;
use owlplan_system::{memory::Size, monitor::duration};

use crate::cli::{
    bench::{Record, Report, Summary, variant},
    table::{figure, table},
    terminal::{BOLD, plain},
};

/// The tables of one suite: for I-DLV and for the native engine, each query and then the totals.
pub fn bench_text(report: &Report, suite: &str) -> String {
    let records = report.records.iter().filter(|record| record.suite == suite).collect_vec();
    let summaries = report.summaries.iter().filter(|summary| summary.suite == suite);
    let (native, idlv): (Vec<_>, Vec<_>) =
        summaries.partition(|it| variant::is_native(&it.variant));
    let mut tables = Vec::new();
    if !idlv.is_empty() {
        let cell =
            |it: &Record| format!("{} MB {:>6} s", figure(it.peak_mb, 1), figure(it.cpu_s, 2));
        tables.extend([by_query(&records, &idlv, cell), idlv_totals(&idlv)]);
    }
    if !native.is_empty() {
        let unbudgeted =
            native.iter().copied().filter(|it| it.budget_bytes.is_none()).collect_vec();
        let cell = |record: &Record| record.wall_s.map(duration).unwrap_or_default();
        tables.extend((!unbudgeted.is_empty()).then(|| by_query(&records, &unbudgeted, cell)));
        tables.push(native_totals(&native));
    }
    format!("{BOLD}{}{BOLD:#}\n{}", plain(suite), tables.join("\n"))
}

/// A row for each query, and a column for each of these variants.
fn by_query(
    records: &[&Record],
    variants: &[&Summary],
    cell: impl Fn(&Record) -> String,
) -> String {
    let shown =
        records.iter().filter(|it| variants.iter().any(|summary| summary.variant == it.variant));
    let row = |query: &String| {
        let cell = |summary: &&Summary| match records
            .iter()
            .find(|it| it.query == *query && it.variant == summary.variant)
        {
            Some(record) if record.is_ok() => cell(record),
            record => record.map(|record| record.status.to_owned()).unwrap_or_default(),
        };
        std::iter::once(query.clone()).chain(variants.iter().map(cell)).collect()
    };
    let titles = variants.iter().map(|summary| format!(">{}", summary.variant)).collect_vec();
    let header = std::iter::once("query").chain(titles.iter().map(String::as_str)).collect_vec();
    table(&header, shown.map(|record| &record.query).unique().map(row))
}

fn native_totals(summaries: &[&Summary]) -> String {
    let size = |bytes: Option<u64>| bytes.map(|bytes| Size(bytes).to_string()).unwrap_or_default();
    let row = |summary: &&Summary| {
        vec![
            summary.variant.clone(),
            summary.wall_s.map(duration).unwrap_or_default(),
            figure(Some(summary.cpu_s), 2),
            figure(summary.own_peak_mb, 0),
            size(summary.index_bytes),
            size(summary.derived_bytes),
            figure(summary.planning_s, 2),
        ]
    };
    let header = [
        "variant",
        ">time",
        ">CPU s",
        ">peak MB",
        ">stored indices",
        ">most derived",
        ">planning s",
    ];
    table(&header, summaries.iter().map(row))
}

fn idlv_totals(summaries: &[&Summary]) -> String {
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
    table(&titles, totals)
}
