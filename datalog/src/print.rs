//! Programs as text, in the syntax that I-DLV and clingo share.

use std::fmt::{self, Display, Formatter};

use itertools::Itertools;

use crate::{
    Aggregate, Arithmetic, Atom, Comparison, Compound, Effect, Function, Functor, Index, Literal,
    Operator, Predicate, Program, Rule, Term,
};

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Variable(name) if name.starts_with('_') => f.write_str("_"),
            Self::Variable(name) | Self::Symbol(name) => f.write_str(name),
            Self::Integer(value) => write!(f, "{value}"),
            Self::String(text) => write!(f, "\"{text}\""),
            Self::Compound(compound) => compound.fmt(f),
            rdf => write!(f, "\"{}\"", crate::rdf::encode(rdf.rdf_text().unwrap_or_default())),
        }
    }
}

impl Display for Compound {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let sign = match self.functor {
            Functor::Name(name) => return write!(f, "{name}({})", self.terms.iter().format(",")),
            Functor::Arithmetic(Arithmetic::Add) => "+",
            Functor::Arithmetic(Arithmetic::Subtract) => "-",
            Functor::Arithmetic(Arithmetic::Multiply) => "*",
            Functor::Arithmetic(Arithmetic::Divide) => "/",
        };
        // I-DLV has no sign inside arithmetic.
        let operand = |term: &Term| match *term {
            Term::Integer(i32::MIN) => format!("((0-{})-1)", i32::MAX),
            Term::Integer(negative @ ..0) => format!("(0{negative})"),
            Term::Compound(Self { functor: Functor::Arithmetic(_), .. }) => format!("({term})"),
            _ => term.to_string(),
        };
        write!(f, "{}", self.terms.iter().map(operand).format(sign))
    }
}

impl Display for Aggregate {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let name = match self.function {
            Function::Count => "#count",
            Function::Sum => "#sum",
            Function::Min => "#min",
            Function::Max => "#max",
            Function::Choice => "",
        };
        let element = |element: &Rule| {
            let head = if name.is_empty() {
                element.head.to_string()
            } else {
                element.head.terms.iter().join(",")
            };
            let atoms = element
                .body
                .iter()
                .map(Literal::Positive)
                .chain(element.negated.iter().map(Literal::Negated));
            let condition = atoms
                .chain(element.comparisons.iter().copied().map(Literal::Comparison))
                .join(", ");
            if condition.is_empty() { head } else { format!("{head} : {condition}") }
        };
        f.write_str(if self.is_negated { "not " } else { "" })?;
        let (right, left) = self.guards.split_last().unzip();
        left.into_iter()
            .flatten()
            .try_for_each(|(operator, term)| write!(f, "{term}{}", operator.flipped()))?;
        write!(f, "{name}{{{}}}", self.elements.iter().map(element).format("; "))?;
        right.into_iter().try_for_each(|(operator, term)| write!(f, "{operator}{term}"))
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
            Self::Aggregate(aggregate) => aggregate.fmt(f),
            Self::Comparison(Comparison { left, operator, right }) => {
                write!(f, "{left}{operator}{right}")
            }
        }
    }
}

impl Display for Rule {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let body = self.literals().iter().join(", ");
        let head = match (self.effect(), &self.head.terms[..]) {
            (Effect::Weak, [weight, level, terms @ ..]) => {
                let terms = terms.iter().map(|term| format!(",{term}")).join("");
                return write!(f, ":~ {body}. [{weight}@{level}{terms}]");
            }
            (Effect::Constraint, _) => return write!(f, ":- {body}."),
            (Effect::Compute(it), terms) => {
                let call = Atom::new(it.name, terms.iter().copied());
                return write!(f, "{} :- {body}, &{call}.", self.head);
            }
            (Effect::Choice(choice), _) => choice.to_string(),
            _ => self.heads().join(" | "),
        };
        if body.is_empty() { write!(f, "{head}.") } else { write!(f, "{head} :- {body}.") }
    }
}

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.rules.iter().try_for_each(|rule| writeln!(f, "{rule}"))
    }
}
