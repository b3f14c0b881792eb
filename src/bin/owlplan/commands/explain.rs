//! `owlplan explain`.

use itertools::Itertools;
use owlplan::{
    Error, files,
    report::{self, PlanView, RuleView},
    reporter::{Reporter, count},
    store::{self, Manifest},
};
use serde_json::json;

use super::Outcomes;
use crate::{
    Status,
    args::Explain,
    table::table,
    terminal::{BOLD, DIM, Terminal, plain},
};

pub fn run(args: &Explain, terminal: &Terminal) -> Result<Status, Error> {
    let mut entries = store::read_plans(&args.plans)?;
    if let Some(missing) =
        args.only.iter().find(|wanted| entries.iter().all(|(name, _)| name != *wanted))
    {
        let names = entries.iter().map(|(name, _)| name).join(", ");
        return Err(Error::new(args.plans.display(), format!("there is no plan named {missing}"))
            .hint(format!("the plans are {names}")));
    }
    entries.retain(|(name, _)| args.only.is_empty() || args.only.contains(name));
    let plans = entries.iter().filter_map(|(_, saved)| saved.as_ref().ok()).collect_vec();
    let manifest = Manifest::read(&args.plans)?;
    if let Some(manifest) = &manifest {
        let queries = plans.iter().filter(|saved| saved.plan.query.is_some());
        queries
            .filter_map(|saved| saved.query(manifest).err())
            .for_each(|stale| terminal.warn(stale));
    }
    match &args.html {
        Some(path) => {
            files::write(path, report::plans_page(&plans, manifest.as_ref())?)?;
            terminal.summary(json!({ "html": path.to_string_lossy() }), || {
                plain(&format!(
                    "Wrote the report on {} to {}.\n",
                    count(plans.len(), "plan"),
                    path.display()
                ))
            })?;
        }
        None => {
            let json = json!({ "plans": Outcomes(&entries).json(|saved| saved.plan.clone()) });
            terminal
                .result(json, || plans.iter().map(|saved| plan(&PlanView::of(saved))).join("\n"))?;
        }
    }
    Ok(Outcomes(&entries).report(terminal))
}

fn plan(plan: &PlanView<'_>) -> String {
    let costs = plan
        .costs
        .iter()
        .map(|(name, planned, written)| format!("{name} = {planned} (written order: {written})"))
        .join(", ");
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
    facts.extend((!plan.complete).then(|| "  answers  may be missing: see `owlplan check`".into()));
    let mut text = format!(
        "{BOLD}{}{BOLD:#} {}\n{}\n",
        plain(plan.name),
        plain(&plan.variables.join(" ")),
        plain(&facts.join("\n"))
    );
    for predicate in &plan.predicates {
        text += &format!(
            "\n  {BOLD}{}{BOLD:#}: about {}\n",
            plain(predicate.name),
            count(predicate.size, "tuple")
        );
        text.extend(predicate.rules.iter().map(rule));
    }
    text
}

fn rule(rule: &RuleView<'_>) -> String {
    let rows = rule.steps.iter().map(|step| {
        let size = step.size.map(|size| count(size, "tuple")).unwrap_or_default();
        vec![step.literal.to_owned(), step.access.clone(), size, format!("{} so far", step.rows)]
    });
    let origin = std::iter::once(&*rule.origin).chain(rule.note).join("; ");
    let head = format!(
        "    {} :-  {DIM}% rule {}, from {}{DIM:#}\n",
        plain(rule.head),
        rule.number,
        plain(&origin)
    );
    head + &table(&["", "", ">", ">"], rows)
        .lines()
        .skip(1)
        .map(|line| format!("        {line}\n"))
        .join("")
}
