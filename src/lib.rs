//! Answers SPARQL queries over RDF data under an OWL 2 ontology. It turns the ontology and each query
//! into Datalog, and precomputes with ASP how that program should be evaluated: its indices, and the
//! order of each rule's body.
//!
//! A [`KnowledgeBase`] pairs a [`Store`] with an ontology, and gives answers:
//!
//! ```
//! use owlplan::{Input, KnowledgeBase, Store};
//!
//! let ontology = "Prefix(:=<urn:x#>) Ontology(SubClassOf(:Parent ObjectSomeValuesFrom(:child :Person)))";
//! let store = Store::loader().data(Input::text("data.ttl", "<urn:ann> a <urn:x#Parent> .")).temporary()?;
//! let family = KnowledgeBase::builder(Input::text("family.ofn", ontology)).open(&store)?;
//! let parents = family.prepare(Input::text("parents.rq", "SELECT ?x { ?x <urn:x#child> [] }"))?;
//! let rows = parents.rows()?.collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(rows, [[Some(owlplan::oxrdf::NamedNode::new("urn:ann")?.into())]]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Job`] gives the plans themselves, to save or to hand to another engine:
//!
//! ```
//! use owlplan::{Input, Job};
//!
//! let ontology = "Prefix(:=<urn:x#>) Ontology(SubClassOf(:Parent ObjectSomeValuesFrom(:child :Person)))";
//! let plans = Job::ontology(Input::text("family.ofn", ontology))
//!     .query(Input::text("parents.rq", "SELECT ?x { ?x <urn:x#child> [] }"))
//!     .plan()?;
//! let plan = plans.get("parents").expect("the query is fine");
//! assert!(plan.is_complete());
//! assert!(plan.program().contains("answer(X) :- parent(X)."));
//! # Ok::<(), owlplan::Error>(())
//! ```
//!
//! What is documented here stays compatible. The `owlplan-*` crates may change in any release. With
//! the default feature `cli` off, no command line, chart or template crate is compiled.

// Some of the pipeline, such as the other engines, is reached only from the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod answering;
mod api;
mod changes;
#[cfg(feature = "cli")]
mod cli;
mod compiled;
mod data;
#[cfg(feature = "cli")]
mod explain;
mod export;
mod generator;
mod knowledge;
mod plan_files;
mod planning;
mod results;
#[cfg(feature = "cli")]
mod server;
mod why;

pub use api::{
    Input, Job, KnowledgeBaseBuilder, Loader, Plan, Plans, Progress, Query, Rows, Store, Updated,
    watched,
};
#[cfg(feature = "cli")]
pub use cli::{command_line, command_line_with};
pub use knowledge::KnowledgeBase;
pub use owlplan_system::{Diagnostic as Error, Fault, Position, resources::Cancellation};
/// The crate whose terms the rows hold.
pub use oxrdf;
pub use planning::Effort;
pub use why::{Explanation, Proof, Statement, Step};
