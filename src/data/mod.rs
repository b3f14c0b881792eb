//! From files and stores to the relations that plans read.

mod dataset;
pub(crate) mod facts;
pub(crate) mod inputs;
pub(crate) mod losses;
mod operations;
pub(crate) mod others;
pub(crate) mod relations;
mod schema;
pub(crate) mod sources;

pub(crate) use self::dataset::{
    Data, Dataset, Wanted, has_statistics, is_inspected, statistics_of,
};
