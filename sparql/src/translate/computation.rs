//! Translates expressions, and `BIND`.

use owlplan_datalog::Term;
use owlplan_input::{
    Diagnostic,
    vocabulary::{XSD, local_name},
};
use oxrdf::Variable;
use spargebra::algebra::{Expression, Function};

use super::{
    node::{Computation, Node, VariableSet},
    translator::Translator,
};
use crate::expression::{is_stable, operands, unmask};

/// The datatypes of XSD that a term can be cast to.
const CASTS: &str = "string boolean double float decimal integer dateTime date time duration \
    yearMonthDuration dayTimeDuration gYear gYearMonth gMonth gMonthDay gDay long int short byte \
    nonNegativeInteger positiveInteger nonPositiveInteger negativeInteger unsignedLong unsignedInt \
    unsignedShort unsignedByte";

impl Translator<'_> {
    /// The conditions that `&&` joins.
    pub(super) fn conditions(&mut self, all: &Expression) -> Result<Vec<Computation>, Diagnostic> {
        let (mut conditions, mut pending) = (Vec::new(), vec![all]);
        while let Some(expression) = pending.pop() {
            match expression {
                Expression::And(a, b) => pending.extend([&**b, &**a]),
                other => conditions.push(self.computation(other)?),
            }
        }
        Ok(conditions)
    }

    /// `input`, with `variable` bound to the value of `expression`.
    pub(super) fn bind(
        &mut self,
        input: Node,
        expression: &Expression,
        variable: Term,
    ) -> Result<Node, Diagnostic> {
        let computation = self.computation(expression)?;
        let term = self.operand(&computation.expression, &computation.variables);
        match (term, input) {
            (Some(term), Node::Table(branches, mode))
                if !self.is_in_test || branches.iter().all(|branch| branch.binds(term)) =>
            {
                let settled = branches.into_iter().flat_map(|it| it.settled(&[term].into()));
                let mut branches: Vec<_> = settled.collect();
                for branch in branches.iter_mut().filter(|branch| branch.binds(term)) {
                    branch.equal.push((variable, term));
                    branch.named.push(variable);
                }
                Ok(Node::Table(branches, mode))
            }
            (_, input) => {
                self.count_operation()?;
                Ok(Node::Bind(input.into(), computation, variable))
            }
        }
    }

    /// `input` with a variable that has the value of `expression`, and that variable.
    pub(super) fn with_value(
        &mut self,
        input: Node,
        expression: &Expression,
    ) -> Result<(Node, Term), Diagnostic> {
        if let Expression::Variable(variable) = expression {
            return Ok((input, self.variable(variable)));
        }
        let variable = self.variables.fresh();
        Ok((self.bind(input, expression, variable)?, variable))
    }

    /// The term that a part of a computation is, if it is a constant or one of `variables`.
    pub(super) fn operand(&self, expression: &Expression, variables: &VariableSet) -> Option<Term> {
        match expression {
            Expression::NamedNode(iri) => Some(self.iri(iri)),
            Expression::Literal(literal) => Some(self.literal(literal)),
            Expression::Variable(label) => {
                variables.iter().copied().find(|&it| self.variables.label(it) == label.as_str())
            }
            _ => None,
        }
    }

    fn computation(&mut self, written: &Expression) -> Result<Computation, Diagnostic> {
        let mut expression = written.clone();
        unmask(&mut expression);
        let mut computation = Computation {
            expression: oxrdf::Literal::from(true).into(),
            tests: Vec::new(),
            variables: VariableSet::new(),
            is_stable: is_stable(&expression),
            restriction: None,
        };
        self.relabel(&mut expression, &mut computation)?;
        Ok(Computation { expression, ..computation })
    }

    /// Gives the variables their labels, and records in `found` what the expression uses.
    fn relabel(
        &mut self,
        expression: &mut Expression,
        found: &mut Computation,
    ) -> Result<(), Diagnostic> {
        match expression {
            Expression::Variable(variable) | Expression::Bound(variable) => {
                let term = self.variable(variable);
                found.variables.insert(term);
                *variable = Variable::new_unchecked(self.variables.label(term));
            }
            Expression::Exists(pattern) => {
                self.count_operation()?;
                let was_in_test = std::mem::replace(&mut self.is_in_test, true);
                let test = self.in_mode(self.mode.as_set(), |it| it.pattern(pattern))?;
                self.is_in_test = was_in_test;
                let holds = self.variables.fresh();
                found.variables.extend(test.mentioned());
                found.tests.push((holds, test));
                *expression = Variable::new_unchecked(self.variables.label(holds)).into();
                return Ok(());
            }
            Expression::FunctionCall(function, arguments) => match function {
                Function::Iri => self.uses_base = true,
                Function::Custom(iri) if arguments.len() != 1 || !is_cast(iri.as_str()) => {
                    let feature = format!("the function {iri}");
                    return Err(self.written.refuse_at(feature, local_name(iri.as_str())));
                }
                _ => {}
            },
            _ => {}
        }
        operands(expression).into_iter().try_for_each(|operand| self.relabel(operand, found))
    }
}

fn is_cast(iri: &str) -> bool {
    iri.strip_prefix(XSD).is_some_and(|name| CASTS.split_whitespace().any(|cast| cast == name))
}
