//! Does steps in the middle of a program, for an engine that goes on with their rows.

use itertools::Itertools;
use owlplan_sparql::steps::Finish;
use owlplan_store::{Account, Id, Sorter, Space, Table, Terms, Workspace};
use owlplan_system::resources::Resources;
use rustc_hash::FxHashSet;

use crate::{
    Done,
    error::Result,
    executor::{Executor, sort_buffer},
    lexicon::Lexicon,
    rows::UNBOUND,
    scope::Scope,
    steps::Run,
};

/// A term that it computes keeps its id until it [finishes](Self::finish). All that it evaluates has one value of `NOW()`.
pub struct Calculator {
    /// With the id of no value, from the start of an evaluation to its end.
    lexicon: Option<(Lexicon, Id)>,
    scope: Scope,
    space: Space,
    memory: Account,
    resources: Resources,
}

impl Calculator {
    /// One that is yet to be started.
    pub fn new(workspace: &Workspace, resources: &Resources) -> Self {
        Self {
            lexicon: None,
            scope: Scope::new(None, resources.memory()),
            space: Space::Disk(workspace.scratch.clone()),
            memory: resources.account(),
            resources: resources.clone(),
        }
    }

    /// Starts an evaluation on these terms.
    pub fn start(&mut self, terms: &Terms) -> Result<()> {
        let mut terms = terms.clone();
        let unbound = terms.extend([""])?[0];
        self.lexicon = Some((Lexicon::new(&terms, &self.memory)?, unbound));
        Ok(())
    }

    /// Tables whose union is the rows of the last step, if the first reads `input`.
    pub fn rows(&mut self, finish: &Finish, input: Vec<Table>) -> Result<Vec<Table>> {
        let (lexicon, unbound) = self.lexicon.take().expect("it has been started");
        let Self { scope, space, memory, resources, .. } = &*self;
        let scope = &Scope { now: scope.now, ..Scope::new(finish.base.as_deref(), scope.memory) };
        let executor =
            Executor { lexicon: lexicon.into(), memory, resources, scope, space: space.clone() };
        let (done, outputs) = (Done::default(), [(1, input)].into_iter().collect());
        let tables = Run::new(finish, &done, outputs, &executor)?.with_input(
            finish.steps.len(),
            |input| {
                // A row with no column has one, which means nothing.
                let filler = input.variables.is_empty().then_some(0);
                let mut sorter = executor.sorter(input.variables.len().max(1));
                input.for_each(|row| {
                    let ids = row.iter().map(|&id| if id == UNBOUND { unbound } else { id });
                    sorter.push(ids.chain(filler))
                })?;
                sorter.finish()
            },
        )?;
        self.lexicon = Some((executor.lexicon.into_inner(), unbound));
        Ok(tables)
    }

    /// How many terms it has computed, and the bytes of the longest.
    pub fn computed(&self) -> (usize, usize) {
        self.lexicon
            .as_ref()
            .map_or((0, 0), |(it, _)| ((it.end() - it.terms.end()) as usize, it.longest))
    }

    /// Ends the evaluation. Gives the terms of some relations, whose ids are changed to suit them.
    pub fn finish(&mut self, relations: &mut [Vec<Table>]) -> Result<Terms> {
        let (lexicon, _) = self.lexicon.take().expect("it has been started");
        let (end, mut new, mut changed) = (lexicon.terms.end(), FxHashSet::default(), Vec::new());
        for tables in relations.iter_mut().filter(|_| lexicon.end() > end) {
            let mut has_any = false;
            for table in &*tables {
                table.scan(|ids| -> Result<()> {
                    new.extend(
                        ids.iter().copied().filter(|&id| id >= end).inspect(|_| has_any = true),
                    );
                    Ok(())
                })?;
            }
            changed.extend(has_any.then_some(tables));
        }
        let old = new.into_iter().sorted_unstable().collect_vec();
        let mut settled = old.clone();
        let terms = lexicon.into_terms(&mut [&mut settled])?;
        let renumbered = |id: &Id| old.binary_search(id).map_or(*id, |at| settled[at]);
        for tables in changed {
            let mut sorter = Sorter::new(tables[0].arity(), sort_buffer(&self.memory), &self.space);
            for table in &*tables {
                table.scan_starting_with(None, |row| sorter.push(row.iter().map(renumbered)))?;
            }
            *tables = sorter.finish()?;
        }
        Ok(terms)
    }
}
