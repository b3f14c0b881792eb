//! Translates SPARQL. What Datalog says well becomes definitions of predicates, and the rest becomes
//! the steps that finish the query.
//!
//! spargebra's algebra is first turned into a [`node::Node`], whose constructors move joins and
//! filters towards the leaves. [`lower`] then gives each leaf a predicate.

mod bindings;
mod classes;
mod computation;
mod define;
mod doubts;
mod equality;
mod filter;
mod form;
mod graph;
mod join;
mod lower;
mod mistakes;
mod node;
mod non_nodes;
mod path;
mod pattern;
mod restrict;
mod rule;
mod schema_names;
mod select;
mod translator;
mod unions;
mod written;

use owlplan_input::{Diagnostic, Source, check_nesting};
use owlplan_owl::prefixes::Prefix;
use spargebra::{Query, Update};

pub(super) use self::rule::translate as rule;
use self::{translator::Translator, written::Written};
use crate::{Context, Graphs, Repeats, branch::Parsed, parameters::Parameters, respell, tokens};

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
    context: Context<'_>,
    parameters: &Parameters<'_>,
) -> Result<Parsed, Diagnostic> {
    let written = Written::new(source, text, context.prefixes);
    let mut query = parse_written(&written)?;
    for (name, value) in context.bindings {
        let place = written
            .variables
            .get(name)
            .ok_or_else(|| source.error(format!("it has no variable ?{name} to give a value")))?;
        bindings::bind(&mut query, name, value).map_err(|cause| written.error_at(*place, cause))?;
    }
    let as_set = (context.repeats == Repeats::Kept
        && !context.vocabulary.is_plain()
        && hides_terms(&query, &written))
    .then(|| Written::new(source, text, context.prefixes));
    let mut parsed = translate(written, &query, context, parameters)?;
    if let Some(written) = as_set {
        let context = Context { repeats: Repeats::Dropped, ..context };
        parsed.as_set =
            translate(written, &query, context, parameters).map_or(Vec::new(), |it| it.definitions);
    }
    Ok(parsed)
}

/// Whether it is a `SELECT` with no `DISTINCT`, whose patterns may match terms that it does not select.
fn hides_terms(query: &Query, written: &Written<'_>) -> bool {
    let Query::Select { pattern, .. } = query else { return false };
    let clauses = select::Clauses::of(pattern);
    let is_hidden = |token: &tokens::Token<'_>| {
        token.text == "[" || token.text == "/" || token.text.starts_with("_:")
    };
    !clauses.modifiers.distinct
        && (written.variables.len() > clauses.selected.len()
            || written.tokens.iter().any(is_hidden))
}

/// Parses a query, and leaves it as it is.
pub(super) fn algebra(
    source: &Source,
    text: &str,
    prefixes: &[Prefix],
) -> Result<Query, Diagnostic> {
    parse_written(&Written::new(source, text, prefixes))
}

fn parse_written(written: &Written<'_>) -> Result<Query, Diagnostic> {
    check_size(written, true)?;
    respell::parse(written.text, Some(&written.source.base_iri()), written.prefixes)
        .map_err(|failure| mistakes::explain(written, &failure))
}

/// Parses one operation of an update. One that only `has_data` may be of any length.
pub(super) fn parse_update(
    source: &Source,
    text: &str,
    has_data: bool,
    prefixes: &[Prefix],
) -> Result<Update, Diagnostic> {
    let written = Written { is_update: true, ..Written::new(source, text, prefixes) };
    check_size(&written, !has_data)?;
    respell::parse_update(text, Some(&source.base_iri()), prefixes)
        .map_err(|failure| mistakes::explain(&written, &failure))
}

/// Translates a query that was made from a part of `text`.
pub(super) fn of_algebra(
    source: &Source,
    text: &str,
    query: &Query,
    context: Context<'_>,
    parameters: &Parameters<'_>,
) -> Result<Parsed, Diagnostic> {
    translate(
        Written { is_update: true, ..Written::new(source, text, &[]) },
        query,
        context,
        parameters,
    )
}

fn check_size(written: &Written<'_>, has_operators: bool) -> Result<(), Diagnostic> {
    check_nesting(written.source, written.text, MAX_NESTING)?;
    if has_operators && written.operators() > MAX_OPERATORS {
        let message =
            format!("the {} has more operators than the limit of {MAX_OPERATORS}", written.kind());
        return Err(written.source.error(message));
    }
    Ok(())
}

fn translate(
    written: Written<'_>,
    query: &Query,
    Context { vocabulary, repeats, restricts, graphs, .. }: Context<'_>,
    parameters: &Parameters<'_>,
) -> Result<Parsed, Diagnostic> {
    let (Query::Select { pattern, .. }
    | Query::Ask { pattern, .. }
    | Query::Construct { pattern, .. }
    | Query::Describe { pattern, .. }) = query;
    let (doubts, own) = (doubts::of(pattern, &written)?, query.dataset().map(Graphs::of));
    let mut translator = Translator::new(written, vocabulary, parameters);
    translator.restrictions = restricts.then(Vec::new);
    translator.named = graphs.or(own.as_ref()).and_then(|it| it.named.clone());
    non_nodes::gather(pattern, &mut translator.non_nodes);
    let mut parsed = translator.query(query, repeats)?;
    parsed.results.from = own.map(|it| it.default);
    parsed.warnings.extend(doubts);
    parsed.schema_names = schema_names::of(pattern);
    Ok(parsed)
}
