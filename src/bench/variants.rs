//! Prepares the programs and facts of each variant of one suite.

use std::{path::Path, time::Instant};

use owlplan_datalog::Passes;
use owlplan_input::Source;

use super::{
    BASELINE, LOAD, Options, PAPER, PIPELINE, PLANS, SHARED, baseline,
    record::Trials,
    rounds::{Bench, Case},
    suite::Suite,
};
use crate::{
    Error,
    export::{self, Data},
    files,
    pipeline::{self, Batch, Settings, Stage, Subject},
    planner::Strategy,
    reporter::Reporter,
    sample::{self, Sample},
    store::{self, ALL},
};

impl<'a> Bench<'a> {
    pub fn prepare(
        suite: &'a Suite,
        options: &'a Options,
        folder: &'a Path,
        reporter: &dyn Reporter,
    ) -> Result<Self, Error> {
        let expected = suite
            .queries
            .iter()
            .filter_map(|query| Some((query.stem(), suite.expected(&query.stem())?)))
            .collect();
        let mut bench =
            Self { suite, options, folder, cases: Vec::new(), pipeline: Vec::new(), expected };
        let wanted = |variant: &str| options.variants.iter().any(|wanted| wanted == variant);
        let subject = Subject::Ontology {
            source: Source::file(&suite.ontology),
            imports: Vec::new(),
            queries: suite.queries.clone(),
        };
        let sample = suite
            .sample
            .as_ref()
            .map_or(Sample::None, |sample| Sample::Data(vec![Source::file(sample)]));
        let settings = Settings {
            sample,
            assume_consistent: true,
            dump_after: vec![Stage::Rewrite],
            ..Settings::default()
        };
        let plan = |settings: &Settings| pipeline::plan(&subject, settings, reporter);
        let start = Instant::now();
        let ours = plan(&settings)?;
        let planning = start.elapsed();
        let (manifest, all) = (
            ours.manifest.as_ref().expect("an ontology has a manifest"),
            export::path(folder, ALL),
        );
        export::write_all(
            manifest,
            Data { sources: &[Source::file(&suite.data)], skip_invalid: false, strict: false },
            folder,
            reporter,
        )?;
        ours.write(&folder.join(PLANS))?;
        let clipper = suite.clipper().filter(|_| wanted(BASELINE) || wanted(PAPER));
        let facts = if clipper.is_some() { folder.join("clipper.facts") } else { all.clone() };
        if clipper.is_some() {
            baseline::convert(&suite.data, &facts)?;
        }
        if wanted(BASELINE) {
            let own = suite
                .queries
                .iter()
                .map(|query| Source::file(folder.join(PLANS).join(query.stem() + ".rewrite.dl")))
                .collect();
            let variant = if clipper.is_some() {
                BASELINE.to_owned()
            } else {
                format!("{BASELINE} (own unoptimised rewriting)")
            };
            bench.add(&variant, LOAD, None, Ok(String::new()), false, &facts)?;
            for (query, program) in suite.queries.iter().zip(clipper.as_ref().unwrap_or(&own)) {
                bench.add(
                    &variant,
                    &query.stem(),
                    None,
                    baseline::with_goal(program),
                    true,
                    &facts,
                )?;
            }
        }
        match clipper.filter(|_| wanted(PAPER)) {
            Some(programs) => bench.add_paper(&programs, &facts, reporter)?,
            None if wanted(PAPER) => bench.add_batch(
                PAPER,
                &plan(&Settings { strategy: Strategy::Paper, ..settings.clone() })?,
                &all,
            )?,
            None => {}
        }
        if wanted(PLANS) {
            bench.add(PLANS, LOAD, Some(planning.as_secs_f64()), Ok(String::new()), false, &all)?;
            bench.add_batch(PLANS, &ours, &all)?;
        }
        for &pass in &options.ablate {
            bench.add_batch(
                &format!("{PLANS} without {pass}"),
                &plan(&Settings { passes: Passes::all().without(pass), ..settings.clone() })?,
                &all,
            )?;
        }
        if wanted(PIPELINE) {
            let names = suite.queries.iter().map(Source::stem).chain([SHARED.to_owned()]);
            bench.pipeline =
                names.map(|query| Trials::new(&suite.name, &query, PIPELINE, None)).collect();
        }
        bench.cases.sort_by(|a, b| a.trials.record.query.cmp(&b.trials.record.query));
        Ok(bench)
    }

    fn add(
        &mut self,
        variant: &str,
        query: &str,
        planning_s: Option<f64>,
        program: Result<String, Error>,
        by_goal: bool,
        facts: &Path,
    ) -> Result<(), Error> {
        let (mut trials, path) = (
            Trials::new(&self.suite.name, query, variant, planning_s),
            self.folder.join(format!("{}.asp", self.cases.len())),
        );
        match program {
            Ok(program) => files::write(&path, program)?,
            Err(error) => trials.fail(&error.to_string()),
        }
        self.cases.push(Case { trials, by_goal, files: vec![path, facts.to_owned()] });
        Ok(())
    }

    fn add_batch(&mut self, variant: &str, batch: &Batch, facts: &Path) -> Result<(), Error> {
        batch.entries.iter().try_for_each(|(name, saved)| {
            let planning = batch.times.get(name).map(|time| time.as_secs_f64());
            self.add(
                variant,
                name,
                planning,
                saved.clone().map(|saved| saved.program),
                false,
                facts,
            )
        })
    }

    /// Plans Clipper's programs as the paper did.
    fn add_paper(
        &mut self,
        programs: &[Source],
        facts: &Path,
        reporter: &dyn Reporter,
    ) -> Result<(), Error> {
        let mut settings = Settings { strategy: Strategy::Paper, ..Settings::default() };
        if let Some(sample) = &self.suite.sample {
            let (sampled, saved) =
                (self.folder.join("sample.facts"), self.folder.join("sample.json"));
            baseline::convert(sample, &sampled)?;
            files::write(
                &saved,
                store::to_json(&sample::gather(&[Source::file(sampled)], false, reporter)?),
            )?;
            settings.sample = Sample::Saved(Source::file(saved));
        }
        for program in programs {
            let source =
                baseline::with_goal(program).map(|text| Source::text(program.stem() + ".dl", text));
            match source.and_then(|source| {
                pipeline::plan(&Subject::Program { source, goal: None }, &settings, reporter)
            }) {
                Ok(batch) => self.add_batch(PAPER, &batch, facts)?,
                Err(error) => self.add(PAPER, &program.stem(), None, Err(error), false, facts)?,
            }
        }
        Ok(())
    }
}
