//! Changes the store of a knowledge base, and writes it out.

use std::io::Write;

use owlplan_input::{Triple, is_iri};
use owlplan_sparql::update;
use owlplan_store::Extent;
use owlplan_system::monitor::Silent;
use oxrdf::{GraphNameRef, QuadRef, TermRef};

use super::{input::Input, knowledge_base::first_violation};
use crate::{
    Error, KnowledgeBase,
    changes::{self, Outcome, Request, Transaction, Writer},
    export::{Export, Inferred, Syntax},
    knowledge::Merging,
};

/// What an update has done. A triple counts once for each graph.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Updated {
    /// How many triples it has inserted that were not there.
    pub inserted: u64,
    /// How many it has deleted that were.
    pub deleted: u64,
    /// What a user should be told, such as that a pattern may have lacked rows.
    pub warnings: Vec<Error>,
}

impl KnowledgeBase {
    /// Carries out a SPARQL update on its store, wholly or not at all, and from then on has the store as it is
    /// after that. The ontology's prefixes need no declaration. A query that was prepared before keeps its rows.
    ///
    /// The change is on the disk when this returns. A temporary store keeps it in memory.
    ///
    /// # Errors
    ///
    /// If the update is malformed or would make the knowledge base inconsistent, another process keeps writing to
    /// the store, or the disk fails.
    pub fn update(&mut self, update: Input) -> Result<Updated, Error> {
        let (source, prefixes) = (&update.0, self.prefixes());
        self.commit(|transaction| {
            let operations = update::parse(source, &source.read()?, &prefixes)?;
            transaction.update(&Request {
                source,
                operations,
                graphs: None,
                infers: true,
                strict: false,
            })
        })
    }

    /// As [`Self::update`], with some triples to delete and then some to insert. A blank node is the store's with that label.
    ///
    /// # Errors
    ///
    /// As [`Self::update`], and if an IRI is not absolute or not valid.
    pub fn change(
        &mut self,
        deleted: &[QuadRef<'_>],
        inserted: &[QuadRef<'_>],
    ) -> Result<Updated, Error> {
        self.commit(|transaction| {
            deleted.iter().try_for_each(|&quad| with_text(quad, |it| transaction.delete(it)))?;
            inserted.iter().try_for_each(|&quad| with_text(quad, |it| transaction.insert(it)))
        })
    }

    fn commit(
        &mut self,
        work: impl FnOnce(&mut Transaction<'_>) -> Result<(), Error> + Send,
    ) -> Result<Updated, Error> {
        let ((later, outcome), warnings) = self.worker().run(|monitor| {
            let resources = &self.options.limits.start();
            let writer = Writer::of(&self.snapshot.dataset.whole)?;
            let later = self.caught_up(resources)?;
            let base = later.as_ref().unwrap_or(self);
            let outcome = writer.commit(base, resources, monitor, work)?;
            Ok((later, outcome))
        })?;
        let (after, counts) = match outcome {
            Outcome::Committed(after, counts) => (after.map(|it| *it).or(later), counts),
            Outcome::Refused(why) => {
                let violations = why.violations.unwrap_or_default();
                return Err(first_violation(violations, self).expect("a refusal has a violation"));
            }
        };
        if let Some(mut after) = after {
            after.merging = self.merging.take();
            *self = after;
        }
        let (store, memory) = (&self.snapshot.dataset.whole, self.options.limits.memory);
        if store.wants_merging() {
            let folder = store.folder().to_owned();
            // The log stays if that fails.
            let merge = move || drop(changes::merge(&folder, Extent::Newest, memory, &Silent));
            Merging::start(&mut self.merging, merge);
        }
        Ok(Updated { inserted: counts.inserted, deleted: counts.deleted, warnings })
    }

    /// Writes the stated triples, and the class and property assertions that follow about named individuals.
    /// `extension` names the syntax: `nq`, `trig` or `jsonld`, which have the graphs, or `nt`, `ttl` or `rdf`.
    /// Gives the warnings, such as that some may be missing.
    ///
    /// # Errors
    ///
    /// If there is no such syntax or it cannot hold a term, a limit is reached, or writing fails.
    pub fn export(
        &self,
        extension: &str,
        out: &mut (dyn Write + Send),
    ) -> Result<Vec<Error>, Error> {
        self.export_with(true, extension, out)
    }

    /// As [`Self::export`], with only what follows and is not stated.
    ///
    /// # Errors
    ///
    /// As [`Self::export`].
    pub fn export_inferred(
        &self,
        extension: &str,
        out: &mut (dyn Write + Send),
    ) -> Result<Vec<Error>, Error> {
        self.export_with(false, extension, out)
    }

    fn export_with(
        &self,
        has_stated: bool,
        extension: &str,
        out: &mut (dyn Write + Send),
    ) -> Result<Vec<Error>, Error> {
        const NAME: &str = "the export";
        let unknown = || Error::new(NAME, format!("no syntax has the extension .{extension}"));
        let syntax = Syntax::of_extension(extension).ok_or_else(unknown)?;
        let ((), warnings) = self.worker().run(|monitor| {
            let export = Export {
                stated: has_stated.then_some(&self.snapshot.dataset.whole),
                inferred: self.infers().then(|| Inferred::of(self, monitor)).transpose()?,
                syntax,
                prefixes: self.ontology().ontology.prefixes(),
            };
            export.write(out).map(drop).map_err(|error| Error::io(NAME, &error))
        })?;
        Ok(warnings)
    }
}

fn with_text(
    quad: QuadRef<'_>,
    take: impl FnOnce(Triple<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    let graph = match quad.graph_name {
        GraphNameRef::NamedNode(iri) => Some(TermRef::from(iri)),
        GraphNameRef::BlankNode(node) => Some(node.into()),
        GraphNameRef::DefaultGraph => None,
    };
    let terms = [quad.subject.into(), quad.predicate.into(), quad.object];
    let mut iris = terms.into_iter().chain(graph).filter_map(|term| match term {
        TermRef::NamedNode(iri) => Some(iri),
        TermRef::Literal(literal) => Some(literal.datatype()),
        TermRef::BlankNode(_) => None,
    });
    if let Some(iri) = iris.find(|it| !is_iri(it.as_str())) {
        return Err(Error::new("the change", format!("{iri} is not a valid absolute IRI")));
    }
    let (terms, graph) = (terms.map(|it| it.to_string()), graph.map(|it| it.to_string()));
    take(Triple { graph: graph.as_deref(), ..Triple::of(&terms) })
}
