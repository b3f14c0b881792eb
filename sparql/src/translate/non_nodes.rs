//! Finds the variables that a triple pattern may bind to a term which is no subject or object of the default graph.
//! A path of length zero must not start from such a term.

use rustc_hash::FxHashSet;
use spargebra::{
    algebra::{Expression, GraphPattern},
    term::{NamedNodePattern, Variable},
};

use crate::expression::operands;

/// Adds those that name a property or a graph, or stand inside `GRAPH`.
pub(super) fn gather(pattern: &GraphPattern, found: &mut FxHashSet<Variable>) {
    use GraphPattern::*;
    let (inner, expression) = match pattern {
        Bgp { patterns } => {
            return found.extend(patterns.iter().filter_map(|it| match &it.predicate {
                NamedNodePattern::Variable(it) => Some(it.clone()),
                NamedNodePattern::NamedNode(_) => None,
            }));
        }
        Graph { .. } => return pattern.on_in_scope_variable(|it| found.extend([it.clone()])),
        Join { left, right } | Union { left, right } | Minus { left, right } => {
            (vec![left, right], None)
        }
        LeftJoin { left, right, expression } => (vec![left, right], expression.as_ref()),
        Filter { inner, expr: expression } | Extend { inner, expression, .. } => {
            (vec![inner], Some(expression))
        }
        OrderBy { inner, .. }
        | Group { inner, .. }
        | Project { inner, .. }
        | Distinct { inner }
        | Reduced { inner }
        | Slice { inner, .. } => (vec![inner], None),
        _ => return,
    };
    inner.into_iter().for_each(|it| gather(it, found));
    expression.cloned().iter_mut().for_each(|it| in_tests(it, found));
}

fn in_tests(expression: &mut Expression, found: &mut FxHashSet<Variable>) {
    if let Expression::Exists(pattern) = expression {
        gather(pattern, found);
    }
    operands(expression).into_iter().for_each(|it| in_tests(it, found));
}
