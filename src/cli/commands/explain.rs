//! `owlplan explain`.

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_planner::saved::{self, Manifest, Saved};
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
        report::{self, PlanView},
        terminal::{Terminal, plain},
    },
};

pub fn run(args: &Explain, terminal: &Terminal) -> Result<Status, Error> {
    if !args.analyze && (args.data.store.is_some() || !args.data.files.is_empty()) {
        usage_error("--data and --store need --analyze");
    }
    let mut entries = saved::read_plans(&args.plans)?;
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
    let analyses = match args.analyze {
        true => analyse(&plans, manifest.as_ref(), args, terminal)?,
        false => Vec::new(),
    };
    let analysis: BTreeMap<_, _> =
        analyses.iter().filter_map(|(name, it)| Some((name, it.as_ref().ok()?))).collect();
    let view = |saved: &&'_ Saved| analysis.get(&saved.name).copied();
    let views = plans.iter().map(|saved| PlanView::of(saved, view(saved))).collect_vec();
    match &args.html {
        Some(path) => {
            files::write(path, report::plans_page(&views, manifest.as_ref())?)?;
            terminal.summary(json!({ "html": path.to_string_lossy() }), || {
                plain(&format!(
                    "Wrote the report on {} to {}.\n",
                    count(plans.len(), "plan"),
                    path.display()
                ))
            })?;
        }
        None => {
            let plans = Outcomes(&entries).json(|saved| {
                let mut plan = json!(saved.plan);
                if let Some(analysis) = view(&saved) {
                    plan["analysis"] = json!(analysis);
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
