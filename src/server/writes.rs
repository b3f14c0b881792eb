//! Updates, and the Graph Store Protocol.

use hyper::{
    Method, StatusCode,
    body::Bytes,
    header::{self, HeaderName},
};
use owlplan_input::{Scan, Source, Triple, vocabulary::iri_of};
use owlplan_sparql::update;
use owlplan_store::{Counts, Graph};
use owlplan_system::monitor::Warnings;

use super::{
    media::{Accept, GRAPHS},
    protocol::Reading,
    queries::{Task, refusal, unwritten},
    reply::Refusal,
};
use crate::{
    Error,
    changes::{Outcome, Request, Transaction},
    export::Export,
};

/// The name of an update. As a path it is also its base, and shows nothing of this machine.
const NAME: &str = "/update";

/// A request to change one graph, which is the unnamed one if it has no name.
pub struct GraphWrite {
    pub method: Method,
    pub graph: Option<String>,
    /// The triples, with the extension of their syntax.
    pub body: Option<(Bytes, &'static str)>,
}

impl Task<'_> {
    pub fn update(
        mut self,
        text: &str,
        Reading { graphs, infers }: &Reading,
    ) -> Result<(), Refusal> {
        let source = &Source::text(NAME, "");
        let operations = update::parse(source, text, &[]).map_err(|error| refusal(error, NAME))?;
        let request = Request {
            source,
            operations,
            graphs: graphs.as_ref(),
            infers: *infers,
            strict: self.queries.strict,
        };
        self.write(NAME, |transaction| transaction.update(&request)).map(drop)
    }

    /// Sends the stated triples of a graph.
    pub fn read_graph(mut self, graph: Option<String>, accept: &Accept) -> Result<(), Refusal> {
        let (content_type, syntax) = accept.choose(&GRAPHS)?;
        let whole = &self.base.snapshot.dataset.whole;
        let store = match &graph {
            Some(name) => whole.named_graphs(std::slice::from_ref(name)),
            None => whole.unnamed_graph(),
        };
        let store = store.map_err(|error| Refusal::failed(error.into()))?;
        if graph.is_some() && store.rows() == 0 {
            return Err(no_such_graph());
        }
        self.header(header::CONTENT_TYPE, content_type);
        let export =
            Export { stated: Some(&store.without_graphs()), inferred: None, syntax, prefixes: &[] };
        export.write(self.sink).map(drop).map_err(unwritten)
    }

    pub fn write_graph(
        mut self,
        GraphWrite { method, graph, body }: GraphWrite,
    ) -> Result<(), Refusal> {
        let name = format!("/graph.{}", body.as_ref().map_or("", |it| it.1));
        let (graph, mut was_there) = (graph.as_deref(), true);
        let counts = self.write(&name, |transaction| {
            was_there = graph.map_or(Ok(true), |name| transaction.has_graph(name))?;
            if method != Method::POST && was_there {
                transaction.change.clear(Graph::of(graph));
            }
            body.map_or(Ok(()), |(text, _)| {
                insert_all(
                    &Source::text(&name, text).with_base(graph.and_then(iri_of)),
                    graph,
                    transaction,
                )
            })
        })?;
        match (was_there, method) {
            (false, Method::DELETE) => return Err(no_such_graph()),
            (false, _) if counts.inserted > 0 => self.sink.status = StatusCode::CREATED,
            _ => {}
        }
        Ok(())
    }

    /// Runs a transaction, whose text has this `name`.
    fn write(
        &mut self,
        name: &str,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<(), Error>,
    ) -> Result<Counts, Refusal> {
        let warnings = Warnings::default();
        let outcome = self.queries.current.write(self.resources, &warnings, work);
        match outcome.map_err(|error| refusal(error, name))? {
            Outcome::Committed(_, counts) => {
                self.sink.status = StatusCode::NO_CONTENT;
                self.header(
                    HeaderName::from_static("owlplan-inserted"),
                    &counts.inserted.to_string(),
                );
                self.header(
                    HeaderName::from_static("owlplan-deleted"),
                    &counts.deleted.to_string(),
                );
                self.warn(&warnings.into_inner(), name);
                Ok(counts)
            }
            Outcome::Refused(why) => {
                let message = format!("{}\n\n{}", Outcome::REFUSED, why.to_string().trim_end());
                Err(Refusal::new(StatusCode::CONFLICT, message))
            }
        }
    }
}

fn insert_all(
    source: &Source,
    graph: Option<&str>,
    transaction: &mut Transaction<'_>,
) -> Result<(), Error> {
    let blank_prefix = transaction.blank_prefix();
    let own = |term: &str| {
        term.strip_prefix("_:").map_or(term.to_owned(), |it| format!("{blank_prefix}{it}"))
    };
    let mut insert = |triple: Triple<'_>| match triple.graph {
        Some(_) => Err(source.error("it names a graph, which only the address may do")),
        None => {
            let (subject, object) = (&*own(triple.subject), &*own(triple.object));
            transaction.insert(Triple { subject, object, graph, ..triple })
        }
    };
    let sources = std::slice::from_ref(source);
    Scan::default()
        .map_batches(sources, |batch| batch, |batch| batch.iter().try_for_each(&mut insert))
        .map(drop)
}

fn no_such_graph() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "the store has no such graph")
}
