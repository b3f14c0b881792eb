//! Splits a problem into groups of rules that share no decision with any other group.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::Index;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::{Cost, problem::Problem};

/// Small groups are solved together up to this weight, since starting the solver costs as much.
const BATCH_WEIGHT: usize = 1000;

impl Problem<'_> {
    /// Roughly the size of the ground program for these tasks.
    pub(crate) fn weight(&self, tasks: &[usize]) -> usize {
        tasks
            .iter()
            .map(|&task| self.tasks[task].names.len())
            .map(|atoms| atoms * atoms * (atoms + 8))
            .sum()
    }

    /// The groups of these tasks in which there is something to choose, the small ones first.
    pub(crate) fn groups(&self, tasks: &[usize]) -> Vec<Vec<usize>> {
        // A user's constraint may tie any rules together.
        if !self.custom.is_empty() {
            return vec![tasks.to_vec()];
        }
        let (mut sets, mut first_user) = (UnionFind::new(self.tasks.len()), FxHashMap::default());
        for (number, task) in tasks.iter().map(|&number| (number, &self.tasks[number])) {
            let mut decisions: BTreeSet<_> = task
                .indexable()
                .filter(|index| self.prices_schema() && !self.fixed.contains(index))
                .collect();
            if self.costs.contains(&Cost::Engine) {
                match task.all_steps() {
                    Some(steps) => decisions.extend(
                        steps
                            .iter()
                            .filter_map(|&(placed, next)| task.on_engine(placed, next).index),
                    ),
                    None => decisions.extend(task.indexable()),
                }
            }
            // An index that costs nothing ties no rules together.
            let is_free = |index: &Index| !self.prices_schema() && self.index_memory[index] == 0;
            for index in decisions.into_iter().filter(|index| !is_free(index)) {
                sets.union(number, *first_user.entry(index).or_insert(number));
            }
        }
        let mut components = BTreeMap::<_, Vec<_>>::new();
        tasks
            .iter()
            .for_each(|&task| components.entry(sets.find_mut(task)).or_default().push(task));
        let open = components
            .into_values()
            .filter(|tasks| !tasks.iter().all(|&task| self.tasks[task].has_no_choice()));
        let batch = |a: Vec<_>, b: Vec<_>| {
            if self.weight(&a) + self.weight(&b) <= BATCH_WEIGHT {
                Ok([a, b].concat())
            } else {
                Err((a, b))
            }
        };
        open.sorted_by_cached_key(|tasks| self.weight(tasks)).coalesce(batch).collect()
    }
}
