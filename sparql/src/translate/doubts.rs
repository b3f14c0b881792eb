//! Looks at each expression for what is valid and was probably not meant, and for patterns that cannot be used.

use itertools::Itertools;
use owlplan_input::Diagnostic;
use oxrdf::Variable;
use rustc_hash::FxHashSet;
use spargebra::{
    algebra::{AggregateExpression, Expression, Function, GraphPattern, OrderExpression},
    term::NamedNodePattern,
};

use super::written::Written;
use crate::{
    expression::{constant_pattern, constant_text, operands, unmask},
    tokens::{Kind, Token},
};

/// The names of the variables that some rows may bind.
type Scope = FxHashSet<String>;

struct Doubts<'d> {
    written: &'d Written<'d>,
    /// The names after `AS` that have had no warning yet.
    aliases: FxHashSet<&'d str>,
    /// Inside `EXISTS`, the rows around it bind variables too.
    is_in_test: bool,
    warnings: Vec<Diagnostic>,
}

/// The warnings for the pattern of a query.
pub(super) fn of(
    pattern: &GraphPattern,
    written: &Written<'_>,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let pairs = written.tokens.iter().tuple_windows();
    let aliases = pairs
        .filter(|(word, it)| word.is_keyword("AS") && it.kind == Kind::Variable)
        .map(|(_, it)| &it.text[1..]);
    let mut doubts =
        Doubts { written, aliases: aliases.collect(), is_in_test: false, warnings: Vec::new() };
    doubts.pattern(pattern).map(|_| doubts.warnings)
}

impl Doubts<'_> {
    fn pattern(&mut self, pattern: &GraphPattern) -> Result<Scope, Diagnostic> {
        use GraphPattern::*;
        let name = |variable: &Variable| variable.as_str().to_owned();
        let (mut scope, expressions) = match pattern {
            Join { left, right } | Union { left, right } => (self.both(left, right)?, Vec::new()),
            LeftJoin { left, right, expression } => {
                (self.both(left, right)?, expression.iter().collect())
            }
            Minus { left, right } => (self.pattern(right).and(self.pattern(left))?, Vec::new()),
            Filter { inner, expr: expression } | Extend { inner, expression, .. } => {
                (self.pattern(inner)?, vec![expression])
            }
            OrderBy { inner, expression } => {
                let keys = expression
                    .iter()
                    .map(|(OrderExpression::Asc(it) | OrderExpression::Desc(it))| it);
                (self.pattern(inner)?, keys.collect())
            }
            Group { inner, aggregates, .. } => {
                let arguments = aggregates.iter().filter_map(|(_, aggregate)| match aggregate {
                    AggregateExpression::FunctionCall { expr, .. } => Some(expr),
                    AggregateExpression::CountSolutions { .. } => None,
                });
                (self.pattern(inner)?, arguments.collect())
            }
            Project { inner, .. }
            | Distinct { inner }
            | Graph { inner, name: NamedNodePattern::NamedNode(_) }
            | Reduced { inner }
            | Slice { inner, .. } => (self.pattern(inner)?, Vec::new()),
            Graph { inner, name: NamedNodePattern::Variable(graph) } => {
                (self.pattern(inner)?.into_iter().chain([name(graph)]).collect(), Vec::new())
            }
            leaf => {
                let mut scope = Scope::default();
                leaf.on_in_scope_variable(|variable| scope.extend([name(variable)]));
                return Ok(scope);
            }
        };
        for mut expression in expressions.into_iter().cloned() {
            unmask(&mut expression);
            self.expression(&mut expression, &scope)?;
        }
        match pattern {
            Extend { variable, .. } => drop(scope.insert(name(variable))),
            Project { variables, .. } => scope = variables.iter().map(name).collect(),
            Group { variables, aggregates, .. } => {
                scope =
                    variables.iter().chain(aggregates.iter().map(|it| &it.0)).map(name).collect()
            }
            _ => {}
        }
        Ok(scope)
    }

    fn both(&mut self, left: &GraphPattern, right: &GraphPattern) -> Result<Scope, Diagnostic> {
        let mut scope = self.pattern(left)?;
        scope.extend(self.pattern(right)?);
        Ok(scope)
    }

    fn expression(&mut self, expression: &mut Expression, scope: &Scope) -> Result<(), Diagnostic> {
        match &*expression {
            Expression::Variable(it) if !self.is_in_test && !scope.contains(it.as_str()) => {
                self.unbound(it)
            }
            Expression::Exists(pattern) => {
                let was_in_test = std::mem::replace(&mut self.is_in_test, true);
                self.pattern(pattern)?;
                self.is_in_test = was_in_test;
            }
            Expression::Equal(a, b) | Expression::SameTerm(a, b) => {
                [(a, b), (b, a)].into_iter().for_each(|(a, b)| self.tag(a, b))
            }
            Expression::In(a, all) => all.iter().for_each(|b| self.tag(a, b)),
            Expression::FunctionCall(function, arguments) => self.call(function, arguments)?,
            _ => {}
        }
        operands(expression).into_iter().try_for_each(|operand| self.expression(operand, scope))
    }

    fn unbound(&mut self, variable: &Variable) {
        if !self.aliases.remove(variable.as_str()) {
            return;
        }
        let is_read = |(before, it): &(&Token<'_>, &Token<'_>)| {
            it.kind == Kind::Variable
                && it.text[1..] == *variable.as_str()
                && !before.is_keyword("AS")
        };
        let reads = self
            .written
            .tokens
            .iter()
            .tuple_windows()
            .filter(is_read)
            .map(|(_, it)| it.offset)
            .collect_vec();
        let having = self
            .written
            .keyword("HAVING")
            .and_then(|word| reads.iter().find(|&&at| at > word.offset));
        let hint = match having {
            Some(_) => "HAVING comes before the names in SELECT, so repeat the expression there",
            None => {
                "AS binds a name only for what follows it in its own group, and SELECT comes last"
            }
        };
        let warning = self.written.error_at(
            having.or(reads.first()).copied(),
            format!("{variable} is read where it is never bound"),
        );
        self.warnings.push(warning.hint(hint));
    }

    /// Warns if `language` is a call of `LANG`, and `other` a tag that it never gives.
    fn tag(&mut self, language: &Expression, other: &Expression) {
        if let (Expression::FunctionCall(Function::Lang, _), Some(tag)) =
            (language, constant_text(other))
            && tag.contains(char::is_uppercase)
        {
            let warning = self.written.error_at(
                self.written.string(tag),
                format!("no language tag is equal to {tag:?}, since tags are kept in lower case"),
            );
            self.warnings.push(warning.hint(format!("write LANGMATCHES(LANG(…), {tag:?})")));
        }
    }

    fn call(&self, function: &Function, arguments: &[Expression]) -> Result<(), Diagnostic> {
        let Some(pattern) = constant_pattern(function, arguments) else { return Ok(()) };
        let error = |at: usize, error| {
            self.written.error_at(
                constant_text(&arguments[at]).and_then(|it| self.written.string(it)),
                error,
            )
        };
        let pattern = pattern.map_err(|cause| error(1, cause))?;
        match arguments.get(2).and_then(constant_text).filter(|_| *function == Function::Replace) {
            Some(replacement) => {
                pattern.replacement(replacement).map(drop).map_err(|cause| error(2, cause))
            }
            None => Ok(()),
        }
    }
}
