//! Takes the rules out of the search whose order is the best whatever the others do. In a rewriting
//! that is most of them, and grounding them would take longer than all the rest.

use std::collections::BTreeSet;

use itertools::{Either, Itertools};
use owlplan_datalog::{AtomSet, Index};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Cost,
    problem::{Problem, Solution},
    task::Task,
};

/// What is left to the search.
pub(crate) struct Rest {
    pub tasks: Vec<usize>,
    /// The indices that the other tasks build, which cost these nothing more.
    pub built: FxHashSet<Index>,
}

/// One step of a task, with its costs.
struct Step {
    placed: AtomSet,
    next: usize,
    work: i64,
    index: Option<Index>,
}

struct Open {
    task: usize,
    steps: Vec<Step>,
    indices: BTreeSet<Index>,
}

/// Gives the settled tasks their orders in `solution`. It knows only the `engine` cost by itself.
pub(crate) fn settle(problem: &Problem<'_>, solution: &mut Solution) -> Rest {
    let (all, mut built) = (0..problem.tasks.len(), FxHashSet::default());
    if problem.costs != [Cost::Engine] || !problem.custom.is_empty() {
        return Rest { tasks: all.collect(), built };
    }
    let (mut open, mut long): (Vec<_>, Vec<_>) = all.partition_map(|task| {
        Open::of(task, &problem.tasks[task]).map_or(Either::Right(task), Either::Left)
    });
    let of_long = long.iter().flat_map(|&task| problem.tasks[task].indexable());
    let mut users = open.iter().flat_map(|it| it.indices.iter().copied()).chain(of_long).counts();
    loop {
        let before = open.len();
        open.retain(|own| {
            let task = &problem.tasks[own.task];
            let memory =
                |index| if built.contains(&index) { 0 } else { problem.index_memory[&index] };
            let best =
                |order: &[usize]| own.rival(task, order, &memory, |index| users[&index] == 1);
            let mut order = solution.orders[own.task].clone();
            if let Some(rival) = best(&order) {
                if best(&rival).is_some() {
                    return true;
                }
                order = rival;
            }
            built.extend(task.built(&order));
            own.indices.iter().for_each(|index| *users.entry(*index).or_default() -= 1);
            solution.orders[own.task] = order;
            false
        });
        if open.len() == before {
            long.extend(open.iter().map(|it| it.task));
            return Rest { tasks: long.into_iter().sorted().collect(), built };
        }
    }
}

impl Open {
    fn of(number: usize, task: &Task<'_>) -> Option<Self> {
        let step = |&(placed, next): &(AtomSet, usize)| {
            let step = task.on_engine(placed, next);
            Step { placed, next, work: task.unit.weigh(step.work), index: step.index }
        };
        let steps = task.all_steps()?.iter().map(step).collect_vec();
        Some(Self {
            task: number,
            indices: steps.iter().filter_map(|it| it.index).collect(),
            steps,
        })
    }

    /// An order that might be cheaper than `order`. It is charged for the indices that `order` builds
    /// too, and for those that no other task could share, and has all others free.
    fn rival(
        &self,
        task: &Task<'_>,
        order: &[usize],
        memory: &impl Fn(Index) -> i64,
        is_own: impl Fn(Index) -> bool,
    ) -> Option<Vec<usize>> {
        let built = task.built(order).into_iter().unique().collect_vec();
        let work =
            Task::steps(order).map(|(placed, next)| task.step_cost(Cost::Engine, placed, next));
        let cost = work.sum::<i64>() + built.iter().copied().map(memory).sum::<i64>();
        // Two atoms of one relation may share an index.
        let is_charged = |index: &Index| {
            let readers = task.rule.body.iter().filter(|it| it.predicate() == index.predicate);
            readers.count() == 1 && (built.contains(index) || is_own(*index))
        };
        // The steps are listed by the size of their sets. Each set gets its least cost and last atom.
        let mut least = FxHashMap::<AtomSet, (i64, usize)>::from_iter([(0, (0, 0))]);
        for &Step { placed, next, work, index } in &self.steps {
            let cost = least[&placed].0 + work + index.filter(is_charged).map_or(0, memory);
            let known = least.entry(placed | 1 << next).or_insert((cost, next));
            *known = (cost, next).min(*known);
        }
        let mut placed = task.shape.all();
        (least[&placed].0 < cost).then(|| {
            let mut rival = vec![0; order.len()];
            for atom in rival.iter_mut().rev() {
                *atom = least[&placed].1;
                placed &= !(1 << *atom);
            }
            rival
        })
    }
}
