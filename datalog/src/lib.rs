//! Datalog, and the rest of I-DLV's language around it. It takes the text of a program and the statistics of a database,
//! and gives an equivalent program that an engine evaluates more cheaply. Its constants may be RDF terms, but it knows no OWL.
//!
//! ```
//! use owlplan_datalog::{Database, Passes, Target, optimise, parse};
//! use owlplan_input::Source;
//!
//! let text = "person(X) :- knows(X,Y). friend(X) :- person(X), knows(X,ann). friend(X)?";
//! let parsed = parse(&Source::text("friends.dl", text))?;
//! let goal = parsed.goal.clone().expect("the last line is a goal");
//! let program = parsed.program().with_goal(&goal);
//! let program = optimise(program, &Database::uniform(), Target::Native, Passes::all(), &mut |_, _| {});
//! assert!(!program.to_string().contains("person"));
//! # Ok::<(), owlplan_input::Diagnostic>(())
//! ```

mod aside;
mod chase;
mod compound;
mod cost;
mod database;
mod dependency;
mod estimate;
mod extension;
mod gained;
mod guards;
mod lexer;
mod name;
mod optimise;
mod order;
mod origin;
mod parser;
mod pass;
mod passes;

mod plain_facts;
mod print;
mod program;
pub mod rdf;
mod schedule;
mod search;
mod syntax;
mod unify;
mod validate;

pub use compound::{Arithmetic, Compound, Functor};
pub use cost::{CostModel, Figures, Step, Target};
pub use database::{Database, Relation};
pub use dependency::Dependencies;
pub use estimate::Estimates;
pub use extension::{Aggregate, EXTREMES, Effect, Extension, Function, Operation};
pub use guards::widen_guards;
pub use name::{Desk, Lease, Name};
pub use optimise::{Simplified, optimise, specialise, tidy};
pub use order::{AtomSet, MAX_BODY, Shape};
pub use origin::{AxiomId, Origin, Provenance};
pub use parser::{Parsed, for_each_fact, parse, parse_atom, parse_term};
pub use pass::{Pass, Passes};
pub use passes::{prune::run as prune, split::run as split};
pub use program::{ANSWER, Namer, Program, is_taken_by_idlv, output_name};
pub use schedule::Literal;
pub use syntax::{Atom, Comparison, Index, Operator, Predicate, Rule, Term};
