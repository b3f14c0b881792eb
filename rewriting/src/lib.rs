//! Rewrites SPARQL queries over an OWL 2 ontology into Datalog programs that give their certain
//! answers on any data. `docs/calculus.md` explains the method.
//!
//! ```
//! use owlplan_input::Source;
//! use owlplan_rewriting::Ontology;
//! use owlplan_sparql::{Query, Repeats};
//!
//! let owl = "Prefix(:=<urn:x#>) Ontology(SubClassOf(:Parent ObjectSomeValuesFrom(:child :Person)))";
//! let ontology = Ontology::load(&Source::text("family.ofn", owl), &[])?;
//! let sparql = Source::text("q.rq", "SELECT ?x { ?x <urn:x#child> [] }");
//! let query = Query::parse(&sparql, ontology.vocabulary(), Repeats::Dropped)?;
//! let rewriting = ontology.rewriter().rewrite(&query).expect("nothing stops it");
//! assert!(rewriting.program.to_string().contains("answer(X) :- parent(X)."));
//! # Ok::<(), owlplan_input::Diagnostic>(())
//! ```

mod attempt;
mod checks;
mod classify;
mod conjunctive;
mod emit;
mod flow;
mod fold;
mod inference;
mod load;
pub mod logic;
mod losses;
pub mod needs;
mod normal;
mod ontology;
mod patterns;
mod reasoner;
mod rewriter;
mod rules;
mod saturate;
mod schema;
mod shapes;
mod synonyms;
mod tbox;
mod thresholds;
mod trace;
mod upper;

pub use attempt::Derived;
pub use checks::{Check, LIFTED_BY_OPTION};
pub use inference::Inference;
pub use needs::{Care, Names, Needs, Semantics};
pub use normal::{GIVEN, Given, Strengthening};
pub use ontology::{Ontology, PropertyOutline};
pub use patterns::{OTHER_TRIPLE, OTHER_TYPE, STATED};
pub use rewriter::{Rewriter, Rewriting};
pub use rules::{DERIVED_TRIPLE, DERIVED_TYPE, UserRule};
pub use shapes::Shapes;
pub use thresholds::Thresholds;
pub use trace::{MERGED, Mark, Sought, Traced};
pub use upper::Strengthened;
