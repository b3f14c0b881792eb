//! Runs the passes that choose by cost, and leaves each program ready for the planner.

use std::time::{Duration, Instant};

use owlplan_datalog as datalog;
use owlplan_datalog::{Database, Pass, Program, Simplified, Target};
use owlplan_external::idlv;
use owlplan_planner::Unit;
use owlplan_rewriting::Ontology;
use owlplan_system::{
    monitor::{Measure, Monitor},
    resources::{Resources, Spent, Stop},
};

use super::{
    draft::{self, Draft, Named},
    restrictions,
    settings::{Settings, Stage},
    statistics,
    trial::Trial,
};

/// What the choices rest on.
#[derive(Clone, Copy)]
pub(super) struct Basis<'a> {
    pub database: &'a Database,
    pub ontology: Option<&'a Ontology>,
    /// For a plain Datalog program.
    pub trial: Option<&'a Trial<'a>>,
}

pub(super) fn run(
    drafts: &mut [Named],
    basis: Basis<'_>,
    settings: &Settings,
    monitor: &dyn Monitor,
) {
    let progress = monitor.start("optimising", Some(drafts.len() as u64), Measure::Items);
    draft::each(drafts, |draft| optimise(draft, basis, settings).inspect(|()| progress(1)));
}

fn optimise(draft: &mut Draft, basis: Basis<'_>, settings: &Settings) -> Result<(), Stop> {
    let (start, resources) = (Instant::now(), settings.resources_after(draft.spent));
    // There may be thousands of those that read one class, and each would keep all the statistics.
    let database = match draft.needs.reads_members {
        true => statistics::of_inputs(basis.database, &draft.program),
        false => basis.database.clone(),
    };
    draft.database = statistics::with_facts(database, &draft.facts);
    if let Some(ontology) = basis.ontology {
        statistics::add_computed(&mut draft.database, &draft.needs, ontology.vocabulary());
    }
    if draft.takes_all_passes(settings) {
        draft.database = draft.database.with_answers_to(&draft.program);
    }
    let results = draft.query.as_ref().map(|(query, _)| &query.results);
    let so_far = draft.simplified.as_ref().map_or(&draft.program, Simplified::program);
    draft.domains =
        restrictions::add(results.map_or(&[], |it| &it.restrictions), so_far, &mut draft.database);
    // The native engine counts the matches of one long rule without listing them.
    let finish = results.and_then(|it| it.finish.as_ref()).filter(|_| settings.is_run_natively());
    if finish.is_some_and(|it| it.reads().any(|read| it.counts_after(read).is_some())) {
        draft.simplified = draft.simplified.take().map(|it| it.without(Pass::Semijoin));
    }
    let database = draft.database.grown_to(Unit::LARGE).with_results_of(&draft.aside);
    let (written, aside) = (std::mem::take(&mut draft.program), std::mem::take(&mut draft.aside));
    let finished = |mut program: Program| {
        program.take_back(aside.clone());
        if (settings.target == Target::Idlv || settings.is_for_files) && program.operands.is_empty()
        {
            idlv::avoid_pitfalls(&mut program, draft.has_goal);
        }
        program
    };
    let observe = &mut |pass, program: &Program| {
        draft::dump(&mut draft.dumps, Stage::After(pass), program, settings)
    };
    let cheapest = |simplified: Simplified, observe: &mut dyn FnMut(Pass, &Program)| {
        let time = search_time(&resources, settings);
        finished(simplified.cheapest(&database, settings.target, time, &resources, observe))
    };
    draft.program = match (draft.simplified.take(), basis.trial) {
        (Some(simplified), Some(trial)) => {
            let favourite = cheapest(simplified.clone(), observe);
            let plain = || cheapest(simplified.without(Pass::Magic), &mut |_, _| {});
            trial.choose(favourite, plain, finished(written), &draft.database, settings, &resources)
        }
        (Some(simplified), None) => cheapest(simplified, observe),
        (None, _) if draft.has_goal && settings.passes.contains(Pass::Magic) => {
            let program = datalog::specialise(written, &database);
            observe(Pass::Magic, &program);
            finished(program)
        }
        (None, _) => finished(written),
    };
    draft.spent = Spent { time: draft.spent.time + start.elapsed(), bytes: resources.grown() };
    resources.check()
}

/// A time limit of zero asks for the heuristic's plan, and the passes then keep to their counts. They
/// also leave the planner half of the time that is left.
fn search_time(resources: &Resources, settings: &Settings) -> Option<Duration> {
    let own = Some(settings.time_limit).filter(|time| !time.is_zero());
    own.into_iter().chain(resources.time_left().map(|left| left / 2)).min()
}
