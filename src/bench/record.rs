//! Measurements, and what they add up to.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Serialize;

use super::{BASELINE, LOAD, Options, PAPER, PIPELINE, PLANS, SHARED, suite::Answers};
use crate::usage::Usage;

const OK: &str = "ok";

/// One query in one variant. The figures are medians over the repeats.
#[derive(Clone, Debug, Serialize)]
pub struct Record {
    pub suite: String,
    pub query: String,
    pub variant: String,
    /// `ok`, `wrong`, `timeout` or `failed`.
    pub status: &'static str,
    /// In a `(load)` row, the time for the whole batch.
    pub planning_s: Option<f64>,
    pub cpu_s: Option<f64>,
    pub peak_mb: Option<f64>,
    pub answers: Option<usize>,
    pub message: String,
}

impl Record {
    pub fn is_ok(&self) -> bool {
        self.status == OK
    }

    pub fn is_query(&self) -> bool {
        ![LOAD, SHARED].contains(&&*self.query)
    }

    pub fn is_baseline(&self) -> bool {
        self.variant.starts_with(BASELINE)
    }
}

/// A record while it is being measured.
pub(super) struct Trials {
    pub record: Record,
    usages: Vec<Usage>,
}

impl Trials {
    pub fn new(suite: &str, query: &str, variant: &str, planning_s: Option<f64>) -> Self {
        let [suite, query, variant, message] = [suite, query, variant, ""].map(str::to_owned);
        let record = Record {
            suite,
            query,
            variant,
            status: OK,
            planning_s: planning_s.map(round),
            cpu_s: None,
            peak_mb: None,
            answers: None,
            message,
        };
        Self { record, usages: Vec::new() }
    }

    pub fn is_ok(&self) -> bool {
        self.record.is_ok()
    }

    pub fn fail(&mut self, message: &str) {
        self.record.status = if message.ends_with("timed out") { "timeout" } else { "failed" };
        self.record.message = message.to_owned();
    }

    /// Takes in one run. Where the suite has no answers for a query, the first run's are expected.
    pub fn add(
        &mut self,
        result: Result<(Usage, Answers), String>,
        expected: &mut BTreeMap<String, Answers>,
    ) {
        let (usage, answers) = match result {
            Ok(run) => run,
            Err(message) => return self.fail(&message),
        };
        self.usages.push(usage);
        self.record.answers = self.record.is_query().then_some(answers.len());
        let expected = expected.entry(self.record.query.clone()).or_insert_with(|| answers.clone());
        if *expected != answers {
            self.record.status = "wrong";
            self.record.message = format!(
                "{} answers are missing, and {} are not expected",
                expected.difference(&answers).count(),
                answers.difference(expected).count()
            );
        }
    }

    pub fn finish(self) -> Record {
        let median = |figure: fn(&Usage) -> f64| {
            self.usages
                .iter()
                .map(figure)
                .sorted_by(f64::total_cmp)
                .nth(self.usages.len() / 2)
                .map(round)
        };
        Record {
            cpu_s: median(|usage| usage.cpu_s),
            peak_mb: median(|usage| usage.peak_mb),
            ..self.record
        }
    }
}

fn round(figure: f64) -> f64 {
    (figure * 1000.0).round() / 1000.0
}

/// One variant on one suite. Means are geometric, and comparisons cover the queries that both
/// this variant and the baseline got right.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub suite: String,
    pub variant: String,
    pub failures: usize,
    pub planning_s: Option<f64>,
    /// All the queries, and the work that they share.
    pub cpu_s: f64,
    pub mean_peak_mb: Option<f64>,
    /// The mean peak over that of loading all the facts.
    pub over_floor: Option<f64>,
    /// The mean of the baseline's peak over this one.
    pub memory_times_lower: Option<f64>,
    /// The largest and the smallest share of the baseline's memory that a query saves.
    pub best_saving: Option<f64>,
    pub worst_saving: Option<f64>,
    pub cpu_times_lower: Option<f64>,
}

/// `bench.json`.
#[derive(Debug, Serialize)]
pub struct Report {
    pub format_version: u32,
    pub data: String,
    pub repeats: usize,
    pub summaries: Vec<Summary>,
    pub records: Vec<Record>,
}

impl Report {
    pub(super) fn new(mut records: Vec<Record>, options: &Options) -> Self {
        let suites = records.iter().map(|record| record.suite.clone()).unique().collect_vec();
        let rank = |variant: &str| {
            [PAPER, PLANS, PIPELINE]
                .iter()
                .position(|known| *known == variant)
                .map_or(4 * usize::from(!variant.starts_with(BASELINE)), |at| at + 1)
        };
        records.sort_by_key(|record| {
            (
                suites.iter().position(|suite| *suite == record.suite),
                rank(&record.variant),
                record.variant.clone(),
            )
        });
        let groups = records.chunk_by(|a, b| (&a.suite, &a.variant) == (&b.suite, &b.variant));
        let summaries = groups.map(|own| summarise(own, &records)).collect();
        let data = options
            .data
            .as_ref()
            .and_then(|data| data.file_name())
            .map_or(options.size.clone(), |name| name.to_string_lossy().into_owned());
        Self { format_version: 1, data, repeats: options.repeats, summaries, records }
    }

    /// `bench.csv`.
    pub fn csv(&self) -> Result<Vec<u8>, csv::Error> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        self.records.iter().try_for_each(|record| writer.serialize(record))?;
        Ok(writer.into_inner().map_err(|error| error.into_error())?)
    }
}

fn summarise(own: &[Record], all: &[Record]) -> Summary {
    let Record { suite, variant, .. } = own[0].clone();
    let good = || all.iter().filter(|record| record.suite == suite && record.is_ok());
    let queries = || own.iter().filter(|record| record.is_ok() && record.is_query());
    let pairs = queries()
        .filter_map(|ours| {
            Some((ours, good().find(|other| other.is_baseline() && other.query == ours.query)?))
        })
        .collect_vec();
    let mean = |values: Vec<f64>| {
        (!values.is_empty()).then(|| {
            (values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64).exp()
        })
    };
    let ratios =
        pairs.iter().filter_map(|(ours, base)| Some(base.peak_mb? / ours.peak_mb?)).collect_vec();
    let savings = || ratios.iter().map(|ratio| round(1.0 - 1.0 / ratio));
    let on_our_facts = variant.starts_with(PLANS);
    let floor = good()
        .find(|record| {
            record.query == LOAD && record.is_baseline() != on_our_facts && variant != PIPELINE
        })
        .and_then(|load| load.peak_mb);
    let mean_peak_mb = mean(queries().filter_map(|record| record.peak_mb).collect());
    let shared = own
        .iter()
        .find(|record| record.query == SHARED)
        .and_then(|record| record.cpu_s)
        .unwrap_or(0.0);
    let (our_cpu, base_cpu) = pairs.iter().fold((shared, 0.0), |(a, b), (ours, base)| {
        (a + ours.cpu_s.unwrap_or(0.0), b + base.cpu_s.unwrap_or(0.0))
    });
    let batch_planning =
        own.iter().find(|record| record.query == LOAD).and_then(|load| load.planning_s);
    Summary {
        failures: own.iter().filter(|record| !record.is_ok()).count(),
        planning_s: batch_planning
            .or_else(|| own.iter().filter_map(|record| record.planning_s).reduce(|a, b| a + b))
            .map(round),
        cpu_s: round(
            queries().filter_map(|record| record.cpu_s).fold(shared, |sum, cpu| sum + cpu),
        ),
        mean_peak_mb: mean_peak_mb.map(round),
        over_floor: mean_peak_mb.zip(floor).map(|(peak, floor)| round(peak / floor)),
        best_saving: savings().reduce(f64::max),
        worst_saving: savings().reduce(f64::min),
        memory_times_lower: mean(ratios.clone()).map(round),
        cpu_times_lower: (!pairs.is_empty()).then(|| round(base_cpu / our_cpu)),
        suite,
        variant,
    }
}
