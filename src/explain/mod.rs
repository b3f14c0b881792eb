//! Shows people what a compiled query is, and what it did, and shows them proofs.

mod analysis;
mod graph;
pub(crate) mod html;
mod proof;
mod view;

pub(crate) use self::{
    analysis::Analysis,
    view::{PlanView, RuleView},
};
