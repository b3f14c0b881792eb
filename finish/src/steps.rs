//! Runs the steps of a query. Rows stream from the tables to the last step, and are held only where
//! a step needs all of them.

use std::cell::OnceCell;

use itertools::Itertools;
use owlplan_sparql::steps::{Finish, Step};
use owlplan_store::{Account, Id, Merge, Table};
use owlplan_system::resources::Resources;
use rustc_hash::FxHashMap;
use spargebra::algebra::Expression;

use crate::{
    error::{Error, Result},
    executor::{Executor, Input, Output},
    expression::{Context, Evaluator, Wanted},
    join::Kind,
    lexicon::Lexicon,
    rows::{Columns, Kept, RowSet, Rows, Sink, UNBOUND},
    sort_key::SortKey,
};

struct Run<'r> {
    finish: &'r Finish,
    /// For each step that reads an output, by its number, the tables of that.
    outputs: FxHashMap<usize, Vec<Table>>,
    executor: Executor<'r>,
    context: Context,
    /// For each step, the variables of its rows.
    variables: Vec<Vec<String>>,
    /// For each step that several others take, its rows.
    shared: Vec<Option<OnceCell<Kept>>>,
}

/// The rows of the last step, and the lexicon of their ids.
pub(crate) fn run(
    finish: &Finish,
    outputs: Vec<Vec<Table>>,
    lexicon: Lexicon,
    memory: &Account,
    resources: &Resources,
) -> Result<(Rows, Lexicon)> {
    let _atoms = memory.hold(outputs.iter().flatten().map(Table::bytes).sum())?;
    let reads = finish.steps.iter().positions(|step| matches!(step, Step::Read { .. }));
    let readers = finish.steps.iter().flat_map(Step::inputs).counts();
    let is_shared = |number| readers.get(&number).is_some_and(|&readers| readers > 1);
    let run = Run {
        finish,
        outputs: reads.map(|at| at + 1).zip(outputs).collect(),
        executor: Executor { lexicon: lexicon.into(), memory, resources },
        context: Context::new(finish.base.as_deref(), resources.memory()),
        variables: variables(finish)?,
        shared: (1..=finish.steps.len()).map(|it| is_shared(it).then(OnceCell::new)).collect(),
    };
    let rows = run.with_input(finish.steps.len(), |last| last.collect(memory))?.rows;
    Ok((rows, run.executor.lexicon.into_inner()))
}

/// The variables of each step's rows. Checks that the steps fit together.
pub fn variables(finish: &Finish) -> Result<Vec<Vec<String>>> {
    let mut all: Vec<Vec<String>> = Vec::new();
    for step in &finish.steps {
        let malformed = || Error::Malformed(format!("#{} is {step}", all.len() + 1));
        let input = |number: usize| all.get(number.wrapping_sub(1)).ok_or_else(malformed);
        let inputs: Vec<_> = step.inputs().into_iter().map(input).try_collect()?;
        let own = match step {
            Step::Read { variables, .. } => variables.iter().flatten().cloned().collect(),
            Step::Join { .. } | Step::Optional { .. } | Step::Union { .. } => {
                let new = inputs[1].iter().filter(|variable| !inputs[0].contains(variable));
                inputs[0].iter().chain(new).cloned().collect()
            }
            Step::Minus { .. } | Step::Filter { .. } => inputs[0].clone(),
            Step::Exists { variable, .. }
            | Step::Bind { variable, .. }
            | Step::Number { variable, .. }
            | Step::Hash { variable, .. } => inputs[0].iter().chain([variable]).cloned().collect(),
            Step::Group { keys, aggregates, .. } => {
                keys.iter().chain(aggregates.iter().map(|it| &it.variable)).cloned().collect()
            }
            Step::Select { variables, .. } => variables.clone(),
            Step::Construct { .. } => Step::TRIPLE.map(String::from).into(),
        };
        all.push(own);
    }
    if all.is_empty() { Err(Error::Malformed("there are none".into())) } else { Ok(all) }
}

impl Run<'_> {
    /// Calls `take` with the step that has this number.
    fn with_input<T>(&self, number: usize, take: impl FnOnce(Input<'_>) -> Result<T>) -> Result<T> {
        let variables = &self.variables[number - 1];
        let rows = &|sink: Sink<'_>| {
            self.executor.output(variables.len(), sink, |output| self.step(number, output))
        };
        let Some(shared) = &self.shared[number - 1] else { return take(Input { variables, rows }) };
        let kept = match shared.get() {
            Some(kept) => kept,
            None => {
                let kept = Input { variables, rows }.collect(self.executor.memory)?;
                shared.get_or_init(|| kept)
            }
        };
        let rows = &|sink: Sink<'_>| {
            self.executor.output(variables.len(), sink, |output| {
                kept.rows.iter().try_for_each(|row| output.push(row.iter().copied()))
            })
        };
        take(Input { variables, rows })
    }

    fn step(&self, number: usize, output: &mut Output<'_>) -> Result<()> {
        let executor = &self.executor;
        let mut join = |kind, left, right| {
            self.with_input(left, |left| {
                self.with_input(right, |right| executor.join(kind, left, right, output))
            })
        };
        match &self.finish.steps[number - 1] {
            Step::Read { variables, .. } => self.read(number, variables, output),
            Step::Join { left, right } => join(Kind::Inner, *left, *right),
            Step::Optional { left, right } => join(Kind::Optional, *left, *right),
            Step::Minus { left, right } => join(Kind::Minus, *left, *right),
            Step::Exists { left, right, .. } => join(Kind::Exists, *left, *right),
            Step::Union { left, right } => [*left, *right].into_iter().try_for_each(|side| {
                self.with_input(side, |side| {
                    let columns = Columns::of(&self.variables[number - 1], side.variables);
                    side.for_each(|row| output.push(columns.values(row)))
                })
            }),
            Step::Filter { input, condition } => self.with_input(*input, |input| {
                self.compute(condition, Wanted::Truth, input, |row, result| {
                    if result == UNBOUND { Ok(()) } else { output.push(row.iter().copied()) }
                })
            }),
            Step::Bind { input, expression, .. } => self.with_input(*input, |input| {
                // Each aggregate gets its name in this way.
                let is_copied = |name: &String| matches!(&**expression, Expression::Variable(it) if it.as_str() == name);
                match input.variables.iter().position(is_copied) {
                    Some(column) => input.for_each(|row| output.push_with(row, row[column])),
                    None => {
                        self.compute(expression, Wanted::Term, input, |row, value| output.push_with(row, value))
                    }
                }
            }),
            Step::Number { input, keys, .. } => self.with_input(*input, |input| {
                let columns = Columns::of(keys, input.variables);
                let mut seen = RowSet::new(keys.len(), executor.memory)?;
                input.for_each(|row| output.push_with(row, seen.insert(columns.values(row))?.0))
            }),
            Step::Hash { input, key, .. } => {
                self.with_input(*input, |input| self.hash(key, input, output))
            }
            Step::Group { input, keys, aggregates } => self.with_input(*input, |rows| {
                executor.group(keys, aggregates, rows, self.is_ordered(*input), output)
            }),
            Step::Select { input, variables, modifiers } => self.with_input(*input, |input| {
                // Rows that leave, and those that number new blank nodes, have one order on every engine.
                let next = self.finish.steps.get(number);
                let is_seen = next.is_none_or(|next| matches!(next, Step::Construct { .. }));
                match is_seen || modifiers.slices() || !modifiers.order.is_empty() {
                    true => executor.select_in_order(variables, modifiers, input, output),
                    false => executor.select(variables, modifiers.distinct, input, output),
                }
            }),
            Step::Construct { input, template } => {
                self.with_input(*input, |input| executor.construct(template, input, output))
            }
        }
    }

    /// Whether the rows of a step are in the order of a subquery's `ORDER BY`.
    fn is_ordered(&self, number: usize) -> bool {
        match &self.finish.steps[number - 1] {
            Step::Select { modifiers, .. } => !modifiers.order.is_empty(),
            Step::Bind { input, .. } | Step::Filter { input, .. } => self.is_ordered(*input),
            _ => false,
        }
    }

    fn read(
        &self,
        number: usize,
        variables: &[Option<String>],
        output: &mut Output<'_>,
    ) -> Result<()> {
        let unbound = self.executor.lexicon.borrow().terms.id("")?;
        let (columns, arity) =
            (variables.iter().positions(Option::is_some).collect_vec(), variables.len().max(1));
        let mut rows = Merge::new(self.outputs.get(&number).cloned().unwrap_or_default());
        while let Some(ids) = rows.next_rows()? {
            if unbound.is_none() && columns.len() == arity {
                output.push_all(ids)?;
                continue;
            }
            for row in ids.chunks_exact(arity) {
                let value = |&at: &usize| if Some(row[at]) == unbound { UNBOUND } else { row[at] };
                output.push(columns.iter().map(value))?;
            }
        }
        Ok(())
    }

    /// Visits each row with the value that an expression has for it.
    fn compute(
        &self,
        expression: &Expression,
        wanted: Wanted,
        input: Input<'_>,
        mut visit: impl FnMut(&[Id], Id) -> Result<()>,
    ) -> Result<()> {
        let mut evaluator =
            Evaluator::new(expression, wanted, input.variables, &self.context, &self.executor)?;
        (input.rows)(&mut |rows| {
            rows.iter().zip(evaluator.results(rows)?).try_for_each(|(row, value)| visit(row, value))
        })
    }

    fn hash(&self, key: &String, input: Input<'_>, output: &mut Output<'_>) -> Result<()> {
        let column = Columns::of([key], input.variables);
        let mut decoder = self.executor.lexicon.borrow().terms.remembering_decoder(usize::MAX);
        input.for_each(|row| {
            let id = column.values(row).next().unwrap_or(UNBOUND);
            let hash = SortKey::value_hash(self.executor.lexicon.borrow().text(id, &mut decoder)?);
            output.push_with(row, (hash % u64::from(UNBOUND)) as Id)
        })
    }
}
