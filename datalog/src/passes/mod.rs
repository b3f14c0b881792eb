//! One module for each transformation. Every one keeps the `answer` atoms on every database, and
//! keeps a program safe and stratified. Statistics only choose among their results.
//!
//! A *helper* predicate is one that is neither `answer` nor an input, so a pass may change or
//! remove it. A pass's `run` transforms a program, and its `variants` offers programs for the
//! search to price.

pub(crate) mod fold;
pub(crate) mod implied;
pub(crate) mod magic;
pub(crate) mod project;
pub(crate) mod prune;
pub(crate) mod scan;
pub(crate) mod semijoin;
pub(crate) mod split;
pub(crate) mod subsume;
pub(crate) mod unfold;
pub(crate) mod widen;
