//! The stages that each program goes through on its own, before it is planned.

use std::time::{Duration, Instant};

use owlplan_datalog::{
    self as datalog, ANSWER, Atom, Comparison, Database, Operator, Pass, Predicate, Program, Rule,
    Simplified, Term,
};
use owlplan_input::Source;
use owlplan_planner::{Strategy, Unit, saved::CONSISTENCY};
use owlplan_rewriting::{Care, Check, Needs, Ontology, Query, Rewriter, Rewriting};
use owlplan_system::monitor::{Measure, Monitor};
use rayon::prelude::*;

use super::{
    advice, names,
    settings::{Settings, Stage},
    statistics,
};
use crate::Error;

/// The names of the programs that a run needs for the data itself.
pub(super) const CLOSURE: &str = "closure";
pub(super) const RANGES: &str = "range";

/// A program on its way to a plan.
pub(super) struct Draft {
    /// As it was written or rewritten, until [`optimise`] replaces it.
    pub program: Program,
    /// Between [`simplify`] and [`optimise`], what the first passes made of it.
    simplified: Option<Simplified>,
    pub query: Option<(Query, Source)>,
    /// What it reads of the ontology itself. These facts join the program once it is planned.
    pub facts: Vec<Atom>,
    /// What it looks for, if it is no query.
    check: Option<Check>,
    pub needs: Needs,
    pub is_complete: bool,
    /// Whether only `answer` matters, so that the rules may be changed.
    has_goal: bool,
    /// For a plain Datalog program, `answer` if it has a goal, or else what it shows.
    pub outputs: Option<Vec<Predicate>>,
    /// Its rules that the passes must leave alone, until [`optimise`] puts them back.
    pub aside: Program,
    pub has_constants: bool,
    /// The statistics that it is planned with.
    pub database: Database,
    pub dumps: Vec<(Stage, String)>,
    pub time: Duration,
}

/// A program's name, and its draft or what is wrong with it.
pub(super) type Named = (String, Result<Draft, Error>);
pub(super) type Drafts = Vec<Named>;

impl Draft {
    fn new(program: Program, start: Instant) -> Self {
        Self {
            has_constants: program.has_constants(),
            program,
            simplified: None,
            query: None,
            facts: Vec::new(),
            check: None,
            needs: Needs::default(),
            is_complete: true,
            has_goal: true,
            outputs: None,
            aside: Program::default(),
            database: Database::default(),
            dumps: Vec::new(),
            time: start.elapsed(),
        }
    }

    fn rewritten(rewriting: Rewriting, start: Instant) -> Self {
        let is_complete = rewriting.is_complete();
        let Rewriting { program, facts, needs, .. } = rewriting;
        Self { facts, needs, is_complete, ..Self::new(program, start) }
    }

    fn simplify(&mut self, settings: &Settings) {
        let start = Instant::now();
        // A pass that does not run leaves the program as it came.
        for &stage in &settings.dump_after {
            dump(&mut self.dumps, stage, &self.program, settings);
        }
        if self.takes_all_passes(settings) {
            let observe = &mut |pass, program: &Program| {
                dump(&mut self.dumps, Stage::After(pass), program, settings)
            };
            self.simplified = Some(Simplified::of(self.program.clone(), settings.passes, observe));
        }
        self.time += start.elapsed();
    }

    /// The program after the passes that have run.
    pub fn so_far(&self) -> &Program {
        self.simplified.as_ref().map_or(&self.program, Simplified::program)
    }

    fn takes_all_passes(&self, settings: &Settings) -> bool {
        self.has_goal && settings.strategy == Strategy::Auto
    }
}

/// Keeps the program's text, if it was asked for at this stage. A pass may run more than once.
fn dump(dumps: &mut Vec<(Stage, String)>, stage: Stage, program: &Program, settings: &Settings) {
    if settings.dump_after.contains(&stage) {
        dumps.retain(|(earlier, _)| *earlier != stage);
        dumps.push((stage, program.to_string()));
    }
}

/// Rewrites the queries one after the other, since each builds on the saturation so far. The second
/// drafts are the programs that a run needs for the data itself.
pub(super) fn rewrite(
    ontology: &Ontology,
    source: &Source,
    queries: &[Source],
    settings: &Settings,
    monitor: &dyn Monitor,
) -> [Drafts; 2] {
    let progress = monitor.start("rewriting", Some(queries.len() as u64), Measure::Items);
    let (mut rewriter, mut drafts) = (ontology.rewriter(), Drafts::new());
    for (name, source) in names::of_queries(queries) {
        let draft =
            Query::parse(source, ontology.vocabulary(), settings.repeats).and_then(|query| {
                query.warnings.iter().for_each(|warning| monitor.warn(warning.clone()));
                of_query(&mut rewriter, query, source, settings, monitor)
            });
        drafts.push((name, draft));
        progress(1);
    }
    let mut check = |check: Check, name: &str| {
        let start = Instant::now();
        let rewriting = rewriter.check(check).transpose()?;
        let rewriting =
            rewriting.map_err(|limit| source.error(format!("for the {name} check, {limit}")));
        Some((
            name.to_owned(),
            rewriting.map(|it| Draft { check: Some(check), ..Draft::rewritten(it, start) }),
        ))
    };
    let checks = !settings.assume_consistent;
    drafts.extend(checks.then(|| check(Check::Consistency, CONSISTENCY)).flatten());
    let own =
        [check(Check::Closure, CLOSURE), checks.then(|| check(Check::Ranges, RANGES)).flatten()];
    [drafts, own.into_iter().flatten().collect()]
}

pub(super) fn of_query(
    rewriter: &mut Rewriter<'_>,
    query: Query,
    source: &Source,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Draft, Error> {
    let start = Instant::now();
    let rewriting = rewriter.rewrite(&query).map_err(|limit| source.error(limit))?;
    advice::on_gaps(&rewriting.gaps, &rewriting.needs.unused, source, settings.strict, monitor)?;
    Ok(Draft { query: Some((query, source.clone())), ..Draft::rewritten(rewriting, start) })
}

/// Rewrites again each program that must allow for something which is now known of the data.
pub(super) fn take_care(
    drafts: &mut Drafts,
    ontology: &Ontology,
    care: &Care,
    settings: &Settings,
) {
    let mut rewriter = None;
    for (name, entry) in drafts {
        let Some(draft) = entry.as_mut().ok().filter(|draft| draft.needs.asks_for(care)) else {
            continue;
        };
        let (start, rewriter) =
            (Instant::now(), rewriter.get_or_insert_with(|| ontology.rewriter()));
        rewriter.care.clone_from(care);
        let rewriting = match (&draft.query, draft.check) {
            (Some((query, _)), _) => rewriter.rewrite(query),
            (None, check) => {
                check.map_or(Ok(None), |it| rewriter.check(it)).map(Option::unwrap_or_default)
            }
        };
        let (query, check) = (draft.query.take(), draft.check);
        *entry = rewriting.map_err(|limit| Error::new(&name, limit)).map(|rewriting| {
            let mut draft = Draft { query, check, ..Draft::rewritten(rewriting, start) };
            draft.simplify(settings);
            draft
        });
    }
}

pub(super) fn consistency(drafts: &Drafts) -> Option<(Program, Needs)> {
    let (_, draft) = drafts.iter().find(|(name, _)| name == CONSISTENCY)?;
    draft.as_ref().ok().map(|draft| (draft.program.clone(), draft.needs.clone()))
}

/// The rules of the one draft that [`parse`] gave.
pub(super) fn only_program(drafts: &Drafts) -> impl Iterator<Item = &Rule> + Clone {
    match &drafts[..] {
        [(_, Ok(draft))] => draft.aside.rules.iter().chain(&draft.program.rules),
        _ => unreachable!("a Datalog program is one draft, and its errors end the job"),
    }
}

/// Reads a plain Datalog program.
pub(super) fn parse(
    source: &Source,
    goal: Option<&str>,
    monitor: &dyn Monitor,
) -> Result<Draft, Error> {
    let start = Instant::now();
    let parsed = datalog::parse(source)?;
    let given = goal.map(|goal| datalog::parse_atom(&Source::text("--goal", goal))).transpose()?;
    let goal = given.or(parsed.goal.clone());
    let (shown, program) = (parsed.shown.clone(), parsed.program());
    if let Some(predicate) = program.predicates().find(|it| datalog::is_taken_by_idlv(&it.name)) {
        let message =
            format!("I-DLV uses names like {predicate} itself, and may crash on this program");
        monitor.warn(source.error(message).hint("rename the predicate"));
    }
    match goal {
        Some(goal) if !program.inputs.contains(&goal.predicate()) => Err(source
            .error(format!("the goal's predicate {} is not in the program", goal.predicate()))),
        Some(goal) => {
            let mut program = program.with_goal(&goal);
            let outputs = program.predicates().find(|it| it.name == ANSWER).map(|it| vec![it]);
            let aside = program.set_aside();
            Ok(Draft { outputs, aside, ..Draft::new(datalog::prune(program), start) })
        }
        None => {
            let heads = program.rules.iter().filter(|rule| !rule.is_fact()).flat_map(Rule::heads);
            let outputs = shown.or_else(|| Some(heads.map(|atom| atom.predicate()).collect()));
            Ok(Draft {
                outputs,
                has_goal: false,
                has_constants: false,
                ..Draft::new(program, start)
            })
        }
    }
}

/// Runs the passes that need no statistics.
pub(super) fn simplify(drafts: &mut Drafts, settings: &Settings) {
    let drafts = drafts.par_iter_mut().filter_map(|(_, draft)| draft.as_mut().ok());
    drafts.for_each(|draft| draft.simplify(settings));
}

/// Runs the passes that choose by cost.
pub(super) fn optimise(
    drafts: &mut [Named],
    database: &Database,
    ontology: Option<&Ontology>,
    settings: &Settings,
    monitor: &dyn Monitor,
) {
    let progress = monitor.start("optimising", Some(drafts.len() as u64), Measure::Items);
    drafts.par_iter_mut().filter_map(|(_, draft)| draft.as_mut().ok()).for_each(|draft| {
        let start = Instant::now();
        draft.database = statistics::with_facts(database.clone(), &draft.facts);
        if let Some(ontology) = ontology {
            statistics::add_computed(&mut draft.database, &draft.needs, ontology.vocabulary());
        }
        if draft.takes_all_passes(settings) {
            draft.database = draft.database.with_answers_to(&draft.program);
        }
        let database = draft.database.grown_to(Unit::LARGE).with_results_of(&draft.aside);
        let observe = &mut |pass, program: &Program| {
            dump(&mut draft.dumps, Stage::After(pass), program, settings)
        };
        if let Some(simplified) = draft.simplified.take() {
            draft.program = simplified.cheapest(&database, settings.target, observe);
        } else if draft.has_goal && settings.passes.contains(Pass::Magic) {
            draft.program = datalog::specialise(std::mem::take(&mut draft.program), &database);
            observe(Pass::Magic, &draft.program);
        }
        draft.program.take_back(std::mem::take(&mut draft.aside));
        draft.program.avoid_pitfalls();
        if draft.has_goal {
            derive_answers(&mut draft.program);
        }
        draft.time += start.elapsed();
        progress(1);
    });
}

/// `idlv --no-facts` does not print an answer that is a fact.
fn derive_answers(program: &mut Program) {
    let one = Term::Integer(1);
    for rule in program.rules.iter_mut().filter(|rule| rule.is_fact() && rule.head.name == ANSWER) {
        rule.comparisons.push(Comparison { left: one, operator: Operator::Equal, right: one });
    }
}
