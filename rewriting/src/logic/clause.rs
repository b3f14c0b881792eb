//! Clauses: a conjunction of atoms implies a disjunction of atoms.

use std::sync::Arc;

use owlplan_datalog::{Name, Term};
use owlplan_values::Builtin;

use super::{ClassExpression, DataRange, Property};

/// What a unary atom says.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// It is an individual.
    Thing,
    /// It is in the class with this IRI.
    Named(Name),
    /// It is this individual.
    Nominal(Term),
    /// It is a value in the range.
    Range(Arc<DataRange>),
    /// It is a term of the data, of the axioms or of the question, and not merely implied.
    Mentioned,
    /// It is in a part of an axiom.
    Inner(Arc<Inner>),
}

/// A class that stands for an expression inside one axiom.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Inner {
    /// The number of the axiom, unless it is a part of the question.
    pub axiom: Option<u32>,
    /// The expression.
    pub expression: ClassExpression,
    /// Whether it follows from the expression. If not, it implies that.
    pub is_premise: bool,
}

/// An atom. Only a head has individuals, and only a head or a call has literals.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    /// The term is in the class.
    Member(Class, Term),
    /// The property with this IRI relates the terms.
    Edge(Name, Term, Term),
    /// They are the same.
    Same(Term, Term),
    /// In a body: a built-in, with its inputs and then any result.
    Call(Builtin, Vec<Term>),
    /// In a head: the term has so many different values of the property, in the class if there is one.
    AtLeast(u32, Property, Option<Class>, Term),
    /// In a head: it has no more than so many. The body has an atom for one such value, so that the clause
    /// applies anew for each.
    AtMost(u32, Property, Option<Class>, Term),
    /// In a head: the term is at this place in the list of different individuals that the axiom has.
    Listed(u32, Term),
    /// In a head: the terms are an answer to the question with this number.
    Answer(u32, Vec<Term>),
}

/// `body → head₁ ∨ … ∨ headₙ`
#[derive(Clone, Debug)]
pub struct Clause {
    /// It binds every variable.
    pub body: Vec<Atom>,
    /// With none, the body must not match.
    pub head: Vec<Atom>,
    /// The number of the axiom that it is a part of, unless it is a part of the question.
    pub axiom: Option<u32>,
}

/// What ties the head of one clause to the body of another.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    /// A class that some data lacks members of.
    Class(Class),
    /// A property, by its IRI.
    Property(Name),
}

impl Atom {
    /// The atom for a property or its inverse.
    pub fn edge(property: Property, from: Term, to: Term) -> Self {
        let [from, to] = property.ordered(from, to);
        match property.in_owl() {
            Some("sameAs") => Self::Same(from, to),
            _ => Self::Edge(property.iri, from, to),
        }
    }

    /// Its arguments.
    pub fn terms(&self) -> Vec<Term> {
        match self {
            Self::Member(_, term)
            | Self::AtLeast(.., term)
            | Self::AtMost(.., term)
            | Self::Listed(_, term) => vec![*term],
            Self::Edge(_, a, b) | Self::Same(a, b) => vec![*a, *b],
            Self::Call(_, terms) | Self::Answer(_, terms) => terms.clone(),
        }
    }

    /// The individuals and literals that it names.
    pub fn constants(&self) -> impl Iterator<Item = Term> {
        let nominal = match self {
            Self::Member(Class::Nominal(term), _) => Some(*term),
            _ => None,
        };
        self.terms().into_iter().filter(|it| it.is_constant()).chain(nominal)
    }

    /// The symbols that it needs in a body, or makes true in a head.
    pub fn symbols(&self) -> impl Iterator<Item = Symbol> {
        let (class, property) = match self {
            Self::Member(class, _) => (Some(class), None),
            Self::Edge(property, ..) => (None, Some(*property)),
            Self::AtLeast(_, property, class, _) => (class.as_ref(), Some(property.iri)),
            _ => (None, None),
        };
        let class = class.filter(|it| matches!(it, Class::Named(_) | Class::Inner(_)));
        class.cloned().map(Symbol::Class).into_iter().chain(property.map(Symbol::Property))
    }
}

impl Clause {
    /// The property that it makes transitive, if it does.
    pub fn transitive(&self) -> Option<Name> {
        match (&self.body[..], &self.head[..]) {
            ([Atom::Edge(p, a, b), Atom::Edge(q, c, d)], [Atom::Edge(r, from, to)]) => {
                let is_path = (a, b, d) == (from, c, to) || (c, d, b) == (from, a, to);
                let has_three = from != to && a != b && c != d;
                (p == r && q == r && is_path && has_three).then_some(*r)
            }
            _ => None,
        }
    }

    /// The property that it includes in another, and that other one, if it does no more.
    pub fn inclusion(&self) -> Option<(Property, Name)> {
        let ([Atom::Edge(sub, a, b)], [Atom::Edge(sup, from, to)]) =
            (&self.body[..], &self.head[..])
        else {
            return None;
        };
        let is_inverse = (a, b) == (to, from);
        (a != b && (is_inverse || (a, b) == (from, to)))
            .then_some((Property { iri: *sub, is_inverse }, *sup))
    }

    /// Whether it is about properties alone, as the hierarchy, transitivity and chains are.
    pub fn is_about_properties(&self) -> bool {
        let is_edge = |atom: &Atom| matches!(atom, Atom::Edge(..));
        self.head.len() == 1 && self.body.iter().chain(&self.head).all(is_edge)
    }

    /// Whether it can do more than make its symbols true: contradict, or merge.
    pub fn constrains(&self) -> bool {
        self.head.is_empty()
            || self.head.iter().any(|atom| match atom {
                Atom::Member(class, _) | Atom::AtLeast(1, _, Some(class), _) => {
                    matches!(class, Class::Range(_))
                }
                Atom::AtLeast(n, ..) => *n > 1,
                Atom::Same(..) | Atom::AtMost(..) | Atom::Listed(..) => true,
                Atom::Edge(..) | Atom::Call(..) | Atom::Answer(..) => false,
            })
    }
}
