//! `owlplan serve`.

use std::net::TcpListener;

use owlplan_input::Source;
use owlplan_rewriting::Query;
use owlplan_system::monitor::{Monitor, RdfFiles, Warnings, count};
use rayon::prelude::*;
use serde_json::json;

use super::{
    inputs::{self, RdfData, Room},
    run_summary::inconsistent,
};
use crate::{
    Error, Input, KnowledgeBase, Store,
    answering::{Dataset, cache::Effort, results::Violation},
    api::Loaded,
    cli::{
        Status,
        args::Serve,
        server::{Access, Current, Limits, Server},
        terminal::Terminal,
    },
};

pub fn run(args: &Serve, terminal: &Terminal) -> Result<Status, Error> {
    let place = format!("{}:{}", args.host, args.port);
    let failed = |error| Error::io(&place, &error).hint("--host and --port say where to listen");
    let workload = inputs::sources(&args.queries, &Query::EXTENSIONS, terminal)?;
    let workload = workload
        .iter()
        .map(|it| Ok(it.with_text(it.read()?)))
        .collect::<Result<Vec<_>, Error>>()?;
    let data = RdfData::find(&args.data, terminal)?;
    // A port that is taken is found before the data is loaded. It is let go until then, so that a client
    // which waits for the server is refused and does not hang.
    let host = args.host.trim_matches(['[', ']']);
    let address =
        TcpListener::bind((host, args.port)).and_then(|it| it.local_addr()).map_err(failed)?;

    let room = Room::inside(&std::env::temp_dir(), args.data.memory)?;
    let base = match open(args, &data, &room, terminal)? {
        Ok(base) => base,
        Err(violations) => {
            return inconsistent("the knowledge base is inconsistent", &violations, terminal);
        }
    };
    let strict = args.data.reading.strict;
    base.plans.knowledge.tally.report(strict, terminal)?;
    workload.par_iter().try_for_each(|source| {
        let query = base.prepare_here(source, Effort::Searched)?;
        query.warnings().iter().for_each(|warning| terminal.warn(warning.clone()));
        match strict && !query.is_complete() {
            true => Err(source.error("--strict refuses a query whose answers may be missing")),
            false => Ok(()),
        }
    })?;

    let listener =
        TcpListener::bind(if args.port == 0 { (address.ip(), 0).into() } else { address });
    let listener = listener.map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    if !address.ip().is_loopback() {
        let message = "the server has no authentication, so whoever reaches this address can read all the data";
        terminal.warn(Error::new(address, message));
    }
    let (triples, planned) = (base.store.triples(), workload.len());
    let names = args.allow_host.iter().chain([&args.host]).cloned().collect();
    let limits = Limits {
        memory: room.workspace.memory,
        time: args.timeout,
        queries: args.max_queries.get(),
        strict,
    };
    let current = Current::new(base, args.data.store.clone(), workload);
    let server = Server::new(current, Access { names, origins: args.cors.clone() }, limits);
    let announce = || {
        let endpoint = format!("http://{address}/sparql");
        match terminal.is_json() {
            true => terminal
                .summary(json!({ "endpoint": endpoint, "triples": triples }), String::new)?,
            false => terminal.print(|out| writeln!(out, "{endpoint}"))?,
        }
        let (triples, plans) = (count(triples, "triple"), count(planned, "plan"));
        terminal.note(&format!(
            "serving {triples}, with {plans} ready; there is an editor at http://{address}/"
        ));
        Ok(())
    };
    server.run(listener, announce).map(|()| Status::Done)
}

/// The knowledge base with what its data imports, or else what the data violates.
fn open(
    args: &Serve,
    data: &RdfData,
    room: &Room,
    terminal: &Terminal,
) -> Result<Result<KnowledgeBase, Vec<Violation>>, Error> {
    let mut imports = inputs::files(&args.files.import);
    let mut loaded = load(args, &imports, terminal)?;
    let store = match data {
        RdfData::Store(store) => store.clone(),
        RdfData::Files(sources, reading) => {
            let is_new = |it: &&Source| !loaded.saturated.ontology.provenance().has_file(it);
            let sources = &Vec::from_iter(sources.iter().filter(is_new).cloned());
            let files = RdfFiles { sources, ..inputs::rdf_files(sources, *reading) };
            Store::of(Dataset::load(files, None, &room.workspace, terminal)?)
        }
    };
    let ontology = [Source::file(&args.files.ontology)];
    loop {
        let (warnings, known) = (Warnings::default(), imports.len());
        let opened = loaded.pair_with(&store, &warnings)?;
        if let (Ok(base), false) = (&opened, ontology[0].is_pipe()) {
            let manifest = &base.plans.knowledge.manifest;
            imports.extend(store.dataset.imported_files(manifest, &ontology, &room.workspace)?);
            imports = crate::sources::distinct(imports);
        }
        if imports.len() <= known {
            warnings.into_inner().into_iter().for_each(|warning| terminal.warn(warning));
            return Ok(opened);
        }
        loaded = load(args, &imports, terminal)?;
    }
}

fn load(args: &Serve, imports: &[Source], terminal: &Terminal) -> Result<Loaded, Error> {
    let semantics = args.files.axioms.semantics();
    let builder = KnowledgeBase::builder(Input::file(&args.files.ontology))
        .bags(true)
        .unique_names(!semantics.no_unique_names)
        .check_datatypes(semantics.check_datatypes)
        .assume_consistent(args.assume_consistent)
        .memory(args.data.memory.limit().0);
    imports.iter().fold(builder, |builder, it| builder.import(Input(it.clone()))).load(terminal)
}
