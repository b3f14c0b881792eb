//! What a rule of I-DLV's language may have beyond Datalog: aggregates, and heads that are no single atom.

use itertools::Itertools;

use crate::{Atom, Name, Operator, Origin, Rule, Shape, Term};

/// What an aggregate makes of its distinct tuples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs)]
pub enum Function {
    Count,
    Sum,
    Min,
    Max,
    /// In a head, any subset of the elements' atoms holds.
    Choice,
}

/// The greatest and the least of all terms, which are the `#min` and the `#max` of nothing.
pub const EXTREMES: [&str; 2] = ["#sup", "#inf"];

/// `#function{tuple : condition; …}`, with its comparisons.
#[derive(Clone, Debug)]
pub struct Aggregate {
    /// What it computes.
    pub function: Function,
    /// Each is a plain rule. Its head has the tuple, or in a choice is the atom.
    pub elements: Vec<Rule>,
    /// The one or two tests that its value must pass, with the value on their left.
    pub guards: Vec<(Operator, Term)>,
    /// Whether it stands under `not`.
    pub is_negated: bool,
}

/// What a match of a rule's body does.
#[derive(Clone, Debug, Default)]
pub enum Effect {
    /// It derives the head.
    #[default]
    Derive,
    /// It derives the head, or one of these.
    Disjunction(Vec<Atom>),
    /// It rules the model out.
    Constraint,
    /// It costs. The head's terms are the weight, the level, and what tells costs apart.
    Weak,
    /// It allows a choice.
    Choice(Aggregate),
    /// The rows of the body's one atom go through an operation, which gives those of the head.
    Compute(Operation),
}

/// Something that Datalog does not say, and that the engine is handed. It has two predicates to itself, one that it
/// reads and one that it gives. Its rows for some values of the variables that these share depend on no others.
#[derive(Clone, Copy, Debug)]
pub struct Operation {
    /// What the engine knows it by.
    pub name: Name,
    /// Whether it works on each row by itself, as a filter does and a count does not.
    pub is_monotone: bool,
}

/// The parts of a rule beyond Datalog.
#[derive(Clone, Debug, Default)]
#[expect(missing_docs)]
pub struct Extension {
    pub effect: Effect,
    pub aggregates: Vec<Aggregate>,
}

impl Extension {
    fn choice(&self) -> Option<&Aggregate> {
        if let Effect::Choice(choice) = &self.effect { Some(choice) } else { None }
    }

    /// The elements of its aggregates and its choice.
    pub fn elements(&self) -> impl Iterator<Item = &Rule> {
        self.aggregates.iter().chain(self.choice()).flat_map(|it| &it.elements)
    }

    /// The atoms that may be derived besides the rule's head.
    pub(crate) fn heads(&self) -> Vec<&Atom> {
        match &self.effect {
            Effect::Disjunction(atoms) => atoms.iter().collect(),
            _ => self.choice().into_iter().flat_map(|it| &it.elements).map(|it| &it.head).collect(),
        }
    }

    /// Its terms outside elements.
    pub(crate) fn outer_terms(&self) -> Vec<Term> {
        let guards = self.aggregates.iter().chain(self.choice()).flat_map(|it| &it.guards);
        let heads = self.heads().into_iter().filter(|_| self.choice().is_none());
        guards.map(|&(_, term)| term).chain(heads.flat_map(|it| it.terms.clone())).collect()
    }

    /// The atoms and the terms that stand directly in it, and its elements.
    pub fn parts_mut(&mut self) -> (&mut [Atom], Vec<&mut Term>, Vec<&mut Rule>) {
        let (heads, choice) = match &mut self.effect {
            Effect::Disjunction(atoms) => (&mut atoms[..], None),
            Effect::Choice(choice) => (&mut [][..], Some(choice)),
            _ => (&mut [][..], None),
        };
        let (mut guards, mut elements) = (Vec::new(), Vec::new());
        for aggregate in self.aggregates.iter_mut().chain(choice) {
            guards.extend(aggregate.guards.iter_mut().map(|(_, term)| term));
            elements.extend(&mut aggregate.elements);
        }
        (heads, guards, elements)
    }
}

impl Rule {
    /// The name of the head of a rule that has no atom there. No program can spell it.
    pub(crate) const NO_HEAD: &str = "#none";

    /// A rule with this effect and no body yet.
    pub fn with_effect(head: Option<Atom>, effect: Effect, origin: Origin) -> Self {
        let mut rule =
            Self::new(head.unwrap_or_else(|| Atom::new(Self::NO_HEAD, [])), Vec::new(), origin);
        rule.extension = Some(Extension { effect, aggregates: Vec::new() }.into());
        rule
    }

    /// What a match of its body does.
    pub fn effect(&self) -> &Effect {
        self.extension.as_ref().map_or(&Effect::Derive, |it| &it.effect)
    }

    /// The operation that it stands for, if it is such a rule.
    pub fn operation(&self) -> Option<Operation> {
        if let Effect::Compute(operation) = *self.effect() { Some(operation) } else { None }
    }

    /// The atoms whose relations must be complete before it runs.
    pub fn strict_premises(&self) -> impl Iterator<Item = &Atom> {
        let aggregated = self.aggregates().iter().flat_map(|it| &it.elements);
        let is_whole = self.operation().is_some_and(|it| !it.is_monotone);
        (self.negated.iter().chain(aggregated.flat_map(Self::premises)))
            .chain(self.body.iter().filter(move |_| is_whole))
    }

    /// The aggregates of its body.
    pub fn aggregates(&self) -> &[Aggregate] {
        self.extension.as_ref().map_or(&[], |it| &it.aggregates)
    }

    /// Itself and the elements in it.
    pub fn scopes(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.extension.iter().flat_map(|it| it.elements()))
    }

    /// The atoms that it may derive.
    pub fn heads(&self) -> impl Iterator<Item = &Atom> {
        let others = self.extension.iter().flat_map(|it| it.heads());
        std::iter::once(&self.head).filter(|it| it.name != Self::NO_HEAD).chain(others)
    }

    /// Whether it is a rule of Datalog, whose terms are only variables and constants.
    pub fn is_plain(&self) -> bool {
        self.extension.is_none() && self.outer_terms().all(|term| term.open().is_none())
    }

    /// Whether a plan orders its body. A plan sees only the terms that atoms share. So it leaves a body
    /// as it is written if an atom has arithmetic, or if something else may be what joins its atoms.
    pub fn is_planned(&self) -> bool {
        if self.body.len() < 2 || self.is_plain() {
            return !self.is_fact();
        }
        let arguments = || self.body.iter().flat_map(|atom| &atom.terms);
        let equal = self.comparisons.iter().filter(|it| it.operator == Operator::Equal);
        let mut computed = equal
            .flat_map(|it| [it.left, it.right])
            .chain(self.aggregates().iter().flat_map(Aggregate::result));
        let is_linked = arguments().any(|it| it.open().is_some())
            || computed.any(|it| arguments().contains(&it));
        let shape = Shape::of(&self.body);
        let is_connected = (1..self.body.len()).all(|atom| !shape.starts_component(1, atom));
        !arguments().any(|it| it.has_arithmetic()) && (is_connected || !is_linked)
    }

    /// The constants that its evaluation needs, with repeats.
    pub fn constants(&self) -> impl Iterator<Item = Term> {
        let extremes = EXTREMES.iter().filter(|_| !self.aggregates().is_empty());
        self.terms()
            .filter(|term| term.is_constant())
            .chain(extremes.map(|&it| Term::Symbol(it.into())))
    }

    /// The variables of an aggregate's elements that the rest of the rule has too.
    pub fn globals(&self, aggregate: &Aggregate) -> Vec<Term> {
        let outer = self.outer_terms().flat_map(|it| it.leaves().to_vec()).collect_vec();
        let inner = aggregate.elements.iter().flat_map(Self::terms);
        inner.filter(|it| !it.is_constant() && outer.contains(it)).unique().collect()
    }
}

impl Aggregate {
    /// The variable that it can give its value to.
    pub fn result(&self) -> Option<Term> {
        let equal = self.guards.iter().filter(|(operator, _)| *operator == Operator::Equal);
        equal.map(|&(_, term)| term).find(|term| term.variable().is_some() && !self.is_negated)
    }
}
