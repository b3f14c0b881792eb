//! `owlplan load`.

use std::{path::Path, time::Instant};

use itertools::Itertools;
use owlplan_input::Syntax;
use owlplan_store::{Loaded, Mode, ResidentCap, Store, Workspace};
use owlplan_system::{
    memory::Size,
    monitor::{Monitor, count},
    usage::Usage,
};
use serde_json::{Value, json};

use super::{
    inputs::{self, Scope, require_present, sources},
    update::{counted, refused},
};
use crate::{
    Error, Explanation, Input, KnowledgeBase, changes,
    cli::{
        Status,
        args::Load,
        terminal::{Terminal, plain},
    },
    compiled::CompiledQuery,
    data::{Data, Dataset},
    plan_files::Folder,
    planning::OntologyInput,
};

pub fn run(args: &Load, terminal: &Terminal) -> Result<Status, Error> {
    let (start, memory) = (Instant::now(), args.memory.limit());
    let _cap = ResidentCap::new(memory);
    let sources = sources(&args.data, &Syntax::RDF_EXTENSIONS, terminal)?;
    require_present(&sources)?;
    inputs::ontology_input(args.under.ontology.as_deref(), &args.under.imports, terminal)?;
    let plans = args.plans.as_deref().map(read_plans).transpose()?.unwrap_or_default();
    let workspace = Workspace { memory, scratch: args.store.clone() };

    let (mut json, mut text) = (json!({}), String::new());
    let store = if sources.is_empty() {
        let store = Store::open(&args.store)?;
        build_indices(&store, &plans, &workspace, terminal).map(|()| store)?
    } else {
        let loader = crate::Store::loader()
            .skip_invalid(args.skip_invalid)
            .shared_blank_nodes(args.shared_blank_nodes)
            .memory(memory.0);
        let loader = sources.into_iter().fold(loader, |loader, source| loader.data(Input(source)));
        let loader = args.graph.iter().fold(loader, |loader, iri| loader.graph(iri));
        let (loaded, scanned) = loader.stage(&args.store, mode(args), terminal)?;
        if scanned.triples == 0 {
            terminal.warn(Error::new("the data", "it has no triples"));
        }
        if let Some(why) = refusal(&loaded, args, terminal)? {
            return refused(&why, terminal);
        }
        // The indices come before the commit, so that a failure leaves the store as it was.
        build_indices(&loaded.store, &plans, &workspace, terminal)?;
        let (Loaded { added, counts, .. }, read) = (&loaded, count(scanned.triples, "triple"));
        json = json!({
            "triples": scanned.triples, "added": added, "skipped": scanned.skipped,
            "inserted": counts.inserted, "deleted": counts.deleted,
        });
        text = match args.delete || args.replace || counts.inserted != *added {
            true => format!("Read {read}. {}.\n", counted(*counts)),
            false => format!("Read {read}, of which {added} were new.\n"),
        };
        changes::merge_if_wanted(&loaded.commit(terminal)?, memory, terminal)
    };
    let seconds = start.elapsed().as_secs_f64();
    (json["store"], json["seconds"], json["owlplan"]) =
        (store_json(&store), json!(seconds), json!(Usage::own()));
    let text = format!("{text}{}Done in {seconds:.2} s.\n", store_text(&store));
    terminal.summary(json, || plain(&text)).map(|()| Status::Done)
}

fn mode(args: &Load) -> Mode {
    match args {
        Load { append: true, .. } => Mode::Append,
        Load { delete: true, .. } => Mode::Delete { everywhere: !args.graphs.separate_graphs },
        Load { replace: true, .. } => Mode::Replace,
        _ => Mode::Create,
    }
}

/// Why the ontology refuses what has been loaded, if there is one and it does.
fn refusal(
    loaded: &Loaded,
    args: &Load,
    terminal: &Terminal,
) -> Result<Option<Explanation>, Error> {
    if args.under.ontology.is_none() {
        return Ok(None);
    }
    let scope = Scope::inside(&std::env::temp_dir(), args.memory)?;
    let (ontology, options) = inputs::under(&args.under, false, &scope, terminal)?;
    let open = |ontology, store| {
        let data = Data::Loaded(Dataset::of(store).separated(args.graphs.separate_graphs)?);
        KnowledgeBase::open_unchecked(ontology, &data, options.clone(), terminal)
    };
    let after = open(ontology, loaded.store.clone())?;
    let before = || open(OntologyInput::Read(after.ontology().clone()), loaded.before.clone());
    changes::refusal(before, &after, loaded.counts, &options.limits.start(), terminal)
}

fn read_plans(folder: &Path) -> Result<Vec<CompiledQuery>, Error> {
    Folder::read(folder)?.queries()?.0.into_iter().map(|(_, query)| query).collect()
}

fn build_indices(
    store: &Store,
    plans: &[CompiledQuery],
    workspace: &Workspace,
    terminal: &Terminal,
) -> Result<(), Error> {
    let wanted = plans.iter().flat_map(|query| query.plan.indices_on(store)).collect_vec();
    store.build_indices(&wanted, workspace, terminal)?;
    match wanted.iter().all(|&(relation, column)| store.has_index(relation, column)) {
        true => Ok(()),
        false => Err(Error::new(
            store.folder().display(),
            "the store is read-only, so it cannot keep the indices",
        )),
    }
}

/// What a store holds, and the room that it takes.
pub fn store_json(store: &Store) -> Value {
    let indices = store.indices().into_iter();
    let indices =
        indices.map(|(relation, column)| json!({ "relation": relation, "argument": column + 1 }));
    json!({
        "folder": store.folder().to_string_lossy(),
        "triples": store.rows(),
        "quads": store.quads().map_or(0, |it| it.rows()),
        "terms": store.terms().end(),
        "bytes": store.footprint(),
        "indices": indices.collect_vec(),
    })
}

/// The same, for a person.
pub fn store_text(store: &Store) -> String {
    let bytes = store.footprint();
    format!(
        "{} holds {} in {}, which is {:.1} bytes a triple: {} of terms, {} of relations and {} of indices.\n",
        store.folder().display(),
        count(store.rows(), "triple"),
        Size(bytes.total()),
        bytes.total() as f64 / store.rows().max(1) as f64,
        Size(bytes.dictionary),
        Size(bytes.relations),
        Size(bytes.indices),
    )
}
