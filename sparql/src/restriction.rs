//! Restrictions: what the steps of a query know of one variable, as an atom in the bodies of its program.
//! So the passes and the planner see it, and may start from it.
//!
//! A restriction only leaves out rows that the steps would not use. The answers are the same if it holds of
//! more terms than it need, or of all.

use owlplan_datalog::Predicate;
use spargebra::algebra::{Expression, Function};

use crate::expression::{Tree, constant_text, labels};

/// A predicate of one argument, whose rows a run works out.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Restriction {
    /// It is an input of the program.
    pub predicate: Predicate,
    /// The name that the steps have for its variable.
    pub variable: String,
    /// What it holds of.
    pub to: RestrictedTo,
}

/// What a restriction holds of.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum RestrictedTo {
    /// The terms that pass the conditions of some filters.
    Passing(Vec<Tree>),
    /// The terms that the step with this number gives, which has about so many rows.
    Step(usize, usize),
    /// As many of the first terms as it takes to give so many rows.
    First(usize, Sorted),
}

/// An order of terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum Sorted {
    ByText,
    Ascending,
    Descending,
}

/// What a restriction is planned with. Queries whose restrictions have the same can share a plan.
#[derive(Clone, Copy, Debug)]
pub enum Guess {
    /// The share of the terms that pass, and whether those can be found without trying all.
    Share(f64, bool),
    /// The number of its terms.
    Terms(usize),
    /// The number of rows that are wanted, and whether the order is by value.
    Rows(usize, bool),
}

/// What a condition on one variable requires, where an index can find those terms.
pub enum Limit<'e> {
    /// Its value is at least that of this constant expression, unless that is no number or time.
    AtLeast(&'e Expression),
    /// The same for at most.
    AtMost(&'e Expression),
    /// Its text starts so. With whether it may be an IRI.
    Start(&'e str, bool),
}

/// The share of the terms that is taken to pass each kind of condition.
const ONE_SIDE: f64 = 0.3;
const RANGE: f64 = 0.01;
const EQUALITY: f64 = 0.001;
const SEARCH: f64 = 0.02;
const LANGUAGE: f64 = 0.2;
const OTHER: f64 = 0.5;

impl Restriction {
    /// What is known of it without the data.
    pub fn guess(&self) -> Guess {
        let rounded = |rows: usize| 16_usize.pow(rows.max(1).ilog(16)).saturating_mul(4);
        match self.to {
            RestrictedTo::Step(_, rows) => Guess::Terms(rounded(rows)),
            RestrictedTo::First(rows, sorted) => {
                Guess::Rows(rounded(rows), sorted != Sorted::ByText)
            }
            RestrictedTo::Passing(ref filters) => {
                let (shares, limits) = (filters.iter().map(|it| share(it)), self.limits());
                let share = shares.product::<f64>().max(EQUALITY);
                let is_range = limits.iter().any(|it| matches!(it, Limit::AtLeast(_)))
                    && limits.iter().any(|it| matches!(it, Limit::AtMost(_)));
                Guess::Share(if is_range { share.min(RANGE) } else { share }, !limits.is_empty())
            }
        }
    }

    /// What all its terms must meet.
    pub fn limits(&self) -> Vec<Limit<'_>> {
        let RestrictedTo::Passing(filters) = &self.to else { return Vec::new() };
        filters.iter().flat_map(|condition| limits(condition)).collect()
    }
}

fn share(condition: &Expression) -> f64 {
    use {Expression::*, Function::*};
    match condition {
        Less(..) | LessOrEqual(..) | Greater(..) | GreaterOrEqual(..) => ONE_SIDE,
        FunctionCall(LangMatches, _) => LANGUAGE,
        Equal(a, b)
            if [a, b]
                .iter()
                .any(|it| matches!(***it, FunctionCall(Lang | Datatype | Year | Month, _))) =>
        {
            LANGUAGE
        }
        Equal(..) | SameTerm(..) => EQUALITY,
        In(_, all) => (EQUALITY * all.len().next_power_of_two() as f64).min(OTHER),
        FunctionCall(Regex | Contains | StrStarts | StrEnds, _) => SEARCH,
        _ => OTHER,
    }
}

fn limits(condition: &Expression) -> Vec<Limit<'_>> {
    use Expression::*;
    let is_limit = |it: &Expression| {
        labels(it).is_empty() && constant_text(it).is_none() && !matches!(it, NamedNode(_))
    };
    let ordered = |lesser, greater| match (lesser, greater) {
        (&Variable(_), limit) if is_limit(limit) => Some(Limit::AtMost(limit)),
        (limit, &Variable(_)) if is_limit(limit) => Some(Limit::AtLeast(limit)),
        _ => None,
    };
    match condition {
        Less(a, b) | LessOrEqual(a, b) | Greater(b, a) | GreaterOrEqual(b, a) => {
            Vec::from_iter(ordered(&**a, &**b))
        }
        Equal(a, b) => {
            let starts = [(a, b), (b, a)]
                .into_iter()
                .filter_map(|(own, text)| start(own, constant_text(text)?));
            ordered(a, b).into_iter().chain(ordered(b, a)).chain(starts).collect()
        }
        FunctionCall(function, arguments) => Vec::from_iter(match (function, &arguments[..]) {
            (Function::StrStarts, [own, Literal(text)]) => start(own, text.value()),
            (Function::Regex, [own, Literal(pattern)]) => {
                start(own, start_of_matches(pattern.value()))
            }
            _ => None,
        }),
        _ => Vec::new(),
    }
}

/// The limit that `own` starts with `text`, as far as that needs no escape in N-Triples.
fn start<'e>(own: &Expression, text: &'e str) -> Option<Limit<'e>> {
    let is_plain = |c: char| c.is_alphanumeric() || (' '..='~').contains(&c) && !"\"\\".contains(c);
    let text = text.split(|c| !is_plain(c)).next().filter(|it| !it.is_empty())?;
    match own {
        Expression::Variable(_) => Some(Limit::Start(text, false)),
        Expression::FunctionCall(Function::Str, all)
            if matches!(all[..], [Expression::Variable(_)]) =>
        {
            Some(Limit::Start(text, true))
        }
        _ => None,
    }
}

/// A text that all that matches a pattern without flags starts with.
fn start_of_matches(pattern: &str) -> &str {
    let rest = pattern.strip_prefix('^').filter(|it| !it.contains('|')).unwrap_or_default();
    let (start, after) =
        rest.split_at(rest.find(|c| ".\\?*+{}()[]^$".contains(c)).unwrap_or(rest.len()));
    match after.starts_with(['?', '*', '{']) {
        true => &start[..start.floor_char_boundary(start.len().saturating_sub(1))],
        false => start,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_fixes_only_what_every_match_starts_with() {
        for (pattern, start) in [
            ("^abc", "abc"),
            ("^abé?d", "ab"),
            ("^ab+", "ab"),
            ("^ab{0,1}", "a"),
            ("^a|b", ""),
            ("ab", ""),
            ("^(ab)", ""),
        ] {
            assert_eq!(start_of_matches(pattern), start, "{pattern}");
        }
    }
}
