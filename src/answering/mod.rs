//! From plans and data to answers.

pub(crate) mod batch;
pub(crate) mod cache;
mod classes;
mod closure;
mod dataset;
mod engines;
mod evidence;
pub(crate) mod facts;
mod knowledge;
mod members;
pub(crate) mod program;
mod query;
pub(crate) mod results;
mod runnable;
mod schema;
pub(crate) mod spark;
mod turns;

pub(crate) use self::{
    dataset::{Dataset, Wanted, statistics_of},
    engines::EngineChoice,
    knowledge::Knowledge,
    query::Planned,
};
