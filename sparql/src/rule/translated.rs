//! What a rule is in Datalog.

use owlplan_datalog::{self as datalog, Atom, Term};
use serde::{Deserialize, Serialize};
use spargebra::{algebra::GraphPattern, term::TriplePattern};

use crate::{Definition, Pattern, steps::Finish};

/// A template and its pattern.
pub(crate) type Construct = (Vec<TriplePattern>, GraphPattern);

/// What a rule is in Datalog. The names of its predicates are its own.
#[derive(Default)]
pub struct Rule {
    /// The predicates of its triple patterns.
    pub definitions: Vec<Definition>,
    /// The facts of its `VALUES` tables.
    pub rows: Vec<Atom>,
    /// The rules that combine those.
    pub program: Vec<datalog::Rule>,
    /// What some of these stand for.
    pub operations: Vec<Operation>,
    /// The triples of its template.
    pub heads: Vec<Head>,
}

/// A triple of a rule's template.
pub struct Head {
    /// Its subject, predicate and object.
    pub triple: [Term; 3],
    /// The atom that has the values of its variables.
    pub atom: Atom,
    /// For its subject and its object, whether that may be an individual which the data lacks.
    pub is_new: [bool; 2],
    /// Whether its object may be a literal which the data lacks.
    pub makes_literals: bool,
}

/// Steps that a rule needs in the middle of a program. The first reads the rows of one predicate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Operation {
    /// What programs call it.
    pub name: String,
    /// Whether it works on each row by itself.
    pub is_monotone: bool,
    /// The steps.
    #[serde(flatten)]
    pub finish: Finish,
}

/// The stem of the predicates that [`is_guard`] is about.
pub(crate) const GUARD: &str = "tested";

/// Whether a Datalog rule only lists the values for which a pattern is tested, so that it may list more.
pub fn is_guard(rule: &datalog::Rule) -> bool {
    let words = rule
        .head
        .name
        .strip_prefix("rule")
        .map(|it| it.split('_').filter(|word| word.parse::<usize>().is_err()));
    words.is_some_and(|it| it.eq([GUARD]))
}

/// What translating a rule asks of the ontology.
pub trait Schema {
    /// Its triples that have these terms, where `None` is any.
    fn triples(&mut self, shape: [Option<Term>; 3]) -> Vec<[Term; 3]>;

    /// Whether it is plain to see that a triple follows from each match of a pattern.
    fn implies(&self, pattern: &Pattern, triple: [Term; 3]) -> bool;
}

impl Rule {
    /// Its triple patterns.
    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.definitions.iter().flat_map(|it| &it.branches).flat_map(|branch| &branch.patterns)
    }

    /// Its constants, with repeats.
    pub fn constants(&self) -> impl Iterator<Item = Term> {
        let branches = self.definitions.iter().flat_map(|it| &it.branches);
        let of_branches = branches.flat_map(|it| {
            let compared = it.equal.iter().chain(&it.distinct).flat_map(|&(a, b)| [a, b]);
            let listed = it.tables.iter().flat_map(|atom| &atom.terms).chain(&it.head).copied();
            compared.chain(listed).chain(it.patterns.iter().flat_map(Pattern::all_terms))
        });
        (of_branches.chain(self.rows.iter().flat_map(|row| row.terms.clone())))
            .chain(self.program.iter().flat_map(datalog::Rule::terms))
            .chain(self.heads.iter().flat_map(|head| head.triple))
            .filter(|term| term.is_constant())
    }
}
