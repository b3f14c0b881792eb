//! Finishes a query after any engine. It takes the outputs of its program as tables of ids, and
//! gives the query's rows in their order. It does what Datalog does not: `OPTIONAL`, negation,
//! expressions, aggregates, ordering and templates. It works on ids, and decodes only what it must.
//! A [`Condition`] lets an engine test a filter while it joins, and a [`Calculator`] do the steps of a rule.
//!
//! ```
//! use owlplan_finish::Finisher;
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
//! let resources = Default::default();
//! let mut answers = Finisher::new(&query.results, &workspace, &resources).answers(vec![vec![atoms]], &terms)?;
//! let count = answers.next_rows()?.expect("there is one group")[0];
//! assert!(answers.terms.decoder().text(count)?.starts_with("\"2\""));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod aggregate;
mod answers;
mod calculator;
mod construct;
mod error;
mod executor;
mod expression;
mod finisher;
mod group;
mod join;
mod lexicon;
mod ranking;
mod recent;
mod rows;
mod scope;
mod select;
mod sort_key;
mod sorted;
mod steps;
mod term;

pub use self::{
    answers::Answers,
    calculator::Calculator,
    error::Error,
    expression::Condition,
    finisher::Finisher,
    sort_key::order_key,
    steps::{Done, variables},
    term::{term, with_term},
};
