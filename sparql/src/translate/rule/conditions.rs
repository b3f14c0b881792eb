//! `FILTER` and `BIND` in a rule. `EXISTS`, `BOUND` and what combines those become Datalog, and any other
//! expression an operation.

use itertools::Itertools;
use owlplan_datalog::{Atom, Term};
use spargebra::algebra::Expression;

use super::relations::{Relation, Relations, Result, is_bound};
use crate::{
    expression::{Tree, labels},
    steps::Step,
    translate::{
        node::{Computation, Node},
        translator::literal_term,
    },
};

/// Each `EXISTS` of an expression: its variable, and the atom of the rows that it holds of.
type Tests = Vec<(Term, Atom)>;

impl Relations<'_, '_> {
    pub fn filter(&mut self, input: Relation, condition: Computation) -> Result<Relation> {
        let tests = self.tests(&input, condition.tests)?;
        Ok(self.having(input, &condition.expression, true, &tests))
    }

    pub fn bind(
        &mut self,
        input: Relation,
        value: Computation,
        variable: Term,
    ) -> Result<Relation> {
        if input.atom.terms.contains(&variable) {
            let feature = "in a rule, binding inside EXISTS a variable from outside it";
            return Err(self.translator.written.refuse_as(feature, "EXISTS"));
        }
        let tests = self.tests(&input, value.tests)?;
        let input = self.with_truths(input, &value.expression, &tests);
        let (term, mut optional) = (
            self.translator.operand(&value.expression, &input.variables()),
            input.optional.clone(),
        );
        optional.extend(term.is_none_or(|it| optional.contains(&it)).then_some(variable));
        let columns = |last| input.atom.terms.iter().copied().chain([last]);
        let output = self.declare("bind", columns(variable).collect(), &optional);
        match term {
            Some(term) => drop(
                self.push(Atom::new(output.atom.name, columns(term)), vec![input.atom.clone()]),
            ),
            None => {
                let (expression, variable) =
                    (Tree::from(value.expression), self.translator.variables.label(variable));
                let what = format!("BIND({expression} AS ?{variable})");
                self.operate(
                    &input,
                    vec![Step::Bind { input: 1, variable, expression }],
                    &output.atom,
                    &what,
                );
            }
        }
        Ok(output)
    }

    fn tests(&mut self, input: &Relation, tests: Vec<(Term, Node)>) -> Result<Tests> {
        tests
            .into_iter()
            .map(|(holds, pattern)| Ok((holds, self.exists(input, pattern)?)))
            .collect()
    }

    /// The rows for which an expression has the value that is `wanted`, and so is no error.
    fn having(
        &mut self,
        input: Relation,
        expression: &Expression,
        wanted: bool,
        tests: &Tests,
    ) -> Relation {
        match expression {
            Expression::Not(inner) => self.having(input, inner, !wanted, tests),
            Expression::And(a, b) | Expression::Or(a, b) if self.has_datalog(expression, tests) => {
                let first = self.having(input.clone(), a, wanted, tests);
                if matches!(expression, Expression::And(..)) == wanted {
                    return self.having(first, b, wanted, tests);
                }
                let variables = input.variables();
                let second = self.having(input, b, wanted, tests);
                self.union(&[first, second], Some(&variables))
            }
            _ if let Some(atom) = self.test_of(expression, tests) => {
                self.tested(&input, atom.clone(), wanted)
            }
            Expression::Bound(label) => {
                let variable = self.translator.operand(&label.clone().into(), &input.variables());
                let mut output = self.declare("where", input.atom.terms.to_vec(), &input.optional);
                output.optional.retain(|&it| !wanted || Some(it) != variable);
                if variable.is_some() || !wanted {
                    let test = variable.map(|it| is_bound(it, wanted));
                    self.push(output.atom.clone(), vec![input.atom]).comparisons.extend(test);
                }
                output
            }
            _ => {
                let input = self.with_truths(input, expression, tests);
                let own = expression.clone();
                let condition = Tree::from(if wanted { own } else { Expression::Not(own.into()) });
                let output = self.declare("where", input.atom.terms.to_vec(), &input.optional);
                let what = format!("FILTER({condition})");
                self.operate(
                    &input,
                    vec![Step::Filter { input: 1, condition }],
                    &output.atom,
                    &what,
                );
                output
            }
        }
    }

    fn test_of<'t>(&self, expression: &Expression, tests: &'t Tests) -> Option<&'t Atom> {
        let Expression::Variable(label) = expression else { return None };
        let is_it =
            |(holds, _): &&(Term, Atom)| self.translator.variables.label(*holds) == label.as_str();
        tests.iter().find(is_it).map(|(_, atom)| atom)
    }

    /// Whether its `&&`, `||` and `!` have an `EXISTS` or a `BOUND` as an operand.
    fn has_datalog(&self, expression: &Expression, tests: &Tests) -> bool {
        match expression {
            Expression::Not(inner) => self.has_datalog(inner, tests),
            Expression::And(a, b) | Expression::Or(a, b) => {
                [a, b].iter().any(|it| self.has_datalog(it, tests))
            }
            other => matches!(other, Expression::Bound(_)) || self.test_of(other, tests).is_some(),
        }
    }

    /// The rows with the value of each `EXISTS` that an expression reads.
    fn with_truths(
        &mut self,
        mut input: Relation,
        expression: &Expression,
        tests: &Tests,
    ) -> Relation {
        let read = labels(expression);
        for (holds, atom) in tests {
            if !read.contains(&*self.translator.variables.label(*holds)) {
                continue;
            }
            let columns = |last| input.atom.terms.iter().copied().chain([last]).collect_vec();
            let output = self.declare("exists", columns(*holds), &input.optional);
            for truth in [true, false] {
                let rows = self.tested(&input, atom.clone(), truth);
                self.push(
                    Atom::new(output.atom.name, columns(literal_term(&truth.into()))),
                    vec![rows.atom],
                );
            }
            input = output;
        }
        input
    }
}
