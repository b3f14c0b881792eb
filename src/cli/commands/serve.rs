//! `owlplan serve`.

use std::{fs, net::TcpListener, path::Path};

use owlplan_datalog::Target;
use owlplan_sparql::{Query, Repeats};
use owlplan_system::monitor::{Monitor, count};
use rayon::prelude::*;
use serde_json::json;

use super::{
    inputs::{self, Scope},
    run_summary::inconsistent,
};
use crate::{
    Error, KnowledgeBase,
    cli::{
        Status,
        args::{Serve, usage_error},
        signals,
        terminal::Terminal,
    },
    knowledge::cache::{Prepared, Thoroughness},
    planning::Settings,
    server::{Access, Current, Limits, Server, Writes},
};

pub fn run(args: &Serve, terminal: &Terminal) -> Result<Status, Error> {
    let place = format!("{}:{}", args.host, args.port);
    if args.ontology.is_none() && args.data.store.is_none() && args.data.files.is_empty() {
        usage_error("give an ontology, or the data with --data or --store");
    }
    let failed = |error| Error::io(&place, &error).hint("--host and --port say where to listen");
    let workload = inputs::sources(&args.queries, &Query::EXTENSIONS, terminal)?;
    let workload = workload
        .iter()
        .map(|it| Ok(it.with_text(it.read()?)))
        .collect::<Result<Vec<_>, Error>>()?;
    let data = inputs::data(&args.data, terminal)?;
    // A port that is taken is found before the data is loaded. It is let go until then, so that a client
    // which waits for the server is refused and does not hang.
    let host = args.host.trim_matches(['[', ']']);
    let address =
        TcpListener::bind((host, args.port)).and_then(|it| it.local_addr()).map_err(failed)?;
    if args.writable && args.token_file.is_none() && !address.ip().is_loopback() {
        usage_error("off loopback, --writable needs --token-file");
    }
    let token = args.token_file.as_deref().map(read_token).transpose()?;

    let scope = Scope::inside(&std::env::temp_dir(), args.data.memory)?;
    let settings = Settings {
        target: Target::Native,
        repeats: Repeats::Kept,
        warns_of_repeats: true,
        semantics: args.axioms.semantics(),
        assume_consistent: args.assume_consistent,
        effort: Some(args.deciding.effort),
        ..Settings::default()
    };
    let ontology = inputs::ontology_input(args.ontology.as_deref(), &args.imports, terminal)?;
    let (base, violations) =
        KnowledgeBase::open_checked(ontology, &data, scope.options(settings, None), terminal)?;
    match violations.first() {
        Some(_) if !args.writable => return inconsistent(&violations, terminal),
        Some(violation) => {
            let warning = violation.error(&base.ontology().name);
            terminal.warn(warning.hint(
                "queries get status 503 until an update has mended that; /why gives the proof",
            ))
        }
        None => {}
    }
    if args.writable && args.data.store.is_none() {
        let warning = Error::new(
            "--writable",
            "without --store, the changes last only until the server stops",
        );
        terminal.warn(warning.hint("`owlplan load` makes a store"));
    }
    let strict = args.data.reading.strict;
    base.snapshot.findings.tally.report(strict, terminal)?;
    workload.par_iter().try_for_each(|source| {
        let Prepared { query, warnings, .. } =
            base.compile(source, <_>::default(), Thoroughness::Searched, &<_>::default())?;
        warnings.into_iter().for_each(|warning| terminal.warn(warning));
        match strict && !query.is_complete {
            true => Err(source.error("--strict refuses a query whose answers may be missing")),
            false => Ok(()),
        }
    })?;

    let listener =
        TcpListener::bind(if args.port == 0 { (address.ip(), 0).into() } else { address });
    let listener = listener.map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    if !address.ip().is_loopback() {
        let message = "reading needs no authentication, so whoever reaches this address can read all the data";
        terminal.warn(Error::new(address, message));
    }
    let (triples, planned) = (base.snapshot.dataset.store.rows(), workload.len());
    let limits = Limits {
        memory: scope.workspace.memory,
        time: args.timeout,
        queries: args.max_queries.get(),
        strict,
    };
    // The command's terminal cannot go to the server's threads.
    let warn = |error: Error| Terminal::new(true, false).warn(error);
    let writes = args.writable.then_some(Writes { token, size: args.max_request });
    let access = Access {
        host: args.host.clone(),
        names: args.allow_host.clone(),
        origins: args.cors.clone(),
        writes,
    };
    let server = Server::new(Current::new(base, workload, Box::new(warn))?, access, limits);
    let announce = |stop| {
        signals::on_first(stop);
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

/// No message has any of the file's content.
fn read_token(path: &Path) -> Result<String, Error> {
    let bytes = fs::read(path).map_err(|error| Error::io(path.display(), &error))?;
    match str::from_utf8(bytes.trim_ascii()) {
        Ok(token) if !token.is_empty() && token.bytes().all(|it| it.is_ascii_graphic()) => {
            Ok(token.to_owned())
        }
        _ => Err(Error::new(path.display(), "a token is one word of ASCII characters")
            .hint("`head -c 24 /dev/urandom | base64` makes one")),
    }
}
