//! Gives some variables of a parsed query their values, so that no value is ever a part of its text.

use owlplan_input::is_iri;
use oxrdf::{Literal, NamedNode, Term, Variable};
use spargebra::{
    Query,
    algebra::{AggregateExpression, Expression, GraphPattern, OrderExpression},
    term::{GroundTerm, NamedNodePattern, TermPattern},
};

use crate::expression::{operands, visit};

/// The algebra has no constant for a blank node, so one is this and its label. No query can spell it.
pub(super) const BLANK_NODE: &str = "owlplan blank node ";

struct Binding<'b> {
    variable: Variable,
    value: &'b Term,
}

/// The variable has that value wherever it stands. The error says why it cannot.
pub(super) fn bind(query: &mut Query, name: &str, value: &Term) -> Result<(), String> {
    let iri = match value {
        Term::NamedNode(iri) => Some(iri.as_str()),
        Term::Literal(literal) => Some(literal.datatype().as_str()),
        Term::BlankNode(_) => None,
    };
    if let Some(iri) = iri.filter(|it| !is_iri(it)) {
        return Err(format!("the value of ?{name} has <{iri}>, which is not a valid absolute IRI"));
    }
    let binding = Binding { variable: Variable::new_unchecked(name), value };
    let own = TermPattern::from(binding.variable.clone());
    let (pattern, is_wanted) = match query {
        Query::Select { pattern, .. } | Query::Describe { pattern, .. } => (pattern, None),
        Query::Ask { pattern, .. } => (pattern, Some(false)),
        Query::Construct { pattern, template, .. } => {
            let mut terms = template.iter().flat_map(|it| {
                [it.subject.clone(), it.predicate.clone().into(), it.object.clone()]
            });
            (pattern, Some(terms.any(|it| it == own)))
        }
    };
    let outermost =
        if let GraphPattern::Slice { inner, .. } = pattern { &mut **inner } else { &mut *pattern };
    if let (GraphPattern::Project { variables, .. }, Some(is_wanted)) = (outermost, is_wanted) {
        variables.retain(|it| *it != binding.variable);
        variables.extend(is_wanted.then(|| binding.variable.clone()));
    }
    binding.pattern(pattern)
}

impl Binding<'_> {
    fn pattern(&self, pattern: &mut GraphPattern) -> Result<(), String> {
        use GraphPattern::*;
        let own = &self.variable;
        match pattern {
            Bgp { patterns } => patterns.iter_mut().for_each(|it| {
                self.term(&mut it.subject);
                self.name(&mut it.predicate);
                self.term(&mut it.object);
            }),
            Path { subject, object, .. } => {
                [subject, object].into_iter().for_each(|it| self.term(it))
            }
            Values { .. } | Service { .. } => {}
            Graph { name, inner } => {
                self.name(name);
                self.pattern(inner)?
            }
            Join { left, right } | Union { left, right } => {
                return self.pattern(left).and(self.pattern(right));
            }
            // It removes nothing unless its sides share a variable.
            Minus { left, right } => {
                let is_shared = self.is_in(left) && self.is_in(right);
                for side in [left, right] {
                    self.pattern(side)?;
                    if is_shared {
                        self.join(side);
                    }
                }
                return Ok(());
            }
            Extend { variable, .. } if variable == own => {
                return Err(format!("{own} cannot be given a value, since AS binds it"));
            }
            Filter { expr: expression, inner } | Extend { inner, expression, .. } => {
                return self.below([expression], inner);
            }
            LeftJoin { left, right, expression } => {
                return self.pattern(left).and(self.below(expression, right));
            }
            OrderBy { inner, expression } => {
                let keys = expression
                    .iter_mut()
                    .map(|(OrderExpression::Asc(it) | OrderExpression::Desc(it))| it);
                return self.below(keys, inner);
            }
            Group { inner, variables, aggregates } => {
                let arguments =
                    aggregates.iter_mut().filter_map(|(_, aggregate)| match aggregate {
                        AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                        AggregateExpression::CountSolutions { .. } => None,
                    });
                self.below(arguments, inner)?;
                self.keep_among(variables, inner);
                return Ok(());
            }
            Project { inner, variables } => {
                self.pattern(inner)?;
                let inner = if let OrderBy { inner, .. } = &mut **inner { inner } else { inner };
                self.keep_among(variables, inner);
                return Ok(());
            }
            Distinct { inner } | Reduced { inner } | Slice { inner, .. } => {
                return self.pattern(inner);
            }
        }
        // The value could not stand in each of its places.
        if self.is_in(pattern) {
            self.join(pattern);
        }
        Ok(())
    }

    /// Some expressions, and the pattern whose rows they read.
    fn below<'e>(
        &self,
        expressions: impl IntoIterator<Item = &'e mut Expression>,
        inner: &mut GraphPattern,
    ) -> Result<(), String> {
        self.pattern(inner)?;
        for expression in expressions {
            self.expression(expression)?;
            let mut is_read = false;
            visit(expression, |it| {
                is_read |= matches!(it, Expression::Variable(it) if *it == self.variable)
            });
            if is_read {
                self.join(inner);
            }
        }
        Ok(())
    }

    fn expression(&self, expression: &mut Expression) -> Result<(), String> {
        match (&mut *expression, self.value) {
            (Expression::Variable(it), Term::NamedNode(iri)) if *it == self.variable => {
                *expression = iri.clone().into()
            }
            (Expression::Variable(it), Term::Literal(literal)) if *it == self.variable => {
                *expression = literal.clone().into()
            }
            (Expression::Bound(it), _) if *it == self.variable => {
                *expression = Literal::from(true).into()
            }
            (Expression::Exists(pattern), _) => self.pattern(pattern)?,
            _ => operands(expression).into_iter().try_for_each(|it| self.expression(it))?,
        }
        Ok(())
    }

    fn term(&self, term: &mut TermPattern) {
        if matches!(term, TermPattern::Variable(it) if *it == self.variable)
            && !self.value.is_blank_node()
        {
            *term = self.value.clone().into();
        }
    }

    fn name(&self, name: &mut NamedNodePattern) {
        if let (NamedNodePattern::Variable(it), Term::NamedNode(iri)) = (&*name, self.value)
            && *it == self.variable
        {
            *name = iri.clone().into();
        }
    }

    fn is_in(&self, pattern: &GraphPattern) -> bool {
        let mut is_in = false;
        pattern.on_in_scope_variable(|it| is_in |= *it == self.variable);
        is_in
    }

    /// Gives the rows of `pattern` the variable, if it is one of those that are kept of them.
    fn keep_among(&self, kept: &[Variable], pattern: &mut GraphPattern) {
        if kept.contains(&self.variable) {
            self.join(pattern);
        }
    }

    fn join(&self, pattern: &mut GraphPattern) {
        let value: GroundTerm = match self.value.clone() {
            Term::NamedNode(iri) => iri.into(),
            Term::BlankNode(node) => {
                NamedNode::new_unchecked(format!("{BLANK_NODE}{}", node.as_str())).into()
            }
            Term::Literal(literal) => literal.into(),
        };
        let values = GraphPattern::Values {
            variables: vec![self.variable.clone()],
            bindings: vec![vec![Some(value)]],
        };
        *pattern =
            GraphPattern::Join { left: std::mem::take(pattern).into(), right: values.into() };
    }
}
