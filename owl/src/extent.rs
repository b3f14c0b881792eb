//! Refuses a graph whose class expressions are cyclic, too deep or too large, before a recursive
//! reader meets them.

use std::collections::HashMap;

use owlplan_input::{Diagnostic, MAX_DEPTH};

use super::{
    graph::Graph,
    keyword::Keyword::*,
    term::Term::{self, W3c},
};

/// The most nodes in one class expression, with shared parts counted each time.
const MAX_NODES: usize = 1_000_000;

/// How large a class expression is as a tree.
#[derive(Clone, Copy)]
struct Extent {
    height: usize,
    nodes: usize,
}

pub(super) fn check(graph: &Graph) -> Result<(), Diagnostic> {
    let mut measured = HashMap::new();
    graph.subjects().try_for_each(|node| measure(graph, node, 0, &mut measured).map(drop))
}

/// The extent of the expression at `node`, which is nested `depth` deep in another one. A cycle
/// shows as an expression that is too deep.
fn measure<'a>(
    graph: &'a Graph,
    node: &'a Term,
    depth: usize,
    measured: &mut HashMap<&'a Term, Extent>,
) -> Result<Extent, Diagnostic> {
    let known = measured.get(node).copied();
    let mut extent = known.unwrap_or(Extent { height: 0, nodes: 1 });
    if known.is_none() && depth <= MAX_DEPTH {
        for (predicate, object) in graph.about(node) {
            let parts = match predicate {
                W3c(IntersectionOf | UnionOf) => graph.list(node, object)?,
                W3c(
                    SomeValuesFrom | AllValuesFrom | OnClass | OnDataRange | ComplementOf
                    | InverseOf,
                ) => vec![object],
                _ => continue,
            };
            for part in parts.into_iter().filter(|part| part.is_blank()) {
                let inner = measure(graph, part, depth + 1, measured)?;
                extent.height = extent.height.max(inner.height + 1);
                extent.nodes += inner.nodes;
            }
        }
        measured.insert(node, extent);
    }
    let fault = if depth + extent.height > MAX_DEPTH {
        format!("contains itself, or nests deeper than the limit of {MAX_DEPTH}")
    } else if extent.nodes > MAX_NODES {
        format!("has more parts than the limit of {MAX_NODES}")
    } else {
        return Ok(extent);
    };
    Err(graph.source.error(format!("a class expression of {} {fault}", graph.describe(node))))
}
