//! Terms, atoms and rules.

use std::sync::LazyLock;

use itertools::Itertools;
use smallvec::SmallVec;

use crate::{Compound, Extension, Name, Origin};

/// A variable, a constant, or a term made of those.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    /// A variable. One whose name starts with `_` was written as `_`, and occurs once.
    Variable(Name),
    /// An integer.
    Integer(i32),
    /// An identifier.
    Symbol(Name),
    /// No value, in the column of a variable that a `UNION` leaves unbound.
    Unbound,
    /// An IRI, in N-Triples syntax.
    Iri(Name),
    /// A blank node, in N-Triples syntax.
    BlankNode(Name),
    /// A literal, in canonical N-Triples syntax.
    Literal(Name),
    /// A constant among RDF terms that is none itself, and only tells rows apart.
    Mark(Name),
    /// A string, without its quotes. It holds no quote, backslash or line break.
    String(Name),
    /// A function term or arithmetic.
    Compound(&'static Compound),
}

impl Term {
    /// Its name, if it is a variable.
    pub fn variable(self) -> Option<Name> {
        match self {
            Self::Variable(name) => Some(name),
            _ => None,
        }
    }

    /// Whether it is a constant.
    pub fn is_constant(self) -> bool {
        self.variable().is_none() && self.open().is_none()
    }

    /// `X`, `Y`, `Z` and so on, without end.
    pub fn variables() -> impl Iterator<Item = Self> {
        static FIRST: LazyLock<[Name; 6]> =
            LazyLock::new(|| ["X", "Y", "Z", "U", "V", "W"].map(Name::for_good));
        FIRST.iter().copied().chain((1..).map(|n| Name::from(&format!("V{n}")))).map(Self::Variable)
    }
}

/// A relation's name and arity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Predicate {
    /// The name.
    pub name: Name,
    /// The number of arguments.
    pub arity: usize,
}

impl Predicate {
    /// The predicate `name/arity`.
    pub fn new(name: &str, arity: usize) -> Self {
        Self { name: name.into(), arity }
    }

    /// Its atom over the variables `X`, `Y` and so on.
    pub fn generic_atom(self) -> Atom {
        Atom::new(self.name, Term::variables().take(self.arity))
    }
}

/// Reads `name/arity`.
impl std::str::FromStr for Predicate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts =
            text.rsplit_once('/').and_then(|(name, arity)| Some((name, arity.parse().ok()?)));
        parts
            .map(|(name, arity)| Self::new(name, arity))
            .ok_or_else(|| format!("`{text}` is not name/arity"))
    }
}

/// An index: the rows of a predicate, sorted by the [columns](Self::columns) that start at one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Index {
    /// The predicate.
    pub predicate: Predicate,
    /// The argument, from 0.
    pub argument: usize,
}

impl Index {
    /// Its order of columns: its argument, and then the others.
    pub fn columns(self) -> impl Iterator<Item = usize> {
        let others = (0..self.predicate.arity).filter(move |&other| other != self.argument);
        std::iter::once(self.argument).chain(others)
    }
}

/// A predicate applied to terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Atom {
    /// The predicate's name.
    pub name: Name,
    /// The arguments.
    pub terms: SmallVec<[Term; 2]>,
}

impl Atom {
    /// The atom `name(terms)`.
    pub fn new(name: impl Into<Name>, terms: impl IntoIterator<Item = Term>) -> Self {
        Self { name: name.into(), terms: terms.into_iter().collect() }
    }

    /// Its predicate.
    pub fn predicate(&self) -> Predicate {
        Predicate { name: self.name, arity: self.terms.len() }
    }

    /// The index on its argument number `argument`, from 0.
    pub fn index(&self, argument: usize) -> Index {
        Index { predicate: self.predicate(), argument }
    }

    /// Its variables, with repeats.
    pub fn variables(&self) -> impl Iterator<Item = Term> + '_ {
        self.terms.iter().flat_map(Term::leaves).copied().filter(|term| !term.is_constant())
    }

    /// Whether its arguments are distinct variables.
    pub fn is_generic(&self) -> bool {
        self.terms
            .iter()
            .enumerate()
            .all(|(at, term)| term.variable().is_some() && !self.terms[..at].contains(term))
    }
}

/// The relation that a comparison tests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs)]
pub enum Operator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Operator {
    /// The one that holds with the two sides swapped.
    pub fn flipped(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            symmetric => symmetric,
        }
    }

    /// The one that holds where this does not.
    pub fn negated(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
        }
    }

    /// Whether it holds of two values.
    #[inline(always)]
    pub fn holds<T: Ord>(self, left: T, right: T) -> bool {
        match self {
            Self::Equal => left == right,
            Self::NotEqual => left != right,
            Self::Less => left < right,
            Self::LessOrEqual => left <= right,
            Self::Greater => left > right,
            Self::GreaterOrEqual => left >= right,
        }
    }
}

/// `left operator right`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[expect(missing_docs)]
pub struct Comparison {
    pub left: Term,
    pub operator: Operator,
    pub right: Term,
}

impl Comparison {
    /// `term <= term`, which always holds.
    pub fn trivial(term: Term) -> Self {
        Self { left: term, operator: Operator::LessOrEqual, right: term }
    }

    /// Whether it is [`Self::trivial`].
    pub fn is_trivial(self) -> bool {
        self == Self::trivial(self.left) && self.left.open().is_none()
    }
}

/// `head :- body, not negated, comparisons.`
#[derive(Clone, Debug)]
pub struct Rule {
    /// The head.
    pub head: Atom,
    /// The positive atoms, which are what a plan orders.
    pub body: Vec<Atom>,
    /// The atoms under `not`.
    pub negated: Vec<Atom>,
    /// The comparisons.
    pub comparisons: Vec<Comparison>,
    /// Where it came from.
    pub origin: Origin,
    /// What it has beyond Datalog.
    pub extension: Option<Box<Extension>>,
}

impl Rule {
    /// A rule with positive atoms only.
    pub fn new(head: Atom, body: Vec<Atom>, origin: Origin) -> Self {
        Self { head, body, negated: Vec::new(), comparisons: Vec::new(), origin, extension: None }
    }

    /// Whether it has neither negation nor comparisons, nor anything beyond Datalog.
    pub fn is_positive(&self) -> bool {
        self.negated.is_empty() && self.comparisons.is_empty() && self.extension.is_none()
    }

    /// Whether it is one ground atom.
    pub fn is_fact(&self) -> bool {
        self.body.is_empty()
            && self.is_positive()
            && self.head.terms.iter().all(|it| it.open().is_none())
    }

    /// Its body atom, if it has one and nothing else.
    pub fn single_atom(&self) -> Option<&Atom> {
        self.body.first().filter(|_| self.body.len() == 1 && self.is_positive())
    }

    /// The positive and the negated atoms, in aggregates too.
    pub fn premises(&self) -> impl Iterator<Item = &Atom> {
        self.scopes().flat_map(|it| it.body.iter().chain(&it.negated))
    }

    /// The heads and the premises.
    pub fn atoms(&self) -> impl Iterator<Item = &Atom> {
        let others = self.extension.iter().flat_map(|it| it.heads());
        std::iter::once(&self.head).chain(others).chain(self.premises())
    }

    /// The same, to be changed.
    pub fn atoms_mut(&mut self) -> impl Iterator<Item = &mut Atom> {
        let more = self.extension.iter_mut().flat_map(|extension| {
            let (heads, _, elements) = extension.parts_mut();
            heads
                .iter_mut()
                .chain(elements.into_iter().flat_map(|it| it.atoms_mut().collect_vec()))
                .collect_vec()
        });
        std::iter::once(&mut self.head).chain(&mut self.body).chain(&mut self.negated).chain(more)
    }

    /// The arguments of its atoms and comparisons, outside the elements of aggregates.
    pub fn outer_terms(&self) -> impl Iterator<Item = Term> + '_ {
        let atoms = std::iter::once(&self.head).chain(&self.body).chain(&self.negated);
        let compared = self.comparisons.iter().flat_map(|it| [it.left, it.right]);
        let more = self.extension.iter().flat_map(|it| it.outer_terms());
        atoms.flat_map(|atom| atom.terms.iter().copied()).chain(compared).chain(more)
    }

    /// Every occurrence of a variable or a constant.
    pub fn terms(&self) -> impl Iterator<Item = Term> + use<> {
        let mut terms = SmallVec::<[Term; 16]>::new();
        for scope in self.scopes() {
            scope.outer_terms().for_each(|term| match term.open() {
                Some(_) => terms.extend_from_slice(term.leaves()),
                None => terms.push(term),
            });
        }
        terms.into_iter()
    }

    /// Whether `term` is a variable that occurs once.
    pub fn is_singleton(&self, term: Term) -> bool {
        !term.is_constant() && self.terms().filter(|&other| other == term).count() == 1
    }

    /// The variables that occur once.
    pub(crate) fn singletons(&self) -> SmallVec<[Term; 4]> {
        let mut variables: SmallVec<[Term; 16]> =
            self.terms().filter(|it| !it.is_constant()).collect();
        variables.sort_unstable();
        variables.chunk_by(|a, b| a == b).filter(|it| it.len() == 1).map(|it| it[0]).collect()
    }

    /// Replaces every variable and constant.
    pub fn map_terms(&mut self, mut map: impl FnMut(Term) -> Term) {
        self.map_leaves(&mut map);
    }

    fn map_leaves(&mut self, map: &mut dyn FnMut(Term) -> Term) {
        let atoms = std::iter::once(&mut self.head).chain(&mut self.body).chain(&mut self.negated);
        let compared = self.comparisons.iter_mut().flat_map(|it| [&mut it.left, &mut it.right]);
        atoms
            .flat_map(|atom| &mut atom.terms)
            .chain(compared)
            .for_each(|it| *it = it.map_leaves(map));
        if let Some((heads, guards, elements)) = self.extension.as_mut().map(|it| it.parts_mut()) {
            heads
                .iter_mut()
                .flat_map(|it| &mut it.terms)
                .chain(guards)
                .for_each(|it| *it = it.map_leaves(map));
            elements.into_iter().for_each(|element| element.map_leaves(map));
        }
    }

    /// Variables that it does not use.
    pub fn fresh_variables(&self) -> impl Iterator<Item = Term> + use<> {
        let taken = self.terms().collect_vec();
        Term::variables().filter(move |variable| !taken.contains(variable))
    }

    /// Drops repeated atoms from the body.
    pub(crate) fn dedup_body(&mut self) {
        for at in (1..self.body.len()).rev() {
            if self.body[..at].contains(&self.body[at]) {
                self.body.remove(at);
            }
        }
    }

    /// Whether it can only derive what is already there.
    pub(crate) fn is_tautology(&self) -> bool {
        self.body.contains(&self.head)
    }

    /// Equal for rules that differ only in their variables' names, and mostly for those that differ
    /// in their order as well.
    pub fn key(&self) -> (Atom, Vec<Atom>, Vec<Atom>, Vec<Comparison>) {
        let mut rule = self.clone();
        rule.body.sort_by_key(|atom| atom.name);
        let mut seen = SmallVec::<[Term; 8]>::new();
        rule.map_terms(|term| {
            if term.is_constant() {
                return term;
            }
            let at = seen.iter().position(|&other| other == term).unwrap_or_else(|| {
                seen.push(term);
                seen.len() - 1
            });
            Term::variables().nth(at).expect("variables do not run out")
        });
        (rule.head, rule.body, rule.negated, rule.comparisons)
    }
}
