//! An oracle for certain answers: a bounded chase on the axioms as they are written. It shares no
//! code and no method with the rewriter: it builds a model, and merges individuals for real.

pub mod bare;
pub mod chase;
pub mod datalog;
pub mod generate;
pub mod models;
pub mod read;
pub mod rules;
pub mod sparql;
pub mod write;

/// A property's number, and whether it is read backwards.
pub type Role = (usize, bool);

/// The number of the first data property. Those below it are object properties.
pub const DATA: usize = 1_000_000;
/// How many integers, from 0, the data and the axioms mention.
pub const VALUES: usize = 4;

/// The integers from one to another, or with no upper end.
pub type Interval = (usize, Option<usize>);

/// A class expression on the left of a Horn inclusion, which the chase tests for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Left {
    Thing,
    Class(usize),
    And(Vec<Left>),
    Or(Vec<Left>),
    Some(Role, Box<Left>),
    Value(Role, usize),
    Itself(Role),
    Is(usize),
    Literal,
    Within(Interval),
}

/// A class expression on the right of a Horn inclusion, which the chase makes true.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Right {
    Class(usize),
    And(Vec<Right>),
    AtLeast(usize, Role, Box<Right>),
    All(Role, Box<Right>),
    AtMostOne(Role, Left),
    Not(Left),
    /// `¬left ⊔ right`
    If(Left, Box<Right>),
    Value(Role, usize),
    Itself(Role),
    Is(usize),
    Within(Interval),
    /// The union of two classes, which is not Horn.
    Either(usize, usize),
}

#[derive(Clone, Debug)]
pub enum Axiom {
    Sub(Left, Right),
    /// `r₁ ∘ … ∘ rₙ ⊑ s`, which also covers plain inclusions, and transitivity as `s ∘ s ⊑ s`.
    Chain(Vec<Role>, Role),
    Disjoint(Role, Role),
    /// The named members of a class that share a named value of a property are the same.
    Key(usize, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    Variable(usize),
    Individual(usize),
    Integer(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Atom {
    /// Membership of a class, where `None` is `owl:Thing`.
    Class(Option<usize>, Term),
    Property(usize, Term, Term),
    Same(usize, usize),
    Different(usize, usize),
}

#[derive(Clone, Debug)]
pub struct Query {
    pub selected: Vec<usize>,
    pub atoms: Vec<Atom>,
}

#[derive(Clone, Debug, Default)]
pub struct KnowledgeBase {
    pub axioms: Vec<Axiom>,
    pub individuals: usize,
    pub facts: Vec<Atom>,
    /// Whether axioms may merge named individuals.
    pub merges_names: bool,
}
