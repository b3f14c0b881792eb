//! Runs some rules once, on as many threads as the work turns out to need.
//!
//! The calling thread starts alone, and calls in the others when it has been busy for a while. So a
//! small query or a small round of a recursion never waits for another thread.

use std::{
    cell::Cell,
    ops::Range,
    sync::{
        Mutex, OnceLock, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
    },
    time::Instant,
};

use itertools::Itertools;
use owlplan_store::Table;
use owlplan_system::locked;

use super::{
    environment::Environment,
    join::{Context, Join, Share},
    relation::{Age, Relation, tables_of},
    sink::Sink,
    steps::{Compiled, Lookup},
};
use crate::Error;

/// A first atom's rows are cut into this many shares for each thread, so that none stands idle.
const SHARES_FOR_EACH_THREAD: usize = 32;
const MAX_SHARE_ROWS: usize = 1 << 15;

/// A rule, with the tables that each of its steps reads.
pub(super) struct Job<'a> {
    rule: &'a Compiled,
    tables: Vec<Vec<&'a Table>>,
    /// Whether its remaining shares can derive nothing new.
    is_settled: AtomicBool,
    /// Whether its steps are in the order that the trace has.
    is_planned: bool,
}

impl<'a> Job<'a> {
    /// The job in which each positive atom reads the rows of its `age`. There is none if some atom has no
    /// such row.
    pub fn new(
        rule: &'a Compiled,
        relations: &'a [Relation],
        age: impl Fn(&Lookup) -> Age,
    ) -> Option<Self> {
        let has_rows =
            |it: &Lookup| relations[it.relation].tables(it.argument, age(it)).next().is_some();
        rule.atoms().all(|(_, it)| has_rows(it)).then(|| Self {
            rule,
            tables: tables_of(rule, relations, &age),
            is_settled: AtomicBool::new(false),
            is_planned: true,
        })
    }

    /// The same job, for a rule that is in another order than the plan's.
    pub fn unplanned(self) -> Self {
        Self { is_planned: false, ..self }
    }

    fn shares(&self) -> Result<Vec<Share>, Error> {
        let Some((at, lookup)) = self.rule.first_atom() else {
            return Ok(vec![Share { table: 0, rows: 0..0 }]);
        };
        let (mut shares, count) =
            (Vec::new(), SHARES_FOR_EACH_THREAD * rayon::current_num_threads());
        for (number, table) in self.tables[at].iter().enumerate() {
            let rows = first_rows(self.rule, lookup, table)?;
            let size = match lookup.is_weighed {
                true => rows.len().max(1),
                false => (rows.len() / count).clamp(1, MAX_SHARE_ROWS),
            };
            let share = |start| Share { table: number, rows: start..rows.end.min(start + size) };
            shares.extend(rows.clone().step_by(size).map(share));
        }
        Ok(shares)
    }
}

/// The rows of a table that fit a rule's first atom. Nothing is bound before that, so its key is constant.
pub(super) fn first_rows(
    rule: &Compiled,
    first: &Lookup,
    table: &Table,
) -> Result<Range<usize>, Error> {
    let key = first.key.iter().map(|&register| rule.registers[register]).collect_vec();
    Ok(if key.is_empty() { 0..table.len() } else { table.cursor().seek(&key)? })
}

struct Round<'a> {
    jobs: &'a [Job<'a>],
    relations: &'a [Relation],
    environment: &'a Environment,
    /// Each share, with its job.
    shares: Vec<(usize, Share)>,
    next_share: AtomicUsize,
    /// Each table of new rows, with its relation.
    derived: Mutex<Vec<(usize, Table)>>,
    failure: OnceLock<Error>,
}

/// Runs the jobs, which must be in the order of their heads. Gives tables of the rows that are new,
/// each with its relation.
pub(super) fn run(
    jobs: &[Job<'_>],
    relations: &[Relation],
    environment: &Environment,
) -> Result<Vec<(usize, Table)>, Error> {
    let mut shares = Vec::new();
    for (number, job) in jobs.iter().enumerate() {
        shares.extend(job.shares()?.into_iter().map(|share| (number, share)));
    }
    let round = Round {
        jobs,
        relations,
        environment,
        shares,
        next_share: AtomicUsize::new(0),
        derived: Mutex::default(),
        failure: OnceLock::new(),
    };
    rayon::in_place_scope(|scope| {
        let is_alone = Cell::new(true);
        round.work(&|| {
            if is_alone.replace(false) {
                (1..rayon::current_num_threads()).for_each(|_| scope.spawn(|_| round.work(&|| {})));
            }
        })
    });
    match round.failure.into_inner() {
        Some(failure) => Err(failure),
        None => Ok(round.derived.into_inner().unwrap_or_else(PoisonError::into_inner)),
    }
}

impl Round<'_> {
    /// Takes shares until there are none. `when_busy` is called now and then.
    fn work(&self, when_busy: &dyn Fn()) {
        let pause = || {
            when_busy();
            self.failure.get().map_or_else(|| self.environment.check(), |it| Err(it.clone()))
        };
        if let Err(failure) = self.take_shares(&pause) {
            // The first failure is the one that counts.
            let _ = self.failure.set(failure);
        }
    }

    fn take_shares(&self, pause: &dyn Fn() -> Result<(), Error>) -> Result<(), Error> {
        let next = || self.shares.get(self.next_share.fetch_add(1, Relaxed));
        let (mut taken, mut visited) = (next(), 0);
        while let Some(&(job, _)) = taken {
            let Compiled { head_relation: head, head: columns, .. } = self.jobs[job].rule;
            let least = self.environment.least_of(*head);
            let mut sink =
                Sink::new(&self.relations[*head], columns.len(), least, &self.environment.buffers);
            while let Some(&(number, _)) =
                taken.filter(|it| self.jobs[it.0].rule.head_relation == *head)
            {
                let (job, start) = (&self.jobs[number], Instant::now());
                let mut join = Join::new(job.rule, &job.tables, self.relations, least);
                while let Some((_, share)) = taken.filter(|(of_job, _)| *of_job == number) {
                    let context = Context {
                        sink: &mut sink,
                        visited: &mut visited,
                        pause,
                        environment: self.environment,
                    };
                    if !job.is_settled.load(Relaxed)
                        && join.run(share.clone(), context).map_err(|stop| *stop)?
                    {
                        job.is_settled.store(true, Relaxed);
                    }
                    taken = next();
                }
                join.finish(&mut sink, self.environment)?;
                let trace = &mut locked(&self.environment.traces)[job.rule.number];
                // In any order, the same matches pass the last literal.
                let skipped = if job.is_planned { 0 } else { trace.rows.len() - 1 };
                trace.is_partial.iter_mut().take(skipped).for_each(|it| *it = true);
                let rows = trace.rows.iter_mut().zip(join.matches()).skip(skipped);
                rows.for_each(|(sum, more)| *sum += more);
                trace.time += start.elapsed();
            }
            let tables = sink.finish()?;
            locked(&self.derived).extend(tables.into_iter().map(|table| (*head, table)));
        }
        self.environment.visited.fetch_add(visited as u64, Relaxed);
        Ok(())
    }
}
