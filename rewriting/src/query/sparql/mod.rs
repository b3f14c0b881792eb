//! Translates the supported part of SPARQL to a union of conjunctive queries. Every other feature
//! is refused by its name.

mod filter;
mod modifiers;
mod pattern;
mod respell;
mod tokens;
mod translator;
mod written;

use owlplan_input::{Diagnostic, Source, check_nesting};
use spargebra::{Query, SparqlParser};

use self::{translator::Translator, written::Written};
use super::{branch::Parsed, results::Results};

/// How deeply a query's brackets may nest. spargebra's parser is recursive.
const MAX_NESTING: usize = 64;

pub(super) fn parse(source: &Source, text: &str) -> Result<Parsed, Diagnostic> {
    check_nesting(source, text, MAX_NESTING)?;
    let written = Written::new(source, text);
    let query = SparqlParser::new()
        .with_base_iri(source.base_iri())
        .map_err(|error| source.error(error))?
        .parse_query(&respell::for_spargebra(text, &written.tokens))
        .map_err(|error| written.syntax_error(&error.to_string()))?;
    let pattern = match &query {
        _ if query.dataset().is_some() => return Err(written.refuse("FROM")),
        Query::Select { pattern, .. } | Query::Ask { pattern, .. } => pattern,
        Query::Construct { .. } => return Err(written.refuse("CONSTRUCT")),
        Query::Describe { .. } => return Err(written.refuse("DESCRIBE")),
    };
    let mut results = Results { ask: matches!(query, Query::Ask { .. }), ..Results::default() };
    let pattern = modifiers::unwrap(pattern, &written, &mut results)?;
    let mut translator = Translator::new(written, &results);
    let mut branches = translator.pattern(pattern)?;
    branches.iter_mut().for_each(|branch| branch.select(&translator.selected));
    Ok(Parsed { results, branches, rows: translator.rows })
}
