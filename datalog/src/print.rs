//! Programs as text, in the syntax that I-DLV and clingo share.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;

use crate::{Atom, Comparison, Index, Literal, Operator, Predicate, Program, Rule, Term};

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(name) if name.starts_with('_') => f.write_str("_"),
            Self::Variable(name) | Self::Symbol(name) => f.write_str(name),
            Self::Integer(value) => write!(f, "{value}"),
            Self::String(text) => write!(f, "\"{text}\""),
        }
    }
}

impl Display for Predicate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.name, self.arity)
    }
}

/// As in the paper: `a[2]`, counting from 1.
impl Display for Index {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", self.predicate.name, self.argument + 1)
    }
}

impl Display for Atom {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.terms[..] {
            [] => f.write_str(&self.name),
            _ => write!(f, "{}({})", self.name, self.terms.iter().format(",")),
        }
    }
}

impl Display for Operator {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        })
    }
}

impl Display for Literal<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Positive(atom) => write!(f, "{atom}"),
            Self::Negated(atom) => write!(f, "not {atom}"),
            Self::Comparison(Comparison { left, operator, right }) => {
                write!(f, "{left}{operator}{right}")
            }
        }
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.is_fact() {
            true => write!(f, "{}.", self.head),
            false => write!(f, "{} :- {}.", self.head, self.literals().iter().format(", ")),
        }
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.rules.iter().try_for_each(|rule| writeln!(f, "{rule}"))
    }
}
