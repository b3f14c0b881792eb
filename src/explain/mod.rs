//! Shows people what a compiled query is, and what it did.

mod analysis;
mod graph;
pub(crate) mod html;
mod view;

pub(crate) use self::{
    analysis::Analysis,
    view::{PlanView, RuleView},
};
