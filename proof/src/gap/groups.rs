//! Solves ground clauses with clingo. They fall into groups that share no atom, mostly one for each individual in
//! doubt. Groups that differ only in their atoms' names are solved once.

use std::{
    fmt::Write,
    time::{Duration, Instant},
};

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use owlplan_system::resources::Resources;
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{
    ground::{Atom, Clause, Ground},
    rows::RowId,
};
use crate::chase::{Element, Halt};

const ENCODING: &str = include_str!("../../encodings/gap.lp");
/// What a search counts as, in facts of the chase: by itself, for each clause, and for each conflict.
const WORK_OF_A_SEARCH: u64 = 5000;
const WORK_OF_A_CLAUSE: u64 = 25;
const WORK_OF_A_CONFLICT: u64 = 15;
/// With each of these many clauses, a conflict counts as one more.
const CLAUSES_FOR_MORE_WORK: u64 = 200;
const NO_DEADLINE: Duration = Duration::from_secs(365 * 24 * 3600);

/// A group, with its atoms numbered as they come.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Shape {
    /// For each atom, the predicate of the encoding that has it beside `atom`.
    kinds: Vec<Option<&'static str>>,
    clauses: Vec<Clause>,
}

/// For each atom of a shape, whether it is in the first answer set, and whether it is a row that is in all.
type Solved = Vec<[bool; 2]>;

/// The shapes that have been solved.
#[derive(Default)]
pub(super) struct Groups(FxHashMap<Shape, Solved>);

#[derive(Default)]
pub(super) struct Verdict {
    /// An answer set with few rows.
    pub holding: FxHashSet<Atom>,
    /// The implied individuals that are not shared in that.
    pub unshared: Vec<Element>,
    pub certain: Vec<RowId>,
    /// The numbers of the clauses that make the first of those certain.
    pub grounds: Vec<usize>,
}

impl Groups {
    /// The verdict, or the numbers of some clauses that have no answer set.
    pub fn solve(
        &mut self,
        ground: &Ground,
        budget: &mut u64,
        resources: &Resources,
    ) -> Result<Result<Verdict, Vec<usize>>, Halt> {
        *budget = budget.checked_sub(ground.clauses.len() as u64).ok_or(Halt::Spent)?;
        let groups = split(ground)
            .into_iter()
            .map(|numbers| (shape_of(ground, &numbers), numbers))
            .collect_vec();
        let new = groups
            .iter()
            .map(|((shape, _), _)| shape)
            .filter(|it| !self.0.contains_key(it))
            .unique()
            .collect_vec();
        if let Some(contradictory) = self.solve_new(&new, &mut Clingo { budget, resources })? {
            let group = groups.iter().find(|((shape, _), _)| shape == contradictory);
            return Ok(Err(group.expect("it is the shape of one").1.clone()));
        }
        let mut verdict = Verdict::default();
        for ((shape, atoms), numbers) in &groups {
            for (&atom, &[holds, is_certain]) in atoms.iter().zip(&self.0[shape]) {
                verdict.holding.extend(holds.then_some(atom));
                verdict.unshared.extend(atom.shared().filter(|_| !holds));
                if let (Atom::Row(row), true) = (atom, is_certain) {
                    verdict.grounds.extend(numbers.iter().filter(|_| verdict.certain.is_empty()));
                    verdict.certain.push(row);
                }
            }
        }
        let in_use: FxHashSet<_> = groups.iter().map(|((shape, _), _)| shape).collect();
        self.0.retain(|shape, _| in_use.contains(shape));
        Ok(Ok(verdict))
    }

    /// Solves some shapes in one search, unless one has no answer set. That one is found by halving.
    fn solve_new<'s>(
        &mut self,
        shapes: &[&'s Shape],
        clingo: &mut Clingo<'_>,
    ) -> Result<Option<&'s Shape>, Halt> {
        if shapes.is_empty() {
            return Ok(None);
        }
        let (first, is_exhausted) = clingo.search(shapes, &["--heuristic=Domain"])?;
        let Some(first) = first else {
            let (left, right) = shapes.split_at(shapes.len() / 2);
            return match shapes {
                _ if !is_exhausted => Err(Halt::Spent),
                [only] => Ok(Some(only)),
                _ if let Some(found) = self.solve_new(left, clingo)? => Ok(Some(found)),
                _ => self.solve_new(right, clingo),
            };
        };
        let has_row = |(shape, holds): &(&&Shape, &Vec<bool>)| {
            shape.kinds.iter().zip(*holds).any(|(&kind, &holds)| holds && kind == Some("row"))
        };
        let with_rows = shapes.iter().zip(&first).filter(has_row).map(|it| *it.0).collect_vec();
        let (always, is_exhausted) = match with_rows.is_empty() {
            true => (None, true),
            false => clingo.search(
                &with_rows,
                &["--enum-mode=cautious", "--models=0", "--const=only_rows=1"],
            )?,
        };
        let always: FxHashMap<_, _> = with_rows
            .into_iter()
            .zip(always.into_iter().flatten().filter(|_| is_exhausted))
            .collect();
        for (&shape, holds) in shapes.iter().zip(first) {
            let solved = holds
                .into_iter()
                .enumerate()
                .map(|(at, holds)| [holds, always.get(shape).is_some_and(|it| it[at])]);
            self.0.insert(shape.clone(), solved.collect());
        }
        Ok(None)
    }
}

/// The numbers of the clauses of each group.
fn split(ground: &Ground) -> Vec<Vec<usize>> {
    let atoms = |clause: &'_ Clause| clause.body.iter().chain(&clause.head).copied().collect_vec();
    let mut sets = UnionFind::<u32>::new(ground.atoms.len());
    for (a, b) in ground.clauses.keys().flat_map(|it| atoms(it).into_iter().tuple_windows()) {
        sets.union(a, b);
    }
    let mut groups = IndexMap::<_, Vec<_>, FxBuildHasher>::default();
    for (number, clause) in ground.clauses.keys().enumerate() {
        groups.entry(atoms(clause).first().map(|&it| sets.find_mut(it))).or_default().push(number);
    }
    groups.into_values().collect()
}

/// The shape of some clauses, and the atom for each of its numbers.
fn shape_of(ground: &Ground, numbers: &[usize]) -> (Shape, Vec<Atom>) {
    let mut own = IndexSet::<u32, FxBuildHasher>::default();
    let renumbered = |&number: &usize| {
        let (Clause { body, head }, _) =
            ground.clauses.get_index(number).expect("it has that clause");
        let [body, head] = [body, head]
            .map(|atoms| atoms.iter().map(|&it| own.insert_full(it).0 as u32).collect());
        Clause { body, head }
    };
    let clauses = numbers.iter().map(renumbered).collect();
    let atoms = own.into_iter().map(|it| ground.atoms[it as usize]).collect_vec();
    let kind = |atom: &Atom| {
        if let Atom::Row(_) = atom { Some("row") } else { atom.shared().map(|_| "sharing") }
    };
    (Shape { kinds: atoms.iter().map(kind).collect(), clauses }, atoms)
}

struct Clingo<'c> {
    budget: &'c mut u64,
    resources: &'c Resources,
}

impl Clingo<'_> {
    /// For each atom of each shape whether the last result shows it, and whether the search has left nothing out.
    #[expect(clippy::type_complexity)]
    fn search(
        &mut self,
        shapes: &[&Shape],
        options: &[&str],
    ) -> Result<(Option<Vec<Vec<bool>>>, bool), Halt> {
        let clauses = shapes.iter().map(|it| it.clauses.len() as u64).sum::<u64>();
        *self.budget = self
            .budget
            .checked_sub(WORK_OF_A_SEARCH + WORK_OF_A_CLAUSE * clauses)
            .ok_or(Halt::Spent)?;
        let deadline = Instant::now() + self.resources.time_left().unwrap_or(NO_DEADLINE);
        let facts = facts(shapes).expect("a string takes any text");
        // Half of the work is kept for the rows that are easier to decide.
        let work_of_a_conflict = WORK_OF_A_CONFLICT + clauses / CLAUSES_FOR_MORE_WORK;
        let limit = format!("--solve-limit={}", 1 + *self.budget / 2 / work_of_a_conflict);
        let result =
            owlplan_asp::optimise(&[ENCODING, &facts], &[options, &[&limit]].concat(), deadline)
                .map_err(|_| Halt::Spent)?;
        self.resources.check()?;
        *self.budget = self.budget.saturating_sub(result.conflicts * work_of_a_conflict);
        let shown = result.model.map(|(symbols, _)| {
            let shown: FxHashSet<_> = symbols.iter().filter_map(|it| it.number().ok()).collect();
            let mut numbers = 0..;
            shapes
                .iter()
                .map(|it| {
                    numbers.by_ref().take(it.kinds.len()).map(|it| shown.contains(&it)).collect()
                })
                .collect()
        });
        Ok((shown, result.is_exhausted))
    }
}

/// The input of the encoding. The numbers of each shape go on from those of the last.
fn facts(shapes: &[&Shape]) -> Result<String, std::fmt::Error> {
    let (mut out, mut first, mut clauses) = (String::new(), 0, 0);
    for shape in shapes {
        for (atom, kind) in (first..).zip(&shape.kinds) {
            kind.iter().try_for_each(|kind| write!(out, "{kind}({atom})."))?;
        }
        for Clause { body, head } in &shape.clauses {
            clauses += 1;
            body.iter().try_for_each(|atom| write!(out, "body({clauses},{}).", first + atom))?;
            head.iter().try_for_each(|atom| write!(out, "head({clauses},{}).", first + atom))?;
        }
        first += shape.kinds.len() as u32;
    }
    write!(out, "atom(0..{first}-1). clause(1..{clauses}).").map(|()| out)
}
