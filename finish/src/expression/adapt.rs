//! Rewrites an expression for spareval. That reads a literal as a value of at most 64 bits, and so
//! forgets how it was written: `STR` of `2.50` would be `2.5`, and a large integer no number at all.

use owlplan_input::vocabulary::XSD;
use owlplan_sparql::expression::operands;
use oxrdf::{Literal, NamedNode, Term, Variable, vocab::xsd};
use oxsdatatypes::DateTime;
use spareval::QueryEvaluator;
use spargebra::algebra::{Expression, Function};

use crate::sort_key::{Exact, is_integer};

/// The function that gives -1, 0 or 1 for two numbers of any size.
const COMPARE: &str = "urn:owlplan:compare";

/// Something that an expression reads of a row. Most are of the term in one column.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum View {
    Term(usize),
    /// `STR` and `DATATYPE` of the term.
    Text(usize),
    Datatype(usize),
    /// Only whether it is bound.
    Presence(usize),
    /// A string that no other row has.
    RowNumber,
}

impl View {
    pub fn of(self, term: Term) -> Option<Term> {
        match (self, term) {
            (Self::Text(_), Term::NamedNode(iri)) => Some(Literal::from(iri.into_string()).into()),
            (Self::Text(_), Term::Literal(literal)) => Some(Literal::from(literal.value()).into()),
            (Self::Datatype(_), Term::Literal(literal)) => Some(literal.datatype().into()),
            (Self::Text(_) | Self::Datatype(_), _) => None,
            (_, term) => Some(term),
        }
    }
}

/// The variable for the view with this number.
pub(super) fn input(number: usize) -> Variable {
    Variable::new_unchecked(format!("input{number}"))
}

/// spareval, with the functions that adapted expressions call.
pub(super) fn evaluator() -> QueryEvaluator {
    let compare = |terms: &[Term]| {
        let [Term::Literal(a), Term::Literal(b)] = terms else { return None };
        let [a, b] = [a, b].map(|it| Exact::of(it).filter(|it| *it != Exact::NotANumber));
        Some(Literal::from(a?.cmp(&b?) as i64).into())
    };
    QueryEvaluator::new()
        .without_optimizations()
        .with_custom_function(NamedNode::new_unchecked(COMPARE), compare)
}

pub(super) struct Adapter<'a> {
    /// The variables of a row.
    pub variables: &'a [String],
    pub now: DateTime,
    pub views: Vec<View>,
}

impl Adapter<'_> {
    /// Replaces the variables by those of views.
    pub fn adapt(&mut self, expression: &mut Expression) {
        use Expression::*;
        match expression {
            Variable(variable) => *variable = self.read(variable, View::Term),
            Bound(variable) => *variable = self.read(variable, View::Presence),
            FunctionCall(function @ (Function::Str | Function::Datatype), arguments)
                if let [Variable(_) | Literal(_)] = &arguments[..] =>
            {
                let view = if *function == Function::Str { View::Text } else { View::Datatype };
                *expression = match &arguments[0] {
                    Literal(literal) => constant(view(0).of(literal.clone().into())),
                    Variable(variable) => self.read(variable, view).into(),
                    _ => unreachable!("the guard allows no other"),
                };
            }
            _ => {
                operands(expression).into_iter().for_each(|operand| self.adapt(operand));
                if let Some(mended) = self.mended(expression) {
                    *expression = mended;
                }
            }
        }
    }

    /// What replaces an operation whose operands have been adapted, if anything does.
    fn mended(&mut self, expression: &Expression) -> Option<Expression> {
        use Expression::*;
        let call = |function, arguments: &[Expression]| FunctionCall(function, arguments.to_vec());
        let text = |text: &str| Literal(text.into());
        // Only plain operands are repeated, so that nesting does not multiply the work.
        let or_exactly =
            |a: &Expression,
             b: &Expression,
             compare: fn(Box<Expression>, Box<Expression>) -> Expression| {
                let order = call(
                    Function::Custom(oxrdf::NamedNode::new_unchecked(COMPARE)),
                    &[a.clone(), b.clone()],
                );
                let exactly = compare(order.into(), Literal(0.into()).into());
                [a, b]
                    .iter()
                    .all(|it| matches!(it, Variable(_) | Literal(_)))
                    .then(|| Coalesce(vec![expression.clone(), exactly]))
            };
        match expression {
            Equal(a, b) => or_exactly(a, b, Equal),
            Less(a, b) => or_exactly(a, b, Less),
            LessOrEqual(a, b) => or_exactly(a, b, LessOrEqual),
            Greater(a, b) => or_exactly(a, b, Greater),
            GreaterOrEqual(a, b) => or_exactly(a, b, GreaterOrEqual),
            FunctionCall(Function::Now, _) => Some(Literal(self.now.into())),
            FunctionCall(Function::Rand | Function::Uuid | Function::StrUuid, _) => {
                self.view(View::RowNumber);
                None
            }
            // A label names one node within a row, and another in the next row.
            FunctionCall(Function::BNode, arguments) => {
                let (row, label) = (self.view(View::RowNumber).into(), arguments.first()?.clone());
                let label = call(
                    Function::Concat,
                    &[text("made"), row, text("x"), call(Function::Md5, &[label])],
                );
                Some(call(Function::BNode, &[label]))
            }
            // A cast to a type that is derived from `integer`. Its range is not checked.
            FunctionCall(Function::Custom(datatype), arguments)
                if *datatype != xsd::INTEGER
                    && datatype.as_str().strip_prefix(XSD).is_some_and(is_integer) =>
            {
                Some(call(Function::Custom(xsd::INTEGER.into()), arguments))
            }
            _ => None,
        }
    }

    /// The variable for a view of `variable`. If the rows lack that, it is one that is never bound.
    fn read(&mut self, variable: &Variable, view: fn(usize) -> View) -> Variable {
        match self.variables.iter().position(|name| name == variable.as_str()) {
            Some(column) => self.view(view(column)),
            None => Variable::new_unchecked("unbound"),
        }
    }

    fn view(&mut self, view: View) -> Variable {
        if !self.views.contains(&view) {
            self.views.push(view);
        }
        input(self.views.iter().take_while(|other| **other != view).count())
    }
}

/// The expression whose value is an IRI or a literal, or else an error.
fn constant(term: Option<Term>) -> Expression {
    match term {
        Some(Term::NamedNode(iri)) => iri.into(),
        Some(Term::Literal(literal)) => literal.into(),
        _ => Expression::Coalesce(Vec::new()),
    }
}
