//! One planned query, and the path from it to its answers.

use std::sync::Arc;

use owlplan_datalog::{ANSWER, Predicate};
use owlplan_engine::{AliasUse, Engine, Evaluation, Plan};
use owlplan_finish::Answers;
use owlplan_planner::saved::{CONSISTENCY, Entry, Manifest, Saved};
use owlplan_rewriting::{Entity, Names, Needs, Query, Results, constant, needs::NAME_OF};
use owlplan_store::{Allowance, Budget, Id, Space, Table, Workspace};

use super::{
    results::{Violation, violations},
    runnable::runnable,
};
use crate::{
    Error, others,
    relations::{self, Meaning},
};

/// The individual that stands in where the data has none. It is in no answer, and no term is spelt so.
pub(super) const SOMEONE: &str = "an individual";

/// A query over an ontology, or its consistency check, ready for any engine.
#[derive(Clone)]
pub(crate) struct Planned {
    pub saved: Arc<Saved>,
    pub plan: Plan,
    pub results: Results,
    pub needs: Needs,
}

impl Planned {
    pub fn new(saved: Saved, manifest: &Manifest) -> Result<Self, Error> {
        let query = saved.query(manifest)?;
        let results = query.results.clone();
        let input = |(predicate, entity): (&String, &Entity)| {
            let (name, arity) = (relations::name_of(entity), entity.arity());
            // Only a query reads the data's triples about a schema, and no axiom does.
            let is_data = !manifest.vocabulary.contains(entity)
                || Meaning::of(&name, arity, &manifest.vocabulary).entity.is_some();
            is_data.then(|| (Predicate::new(predicate, arity), name))
        };
        let runnable = runnable(&saved)?;
        let needs = query.needs.clone().unwrap_or_default();
        let aliases = match needs.names {
            _ if query.needs.is_none() => AliasUse::Ignored,
            Names::Read => AliasUse::InFacts,
            _ if saved.name == CONSISTENCY => AliasUse::Represented,
            _ => AliasUse::Expanded,
        };
        let made = needs.computed.iter().map(|computed| computed.predicate());
        let made = made.chain((needs.names == Names::Read).then(|| Predicate::new(NAME_OF, 2)));
        let plan = Plan {
            aliases,
            inputs: query
                .inputs
                .iter()
                .filter_map(input)
                .chain(others::inputs(&runnable.rules))
                .chain(made.map(|predicate| (predicate, predicate.name.to_string())))
                .collect(),
            spelling: relations::spelling,
            outputs: vec![Predicate::new(ANSWER, results.arity())],
            limit: first_rows(&results),
            ..runnable
        };
        Ok(Self { saved: Arc::new(saved), plan, results, needs })
    }

    /// The same plan for another query of its shape.
    pub fn instance(&self, name: String, query: &Query) -> Self {
        let (results, arguments) =
            (query.results.clone(), query.arguments.iter().cloned().collect());
        let plan = Plan { name, arguments, limit: first_rows(&results), ..self.plan.clone() };
        Self { saved: self.saved.clone(), plan, results, needs: self.needs.clone() }
    }

    /// Its plan as a file would have it, with its own constants and steps. The query's text is left out.
    pub fn as_saved(&self) -> Saved {
        let mut saved = Saved::clone(&self.saved);
        for (stand_in, text) in &self.plan.arguments {
            let [old, new] = [stand_in.to_string(), format!("\"{}\"", constant::encode(text))];
            let rules = saved.plan.rules.iter_mut();
            let texts = rules.flat_map(|rule| rule.body.iter_mut().chain([&mut rule.head]));
            texts.chain([&mut saved.program]).for_each(|it| *it = it.replace(&old, &new));
        }
        if let Some(query) = &mut saved.plan.query {
            (query.results, query.text) = (self.results.clone(), None);
        }
        saved
    }

    /// Whether it reads a relation that is made from its constants.
    pub fn has_inputs_from_constants(&self) -> bool {
        self.needs.names == Names::Read
            || !self.needs.computed.is_empty()
            || others::inputs(&self.plan.rules).next().is_some()
    }

    /// One of the manifest's own programs. Its rows have representatives.
    pub fn check(saved: Saved, manifest: &Manifest) -> Result<Self, Error> {
        let mut planned = Self::new(saved, manifest)?;
        planned.plan.aliases = AliasUse::Represented;
        Ok(planned)
    }

    /// Each plan of a batch, or the reason that it cannot run.
    pub fn all(entries: Vec<Entry>, manifest: &Manifest) -> Vec<(String, Result<Self, Error>)> {
        let planned = |(name, saved): Entry| (name, saved.and_then(|it| Self::new(it, manifest)));
        entries.into_iter().map(planned).collect()
    }

    pub fn is_check(&self) -> bool {
        self.saved.name == CONSISTENCY
    }

    /// Its rows in their order, and what the engine says of its work.
    pub fn answers(
        &self,
        engine: &dyn Engine,
        workspace: &Workspace,
    ) -> Result<(Answers, Evaluation), Error> {
        self.answers_within(engine, workspace, &Budget::new(workspace.memory, engine.timeout()))
    }

    pub fn answers_within(
        &self,
        engine: &dyn Engine,
        workspace: &Workspace,
        budget: &Budget,
    ) -> Result<(Answers, Evaluation), Error> {
        let failed = |error: owlplan_engine::Error| error.of_plan(&self.plan.name);
        let mut evaluation = engine.evaluate_within(&self.plan, budget).map_err(failed)?;
        let mut tables = std::mem::take(&mut evaluation.outputs).concat();
        let is_named = self.plan.aliases != AliasUse::Represented && self.results.arity() > 0;
        if let Some(someone) = evaluation.terms.id(SOMEONE)?.filter(|_| is_named) {
            tables =
                tables.iter().map(|table| without(table, someone)).collect::<Result<_, _>>()?;
        }
        let answers = Answers::new(tables, &evaluation.terms, &self.results, workspace, budget);
        let answers = answers.map_err(|error| match error {
            owlplan_finish::Error::Store(error) => failed(error.into()),
            owlplan_finish::Error::TimedOut => failed(owlplan_engine::Error::TimedOut),
            other => Error::new(&self.plan.name, other),
        });
        Ok((answers?, evaluation))
    }

    /// What the data violates, if this is the consistency check.
    pub fn violations(
        &self,
        engine: &dyn Engine,
        workspace: &Workspace,
    ) -> Result<Vec<Violation>, Error> {
        let (answers, _) = self.answers(engine, workspace)?;
        Ok(violations(answers)?)
    }
}

/// How many of the `answer` atoms are wanted, if not all.
fn first_rows(results: &Results) -> Option<usize> {
    let limit = results.limit.filter(|_| results.order.is_empty())?;
    Some(limit.saturating_add(results.offset.unwrap_or(0)))
}

/// The rows of a small table that do not have `id`.
fn without(table: &Table, id: Id) -> owlplan_store::Result<Table> {
    let mut kept = Vec::new();
    table.scan(|rows| -> owlplan_store::Result<()> {
        kept.extend(rows.chunks_exact(table.arity()).filter(|row| !row.contains(&id)).flatten());
        Ok(())
    })?;
    Table::of_sorted(&kept, table.arity(), &Space::Memory(Allowance::unlimited()))
}
