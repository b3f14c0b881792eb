//! The variants that run one program at a time on I-DLV, with all the facts.

use std::{
    path::{Path, PathBuf},
    time::Instant,
};

use itertools::Itertools;
use owlplan_datalog::{Passes, rdf::decode};
use owlplan_external::Idlv;
use owlplan_input::{RdfFiles, Source, json::to_json};
use owlplan_planner::Strategy;
use owlplan_system::{files, monitor::Silent};

use super::{
    baseline,
    experiment::{Experiment, Setup},
    record::{Figures, Record, Trials},
    suite::{Answers, Expected},
    variant::{BASELINE, LOAD, PAPER, PLANS},
};
use crate::{
    Error,
    answering::facts,
    compiled::ALL,
    plan_files::{self, Saved},
    planning::{self, Batch, Sample, Settings, Stage, Subject, statistics::gather},
};

/// One program on all the facts.
struct Case {
    trials: Trials,
    idlv: Idlv,
    /// Whether I-DLV is asked for the program's goal, as the baseline is.
    by_goal: bool,
    program: PathBuf,
    facts: PathBuf,
}

impl Experiment for Case {
    fn run(&mut self, setup: &Setup<'_>, expected: &mut Expected) {
        if !self.trials.is_ok() {
            return;
        }
        let mut answers = Answers::new();
        let options: &[_] = if self.by_goal { &["--query"] } else { &["--t", "--no-facts"] };
        let usage = self.idlv.run(
            options,
            &[&self.program, &self.facts],
            setup.folder(),
            Some(setup.options.timeout),
            |atom| {
                if matches!(atom.split(['(', '.']).next(), Some("answer")) || self.by_goal {
                    answers.insert(atom.split('"').skip(1).step_by(2).map(decode).join("\t"));
                }
                Ok(())
            },
        );
        match usage {
            Ok(usage) => self.trials.add(Figures::of(usage), answers, expected),
            Err(error) => self.trials.fail(&error.to_string()),
        }
    }

    fn finish(self: Box<Self>) -> Vec<Record> {
        vec![self.trials.finish()]
    }
}

/// Writes the programs and the facts of the variants that are wanted.
pub(super) fn prepare(setup: &Setup<'_>) -> Result<Vec<Box<dyn Experiment>>, Error> {
    let Setup { suite, options, .. } = setup;
    let is_wanted =
        [BASELINE, PAPER, PLANS].iter().any(|it| options.wants(it)) || !options.ablate.is_empty();
    let Some(idlv) = options.idlv.as_ref().filter(|_| is_wanted) else { return Ok(Vec::new()) };
    let mut cases = Cases { setup, idlv, cases: Vec::new() };
    let sample =
        suite.sample.as_ref().map_or(Sample::None, |it| Sample::Data(vec![Source::file(it)]));
    let start = Instant::now();
    let ours = setup
        .plan(&sample, Settings { dump_after: vec![Stage::Rewrite], ..Settings::default() })?;
    let planning_s = start.elapsed().as_secs_f64();
    let all_facts = write_all_facts(setup, &ours)?;

    let clipper = suite.clipper().filter(|_| options.wants(BASELINE) || options.wants(PAPER));
    let clipper_facts = setup.folder().join("clipper.facts");
    if clipper.is_some() {
        baseline::convert(&suite.data, &clipper_facts)?;
    }
    match &clipper {
        _ if !options.wants(BASELINE) => {}
        Some(programs) => cases.add_baseline(BASELINE, programs, &clipper_facts)?,
        None => {
            let folder = setup.folder().join(PLANS);
            plan_files::write(&ours, &folder)?;
            let own =
                suite.queries.iter().map(|it| Source::file(folder.join(it.stem() + ".rewrite.dl")));
            let variant = format!("{BASELINE} (own unoptimised rewriting)");
            cases.add_baseline(&variant, &own.collect_vec(), &all_facts)?;
        }
    }
    match &clipper {
        _ if !options.wants(PAPER) => {}
        Some(programs) => cases.add_paper(programs, &clipper_facts)?,
        None => {
            let batch = setup
                .plan(&sample, Settings { strategy: Strategy::Paper, ..Settings::default() })?;
            cases.add_batch(PAPER, &batch, &all_facts)?;
        }
    }
    if options.wants(PLANS) {
        cases.add(
            Trials::new(&suite.name, LOAD, PLANS, Some(planning_s)),
            Ok(String::new()),
            false,
            &all_facts,
        )?;
        cases.add_batch(PLANS, &ours, &all_facts)?;
    }
    for &pass in &options.ablate {
        let batch = setup.plan(
            &sample,
            Settings { passes: Passes::all().without(pass), ..Settings::default() },
        )?;
        cases.add_batch(&format!("{PLANS} without {pass}"), &batch, &all_facts)?;
    }
    let by_query =
        cases.cases.into_iter().sorted_by(|a, b| a.trials.record.query.cmp(&b.trials.record.query));
    Ok(by_query.map(|case| Box::new(case) as Box<dyn Experiment>).collect())
}

fn write_all_facts(setup: &Setup<'_>, batch: &Batch) -> Result<PathBuf, Error> {
    let (base, entries) = setup.open(batch, None)?;
    facts::write_all(
        &entries.iter().flat_map(|(_, it)| it).collect_vec(),
        &base.snapshot,
        setup.folder(),
    )?;
    Ok(facts::file(setup.folder(), ALL))
}

struct Cases<'a> {
    setup: &'a Setup<'a>,
    idlv: &'a Idlv,
    cases: Vec<Case>,
}

impl Cases<'_> {
    fn add(
        &mut self,
        mut trials: Trials,
        text: Result<String, Error>,
        by_goal: bool,
        facts: &Path,
    ) -> Result<(), Error> {
        let program = self.setup.folder().join(format!("{}.asp", self.cases.len()));
        match text {
            Ok(text) => files::write(&program, text)?,
            Err(error) => trials.fail(&format!("{error:#}")),
        }
        self.cases.push(Case {
            trials,
            idlv: self.idlv.clone(),
            by_goal,
            program,
            facts: facts.to_owned(),
        });
        Ok(())
    }

    fn add_baseline(
        &mut self,
        variant: &str,
        programs: &[Source],
        facts: &Path,
    ) -> Result<(), Error> {
        let suite = self.setup.suite;
        self.add(Trials::new(&suite.name, LOAD, variant, None), Ok(String::new()), false, facts)?;
        suite.queries.iter().zip(programs).try_for_each(|(query, program)| {
            let trials = Trials::new(&suite.name, &query.stem(), variant, None);
            self.add(trials, baseline::with_goal(program), true, facts)
        })
    }

    fn add_batch(&mut self, variant: &str, batch: &Batch, facts: &Path) -> Result<(), Error> {
        batch.entries.iter().try_for_each(|(name, compiled)| {
            let planning = batch.times.get(name).map(|time| time.as_secs_f64());
            let trials = Trials::new(&self.setup.suite.name, name, variant, planning);
            self.add(
                trials,
                compiled.clone().map(|it| Saved::of(&it, batch.ontology.as_ref()).program),
                false,
                facts,
            )
        })
    }

    /// Plans Clipper's programs as the paper did.
    fn add_paper(&mut self, programs: &[Source], facts: &Path) -> Result<(), Error> {
        let Setup { suite, monitor, .. } = *self.setup;
        let mut sample = Sample::None;
        if let Some(data) = &suite.sample {
            let [sampled, saved] =
                ["sample.facts", "sample.json"].map(|it| self.setup.folder().join(it));
            baseline::convert(data, &sampled)?;
            let files = RdfFiles { sources: &[Source::file(sampled)], ..RdfFiles::default() };
            files::write(&saved, to_json(&gather(files, monitor)?))?;
            sample = Sample::Saved(Source::file(saved));
        }
        let settings = Settings { strategy: Strategy::Paper, ..Settings::default() };
        for program in programs {
            let plan = |text: String| {
                let subject = Subject::Program {
                    source: Source::text(program.stem() + ".dl", text),
                    goal: None,
                };
                // Clipper has rules for every class, and most of those are in no data.
                planning::plan(&subject, &sample, &settings, &Silent)
            };
            match baseline::with_goal(program).and_then(plan) {
                Ok(batch) => self.add_batch(PAPER, &batch, facts)?,
                Err(error) => self.add(
                    Trials::new(&suite.name, &program.stem(), PAPER, None),
                    Err(error),
                    false,
                    facts,
                )?,
            }
        }
        Ok(())
    }
}
