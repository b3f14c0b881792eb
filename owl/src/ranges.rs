//! Reads data ranges. One in RDF passes horned-owl's reader as a made-up class, whose IRI spells it out.

use horned_owl::model::DataRange;
use owlplan_input::vocabulary::local_name;
use owlplan_values::Range;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::{
    graph::Graph,
    keyword::Keyword::*,
    term::Term,
    text::{Text, literal},
};

/// Followed by a range as percent-encoded JSON, this stands for that range.
const STAND_IN: &str = "urn:owlplan:range:";
/// How deeply the ranges of a graph may nest. JSON is read no deeper.
const MAX_DEPTH: usize = 32;

/// The range that horned-owl has read.
pub fn range_of(range: &DataRange<Text>) -> Range {
    let all = |parts: &[DataRange<Text>]| parts.iter().map(range_of).collect();
    match range {
        DataRange::Datatype(iri) => {
            stood_for(iri).unwrap_or_else(|| Range::Datatype(iri.to_string()))
        }
        DataRange::DataIntersectionOf(parts) => Range::All(all(parts)),
        DataRange::DataUnionOf(parts) => Range::Any(all(parts)),
        DataRange::DataComplementOf(inner) => Range::Not(range_of(inner).into()),
        DataRange::DataOneOf(values) => Range::OneOf(values.iter().map(literal).collect()),
        DataRange::DatatypeRestriction(base, facets) => {
            let facets =
                facets.iter().map(|it| (local_name(it.f.as_ref()).to_owned(), literal(&it.l)));
            Range::Restricted(Range::Datatype(base.to_string()).into(), facets.collect())
        }
    }
}

/// The range that a made-up IRI stands for, if it is one.
pub fn stood_for(iri: &str) -> Option<Range> {
    serde_json::from_str(&percent_decode_str(iri.strip_prefix(STAND_IN)?).decode_utf8().ok()?).ok()
}

/// The made-up IRI for the restriction or complement at `node`, unless it is none or is malformed.
pub(super) fn stand_in(graph: &Graph, node: &Term) -> Option<Term> {
    graph.value(node, OnDatatype).or(graph.value(node, DatatypeComplementOf))?;
    let json = serde_json::to_string(&described(graph, node, MAX_DEPTH)?).ok()?;
    Some(Term::iri(&format!("{STAND_IN}{}", utf8_percent_encode(&json, NON_ALPHANUMERIC))))
}

/// The range that the triples about `node` describe.
fn described(graph: &Graph, node: &Term, depth: usize) -> Option<Range> {
    let inner = |term: &Term| match term.is_iri() {
        true => Some(Range::Datatype(term.as_str().to_owned())),
        false => described(graph, term, depth.checked_sub(1)?),
    };
    let members = |keyword| graph.list(node, graph.value(node, keyword)?).ok();
    if let Some(base) = graph.value(node, OnDatatype) {
        let facets = members(WithRestrictions)?.into_iter().flat_map(|member| graph.about(member));
        let facets = facets.filter(|(_, value)| matches!(value, Term::Literal(_)));
        let facets =
            facets.map(|(facet, it)| (local_name(facet.as_str()).to_owned(), it.to_string()));
        return Some(Range::Restricted(inner(base)?.into(), facets.collect()));
    }
    if let Some(other) = graph.value(node, DatatypeComplementOf) {
        return Some(Range::Not(inner(other)?.into()));
    }
    let parts = |keyword| members(keyword)?.into_iter().map(inner).collect::<Option<_>>();
    let values = members(OneOf).map(|values| values.into_iter().map(Term::to_string).collect());
    (values.map(Range::OneOf))
        .or_else(|| parts(UnionOf).map(Range::Any))
        .or_else(|| parts(IntersectionOf).map(Range::All))
}
