//! The HTML pages. The templates escape all text. Drawings are embedded as images, in which no
//! markup is active, and a content policy forbids scripts and requests.

use base64::prelude::{BASE64_STANDARD, Engine};
use itertools::Itertools;
use minijinja::{Environment, Value};
use owlplan_planner::saved::Manifest;
use serde_json::json;

use super::{chart, graph, view::PlanView};
use crate::{Error, cli::bench::Report};

const TEMPLATES: [(&str, &str); 3] = [
    ("page.html", include_str!("templates/page.html")),
    ("plans.html", include_str!("templates/plans.html")),
    ("bench.html", include_str!("templates/bench.html")),
];

/// One plan with no headings, to be shown inside another page.
pub fn embedded_plan(view: &PlanView<'_>) -> Result<String, Error> {
    render("plans.html", &json!({ "plans": [plan(view)], "unused": null, "embedded": true }))
}

fn plan(view: &PlanView<'_>) -> serde_json::Value {
    let graph = graph::draw(view).map(|(svg, cut)| json!({ "image": image(&svg), "cut": cut }));
    json!({ "plan": view, "graph": graph })
}

/// The report on a folder of plans.
pub fn plans_page(plans: &[PlanView<'_>], manifest: Option<&Manifest>) -> Result<String, Error> {
    let statistics = manifest.map(|manifest| &manifest.statistics);
    let largest = statistics.map(|statistics| {
        statistics
            .predicates
            .iter()
            .sorted_by_key(|predicate| std::cmp::Reverse(predicate.size))
            .collect_vec()
    });
    let context = json!({
        "plans": plans.iter().map(plan).collect_vec(),
        "unused": manifest.map(|manifest| &manifest.unused),
        "statistics": largest,
        "synthetic": statistics.is_some_and(|statistics| statistics.synthetic),
    });
    render("plans.html", &context)
}

/// The report on a benchmark.
pub fn bench_page(report: &Report) -> Result<String, Error> {
    let suites = report.records.iter().map(|record| &record.suite).unique();
    let suite = |name: &String| {
        let charts = chart::charts(report, name).into_iter();
        let charts =
            charts.map(|chart| json!({ "title": chart.title, "image": image(&chart.svg) }));
        json!({ "name": name, "charts": charts.collect_vec() })
    };
    render("bench.html", &json!({ "report": report, "suites": suites.map(suite).collect_vec() }))
}

fn image(svg: &str) -> String {
    BASE64_STANDARD.encode(svg)
}

fn render(template: &str, context: &serde_json::Value) -> Result<String, Error> {
    let mut environment = Environment::new();
    let loaded =
        TEMPLATES.into_iter().try_for_each(|(name, text)| environment.add_template(name, text));
    let page = loaded.and_then(|()| {
        environment.get_template(template)?.render(Value::from(minijinja::value::Serde(context)))
    });
    page.map_err(|error| Error::new(template, error))
}
