//! Terms: arithmetic, function terms and intervals.

use std::ops::RangeInclusive;

use itertools::Itertools;
use owlplan_input::{Diagnostic, MAX_DEPTH};

use super::Parser;
use crate::{Arithmetic, Atom, EXTREMES, Functor, Name, Term, lexer::Token};

/// The most facts that the intervals of one statement of a program may stand for.
const MAX_INTERVAL_FACTS: u64 = 10_000_000;

impl Parser<'_> {
    /// Reads a term. An interval becomes a new variable, which [`Parser::intervals`] then has.
    pub(super) fn term(&mut self) -> Result<Term, Diagnostic> {
        self.parts = 0;
        self.interval(None)
    }

    /// The same, where its `first` operand has been read already.
    pub(super) fn interval(&mut self, first: Option<Term>) -> Result<Term, Diagnostic> {
        let (start, low) = (self.position, self.sum(first)?);
        if !self.eat(Token::Dots)? {
            return Ok(low);
        }
        let (Term::Integer(low), Term::Integer(high)) = (low, self.sum(None)?) else {
            return Err(self
                .source
                .error("the ends of an interval must be integers, as I-DLV wants them")
                .at(start));
        };
        let variable =
            Term::Variable(Name::from(&format!("Interval_{}", self.intervals.len() + 1)));
        self.intervals.push((variable, low..=high));
        Ok(variable)
    }

    fn sum(&mut self, first: Option<Term>) -> Result<Term, Diagnostic> {
        let mut left = self.product(first)?;
        loop {
            let (operation, first) = match self.token {
                Token::Plus => (Arithmetic::Add, None),
                Token::Minus => (Arithmetic::Subtract, None),
                // The lexer has taken the sign of `X-1` for the integer's.
                Token::Integer if self.lexer.text().starts_with('-') => {
                    match self.lexer.integer().checked_neg() {
                        Some(magnitude) => (Arithmetic::Subtract, Some(Term::Integer(magnitude))),
                        None => (Arithmetic::Add, Some(Term::Integer(i32::MIN))),
                    }
                }
                _ => return Ok(left),
            };
            self.advance()?;
            let right = self.product(first)?;
            left = self.compound(Functor::Arithmetic(operation), vec![left, right])?;
        }
    }

    fn product(&mut self, first: Option<Term>) -> Result<Term, Diagnostic> {
        let mut left = first.map_or_else(|| self.operand(), Ok)?;
        loop {
            let operation = match self.token {
                Token::Star => Arithmetic::Multiply,
                Token::Slash => Arithmetic::Divide,
                _ => return Ok(left),
            };
            self.advance()?;
            let right = self.operand()?;
            left = self.compound(Functor::Arithmetic(operation), vec![left, right])?;
        }
    }

    pub(super) fn operand(&mut self) -> Result<Term, Diagnostic> {
        let text = self.lexer.text();
        let term = match self.token {
            Token::Identifier if text != "not" => {
                let mut function = Atom::new(text, []);
                self.advance()?;
                self.nested(|it| {
                    it.arguments(|it| it.interval(None).map(|term| function.terms.push(term)))
                })?;
                return self.function(function);
            }
            Token::Minus => {
                self.advance()?;
                let negated = self.nested(Self::operand)?;
                return self.compound(
                    Functor::Arithmetic(Arithmetic::Subtract),
                    vec![Term::Integer(0), negated],
                );
            }
            Token::Open => {
                self.advance()?;
                let inner = self.nested(|it| it.interval(None))?;
                return self.expect(Token::Close, "`)`").map(|()| inner);
            }
            Token::Directive if EXTREMES.contains(&text) => Term::Symbol(Name::from(text)),
            Token::Variable => Term::Variable(Name::from(text)),
            Token::String => Term::String(Name::from(text.trim_matches('"'))),
            Token::Integer => Term::Integer(self.lexer.integer()),
            Token::Underscore => {
                self.underscores += 1;
                Term::Variable(Name::from(&format!("_{}", self.underscores)))
            }
            Token::OpenSquare => {
                return Err(self.error("lists are not supported, by I-DLV 1.1.0 either"));
            }
            _ => return Err(self.error("expected a variable or a constant")),
        };
        self.advance().map(|()| term)
    }

    /// The term that is written like an atom.
    pub(super) fn function(&mut self, Atom { name, terms }: Atom) -> Result<Term, Diagnostic> {
        if terms.is_empty() {
            Ok(Term::Symbol(name))
        } else {
            self.compound(Functor::Name(name), terms.into_vec())
        }
    }

    fn compound(&mut self, functor: Functor, terms: Vec<Term>) -> Result<Term, Diagnostic> {
        self.parts += 1;
        match self.parts > MAX_DEPTH {
            true => {
                Err(self.error(format!("this term has more parts than the limit of {MAX_DEPTH}")))
            }
            false => Ok(Term::compound(functor, terms)),
        }
    }

    fn nested<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        if self.depth == MAX_DEPTH {
            return Err(self.error(format!("terms nest deeper than the limit of {MAX_DEPTH}")));
        }
        self.depth += 1;
        read(self).inspect(|_| self.depth -= 1)
    }

    /// Refuses the intervals so far if they stand for too many facts.
    pub(super) fn limit_intervals(&self) -> Result<(), Diagnostic> {
        let width = |(_, it): &(Term, RangeInclusive<i32>)| it.size_hint().0.max(1) as u64;
        match self.intervals.iter().map(width).fold(1, u64::saturating_mul) > MAX_INTERVAL_FACTS {
            true => Err(self.error(format!(
                "these intervals stand for more facts than the limit of {MAX_INTERVAL_FACTS}"
            ))),
            false => Ok(()),
        }
    }

    /// Each choice of values for `terms`, from the intervals so far. Those are used up.
    pub(super) fn instances(
        &mut self,
        terms: Vec<Term>,
    ) -> impl Iterator<Item = Vec<Term>> + use<> {
        let (variables, ranges): (Vec<_>, Vec<_>) = self.intervals.drain(..).unzip();
        ranges.into_iter().multi_cartesian_product().map(move |values| {
            let mut value = |leaf| {
                variables
                    .iter()
                    .position(|&it| it == leaf)
                    .map_or(leaf, |at| Term::Integer(values[at]))
            };
            terms.iter().map(|term| term.map_leaves(&mut value)).collect()
        })
    }
}
