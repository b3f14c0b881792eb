//! Rules: `CONSTRUCT` queries whose triples count as data. All of a rule's pattern becomes Datalog, in which an
//! [operation](Operation) stands for each expression and aggregate.

mod algebra;
mod draft;
mod instances;
pub mod shacl;
mod translated;

pub(crate) use self::{
    algebra::{all_parts, required_triples},
    translated::{Construct, GUARD},
};
pub use self::{
    draft::Draft,
    translated::{Head, Operation, Rule, Schema, is_guard},
};
