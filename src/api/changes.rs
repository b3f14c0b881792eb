//! Changes the store of a knowledge base, and writes it out.

use std::io::Write;

use owlplan_sparql::update;
use owlplan_store::Extent;
use owlplan_system::monitor::Silent;

use super::{input::Input, knowledge_base::first_violation, work};
use crate::{
    Error, KnowledgeBase,
    changes::{self, Outcome, Request, Writer},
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
        let ((later, outcome), warnings) = work::run(|monitor| {
            let (source, resources) = (&update.0, &self.options.limits.start());
            let operations =
                update::parse(source, &source.read()?, self.ontology().ontology.prefixes())?;
            let request = Request { source, operations, graphs: None, infers: true, strict: false };
            let writer = Writer::of(&self.snapshot.dataset.whole)?;
            let later = self.caught_up(resources)?;
            let base = later.as_ref().unwrap_or(self);
            let outcome = writer.commit(base, resources, monitor, |it| it.update(&request))?;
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
        let ((), warnings) = work::run(|monitor| {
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
