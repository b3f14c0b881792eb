//! The native part of the Python package, on owlplan's public library alone. `python/owlplan` gives it its face, and
//! `_native.pyi` there has its types.

mod arrow;
mod call;
mod knowledge_base;
mod plan;
mod rows;
mod store;
mod terms;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `owlplan` command, and gives its exit status.
#[pyfunction]
fn command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| owlplan::command_line_with(&arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        command_line,
        knowledge_base::{KnowledgeBase, why_inconsistent},
        plan::Plans,
        rows::{Query, Rows},
        store::Store,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
