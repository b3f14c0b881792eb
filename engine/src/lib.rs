//! Evaluates planned Datalog programs. It takes a [`Plan`] and a [`Database`], and gives the rows of
//! the plan's outputs as tables of ids. It knows nothing of OWL.
//!
//! Every [`Engine`] gives the same rows: [`Native`], [`Clingo`], [`Idlv`], and [`spark`], which reads
//! the data by itself.
//!
//! ```
//! use owlplan_datalog::{Predicate, parse};
//! use owlplan_engine::{Database, Engine, Limits, Native, Plan};
//! use owlplan_input::Source;
//!
//! let text = "path(X,Y) :- edge(X,Y). path(X,Z) :- path(X,Y), edge(Y,Z).";
//! let mut plan = Plan::as_written("paths", parse(&Source::text("paths.dl", text))?.rules);
//! plan.inputs.insert(Predicate::new("edge", 2), "edge".into());
//! plan.outputs = vec![Predicate::new("path", 2)];
//!
//! let edges = [("edge", vec!["a", "b"]), ("edge", vec!["b", "c"])];
//! let database = Database::empty().with_facts(edges)?;
//! let engine = Native { database, limits: Limits::default() };
//! let paths = &engine.evaluate(&plan)?.outputs[0];
//! assert_eq!(paths.iter().map(|table| table.len()).sum::<usize>(), 3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod aliases;
mod clingo;
mod database;
mod engine;
mod export;
mod idlv;
mod native;
mod numbered;
mod plan;
pub mod spark;
pub mod spelling;
mod textual;

pub use self::{
    aliases::{AliasUse, Aliases},
    clingo::Clingo,
    database::Database,
    engine::{Engine, Error, Evaluation, Limits, RuleTrace, Trace},
    export::{TermWriter, write_all_facts, write_facts},
    idlv::{Idlv, IdlvProgram},
    native::Native,
    plan::Plan,
};
