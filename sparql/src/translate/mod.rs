//! Translates SPARQL. What Datalog says well becomes definitions of predicates, and the rest becomes
//! the steps that finish the query.
//!
//! spargebra's algebra is first turned into a [`node::Node`], whose constructors move joins and
//! filters towards the leaves. [`lower`] then gives each leaf a predicate.

mod classes;
mod computation;
mod define;
mod doubts;
mod equality;
mod filter;
mod form;
mod join;
mod lower;
mod mistakes;
mod node;
mod path;
mod pattern;
mod restrict;
mod select;
mod translator;
mod unions;
mod written;

use owlplan_input::{Diagnostic, Source, check_nesting};
use spargebra::Query;

use self::{translator::Translator, written::Written};
use crate::{Context, branch::Parsed, parameters::Parameters, respell, tokens};

/// How deeply a query's brackets may nest. spargebra's parser is recursive.
const MAX_NESTING: usize = 64;
/// The most groups, filters and operators. A chain of them is a tree of that depth.
const MAX_OPERATORS: usize = 20_000;

pub(super) fn gives_graph(text: &str) -> bool {
    tokens::tokenise(text).iter().any(|it| it.is_keyword("CONSTRUCT") || it.is_keyword("DESCRIBE"))
}

pub(super) fn parse(
    source: &Source,
    text: &str,
    Context { vocabulary, repeats, prefixes, restricts, .. }: Context<'_>,
    parameters: &Parameters<'_>,
) -> Result<Parsed, Diagnostic> {
    check_nesting(source, text, MAX_NESTING)?;
    let written = Written::new(source, text, prefixes);
    if written.operators() > MAX_OPERATORS {
        let message = format!("the query has more operators than the limit of {MAX_OPERATORS}");
        return Err(source.error(message));
    }
    let query = respell::parse(text, Some(&source.base_iri()), prefixes)
        .map_err(|failure| mistakes::explain(&written, &failure))?;
    if query.dataset().is_some() {
        return Err(written.refuse("FROM"));
    }
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }) = &query;
    let doubts = doubts::of(pattern, &written)?;
    let mut translator = Translator::new(written, vocabulary, parameters);
    translator.restrictions = restricts.then(Vec::new);
    let mut parsed = translator.query(&query, repeats)?;
    parsed.warnings.extend(doubts);
    Ok(parsed)
}
