//! What planning gives, and all else takes: compiled queries, and what those of one ontology share. Plan
//! files are one encoding of these.

mod answers;
mod axioms;
mod candidates;
mod decision;
mod ontology;
mod query;
mod report;

pub(crate) use self::{
    answers::failure,
    axioms::Axioms,
    decision::{Decision, Row, texts},
    ontology::{CompiledOntology, Reasoning},
    query::{CompiledQuery, Domain, Entry, SOMEONE, require_one_model},
    report::{PlannedRule, Report, Written},
};

/// The name of the program that finds violations.
pub(crate) const CONSISTENCY: &str = "consistency";
/// The name of the facts that serve every program.
pub(crate) const ALL: &str = "all";
/// The name of the program that derives the members for all the class queries of a batch. No file has it.
pub(crate) const MEMBERS: &str = "the class queries/";
