//! Translates property paths. One that repeats becomes recursion.

use itertools::Itertools;
use owlplan_datalog::{Atom, Name, Term};
use owlplan_input::Diagnostic;
use spargebra::algebra::PropertyPathExpression as Path;

use super::{
    node::Mode,
    translator::{Translator, Union},
};
use crate::branch::{Branch, Closure, Definition};

impl Translator<'_> {
    pub(super) fn path(&mut self, path: &Path, from: Term, to: Term) -> Union {
        let ends = [from, to];
        match path {
            Path::NamedNode(property) => Ok(vec![self.triple_of(from, property, to)]),
            Path::Reverse(path) => self.path(path, to, from),
            Path::Sequence(first, second) => {
                let middle = self.variables.fresh();
                let (first, second) =
                    (self.path(first, from, middle)?, self.path(second, middle, to)?);
                self.product(first, &second)
            }
            Path::Alternative(left, right) => {
                let (left, right) = (self.path(left, from, to)?, self.path(right, from, to)?);
                Ok(self.union(left, right))
            }
            Path::NegatedPropertySet(excluded) => self.other_properties(excluded, ends),
            Path::ZeroOrOne(path) if self.mode == Mode::Counted => {
                let step =
                    Atom::new(self.step(path)?, ends.into_iter().chain(self.graph_variable()));
                Ok(vec![self.no_step(ends), Branch::of_tables([step])])
            }
            Path::ZeroOrOne(path) => {
                let one_step = self.path(path, from, to)?;
                Ok([self.no_step(ends)].into_iter().chain(one_step).collect())
            }
            Path::ZeroOrMore(inner) | Path::OneOrMore(inner) => {
                let closures =
                    vec![Closure { step: self.step(inner)?, ends, graph: self.graph_variable() }];
                let none = matches!(path, Path::ZeroOrMore(_)).then(|| self.no_step(ends));
                Ok(none.into_iter().chain([Branch { closures, ..Branch::default() }]).collect())
            }
        }
    }

    /// The predicate of the pairs that `path` joins.
    fn step(&mut self, path: &Path) -> Result<Name, Diagnostic> {
        let (ends, mode) = ([self.variables.fresh(), self.variables.fresh()], self.mode.as_set());
        let branches = self.in_mode(mode, |it| it.path(path, ends[0], ends[1]))?;
        let columns = ends.into_iter().chain(self.graph_variable()).collect_vec();
        Ok(self.define("step", &columns, branches, mode).name)
    }

    /// Turns the closures of a whole branch into tables. Each is derived only from the terms that
    /// the rest of the branch allows at its best known end.
    pub(super) fn close(&mut self, branch: &mut Branch) {
        let mut closures = std::mem::take(&mut branch.closures);
        let knowledge = |branch: &Branch, end: Term| {
            let (joined, _) = branch.split(end);
            (end.is_constant(), joined.is_narrowed(), !joined.patterns.is_empty())
        };
        while let Some((at, end)) = (0..closures.len())
            .rev()
            .cartesian_product([1, 0])
            .max_by_key(|&(at, end)| knowledge(branch, closures[at].ends[end]))
        {
            let Closure { step, ends, graph } = closures.remove(at);
            let (start, other) = (ends[end], ends[1 - end]);
            let step = |from, to| {
                Atom::new(
                    step,
                    if end == 0 { [from, to] } else { [to, from] }.into_iter().chain(graph),
                )
            };
            let starts = match knowledge(branch, start) {
                (true, ..) | (_, false, false) => Branch::default(),
                _ => branch.split(start).0,
            };
            branch.tables.push(self.reach(starts, step, [start, other], graph));
        }
    }

    /// The atom that says that steps lead from `start` to `end`, wherever `starts` has a match.
    fn reach(
        &mut self,
        starts: Branch,
        step: impl Fn(Term, Term) -> Atom,
        [start, end]: [Term; 2],
        graph: Option<Term>,
    ) -> Atom {
        let (name, [near, far]) = (self.name("reach"), [(); 2].map(|()| self.variables.fresh()));
        let terms = |end| {
            [start]
                .into_iter()
                .filter(|it| !it.is_constant())
                .chain([end])
                .chain(graph)
                .collect_vec()
        };
        let rule = |tables: Vec<Atom>| Branch { head: terms(far), ..Branch::of_tables(tables) };
        let first = rule(vec![step(start, far)]).and(&starts);
        let further = rule(vec![Atom::new(name, terms(near)), step(near, far)]);
        self.definitions.push(Definition::new(name, vec![first, further]));
        Atom::new(name, terms(end))
    }

    /// The path of length zero.
    fn no_step(&mut self, [from, to]: [Term; 2]) -> Branch {
        let named = [from, to].into_iter().filter(|term| !term.is_constant()).collect_vec();
        let mut non_nodes =
            self.non_nodes.iter().filter_map(|it| self.variables.known(it.as_str()));
        let may_be_no_node = non_nodes.any(|it| named.contains(&it));
        let node = match self.graph {
            _ if named.len() < 2 => None,
            Some(graph) => Some(self.node_of(graph, from)),
            None => may_be_no_node.then(|| self.node(from)),
        };
        Branch { equal: vec![(from, to)], named, ..Branch::of_tables(node) }
    }
}
