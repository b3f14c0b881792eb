//! `owlplan update`.

use std::time::Instant;

use owlplan_input::Source;
use owlplan_sparql::update;
use owlplan_store::{Counts, Store};
use owlplan_system::{
    monitor::{Monitor, count, duration},
    usage::Usage,
};
use serde_json::json;

use super::inputs::{self, Scope};
use crate::{
    Error, Explanation, KnowledgeBase,
    changes::{self, Outcome, Request, Writer},
    cli::{
        Status,
        args::Update,
        terminal::{Terminal, plain},
    },
    data::{Data, Dataset},
};

pub fn run(args: &Update, terminal: &Terminal) -> Result<Status, Error> {
    let start = Instant::now();
    let text = args.update.to_string_lossy();
    let is_text =
        !args.update.exists() && text.contains(['{', '<', '\n', ' ']) && !text.ends_with(".ru");
    let source = if is_text { Source::text("update", &*text) } else { Source::file(&args.update) };
    let text = source.read()?;

    let scope = Scope::inside(&std::env::temp_dir(), args.memory)?;
    let dataset = Dataset::of(Store::open(&args.store)?).separated(args.graphs.separate_graphs)?;
    let (ontology, options) = inputs::under(&args.under, args.strict, &scope, terminal)?;
    let base =
        KnowledgeBase::open_unchecked(ontology, &Data::Loaded(dataset), options, &Quiet(terminal))?;
    let operations = update::parse(&source, &text, base.ontology().ontology.prefixes())?;
    let request =
        Request { source: &source, operations, graphs: None, infers: true, strict: args.strict };

    let (writer, resources) =
        (Writer::of(&base.snapshot.dataset.whole)?, &base.options.limits.start());
    let base = base.caught_up(resources)?.unwrap_or(base);
    let outcome = writer.commit(&base, resources, terminal, |it| it.update(&request))?;
    drop(writer);
    let (after, counts) = match outcome {
        Outcome::Committed(after, counts) => (after, counts),
        Outcome::Refused(why) => return refused(&why, terminal),
    };
    let store = &after.as_deref().unwrap_or(&base).snapshot.dataset.whole;
    changes::merge_if_wanted(store, scope.workspace.memory, terminal);
    let seconds = start.elapsed().as_secs_f64();
    let json = json!({
        "inserted": counts.inserted, "deleted": counts.deleted, "triples": store.rows(),
        "seconds": seconds, "owlplan": Usage::own(),
    });
    let text = || plain(&format!("{} in {}.\n", counted(counts), duration(seconds)));
    terminal.summary(json, text).map(|()| Status::Done)
}

/// What a change came to, as the start of a sentence.
pub fn counted(counts: Counts) -> String {
    format!("Inserted {} and deleted {}", count(counts.inserted, "triple"), counts.deleted)
}

/// Tells why a change was not made.
pub fn refused(why: &Explanation, terminal: &Terminal) -> Result<Status, Error> {
    terminal.error(&format!("{}\n\n{}", Outcome::REFUSED, why.to_string().trim_end()));
    terminal.summary(why.json(), String::new).map(|()| Status::Inconsistent)
}

/// Does not warn that the data has no triples, since those are about to come.
struct Quiet<'t>(&'t Terminal);

impl Monitor for Quiet<'_> {
    fn warn(&self, warning: Error) {
        if warning.message != crate::data::losses::NO_TRIPLES {
            self.0.warn(warning);
        }
    }

    fn warn_of_all(&self, warnings: Vec<Error>) {
        self.0.warn_of_all(warnings);
    }
}
