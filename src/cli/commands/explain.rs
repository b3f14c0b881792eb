//! `owlplan explain`.

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_system::{
    files,
    monitor::{Monitor, count},
};
use serde_json::json;

use super::{analyse::analyse, outcomes::Outcomes};
use crate::{
    Error,
    cli::{
        Status,
        args::{Explain, usage_error},
        report,
        terminal::{Terminal, plain},
    },
    explain::{PlanView, html},
    plan_files::{Folder, tagged},
};

pub fn run(args: &Explain, terminal: &Terminal) -> Result<Status, Error> {
    if !args.analyze && (args.data.store.is_some() || !args.data.files.is_empty()) {
        usage_error("--data and --store need --analyze");
    }
    let mut folder = Folder::read(&args.plans)?;
    if let Some(missing) =
        args.only.iter().find(|wanted| folder.plans.iter().all(|(name, _)| name != *wanted))
    {
        let names = folder.plans.iter().map(|(name, _)| name).join(", ");
        return Err(Error::new(args.plans.display(), format!("there is no plan named {missing}"))
            .hint(format!("the plans are {names}")));
    }
    folder.plans.retain(|(name, _)| args.only.is_empty() || args.only.contains(name));
    let (entries, ontology) = (folder.entries(), folder.ontology.as_ref());
    // The faults of these are told once, and not again for their analysis.
    folder.plans.retain(|(name, _)| entries.iter().any(|(other, it)| other == name && it.is_ok()));
    let files: BTreeMap<_, _> =
        folder.plans.iter().flat_map(|(_, it)| it).map(|it| (&*it.name, it)).collect();
    for saved in files.values().filter(|saved| saved.plan.query.is_some()) {
        ontology
            .and_then(|it| saved.require_of(it).err())
            .into_iter()
            .for_each(|stale| terminal.warn(stale));
    }
    let analyses = if args.analyze { analyse(&folder, args, terminal)? } else { Vec::new() };
    let analysis: BTreeMap<_, _> =
        analyses.iter().filter_map(|(name, it)| Some((&**name, it.as_ref().ok()?))).collect();
    let plans = entries.iter().flat_map(|(_, it)| it);
    let views = plans.map(|it| PlanView::of(it, analysis.get(it.name()).copied())).collect_vec();
    match &args.html {
        Some(path) => {
            files::write(path, html::plans_page(&views, ontology)?)?;
            terminal.summary(json!({ "html": path.to_string_lossy() }), || {
                plain(&format!(
                    "Wrote the report on {} to {}.\n",
                    count(views.len(), "plan"),
                    path.display()
                ))
            })?;
        }
        None => {
            let plans = Outcomes(&entries).json(|query| {
                let mut plan = json!(files[query.name()].plan);
                if let Some(analysis) = analysis.get(query.name()) {
                    plan["analysis"] = json!(analysis);
                    plan["analysis"]["sizes"] =
                        json!(tagged::sizes(&analysis.sizes, &query.results));
                }
                plan
            });
            terminal.result(json!({ "plans": plans }), || {
                views.iter().map(report::plan_text).join("\n")
            })?;
        }
    }
    let statuses = [Outcomes(&entries).report(terminal), Outcomes(&analyses).report(terminal)];
    Ok(if statuses.contains(&Status::Failed) { Status::Failed } else { Status::Done })
}
