//! The kinds of statement in the normal form.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{Provenance, Term};
use owlplan_values::Builtin;

use super::symbols::{Concept, Conjunction, Role, Symbol};

/// On which edges an edge rule is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    All,
    /// The edges with an implied individual at one end.
    Implied,
    /// The edges whose target is an implied child of their source.
    Child,
    /// The edges whose source is an implied child of their target.
    Parent,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Atom {
    Concept(Concept, Term),
    /// In a body it matches the whole relation, closed under transitivity. In a head it adds one
    /// edge.
    Role(Role, Term, Term),
}

/// Atoms and inequalities over named individuals and literals.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Body {
    pub atoms: BTreeSet<Atom>,
    pub distinct: Vec<(Term, Term)>,
    /// Terms that must be no blank nodes.
    pub iris: Vec<Term>,
    /// Pairs of names that must turn out to be the same individual.
    pub same: Vec<(Term, Term)>,
    /// Atoms of roles whose object matches any spelling of its value.
    pub by_value: Vec<Atom>,
    /// Built-ins, each with its inputs and then any result.
    pub calls: Vec<(Builtin, Vec<Term>)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Rule {
    /// `A₁(x) ∧ … ∧ Aₙ(x) → head(x)`
    Clause(Conjunction, Concept),
    /// A clause that is for implied individuals only.
    Implied(Conjunction, Concept),
    /// `source(x) ∧ roles(x,y) ∧ target(y) → head(x)` or `head(x,y)`, on single edges.
    Edge { source: Conjunction, roles: Vec<Role>, target: Conjunction, head: Symbol, scope: Scope },
    /// Plain Datalog, which does not apply to implied individuals.
    Named(Body, Atom),
}

/// `trigger(x) → ∃y. role(x,y) ∧ core(y)`
#[derive(Clone, Debug)]
pub(crate) struct Existential {
    pub trigger: Concept,
    pub role: Role,
    /// The concepts that the child starts with: the filler, `owl:Thing` unless the child is a
    /// literal, and the mark that at-most-one restrictions know it by.
    pub core: Vec<Concept>,
    /// The concept that the axiom asks of the child, if it asks for any.
    pub filler: Option<Concept>,
    /// Whether the axiom asks for at least two different children.
    pub many: bool,
    /// Whether its child stands for all those that an at-most restriction merges.
    pub is_meeting_point: bool,
    pub origin: Provenance,
}

/// The most terms that the report of a violation shows.
pub(crate) const MAX_WITNESSES: usize = 3;

/// A match of `body` breaks an axiom, unless the run can mend that.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub body: Body,
    /// The terms of `body` whose values the report of a violation shows.
    pub witnesses: Vec<Term>,
    pub origin: Provenance,
    pub breach: Breach,
}

/// What the match of a constraint means.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Breach {
    /// The knowledge base is inconsistent.
    Contradiction,
    /// A value is outside its range.
    Range,
    /// The two witnesses are the same individual.
    Same,
    /// All the values of `member` for the same values of `key` are the same. A report shows the
    /// witnesses, and then two such values.
    Several { key: Vec<Term>, member: Term, members: Members },
    /// A rule needs the built-in's result for the witnesses.
    Call(Builtin),
}

/// What the terms are that an axiom makes the same.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Members {
    /// Individuals that `owl:sameAs` links, which merge even under unique names.
    Synonyms,
    Individuals,
    Literals,
    /// The property is declared as neither kind.
    Either,
}

/// The variables `X`, `Y` and `Z`.
pub(crate) fn xyz() -> [Term; 3] {
    Term::variables().next_array().expect("variables do not run out")
}

impl Body {
    pub fn new(atoms: impl IntoIterator<Item = Atom>) -> Self {
        Self { atoms: atoms.into_iter().collect(), ..Self::default() }
    }

    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.atoms.iter().chain(&self.by_value).map(Atom::symbol)
    }

    /// Adds an atom over `term` for each of `concepts`.
    pub fn and(mut self, concepts: &[Concept], term: Term) -> Self {
        self.atoms.extend(concepts.iter().map(|&concept| Atom::Concept(concept, term)));
        self
    }
}

impl Rule {
    pub fn head(&self) -> Symbol {
        match self {
            Self::Clause(_, head) | Self::Implied(_, head) => Symbol::Concept(*head),
            Self::Edge { head, .. } => *head,
            Self::Named(_, head) => head.symbol(),
        }
    }

    /// The symbols of its body.
    pub fn reads(&self) -> Vec<Symbol> {
        match self {
            Self::Clause(body, _) | Self::Implied(body, _) => {
                body.iter().copied().map(Symbol::Concept).collect()
            }
            Self::Edge { source, roles, target, .. } => {
                let concepts = source.iter().chain(target).copied().map(Symbol::Concept);
                concepts.chain(roles.iter().copied().map(Symbol::Role)).collect()
            }
            Self::Named(body, _) => body.symbols().collect(),
        }
    }
}

impl Atom {
    pub fn symbol(&self) -> Symbol {
        match *self {
            Self::Concept(concept, _) => Symbol::Concept(concept),
            Self::Role(role, ..) => Symbol::Role(role),
        }
    }

    /// Its subject and object. A concept's one term is both.
    pub fn terms(&self) -> [Term; 2] {
        match *self {
            Self::Concept(_, term) => [term, term],
            Self::Role(_, from, to) => [from, to],
        }
    }

    pub fn map(&self, map: impl Fn(Term) -> Term) -> Self {
        match *self {
            Self::Concept(concept, term) => Self::Concept(concept, map(term)),
            Self::Role(role, from, to) => Self::Role(role, map(from), map(to)),
        }
    }
}
