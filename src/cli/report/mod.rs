//! Explains plans and benchmarks to people: in the terminal, and as one HTML file that works offline.

mod analysis;
mod bench_text;
mod chart;
mod graph;
mod html;
mod text;
mod view;

pub use self::{
    analysis::Analysis,
    bench_text::bench_text,
    chart::charts,
    html::{bench_page, embedded_plan, plans_page},
    text::plan_text,
    view::PlanView,
};
