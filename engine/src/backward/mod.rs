//! Searches backwards from one fact, through the indices, for some rows and rules that give it. Nothing
//! is recorded while programs are evaluated.

mod program;
mod search;

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::Predicate;
use owlplan_store::{Id, Table, Terms};
use owlplan_system::resources::Resources;
use rustc_hash::{FxHashMap, FxHashSet};

use self::{program::Program, search::Search};
use crate::{Database, Error, History, Plan, RelationKey};

/// A plan's rules on a database whose individuals have been merged. The rules may negate only inputs, and
/// compare only for equality.
pub struct Backward<'a> {
    program: Program<'a>,
    history: &'a History,
    /// The relation whose pairs are merged as they stand, and the predicate that derives the other merges.
    merging: (RelationKey, Predicate),
    stated_merges: Vec<Table>,
    resources: &'a Resources,
}

/// What a fact follows from.
#[derive(Default)]
pub struct Support {
    /// The numbers of some of the plan's rules.
    pub rules: BTreeSet<usize>,
    /// Rows as they are stored, each with its relation.
    pub rows: BTreeSet<(RelationKey, Vec<Id>)>,
    /// The atoms that those rules give.
    pub derived: Vec<Derived>,
}

/// An atom of a derivation.
pub struct Derived {
    /// Its predicate.
    pub predicate: Predicate,
    /// Its arguments, each under a name that the derivation has.
    pub row: Vec<Id>,
    /// The places of the derived atoms that it follows from.
    pub premises: Vec<usize>,
}

impl Support {
    /// Adds all of another.
    pub fn extend(&mut self, mut other: Self) {
        self.rules.extend(other.rules);
        self.rows.extend(other.rows);
        let premises = other.derived.iter_mut().flat_map(|it| &mut it.premises);
        premises.for_each(|place| *place += self.derived.len());
        self.derived.append(&mut other.derived);
    }
}

/// How a search ended.
pub enum Outcome<T> {
    /// The fact follows, from this.
    Found(T),
    /// It does not.
    Absent,
    /// Its steps ran out.
    Unfinished,
}

impl<T> Outcome<T> {
    /// The same with something else for what was found.
    pub fn map<U>(self, map: impl FnOnce(T) -> U) -> Outcome<U> {
        match self {
            Self::Found(found) => Outcome::Found(map(found)),
            Self::Absent => Outcome::Absent,
            Self::Unfinished => Outcome::Unfinished,
        }
    }
}

/// One derivation, in which the names of an individual count as one.
#[derive(Default)]
struct Derivation {
    support: Support,
    /// The terms of its rows and rules.
    names: Vec<Id>,
}

impl<'a> Backward<'a> {
    /// Each merge of `history` must be a row of the relation, or follow for the predicate, of `merging`.
    pub fn new(
        plan: &'a Plan,
        database: &'a Database,
        history: &'a History,
        merging: (RelationKey, Predicate),
        resources: &'a Resources,
    ) -> Result<Self, Error> {
        let (program, stated_merges) =
            (Program::new(plan, database)?, database.tables(&merging.0, 0)?);
        Ok(Self { program, history, merging, stated_merges, resources })
    }

    /// The terms of the database and of the plan.
    pub fn terms(&self) -> &Terms {
        &self.program.terms
    }

    /// Looks for an atom of `predicate` with these arguments, for at most so many `steps`.
    pub fn support(
        &self,
        predicate: Predicate,
        arguments: &[Id],
        steps: u64,
    ) -> Result<Outcome<Support>, Error> {
        let end = self.history.end();
        let mut search = Search::new(&self.program, self.history, end, self.resources);
        match search.run(predicate, arguments, steps)? {
            Some(derivation) => self.with_merges(derivation).map(Outcome::Found),
            None if search.is_finished() => Ok(Outcome::Absent),
            None => Ok(Outcome::Unfinished),
        }
    }

    /// What makes two names of one individual the same.
    pub fn support_of_merge(&self, names: [Id; 2]) -> Result<Support, Error> {
        self.with_merges(Derivation { names: names.into(), ..Derivation::default() })
    }

    /// Adds the reasons for the merges that a derivation needs. Each is looked for as of its own time, so
    /// that none rests on itself.
    fn with_merges(&self, derivation: Derivation) -> Result<Support, Error> {
        let (mut support, mut explained) = (Support::default(), FxHashSet::default());
        let mut pending = vec![(derivation, self.history.end())];
        while let Some((Derivation { support: own, names }, time)) = pending.pop() {
            support.extend(own);
            let mut last = FxHashMap::default();
            let pairs = names
                .into_iter()
                .unique()
                .filter_map(|name| Some((last.insert(self.history.root(name, time), name)?, name)));
            for merge in pairs.flat_map(|(a, b)| self.history.path(a, b)) {
                if explained.insert(merge) {
                    pending.extend(self.reason(merge)?.map(|it| (it, merge)));
                }
            }
        }
        Ok(support)
    }

    fn reason(&self, merge: usize) -> Result<Option<Derivation>, Error> {
        let ([a, b], (relation, predicate)) = (self.history.merge(merge), &self.merging);
        for table in &self.stated_merges {
            if table.cursor().contains(&[a, b])? {
                let rows = [(relation.clone(), vec![a, b])].into();
                let support = Support { rows, ..Support::default() };
                return Ok(Some(Derivation { support, names: Vec::new() }));
            }
        }
        let mut search = Search::new(&self.program, self.history, merge, self.resources);
        match search.run(*predicate, &[a, b], u64::MAX)? {
            None => search.run(*predicate, &[b, a], u64::MAX),
            found => Ok(found),
        }
    }
}
