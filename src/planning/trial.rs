//! Chooses among the forms of a user's recursive program by running them.
//!
//! Estimates cannot tell how large a recursion gets, or how many rounds it takes. So the native engine
//! runs each form on the sample, under a cap on rows. It counts and does not time, so that the choice
//! is the same on every run.

use std::{slice, time::Duration};

use itertools::Itertools;
use owlplan_datalog as datalog;
use owlplan_datalog::{CostModel, Dependencies, Effect, Program, Target};
use owlplan_engine::{Database, Engine, Native, Plan, RelationKey, Trace};
use owlplan_input::Source;
use owlplan_planner::{Hints, Planner};
use owlplan_store::Workspace;
use owlplan_system::{files::Scratch, monitor::Silent, resources::Resources};
use rayon::prelude::*;

use super::{settings::Settings, statistics::Sample};
use crate::{compiled::require_one_model, data::facts::Facts};

/// The most rows that one form may go through on a sample, which takes under a second.
const ROWS_ON_A_SAMPLE: u64 = 30_000_000;
/// On the data itself a trial adds to the run. So it gets this many rows for each fact, or one for so
/// many of the nanoseconds that the safer form is expected to take.
const ROWS_FOR_A_FACT: f64 = 20.0;
const NANOSECONDS_FOR_A_ROW: f64 = 200.0;
/// A larger sample is not loaded for a trial.
const MAX_SAMPLE_BYTES: u64 = 64 << 20;
/// A form is stopped once it has gone through this many times the rows of one that has ended.
const FAR_BEHIND: u64 = 3;
/// How many hundredths of the memory and of the rows of the rules as written another form may take.
const MORE_MEMORY: u64 = 103;
const MORE_ROWS: u64 = 125;
/// Less than so many rows, or values held, make no difference.
const NEGLIGIBLE: u64 = 2000;

/// The facts that there are to try a program on.
pub(super) enum Trial<'a> {
    None,
    Sample(&'a [Source]),
    Data(Database),
}

/// What one form took.
#[derive(Clone, Copy, Debug)]
struct Taken {
    rows: u64,
    /// The values in its derived tuples, and the entries of its indices.
    memory: u64,
}

impl<'a> Trial<'a> {
    pub fn new(sample: &'a Sample, data: Option<Database>) -> Self {
        match sample.files_within(MAX_SAMPLE_BYTES) {
            Some(files) => Self::Sample(files),
            None => data.map_or(Self::None, Self::Data),
        }
    }

    /// The estimates' `favourite`, unless it is worse than the rules as `written`. `plain` gives their
    /// favourite without magic sets.
    pub fn choose(
        &self,
        favourite: Program,
        plain: impl FnOnce() -> Program,
        written: Program,
        statistics: &datalog::Database,
        settings: &Settings,
        resources: &Resources,
    ) -> Program {
        if !is_recursive(&written) {
            return favourite;
        }
        let is_safe = !favourite.has_tangled_magic();
        let setup = Setup { statistics, settings, resources };
        match self {
            Self::Sample(files) => {
                let plain = (!favourite.magic.is_empty()).then(plain);
                let mut forms = [favourite].into_iter().chain(plain).chain([written]).collect_vec();
                let taken = setup.run_on_sample(&forms, files).unwrap_or_default();
                forms.swap_remove(best(&taken).unwrap_or(usize::from(!is_safe)))
            }
            _ if is_safe => favourite,
            Self::None => plain(),
            Self::Data(database) => {
                let plain = plain();
                let facts: f64 = statistics.relations.values().map(|it| it.size).sum();
                let expected = CostModel::new(&plain, statistics, Target::Native).total(&plain);
                let cap = (ROWS_FOR_A_FACT * facts).max(expected / NANOSECONDS_FOR_A_ROW);
                let taken =
                    setup.run(slice::from_ref(&favourite), database, cap as u64 + NEGLIGIBLE);
                if taken.is_some_and(|it| it[0].is_some()) { favourite } else { plain }
            }
        }
    }
}

/// What the forms of one program are planned with.
struct Setup<'a> {
    statistics: &'a datalog::Database,
    settings: &'a Settings,
    resources: &'a Resources,
}

impl Setup<'_> {
    fn run_on_sample(&self, forms: &[Program], files: &[Source]) -> Option<Vec<Option<Taken>>> {
        let scratch = Scratch::inside(&std::env::temp_dir()).ok()?;
        let workspace =
            Workspace { memory: self.resources.memory(), scratch: scratch.path().into() };
        let rules = forms.iter().flat_map(|form| &form.rules);
        let facts = Facts::load(files, rules, std::iter::empty(), &workspace, &Silent).ok()?;
        self.run(forms, &facts.database(&workspace), ROWS_ON_A_SAMPLE)
    }

    /// What each form takes, if it ends within `cap` rows. There is nothing if they cannot be tried.
    fn run(&self, forms: &[Program], database: &Database, cap: u64) -> Option<Vec<Option<Taken>>> {
        let plans: Vec<_> = forms.iter().map(|form| self.plan(form)).collect::<Option<_>>()?;
        Native.prepare(&plans.iter().collect_vec(), database, &Silent).ok()?;
        let resources = self.resources.part(self.resources.time_left().map(|left| left / 2));
        resources.limit_rows(cap);
        let run = |plan: &Plan| {
            let trace = Native.evaluate(plan, database, &resources).ok()?.trace?;
            resources.limit_rows(FAR_BEHIND * (trace.visited + NEGLIGIBLE));
            Some(Taken::of(plan, &trace, self.settings.target))
        };
        let taken: Vec<_> = plans.par_iter().with_max_len(1).map(run).collect();
        // One that is far behind counts as stopped, even if it happened to end first.
        Some(taken.into_iter().map(|it| it.filter(|it| resources.allows_rows(it.rows))).collect())
    }

    /// The heuristic's plan, if the program has one model for the engine to find.
    fn plan(&self, program: &Program) -> Option<Plan> {
        let Self { statistics, settings, resources } = *self;
        require_one_model("trial", &program.rules).ok()?;
        let (hints, target) = (&Hints::default(), settings.target);
        let planner = Planner {
            hints,
            target,
            budget: None,
            time_limit: Duration::ZERO,
            keep_facts: false,
            resources,
        };
        let strategy = settings.strategy.for_query(program.has_constants());
        let planned = planner.plan(&[("trial", program, statistics)], &strategy).ok()?.pop()?;
        let (rules, uses) = planned.all_rules(program);
        let (rules, uses) = rules
            .into_iter()
            .zip(uses)
            .filter(|(rule, _)| matches!(rule.effect(), Effect::Derive))
            .unzip();
        let inputs = program.predicates().filter(|it| program.inputs.contains(it));
        Some(Plan {
            rules,
            uses,
            schema: planned.schema,
            inputs: inputs.map(|predicate| (predicate, RelationKey::Facts(predicate))).collect(),
            is_analysed: true,
            ..Plan::as_written("trial", Vec::new())
        })
    }
}

impl Taken {
    fn of(plan: &Plan, trace: &Trace, target: Target) -> Self {
        let held = trace.sizes.iter().map(|(predicate, &rows)| {
            let arity = predicate.arity.max(1) as u64;
            let indices = plan.schema.iter().filter(|index| index.predicate == *predicate);
            let values = match target {
                // It keeps each atom as an object, and has a table for an index on any argument.
                Target::Idlv => 8 + arity + 4 * indices.count() as u64,
                _ => arity * (1 + indices.filter(|index| index.argument > 0).count() as u64),
            };
            rows * values
        });
        Self { rows: trace.visited, memory: held.sum() }
    }

    fn is_no_worse_than(self, written: Self) -> bool {
        100 * self.memory <= MORE_MEMORY * written.memory + 100 * NEGLIGIBLE
            && 100 * self.rows <= MORE_ROWS * written.rows + 100 * NEGLIGIBLE
    }
}

/// The first form that ended and is no worse than the last, which is the rules as written.
fn best(taken: &[Option<Taken>]) -> Option<usize> {
    let written = *taken.last()?;
    taken
        .iter()
        .position(|it| it.is_some_and(|it| written.is_none_or(|to| it.is_no_worse_than(to))))
}

fn is_recursive(program: &Program) -> bool {
    let dependencies = Dependencies::of(&program.rules);
    program.rules.iter().any(|rule| dependencies.is_recursive(rule.head.predicate()))
}
