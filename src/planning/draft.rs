//! The stages that each program goes through on its own, before it is planned.

use std::time::Instant;

use itertools::Itertools;
use owlplan_datalog as datalog;
use owlplan_datalog::{ANSWER, Atom, Database, Predicate, Program, Rule, Simplified};
use owlplan_input::Source;
use owlplan_owl::Unused;
use owlplan_planner::Strategy;
use owlplan_rewriting::{Care, Check, Needs, Ontology, Rewriter, Rewriting};
use owlplan_sparql::{Context, Query};
use owlplan_stats::Statistics;
use owlplan_system::{
    monitor::{Measure, Monitor},
    resources::{Resources, Spent, Stop},
};
use rayon::prelude::*;

use super::{
    advice, names,
    settings::{Settings, Stage},
    statistics,
};
use crate::{
    Error,
    compiled::{CONSISTENCY, Domain, MEMBERS},
};

/// The names of the programs that a run needs for the data itself.
pub(super) const CLOSURE: &str = "closure";
pub(super) const RANGES: &str = "range";

/// Fewer class queries than this have a program each, which takes less memory.
const MANY_CLASSES: usize = 8;
/// A made-up sample is not checked against a consistency program of more rules.
const MAX_CHECKED_RULES: usize = 5000;

/// A program on its way to a plan.
pub(super) struct Draft {
    /// What messages call it, if not by its name.
    pub title: Option<&'static str>,
    /// As it was written or rewritten, until the last pass replaces it.
    pub program: Program,
    /// Between [`simplify`] and the passes that choose by cost, what the first passes made of it.
    pub simplified: Option<Simplified>,
    pub query: Option<(Query, Source)>,
    /// What it reads of the ontology itself. These facts join the program once it is planned.
    pub facts: Vec<Atom>,
    /// What it looks for, if it is no query.
    pub check: Option<Check>,
    pub needs: Needs,
    pub is_complete: bool,
    /// The axioms that the limits on its rewriting weakened.
    weakened: Vec<Unused>,
    /// Whether only `answer` matters, so that the rules may be changed.
    pub has_goal: bool,
    /// For a plain Datalog program, `answer` if it has a goal, or else what it shows.
    pub outputs: Option<Vec<Predicate>>,
    /// Its rules that the passes must leave alone, until the last pass is done.
    pub aside: Program,
    pub has_constants: bool,
    /// The statistics that it is planned with.
    pub database: Database,
    /// For each restriction of its query.
    pub domains: Vec<Domain>,
    pub dumps: Vec<(Stage, String)>,
    pub spent: Spent,
}

/// A program's name, and its draft or what is wrong with it.
pub(super) type Named = (String, Result<Draft, Error>);
pub(super) type Drafts = Vec<Named>;

impl Draft {
    fn new(program: Program, start: Instant) -> Self {
        Self {
            has_constants: program.has_constants(),
            program,
            title: None,
            simplified: None,
            query: None,
            facts: Vec::new(),
            check: None,
            needs: Needs::default(),
            is_complete: true,
            weakened: Vec::new(),
            has_goal: true,
            outputs: None,
            aside: Program::default(),
            database: Database::default(),
            domains: Vec::new(),
            dumps: Vec::new(),
            spent: Spent { time: start.elapsed(), bytes: 0 },
        }
    }

    fn rewritten(rewriting: Rewriting, start: Instant, resources: &Resources) -> Self {
        let is_complete = rewriting.is_complete();
        let Rewriting { program, facts, needs, weakened, .. } = rewriting;
        let spent = Spent { time: start.elapsed(), bytes: resources.grown() };
        Self { facts, needs, is_complete, weakened, spent, ..Self::new(program, start) }
    }

    /// That of a check that looks at only a part of the data.
    pub fn of_check(check: Check, rewriting: Rewriting, resources: &Resources) -> Self {
        Self { check: Some(check), ..Self::rewritten(rewriting, Instant::now(), resources) }
    }

    fn simplify(&mut self, settings: &Settings) -> Result<(), Stop> {
        let (start, resources) = (Instant::now(), settings.resources_after(self.spent));
        // A pass that does not run leaves the program as it came.
        for &stage in &settings.dump_after {
            dump(&mut self.dumps, stage, &self.program, settings);
        }
        if self.takes_all_passes(settings) {
            let observe = &mut |pass, program: &Program| {
                dump(&mut self.dumps, Stage::After(pass), program, settings)
            };
            self.simplified =
                Some(Simplified::of(self.program.clone(), settings.passes, &resources, observe));
        }
        self.spent = Spent { time: self.spent.time + start.elapsed(), bytes: resources.grown() };
        resources.check()
    }

    /// The program after the passes that have run.
    pub fn so_far(&self) -> &Program {
        self.simplified.as_ref().map_or(&self.program, Simplified::program)
    }

    pub fn takes_all_passes(&self, settings: &Settings) -> bool {
        self.has_goal && settings.strategy == Strategy::Auto
    }
}

/// Keeps the program's text, if it was asked for at this stage. A pass may run more than once.
pub(super) fn dump(
    dumps: &mut Vec<(Stage, String)>,
    stage: Stage,
    program: &Program,
    settings: &Settings,
) {
    if settings.dump_after.contains(&stage) {
        dumps.retain(|(earlier, _)| *earlier != stage);
        dumps.push((stage, program.to_string()));
    }
}

/// Rewrites the queries one after the other, since each builds on the saturation so far. The second
/// drafts are the programs that a run needs for the data itself.
pub(super) fn rewrite<'q>(
    ontology: &Ontology,
    queries: &'q [Source],
    settings: &Settings,
    monitor: &dyn Monitor,
) -> [Drafts; 2] {
    let progress = monitor.start("rewriting", Some(queries.len() as u64), Measure::Items);
    let (mut rewriter, mut drafts) = (ontology.rewriter(), Drafts::new());
    // What the ontology itself shows to be needed is allowed for at once, and not in a second rewriting.
    rewriter.care = statistics::care(&Statistics::of(Vec::new()), ontology);
    let prefixes =
        settings.prefixes.as_ref().map_or(Vec::new(), |more| [ontology.prefixes(), more].concat());
    let context = Context {
        prefixes: &prefixes,
        restricts: settings.is_run_natively(),
        ..Context::new(ontology.vocabulary(), settings.repeats)
    };
    let parse = |(name, source): (_, &'q Source)| {
        (name, source, source.read().and_then(|text| Query::parse_text(source, text, context)))
    };
    let parsed = names::of_queries(queries).into_iter().map(parse).collect_vec();
    let members = members(&mut rewriter, parsed.iter().flat_map(|it| &it.2), ontology, settings);
    for (name, source, query) in parsed {
        let draft = query.and_then(|query| {
            query.warnings.iter().for_each(|warning| monitor.warn(warning.clone()));
            let is_shared = members.is_some() && query.only_class(ontology.vocabulary()).is_some();
            let how = if is_shared { Rewriter::rewrite_over_members } else { Rewriter::rewrite };
            of_query(&mut rewriter, how, query, source, settings, monitor)
        });
        drafts.push((name, draft));
        progress(1);
    }
    drafts.extend(members.map(|draft| (MEMBERS.to_owned(), Ok(draft))));
    let mut check = |check: Check, name: &str, title: &'static str| {
        let start = Instant::now();
        rewriter.resources = settings.resources_after(Spent::default());
        let rewriting = rewriter.check(check).transpose()?.map_err(|stop| stop.of_planning(title));
        let draft = rewriting.and_then(|it| {
            advice::on_check(&it, title, settings.strict, monitor)?;
            Ok(Draft {
                title: Some(title),
                check: Some(check),
                ..Draft::rewritten(it, start, &rewriter.resources)
            })
        });
        Some((name.to_owned(), draft))
    };
    let checks = !settings.assume_consistent;
    drafts.extend(checks.then(|| check(Check::Consistency, CONSISTENCY, CONSISTENCY)).flatten());
    let own = [
        check(Check::Closure, CLOSURE, "the search for individuals that are the same"),
        checks
            .then(|| check(Check::Ranges, RANGES, "the search for values outside their ranges"))
            .flatten(),
    ];
    [drafts, own.into_iter().flatten().collect()]
}

/// The program for the members of all the classes that `queries` ask for, if they are to share one.
fn members<'q>(
    rewriter: &mut Rewriter<'_>,
    queries: impl Iterator<Item = &'q Query>,
    ontology: &Ontology,
    settings: &Settings,
) -> Option<Draft> {
    let classes = queries.filter_map(|it| it.only_class(ontology.vocabulary())).collect_vec();
    // A rule may give members that the data has no id for.
    (settings.may_share && classes.len() >= MANY_CLASSES && ontology.rules().is_empty())
        .then_some(())?;
    let (start, query) = (Instant::now(), Query::of_members(classes.into_iter()));
    rewriter.resources = settings.resources_after(Spent::default());
    // Where the limits are met, some of the queries may keep within them by themselves.
    let rewriting = rewriter.rewrite(&query).ok().filter(|it| it.weakened.is_empty())?;
    let title = "the members of the classes";
    let query = Some((query, Source::text(title, "")));
    Some(Draft {
        title: Some(title),
        query,
        ..Draft::rewritten(rewriting, start, &rewriter.resources)
    })
}

pub(super) fn of_query<'o>(
    rewriter: &mut Rewriter<'o>,
    how: fn(&mut Rewriter<'o>, &Query) -> Result<Rewriting, Stop>,
    query: Query,
    source: &Source,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Draft, Error> {
    let start = Instant::now();
    rewriter.resources = settings.resources_after(Spent::default());
    let rewriting = how(rewriter, &query).map_err(|stop| stop.of_planning(source))?;
    advice::on_gaps(&rewriting.gaps, &rewriting.needs, source, settings, monitor)?;
    advice::on_operations(&rewriting.program, source, settings, monitor);
    if settings.warns_of_repeats
        && rewriter.needs_distinct(&query).map_err(|stop| stop.of_planning(source))?
    {
        monitor.warn(advice::on_repeats(source));
    }
    Ok(Draft {
        query: Some((query, source.clone())),
        ..Draft::rewritten(rewriting, start, &rewriter.resources)
    })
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
        rewriter.resources = settings.resources_after(Spent::default());
        let rewriting = match (&draft.query, draft.check) {
            (Some((query, _)), _) => rewriter.rewrite(query),
            (None, check) => {
                check.map_or(Ok(None), |it| rewriter.check(it)).map(Option::unwrap_or_default)
            }
        };
        let (title, query, check) = (draft.title, draft.query.take(), draft.check);
        let drafted = rewriting.and_then(|rewriting| {
            let mut draft = Draft {
                title,
                query,
                check,
                ..Draft::rewritten(rewriting, start, &rewriter.resources)
            };
            draft.simplify(settings).map(|()| draft)
        });
        *entry = drafted.map_err(|stop| stop.of_planning(title.unwrap_or(name)));
    }
}

/// The queries among the drafts, with their sources.
pub(super) fn queries(drafts: &Drafts) -> impl Iterator<Item = &(Query, Source)> {
    drafts.iter().flat_map(|(_, draft)| draft).flat_map(|draft| &draft.query)
}

/// What is not used in full: of the ontology itself, or by the checks among `drafts`.
pub(super) fn unused<'d>(
    ontology: &Ontology,
    drafts: impl Iterator<Item = &'d Named>,
) -> Vec<Unused> {
    let checks = drafts.flat_map(|(_, draft)| draft).filter(|draft| draft.check.is_some());
    let weakened = checks.flat_map(|draft| &draft.weakened);
    ontology.unused().iter().chain(weakened).cloned().sorted().dedup().collect()
}

/// The consistency program, unless running it on a made-up sample would take longer than planning.
pub(super) fn consistency(drafts: &Drafts) -> Option<(Program, Needs)> {
    let (_, draft) = drafts.iter().find(|(name, _)| name == CONSISTENCY)?;
    let draft = draft.as_ref().ok().filter(|draft| draft.program.rules.len() <= MAX_CHECKED_RULES);
    draft.map(|draft| (draft.program.clone(), draft.needs.clone()))
}

/// The rules of the one draft that [`parse`] gave, unless it has been stopped.
pub(super) fn only_program(drafts: &Drafts) -> impl Iterator<Item = &Rule> + Clone {
    let ready = drafts.iter().flat_map(|(_, draft)| draft);
    ready.flat_map(|draft| draft.aside.rules.iter().chain(&draft.program.rules))
}

/// Reads a plain Datalog program.
pub(super) fn parse(
    source: &Source,
    goal: Option<&str>,
    monitor: &dyn Monitor,
) -> Result<Draft, Error> {
    let start = Instant::now();
    let parsed = datalog::parse(source)?;
    let given = goal.map(|goal| datalog::parse_atom(&Source::text("goal", goal))).transpose()?;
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
    each(drafts, |draft| draft.simplify(settings));
}

/// Does a stage for each draft in parallel. One that is stopped becomes an error.
pub(super) fn each(drafts: &mut [Named], stage: impl Fn(&mut Draft) -> Result<(), Stop> + Sync) {
    drafts.par_iter_mut().for_each(|(name, entry)| {
        if let Ok(draft) = entry
            && let Err(stop) = stage(draft)
        {
            *entry = Err(stop.of_planning(draft.title.unwrap_or(name)));
        }
    });
}
