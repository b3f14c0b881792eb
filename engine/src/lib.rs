//! Evaluates planned Datalog programs. An [`Engine`] takes a [`Plan`] and a [`Database`], and gives the
//! rows of the plan's outputs as tables of ids. [`Native`] is owlplan's own. It knows RDF's terms,
//! classes and properties, and no OWL.
//!
//! ```
//! use owlplan_datalog::{Predicate, parse};
//! use owlplan_engine::{Database, Engine, Native, Plan, RelationKey};
//! use owlplan_input::Source;
//!
//! let text = "path(X,Y) :- edge(X,Y). path(X,Z) :- path(X,Y), edge(Y,Z).";
//! let mut plan = Plan::as_written("paths", parse(&Source::text("paths.dl", text))?.rules);
//! let edge = Predicate::new("edge", 2);
//! plan.inputs.insert(edge, RelationKey::Facts(edge));
//! plan.outputs = vec![Predicate::new("path", 2)];
//!
//! let edges = [vec!["a", "b"], vec!["b", "c"]].map(|row| (RelationKey::Facts(edge), row));
//! let database = Database::empty().with_facts(edges)?;
//! let paths = &Native.evaluate(&plan, &database, &Default::default())?.outputs[0];
//! assert_eq!(paths.iter().map(|table| table.len()).sum::<usize>(), 3);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backward;
mod count;
mod database;
mod engine;
mod equality;
mod key;
mod native;
mod operations;
mod plan;
pub mod spelling;
mod test;

pub use self::{
    backward::{Backward, Derived, Outcome, Support},
    database::{Constants, Database, columns},
    engine::{Engine, Error, Evaluation, RuleTrace, Trace},
    equality::{AliasUse, Aliases, History, UnionFind},
    key::RelationKey,
    native::{Model, Native},
    operations::{Calculator, Operations},
    plan::Plan,
    test::{Test, Tester},
};
