//! The merges of individuals in their order: what the sets were before each, and which ones link two names.

use itertools::Itertools;
use owlplan_store::Id;
use rustc_hash::FxHashMap;

/// A time is the number of merges that have happened.
#[derive(Default)]
pub struct History {
    merges: Vec<[Id; 2]>,
    /// For each term whose set joined a larger one, the root of that and the number of the merge.
    joined: FxHashMap<Id, (Id, usize)>,
    /// The same the other way round, in order, each with the size that the set then had.
    absorbed: FxHashMap<Id, Vec<(Id, usize, usize)>>,
    /// The merges as edges make a forest. For each term but a root: its parent, that edge, and its depth.
    forest: FxHashMap<Id, (Id, usize, usize)>,
}

impl History {
    /// From the pairs that joined two sets.
    pub fn new(merges: Vec<[Id; 2]>) -> Self {
        let mut history = Self::default();
        for (number, pair) in merges.iter().enumerate() {
            let mut roots = pair.map(|id| history.root(id, number));
            roots.sort_by_key(|&root| history.size(root, number));
            let size = roots.iter().map(|&root| history.size(root, number)).sum();
            history.joined.insert(roots[0], (roots[1], number));
            history.absorbed.entry(roots[1]).or_default().push((roots[0], number, size));
        }
        let edges =
            merges.iter().enumerate().flat_map(|(at, &[a, b])| [(a, (b, at)), (b, (a, at))]);
        let edges = edges.into_group_map();
        let roots = history.absorbed.keys().filter(|it| !history.joined.contains_key(it));
        let mut pending = roots.map(|&root| (root, usize::MAX, 0)).collect_vec();
        while let Some((id, entered, depth)) = pending.pop() {
            for &(child, edge) in edges[&id].iter().filter(|it| it.1 != entered) {
                history.forest.insert(child, (id, edge, depth + 1));
                pending.push((child, edge, depth + 1));
            }
        }
        Self { merges, ..history }
    }

    /// The time after the last merge.
    pub fn end(&self) -> usize {
        self.merges.len()
    }

    /// The terms of a merge.
    pub(crate) fn merge(&self, number: usize) -> [Id; 2] {
        self.merges[number]
    }

    /// The term that stands for the set of `id` at some time.
    pub fn root(&self, mut id: Id, time: usize) -> Id {
        while let Some(&(root, _)) = self.joined.get(&id).filter(|it| it.1 < time) {
            id = root;
        }
        id
    }

    fn absorbed(&self, root: Id, time: usize) -> &[(Id, usize, usize)] {
        let all = self.absorbed.get(&root).map_or(&[][..], |it| it);
        &all[..all.partition_point(|it| it.1 < time)]
    }

    /// The size of a root's set at some time.
    pub(crate) fn size(&self, root: Id, time: usize) -> usize {
        self.absorbed(root, time).last().map_or(1, |it| it.2)
    }

    /// The member of a root's set with this number, which must be below its size.
    pub(crate) fn member(&self, mut root: Id, mut number: usize) -> Id {
        while number > 0 {
            let absorbed = &self.absorbed[&root];
            let at = absorbed.partition_point(|it| it.2 <= number);
            number -= at.checked_sub(1).map_or(1, |before| absorbed[before].2);
            root = absorbed[at].0;
        }
        root
    }

    /// The numbers of the merges that link two members of one set.
    pub(crate) fn path(&self, a: Id, b: Id) -> Vec<usize> {
        let (mut ends, mut path) = ([a, b], Vec::new());
        while ends[0] != ends[1] {
            let deeper = ends.iter_mut().max_by_key(|id| self.forest.get(id).map(|it| it.2));
            let deeper = deeper.expect("a path has two ends");
            let (parent, edge, _) = self.forest[deeper];
            path.push(edge);
            *deeper = parent;
        }
        path
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_tells_the_sets_of_each_time_and_the_merges_between_two_names() {
        let history = History::new(vec![[1, 2], [3, 4], [5, 4], [2, 3], [7, 8]]);
        let set = |id, time| {
            let root = history.root(id, time);
            (0..history.size(root, time)).map(|at| history.member(root, at)).sorted().collect_vec()
        };
        assert_eq!([set(1, 0), set(1, 3), set(3, 3)], [vec![1], vec![1, 2], vec![3, 4, 5]]);
        assert_eq!([set(1, 4), set(7, 4), set(6, 5)], [vec![1, 2, 3, 4, 5], vec![7], vec![6]]);
        assert_eq!(history.path(1, 4).into_iter().sorted().collect_vec(), [0, 1, 3]);
    }
}
