//! The HTML pages. The templates escape all text. Drawings are embedded as images, in which no
//! markup is active, and a content policy forbids scripts and requests.

use base64::prelude::{BASE64_STANDARD, Engine};
use itertools::Itertools;
use minijinja::{Environment, Value};
use serde_json::json;

use super::{graph, proof, view::PlanView};
use crate::{Error, Explanation, compiled::CompiledOntology};

const PLANS: &str = include_str!("templates/plans.html");

/// One plan with no headings, to be shown inside another page.
pub fn embedded_plan(view: &PlanView<'_>) -> Result<String, Error> {
    render(PLANS, &json!({ "plans": [plan(view)], "unused": null, "embedded": true }))
}

fn plan(view: &PlanView<'_>) -> serde_json::Value {
    let graph = graph::draw(view).map(|(svg, cut)| json!({ "image": image(&svg), "cut": cut }));
    json!({ "plan": view, "graph": graph })
}

/// The report on a folder of plans.
pub fn plans_page(
    plans: &[PlanView<'_>],
    ontology: Option<&CompiledOntology>,
) -> Result<String, Error> {
    let statistics = ontology.map(|ontology| &ontology.statistics);
    let largest = statistics.map(|statistics| {
        statistics
            .predicates
            .iter()
            .sorted_by_key(|predicate| std::cmp::Reverse(predicate.size))
            .collect_vec()
    });
    let context = json!({
        "plans": plans.iter().map(plan).collect_vec(),
        "unused": ontology.map(|ontology| &ontology.unused),
        "statistics": largest,
        "synthetic": statistics.is_some_and(|statistics| statistics.synthetic),
    });
    render(PLANS, &context)
}

/// The page of `why`.
pub fn proofs_page(explanation: &Explanation) -> Result<String, Error> {
    let views = explanation.proofs().iter().map(proof::view);
    let proofs =
        views.map(|(view, svg)| json!({ "proof": view, "image": svg.map(|it| image(&it)) }));
    let context = json!({ "verdict": explanation.verdict(), "hints": explanation.hints(), "proofs": proofs.collect_vec() });
    render(include_str!("templates/proofs.html"), &context)
}

/// What an `img` element has of a drawing.
pub fn image(svg: &str) -> String {
    BASE64_STANDARD.encode(svg)
}

/// Fills in a template, which may extend `page.html`.
pub fn render(template: &str, context: &serde_json::Value) -> Result<String, Error> {
    let mut environment = Environment::new();
    let page =
        environment.add_template("page.html", include_str!("templates/page.html")).and_then(|()| {
            environment.render_named_str(
                "report.html",
                template,
                Value::from(minijinja::value::Serde(context)),
            )
        });
    page.map_err(|error| Error::new("the report", error))
}
