//! A query's answers, written in one of the W3C's formats.

mod formats;
mod lines;
mod rdf;
mod violations;
mod xml;

pub(crate) use self::{
    formats::{Format, for_each_row, write, write_triples},
    lines::{Layout, RowSource, write_rows},
    rdf::RdfWriter,
    violations::{SHOWN_TRIPLES, Violation, foremost, violations, warn_of_ranges},
};
