//! `FILTER` over equalities of terms, multiplied out into branches.

use owlplan_datalog::Term;
use owlplan_input::Diagnostic;
use spargebra::algebra::Expression;

use super::translator::{Translator, Union};
use crate::{constant, query::branch::Branch};

/// The two ways in which SPARQL tests equality.
#[derive(Clone, Copy, PartialEq)]
enum Equality {
    /// `=` and `IN`. They compare literals by value, which is not supported.
    Value,
    /// `sameTerm`.
    Term,
}

impl Translator<'_> {
    /// The branches in which `expression` has the value `wanted`. A comparison with an unbound
    /// variable is an error in SPARQL, and has neither value.
    pub(super) fn filter(
        &mut self,
        branches: Vec<Branch>,
        expression: &Expression,
        wanted: bool,
    ) -> Union {
        match (expression, wanted) {
            (Expression::Not(inner), _) => self.filter(branches, inner, !wanted),
            (Expression::And(a, b), true) | (Expression::Or(a, b), false) => {
                let branches = self.filter(branches, a, wanted)?;
                self.filter(branches, b, wanted)
            }
            (Expression::And(a, b) | Expression::Or(a, b), _) => {
                let (a, b) =
                    (self.filter(branches.clone(), a, wanted)?, self.filter(branches, b, wanted)?);
                self.union(a, b)
            }
            (Expression::Equal(a, b), _) => self.compare(branches, [a, b], Equality::Value, wanted),
            (Expression::SameTerm(a, b), _) => {
                self.compare(branches, [a, b], Equality::Term, wanted)
            }
            (Expression::In(a, options), true) => {
                options.iter().try_fold(Vec::new(), |union, option| {
                    let equal =
                        self.compare(branches.clone(), [a, option], Equality::Value, true)?;
                    self.union(union, equal)
                })
            }
            (Expression::In(a, options), false) => {
                options.iter().try_fold(branches, |branches, option| {
                    self.compare(branches, [a, option], Equality::Value, false)
                })
            }
            _ => Err(self.refuse_expression(expression)),
        }
    }

    /// Requires `a` and `b` to be `equal`, or to differ, in each branch. Drops the branches that
    /// leave one of them unbound, or in which they cannot differ.
    fn compare(
        &mut self,
        mut branches: Vec<Branch>,
        [a, b]: [&Expression; 2],
        equality: Equality,
        equal: bool,
    ) -> Union {
        let (a, b) = (self.operand(a, equality)?, self.operand(b, equality)?);
        branches.retain(|branch| branch.binds(a) && branch.binds(b) && (equal || a != b));
        for branch in &mut branches {
            if equal { &mut branch.equal } else { &mut branch.distinct }.push((a, b));
        }
        Ok(branches)
    }

    fn operand(&mut self, expression: &Expression, equality: Equality) -> Result<Term, Diagnostic> {
        match expression {
            Expression::Variable(variable) => {
                let term = self.variables.get(variable.as_str());
                if self.selected.contains(&term) {
                    return Ok(term);
                }
                let feature = format!("FILTER on {variable}, which is not selected,");
                let hint = "select it: otherwise it may match an implied individual, \
                            which has no name to compare";
                Err(self.written.refuse_at(feature, "FILTER").hint(hint))
            }
            Expression::NamedNode(iri) => Ok(constant::term(&iri.to_string())),
            Expression::Literal(literal) if equality == Equality::Term => {
                Ok(constant::term(&literal.to_string()))
            }
            Expression::Literal(_) => Err(self
                .written
                .refuse_at("FILTER that compares the value of a literal", "FILTER")
                .hint("use sameTerm, or put the literal into the triple pattern")),
            _ => Err(self.refuse_expression(expression)),
        }
    }

    fn refuse_expression(&self, expression: &Expression) -> Diagnostic {
        let feature = match expression {
            Expression::Greater(..) => "`>`".into(),
            Expression::GreaterOrEqual(..) => "`>=`".into(),
            Expression::Less(..) => "`<`".into(),
            Expression::LessOrEqual(..) => "`<=`".into(),
            Expression::Exists(_) => "EXISTS or NOT EXISTS".into(),
            Expression::Bound(_) => "BOUND".into(),
            Expression::If(..) => "IF".into(),
            Expression::Coalesce(_) => "COALESCE".into(),
            Expression::FunctionCall(function, _) => function.to_string(),
            other => format!("the expression {other}"),
        };
        self.written
            .refuse_at(format!("FILTER with {feature}"), "FILTER")
            .hint("a filter compares selected variables and IRIs with =, !=, IN or sameTerm")
    }
}
