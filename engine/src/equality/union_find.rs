//! The sets of terms that name one individual, while they grow.

use std::ops::Range;

use owlplan_store::{Id, Result, Table, Terms};
use rustc_hash::FxHashMap;

use super::Aliases;

/// Disjoint sets of the IRIs and blank nodes of a dictionary.
pub struct UnionFind {
    /// For each term that is not the root of its set, one that is nearer to that.
    parents: FxHashMap<Id, Id>,
    /// The pairs that joined two sets, in their order.
    merges: Vec<[Id; 2]>,
    iris: Vec<Range<Id>>,
    blank_nodes: Vec<Range<Id>>,
    /// Whether two IRIs merge only if `owl:sameAs` links them.
    has_unique_names: bool,
    functions: Vec<Function>,
}

/// The stored pairs of a functional property, or the inverse pairs of an inverse-functional one.
struct Function {
    tables: Vec<Table>,
    /// For the root of a set, a value of some member.
    values: FxHashMap<Id, Id>,
}

impl Function {
    fn take(&mut self, root: Id) -> Result<Option<Id>> {
        let mut value = self.values.remove(&root);
        for table in self.tables.iter().filter(move |_| value.is_none()) {
            let mut cursor = table.cursor();
            value = value.or(cursor.seek(&[root])?.next().map(|row| cursor.get(row, 1)));
        }
        Ok(value)
    }
}

impl UnionFind {
    /// Each term starts in a set of its own.
    pub fn new(terms: &Terms, has_unique_names: bool) -> Result<Self> {
        let (iris, blank_nodes) = (terms.starting_with(b'<')?, terms.starting_with(b'_')?);
        Ok(Self {
            parents: FxHashMap::default(),
            merges: Vec::new(),
            iris,
            blank_nodes,
            has_unique_names,
            functions: Vec::new(),
        })
    }

    /// The number of terms that are not the root of their set.
    pub fn merged(&self) -> usize {
        self.parents.len()
    }

    fn root(&mut self, mut id: Id) -> Id {
        while let Some(&parent) = self.parents.get(&id) {
            let next = self.parents.get(&parent).copied().unwrap_or(parent);
            self.parents.insert(id, next);
            id = next;
        }
        id
    }

    /// Merges two individuals, unless that takes two names for one and they are not `synonyms`. A
    /// literal is merged with nothing.
    pub fn merge(&mut self, a: Id, b: Id, synonyms: bool) -> Result<()> {
        let is_in = |ranges: &[Range<Id>], id| ranges.iter().any(|ids| ids.contains(&id));
        let mut pending = vec![(a, b, synonyms)];
        while let Some((a, b, synonyms)) = pending.pop() {
            let mut roots = [self.root(a), self.root(b)];
            // A set with an IRI has one for its root.
            roots.sort_by_key(|&id| (!is_in(&self.iris, id), id));
            let [kept, gone] = roots;
            let is_refused = is_in(&self.iris, gone) && self.has_unique_names && !synonyms;
            let is_individual = |&id: &Id| is_in(&self.iris, id) || is_in(&self.blank_nodes, id);
            if kept == gone || is_refused || !roots.iter().all(is_individual) {
                continue;
            }
            self.parents.insert(gone, kept);
            self.merges.push([a, b]);
            for function in &mut self.functions {
                let (own, other) = (function.take(kept)?, function.take(gone)?);
                pending.extend(own.zip(other).map(|(own, other)| (own, other, false)));
                function.values.extend(own.or(other).map(|value| (kept, value)));
            }
        }
        Ok(())
    }

    /// From now on, and for the sets so far, merging two individuals merges their values of each of
    /// `functions` at once. A long cascade then needs no evaluation for each step.
    pub fn follow(&mut self, functions: Vec<Vec<Table>>) -> Result<()> {
        let function = |tables| Function { tables, values: FxHashMap::default() };
        self.functions = functions.into_iter().map(function).collect();
        self.parents.clear();
        std::mem::take(&mut self.merges).into_iter().try_for_each(|[a, b]| self.merge(a, b, true))
    }

    /// The pairs that joined two sets. Each follows from the data and from those before it.
    pub fn into_merges(self) -> Vec<[Id; 2]> {
        self.merges
    }

    /// The sets so far.
    pub fn aliases(&mut self) -> Aliases {
        let merged = Vec::from_iter(self.parents.keys().copied());
        Aliases::new(merged.into_iter().map(|id| [self.root(id), id]).collect())
    }
}
