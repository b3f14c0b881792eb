//! Finishes a query after any engine. It takes the outputs of its program as tables of ids, and
//! gives the query's rows in their order. It does what Datalog does not: `OPTIONAL`, negation,
//! expressions, aggregates, ordering and templates. It works on ids, and decodes only what it must.
//!
//! ```
//! use owlplan_finish::Answers;
//! use owlplan_input::Source;
//! use owlplan_owl::Vocabulary;
//! use owlplan_sparql::{Query, Repeats};
//! use owlplan_store::{Space, Table, Terms, Workspace};
//!
//! let sparql = Source::text("q.rq", "SELECT (COUNT(?x) AS ?n) { ?x a <urn:Town> }");
//! let query = Query::parse(&sparql, &Vocabulary::default(), Repeats::Dropped)?;
//! let mut terms = Terms::default();
//! let towns = terms.extend(["<urn:a>", "<urn:b>"])?;
//! let atoms = Table::of_sorted(&towns, 1, &Space::unlimited())?;
//! let workspace = Workspace { memory: "64M".parse()?, scratch: std::env::temp_dir() };
//! let mut answers = Answers::new(vec![vec![atoms]], &terms, &query.results, &workspace, &<_>::default())?;
//! let count = answers.next_rows()?.expect("there is one group")[0];
//! assert!(answers.terms.decoder().text(count)?.starts_with("\"2\""));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod aggregate;
mod answers;
mod construct;
mod error;
mod executor;
mod expression;
mod group;
mod join;
mod lexicon;

mod ranking;
mod rows;
mod select;
mod sort_key;
mod steps;
mod term;

pub use self::{answers::Answers, error::Error, steps::variables, term::term};
