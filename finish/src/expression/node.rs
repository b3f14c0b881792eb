//! An expression as it is compiled for one query: with the columns of its variables, the values of its
//! constants, and its patterns.

use std::{cmp::Ordering, collections::BTreeSet, sync::Arc};

use owlplan_sparql::expression::constant_pattern;
use owlplan_store::Id;
use owlplan_values::{
    Pattern,
    xpath::{Decimal, Item, Number, Operator},
};
use smallvec::SmallVec;
use spargebra::algebra::{Expression, Function};

use super::functions::Context;
use crate::rows::UNBOUND;

/// Something that an expression reads of one column of a row.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Read {
    Term(usize),
    /// Only whether it is bound.
    Presence(usize),
}

impl Read {
    /// The read of the whole term in the same column.
    pub fn of_term(self) -> Self {
        let (Self::Term(column) | Self::Presence(column)) = self;
        Self::Term(column)
    }

    /// What two rows share only if the expression reads the same in them.
    pub fn key(self, row: &[Id]) -> Id {
        match self {
            Self::Term(column) => row[column],
            Self::Presence(column) => Id::from(row[column] == UNBOUND),
        }
    }
}

/// What one evaluation has.
pub(super) struct Row<'r> {
    /// For each [`Read`] its text, which is empty if it is unbound.
    pub terms: &'r [&'r str],
    /// It is another for each row, if the expression is not stable.
    pub number: u64,
    pub context: &'r Context,
}

pub(super) enum Node<'e> {
    /// As it is written, and its value.
    Constant(Box<[Item<'e>; 2]>),
    Error,
    /// With the number of a [`Read`].
    Variable(usize),
    Bound(usize),
    /// `||` if true is what settles it, and `&&` if false is.
    Connective(bool, Box<[Self; 2]>),
    Not(Box<Self>),
    If(Box<[Self; 3]>),
    Coalesce(Vec<Self>),
    SameTerm(Box<[Self; 2]>),
    /// Whether it equals any of them.
    In(Box<Self>, Vec<Self>),
    /// The same for constants, with their keys.
    Among(Box<Self>, Vec<Self>, BTreeSet<Key>),
    Compare(fn(Ordering) -> bool, Box<[Self; 2]>),
    Arithmetic(Operator, Box<[Self; 2]>),
    /// With whether it is a minus.
    Sign(bool, Box<Self>),
    /// With its pattern, if that is constant.
    Call(&'e Function, Vec<Self>, Option<Arc<Pattern>>),
}

/// Two values that have one are equal exactly if their keys are.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Key {
    Iri(String),
    Text(String, String),
    Exact(Decimal),
}

impl Key {
    fn of(value: &Item<'_>) -> Option<Self> {
        match value {
            Item::Iri(iri) => Some(Self::Iri(iri.to_string())),
            Item::Text(text, tag) => Some(Self::Text(text.to_string(), tag.to_string())),
            Item::Number(Number::Integer(it) | Number::Decimal(it)) => {
                Some(Self::Exact(it.clone()))
            }
            _ => None,
        }
    }
}

pub(super) struct Compiler<'c> {
    /// Those of a row.
    pub variables: &'c [String],
    pub reads: Vec<Read>,
}

impl Compiler<'_> {
    pub fn node<'e>(&mut self, expression: &'e Expression) -> Node<'e> {
        use Expression::*;
        match expression {
            NamedNode(iri) => constant(Item::Iri(iri.as_str().into())),
            Literal(it) => constant(match it.language() {
                Some(tag) => Item::Text(it.value().into(), tag.into()),
                None => Item::typed(it.value().into(), it.datatype().as_str().into()),
            }),
            Variable(it) => self.read(it.as_str(), Read::Term).map_or(Node::Error, Node::Variable),
            Bound(it) => self
                .read(it.as_str(), Read::Presence)
                .map_or(constant(Item::Boolean(false)), Node::Bound),
            // A step has evaluated it before.
            Exists(_) => Node::Error,
            Or(a, b) => Node::Connective(true, self.nodes([a, b])),
            And(a, b) => Node::Connective(false, self.nodes([a, b])),
            Not(a) => Node::Not(self.node(a).into()),
            If(a, b, c) => Node::If(self.nodes([a, b, c])),
            Coalesce(all) => Node::Coalesce(self.list(all)),
            SameTerm(a, b) => Node::SameTerm(self.nodes([a, b])),
            Equal(a, b) => Node::In(self.node(a).into(), vec![self.node(b)]),
            In(a, all) => {
                let (sought, all) = (self.node(a).into(), self.list(all));
                let key = |it: &Node<'_>| {
                    if let Node::Constant(both) = it { Key::of(&both[1]) } else { None }
                };
                match all.iter().map(key).collect::<Option<BTreeSet<_>>>() {
                    Some(keys) if !keys.is_empty() => Node::Among(sought, all, keys),
                    _ => Node::In(sought, all),
                }
            }
            Less(a, b) => Node::Compare(Ordering::is_lt, self.nodes([a, b])),
            LessOrEqual(a, b) => Node::Compare(Ordering::is_le, self.nodes([a, b])),
            Greater(a, b) => Node::Compare(Ordering::is_gt, self.nodes([a, b])),
            GreaterOrEqual(a, b) => Node::Compare(Ordering::is_ge, self.nodes([a, b])),
            Add(a, b) => Node::Arithmetic(Operator::Add, self.nodes([a, b])),
            Subtract(a, b) => Node::Arithmetic(Operator::Subtract, self.nodes([a, b])),
            Multiply(a, b) => Node::Arithmetic(Operator::Multiply, self.nodes([a, b])),
            Divide(a, b) => Node::Arithmetic(Operator::Divide, self.nodes([a, b])),
            UnaryPlus(a) => Node::Sign(false, self.node(a).into()),
            UnaryMinus(a) => Node::Sign(true, self.node(a).into()),
            FunctionCall(function, arguments) => {
                let pattern = constant_pattern(function, arguments).and_then(Result::ok);
                Node::Call(function, self.list(arguments), pattern)
            }
        }
    }

    fn nodes<'e, const N: usize>(&mut self, all: [&'e Expression; N]) -> Box<[Node<'e>; N]> {
        all.map(|it| self.node(it)).into()
    }

    fn list<'e>(&mut self, all: &'e [Expression]) -> Vec<Node<'e>> {
        all.iter().map(|it| self.node(it)).collect()
    }

    /// The number of a read of a variable, unless the rows lack that.
    fn read(&mut self, variable: &str, read: fn(usize) -> Read) -> Option<usize> {
        let read = read(self.variables.iter().position(|name| name == variable)?);
        if !self.reads.contains(&read) {
            self.reads.push(read);
        }
        self.reads.iter().position(|other| *other == read)
    }
}

fn constant(term: Item<'_>) -> Node<'_> {
    Node::Constant([term.clone(), term.into_value()].into())
}

impl Node<'_> {
    /// Its result, with a literal that only passes through it as that is written. An error has none.
    pub fn term<'r>(&'r self, row: &Row<'r>) -> Option<Item<'r>> {
        match self {
            Self::Constant(both) => Some(both[0].borrowed()),
            Self::Error => None,
            Self::Variable(read) => Item::parse(row.terms[*read]),
            Self::If(parts) => parts[if parts[0].truth(row)? { 1 } else { 2 }].term(row),
            Self::Coalesce(all) => all.iter().find_map(|it| it.term(row)),
            Self::Arithmetic(operator, both) => {
                both[0].value(row)?.apply(*operator, &both[1].value(row)?)
            }
            Self::Sign(true, operand) => operand.value(row)?.negated(),
            Self::Sign(false, operand) => {
                operand.value(row).filter(|it| matches!(it, Item::Number(_) | Item::Span(_)))
            }
            Self::Call(function, arguments, pattern) => {
                Self::call(function, arguments, pattern.as_ref(), row)
            }
            _ => self.truth(row).map(Item::Boolean),
        }
    }

    pub fn value<'r>(&'r self, row: &Row<'r>) -> Option<Item<'r>> {
        match self {
            Self::Constant(both) => Some(both[1].borrowed()),
            _ => self.term(row).map(Item::into_value),
        }
    }

    /// Its effective boolean value.
    pub fn truth(&self, row: &Row<'_>) -> Option<bool> {
        match self {
            Self::Bound(read) => Some(!row.terms[*read].is_empty()),
            Self::Connective(settling, both) => {
                settle(*settling, both.iter().map(|it| it.truth(row)))
            }
            Self::Not(operand) => operand.truth(row).map(|holds| !holds),
            Self::SameTerm(both) => {
                Some(both[0].term(row)?.to_string() == both[1].term(row)?.to_string())
            }
            Self::In(sought, all) | Self::Among(sought, all, _) => {
                let sought = sought.value(row);
                if let Self::Among(.., keys) = self
                    && let Some(key) = Key::of(sought.as_ref()?)
                {
                    return Some(keys.contains(&key));
                }
                settle(true, all.iter().map(|it| sought.as_ref()?.equals(&it.value(row)?)))
            }
            Self::Compare(holds, both) => {
                Some(both[0].value(row)?.compare(&both[1].value(row)?)?.is_some_and(holds))
            }
            _ => self.value(row)?.truth(),
        }
    }

    // Its frame is large, and a long chain of operators must not have one for each.
    #[inline(never)]
    fn call<'r>(
        function: &Function,
        arguments: &'r [Self],
        pattern: Option<&Arc<Pattern>>,
        row: &Row<'r>,
    ) -> Option<Item<'r>> {
        let takes_term = matches!(
            function,
            Function::Str | Function::Datatype | Function::Lang | Function::IsLiteral
        );
        let mut items = SmallVec::<[_; 3]>::new();
        for argument in arguments {
            items.push(if takes_term { argument.term(row) } else { argument.value(row) }?);
        }
        row.context.call(function, &mut items, pattern, row.number)
    }
}

/// `settling` if any is that, and else an error if any is one.
fn settle(settling: bool, all: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut result = Some(!settling);
    for truth in all {
        if truth == Some(settling) {
            return truth;
        }
        result = result.and(truth);
    }
    result
}
