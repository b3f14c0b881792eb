//! The stages that each program goes through on its own.

use std::time::{Duration, Instant};

use itertools::Itertools;
use owlplan_datalog::{
    self as datalog, ANSWER, Comparison, Database, Operator, Pass, Program, Term,
};
use owlplan_input::Source;
use owlplan_rewriting::{Ontology, Query};
use rayon::prelude::*;

use super::{Settings, Stage};
use crate::{
    Error, names,
    planner::{Hints, Plan, Planner, Strategy, Unit},
    reporter::{Measure, Reporter},
    store::CONSISTENCY,
};

/// A program on its way to a plan.
pub(super) struct Draft {
    pub program: Program,
    pub query: Option<(Query, Source)>,
    /// Whether only `answer` matters, so that the rules may be changed.
    has_goal: bool,
    has_constants: bool,
    /// The statistics that it is planned with.
    database: Database,
    pub dumps: Vec<(Stage, String)>,
    pub time: Duration,
}

pub(super) type Drafts = Vec<(String, Result<Draft, Error>)>;

impl Draft {
    fn new(program: Program, query: Option<(Query, Source)>, start: Instant) -> Self {
        Self {
            has_constants: program.has_constants(),
            program,
            query,
            has_goal: true,
            database: Database::default(),
            dumps: Vec::new(),
            time: start.elapsed(),
        }
    }
}

/// Rewrites the queries one after the other, since each builds on the saturation so far.
pub(super) fn rewrite(
    ontology: &Ontology,
    source: &Source,
    queries: &[Source],
    settings: &Settings,
    reporter: &dyn Reporter,
) -> Drafts {
    let progress = reporter.start("rewriting", Some(queries.len() as u64), Measure::Items);
    let (mut rewriter, mut drafts) = (ontology.rewriter(), Drafts::new());
    for (name, source) in names::of_queries(queries) {
        let start = Instant::now();
        let draft = Query::parse(source, ontology.vocabulary()).and_then(|query| {
            let program = rewriter.rewrite(&query).map_err(|limit| source.error(limit))?;
            Ok(Draft::new(program, Some((query, source.clone())), start))
        });
        drafts.push((name, draft));
        progress(1);
    }
    if !settings.assume_consistent {
        let start = Instant::now();
        let check = rewriter
            .consistency()
            .map_err(|limit| source.error(format!("for the consistency check, {limit}")));
        drafts.extend(check.transpose().map(|check| {
            (CONSISTENCY.to_owned(), check.map(|program| Draft::new(program, None, start)))
        }));
    }
    drafts
}

pub(super) fn consistency(drafts: &Drafts) -> Option<&Program> {
    let (_, draft) = drafts.iter().find(|(name, _)| name == CONSISTENCY)?;
    draft.as_ref().ok().map(|draft| &draft.program)
}

/// Reads a plain Datalog program.
pub(super) fn parse(
    source: &Source,
    goal: Option<&str>,
    reporter: &dyn Reporter,
) -> Result<Draft, Error> {
    let (start, parsed) = (Instant::now(), datalog::parse(source)?);
    let goal = goal
        .map(|goal| datalog::parse_atom(&Source::text("--goal", goal)))
        .transpose()?
        .or(parsed.goal.clone());
    let program = parsed.program();
    if let Some(predicate) =
        program.predicates().find(|predicate| datalog::is_taken_by_idlv(&predicate.name))
    {
        reporter.warn(
            source
                .error(format!(
                    "I-DLV uses names like {predicate} itself, and may crash on this program"
                ))
                .hint("rename the predicate"),
        );
    }
    match goal {
        Some(goal) if !program.inputs.contains(&goal.predicate()) => Err(source
            .error(format!("the goal's predicate {} is not in the program", goal.predicate()))),
        Some(goal) => Ok(Draft::new(datalog::prune(program.with_goal(&goal)), None, start)),
        None => {
            Ok(Draft { has_goal: false, has_constants: false, ..Draft::new(program, None, start) })
        }
    }
}

pub(super) fn optimise(
    drafts: &mut Drafts,
    database: &Database,
    settings: &Settings,
    reporter: &dyn Reporter,
) {
    let progress = reporter.start("optimising", Some(drafts.len() as u64), Measure::Items);
    drafts.par_iter_mut().filter_map(|(_, draft)| draft.as_mut().ok()).for_each(|draft| {
        let (start, mut program) = (Instant::now(), std::mem::take(&mut draft.program));
        draft.database = match draft.has_goal && settings.strategy == Strategy::Auto {
            true => database.with_answers_to(&program),
            false => database.clone(),
        };
        let database = draft.database.grown_to(Unit::LARGE);
        let mut dump = |stage, program: &Program| {
            if settings.dump_after.contains(&stage) {
                draft.dumps.retain(|(earlier, _)| *earlier != stage);
                draft.dumps.push((stage, program.to_string()));
            }
        };
        // A pass that does not run leaves the program as it came.
        settings.dump_after.iter().for_each(|&stage| dump(stage, &program));
        if draft.has_goal {
            if settings.strategy == Strategy::Auto {
                program =
                    datalog::optimise(program, &database, settings.passes, &mut |pass, program| {
                        dump(Stage::After(pass), program)
                    });
            } else if settings.passes.contains(Pass::Magic) {
                program = datalog::specialise(program, &database);
                dump(Stage::After(Pass::Magic), &program);
            }
            derive_answers(&mut program);
        }
        (draft.program, draft.time) = (program, draft.time + start.elapsed());
        progress(1);
    });
}

/// `idlv --no-facts` does not print an answer that is a fact.
fn derive_answers(program: &mut Program) {
    for rule in program.rules.iter_mut().filter(|rule| rule.is_fact() && rule.head.name == ANSWER) {
        rule.comparisons.push(Comparison {
            left: Term::Integer(1),
            operator: Operator::Equal,
            right: Term::Integer(1),
        });
    }
}

/// The plan of each draft that is not an error, and the time that it took.
pub(super) type Plans = Vec<Result<(Plan, Duration), Error>>;

pub(super) fn plan(
    drafts: &Drafts,
    hints: &Hints,
    settings: &Settings,
    reporter: &dyn Reporter,
) -> Result<Plans, Error> {
    let ready = drafts
        .iter()
        .filter_map(|(name, draft)| Some((&**name, draft.as_ref().ok()?)))
        .collect_vec();
    if ready.is_empty() {
        return Ok(Vec::new());
    }
    hints.validate(&ready.iter().map(|(_, draft)| &draft.program).collect_vec())?;
    let planner =
        Planner { hints, time_limit: settings.time_limit, keep_facts: settings.dump_facts };
    let progress = reporter.start("planning", Some(ready.len() as u64), Measure::Items);
    let groups =
        ready.par_chunks(if settings.shared_schema { ready.len() } else { 1 }).map(|group| {
            let (start, programs) = (
                Instant::now(),
                group
                    .iter()
                    .map(|(name, draft)| (*name, &draft.program, &draft.database))
                    .collect_vec(),
            );
            let strategy =
                settings.strategy.for_query(group.iter().all(|(_, draft)| draft.has_constants));
            let plans = planner.plan(&programs, &strategy);
            progress(group.len() as u64);
            match plans {
                Ok(plans) => plans
                    .into_iter()
                    .map(|plan| Ok((plan, start.elapsed() / group.len() as u32)))
                    .collect_vec(),
                Err(error) => group.iter().map(|_| Err(error.clone())).collect(),
            }
        });
    Ok(groups.flatten_iter().collect())
}
