//! Plans in the terminal, and the reports on a benchmark.

mod bench_page;
mod bench_text;
mod chart;
mod text;

pub use self::{bench_page::bench_page, bench_text::bench_text, chart::charts, text::plan_text};
