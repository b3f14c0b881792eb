//! A query's answers: put in order, cut, and written in one of the W3C's formats.

mod answers;
mod formats;
mod lines;
mod ranking;
mod sort_key;
mod term;
mod violations;

pub(crate) use self::{
    answers::Answers,
    formats::{Format, write},
    lines::{Layout, RowSource, write_rows},
    term::term,
    violations::{Violation, violations},
};
