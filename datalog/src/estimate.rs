//! Estimates the size of every relation of a program from the statistics of its inputs.
//!
//! Joins assume that columns are independent, and that of two joined columns the one with fewer
//! values is contained in the other. Each column also remembers a few columns that contain it, so
//! that a union of many rules over one filter is no larger than that filter.
//!
//! With [`Estimates::with_pools`], a derived column also remembers the pool of stored values that it
//! is drawn from, and is contained in a stored column only as far as that pool is. Then a recursion
//! that climbs a tree does not seem to fan out at every level.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{
    Atom, AtomSet, Database, Dependencies, Effect, Index, Predicate, Program, Relation, Rule,
    Shape, Term, passes::prune,
};

/// The size of every relation when nothing is known.
const UNIFORM_SIZE: f64 = 1000.0;
/// How likely the database is to hold a predicate that the sample lacks.
const UNSEEN: f64 = 0.01;
/// The share of a rule's tuples that the other rules of its predicate do not derive.
const NEW_IN_UNION: f64 = 0.5;
/// How often a recursive component is estimated.
const ROUNDS: usize = 4;
/// The same for one with a magic predicate, on a wary database. What fans out then reaches everything.
const MAGIC_ROUNDS: usize = 24;
/// Keeps products finite.
const MAX_ROWS: f64 = 1e30;

impl Database {
    /// Adds the relations without which `program` has no answer, at the median size. Someone who
    /// asks a query expects answers, even if the sample is too small to hold any. Exact figures stay
    /// as they are.
    pub fn with_answers_to(&self, program: &Program) -> Self {
        if self.is_exact {
            return self.clone();
        }
        let is_stored = |it| program.inputs.contains(&it) && stored(it, self).presence == 1.0;
        let firing = program.rules.iter().zip(prune::can_fire(program, is_stored));
        let derived: FxHashSet<_> =
            firing.filter(|(_, fires)| *fires).map(|(rule, _)| rule.head.predicate()).collect();
        let definitions = program.definitions();
        let mut pending: Vec<_> =
            definitions.keys().copied().filter(|predicate| program.is_output(*predicate)).collect();
        let (mut database, mut seen) = (self.clone(), BTreeSet::new());
        while let Some(predicate) = pending.pop() {
            if derived.contains(&predicate) || is_stored(predicate) || !seen.insert(predicate) {
                continue;
            }
            if program.inputs.contains(&predicate) {
                let mut alike: Vec<_> = self
                    .relations
                    .iter()
                    .filter(|(other, _)| other.arity == predicate.arity)
                    .map(|(_, relation)| relation)
                    .collect();
                alike.sort_by(|a, b| a.size.total_cmp(&b.size));
                let keys = vec![false; predicate.arity];
                database.relations.extend(
                    alike
                        .get(alike.len() / 2)
                        .map(|&median| (predicate, Relation { keys, ..median.clone() })),
                );
            } else if let Some(rules) = definitions.get(&predicate) {
                pending.extend(rules[0].body.iter().map(Atom::predicate));
            }
        }
        database
    }
}

#[derive(Clone)]
struct Column {
    distinct: f64,
    /// For a derived column, how many values the stored columns have that it is drawn from.
    pool: Option<f64>,
    /// The skewed stored column that it comes from, if any. That one's join with itself is so many times larger
    /// than independence says.
    skew: Option<(f64, Index)>,
    /// The smallest columns known to contain this one, with their numbers of values.
    within: SmallVec<[(Index, f64); 4]>,
}

#[derive(Clone)]
struct Estimate {
    size: f64,
    columns: SmallVec<[Column; 2]>,
    /// How likely it is to have any tuple.
    presence: f64,
}

/// The estimated sizes of a program's relations.
pub struct Estimates {
    relations: FxHashMap<Predicate, Estimate>,
    pub(crate) dependencies: Dependencies,
}

impl Estimates {
    /// Estimates `program` on `database`.
    pub fn of(program: &Program, database: &Database) -> Self {
        Self::new(program, database, false)
    }

    /// The same, with the pools of derived columns.
    pub fn with_pools(program: &Program, database: &Database) -> Self {
        Self::new(program, database, true)
    }

    fn new(program: &Program, database: &Database, keeps_pools: bool) -> Self {
        let (mut definitions, keeps_pools) =
            (program.definitions(), keeps_pools || database.is_wary);
        let alternatives = program.rules.iter().flat_map(alternatives).collect_vec();
        alternatives
            .iter()
            .for_each(|it| definitions.entry(it.head.predicate()).or_default().push(it));
        let dependencies = Dependencies::of(&program.rules);
        let predicates = dependencies.components().iter().map(|it| it.len()).sum();
        let mut relations = Relations::with_capacity_and_hasher(predicates, FxBuildHasher);
        let mut parts = Vec::new();
        for component in dependencies.components() {
            let rounds = match dependencies.is_recursive(component[0]) {
                true if database.is_wary
                    && component.iter().any(|it| program.magic.contains(it)) =>
                {
                    MAGIC_ROUNDS
                }
                true => ROUNDS,
                false => 1,
            };
            for _ in 0..rounds {
                for &predicate in component {
                    let stored =
                        program.inputs.contains(&predicate).then(|| stored(predicate, database));
                    // The statistics of a relation count the program's own facts of it.
                    let is_counted = || database.relations.contains_key(&predicate);
                    let rules = definitions.get(&predicate).into_iter().flatten();
                    let rules = rules.filter(|rule| !(program.stores(rule) && is_counted()));
                    parts.clear();
                    parts.extend(stored);
                    rules.for_each(|rule| parts.extend(derived(rule, &relations)));
                    let Some(mut estimate) = union(predicate, &parts) else { continue };
                    if !keeps_pools {
                        estimate.columns.iter_mut().for_each(|column| column.pool = None);
                    }
                    relations.insert(predicate, estimate);
                }
            }
            for &predicate in component {
                relations
                    .entry(predicate)
                    .or_insert_with(|| plain(1.0, vec![1.0; predicate.arity], UNSEEN));
            }
        }
        Self { relations, dependencies }
    }

    /// The number of tuples.
    pub fn size(&self, predicate: Predicate) -> f64 {
        self.relations[&predicate].size
    }

    /// The same, allowing for the chance that it has none.
    pub fn expected_size(&self, predicate: Predicate) -> f64 {
        self.size(predicate) * self.relations[&predicate].presence
    }

    /// The number of values of an argument.
    pub fn distinct(&self, index: Index) -> f64 {
        self.relations[&index.predicate].columns[index.argument].distinct
    }

    /// How likely the rule is to run at all: engines skip one that reads an empty relation.
    pub fn presence(&self, rule: &Rule) -> f64 {
        presence(rule, &self.relations)
    }

    /// The number of matches of some atoms of a body.
    pub fn rows(&self, body: &[Atom], atoms: AtomSet) -> f64 {
        if atoms.count_ones() < 2 {
            return rows(Shape::members(atoms).map(|at| &body[at]), &self.relations);
        }
        // In one order, so that rounding does not make the result depend on that of the body.
        let mut atoms: SmallVec<[&Atom; 8]> = Shape::members(atoms).map(|at| &body[at]).collect();
        atoms.sort_unstable();
        rows(atoms.into_iter(), &self.relations)
    }

    /// The same for atoms that come sorted.
    pub(crate) fn rows_of<'a>(&self, atoms: impl Iterator<Item = &'a Atom>) -> f64 {
        rows(atoms, &self.relations)
    }

    /// The number of values that `variable` takes in those matches.
    pub(crate) fn values(&self, body: &[Atom], atoms: AtomSet, variable: Term) -> f64 {
        let columns =
            Shape::members(atoms).flat_map(|at| columns_of(&body[at], variable, &self.relations));
        columns.fold(self.rows(body, atoms), |least, column| least.min(column.distinct))
    }
}

type Relations = FxHashMap<Predicate, Estimate>;

/// A rule for each further atom that a disjunction or a choice may derive.
fn alternatives(rule: &Rule) -> Vec<Rule> {
    let with = |head: &Atom, more: &[Atom]| {
        Rule::new(head.clone(), [&rule.body, more].concat(), rule.origin)
    };
    match rule.effect() {
        Effect::Disjunction(others) => others.iter().map(|head| with(head, &[])).collect(),
        Effect::Choice(choice) => {
            choice.elements.iter().map(|it| with(&it.head, &it.body)).collect()
        }
        _ => Vec::new(),
    }
}

fn plain(size: f64, distinct: impl IntoIterator<Item = f64>, presence: f64) -> Estimate {
    let column = |distinct: f64| Column {
        distinct: distinct.max(1.0),
        skew: None,
        pool: None,
        within: SmallVec::new(),
    };
    Estimate { size: size.max(1.0), columns: distinct.into_iter().map(column).collect(), presence }
}

fn stored(predicate: Predicate, database: &Database) -> Estimate {
    let arity = predicate.arity;
    match database.relations.get(&predicate) {
        Some(relation) if relation.size > 0.0 => {
            let mut estimate = plain(relation.size, relation.distinct.iter().copied(), 1.0);
            for (argument, column) in estimate.columns.iter_mut().enumerate() {
                let index = Index { predicate, argument };
                column.skew = database.skews.get(&index).map(|&skew| (skew, index));
            }
            estimate
        }
        None if database.relations.is_empty() && arity > 0 => {
            plain(UNIFORM_SIZE, vec![UNIFORM_SIZE / arity as f64; arity], 1.0)
        }
        _ => plain(1.0, vec![1.0; arity], UNSEEN),
    }
}

fn presence(rule: &Rule, relations: &Relations) -> f64 {
    rule.body.iter().fold(1.0, |least, atom| relations[&atom.predicate()].presence.min(least))
}

fn columns_of<'a>(
    atom: &'a Atom,
    variable: Term,
    relations: &'a Relations,
) -> impl Iterator<Item = &'a Column> {
    let columns = atom.terms.iter().zip(&relations[&atom.predicate()].columns);
    columns.filter(move |(term, _)| **term == variable).map(|(_, column)| column)
}

/// What the columns that a variable has occurred in say of its values.
struct Joined {
    variable: Term,
    /// The fewest values of any of them.
    distinct: f64,
    /// If any of them is derived, the fewest values that those could have been drawn from.
    pool: Option<f64>,
    /// The greatest of their skews.
    skew: Option<(f64, Index)>,
}

impl Joined {
    /// Takes in one more column, and tells among how many values a match is one.
    fn join(&mut self, column: &Column) -> f64 {
        let values = match (self.pool, column.pool) {
            // Two derived columns mostly come from the same few values.
            (Some(_), Some(_)) => self.distinct.max(column.distinct),
            (ours, theirs) => ours.unwrap_or(self.distinct).max(theirs.unwrap_or(column.distinct)),
        };
        self.pool = match (self.pool, column.pool) {
            (None, None) => None,
            (ours, theirs) => {
                Some(ours.unwrap_or(self.distinct).min(theirs.unwrap_or(column.distinct)))
            }
        };
        self.distinct = self.distinct.min(column.distinct);
        // The frequent values of one column are known to meet themselves.
        let skew = column.skew.filter(|_| column.skew == self.skew).map_or(1.0, |it| it.0);
        self.skew = greater(self.skew, column.skew);
        values / skew
    }
}

fn greater(a: Option<(f64, Index)>, b: Option<(f64, Index)>) -> Option<(f64, Index)> {
    if b > a { b } else { a }
}

fn rows<'a>(atoms: impl Iterator<Item = &'a Atom>, relations: &Relations) -> f64 {
    let mut variables = SmallVec::<[Joined; 8]>::new();
    let mut rows = 1.0;
    for atom in atoms {
        let relation = &relations[&atom.predicate()];
        rows *= relation.size;
        for (&term, column) in atom.terms.iter().zip(&relation.columns) {
            match variables.iter_mut().find(|joined| joined.variable == term) {
                Some(joined) => rows /= joined.join(column),
                None if term.is_constant() => rows /= column.distinct,
                None => variables.push(Joined {
                    variable: term,
                    distinct: column.distinct,
                    pool: column.pool,
                    skew: column.skew,
                }),
            }
        }
        rows = rows.min(MAX_ROWS);
    }
    rows
}

/// What one rule derives, unless it reads a relation that has nothing yet.
fn derived(rule: &Rule, relations: &Relations) -> Option<Estimate> {
    if !rule.body.iter().all(|atom| relations.contains_key(&atom.predicate())) {
        return None;
    }
    let rows = rows(rule.body.iter(), relations);
    let columns: SmallVec<[Column; 2]> = (rule.head.terms.iter())
        .map(|&term| {
            // Rules that put the same constant in a column give it one value between them.
            let only = |name, argument| Column {
                distinct: 1.0,
                skew: None,
                pool: None,
                within: [(Index { predicate: Predicate { name, arity: 0 }, argument }, 1.0)][..]
                    .into(),
            };
            let mut result = match term {
                Term::Compound(_) if term.is_constant() => {
                    only(term.to_string().as_str().into(), 0)
                }
                Term::Variable(_) | Term::Compound(_) => {
                    Column { distinct: rows, skew: None, pool: None, within: SmallVec::new() }
                }
                Term::Integer(value) => only(Default::default(), value as usize),
                Term::Unbound => only(Default::default(), 0),
                Term::Symbol(name)
                | Term::String(name)
                | Term::Iri(name)
                | Term::BlankNode(name)
                | Term::Literal(name)
                | Term::Mark(name) => only(name, 0),
            };
            for column in rule.body.iter().flat_map(|atom| columns_of(atom, term, relations)) {
                result.distinct = result.distinct.min(column.distinct);
                // A column by itself has each value once.
                result.skew =
                    greater(result.skew, column.skew).filter(|_| rule.head.terms.len() > 1);
                let pool = column.pool.unwrap_or(column.distinct);
                result.pool = Some(result.pool.map_or(pool, |other| other.min(pool)));
                result.within.extend(column.within.iter().copied());
            }
            result
        })
        .collect();
    let size = columns.iter().map(|column| column.distinct.max(1.0)).product::<f64>().min(rows);
    Some(Estimate { size, columns, presence: presence(rule, relations) })
}

fn union(predicate: Predicate, parts: &[Estimate]) -> Option<Estimate> {
    let presence = parts.iter().map(|part| part.presence).reduce(f64::max)?;
    let sum = |value: &dyn Fn(&Estimate) -> f64| {
        let values = || parts.iter().map(|part| value(part) * part.presence / presence);
        let largest = values().fold(0.0, f64::max);
        (largest + NEW_IN_UNION * (values().sum::<f64>() - largest)).clamp(1.0, MAX_ROWS)
    };
    let columns: SmallVec<[Column; 2]> = (0..predicate.arity)
        .map(|argument| {
            let mut within = parts[0].columns[argument].within.clone();
            within.retain(|(index, _)| {
                parts.iter().all(|part| {
                    part.columns[argument].within.iter().any(|(other, _)| other == index)
                })
            });
            let distinct = within
                .iter()
                .fold(sum(&|part| part.columns[argument].distinct), |least, &(_, bound)| {
                    least.min(bound)
                });
            within.insert(0, (Index { predicate, argument }, distinct));
            within.sort_by(|a, b| a.1.total_cmp(&b.1));
            within.dedup_by_key(|(index, _)| *index);
            within.truncate(4);
            let pools = parts.iter().filter_map(|part| part.columns[argument].pool);
            let skew = parts.iter().map(|part| part.columns[argument].skew).fold(None, greater);
            Column {
                distinct,
                skew,
                pool: pools.reduce(f64::max).map(|it| it.max(distinct)),
                within,
            }
        })
        .collect();
    let size =
        columns.iter().map(|column| column.distinct).product::<f64>().min(sum(&|part| part.size));
    Some(Estimate { size, columns, presence })
}
