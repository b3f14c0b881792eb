//! The engines that are not owlplan's own: [`Idlv`], [`Clingo`] and [`spark`]. Each gets a plan and its
//! facts in its own syntax, and with its own faults worked around.
//!
//! ```
//! use owlplan_datalog::{Predicate, parse};
//! use owlplan_engine::{Database, Engine, Plan};
//! use owlplan_input::Source;
//!
//! let text = "edge(a,b). edge(b,c). two(X,Z) :- edge(X,Y), edge(Y,Z).";
//! let mut plan = Plan::as_written("two", parse(&Source::text("two.dl", text))?.rules);
//! plan.outputs = vec![Predicate::new("two", 2)];
//! let evaluation = owlplan_external::Clingo.evaluate(&plan, &Database::empty(), &Default::default())?;
//! assert_eq!(evaluation.outputs[0][0].len(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod clingo;
mod export;
mod handed;
pub mod idlv;
mod numbered;
pub mod spark;
mod textual;

pub use self::{
    clingo::Clingo,
    export::{TermWriter, write_all_facts, write_facts},
    idlv::Idlv,
};
