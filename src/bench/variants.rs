//! Prepares and runs each variant of one suite.

use std::{
    collections::BTreeMap,
    ffi::OsString,
    path::{Path, PathBuf},
    time::Instant,
};

use itertools::Itertools;
use owlplan_datalog::Passes;
use owlplan_input::Source;
use owlplan_rewriting::constant::decode;
use serde::Deserialize;

use super::{
    BASELINE, LOAD, Options, PAPER, PIPELINE, PLANS, Record, SHARED, baseline,
    record::Trials,
    suite::{Answers, Suite, read_answers},
};
use crate::{
    Error,
    export::{self, Data},
    files,
    pipeline::{self, Batch, Settings, Stage, Subject},
    planner::Strategy,
    process::{Launch, Usage},
    reporter::Reporter,
    run::Answered,
    sample::Sample,
    store::ALL,
};

/// One run of I-DLV on all the facts.
struct Case {
    trials: Trials,
    /// Whether I-DLV is asked for the program's goal, as the baseline is.
    by_goal: bool,
    files: Vec<PathBuf>,
}

pub(super) struct Bench<'a> {
    suite: &'a Suite,
    options: &'a Options,
    folder: &'a Path,
    cases: Vec<Case>,
    /// For each query, and last for the work that they share.
    pipeline: Vec<Trials>,
    expected: BTreeMap<String, Answers>,
}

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
                crate::store::to_json(&crate::sample::gather(
                    &[Source::file(sampled)],
                    false,
                    reporter,
                )?),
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

    pub fn steps(&self) -> usize {
        self.cases.len() + 1
    }

    /// Runs everything once that has not failed yet.
    pub fn round(&mut self, progress: &dyn Fn(u64)) {
        for case in &mut self.cases {
            if case.trials.is_ok() {
                let (mut answers, files) =
                    (Answers::new(), case.files.iter().map(PathBuf::as_path).collect_vec());
                let options: &[_] =
                    if case.by_goal { &["--query"] } else { &["--t", "--no-facts"] };
                let usage = self.options.idlv.run(options, &files, self.folder, |atom| {
                    if matches!(atom.split(['(', '.']).next(), Some("answer")) || case.by_goal {
                        answers.insert(atom.split('"').skip(1).step_by(2).map(decode).join("\t"));
                    }
                });
                case.trials.add(
                    usage.map(|usage| (usage.unwrap_or_default(), answers)),
                    &mut self.expected,
                );
            }
            progress(1);
        }
        if self.pipeline.last().is_some_and(Trials::is_ok)
            && let Err(message) = self.run_pipeline()
        {
            self.pipeline.iter_mut().for_each(|trials| trials.fail(&message));
        }
        progress(1);
    }

    /// `owlplan run`, as a user would call it.
    fn run_pipeline(&mut self) -> Result<(), String> {
        #[derive(Deserialize)]
        struct Summary {
            queries: Vec<serde_json::Value>,
            owlplan: Usage,
        }
        let Suite { ontology, queries, sample, data, .. } = self.suite;
        let (out, timeout) =
            (self.folder.join("answers"), self.options.timeout.as_secs_f64().to_string());
        let mut arguments = ["run", "--json", "--engine", "idlv", "--timeout", &timeout]
            .map(OsString::from)
            .to_vec();
        arguments.push(ontology.into());
        let paths = [("--idlv", self.options.idlv.path()), ("--data", data), ("--out", &out)]
            .into_iter()
            .chain(sample.as_deref().map(|sample| ("--sample", sample)));
        arguments.extend(
            paths
                .chain(queries.iter().filter_map(|query| Some(("--queries", query.path()?))))
                .flat_map(|(flag, path)| [flag.into(), path.into()]),
        );
        let (binary, folder) = (&self.options.binary, self.folder);
        let status = Launch {
            program: binary,
            arguments,
            environment: &[],
            meter: Some(binary),
            timeout: None,
            folder,
        }
        .run();
        let summary = std::fs::read(folder.join("stdout"))
            .ok()
            .and_then(|text| serde_json::from_slice::<Summary>(&text).ok());
        let Some(summary) = summary else {
            return Err(status.err().unwrap_or_else(|| "owlplan printed no summary".into()));
        };
        let mut engines = 0.0;
        for (trials, query) in self.pipeline.iter_mut().zip(summary.queries) {
            let answered = Answered::deserialize(&query)
                .map_err(|_| query["error"].as_str().unwrap_or("failed").to_owned());
            let result = answered.and_then(|answered| {
                Ok((
                    answered.engine.unwrap_or_default(),
                    read_answers(&answered.file).map_err(|error| error.to_string())?,
                ))
            });
            engines += result.as_ref().map_or(0.0, |(usage, _)| usage.cpu_s);
            trials.add(result, &mut self.expected);
        }
        // All that is not a query's engine: planning, export, the consistency check and decoding.
        let cpu_s =
            status.ok().flatten().map_or(summary.owlplan.cpu_s, |whole| whole.cpu_s - engines);
        let shared = self.pipeline.last_mut().expect("it has a row for the shared work");
        shared.add(Ok((Usage { cpu_s, ..summary.owlplan }, Answers::new())), &mut self.expected);
        Ok(())
    }

    pub fn finish(self) -> impl Iterator<Item = Record> {
        self.cases.into_iter().map(|case| case.trials).chain(self.pipeline).map(Trials::finish)
    }
}
