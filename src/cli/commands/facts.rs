//! `owlplan facts`.

use itertools::Itertools;
use owlplan_datalog::Target;
use owlplan_system::{files, monitor::count};
use serde_json::json;

use super::{
    inputs::{self, Scope},
    outcomes::Outcomes,
};
use crate::{
    Error, KnowledgeBase,
    answering::facts,
    cli::{
        Status,
        args::Facts,
        table::table,
        terminal::{Terminal, plain},
    },
    compiled::{ALL, CompiledQuery},
    knowledge::{Options, Workload},
    plan_files::Folder,
};

pub fn run(args: &Facts, terminal: &Terminal) -> Result<Status, Error> {
    let data = inputs::data(&args.data, terminal)?;
    let folder = Folder::read(&args.plans)?;
    let workload =
        Workload::saved(folder.queries()?, &inputs::unchecked(args.data.reading), terminal);
    let names =
        if args.all { vec![ALL] } else { folder.plans.iter().map(|(name, _)| &**name).collect() };
    names.into_iter().try_for_each(|name| files::remove(&facts::file(&args.out, name)))?;

    let scope = Scope::inside(&args.out, args.data.memory)?;
    let options = Options {
        keeps_all_data: args.all,
        ..scope.options(inputs::unchecked(args.data.reading), None)
    };
    let (base, entries) = KnowledgeBase::open(workload, &data, options, terminal)?;
    let snapshot = &base.snapshot;
    let (ready, tally) =
        (entries.iter().flat_map(|(_, it)| it).collect_vec(), &snapshot.findings.tally);
    let written = if args.all {
        entries
            .iter()
            .filter(|_| args.data.reading.strict)
            .try_for_each(|(_, it)| it.as_ref().map(drop).map_err(Error::clone))?;
        if let Some(query) = ready.iter().find(|it| it.results.from.is_some()) {
            let refusal = Error::new(query.name(), "FROM gives it facts of its own");
            return Err(refusal.hint("write each plan's facts, without --all"));
        }
        vec![(ALL.to_owned(), Ok(facts::write_all(&ready, snapshot, &args.out)?))]
    } else {
        let database = snapshot.facts_for(&ready, Target::Idlv)?;
        let write = |mut query: CompiledQuery| {
            let own = query.results.from.is_some().then(|| {
                base.snapshot_for(&mut query, terminal)?.facts_for(&[&query], Target::Idlv)
            });
            facts::write_for(&query, own.transpose()?.as_ref().unwrap_or(&database), &args.out)
        };
        entries.into_iter().map(|(name, query)| (name, query.and_then(write))).collect()
    };

    let outcomes = Outcomes(&written);
    let status = outcomes.report(terminal);
    let files = outcomes.json(|facts| json!({ "facts": facts }));
    terminal.summary(
        json!({ "files": files, "triples": tally.triples, "skipped": tally.skipped }),
        || {
            let triples = count(tally.triples, "triple");
            let closing =
                format!("Read {triples}, and wrote the facts to {}.\n", args.out.display());
            table(&["query", ">facts"], outcomes.rows(|facts| vec![facts.to_string()]))
                + &plain(&closing)
        },
    )?;
    Ok(status)
}
