//! What has been decided on the data for one query, and how that goes into its rows.

use std::sync::Arc;

use itertools::Itertools;
use owlplan_engine::{Database, Engine, Evaluation, Native};
use owlplan_finish::{Answers, Finisher};
use owlplan_sparql::{
    Results,
    steps::{Modifiers, Step},
};
use owlplan_store::{Merge, Space, Table, Terms, sort_rows};
use owlplan_system::resources::Resources;

use super::{
    CompiledQuery,
    answers::{failure, without_someone},
};
use crate::Error;

/// Terms in N-Triples syntax.
pub(crate) type Row = Vec<String>;

pub(crate) struct Decision {
    /// For each output, the certain rows that its program lacks.
    pub certain: Vec<Vec<Row>>,
    /// What else may be certain, if that is known.
    pub undecided: Option<Undecided>,
}

#[derive(Default)]
pub(crate) struct Undecided {
    /// The further rows that the query would have if all those of its patterns were certain.
    pub rows: Vec<Row>,
    /// Their number. Above a negation or an aggregate there may be none, and it is then that of the patterns' rows.
    pub count: usize,
}

impl Decision {
    /// How many rows it holds.
    pub fn size(&self) -> usize {
        self.certain.iter().chain(self.undecided.iter().map(|it| &it.rows)).map(Vec::len).sum()
    }
}

/// The rows of some tables of an output with this arity.
pub(crate) fn texts(
    tables: Vec<Table>,
    arity: usize,
    terms: &Terms,
) -> owlplan_store::Result<Vec<Row>> {
    let (mut merged, mut decoder, mut rows) = (Merge::new(tables), terms.decoder(), Vec::new());
    while let Some(ids) = merged.next_rows()? {
        for row in ids.chunks_exact(arity.max(1)) {
            rows.push(
                row[..arity].iter().map(|&id| decoder.text(id).map(str::to_owned)).try_collect()?,
            );
        }
    }
    rows.dedup();
    Ok(rows)
}

impl CompiledQuery {
    pub fn take(&mut self, decision: Arc<Decision>) {
        self.is_complete = decision.undecided.as_ref().is_some_and(|it| it.count == 0);
        self.decision = Some(decision);
    }

    /// How many rows are undecided, if some are and that is known.
    pub fn undecided_count(&self) -> Option<usize> {
        Some(self.decision.as_ref()?.undecided.as_ref()?.count).filter(|&it| it > 0)
    }

    /// All the rows of its outputs, with nothing of the steps moved into the program.
    pub fn outputs(&self, database: &Database, resources: &Resources) -> Result<Evaluation, Error> {
        self.outputs_on(&Native, database, resources)
    }

    fn outputs_on(
        &self,
        engine: &dyn Engine,
        database: &Database,
        resources: &Resources,
    ) -> Result<Evaluation, Error> {
        let evaluate = |(plan, database)| {
            without_someone(engine.evaluate(&plan, &database, resources)?, &plan)
        };
        self.unrestricted(database).and_then(evaluate).map_err(|error| error.of_plan(self.name()))
    }

    /// Whether its answers may take far fewer rows than its [outputs](Self::outputs) have.
    pub fn is_cut_short(&self) -> bool {
        self.plan.limit.is_some() || !self.results.restrictions.is_empty()
    }

    /// As [`Self::answers`], with some further rows for each output.
    pub(super) fn answers_with(
        &self,
        rows: &[Vec<Row>],
        engine: &dyn Engine,
        database: &Database,
        resources: &Resources,
    ) -> Result<(Answers, Evaluation), Error> {
        let mut evaluation = with_rows(self.outputs_on(engine, database, resources)?, rows)?;
        let outputs = std::mem::take(&mut evaluation.outputs);
        let answers = Finisher::new(&self.results, database.workspace(), resources)
            .answers(outputs, &evaluation.terms);
        Ok((answers.map_err(|error| failure(error).of_plan(self.name()))?, evaluation))
    }

    /// Whether a further row of one of its patterns could take an answer away.
    pub fn negates(&self) -> bool {
        let mut steps = self.results.finish.iter().flat_map(|it| &it.steps);
        steps.any(|it| {
            matches!(
                it,
                Step::Optional { .. }
                    | Step::Minus { .. }
                    | Step::Exists { .. }
                    | Step::Group { .. }
            )
        })
    }

    /// What the `open` rows of its outputs come to, beside those of its program and those that are `certain`.
    pub fn undecided(
        &self,
        lower: Evaluation,
        certain: &[Vec<Row>],
        open: &[Vec<Row>],
        database: &Database,
        resources: &Resources,
    ) -> Result<Undecided, Error> {
        let of_patterns = open.iter().map(Vec::len).sum();
        let Some(mut finish) = self.results.finish.clone().filter(|_| of_patterns > 0) else {
            return Ok(Undecided {
                rows: open.concat().into_iter().sorted().collect(),
                count: of_patterns,
            });
        };
        let slices = |step: &Step| matches!(step, Step::Select { modifiers, .. } if modifiers.limit.is_some() || modifiers.offset.is_some());
        let is_monotone = !self.negates() && !finish.steps.iter().any(slices);
        if let Some(Step::Select { modifiers, .. }) = finish.steps.last_mut() {
            *modifiers = Modifiers { distinct: modifiers.distinct, ..Modifiers::default() };
        }
        let results =
            Results { finish: Some(finish), limit: None, offset: None, ..self.results.clone() };
        let rows_of = |evaluation: &Evaluation| {
            let answers = Finisher::new(&results, database.workspace(), resources)
                .answers(evaluation.outputs.clone(), &evaluation.terms);
            let mut answers = answers.map_err(|error| failure(error).of_plan(self.name()))?;
            let (width, mut decoder, mut rows) =
                (answers.width, answers.terms.decoder(), Vec::<Row>::new());
            while let Some(ids) = answers.next_rows()? {
                for row in ids.chunks_exact(width) {
                    rows.push(
                        row[..results.variables.len()]
                            .iter()
                            .map(|&id| decoder.text(id).map(str::to_owned))
                            .try_collect()?,
                    );
                }
            }
            Ok::<_, Error>(rows)
        };
        let known = with_rows(lower, certain)?;
        let mut counts = rows_of(&known)?.into_iter().counts();
        let mut rows = rows_of(&with_rows(known, open)?)?;
        rows.retain(|row| counts.get_mut(row).filter(|it| **it > 0).map(|it| *it -= 1).is_none());
        Ok(Undecided {
            count: if rows.is_empty() && !is_monotone { of_patterns } else { rows.len() },
            rows,
        })
    }
}

fn with_rows(
    mut evaluation: Evaluation,
    outputs: &[Vec<Row>],
) -> owlplan_store::Result<Evaluation> {
    let mut ids = evaluation
        .terms
        .extend(outputs.iter().flatten().flatten().map(String::as_str))?
        .into_iter();
    for (tables, rows) in evaluation.outputs.iter_mut().zip(outputs) {
        let Some(arity) = rows.first().map(Vec::len) else { continue };
        // A predicate with no argument has one column.
        let mut own =
            if arity == 0 { vec![0] } else { ids.by_ref().take(arity * rows.len()).collect() };
        sort_rows(&mut own, arity.max(1));
        tables.push(Table::of_sorted(&own, arity.max(1), &Space::unlimited())?);
    }
    Ok(evaluation)
}
