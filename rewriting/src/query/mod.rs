//! Queries as unions of conjunctive queries.

mod cq;
mod filter;
mod sparql;
mod written;

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_datalog::{Atom, Name, Term};
use owlplan_input::{Diagnostic, Position, Source, vocabulary::OWL};
use serde::{Deserialize, Serialize};

use crate::{Entity, Vocabulary, constant::UNBOUND};

/// The longest query, in bytes.
const MAX_LENGTH: usize = 1 << 20;
/// The most triple patterns in one branch.
const MAX_PATTERNS: usize = 100;
/// The most branches once unions, alternatives and `||` are multiplied out.
const MAX_BRANCHES: usize = 4096;

/// How a query's answers are presented.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Results {
    /// The selected variables, without `?`.
    pub variables: Vec<String>,
    /// Whether it is an `ASK` query.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ask: bool,
    /// `ORDER BY`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub order: Vec<Order>,
    /// `OFFSET`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub offset: Option<usize>,
    /// `LIMIT`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<usize>,
}

impl Results {
    /// Whether it has `ORDER BY`, `OFFSET` or `LIMIT`.
    pub fn has_modifiers(&self) -> bool {
        !self.order.is_empty() || self.offset.is_some() || self.limit.is_some()
    }
}

/// One key of `ORDER BY`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    /// A selected variable.
    pub variable: String,
    /// Whether it is `DESC`.
    pub descending: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Branch {
    pub head: Vec<Term>,
    /// A class has its term twice.
    pub patterns: Vec<(Entity, [Term; 2])>,
    pub tables: Vec<Atom>,
    pub equal: Vec<(Term, Term)>,
    pub distinct: Vec<(Term, Term)>,
}

impl Branch {
    fn binds(&self, term: Term) -> bool {
        term.is_constant()
            || self.patterns.iter().any(|(_, terms)| terms.contains(&term))
            || self.tables.iter().any(|atom| atom.terms.contains(&term))
    }

    fn select(&mut self, variables: &[Term]) {
        let value = |&variable: &Term| {
            if self.binds(variable) { variable } else { Term::String(UNBOUND.into()) }
        };
        self.head = variables.iter().map(value).collect();
    }
}

/// A parsed query.
#[derive(Clone, Debug)]
pub struct Query {
    /// How its answers are presented.
    pub results: Results,
    pub(crate) branches: Vec<Branch>,
    /// The facts of its `VALUES` tables.
    pub(crate) rows: Vec<Atom>,
    text: String,
}

impl Query {
    /// The extensions of the queries that are taken from a folder.
    pub const EXTENSIONS: [&str; 4] = ["sparql", "rq", "sq", "cq"];

    /// Parses SPARQL, or Clipper's `Q(?0) <- A(?0)`, whose names are looked up in `vocabulary`.
    pub fn parse(source: &Source, vocabulary: &Vocabulary) -> Result<Self, Diagnostic> {
        let text = source.read()?;
        if text.len() > MAX_LENGTH {
            return Err(source.error("the query is longer than the limit of 1 MiB"));
        }
        let (results, branches, rows) = if cq::is_cq(&text) {
            cq::parse(source, &text, vocabulary)?
        } else {
            sparql::parse(source, &text)?
        };
        Ok(Self { results, branches, rows, text })
    }

    /// The classes and properties that it mentions, apart from `owl:Thing`.
    pub fn entities(&self) -> impl Iterator<Item = &Entity> {
        let entities =
            self.branches.iter().flat_map(|branch| &branch.patterns).map(|(entity, _)| entity);
        entities.filter(|entity| entity.iri().strip_prefix(OWL) != Some("Thing")).unique()
    }

    /// Where it first mentions an entity.
    pub fn position(&self, entity: &Entity) -> Option<Position> {
        let name = owlplan_input::vocabulary::local_name(entity.iri());
        let whole = |&(at, _): &(usize, _)| {
            !self.text[..at].ends_with(char::is_alphanumeric)
                && !self.text[at + name.len()..].starts_with(char::is_alphanumeric)
        };
        self.text.match_indices(name).find(whole).map(|(at, _)| Position::of_offset(&self.text, at))
    }

    pub(crate) fn individuals(&self) -> Vec<Term> {
        let patterns =
            self.branches.iter().flat_map(|branch| &branch.patterns).flat_map(|(_, terms)| *terms);
        patterns
            .filter(|term| matches!(term, Term::String(text) if text.starts_with('<')))
            .unique()
            .collect()
    }
}

/// Gives each of a query's variables a name that the engines take, as near to its own as may be.
#[derive(Default)]
struct Variables(IndexMap<String, Name>, rustc_hash::FxHashSet<Name>);

impl Variables {
    fn get(&mut self, name: &str) -> Term {
        let count = self.0.len();
        Term::Variable(*self.0.entry(name.to_owned()).or_insert_with(|| {
            let plain = name.starts_with(|c: char| c.is_ascii_alphabetic())
                && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
            let own = plain.then(|| name[..1].to_ascii_uppercase() + &name[1..]);
            let mut names = own
                .into_iter()
                .chain((count..).map(|n| format!("X{n}")))
                .map(|name| Name::from(&name));
            names.find(|&name| self.1.insert(name)).expect("numbers do not run out")
        }))
    }

    fn fresh(&mut self) -> Term {
        self.get(&format!("#{}", self.0.len()))
    }
}
