//! Runs the steps of one rule: nested loops over sorted tables.

mod count;
mod counter;
mod intersect;

use std::{ops::Range, sync::atomic::Ordering::Relaxed};

use owlplan_store::{Cursor, Id, Table};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use self::{
    counter::{Counter, add},
    intersect::{Common, Leaper},
};
use super::{
    aggregate::{Memo, Row},
    environment::Environment,
    relation::{Age, Order, Relation, tables_of},
    sink::{Least, Sink},
    steps::{Column, Compiled, Lookup, Register, Step},
};
use crate::{Error, Tester};

/// A join looks up from its work after this many rows.
const ROWS_BETWEEN_PAUSES: usize = 4096;
/// A test of terms counts as so many rows.
const ROWS_FOR_A_TEST: usize = 16;

/// Errors are boxed, so that the result of a step fits in two registers.
pub(super) type Failure = Box<Error>;

/// Room for the values of some registers. One or two are written in place, which the processor can read back at once.
#[derive(Default)]
struct Key {
    few: [Id; 2],
    many: SmallVec<[Id; 6]>,
}

impl Key {
    #[inline(always)]
    fn of(&mut self, registers: &[Register], values: &[Id]) -> &[Id] {
        match *registers {
            [] => {}
            [only] => self.few[0] = values[only],
            [first, second] => self.few = [values[first], values[second]],
            _ => {
                self.many.extend(registers.iter().map(|&register| values[register]));
                return &self.many;
            }
        }
        &self.few[..registers.len()]
    }
}

/// Some rows of one table of a rule's first atom.
#[derive(Clone)]
pub(super) struct Share {
    pub table: usize,
    pub rows: Range<usize>,
}

/// One rule over the tables of one round.
pub(super) struct Join<'a> {
    rule: &'a Compiled,
    registers: Vec<Id>,
    stages: Vec<Stage<'a>>,
}

/// One step, with what it keeps from one match to the next.
struct Stage<'a> {
    step: &'a Step,
    cursors: SmallVec<[Cursor<'a>; 1]>,
    /// The tests that follow and that it can be intersected with, each with a cursor on its one table.
    partners: Vec<(&'a Lookup, Cursor<'a>)>,
    is_centre_of_star: bool,
    /// If it lists the head's first column in ascending order, and only the least rows are wanted.
    least: Option<&'a Least>,
    /// For the first atom, the rows that it is to read.
    share: Option<Share>,
    matches: u64,
    /// For a view, the label of each table.
    labels: &'a [Id],
    kept: Option<Box<Kept<'a>>>,
}

/// What a step that is no lookup keeps.
enum Kept<'a> {
    /// For an aggregate, the joins of its elements, which are over finished relations.
    Elements(Vec<Join<'a>>, Memo),
    Tester(Tester<'a>),
    Counter(Counter),
}

/// What the steps of one thread work with.
pub(super) struct Context<'c, 'a> {
    pub sink: &'c mut Sink<'a>,
    /// Counts the rows that the thread has visited.
    pub visited: &'c mut usize,
    /// Is called now and then, and may stop the join.
    pub pause: &'c dyn Fn() -> Result<(), Error>,
    pub environment: &'c Environment,
}

struct Run<'r, 'c, 's, 'a> {
    rule: &'a Compiled,
    registers: &'r mut [Id],
    context: Context<'c, 's>,
    /// Whether the first atom needs no further match.
    is_settled: bool,
    /// In a rule that counts, how many matches the present one stands for, and the count so far.
    weight: u64,
    total: u64,
}

impl<'a> Join<'a> {
    /// `tables` has the tables that each step reads.
    pub fn new(
        rule: &'a Compiled,
        tables: &[Vec<&'a Table>],
        relations: &'a [Relation],
        least: Option<&'a Least>,
    ) -> Self {
        let element = |it| Self::new(it, &tables_of(it, relations, |_| Age::All), relations, None);
        let lists_head = |it: &Lookup| it.rest.first() == Some(&Column::Bind(rule.head[0]));
        let stage =
            |(at, step): (usize, &'a Step)| Stage {
                step,
                cursors: tables[at].iter().map(|table| table.cursor()).collect(),
                partners: (rule.intersecting(at).zip(&tables[at + 1..]))
                    .map_while(|(test, tables)| {
                        if let [only] = tables[..] { Some((test, only.cursor())) } else { None }
                    })
                    .collect(),
                is_centre_of_star: rule.is_centre_of_star(at),
                least: least.filter(|_| matches!(step, Step::Atom(it) if lists_head(it))),
                share: None,
                matches: 0,
                labels: if let Step::Atom(it) = step {
                    &relations[it.relation].order(it.argument).labels
                } else {
                    &[]
                },
                kept: match step {
                    Step::Aggregate(it) => Some(
                        Kept::Elements(it.elements.iter().map(element).collect(), Memo::default())
                            .into(),
                    ),
                    Step::Test(test, _) => Some(Kept::Tester(test.tester()).into()),
                    Step::Tally(_) | Step::Remember(_) => {
                        Some(Kept::Counter(Counter::default()).into())
                    }
                    _ => None,
                },
            };
        let stages = rule.steps.iter().enumerate().map(stage).collect();
        Self { rule, registers: rule.registers.clone(), stages }
    }

    /// Derives what follows from a share of the first atom's rows. Tells whether the other shares
    /// can add nothing to that.
    pub fn run(&mut self, share: Share, context: Context<'_, '_>) -> Result<bool, Failure> {
        if let Some((at, _)) = self.rule.first_atom() {
            self.stages[at].share = Some(share);
        }
        self.run_given(&[], context)
    }

    /// Runs on all rows, with the values of the variables that are `given`.
    fn run_given(&mut self, given: &[Id], context: Context<'_, '_>) -> Result<bool, Failure> {
        self.registers[1..=given.len()].copy_from_slice(given);
        let mut run = Run {
            rule: self.rule,
            registers: &mut self.registers,
            context,
            is_settled: false,
            weight: 1,
            total: 0,
        };
        run.descend(&mut self.stages).map(|_| run.is_settled)
    }

    /// Hands over the counts that it still has.
    pub fn finish(&mut self, sink: &mut Sink<'_>, environment: &Environment) -> Result<(), Error> {
        for stage in &mut self.stages {
            if let (Step::Tally(_), Some(Kept::Counter(counter))) =
                (stage.step, stage.kept.as_deref_mut())
            {
                counter.flush(sink, environment)?;
            }
        }
        Ok(())
    }

    /// How many matches have passed each step.
    pub fn matches(&self) -> impl Iterator<Item = u64> {
        self.stages.iter().map(|stage| stage.matches)
    }
}

impl Context<'_, '_> {
    /// The distinct tuples of an aggregate's elements, for these values of its global variables.
    fn tuples(
        &mut self,
        elements: &mut [Join<'_>],
        globals: &[Id],
    ) -> Result<FxHashSet<Row>, Error> {
        let (environment, nothing) =
            (self.environment, Relation::new(vec![Order::new(0, Vec::new())]));
        let mut tuples = FxHashSet::default();
        for join in elements {
            let arity = join.rule.head.len();
            let mut sink = Sink::new(&nothing, arity, None, &environment.buffers);
            let context =
                Context { sink: &mut sink, visited: self.visited, pause: self.pause, environment };
            join.run_given(globals, context).map_err(|failure| *failure)?;
            tuples.extend(sink.into_rows()?.chunks_exact(arity).map(Row::from));
        }
        Ok(tuples)
    }
}

impl<'a> Run<'_, '_, '_, 'a> {
    /// Runs the remaining steps, and gives the number of the step from which on no further match is
    /// needed.
    #[inline(always)]
    fn descend(&mut self, stages: &mut [Stage<'a>]) -> Result<usize, Failure> {
        let level = self.rule.steps.len() - stages.len();
        let inner = match stages.split_first_mut() {
            Some((stage, later)) => self.step(stage, later, level)?,
            None => {
                self.context.sink.push(self.rule, self.registers).map_err(boxed)?;
                level
            }
        };
        Ok(inner.min(self.rule.settled_from[level]))
    }

    fn step(
        &mut self,
        stage: &mut Stage<'a>,
        later: &mut [Stage<'a>],
        level: usize,
    ) -> Result<usize, Failure> {
        let passes = match stage.step {
            Step::Atom(lookup)
                if !lookup.rest.is_empty() || stage.share.is_some() || lookup.label.is_some() =>
            {
                return self.list(lookup, stage, later, level);
            }
            Step::Atom(lookup) => self.exists(lookup, &mut stage.cursors)?,
            Step::Negated(lookup) => !self.exists(lookup, &mut stage.cursors)?,
            &Step::Compare(left, operator, right) => {
                operator.holds(self.registers[left], self.registers[right])
            }
            Step::Holds => true,
            Step::Count => {
                self.total = add(self.total, self.weight)?;
                return Ok(level);
            }
            Step::Tally(_) | Step::Remember(_) => return self.count(stage, later).map(|()| level),
            Step::Calculate(..) | Step::Assign(..) | Step::Aggregate(_) | Step::Test(..) => {
                self.compute(stage)?
            }
        };
        stage.matches += u64::from(passes);
        if passes { self.descend(later) } else { Ok(level) }
    }

    /// Kept apart, so that the steps of plain Datalog stay small.
    #[inline(never)]
    fn compute(&mut self, stage: &mut Stage<'a>) -> Result<bool, Failure> {
        let numbers = &self.context.environment.numbers;
        Ok(match (stage.step, stage.kept.as_deref_mut()) {
            (Step::Calculate(left, operator, right), _) => {
                let values = numbers
                    .evaluate(left, self.registers)?
                    .zip(numbers.evaluate(right, self.registers)?);
                values.is_some_and(|(left, right)| operator.holds(left, right))
            }
            (Step::Assign(register, expression), _) => {
                let value = numbers.evaluate(expression, self.registers)?;
                value.map(|value| self.registers[*register] = numbers.id(value)).is_some()
            }
            (Step::Aggregate(aggregate), Some(Kept::Elements(joins, memo))) => {
                let tuples = |globals: &[Id]| self.context.tuples(joins, globals);
                memo.holds(aggregate, self.registers, numbers, tuples)?
            }
            (Step::Test(_, registers), Some(Kept::Tester(holds))) => {
                self.count_visits(ROWS_FOR_A_TEST)?;
                holds(Key::default().of(registers, self.registers))?
            }
            _ => unreachable!("no other step computes"),
        })
    }

    #[inline(always)]
    fn exists(&self, lookup: &Lookup, cursors: &mut [Cursor<'a>]) -> Result<bool, Failure> {
        // Tables are never empty, and looking up nothing would verify all of one.
        if lookup.key.is_empty() {
            return Ok(!cursors.is_empty());
        }
        let mut key = Key::default();
        let key = key.of(&lookup.key, self.registers);
        for cursor in cursors {
            if cursor.contains(key).map_err(boxed)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Goes on with each row that fits an atom.
    #[inline(always)]
    fn list(
        &mut self,
        lookup: &Lookup,
        stage: &mut Stage<'a>,
        later: &mut [Stage<'a>],
        level: usize,
    ) -> Result<usize, Failure> {
        let mut key = Key::default();
        let key = key.of(&lookup.key, self.registers);
        let tables =
            stage.share.as_ref().map_or(0..stage.cursors.len(), |it| it.table..it.table + 1);
        for table in tables {
            match lookup.label {
                Some(Column::Bind(register)) => self.registers[register] = stage.labels[table],
                Some(Column::Equal(it)) if self.registers[it] != stage.labels[table] => continue,
                _ => {}
            }
            let cursor = &mut stage.cursors[table];
            let rows = match &stage.share {
                Some(share) if lookup.is_weighed => Ok(share.rows.clone()),
                Some(share) => cursor.prepare(share.rows.clone()).map(|()| share.rows.clone()),
                None => cursor.seek(key),
            };
            let rows = rows.map_err(boxed)?;
            if lookup.is_weighed && !rows.is_empty() {
                self.weigh(rows.len(), later)?;
            } else if stage.is_centre_of_star {
                self.count_star(stage.cursors[table].values(rows, key.len()), later)?;
            } else if !rows.is_empty()
                && let Some(settled_from) =
                    self.list_rows(lookup, stage, table, rows, later, level)?
            {
                self.is_settled |= stage.share.is_some();
                return Ok(settled_from);
            }
        }
        Ok(level)
    }

    /// Goes on with some rows of one table. Ends early, with the step that [`Self::descend`] gave, if
    /// this step needs no further match.
    #[inline(always)]
    fn list_rows(
        &mut self,
        lookup: &Lookup,
        stage: &mut Stage<'a>,
        table: usize,
        mut rows: Range<usize>,
        later: &mut [Stage<'a>],
        level: usize,
    ) -> Result<Option<usize>, Failure> {
        let (cursor, first_column) = (&mut stage.cursors[table], lookup.key.len());
        // An atom that only binds one variable is a list of ids, which has quicker loops.
        let listed = lookup.listed().filter(|_| stage.least.is_none());
        let list = match listed.filter(|_| !lookup.ignores_more) {
            Some((register, column)) => {
                cursor.slice(rows.clone(), column).map_err(boxed)?.map(|ids| (register, ids))
            }
            None => None,
        };
        let mut partner = None;
        // The shortest of the lists bounds the work, and the others are looked into.
        let mut shortest: Option<(usize, Range<usize>)> = None;
        for (at, (test, theirs)) in stage.partners.iter_mut().enumerate() {
            let prefix = &test.key[..test.key.len() - 1];
            let rows = theirs.seek(Key::default().of(prefix, self.registers)).map_err(boxed)?;
            if shortest.as_ref().is_none_or(|(_, least)| rows.len() < least.len()) {
                shortest = Some((at, rows));
            }
        }
        if let Some((at, rows)) = shortest {
            let (test, theirs) = &mut stage.partners[at];
            let column = test.key.len() - 1;
            let their_list = theirs.slice(rows.clone(), column).map_err(boxed)?;
            if let (Some((register, ours)), Some(theirs), false) =
                (list, their_list, test.ignores_more)
            {
                let (tested, rest) = later.split_at_mut(usize::from(at == 0));
                self.count_visits(ours.len().min(theirs.len()))?;
                let common = Common::new(ours, theirs)
                    .inspect(|_| tested.iter_mut().for_each(|it| it.matches += 1));
                return self.list_ids(register, common, &mut stage.matches, rest, level);
            }
            partner = Some(Leaper { cursor: theirs, column, rows });
        } else if let Some((register, ids)) = list {
            return self.list_ids(register, ids.iter().copied(), &mut stage.matches, later, level);
        } else if let Some((register, column)) = listed {
            let matches = &mut stage.matches;
            return match lookup.ignores_more {
                true => {
                    self.list_ids(register, cursor.distinct(rows, column), matches, later, level)
                }
                false => {
                    self.list_ids(register, cursor.values(rows, column), matches, later, level)
                }
            };
        }
        while !rows.is_empty() {
            self.count_visits(1)?;
            if partner.as_mut().is_some_and(|it| !it.leap(cursor, first_column, &mut rows)) {
                continue;
            }
            let row = rows.start;
            rows.start = next_match(lookup, cursor, rows.clone());
            if !self.bind(lookup, cursor, row) {
                continue;
            }
            let is_past = |it: &Least| self.registers[self.rule.head[0]] > it.bound.load(Relaxed);
            if stage.least.is_some_and(is_past) {
                break;
            }
            stage.matches += 1;
            let settled_from = self.descend(later)?;
            if settled_from <= level {
                return Ok(Some(settled_from));
            }
        }
        Ok(None)
    }

    /// Goes on with each of some values of one register.
    #[inline(always)]
    fn list_ids(
        &mut self,
        register: Register,
        mut ids: impl Iterator<Item = Id>,
        matches: &mut u64,
        later: &mut [Stage<'a>],
        level: usize,
    ) -> Result<Option<usize>, Failure> {
        // Where each id is a row of the head, the sink takes many at a time.
        while later.is_empty() && self.rule.settled_from[self.rule.steps.len()] > level {
            let some = ids.by_ref().take(ROWS_BETWEEN_PAUSES);
            let count = self.context.sink.push_each(self.rule, self.registers, register, some);
            let count = count.map_err(boxed)?;
            *matches += count as u64;
            self.count_visits(count)?;
            if count < ROWS_BETWEEN_PAUSES {
                return Ok(None);
            }
        }
        for id in ids {
            self.count_visits(1)?;
            self.registers[register] = id;
            *matches += 1;
            let settled_from = self.descend(later)?;
            if settled_from <= level {
                return Ok(Some(settled_from));
            }
        }
        Ok(None)
    }

    /// Puts a row's values into the registers, and tells whether it fits those that are bound.
    #[inline(always)]
    fn bind(&mut self, lookup: &Lookup, cursor: &Cursor<'a>, row: usize) -> bool {
        (lookup.key.len()..).zip(&lookup.rest).all(|(at, column)| match *column {
            Column::Bind(register) => {
                self.registers[register] = cursor.get(row, at);
                true
            }
            Column::Equal(register) => self.registers[register] == cursor.get(row, at),
            Column::Ignore => true,
        })
    }

    #[inline(always)]
    fn count_visits(&mut self, rows: usize) -> Result<(), Failure> {
        *self.context.visited += rows;
        if *self.context.visited >= ROWS_BETWEEN_PAUSES {
            let visited = std::mem::take(self.context.visited) as u64;
            self.context.environment.visited.fetch_add(visited, Relaxed);
            (self.context.pause)()?;
        }
        Ok(())
    }
}

/// The first row after the first of `rows` that differs from it in a column that matters.
#[inline(always)]
fn next_match(lookup: &Lookup, cursor: &Cursor<'_>, rows: Range<usize>) -> usize {
    if !lookup.ignores_more {
        return rows.start + 1;
    }
    (lookup.key.len()..lookup.key.len() + lookup.rest.len()).fold(rows.end, |end, column| {
        cursor.skip_equal(rows.start..end, column, cursor.get(rows.start, column))
    })
}

#[cold]
fn boxed(error: owlplan_store::Error) -> Failure {
    Box::new(error.into())
}
