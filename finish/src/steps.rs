//! Runs the steps of a query. Rows stream from the tables to the last step, and are held only where
//! a step needs all of them.

use std::{
    cell::{OnceCell, RefCell},
    collections::{BTreeMap, BTreeSet},
};

use itertools::Itertools;
use owlplan_sparql::steps::{Finish, Modifiers, Step};
use owlplan_store::{Id, Merge, Table};
use rustc_hash::FxHashMap;
use spargebra::algebra::Expression;

use crate::{
    error::{Error, Result},
    executor::{Executor, Input, Output},
    expression::{Evaluator, Wanted},
    group::{Grouping, WEIGHT},
    join::Kind,
    recent::Recent,
    rows::{Columns, Kept, RowSet, Rows, Sink, UNBOUND},
    sort_key::SortKey,
    sorted::Sorted,
};

/// An expression gets up to so many rows at a time, and one for so many bytes of the limit on memory. The more
/// terms it reads together, the closer they lie in the dictionary.
const MAX_BATCH_ROWS: usize = 1 << 17;
const LIMIT_FOR_A_ROW: usize = 4096;

/// What a program has done of the steps, which are named by their numbers.
#[derive(Clone, Default)]
pub struct Done {
    /// The filters that all the rows pass.
    pub filters: BTreeSet<usize>,
    /// The steps that read counts, each with the one [that those are of](Finish::counts_after): itself, or a
    /// filter after it. A row has the keys, a number that keeps it apart, and the high and low half of a count.
    pub counts: BTreeMap<usize, usize>,
}

pub(crate) struct Run<'r> {
    finish: &'r Finish,
    done: &'r Done,
    /// For each step that reads an output, by its number, the tables of that.
    outputs: FxHashMap<usize, Vec<Table>>,
    executor: &'r Executor<'r>,
    /// For each step, the variables of its rows.
    variables: Vec<Vec<String>>,
    /// For each step that several others take, its rows.
    shared: Vec<Option<OnceCell<Kept>>>,
    /// How many rows each step has given, by its number.
    pub counts: RefCell<BTreeMap<usize, usize>>,
}

/// The variables of each step's rows. Checks that the steps fit together.
pub fn variables(finish: &Finish) -> Result<Vec<Vec<String>>> {
    let mut all: Vec<Vec<String>> = Vec::new();
    for step in &finish.steps {
        let malformed = || Error::Malformed(format!("#{} is {step}", all.len() + 1));
        let input = |number: usize| all.get(number.wrapping_sub(1)).ok_or_else(malformed);
        let inputs: Vec<_> = step.inputs().into_iter().map(input).try_collect()?;
        all.push(step.variables(&inputs));
    }
    if all.is_empty() { Err(Error::Malformed("there are none".into())) } else { Ok(all) }
}

impl<'r> Run<'r> {
    pub fn new(
        finish: &'r Finish,
        done: &'r Done,
        outputs: FxHashMap<usize, Vec<Table>>,
        executor: &'r Executor<'r>,
    ) -> Result<Self> {
        let (readers, mut variables) =
            (finish.steps.iter().flat_map(Step::inputs).counts(), variables(finish)?);
        for (number, (keys, _)) in
            done.counts.iter().filter_map(|(it, &of)| Some((it, finish.counts_after(of)?)))
        {
            variables[number - 1] = [keys, &[String::new()], &WEIGHT.map(String::from)].concat();
        }
        let is_shared = |number| readers.get(&number).is_some_and(|&readers| readers > 1);
        let shared = (1..=finish.steps.len()).map(|it| is_shared(it).then(OnceCell::new)).collect();
        Ok(Self { finish, done, outputs, executor, variables, shared, counts: RefCell::default() })
    }

    /// The rows of the last step, in their final order.
    pub fn sorted(&self) -> Result<Sorted> {
        let last = self.finish.steps.len();
        let (input, modifiers) = match &self.finish.steps[last - 1] {
            Step::Select { input, modifiers, .. } => (*input, modifiers),
            _ => (last, &Modifiers::default()),
        };
        self.with_input(input, |input| {
            self.executor.sorted(&self.variables[last - 1], modifiers, input)
        })
    }

    /// Calls `take` with the step that has this number.
    pub fn with_input<T>(
        &self,
        number: usize,
        take: impl FnOnce(Input<'_>) -> Result<T>,
    ) -> Result<T> {
        if let Step::Filter { input, .. } = self.finish.steps[number - 1]
            && self.done.filters.contains(&number)
        {
            return self.with_input(input, take);
        }
        let variables = &self.variables[number - 1];
        let rows = &|sink: Sink<'_>| {
            let mut count = 0;
            let counting: Sink<'_> = &mut |rows| {
                count += rows.len;
                sink(rows)
            };
            let result =
                self.executor.output(variables.len(), counting, |output| self.step(number, output));
            self.counts.borrow_mut().insert(number, count);
            result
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
        let executor = self.executor;
        let mut join = |kind, left, right| {
            self.with_input(left, |left| {
                self.with_input(right, |right| executor.join(kind, left, right, &mut [], output))
            })
        };
        match &self.finish.steps[number - 1] {
            Step::Read { .. } if self.done.counts.contains_key(&number) => {
                let mut rows = Merge::new(self.outputs[&number].clone());
                let (unbound, width) = (executor.lexicon.borrow().terms.id("")?, self.variables[number - 1].len());
                while let Some(ids) = rows.next_rows()? {
                    for (keys, count) in ids.chunks_exact(width).map(|row| row.split_at(width - 1 - WEIGHT.len())) {
                        let keys = keys.iter().map(|&id| if Some(id) == unbound { UNBOUND } else { id });
                        output.push(keys.chain(count.iter().copied()))?;
                    }
                }
                Ok(())
            }
            Step::Read { variables, .. } => self.read(number, variables, output),
            Step::Filter { .. } if let Some((left, right, conditions)) = self.as_search(number) => {
                let variables = &self.variables[number - 1];
                let conditions = conditions.into_iter().map(|it| Evaluator::new(it, Wanted::Truth, variables, executor));
                let mut conditions: Vec<_> = conditions.try_collect()?;
                self.with_input(left, |left| {
                    self.with_input(right, |right| executor.join(Kind::First, left, right, &mut conditions, output))
                })
            }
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
                let (in_order, is_weighted) = (self.is_ordered(*input), self.done.counts.values().contains(input));
                executor.group(Grouping { keys, aggregates, in_order, is_weighted }, rows, output)
            }),
            Step::Select { input, variables, modifiers } => self.with_input(*input, |input| {
                // Rows that number new blank nodes have one order on every engine.
                let is_seen = matches!(self.finish.steps.get(number), Some(Step::Construct { .. }));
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

    /// If a step ends some filters on a join, and is only asked whether each row of that one's left side has a
    /// match, the sides and the conditions.
    fn as_search(&self, last: usize) -> Option<(usize, usize, Vec<&Expression>)> {
        let (steps, mut number, mut conditions) = (&self.finish.steps, last, Vec::new());
        let (_, &Step::Exists { left: asking, right, .. }) = self.finish.only_reader(last)? else {
            return None;
        };
        while let Step::Filter { input, condition } = &steps[number - 1] {
            self.shared[input - 1].is_none().then_some(())?;
            conditions.extend((!self.done.filters.contains(&number)).then_some(&**condition));
            number = *input;
        }
        let Step::Join { left, right: searched } = steps[number - 1] else { return None };
        let is_of_asking = matches!(steps[left - 1], Step::Select { input, .. } if input == asking);
        (right == last && is_of_asking && matches!(steps[asking - 1], Step::Number { .. }))
            .then_some((left, searched, conditions))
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
        let mut evaluator = Evaluator::new(expression, wanted, input.variables, self.executor)?;
        let mut evaluate = |rows: &mut Rows| -> Result<()> {
            rows.iter()
                .zip(evaluator.results(rows)?)
                .try_for_each(|(row, value)| visit(row, value))?;
            rows.clear();
            Ok(())
        };
        let most = MAX_BATCH_ROWS.min(self.executor.memory.limit().bytes() / LIMIT_FOR_A_ROW);
        let mut batch = Rows::new(input.variables.len());
        (input.rows)(&mut |rows| {
            batch.ids.extend_from_slice(&rows.ids);
            batch.len += rows.len;
            if batch.len.max(batch.ids.len() / 4) < most { Ok(()) } else { evaluate(&mut batch) }
        })?;
        evaluate(&mut batch)
    }

    fn hash(&self, key: &String, input: Input<'_>, output: &mut Output<'_>) -> Result<()> {
        let column = Columns::of([key], input.variables);
        let mut hashes = Recent::new(SortKey::value_hash, &self.executor.lexicon.borrow());
        input.for_each(|row| {
            let id = column.values(row).next().unwrap_or(UNBOUND);
            let hash = hashes.get(id, &self.executor.lexicon.borrow())?;
            output.push_with(row, (hash % u64::from(UNBOUND)) as Id)
        })
    }
}
