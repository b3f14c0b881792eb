//! The state of one query's translation.

use owlplan_datalog::{Atom, Name, Term};
use owlplan_input::Diagnostic;
use owlplan_owl::Vocabulary;
use oxrdf::{Literal, NamedNode, Variable};
use rustc_hash::FxHashSet;
use spargebra::term::TermPattern;

use super::{
    node::{Mode, VariableSet},
    written::Written,
};
use crate::{
    branch::{Branch, Definition},
    graphs::{Quads, iri_text},
    parameters::Parameters,
    respell::unmasked,
    restriction::Restriction,
    variables::Variables,
};

/// The most operations that the program leaves to be done.
const MAX_OPERATIONS: usize = 500;

/// The branches that a part of a query translates to, or why it is refused.
pub(super) type Union = Result<Vec<Branch>, Diagnostic>;

pub(super) struct Translator<'a> {
    pub written: Written<'a>,
    pub vocabulary: &'a Vocabulary,
    pub parameters: &'a Parameters<'a>,
    pub variables: Variables,
    /// The mode of the part that is being translated.
    pub mode: Mode,
    /// Whether that part is inside an `EXISTS`, so that a variable which it lacks may yet be bound.
    pub is_in_test: bool,
    /// Whether an expression resolves IRIs against the base.
    pub uses_base: bool,
    /// The variables that the `SELECT` around that part gives out.
    pub selected: VariableSet,
    /// Why the translation may miss answers about implied individuals.
    pub gap: Option<&'static str>,
    pub definitions: Vec<Definition>,
    /// The facts of the `VALUES` tables met so far.
    pub rows: Vec<Atom>,
    /// The graph that is being matched, inside `GRAPH`, and those that may be, unless all.
    pub graph: Option<Term>,
    pub named: Option<Vec<String>>,
    pub quads: Vec<Quads>,
    /// The variables that may be bound to what is no node of the default graph.
    pub non_nodes: FxHashSet<Variable>,
    /// The restrictions so far, if it is to have any.
    pub restrictions: Option<Vec<Restriction>>,
    /// What the names of its predicates start with.
    pub prefix: String,
    /// How many names and choices have been given out.
    numbers: usize,
    operations: usize,
}

impl<'a> Translator<'a> {
    pub fn new(
        written: Written<'a>,
        vocabulary: &'a Vocabulary,
        parameters: &'a Parameters<'a>,
    ) -> Self {
        Self {
            written,
            vocabulary,
            parameters,
            variables: Variables::default(),
            mode: Mode::Implied,
            is_in_test: false,
            uses_base: false,
            selected: VariableSet::new(),
            gap: None,
            definitions: Vec::new(),
            rows: Vec::new(),
            graph: None,
            non_nodes: FxHashSet::default(),
            named: None,
            quads: Vec::new(),
            restrictions: None,
            prefix: String::new(),
            numbers: 0,
            operations: 0,
        }
    }

    /// Translates a part in another mode.
    pub fn in_mode<T>(&mut self, mode: Mode, translate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.mode, mode);
        let translated = translate(self);
        self.mode = outer;
        translated
    }

    /// A predicate's name that is not in use.
    pub fn name(&mut self, stem: &str) -> Name {
        self.numbers += 1;
        Name::from(&format!("{}{stem}_{}", self.prefix, self.numbers))
    }

    pub fn variable(&mut self, variable: &Variable) -> Term {
        // The parser makes up variables for aggregates, with random names.
        match self.written.variables.contains_key(variable.as_str()) {
            true => self.variables.get(variable.as_str()),
            false => self.variables.get(&format!("#{variable}")),
        }
    }

    pub fn term(&mut self, term: &TermPattern) -> Term {
        match term {
            TermPattern::Variable(variable) => self.variable(variable),
            TermPattern::BlankNode(node) => self.variables.get(&node.to_string()),
            TermPattern::NamedNode(iri) => self.iri(iri),
            TermPattern::Literal(literal) => self.literal(literal),
        }
    }

    pub fn iri(&self, iri: &NamedNode) -> Term {
        self.parameters.term(iri_text(iri))
    }

    pub fn literal(&self, literal: &Literal) -> Term {
        self.parameters.term(literal.to_string())
    }

    pub fn labels(&self, variables: &[Term]) -> Vec<String> {
        variables.iter().map(|&variable| self.variables.label(variable)).collect()
    }

    /// Counts an operation that the program does not do.
    pub fn count_operation(&mut self) -> Result<(), Diagnostic> {
        self.operations += 1;
        self.within(self.operations, MAX_OPERATIONS, "expressions, OPTIONALs and subqueries")
    }

    /// Whether so many more operations would leave most of the limit to the rest of the query.
    pub fn has_room_for(&self, operations: usize) -> bool {
        self.operations + operations <= MAX_OPERATIONS / 8
    }

    pub fn within(&self, count: usize, limit: usize, what: &str) -> Result<(), Diagnostic> {
        let message = || format!("the query has more {what} than the limit of {limit}");
        if count > limit { Err(self.written.source.error(message())) } else { Ok(()) }
    }

    /// The branches of both sides, where a match of both counts twice.
    pub fn union(&mut self, mut left: Vec<Branch>, mut right: Vec<Branch>) -> Vec<Branch> {
        if self.mode == Mode::Counted {
            self.numbers += 1;
            right.iter_mut().for_each(|branch| branch.choices.push(self.numbers));
        }
        left.extend(right);
        left
    }
}

/// A constant that never has a parameter.
pub(super) fn iri_term(iri: &NamedNode) -> Term {
    Term::iri(&unmasked(iri.as_str()))
}

pub(super) fn literal_term(literal: &Literal) -> Term {
    Term::rdf(&literal.to_string())
}
