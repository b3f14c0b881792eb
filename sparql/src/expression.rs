//! SPARQL's expressions as trees, and the text that a plan file has for one. spargebra's own printer
//! leaves out brackets.

use std::{collections::BTreeSet, fmt, ops::Deref, sync::Arc};

use itertools::Itertools;
use owlplan_values::{Pattern, PatternError};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use spargebra::{
    Query,
    algebra::{Expression, Function, GraphPattern},
};

use crate::respell;

/// An expression with no `EXISTS`, whose variables are those of a step's rows. Clones share it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree(Arc<Expression>);

impl<T: Into<Expression>> From<T> for Tree {
    fn from(root: T) -> Self {
        Self(Arc::new(root.into()))
    }
}

impl Tree {
    /// Whether one is a clone of the other. Two steps with equal expressions have none such.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Deref for Tree {
    type Target = Expression;

    fn deref(&self) -> &Expression {
        &self.0
    }
}

/// A long chain of operators is a deep tree, and the thread that drops it may have a small stack.
impl Drop for Tree {
    fn drop(&mut self) {
        let take = |it: &mut Expression| std::mem::replace(it, Expression::Coalesce(Vec::new()));
        let mut pending = Vec::from_iter(Arc::get_mut(&mut self.0).map(take));
        while let Some(mut expression) = pending.pop() {
            pending.extend(operands(&mut expression).into_iter().map(take));
        }
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&print(self))
    }
}

impl Serialize for Tree {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Tree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let malformed = || de::Error::custom(format!("the expression `{text}` is malformed"));
        parse(&text).map(Self::from).ok_or_else(malformed)
    }
}

/// The operands of an expression. `BOUND` and `EXISTS` have none.
pub fn operands(expression: &mut Expression) -> Vec<&mut Expression> {
    use Expression::*;
    match expression {
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => Vec::new(),
        UnaryPlus(a) | UnaryMinus(a) | Not(a) => vec![a],
        Or(a, b)
        | And(a, b)
        | Equal(a, b)
        | SameTerm(a, b)
        | Greater(a, b)
        | GreaterOrEqual(a, b)
        | Less(a, b)
        | LessOrEqual(a, b)
        | Add(a, b)
        | Subtract(a, b)
        | Multiply(a, b)
        | Divide(a, b) => vec![a, b],
        If(a, b, c) => vec![a, b, c],
        In(a, list) => std::iter::once(&mut **a).chain(list).collect(),
        Coalesce(list) | FunctionCall(_, list) => list.iter_mut().collect(),
    }
}

/// Visits an expression and all its parts.
pub fn visit<'e>(expression: &'e Expression, mut each: impl FnMut(&'e Expression)) {
    use Expression::*;
    let mut pending = vec![expression];
    while let Some(part) = pending.pop() {
        each(part);
        match part {
            NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => {}
            UnaryPlus(a) | UnaryMinus(a) | Not(a) => pending.push(a),
            Or(a, b)
            | And(a, b)
            | Equal(a, b)
            | SameTerm(a, b)
            | Greater(a, b)
            | GreaterOrEqual(a, b)
            | Less(a, b)
            | LessOrEqual(a, b)
            | Add(a, b)
            | Subtract(a, b)
            | Multiply(a, b)
            | Divide(a, b) => pending.extend([&**a, b]),
            If(a, b, c) => pending.extend([&**a, b, c]),
            In(a, list) => pending.extend(list.iter().chain([&**a])),
            Coalesce(list) | FunctionCall(_, list) => pending.extend(list),
        }
    }
}

/// The names of the variables that an expression reads.
pub fn labels(expression: &Expression) -> BTreeSet<&str> {
    let mut labels = BTreeSet::new();
    visit(expression, |part| {
        if let Expression::Variable(it) | Expression::Bound(it) = part {
            labels.insert(it.as_str());
        }
    });
    labels
}

/// Whether the same terms always give the same result, which they do not with `RAND`.
pub fn is_stable(expression: &Expression) -> bool {
    use Function::{BNode, Rand, StrUuid, Uuid};
    let mut is_stable = true;
    visit(expression, |it| {
        is_stable &= !matches!(it, Expression::FunctionCall(Rand | Uuid | StrUuid | BNode, _))
    });
    is_stable
}

/// The pattern of a call of `REGEX` or `REPLACE`, if that and its flags are constant.
pub fn constant_pattern(
    function: &Function,
    arguments: &[Expression],
) -> Option<Result<Arc<Pattern>, PatternError>> {
    match (function, arguments) {
        (Function::Regex, [_, pattern, flags @ ..])
        | (Function::Replace, [_, pattern, _, flags @ ..]) => Some(Pattern::new(
            constant_text(pattern)?,
            flags.first().map_or(Some(""), constant_text)?,
        )),
        _ => None,
    }
}

/// The text of an expression that is a string with no language tag.
pub(crate) fn constant_text(expression: &Expression) -> Option<&str> {
    match expression {
        Expression::Literal(it) if it.datatype() == oxrdf::vocab::xsd::STRING => Some(it.value()),
        _ => None,
    }
}

/// How tightly each kind of expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Unary,
    Primary,
}

/// The text of an expression that has no `EXISTS`.
fn print(expression: &Expression) -> String {
    print_at(expression, Level::Or)
}

fn print_at(expression: &Expression, least: Level) -> String {
    use Expression::*;
    let infix = |a, operator, b, level, tighter| {
        let left = if level == Level::Comparison { tighter } else { level };
        (format!("{} {operator} {}", print_at(a, left), print_at(b, tighter)), level)
    };
    let compare = |a, operator, b| infix(a, operator, b, Level::Comparison, Level::Sum);
    let prefix = |operator, a| (format!("{operator}{}", print_at(a, Level::Primary)), Level::Unary);
    let list = |list: &[Expression]| list.iter().map(print).join(", ");
    let primary = |text| (text, Level::Primary);
    let (text, level) = match expression {
        Or(a, b) => infix(a, "||", b, Level::Or, Level::And),
        And(a, b) => infix(a, "&&", b, Level::And, Level::Comparison),
        Equal(a, b) => compare(a, "=", b),
        Not(inner) if let Equal(a, b) = &**inner => compare(a, "!=", b),
        Greater(a, b) => compare(a, ">", b),
        GreaterOrEqual(a, b) => compare(a, ">=", b),
        Less(a, b) => compare(a, "<", b),
        LessOrEqual(a, b) => compare(a, "<=", b),
        In(a, all) => {
            (format!("{} IN ({})", print_at(a, Level::Sum), list(all)), Level::Comparison)
        }
        Add(a, b) => infix(a, "+", b, Level::Sum, Level::Product),
        Subtract(a, b) => infix(a, "-", b, Level::Sum, Level::Product),
        Multiply(a, b) => infix(a, "*", b, Level::Product, Level::Unary),
        Divide(a, b) => infix(a, "/", b, Level::Product, Level::Unary),
        UnaryPlus(a) => prefix("+", a),
        UnaryMinus(a) => prefix("-", a),
        Not(a) => prefix("!", a),
        SameTerm(a, b) => primary(format!("sameTerm({}, {})", print(a), print(b))),
        If(a, b, c) => primary(format!("IF({}, {}, {})", print(a), print(b), print(c))),
        Coalesce(all) => primary(format!("COALESCE({})", list(all))),
        FunctionCall(function, all) => primary(format!("{function}({})", list(all))),
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => {
            primary(expression.to_string())
        }
    };
    if level < least { format!("({text})") } else { text }
}

/// Reads what a plan keeps of an expression.
fn parse(text: &str) -> Option<Expression> {
    let query = respell::parse(&format!("ASK {{ FILTER({text}) }}"), None, &[]).ok()?;
    let Query::Ask { pattern: GraphPattern::Project { inner, .. }, .. } = query else {
        return None;
    };
    let GraphPattern::Filter { mut expr, .. } = *inner else { return None };
    unmask(&mut expr);
    Some(expr)
}

/// Brings back the IRIs, functions and variables that were hidden from the parser.
pub(super) fn unmask(expression: &mut Expression) {
    if let Expression::NamedNode(iri) = expression {
        *iri = oxrdf::NamedNode::new_unchecked(respell::unmasked(iri.as_str()));
    }
    if let Expression::FunctionCall(function, arguments) = expression
        && let Function::Custom(iri) = function
        && let Some(own) = respell::unmasked_function(iri.as_str(), arguments.len())
    {
        *function = own;
    }
    if let Expression::Coalesce(all) = expression
        && let [variable @ Expression::Variable(_)] = &all[..]
    {
        *expression = variable.clone();
    }
    operands(expression).into_iter().for_each(unmask);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calls_with_an_optional_argument_may_nest_deeply() {
        let text =
            (0..30).fold("?a".to_owned(), |it, _| format!("SUBSTR(REPLACE({it}, ?b, ?c), ?d)"));
        assert_eq!(print(&parse(&text).unwrap()), text);
    }

    #[test]
    fn brackets_are_kept_where_they_matter() {
        for text in [
            "(?a + ?b) * ?c - (?d - ?e) / -(?f * ?g)",
            "!(?a || ?b) && (?c || !(!?d)) || ?e != ?f",
            "(?a = ?b) = (?c < ?d)",
            "!(?a + ?b IN (?c, <urn:odd[]>))",
            "IF(BOUND(?a), COALESCE(?a, ?b), STRLEN(\"x\\n\"@en))",
        ] {
            assert_eq!(print(&parse(text).unwrap()), text);
        }
    }
}
