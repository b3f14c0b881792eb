//! Reads the projection and the solution modifiers, which wrap a query's pattern in the algebra.

use owlplan_input::Diagnostic;
use spargebra::algebra::{Expression, GraphPattern, OrderExpression};

use super::written::Written;
use crate::query::results::{Order, Results};

/// Records the modifiers around `pattern` in `results`, and returns the pattern inside them.
pub(super) fn unwrap<'p>(
    mut pattern: &'p GraphPattern,
    written: &Written<'_>,
    results: &mut Results,
) -> Result<&'p GraphPattern, Diagnostic> {
    if let GraphPattern::Slice { inner, start, length } = pattern {
        results.offset = Some(*start).filter(|&start| start > 0);
        results.limit = *length;
        pattern = inner;
    }
    // Certain answers are a set in any case.
    if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
        pattern = inner;
    }
    if let GraphPattern::Project { inner, variables } = pattern {
        if !results.ask {
            results.variables = variables.iter().map(|variable| variable.as_str().into()).collect();
        }
        // The parser sorts the variables of `SELECT *`. People expect them as written.
        if written.selects_all() {
            let mentioned = written.mentioned_variables();
            results.variables.sort_by_key(|name| mentioned.iter().position(|other| other == name));
        }
        pattern = inner;
    }
    if let GraphPattern::OrderBy { inner, expression } = pattern {
        let keys = expression.iter().map(|key| order(key, &results.variables));
        results.order = keys.collect::<Option<_>>().ok_or_else(|| {
            written.refuse_at("ORDER BY anything but selected variables", "ORDER")
        })?;
        pattern = inner;
    }
    Ok(pattern)
}

/// One key of `ORDER BY`, if it is a selected variable.
fn order(key: &OrderExpression, selected: &[String]) -> Option<Order> {
    let (OrderExpression::Asc(by) | OrderExpression::Desc(by)) = key;
    let Expression::Variable(variable) = by else { return None };
    let variable = selected.iter().find(|name| *name == variable.as_str())?.clone();
    Some(Order { variable, descending: matches!(key, OrderExpression::Desc(_)) })
}
