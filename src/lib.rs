//! Turns an OWL 2 ontology and SPARQL queries into Datalog, and precomputes with ASP how each
//! program should be evaluated: its indices, and the order of each rule's body.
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
//! What is documented here stays compatible. The hidden modules and the `owlplan-*` crates serve
//! the command line, and may change in any release.

mod annotate;
mod api;
mod names;
mod process;
mod results;

#[doc(hidden)]
pub mod asp;
#[doc(hidden)]
pub mod bench;
#[doc(hidden)]
pub mod cleanup;
#[doc(hidden)]
pub mod engine;
#[doc(hidden)]
pub mod export;
#[doc(hidden)]
pub mod files;
#[doc(hidden)]
pub mod pipeline;
#[doc(hidden)]
pub mod planner;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod reporter;
#[doc(hidden)]
pub mod run;
#[doc(hidden)]
pub mod sample;
#[doc(hidden)]
pub mod store;
#[doc(hidden)]
pub mod synthetic;
#[doc(hidden)]
pub mod usage;

pub use api::{Input, Job, Plan, Plans};
pub use owlplan_input::{Diagnostic as Error, Fault, Position};

/// The stack that the parsers of nested input need, at their limits.
#[doc(hidden)]
pub const STACK: usize = 64 << 20;
