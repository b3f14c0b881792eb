//! From plans and data to answers.

pub(crate) mod batch;
mod classes;
mod closure;
mod dataset;
mod engines;
pub(crate) mod facts;
mod knowledge;
pub(crate) mod program;
mod query;
pub(crate) mod results;
mod runnable;
mod schema;
mod spark_job;

pub(crate) use self::{
    dataset::{Dataset, Wanted, statistics_of},
    engines::EngineChoice,
    knowledge::Knowledge,
    query::Planned,
    spark_job::{fit_for_spark, spark_job},
};
