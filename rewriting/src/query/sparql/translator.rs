//! The state of one query's translation, and the union and join of branches within the limits.

use itertools::Itertools;
use owlplan_datalog::{Atom, Term};
use owlplan_input::Diagnostic;

use super::written::Written;
use crate::query::{
    branch::{Branch, MAX_BRANCHES, MAX_PATTERNS},
    results::Results,
    variables::Variables,
};

/// The branches that a part of a query translates to, or why it is refused.
pub(super) type Union = Result<Vec<Branch>, Diagnostic>;

pub(super) struct Translator<'a> {
    pub written: Written<'a>,
    pub variables: Variables,
    pub selected: Vec<Term>,
    /// The facts of the `VALUES` tables met so far.
    pub rows: Vec<Atom>,
}

impl<'a> Translator<'a> {
    pub fn new(written: Written<'a>, results: &Results) -> Self {
        let mut variables = Variables::default();
        let selected = results.variables.iter().map(|name| variables.get(name)).collect();
        Self { written, variables, selected, rows: Vec::new() }
    }

    fn too_many_branches(&self) -> Diagnostic {
        self.written
            .source
            .error(format!("the query has more alternatives than the limit of {MAX_BRANCHES}"))
    }

    pub fn union(&self, mut left: Vec<Branch>, right: Vec<Branch>) -> Union {
        left.extend(right);
        if left.len() > MAX_BRANCHES { Err(self.too_many_branches()) } else { Ok(left) }
    }

    /// Each branch of `left` joined with each branch of `right`.
    pub fn join(&self, left: Vec<Branch>, right: &[Branch]) -> Union {
        if left.len() * right.len() > MAX_BRANCHES {
            return Err(self.too_many_branches());
        }
        let join = |(mut joined, other): (Branch, &Branch)| {
            joined.patterns.extend_from_slice(&other.patterns);
            joined.tables.extend_from_slice(&other.tables);
            joined.equal.extend(&other.equal);
            joined.distinct.extend(&other.distinct);
            match joined.patterns.len() + joined.tables.len() {
                ..=MAX_PATTERNS => Ok(joined),
                _ => Err(self.written.source.error(format!(
                    "the query has more triple patterns than the limit of {MAX_PATTERNS}"
                ))),
            }
        };
        left.into_iter().cartesian_product(right).map(join).collect()
    }
}
