//! The admissible orders of one body, and a quick search for a cheap one.

use smallvec::SmallVec;

use crate::Atom;

/// A set of a body's atoms, one bit each.
pub type AtomSet = u128;

/// The most positive atoms in a body. Passes may add a few, within the bits of an [`AtomSet`].
pub const MAX_BODY: usize = 120;

/// The search for an order of more atoms than this is narrower, so that it takes no more steps.
const LONG: usize = 16;

/// How the atoms of a body bind each other.
pub struct Shape {
    /// For each atom and argument, the other atoms with that variable, or `None` for a constant.
    binders: SmallVec<[SmallVec<[Option<AtomSet>; 2]>; 2]>,
    /// For each atom, its connected component.
    components: SmallVec<[AtomSet; 2]>,
}

impl Shape {
    /// The shape of `body`.
    pub fn of(body: &[Atom]) -> Self {
        let holders = |term| {
            let holding = body.iter().enumerate().filter(|(_, atom)| atom.terms.contains(&term));
            holding.fold(0, |set: AtomSet, (at, _)| set | 1 << at)
        };
        let mut shape = Self {
            binders: SmallVec::new(),
            components: (0..body.len()).map(|at| 1 << at).collect(),
        };
        for (at, atom) in body.iter().enumerate() {
            let mut binders = SmallVec::new();
            for &term in &atom.terms {
                let sharing = holders(term);
                binders.push((!term.is_constant()).then_some(sharing & !(1 << at)));
                let joined =
                    Self::members(sharing).fold(0, |set, other| set | shape.components[other]);
                Self::members(joined).for_each(|other| shape.components[other] = joined);
            }
            shape.binders.push(binders);
        }
        shape
    }

    /// The atoms of a set.
    pub fn members(mut set: AtomSet) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let first = set.trailing_zeros() as usize;
            (set != 0).then(|| set &= set - 1).map(|()| first)
        })
    }

    /// The set of all atoms.
    pub fn all(&self) -> AtomSet {
        (1 << self.binders.len()) - 1
    }

    /// The arguments of `atom` that are bound after the atoms `placed`.
    pub fn bound(&self, placed: AtomSet, atom: usize) -> impl Iterator<Item = usize> + '_ {
        let bound =
            move |binders: &Option<AtomSet>| binders.is_none_or(|binders| binders & placed != 0);
        self.binders[atom]
            .iter()
            .enumerate()
            .filter(move |(_, binders)| bound(binders))
            .map(|(at, _)| at)
    }

    /// Whether all of them are.
    pub fn is_fully_bound(&self, placed: AtomSet, atom: usize) -> bool {
        self.bound(placed, atom).count() == self.binders[atom].len()
    }

    /// Whether `atom` would be the first of its component.
    pub fn starts_component(&self, placed: AtomSet, atom: usize) -> bool {
        self.components[atom] & placed == 0
    }

    /// The atoms that may come next.
    pub fn admissible(&self, placed: AtomSet) -> AtomSet {
        let rest = self.all() & !placed;
        let having = |set, test: &dyn Fn(usize) -> bool| {
            Self::members(set)
                .filter(|&atom| test(atom))
                .fold(0, |set: AtomSet, atom| set | 1 << atom)
        };
        let open = having(rest, &|atom| !self.starts_component(placed, atom));
        match having(open, &|atom| self.is_fully_bound(placed, atom)) {
            _ if open == 0 => rest,
            0 => having(open, &|atom| self.bound(placed, atom).next().is_some()),
            fully_bound => fully_bound,
        }
    }

    /// The admissible order that always takes the earliest atom that may come next.
    pub fn nearest_to_written(&self) -> Vec<usize> {
        let mut placed = 0;
        let next = || {
            let atom = Self::members(self.admissible(placed)).next()?;
            placed |= 1 << atom;
            Some(atom)
        };
        std::iter::from_fn(next).collect()
    }

    /// A cheap admissible order, with its cost. `step` gives the cost of an atom after a set of
    /// others, or forbids it there. The `width` cheapest sets of each size are extended, so with
    /// forbidden steps an order may be missed.
    pub fn search(
        &self,
        width: usize,
        mut step: impl FnMut(AtomSet, usize) -> Option<f64>,
    ) -> Option<(Vec<usize>, f64)> {
        if self.binders.len() == 1 {
            return step(0, 0).map(|cost| (vec![0], cost));
        }
        let width = (width * LONG.pow(2) / self.binders.len().max(LONG).pow(2)).max(1);
        let (mut beam, mut next) = (vec![(0, 0.0, SmallVec::<[u8; 16]>::new())], Vec::new());
        for _ in 0..self.binders.len() {
            next.clear();
            for (placed, cost, order) in &beam {
                for atom in Self::members(self.admissible(*placed)) {
                    let Some(more) = step(*placed, atom) else { continue };
                    let mut order = order.clone();
                    order.push(atom as u8);
                    next.push((placed | 1 << atom, cost + more, order));
                }
            }
            next.sort_by(|a, b| a.0.cmp(&b.0).then(f64::total_cmp(&a.1, &b.1)));
            next.dedup_by_key(|state| state.0);
            next.sort_by(|a, b| f64::total_cmp(&a.1, &b.1));
            next.truncate(width);
            std::mem::swap(&mut beam, &mut next);
        }
        beam.pop().map(|(_, cost, order)| (order.into_iter().map(usize::from).collect(), cost))
    }
}
