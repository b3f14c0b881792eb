//! One rule to be ordered: the steps that its orders may take, and what each costs.

use std::{
    cell::{OnceCell, RefCell},
    sync::Arc,
};

use indexmap::IndexSet;
use owlplan_datalog::{self as datalog, AtomSet, Figures, Index, Rule, Shape};

use crate::{Cost, Unit};

/// The most sets of atoms through which a body's orders are listed for the `engine` cost.
const MAX_STATES: usize = 1024;

/// How many steps' costs a task keeps. That is all of them for a body of two atoms.
const KNOWN_STEPS: usize = 4;

/// An atom, after a set of others.
pub(crate) type Step = (AtomSet, usize);

/// One rule with a body.
pub(crate) struct Task<'a> {
    pub rule: &'a Rule,
    pub unit: Arc<Unit>,
    pub shape: Shape,
    /// Its atoms as the encoding names them.
    pub names: Vec<String>,
    /// The position, from 0, that each atom must have.
    pub fixed: Vec<Option<usize>>,
    pub recursive: Vec<bool>,
    pub largest_arity: usize,
    /// An admissible order.
    pub feasible: Vec<usize>,
    pub note: Option<String>,
    /// Keeps [`Self::all_steps`], which is first asked once the fixed positions are settled.
    pub listed: OnceCell<Option<Vec<Step>>>,
    /// What the cost model has worked out about the rule.
    pub figures: OnceCell<Figures>,
    /// Keeps the first results of [`Self::on_engine`].
    pub known: RefCell<Vec<(Step, datalog::Step)>>,
}

impl Task<'_> {
    /// Whether `next` may follow `placed`, as far as the fixed positions go.
    pub fn allows(&self, placed: AtomSet, next: usize) -> bool {
        let position = placed.count_ones() as usize;
        self.fixed[next]
            .map_or_else(|| !self.fixed.contains(&Some(position)), |fixed| fixed == position)
    }

    /// Each atom of `order`, with the set of those before it.
    pub fn steps(order: &[usize]) -> impl Iterator<Item = Step> {
        order
            .iter()
            .scan(0, |placed, &next| Some((std::mem::replace(placed, *placed | 1 << next), next)))
    }

    /// The indices of which the schema needs one for this step. The first atom of a component has none.
    pub fn usable(&self, placed: AtomSet, next: usize) -> Vec<Index> {
        let bound =
            self.shape.bound(placed, next).filter(|_| !self.shape.starts_component(placed, next));
        bound.map(|argument| self.rule.body[next].index(argument)).collect()
    }

    /// What the engine does in this step.
    pub fn on_engine(&self, placed: AtomSet, next: usize) -> datalog::Step {
        let mut known = self.known.borrow_mut();
        if let Some(&(_, step)) = known.iter().find(|(own, _)| *own == (placed, next)) {
            return step;
        }
        let figures = self.figures.get_or_init(|| self.unit.model.figures(self.rule));
        let step = self.unit.model.step(self.rule, &self.shape, figures, placed, next);
        if known.len() < KNOWN_STEPS {
            known.push(((placed, next), step));
        }
        step
    }

    /// The indices that the engine builds for this order.
    pub fn built(&self, order: &[usize]) -> Vec<Index> {
        datalog::Step::built(Self::steps(order).map(|(placed, next)| self.on_engine(placed, next)))
    }

    /// What this step adds to a cost function, apart from indices.
    pub fn step_cost(&self, cost: Cost, placed: AtomSet, next: usize) -> i64 {
        let position = i64::from(placed.count_ones()) + 1;
        match cost {
            Cost::W1 | Cost::W3 => 0,
            Cost::W2 => i64::from(self.recursive[next]) * position,
            Cost::W4 => {
                (self.largest_arity + self.shape.bound(placed, next).count()
                    - self.rule.body[next].terms.len()) as i64
                    * position
            }
            Cost::Engine => self.unit.weigh(self.on_engine(placed, next).work),
        }
    }

    /// Every step of every admissible order, unless there are too many.
    pub fn all_steps(&self) -> Option<&[Step]> {
        self.listed.get_or_init(|| self.list_steps()).as_deref()
    }

    fn list_steps(&self) -> Option<Vec<Step>> {
        let (mut states, mut steps) = (IndexSet::from([0]), Vec::new());
        for at in 0..=MAX_STATES {
            let Some(&placed) = states.get_index(at) else { return Some(steps) };
            for next in Shape::members(self.shape.admissible(placed))
                .filter(|&next| self.allows(placed, next))
            {
                states.insert(placed | 1 << next);
                steps.push((placed, next));
            }
        }
        None
    }

    /// Whether it has one order, and each atom one index that it could use.
    pub fn has_no_choice(&self) -> bool {
        Task::steps(&self.feasible).all(|(placed, next)| {
            let others = Shape::members(self.shape.admissible(placed))
                .filter(|&other| self.allows(placed, other));
            others.count() == 1 && self.usable(placed, next).len() <= 1
        })
    }

    /// The indices that some order could use: those on arguments that something binds.
    pub fn indexable(&self) -> impl Iterator<Item = Index> {
        let all = self.shape.all();
        self.rule.body.iter().enumerate().flat_map(move |(at, atom)| {
            self.shape.bound(all, at).map(|argument| atom.index(argument))
        })
    }
}
