//! Runs the passes that choose by cost, and leaves each program ready for the planner.

use std::time::{Duration, Instant};

use owlplan_datalog::{
    self as datalog, ANSWER, Comparison, Database, Operator, Pass, Program, Simplified, Term,
};
use owlplan_planner::Unit;
use owlplan_rewriting::Ontology;
use owlplan_system::{
    monitor::{Measure, Monitor},
    watch::{Spent, Stop, Watch},
};

use super::{
    draft::{self, Draft, Named},
    settings::{Settings, Stage},
    statistics,
    trial::Trial,
};

/// What is known of the data.
#[derive(Clone, Copy)]
pub(super) struct Evidence<'a> {
    pub database: &'a Database,
    pub ontology: Option<&'a Ontology>,
    /// For a plain Datalog program.
    pub trial: Option<&'a Trial<'a>>,
}

pub(super) fn run(
    drafts: &mut [Named],
    evidence: Evidence<'_>,
    settings: &Settings,
    monitor: &dyn Monitor,
) {
    let progress = monitor.start("optimising", Some(drafts.len() as u64), Measure::Items);
    draft::each(drafts, |draft| optimise(draft, evidence, settings).inspect(|()| progress(1)));
}

fn optimise(draft: &mut Draft, evidence: Evidence<'_>, settings: &Settings) -> Result<(), Stop> {
    let (start, watch) = (Instant::now(), settings.bounds.watch(draft.spent));
    // There may be thousands of those that read one class, and each would keep all the statistics.
    let database = match draft.needs.reads_members {
        true => statistics::of_inputs(evidence.database, &draft.program),
        false => evidence.database.clone(),
    };
    draft.database = statistics::with_facts(database, &draft.facts);
    if let Some(ontology) = evidence.ontology {
        statistics::add_computed(&mut draft.database, &draft.needs, ontology.vocabulary());
    }
    if draft.takes_all_passes(settings) {
        draft.database = draft.database.with_answers_to(&draft.program);
    }
    let database = draft.database.grown_to(Unit::LARGE).with_results_of(&draft.aside);
    let (written, aside) = (std::mem::take(&mut draft.program), std::mem::take(&mut draft.aside));
    let finished = |mut program: Program| {
        program.take_back(aside.clone());
        program.avoid_pitfalls();
        if draft.has_goal {
            derive_answers(&mut program);
        }
        program
    };
    let observe = &mut |pass, program: &Program| {
        draft::dump(&mut draft.dumps, Stage::After(pass), program, settings)
    };
    let cheapest = |simplified: Simplified, observe: &mut dyn FnMut(Pass, &Program)| {
        let time = search_time(&watch, settings);
        finished(simplified.cheapest(&database, settings.target, time, &watch, observe))
    };
    draft.program = match (draft.simplified.take(), evidence.trial) {
        (Some(simplified), Some(trial)) => {
            let favourite = cheapest(simplified.clone(), observe);
            let plain = || cheapest(simplified.without(Pass::Magic), &mut |_, _| {});
            trial.choose(favourite, plain, finished(written), &draft.database, settings, &watch)
        }
        (Some(simplified), None) => cheapest(simplified, observe),
        (None, _) if draft.has_goal && settings.passes.contains(Pass::Magic) => {
            let program = datalog::specialise(written, &database);
            observe(Pass::Magic, &program);
            finished(program)
        }
        (None, _) => finished(written),
    };
    draft.spent = Spent { time: draft.spent.time + start.elapsed(), bytes: watch.grown() };
    watch.check()
}

/// A time limit of zero asks for the heuristic's plan, and the passes then keep to their counts. They
/// also leave the planner half of the time that is left.
fn search_time(watch: &Watch, settings: &Settings) -> Option<Duration> {
    let own = Some(settings.time_limit).filter(|time| !time.is_zero());
    own.into_iter().chain(watch.time_left().map(|left| left / 2)).min()
}

/// `idlv --no-facts` does not print an answer that is a fact.
fn derive_answers(program: &mut Program) {
    let one = Term::Integer(1);
    for rule in program.rules.iter_mut().filter(|rule| rule.is_fact() && rule.head.name == ANSWER) {
        rule.comparisons.push(Comparison { left: one, operator: Operator::Equal, right: one });
    }
}
