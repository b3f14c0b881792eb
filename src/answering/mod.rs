//! From compiled queries to files: of answers, of atoms, or of facts for another engine.

pub(crate) mod batch;
pub(crate) mod facts;
mod members;
pub(crate) mod program;
pub(crate) mod spark;
