//! Joins and `OPTIONAL`. A table is joined to another table wherever that gives the same rows, so
//! that the planner sees the join.

use owlplan_input::Diagnostic;

use super::{
    node::{Computation, Node, VariableSet},
    translator::Translator,
};
use crate::branch::Branch;

impl Translator<'_> {
    pub(super) fn join(&mut self, left: Node, right: Node) -> Result<Node, Diagnostic> {
        let (left_variables, right_variables) = (left.variables(), right.variables());
        let (host, mut table) = match (left, right) {
            (Node::Table(left, mode), Node::Table(right, _)) => {
                return Ok(Node::Table(self.product(left, &right)?, mode));
            }
            (host, Node::Table(table, _)) if can_take(&host, &right_variables) => (host, table),
            (Node::Table(table, _), host) if can_take(&host, &left_variables) => (host, table),
            (left, right) => return Ok(Node::Join(left.into(), right.into(), None)),
        };
        // These are used outside their basic graph pattern, which the joined table would not show.
        let shared = &left_variables & &right_variables;
        table.iter_mut().for_each(|branch| branch.name(shared.iter().copied()));
        self.take(host, &table)
    }

    /// Joins `table` to the leaf of `host` that [`can_take`] found.
    fn take(&mut self, mut host: Node, table: &[Branch]) -> Result<Node, Diagnostic> {
        let variables = table.iter().flat_map(Branch::possible).collect();
        let mut node = &mut host;
        loop {
            node = match node {
                Node::Table(branches, _) => {
                    *branches = self.product(std::mem::take(branches), table)?;
                    return Ok(host);
                }
                Node::Join(left, right, _) => match is_fitting_side(left, &variables) {
                    true => left,
                    false => right,
                },
                Node::Optional(input, ..)
                | Node::Minus(input, _)
                | Node::Filter(input, _)
                | Node::Bind(input, ..) => input,
                Node::Union(..) | Node::Group(..) | Node::Select(..) => {
                    unreachable!("no table is joined below these")
                }
            }
        }
    }

    pub(super) fn optional(
        &mut self,
        left: Node,
        mut right: Node,
        conditions: Vec<Computation>,
    ) -> Result<Node, Diagnostic> {
        self.count_operation()?;
        let (outside, mut of_both) = (left.variables(), Vec::new());
        for condition in conditions {
            if condition.is_stable && (&condition.variables & &outside).is_subset(&right.certain())
            {
                right = self.filter(right, condition)?;
            } else {
                self.count_operation()?;
                of_both.push(condition);
            }
        }
        Ok(Node::Optional(left.into(), right.into(), of_both))
    }
}

/// Whether a table over `variables` can be joined at a leaf of `host`, and not above it.
fn can_take(host: &Node, variables: &VariableSet) -> bool {
    match host {
        Node::Table(..) => true,
        Node::Join(left, right, _) => {
            is_fitting_side(left, variables) || is_fitting_side(right, variables)
        }
        Node::Filter(_, it) | Node::Bind(_, it, _) if !it.is_stable => false,
        Node::Bind(_, _, bound) if variables.contains(bound) => false,
        _ => host.operation().is_some_and(|(input, reads)| {
            (&reads & variables).is_subset(&input.certain()) && can_take(input, variables)
        }),
    }
}

fn is_fitting_side(side: &Node, variables: &VariableSet) -> bool {
    !side.certain().is_disjoint(variables) && can_take(side, variables)
}
