//! The measurements of one query in one variant.

use itertools::Itertools;
use owlplan_system::usage::Usage;
use serde::Serialize;

use super::{
    suite::{Answers, Expected},
    variant::{BASELINE, LOAD, SHARED},
};

const OK: &str = "ok";

/// One query in one variant. The figures are medians over the repeats.
#[derive(Clone, Debug, Default, Serialize)]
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
    /// The elapsed time.
    pub wall_s: Option<f64>,
    /// On a store, the bytes of the query's indices, or in a `(shared)` row of those that the store
    /// keeps for the batch.
    pub index_bytes: Option<u64>,
    /// On a store, the most bytes that derived rows and their indices took.
    pub derived_bytes: Option<u64>,
    /// In a `(shared)` row, the budget for the indices.
    pub budget_bytes: Option<u64>,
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

/// What one run took. Each field is that of a [`Record`].
#[derive(Clone, Copy, Default)]
pub(super) struct Figures {
    pub cpu_s: Option<f64>,
    pub peak_mb: Option<f64>,
    pub wall_s: Option<f64>,
    pub index_bytes: Option<u64>,
    pub derived_bytes: Option<u64>,
}

impl Figures {
    pub fn of(usage: Option<Usage>) -> Self {
        Self {
            cpu_s: usage.map(|it| it.cpu_s),
            peak_mb: usage.map(|it| it.peak_mb),
            ..Self::default()
        }
    }
}

/// A record while it is being measured.
pub(super) struct Trials {
    pub record: Record,
    runs: Vec<Figures>,
}

impl Trials {
    pub fn new(suite: &str, query: &str, variant: &str, planning_s: Option<f64>) -> Self {
        let [suite, query, variant] = [suite, query, variant].map(str::to_owned);
        let planning_s = planning_s.map(round);
        let record = Record { suite, query, variant, status: OK, planning_s, ..Record::default() };
        Self { record, runs: Vec::new() }
    }

    pub fn is_ok(&self) -> bool {
        self.record.is_ok()
    }

    pub fn fail(&mut self, message: &str) {
        self.record.status = if message.ends_with("timed out") { "timeout" } else { "failed" };
        self.record.message = message.to_owned();
    }

    /// Takes in one run. Where the suite has no answers for a query, the first run's are expected.
    pub fn add(&mut self, figures: Figures, answers: Answers, expected: &mut Expected) {
        self.runs.push(figures);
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
        let median = |figure: fn(&Figures) -> Option<f64>| {
            self.runs.iter().filter_map(figure).sorted_by(f64::total_cmp).nth(self.runs.len() / 2)
        };
        Record {
            cpu_s: median(|run| run.cpu_s).map(round),
            peak_mb: median(|run| run.peak_mb).map(round),
            wall_s: median(|run| run.wall_s).map(round_finely),
            index_bytes: self.runs.iter().filter_map(|run| run.index_bytes).max(),
            derived_bytes: self.runs.iter().filter_map(|run| run.derived_bytes).max(),
            ..self.record
        }
    }
}

pub(super) fn round(figure: f64) -> f64 {
    (figure * 1e3).round() / 1e3
}

/// For the seconds of a query on a store, which may take less than a millisecond.
pub(super) fn round_finely(figure: f64) -> f64 {
    (figure * 1e6).round() / 1e6
}
