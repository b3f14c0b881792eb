//! Translates a `SELECT` with its modifiers, and grouping.

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::Diagnostic;
use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern, OrderExpression};

use super::{
    node::{Grouping, Mode, Node, Selection},
    translator::Translator,
};
use crate::{
    branch::Branch,
    steps::{Aggregate, Function, Modifiers, Order},
};

/// A pattern with the clauses that wrap it in the algebra.
pub(super) struct Clauses<'p> {
    pub pattern: &'p GraphPattern,
    pub selected: Vec<Variable>,
    pub order: &'p [OrderExpression],
    /// All but the order.
    pub modifiers: Modifiers,
}

impl<'p> Clauses<'p> {
    pub fn of(mut pattern: &'p GraphPattern) -> Self {
        let (mut modifiers, mut selected, mut order) = (Modifiers::default(), Vec::new(), &[][..]);
        if let GraphPattern::Slice { inner, start, length } = pattern {
            (modifiers.offset, modifiers.limit) = (Some(*start).filter(|&it| it > 0), *length);
            pattern = inner;
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
            (modifiers.distinct, pattern) = (true, inner);
        }
        if let GraphPattern::Project { inner, variables } = pattern {
            (selected, pattern) = (variables.clone(), inner);
        }
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            (order, pattern) = (expression, inner);
        }
        Self { pattern, selected, order, modifiers }
    }
}

impl Translator<'_> {
    /// The pattern in `mode`, with a variable for each key of the order, and what is selected of it.
    pub(super) fn selection(
        &mut self,
        clauses: &Clauses<'_>,
        mode: Mode,
    ) -> Result<(Node, Selection), Diagnostic> {
        let variables = clauses.selected.iter().map(|it| self.variable(it)).collect();
        let mut selection =
            Selection { variables, keys: Vec::new(), modifiers: clauses.modifiers.clone() };
        self.in_mode(mode, |this| {
            let own = selection.variables.iter().copied().collect();
            let outer = std::mem::replace(&mut this.selected, own);
            let mut node = this.pattern(clauses.pattern)?;
            this.selected = outer;
            for order in clauses.order {
                let (OrderExpression::Asc(by) | OrderExpression::Desc(by)) = order;
                let key;
                (node, key) = this.with_value(node, by)?;
                let descending = matches!(order, OrderExpression::Desc(_));
                selection
                    .modifiers
                    .order
                    .push(Order { variable: this.variables.label(key), descending });
                selection.keys.push(key);
            }
            Ok((node, selection))
        })
    }

    pub(super) fn subquery(&mut self, pattern: &GraphPattern) -> Result<Node, Diagnostic> {
        let clauses = Clauses::of(pattern);
        let mode = match &clauses.modifiers {
            modifiers if modifiers.distinct => self.mode.as_set(),
            modifiers if modifiers.slices() => Mode::Counted,
            _ => self.mode,
        };
        let scope = self.variables.enter(clauses.selected.iter().map(Variable::as_str));
        let was_in_test = std::mem::take(&mut self.is_in_test);
        let (node, mut selection) = self.selection(&clauses, mode)?;
        if self.graph_variable().is_some() && selection.modifiers.slices() {
            return Err(self
                .written
                .refuse_as("inside GRAPH with a variable, a LIMIT or OFFSET", "GRAPH"));
        }
        selection.variables.extend(self.graph_variable());
        self.is_in_test = was_in_test;
        self.variables.leave(scope);

        let is_plain = !selection.modifiers.slices() && selection.keys.is_empty();
        let is_certain = node.certain().is_superset(&selection.variables.iter().copied().collect());
        Ok(match node {
            Node::Table(mut branches, _) if is_plain && mode == self.mode => {
                branches.iter_mut().for_each(|it| it.name(selection.variables.iter().copied()));
                Node::Table(branches, mode)
            }
            Node::Table(branches, _) if is_plain && is_certain => {
                let atom = self.define("distinct", &selection.variables, branches, mode);
                Node::Table(vec![Branch::of_tables([atom])], self.mode)
            }
            node => {
                self.count_operation()?;
                Node::Select(node.into(), selection)
            }
        })
    }

    pub(super) fn group(
        &mut self,
        pattern: &GraphPattern,
        keys: &[Variable],
        aggregates: &[(Variable, AggregateExpression)],
    ) -> Result<Node, Diagnostic> {
        self.count_operation()?;
        let counts = aggregates.iter().any(|(_, aggregate)| counts_rows(aggregate));
        self.in_mode(if counts { Mode::Counted } else { Mode::Named }, |this| {
            let mut node = this.pattern(pattern)?;
            let mut grouping = Grouping {
                keys: keys.iter().map(|key| this.variable(key)).unique().collect(),
                aggregates: Vec::new(),
                arguments: Vec::new(),
                values: Vec::new(),
                whole_row: None,
            };
            for (variable, aggregate) in aggregates {
                let (function, argument, distinct) = match aggregate {
                    AggregateExpression::CountSolutions { distinct } => {
                        let whole_row = distinct.then(|| {
                            grouping.whole_row.get_or_insert_with(|| this.whole_row(pattern)).0
                        });
                        (Function::Count, whole_row, *distinct)
                    }
                    AggregateExpression::FunctionCall { name, expr, distinct } => {
                        let argument;
                        (node, argument) = this.with_value(node, expr)?;
                        (this.function(name)?, Some(argument), *distinct)
                    }
                };
                let value = this.variable(variable);
                grouping.arguments.extend(argument);
                grouping.values.push(value);
                let label = |variable| this.variables.label(variable);
                let (variable, argument) = (label(value), argument.map(label));
                grouping.aggregates.push(Aggregate { variable, function, distinct, argument });
            }
            Ok(this.grouped(node, grouping))
        })
    }

    /// A variable to number the rows of `pattern` with, and the variables of those rows.
    fn whole_row(&mut self, pattern: &GraphPattern) -> (Term, Vec<Term>) {
        let mut variables = Vec::new();
        pattern.on_in_scope_variable(|variable| variables.push(self.variable(variable)));
        (self.variables.fresh(), variables.into_iter().unique().collect())
    }

    fn function(&self, name: &AggregateFunction) -> Result<Function, Diagnostic> {
        Ok(match name {
            AggregateFunction::Count => Function::Count,
            AggregateFunction::Sum => Function::Sum,
            AggregateFunction::Avg => Function::Avg,
            AggregateFunction::Min => Function::Min,
            AggregateFunction::Max => Function::Max,
            AggregateFunction::Sample => Function::Sample,
            AggregateFunction::GroupConcat { separator } => {
                Function::GroupConcat(separator.clone().unwrap_or_else(|| " ".into()))
            }
            AggregateFunction::Custom(iri) => {
                return Err(self.written.refuse_at(format!("the aggregate {iri}"), iri.as_str()));
            }
        })
    }
}

/// Whether a repeated row changes the aggregate.
fn counts_rows(aggregate: &AggregateExpression) -> bool {
    use AggregateFunction::{Max, Min, Sample};
    match aggregate {
        AggregateExpression::FunctionCall { name: Min | Max | Sample, .. } => false,
        AggregateExpression::FunctionCall { distinct, .. }
        | AggregateExpression::CountSolutions { distinct } => !distinct,
    }
}
