//! Function terms and arithmetic.

use std::sync::{LazyLock, Mutex, PoisonError};

use rustc_hash::FxHashSet;

use crate::{Name, Term};

/// An operation on two integers. Division rounds towards zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
}

impl Arithmetic {
    /// The exact result, unless it is a division by zero.
    pub fn apply(self, left: i32, right: i32) -> Option<i64> {
        let (left, right) = (i64::from(left), i64::from(right));
        match self {
            Self::Add => Some(left + right),
            Self::Subtract => Some(left - right),
            Self::Multiply => Some(left * right),
            Self::Divide => left.checked_div(right),
        }
    }
}

/// What joins the parts of a [`Compound`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs)]
pub enum Functor {
    Name(Name),
    Arithmetic(Arithmetic),
}

/// A term with parts. Like a [`Name`] it is interned, so that a [`Term`] stays cheap to copy.
#[derive(Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs)]
pub struct Compound {
    pub functor: Functor,
    pub terms: Vec<Term>,
    /// Whether it has neither a variable nor arithmetic.
    pub(crate) is_constant: bool,
    pub(crate) leaves: Vec<Term>,
}

impl Term {
    /// `functor(terms)`. Arithmetic on two integers gives its result, if that has 32 bits.
    pub fn compound(functor: Functor, terms: Vec<Self>) -> Self {
        static ALL: LazyLock<Mutex<FxHashSet<&'static Compound>>> = LazyLock::new(Mutex::default);
        if let (Functor::Arithmetic(operation), &[Self::Integer(a), Self::Integer(b)]) =
            (functor, &terms[..])
            && let Some(Ok(result)) = operation.apply(a, b).map(i32::try_from)
        {
            return Self::Integer(result);
        }
        // It stays for good, and so must its names.
        let names = terms.iter().filter_map(|term| match *term {
            Self::Variable(it) | Self::Symbol(it) | Self::String(it) => Some(it.as_str()),
            other => other.rdf_text(),
        });
        let own = if let Functor::Name(it) = functor { Some(it.as_str()) } else { None };
        names.chain(own).for_each(|it| _ = Name::for_good(it));
        let is_constant =
            matches!(functor, Functor::Name(_)) && terms.iter().all(|it| it.is_constant());
        let leaves = terms.iter().flat_map(Self::leaves).copied().collect();
        let new = Compound { functor, terms, is_constant, leaves };
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        let interned = all.get(&new).copied().unwrap_or_else(|| Box::leak(Box::new(new)));
        all.insert(interned);
        Self::Compound(interned)
    }

    /// Its parts, if it is neither a variable nor a constant.
    pub fn open(self) -> Option<&'static Compound> {
        match self {
            Self::Compound(compound) if !compound.is_constant => Some(compound),
            _ => None,
        }
    }

    /// The variables and constants that it is made of.
    pub fn leaves(&self) -> &[Self] {
        self.open().map_or(std::slice::from_ref(self), |compound| &compound.leaves)
    }

    /// Itself and all its parts that are neither variables nor constants.
    pub fn compounds(self) -> Vec<&'static Compound> {
        let all =
            self.open().map(|it| it.terms.iter().flat_map(|part| part.compounds()).chain([it]));
        all.into_iter().flatten().collect()
    }

    /// Whether it has arithmetic anywhere.
    pub fn has_arithmetic(self) -> bool {
        self.compounds().iter().any(|it| matches!(it.functor, Functor::Arithmetic(_)))
    }

    /// Adds the variables that get a value when it is matched, which are those outside arithmetic.
    pub(crate) fn bind(self, bound: &mut Vec<Self>) {
        match self.open() {
            Some(Compound { functor: Functor::Arithmetic(_), .. }) => {}
            Some(function) => function.terms.iter().for_each(|part| part.bind(bound)),
            None => bound.extend(self.variable().map(|_| self)),
        }
    }

    /// The same with each leaf replaced.
    pub(crate) fn map_leaves(self, map: &mut dyn FnMut(Self) -> Self) -> Self {
        match self.open() {
            Some(it) => Self::compound(
                it.functor,
                it.terms.iter().map(|part| part.map_leaves(map)).collect(),
            ),
            None => map(self),
        }
    }
}
