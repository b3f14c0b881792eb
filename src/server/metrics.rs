//! What `/metrics` tells Prometheus.

use std::time::Duration;

use hyper::StatusCode;
use owlplan_system::memory::Resident;
use prometheus_client::{
    encoding::text::encode,
    metrics::{
        counter::Counter,
        family::Family,
        gauge::ConstGauge,
        histogram::{Histogram, exponential_buckets},
    },
    registry::Registry,
};

use crate::KnowledgeBase;

pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type ByLabel = Family<[(&'static str, String); 1], Counter>;

pub struct Metrics {
    responses: ByLabel,
    plans: ByLabel,
    seconds: Histogram,
}

impl Metrics {
    pub fn new() -> Self {
        let seconds = Histogram::new(exponential_buckets(0.00025, 4.0, 10));
        Self { responses: ByLabel::default(), plans: ByLabel::default(), seconds }
    }

    pub fn count_response(&self, status: StatusCode) {
        self.responses.get_or_create(&[("status", status.as_str().into())]).inc();
    }

    pub fn count_plan(&self, kind: &str) {
        self.plans.get_or_create(&[("plan", kind.into())]).inc();
    }

    pub fn count_time(&self, time: Duration) {
        self.seconds.observe(time.as_secs_f64());
    }

    pub fn text(&self, base: &KnowledgeBase, running: usize) -> String {
        let (mut all, (plans, plan_bytes)) =
            (Registry::with_prefix("owlplan"), base.plans().size());
        all.register("responses", "Responses, by their status", self.responses.clone());
        all.register("queries", "Queries, by where their plan came from", self.plans.clone());
        all.register(
            "query_seconds",
            "The time of each query, to its last byte",
            self.seconds.clone(),
        );
        for (name, help, value) in [
            ("running_queries", "Queries that are running", running as u64),
            ("triples", "Triples in the store", base.snapshot.dataset.store.rows()),
            ("cached_plans", "Plans that are kept", plans as u64),
            ("cached_plan_bytes", "An estimate of their memory", plan_bytes),
            ("resident_bytes", "The process's memory", Resident::now().map_or(0, |it| it.total)),
        ] {
            all.register(name, help, ConstGauge::new(value));
        }
        let mut text = String::new();
        encode(&mut text, &all).expect("a string takes any text");
        text
    }
}
