//! What an axiom says, in a few forms that stand for all of OWL 2 DL and SWRL.

use std::sync::Arc;

use itertools::Itertools;
use owlplan_datalog::{Name, Term};
use owlplan_input::vocabulary::OWL;
use owlplan_values::{Builtin, Range};

use super::{Expression, Leaf};

/// One of an ontology's axioms.
pub struct Axiom {
    /// As it was read.
    pub written: owlplan_owl::Axiom,
    /// The number of its document among the ontology's.
    pub file: usize,
    /// What it says.
    pub sentences: Vec<Sentence>,
}

/// A property, or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Property {
    /// Its IRI.
    pub iri: Name,
    /// Whether it is read from its object to its subject.
    pub is_inverse: bool,
}

/// A data range, with the definitions of its datatypes put in.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct DataRange {
    /// Its values.
    pub range: Range,
    /// The numbers of the axioms that have those definitions.
    pub definitions: Vec<u32>,
}

/// A class expression, whose classes are IRIs.
pub type ClassExpression = Expression<Name, Property, Arc<DataRange>>;

/// A part of what an axiom says.
#[derive(Clone, Debug)]
pub enum Sentence {
    /// The first is included in the second.
    Subclass(ClassExpression, ClassExpression),
    /// No two have a member in common.
    DisjointClasses(Vec<ClassExpression>),
    /// A chain of one or more properties is included in another.
    Subproperty(Vec<Property>, Property),
    /// It relates every two individuals.
    Universal(Property),
    /// No two relate the same pair.
    DisjointProperties(Vec<Property>),
    /// No two are the same individual.
    Different(Vec<Term>),
    /// The named members of the class that share a named value of each property are the same.
    Key(ClassExpression, Vec<Property>),
    /// A body and a head, whose variables match named terms. An empty head is false.
    Rule(Vec<Condition>, Vec<Condition>),
}

/// An atom of a rule or of a question.
#[derive(Clone, Debug)]
#[expect(missing_docs)]
pub enum Condition {
    Member(ClassExpression, Term),
    Related(Property, Term, Term),
    Same(Term, Term),
    Different(Term, Term),
    /// With its inputs, and then any result.
    Call(Builtin, Vec<Term>),
}

/// A conjunctive query.
#[derive(Clone, Debug, Default)]
pub struct Question {
    /// The terms of an answer.
    pub head: Vec<Term>,
    /// What must hold.
    pub body: Vec<Condition>,
    /// The variables that may not match an implied individual.
    pub named: Vec<Term>,
}

impl Property {
    /// The property with this IRI, read forwards.
    pub fn new(iri: &str) -> Self {
        Self { iri: iri.into(), is_inverse: false }
    }

    /// `owl:sameAs`
    pub fn same_as() -> Self {
        Self::new(&format!("{OWL}sameAs"))
    }

    /// The same property, read in the other direction.
    pub fn inverse(self) -> Self {
        Self { is_inverse: !self.is_inverse, ..self }
    }

    /// Its name in OWL's namespace, if it is there.
    pub fn in_owl(self) -> Option<&'static str> {
        self.iri.as_str().strip_prefix(OWL)
    }

    /// Two things in the order of the property itself, given them in this one's.
    pub fn ordered<T>(self, from: T, to: T) -> [T; 2] {
        if self.is_inverse { [to, from] } else { [from, to] }
    }

    /// In Manchester syntax, with its full IRI.
    pub fn manchester(self) -> String {
        format!("{}<{}>", if self.is_inverse { "inverse " } else { "" }, self.iri)
    }
}

impl DataRange {
    /// One that needs no definition.
    pub fn new(range: Range) -> Arc<Self> {
        Arc::new(Self { range, definitions: Vec::new() })
    }

    /// All other values.
    pub fn complement(&self) -> Arc<Self> {
        let range = match &self.range {
            Range::Not(inner) => (**inner).clone(),
            range => Range::Not(range.clone().into()),
        };
        Arc::new(Self { range, definitions: self.definitions.clone() })
    }
}

impl Condition {
    /// Its arguments.
    pub fn terms(&self) -> Vec<Term> {
        match self {
            Self::Member(_, term) => vec![*term],
            Self::Related(_, a, b) | Self::Same(a, b) | Self::Different(a, b) => vec![*a, *b],
            Self::Call(_, terms) => terms.clone(),
        }
    }
}

impl ClassExpression {
    /// The class with this IRI.
    pub fn named(iri: &str) -> Self {
        match iri.strip_prefix(OWL) {
            Some("Thing") => Self::TOP,
            Some("Nothing") => Self::BOTTOM,
            _ => Self::Is(Leaf::Class(iri.into())),
        }
    }

    /// The class of one individual, or the range of one literal's value.
    pub fn only(term: Term) -> Self {
        Self::Is(match term.as_literal() {
            Some(literal) => Leaf::Range(DataRange::new(Range::OneOf(vec![literal.to_owned()]))),
            None => Leaf::Nominal(term),
        })
    }

    /// The inverse of [`Self::only`].
    pub fn only_member(&self) -> Option<Term> {
        match self {
            Self::Is(Leaf::Nominal(term)) => Some(*term),
            Self::Is(Leaf::Range(it)) if it.definitions.is_empty() => {
                it.range.only_literal().map(Term::rdf)
            }
            _ => None,
        }
    }

    /// In Manchester syntax, with full IRIs, and in brackets unless it is a name.
    pub fn manchester(&self) -> String {
        let joined =
            |parts: &[Self], word| format!("({})", parts.iter().map(Self::manchester).join(word));
        let text = |term: Term| term.rdf_text().unwrap_or_default();
        let restriction = |property: &Property, word: &str, filler: &Self| {
            format!("({} {word} {})", property.manchester(), filler.manchester())
        };
        match self {
            Self::Is(Leaf::Class(iri)) => format!("<{iri}>"),
            Self::Is(Leaf::Nominal(term)) => format!("{{{}}}", text(*term)),
            Self::Is(Leaf::Reflexive(property)) => format!("({} Self)", property.manchester()),
            Self::Is(Leaf::Range(it)) => it.range.to_string(),
            Self::Not(leaf) => format!("(not {})", Self::Is(leaf.clone()).manchester()),
            Self::And(parts) if parts.is_empty() => format!("<{OWL}Thing>"),
            Self::Or(parts) if parts.is_empty() => format!("<{OWL}Nothing>"),
            Self::And(parts) => joined(parts, " and "),
            Self::Or(parts) => joined(parts, " or "),
            Self::AtLeast(1, property, filler) if let Some(term) = filler.only_member() => {
                format!("({} value {})", property.manchester(), text(term))
            }
            Self::AtLeast(1, property, filler) => restriction(property, "some", filler),
            Self::AtLeast(n, property, filler) => {
                restriction(property, &format!("min {n}"), filler)
            }
            Self::AtMost(0, property, filler) => restriction(property, "only", &filler.negated()),
            Self::AtMost(n, property, filler) => restriction(property, &format!("max {n}"), filler),
        }
    }
}
