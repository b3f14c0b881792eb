//! A benchmark as one HTML file that works offline.

use itertools::Itertools;
use serde_json::json;

use super::chart;
use crate::{
    Error,
    cli::bench::Report,
    explain::html::{image, render},
};

/// The report on a benchmark.
pub fn bench_page(report: &Report) -> Result<String, Error> {
    let suites = report.records.iter().map(|record| &record.suite).unique();
    let suite = |name: &String| {
        let charts = chart::charts(report, name).into_iter();
        let charts =
            charts.map(|chart| json!({ "title": chart.title, "image": image(&chart.svg) }));
        json!({ "name": name, "charts": charts.collect_vec() })
    };
    render(
        include_str!("bench.html"),
        &json!({ "report": report, "suites": suites.map(suite).collect_vec() }),
    )
}
