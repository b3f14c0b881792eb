//! The variants that are `owlplan run` on the data's file, as a user would call it.

use std::ffi::OsString;

use owlplan_input::Source;
use owlplan_system::{process::Launch, usage::Usage};
use serde::Deserialize;

use super::{
    experiment::{Experiment, Setup},
    record::{Figures, Record, Trials},
    suite::{Answers, Expected, read_answers},
    variant::{NATIVE, PIPELINE, SHARED},
};
use crate::answering::batch::Answered;

pub(super) struct WholeRun {
    is_native: bool,
    queries: Vec<Trials>,
    /// All that is not one query's: loading, planning and the consistency check.
    shared: Trials,
}

/// What `run --json` prints.
#[derive(Deserialize)]
struct Printed {
    queries: Vec<serde_json::Value>,
    seconds: f64,
    owlplan: Usage,
}

impl WholeRun {
    pub fn prepare(Setup { suite, options, .. }: &Setup<'_>) -> Vec<Box<dyn Experiment>> {
        let whole_run = |variant: &str| -> Box<dyn Experiment> {
            let trials = |query: String| Trials::new(&suite.name, &query, variant, None);
            let queries = suite.queries.iter().map(Source::stem).map(trials).collect();
            Box::new(Self { is_native: variant == NATIVE, queries, shared: trials(SHARED.into()) })
        };
        [PIPELINE, NATIVE].into_iter().filter(|it| options.wants(it)).map(whole_run).collect()
    }

    fn arguments(&self, setup: &Setup<'_>) -> Vec<OsString> {
        let Setup { suite, options, .. } = setup;
        let mut arguments: Vec<OsString> =
            vec!["run".into(), "--json".into(), (&suite.ontology).into()];
        let mut add = |flag: &str, value: OsString| arguments.extend([flag.into(), value]);
        add("--timeout", options.timeout.as_secs_f64().to_string().into());
        add("--memory", options.memory.0.to_string().into());
        add("--data", (&suite.data).into());
        add("--out", setup.folder().join("answers").into());
        suite
            .queries
            .iter()
            .filter_map(Source::path)
            .for_each(|query| add("--queries", query.into()));
        if let Some(idlv) = options.idlv.as_ref().filter(|_| !self.is_native) {
            add("--engine", "idlv".into());
            add("--idlv", idlv.path().into());
            suite.sample.iter().for_each(|sample| add("--sample", sample.into()));
        }
        arguments
    }

    fn try_run(&mut self, setup: &Setup<'_>, expected: &mut Expected) -> Result<(), String> {
        let (binary, folder) = (&*setup.options.binary, setup.folder());
        let arguments = self.arguments(setup);
        let status = Launch {
            program: binary,
            arguments,
            environment: &[],
            meter: Some(binary),
            timeout: None,
            folder,
        }
        .run();
        let printed = std::fs::read(folder.join("stdout")).ok();
        let Some(printed) = printed.and_then(|text| serde_json::from_slice::<Printed>(&text).ok())
        else {
            return Err(status
                .err()
                .map_or("owlplan printed no summary".into(), |it| it.to_string()));
        };
        let whole = status.ok().flatten().unwrap_or(printed.owlplan);
        let (mut cpu_s, mut wall_s) = (whole.cpu_s, printed.seconds);
        for (trials, query) in self.queries.iter_mut().zip(printed.queries) {
            let Ok(answered) = Answered::deserialize(&query) else {
                trials.fail(query["error"].as_str().unwrap_or("failed"));
                continue;
            };
            cpu_s -= answered.engine.map_or(0.0, |usage| usage.cpu_s);
            wall_s -= answered.seconds;
            let figures =
                Figures { wall_s: Some(answered.seconds), ..Figures::of(answered.engine) };
            trials.add(
                figures,
                read_answers(&answered.file).map_err(|it| it.to_string())?,
                expected,
            );
        }
        let figures = Figures {
            wall_s: Some(wall_s),
            ..Figures::of(Some(Usage { cpu_s, ..printed.owlplan }))
        };
        self.shared.add(figures, Answers::new(), expected);
        Ok(())
    }
}

impl Experiment for WholeRun {
    fn run(&mut self, setup: &Setup<'_>, expected: &mut Expected) {
        if self.shared.is_ok()
            && let Err(message) = self.try_run(setup, expected)
        {
            self.queries
                .iter_mut()
                .chain([&mut self.shared])
                .for_each(|trials| trials.fail(&message));
        }
    }

    fn finish(self: Box<Self>) -> Vec<Record> {
        self.queries.into_iter().chain([self.shared]).map(Trials::finish).collect()
    }
}
