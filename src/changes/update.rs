//! Carries out the operations of SPARQL Update.

use itertools::Itertools;
use owlplan_engine::Native;
use owlplan_input::{Source, Triple};
use owlplan_sparql::{
    Context, Graphs,
    update::{Cleared, Operation, Slot, Template, Where},
};
use owlplan_store::{Graph, Id};

use super::Transaction;
use crate::{
    Error,
    knowledge::cache::{Prepared, Thoroughness},
};

/// An update that has been parsed.
pub(crate) struct Request<'r> {
    pub source: &'r Source,
    pub operations: Vec<Operation>,
    /// The graphs that its patterns read, if it does not name those itself.
    pub graphs: Option<&'r Graphs>,
    /// Whether its patterns match what follows, and not only what is stated.
    pub infers: bool,
    /// Whether it fails where a pattern may lack rows.
    pub strict: bool,
}

/// The terms of one row of a pattern, by their variables.
struct Row<'r> {
    variables: &'r [String],
    terms: Vec<String>,
}

impl Transaction<'_> {
    pub fn update(&mut self, request: &Request<'_>) -> Result<(), Error> {
        for operation in &request.operations {
            match operation {
                Operation::Edit { delete, insert, rows: None } => {
                    let row = Row { variables: &[], terms: Vec::new() };
                    self.fill(delete, &row, false).and_then(|()| self.fill(insert, &row, true))?
                }
                Operation::Edit { delete, insert, rows: Some(pattern) } => {
                    let prepared = self.prepare(pattern, request)?;
                    self.edit(&prepared, delete, insert)?
                }
                Operation::Clear(graphs) => self.change.clear(match graphs {
                    Cleared::Graph(name) => Graph::of(name.as_deref()),
                    Cleared::Named => Graph::EachNamed,
                    Cleared::All => Graph::Each,
                }),
                Operation::Transfer { from, to, replaces, moves, if_absent } => {
                    let (from, to) = (from.as_deref(), to.as_deref());
                    if !from.map_or(Ok(true), |name| self.has_graph(name))? {
                        if_absent.clone().map_or(Ok(()), Err)?;
                        continue;
                    }
                    if *replaces {
                        self.change.clear(Graph::of(to));
                    }
                    self.change.copy(from, to);
                    if *moves {
                        self.change.clear(Graph::of(from));
                    }
                }
            }
        }
        Ok(())
    }

    fn prepare(&mut self, pattern: &Where, request: &Request<'_>) -> Result<Prepared, Error> {
        let Request { source, graphs, .. } = *request;
        let (resources, monitor) = (self.resources, self.monitor);
        if graphs.is_some() && pattern.names_graphs() {
            return Err(
                source.error("WITH and USING do not go with the protocol's using-graph-uri")
            );
        }
        let base = self.base()?.inferring(request.infers)?;
        let query = base
            .plans()
            .parse(pattern.text(), |it| pattern.query(source, Context { graphs, ..it }))?;
        let part = query.results.from.as_deref().map(|it| base.within(it)).transpose()?;
        let base = part.as_deref().unwrap_or(base);
        let prepared = base.compile_decided(query, source, Thoroughness::Quick, resources)?;
        prepared.warnings.iter().for_each(|warning| monitor.warn(warning.clone()));
        match request.strict && !prepared.query.is_complete {
            true => Err(source.error("--strict refuses an update whose pattern may lack rows")),
            false => Ok(prepared),
        }
    }

    /// All the rows' deletes come before their inserts.
    fn edit(
        &mut self,
        prepared: &Prepared,
        delete: &[Template],
        insert: &[Template],
    ) -> Result<(), Error> {
        let (mut answers, _) =
            prepared.query.answers(&Native, &prepared.database, self.resources)?;
        let (variables, known) =
            (&prepared.query.results.variables, prepared.database.terms().end());
        let (width, mut decoder, made_up) =
            (answers.width, answers.terms.decoder(), self.blank_prefix());
        // A blank node that an expression has made has a label that the next update's may have too.
        let mut term = |&id: &Id| {
            decoder.text(id).map(|text| match text.strip_prefix("_:").filter(|_| id >= known) {
                Some(label) => format!("{made_up}{label}"),
                None => text.to_owned(),
            })
        };
        let mut inserts = owlplan_store::Change::default();
        while let Some(rows) = answers.next_rows()? {
            self.resources.check().map_err(|stop| stop.of("the change"))?;
            for ids in rows.chunks_exact(width) {
                let row = Row {
                    variables,
                    terms: ids[..variables.len()].iter().map(&mut term).try_collect()?,
                };
                self.fill(delete, &row, false)?;
                std::mem::swap(&mut self.change, &mut inserts);
                self.fill(insert, &row, true)?;
                std::mem::swap(&mut self.change, &mut inserts);
            }
        }
        self.change = std::mem::take(&mut self.change).and(inserts);
        Ok(())
    }

    /// A triple with an unbound variable, or with a term where RDF allows none, is left out.
    fn fill(&mut self, templates: &[Template], row: &Row<'_>, inserts: bool) -> Result<(), Error> {
        let mut blank_prefix = None;
        for (triple, graph) in templates {
            let mut term = |slot: &Slot| match slot {
                Slot::Term(term) => term.clone(),
                Slot::Blank(number) => {
                    format!("{}{number}", blank_prefix.get_or_insert_with(|| self.blank_prefix()))
                }
                Slot::Variable(name) => {
                    let column = row.variables.iter().position(|it| it == name);
                    column.map_or(String::new(), |at| row.terms[at].clone())
                }
            };
            let (terms, graph) = (triple.each_ref().map(&mut term), graph.as_ref().map(term));
            let triple = Triple { graph: graph.as_deref(), ..Triple::of(&terms) };
            let is_node = |term: &str| term.starts_with(['<', '_']);
            if is_node(triple.subject)
                && triple.predicate.starts_with('<')
                && !triple.object.is_empty()
                && triple.graph.is_none_or(is_node)
            {
                if inserts { self.insert(triple) } else { self.delete(triple) }?;
            }
        }
        Ok(())
    }
}
