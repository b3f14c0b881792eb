//! Explains plans and benchmarks to people: in the terminal, and as one HTML file that works offline.

mod chart;
mod graph;
mod html;
mod view;

pub use chart::memory_chart;
pub use html::{bench_page, plans_page};
pub use view::{PlanView, RuleView};
