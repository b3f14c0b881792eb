//! Reasons on the axioms as they stand, with implied individuals made one by one. That suits few facts,
//! and gives what the rewriting cannot: a proof in the user's own terms, and [what follows by cases](solve).
//!
//! ```
//! use owlplan_datalog::Term;
//! use owlplan_input::{Source, vocabulary::TYPE};
//! use owlplan_proof::{Meaning, Problem, justify};
//! use owlplan_rewriting::{Ontology, logic::{ClassExpression, Condition, Question}};
//!
//! let owl = "Ontology(SubClassOf(<urn:A> <urn:B>) SubClassOf(<urn:A> <urn:C>))";
//! let ontology = Ontology::load(&Source::text("a.ofn", owl), &[])?;
//! let body = vec![Condition::Member(ClassExpression::named("urn:B"), Term::iri("urn:a"))];
//! let problem = Problem {
//!     clauses: ontology.clauses().iter().collect(),
//!     triples: vec![["<urn:a>", TYPE, "<urn:A>"].map(String::from)],
//!     question: Some(&Question { body, ..Question::default() }),
//!     ..Problem::default()
//! };
//! let proof = justify(&problem, &Meaning::of(&ontology), &Default::default()).unwrap().unwrap();
//! assert_eq!((proof.axioms.len(), proof.triples.len(), proof.steps.len()), (1, 1, 2));
//! # Ok::<(), owlplan_input::Diagnostic>(())
//! ```

mod cases;
mod chase;
mod gap;
mod justify;
mod model;
mod readable;

pub use self::{
    chase::Meaning,
    gap::{Gap, Rows, Solution, Support, solve},
    justify::{Problem, justify},
    readable::{IMPLIED, Implied, Proof, Reason, Step},
};
