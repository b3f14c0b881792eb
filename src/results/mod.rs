//! A query's answers, written in one of the W3C's formats.

mod formats;
mod lines;
mod violations;

pub(crate) use self::{
    formats::{Format, for_each_row, write, write_triples},
    lines::{Layout, write_rows},
    violations::{SHOWN_TRIPLES, Violation, foremost, violations, warn_of_ranges},
};
