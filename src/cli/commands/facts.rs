//! `owlplan facts`.

use itertools::Itertools;
use owlplan_engine::Limits;
use owlplan_planner::saved::{self, ALL, Manifest};
use owlplan_system::{files, monitor::count};
use serde_json::json;

use super::{
    inputs::{RdfData, Room},
    outcomes::Outcomes,
};
use crate::{
    Error,
    answering::{Knowledge, Planned, Wanted, facts},
    cli::{
        Status,
        args::Facts,
        table::table,
        terminal::{Terminal, plain},
    },
    planning, relations,
};

pub fn run(args: &Facts, terminal: &Terminal) -> Result<Status, Error> {
    let data = RdfData::find(&args.data, terminal)?;
    let (mut entries, manifest) =
        (saved::read_plans(&args.plans)?, Manifest::require(&args.plans)?);
    let (strict, vocabulary) = (args.data.reading.strict, &manifest.vocabulary);
    planning::on_saved(&mut entries, &manifest, strict, terminal);
    let mut plans = Planned::all(entries, &manifest);
    let names = if args.all { vec![ALL] } else { plans.iter().map(|(name, _)| &**name).collect() };
    names.into_iter().try_for_each(|name| files::remove(&facts::file(&args.out, name)))?;

    let room = Room::inside(&args.out, args.data.memory)?;
    let ready = plans.iter().filter_map(|(_, planned)| planned.as_ref().ok()).collect_vec();
    let wanted = (!args.all).then(|| Wanted::by(&ready, &manifest));
    let dataset = data.open(wanted.as_ref(), &room, terminal)?;
    let limits = Limits { memory: room.workspace.memory, timeout: None };
    let knowledge =
        Knowledge::open(&dataset, &manifest, &room.workspace, limits, strict, terminal)?;
    knowledge.evidence.fit_all(&mut plans, strict, terminal);
    let ready = plans.iter().filter_map(|(_, planned)| planned.as_ref().ok()).collect_vec();
    let (database, tally) = (knowledge.facts_for(&ready)?, &knowledge.tally);
    let written = if args.all {
        if let Some(refusal) = plans.iter().find_map(|(_, it)| it.as_ref().err()).filter(|_| strict)
        {
            return Err(refusal.clone());
        }
        let database = relations::with_things(database, vocabulary)?;
        vec![(ALL.to_owned(), Ok(facts::write_all(&ready, &database, vocabulary, &args.out)?))]
    } else {
        let write = |(name, planned): (String, Result<Planned, Error>)| {
            (name, planned.and_then(|planned| facts::write_for(&planned, &database, &args.out)))
        };
        plans.into_iter().map(write).collect()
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
