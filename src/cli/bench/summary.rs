//! What the measurements add up to.

use itertools::Itertools;
use serde::Serialize;

use super::{
    options::Options,
    record::{Record, round, round_finely},
    variant::{self, LOAD, NATIVE, PIPELINE, PLANS, SHARED},
};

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
    /// The elapsed time of all the queries, and of the work that they share.
    pub wall_s: Option<f64>,
    /// The peak of owlplan's own process.
    pub own_peak_mb: Option<f64>,
    /// The bytes of the indices that the store keeps for the batch, and the budget for those.
    pub index_bytes: Option<u64>,
    pub budget_bytes: Option<u64>,
    /// The most bytes of derived rows and their indices that any query held.
    pub derived_bytes: Option<u64>,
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
        let variants = records.iter().map(|record| record.variant.clone()).unique().collect_vec();
        records.sort_by_cached_key(|record| {
            (
                suites.iter().position(|suite| *suite == record.suite),
                variant::rank(&record.variant),
                variants.iter().position(|variant| *variant == record.variant),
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
    // The time of a query on a store leaves loading out, and the baseline's does not.
    let is_on_store = variant::is_native(&variant) && variant != NATIVE;
    let pairs = queries()
        .filter(|_| !is_on_store)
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
            let loads_all = variant != PIPELINE && !variant::is_native(&variant);
            record.query == LOAD && record.is_baseline() != on_our_facts && loads_all
        })
        .and_then(|load| load.peak_mb);
    let mean_peak_mb = mean(queries().filter_map(|record| record.peak_mb).collect());
    let shared_row = own.iter().find(|record| record.query == SHARED);
    let shared = shared_row.and_then(|record| record.cpu_s).unwrap_or(0.0);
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
        wall_s: own
            .iter()
            .filter_map(|record| record.wall_s)
            .reduce(|a, b| a + b)
            .map(round_finely),
        own_peak_mb: shared_row.and_then(|record| record.peak_mb),
        index_bytes: shared_row.and_then(|record| record.index_bytes),
        budget_bytes: shared_row.and_then(|record| record.budget_bytes),
        derived_bytes: own.iter().filter_map(|record| record.derived_bytes).max(),
        suite,
        variant,
    }
}
