//! Walks over spargebra's patterns.

use spargebra::{
    algebra::{
        Expression,
        GraphPattern::{self, *},
    },
    term::TriplePattern,
};

use crate::expression::visit;

/// A pattern and all those in it, inside `EXISTS` too.
pub(crate) fn all_parts(pattern: &GraphPattern) -> Vec<&GraphPattern> {
    let (mut parts, mut pending) = (Vec::new(), vec![pattern]);
    while let Some(part) = pending.pop() {
        parts.push(part);
        match part {
            Bgp { .. } | Path { .. } | Values { .. } => {}
            Join { left, right }
            | Union { left, right }
            | Minus { left, right }
            | LeftJoin { left, right, .. } => pending.extend([&**left, right]),
            Filter { inner, .. }
            | Extend { inner, .. }
            | Graph { inner, .. }
            | Service { inner, .. }
            | OrderBy { inner, .. }
            | Group { inner, .. }
            | Project { inner, .. }
            | Distinct { inner }
            | Reduced { inner }
            | Slice { inner, .. } => pending.push(inner),
        }
        if let Filter { expr: expression, .. }
        | Extend { expression, .. }
        | LeftJoin { expression: Some(expression), .. } = part
        {
            visit(expression, |it| {
                if let Expression::Exists(inner) = it {
                    pending.push(inner);
                }
            });
        }
    }
    parts
}

/// The parts of a pattern that each of its solutions comes from: both sides of a join, and one of a union.
pub(super) fn sources(pattern: &mut GraphPattern) -> Vec<&mut GraphPattern> {
    match pattern {
        Join { left, right } | Union { left, right } => vec![left, right],
        LeftJoin { left: inner, .. }
        | Minus { left: inner, .. }
        | Filter { inner, .. }
        | Extend { inner, .. } => vec![inner],
        _ => Vec::new(),
    }
}

/// The pattern of a `CONSTRUCT` query without the projection that the parser puts around it.
pub(super) fn body(pattern: &mut GraphPattern) -> &mut GraphPattern {
    match pattern {
        Project { inner, .. } => inner,
        other => other,
    }
}

/// The triple patterns that each solution of a `CONSTRUCT` query's pattern matches.
pub(crate) fn required_triples(pattern: &GraphPattern) -> Vec<&TriplePattern> {
    let (mut triples, mut pending) =
        (Vec::new(), vec![if let Project { inner, .. } = pattern { inner } else { pattern }]);
    while let Some(part) = pending.pop() {
        match part {
            Bgp { patterns } => triples.extend(patterns),
            Join { left, right } => pending.extend([&**left, right]),
            LeftJoin { left: inner, .. }
            | Minus { left: inner, .. }
            | Filter { inner, .. }
            | Extend { inner, .. } => pending.push(inner),
            _ => {}
        }
    }
    triples
}
