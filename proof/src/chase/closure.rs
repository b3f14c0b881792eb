//! Transitivity on demand. The closure of a long path is quadratic, so it is derived only from the elements
//! that the rest of some body has matched.

use itertools::Itertools;
use owlplan_datalog::{Name, Term};
use owlplan_rewriting::logic::{Atom, Class, Clause, Property};
use rustc_hash::{FxHashMap, FxHashSet};

/// For each property that has paths beyond its edges, the transitive ones at or below it.
pub(super) struct Closures(FxHashMap<Name, FxHashSet<Name>>);

impl Closures {
    pub fn of(clauses: &[&Clause]) -> Self {
        let inclusions = clauses.iter().filter_map(|it| it.inclusion());
        let above = inclusions.map(|(sub, sup)| (sub.iri, sup)).into_group_map();
        let mut below = FxHashMap::<_, FxHashSet<_>>::default();
        let mut pending =
            clauses.iter().filter_map(|it| it.transitive()).map(|it| (it, it)).collect_vec();
        while let Some((property, transitive)) = pending.pop() {
            if below.entry(property).or_default().insert(transitive) {
                pending
                    .extend(above.get(&property).into_iter().flatten().map(|&it| (it, transitive)));
            }
        }
        Self(below)
    }

    pub fn has(&self, property: Name) -> bool {
        self.0.contains_key(&property)
    }

    pub fn properties(&self) -> impl Iterator<Item = Name> {
        self.0.keys().copied().sorted()
    }

    /// Whether an atom of a body must match paths, since edges alone would give less.
    pub fn needs_paths(&self, clause: &Clause, at: usize) -> bool {
        let Atom::Edge(property, from, to) = clause.body[at] else { return false };
        let Some(transitive) = self.0.get(&property) else { return false };
        let terms = clause.body.iter().chain(&clause.head).flat_map(Atom::terms).counts();
        let is_counted = clause.head.iter().any(|it| matches!(it, Atom::AtMost(..)));
        if is_counted || terms[&from] == 1 || terms[&to] == 1 || clause.inclusion().is_some() {
            return false;
        }
        // What passes over one edge and stays as it was passes over a path, edge by edge.
        let ([first, second], [head]) = (&clause.body[..], &clause.head[..]) else { return true };
        let other = if at == 0 { second } else { first };
        let moved = |atom: &Atom, [old, new]: [Term; 2]| match *atom {
            Atom::Member(ref class, term) if term == old => Some(Atom::Member(class.clone(), new)),
            Atom::Edge(iri, a, b) if a == old && b != new => Some(Atom::Edge(iri, new, b)),
            Atom::Edge(iri, a, b) if b == old && a != new => Some(Atom::Edge(iri, a, new)),
            _ => None,
        };
        let passes = |over: &Atom, passed: &Atom| match *over {
            Atom::Edge(_, a, b) => {
                [[a, b], [b, a]].iter().any(|&ends| moved(passed, ends).as_ref() == Some(head))
            }
            _ => false,
        };
        let is_own = transitive.iter().eq([&property]);
        !(passes(&clause.body[at], other) || is_own && passes(other, &clause.body[at]))
    }

    /// For each atom that needs paths: where they are wanted from, and the atoms that say which elements
    /// those are. The first atom is a constant or a class, where there is one.
    pub fn starts(&self, clause: &Clause) -> Vec<(Property, Term, Vec<usize>)> {
        let body = &clause.body;
        let is_path = (0..body.len()).map(|at| self.needs_paths(clause, at)).collect_vec();
        let (mut order, mut bound, mut starts) = (Vec::new(), FxHashSet::default(), Vec::new());
        let open = |order: &[usize]| (0..body.len()).filter(|at| !order.contains(at)).collect_vec();
        while open(&order).into_iter().any(|at| is_path[at]) {
            let promise = |&at: &usize| {
                let is_joined = body[at].terms().iter().any(|term| bound.contains(term));
                let rank = match body[at] {
                    Atom::Call(..) | Atom::Same(..) => return None,
                    Atom::Member(Class::Nominal(_), _) => 4,
                    Atom::Member(Class::Thing | Class::Mentioned, _) => 0,
                    Atom::Member(..) => 3,
                    _ => 2 - u8::from(is_path[at]),
                };
                Some((is_joined, rank))
            };
            let next = open(&order).into_iter().rev().max_by_key(promise).expect("a path is open");
            if let (true, Atom::Edge(iri, from, to)) = (is_path[next], &body[next]) {
                let is_inverse = bound.contains(to) && !bound.contains(from);
                starts.push((
                    Property { iri: *iri, is_inverse },
                    if is_inverse { *to } else { *from },
                    order.clone(),
                ));
            }
            bound.extend(body[next].terms());
            order.push(next);
        }
        starts
    }
}
