//! The sums of `SUM` and `AVG`, with SPARQL's promotion of types.

use oxrdf::{Literal, Term};
use oxsdatatypes::{Decimal, Double, Float, Integer};
use spareval::ExpressionTerm;

#[derive(Clone, Copy)]
pub(crate) enum Number {
    Integer(Integer),
    Decimal(Decimal),
    Float(Float),
    Double(Double),
}

impl Number {
    pub fn zero() -> Self {
        Self::Integer(0.into())
    }

    pub fn of(term: Term) -> Option<Self> {
        match term.into() {
            ExpressionTerm::IntegerLiteral(it) => Some(Self::Integer(it)),
            ExpressionTerm::DecimalLiteral(it) => Some(Self::Decimal(it)),
            ExpressionTerm::FloatLiteral(it) => Some(Self::Float(it)),
            ExpressionTerm::DoubleLiteral(it) => Some(Self::Double(it)),
            _ => None,
        }
    }

    /// The same number in the next wider type.
    fn promoted(self) -> Self {
        match self {
            Self::Integer(it) => Self::Decimal(it.into()),
            Self::Decimal(it) => Self::Float(it.into()),
            Self::Float(it) => Self::Double(it.into()),
            Self::Double(_) => self,
        }
    }

    /// The sum, unless it overflows.
    pub fn plus(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => {
                a.checked_add(b).map(Self::Integer).or_else(|| self.promoted().plus(other))
            }
            (Self::Decimal(a), Self::Decimal(b)) => a.checked_add(b).map(Self::Decimal),
            (Self::Float(a), Self::Float(b)) => Some(Self::Float(a + b)),
            (Self::Double(a), Self::Double(b)) => Some(Self::Double(a + b)),
            // By way of a float, it would lose digits.
            (Self::Decimal(a), Self::Double(b)) => Some(Self::Double(Double::from(a) + b)),
            (Self::Integer(_), _)
            | (Self::Decimal(_), Self::Float(_))
            | (Self::Float(_), Self::Double(_)) => self.promoted().plus(other),
            _ => other.plus(self),
        }
    }

    /// The mean of `count` numbers with this sum.
    pub fn over(self, count: i64) -> Option<Self> {
        match self {
            _ if count == 0 => Some(self),
            Self::Integer(_) => self.promoted().over(count),
            Self::Decimal(sum) => sum.checked_div(count).map(Self::Decimal),
            Self::Float(sum) => Some(Self::Float(sum / Float::from(count as f32))),
            Self::Double(sum) => Some(Self::Double(sum / Double::from(count as f64))),
        }
    }

    pub fn literal(self) -> Literal {
        match self {
            Self::Integer(it) => it.into(),
            Self::Decimal(it) => it.into(),
            Self::Float(it) => it.into(),
            Self::Double(it) => it.into(),
        }
    }
}
