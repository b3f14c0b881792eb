//! The four types of number. An operator first promotes both operands to the wider of their types.

use std::{
    cmp::Ordering,
    fmt,
    ops::{Add, Div, Mul, Sub},
};

use super::{Decimal, round};
use crate::{datatype::integer_bounds, value::floating};

/// A number, whose type may be derived from `xsd:integer`.
#[derive(Clone, Debug)]
#[expect(missing_docs)]
pub enum Number {
    Integer(Decimal),
    Decimal(Decimal),
    Float(f32),
    Double(f64),
}

/// An operator of arithmetic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// A way to a whole number.
#[derive(Clone, Copy)]
#[expect(missing_docs)]
pub enum Rounding {
    Floor,
    Ceiling,
    /// Of two, the greater.
    Nearest,
    TowardsZero,
}

impl Operator {
    fn on<T: Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>>(
        self,
        a: T,
        b: T,
    ) -> T {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
        }
    }
}

impl From<i64> for Number {
    fn from(number: i64) -> Self {
        Self::Integer(number.into())
    }
}

impl Number {
    /// Reads a number of the datatype of XSD with this name.
    pub(crate) fn parse(text: &str, name: &str) -> Option<Self> {
        match name {
            "decimal" => Decimal::parse(text).map(Self::Decimal),
            "float" => floating(text).map(Self::Float),
            "double" => floating(text).map(Self::Double),
            _ => {
                let bounds = integer_bounds(name).filter(|_| !text.contains('.'))?;
                Decimal::parse(text).filter(|it| it.is_within(bounds)).map(Self::Integer)
            }
        }
    }

    /// The name of its datatype.
    pub(crate) fn datatype(&self) -> &'static str {
        match self {
            Self::Integer(_) => "integer",
            Self::Decimal(_) => "decimal",
            Self::Float(_) => "float",
            Self::Double(_) => "double",
        }
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        match *self {
            Self::Integer(ref it) | Self::Decimal(ref it) => it.to_f64(),
            Self::Float(it) => it.into(),
            Self::Double(it) => it,
        }
    }

    /// The same number if it is finite. That of a float or a double is the shortest which reads back as it.
    pub fn into_decimal(self) -> Option<Decimal> {
        match self {
            Self::Integer(it) | Self::Decimal(it) => Some(it),
            _ => Decimal::parse(&self.to_string()),
        }
    }

    /// Whether it is neither zero nor NaN.
    pub(crate) fn is_true(&self) -> bool {
        match self {
            Self::Integer(it) | Self::Decimal(it) => !it.is_zero(),
            _ => self.to_f64().abs() > 0.0,
        }
    }

    /// There is no result if an exact number is divided by zero, or has grown far too long.
    pub fn apply(&self, operator: Operator, other: &Self) -> Option<Self> {
        let (a, b) = match (self, other) {
            (Self::Integer(a) | Self::Decimal(a), Self::Integer(b) | Self::Decimal(b)) => (a, b),
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                return Some(Self::Double(operator.on(self.to_f64(), other.to_f64())));
            }
            _ => {
                return Some(Self::Float(operator.on(self.to_f64() as f32, other.to_f64() as f32)));
            }
        };
        let result = match operator {
            Operator::Add => a.plus(b),
            Operator::Subtract => a.plus(&-b),
            Operator::Multiply => a.times(b)?,
            Operator::Divide => return a.over(b).map(Self::Decimal),
        };
        Some(if let (Self::Integer(_), Self::Integer(_)) = (self, other) {
            Self::Integer(result)
        } else {
            Self::Decimal(result)
        })
    }

    /// NaN is in no order.
    pub(crate) fn compare(&self, other: &Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Integer(a) | Self::Decimal(a), Self::Integer(b) | Self::Decimal(b)) => {
                Some(a.cmp(b))
            }
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                self.to_f64().partial_cmp(&other.to_f64())
            }
            _ => (self.to_f64() as f32).partial_cmp(&(other.to_f64() as f32)),
        }
    }

    /// Another number of its type.
    fn map(&self, exact: impl Fn(&Decimal) -> Decimal, floating: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Integer(it) => Self::Integer(exact(it)),
            Self::Decimal(it) => Self::Decimal(exact(it)),
            Self::Float(_) => Self::Float(floating(self.to_f64()) as f32),
            Self::Double(_) => Self::Double(floating(self.to_f64())),
        }
    }

    pub(crate) fn negated(&self) -> Self {
        self.map(|it| -it, |it| -it)
    }

    /// Its absolute value.
    pub fn abs(&self) -> Self {
        self.map(Decimal::abs, f64::abs)
    }

    /// A whole number of its type.
    pub fn rounded(&self, rounding: Rounding) -> Self {
        let floating = match rounding {
            Rounding::Floor => f64::floor,
            Rounding::Ceiling => f64::ceil,
            Rounding::Nearest => round,
            Rounding::TowardsZero => f64::trunc,
        };
        self.map(|it| it.rounded(rounding), floating)
    }
}

/// A float or a double has no exponent.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Integer(ref it) | Self::Decimal(ref it) => it.fmt(f),
            Self::Float(it) => oxsdatatypes::Float::from(it).fmt(f),
            Self::Double(it) => oxsdatatypes::Double::from(it).fmt(f),
        }
    }
}
