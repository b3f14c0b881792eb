//! The way in: what the steps of one query are run with.

use itertools::Itertools;
use owlplan_sparql::{
    Results,
    expression::{Tree, is_stable},
    steps::{Finish, Modifiers, Step},
};
use owlplan_store::{Account, Id, Space, Table, Terms, Workspace};
use owlplan_system::resources::Resources;

use crate::{
    Answers, Condition, Done,
    error::{Error, Result},
    executor::Executor,
    lexicon::Lexicon,
    rows::{Columns, UNBOUND},
    scope::Scope,
    sorted::{Layout, Sorted},
    steps::{Run, variables},
};

/// Finishes one query. All that it evaluates has one value of `NOW()`.
pub struct Finisher<'f> {
    /// What the program has done already.
    pub done: Done,
    results: &'f Results,
    workspace: &'f Workspace,
    resources: &'f Resources,
    scope: Scope,
}

impl<'f> Finisher<'f> {
    /// One for a program that does none of the steps.
    pub fn new(results: &'f Results, workspace: &'f Workspace, resources: &'f Resources) -> Self {
        let base = results.finish.as_ref().and_then(|it| it.base.as_deref());
        Self {
            done: Done::default(),
            results,
            workspace,
            resources,
            scope: Scope::new(base, resources.memory()),
        }
    }

    /// The test of some stable conditions, for the ids that `variables` have among `terms`.
    pub fn condition(
        &self,
        trees: Vec<Tree>,
        variables: Vec<String>,
        terms: &Terms,
    ) -> Result<Condition> {
        let lexicon = Lexicon::new(terms, &Account::unlimited())?;
        Ok(Condition {
            trees,
            variables,
            scope: self.scope.clone(),
            lexicon,
            resources: self.resources.clone(),
        })
    }

    /// The rows of the query. For each of [its outputs](Results::outputs), `outputs` has tables whose union
    /// that is.
    pub fn answers(&self, outputs: Vec<Vec<Table>>, terms: &Terms) -> Result<Answers> {
        let (results, memory) = (self.results, &self.resources.account());
        let executor = self.executor(terms, memory)?;
        let mut step_rows = Default::default();
        let mut sorted = match &results.finish {
            Some(finish)
                if variables(finish)?.last().map(Vec::len) != Some(results.variables.len()) =>
            {
                return Err(Error::Malformed(
                    "the last does not give the selected variables".into(),
                ));
            }
            Some(finish) => {
                let run =
                    Run::new(finish, &self.done, finish.reads().zip(outputs).collect(), &executor)?;
                run.sorted().inspect(|_| step_rows = run.counts.take())?
            }
            None => {
                let column = |name| results.variables.iter().position(|it| it == name);
                let layout = Layout {
                    selected: results.variables.len(),
                    keys: results
                        .order
                        .iter()
                        .filter_map(|it| Some((column(&it.variable)?, it.descending)))
                        .collect(),
                    number: None,
                    modifiers: &Modifiers {
                        offset: results.offset,
                        limit: results.limit,
                        ..Modifiers::default()
                    },
                };
                Sorted::new(outputs.concat(), layout, &executor)?
            }
        };
        let terms = executor
            .lexicon
            .into_inner()
            .into_terms(&mut sorted.ids_by_rank.iter_mut().flatten().collect_vec())?;
        Ok(Answers::new(sorted, terms, step_rows))
    }

    /// The terms that a variable has in the rows of one step, but for those that `terms` lacks.
    /// `outputs` has those that [the step reads](Finish::sources), by the steps that read them.
    ///
    /// There are none if some row leaves it unbound, or if the step could give other rows the next time.
    pub fn terms_of(
        &self,
        finish: &Finish,
        (number, variable): (usize, &String),
        outputs: Vec<(usize, Vec<Table>)>,
        terms: &Terms,
    ) -> Result<Option<Vec<Id>>> {
        let is_unstable = |&it: &usize| matches!(&finish.steps[it - 1], Step::Filter { condition: it, .. } | Step::Bind { expression: it, .. } if !is_stable(it));
        if finish.sources(number).iter().any(is_unstable) {
            return Ok(None);
        }
        let memory = &self.resources.account();
        let executor = self.executor(terms, memory)?;
        let mut sorter = executor.sorter(1);
        Run::new(finish, &self.done, outputs.into_iter().collect(), &executor)?.with_input(
            number,
            |input| {
                let column = Columns::of([variable], input.variables);
                input.for_each(|row| sorter.push(column.values(row)))
            },
        )?;
        let mut ids = Vec::new();
        Table::union(&sorter.finish()?, &executor.space)?.scan(|more| -> Result<()> {
            ids.extend_from_slice(more);
            Ok(())
        })?;
        let is_bound = ids.last() != Some(&UNBOUND);
        ids.retain(|&id| id < terms.end());
        Ok(is_bound.then_some(ids))
    }

    fn executor<'e>(&'e self, terms: &Terms, memory: &'e Account) -> Result<Executor<'e>> {
        Ok(Executor {
            lexicon: Lexicon::new(terms, memory)?.into(),
            memory,
            resources: self.resources,
            scope: &self.scope,
            space: Space::Disk(self.workspace.scratch.clone()),
        })
    }
}
