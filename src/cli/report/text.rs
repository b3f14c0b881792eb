//! A plan, for the terminal.

use itertools::Itertools;
use owlplan_system::monitor::count;

use crate::{
    cli::{
        table::table,
        terminal::{BOLD, DIM, plain},
    },
    explain::{PlanView, RuleView},
};

/// Continues one of the facts above the rules.
const NEXT_LINE: &str = "\n           ";

pub fn plan_text(plan: &PlanView<'_>) -> String {
    let costs = plan
        .costs
        .iter()
        .map(|(name, planned, written, unit)| {
            format!("{name} = {planned} (written order: {written}), {unit}")
        })
        .join(NEXT_LINE);
    let mut facts = vec![
        format!(
            "  costs    {costs}{}",
            if plan.written_admissible { "" } else { "; the written order is not admissible" }
        ),
        format!(
            "  search   {}",
            if plan.optimal { "proven optimal" } else { "the best found, not proven optimal" }
        ),
        format!(
            "  indices  {}",
            if plan.indices.is_empty() { "none".into() } else { plan.indices.join(", ") }
        ),
        format!("  sizes    estimated from {} statistics", plan.statistics),
    ];
    let query = plan.query.map(|text| format!("  query    {}", text.lines().join(NEXT_LINE)));
    let constants = (!plan.constants.is_empty())
        .then(|| format!("  terms    {}", plan.constants.join(NEXT_LINE)));
    facts.splice(0..0, query.into_iter().chain(constants));
    facts.extend(
        (!plan.steps.is_empty()).then(|| format!("  then     {}", plan.steps.join(NEXT_LINE))),
    );
    facts.extend(plan.run.as_ref().map(|run| format!("  run      {run}")));
    facts.extend((!plan.complete).then(|| "  answers  may be missing: see `owlplan check`".into()));
    let mut text = format!(
        "{BOLD}{}{BOLD:#} {}\n{}\n",
        plain(plan.name),
        plain(&plan.variables.join(" ")),
        plain(&facts.join("\n"))
    );
    for predicate in &plan.predicates {
        text += &format!(
            "\n  {BOLD}{}{BOLD:#}: about {}{}\n",
            plain(&predicate.name),
            count(predicate.size, "tuple"),
            predicate.real_size.map(|size| format!(", really {size}")).unwrap_or_default()
        );
        text.extend(predicate.rules.iter().map(rule));
    }
    text
}

fn rule(rule: &RuleView<'_>) -> String {
    let rows = rule.steps.iter().map(|step| {
        let size = step.size.map(|size| count(size, "tuple")).unwrap_or_default();
        let real = step
            .real_rows
            .map(|rows| format!("really {rows}{}", if step.is_partial { " or more" } else { "" }))
            .unwrap_or_default();
        vec![step.literal.clone(), step.access.clone(), size, format!("{} so far", step.rows), real]
    });
    let origin =
        std::iter::once(&*rule.origin).chain(rule.note).chain(rule.time.as_deref()).join("; ");
    let head = format!(
        "    {} :-  {DIM}% rule {}, from {}{DIM:#}\n",
        plain(&rule.head),
        rule.number,
        plain(&origin)
    );
    head + &table(&["", "", ">", ">", ">"], rows)
        .lines()
        .skip(1)
        .map(|line| format!("        {line}\n"))
        .join("")
}
