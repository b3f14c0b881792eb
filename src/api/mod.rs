//! The library's public face. Each type is a thin layer over a stage that the command line uses too.

mod changes;
mod input;
mod job;
mod knowledge_base;
mod plans;
mod query;
mod store;
mod watch;
mod work;

pub use self::{
    changes::Updated,
    input::Input,
    job::Job,
    knowledge_base::KnowledgeBaseBuilder,
    plans::{Plan, Plans},
    query::{Query, Rows},
    store::{Loader, Store},
    watch::{Progress, watched},
};
