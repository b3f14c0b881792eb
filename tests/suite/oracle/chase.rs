//! Builds the canonical model level by level, as far as a depth and a size allow.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use itertools::Itertools;

use super::{Atom, Axiom, DATA, Interval, KnowledgeBase, Left, Query, Right, Role, Term, VALUES};

/// How many of the choices between cases are made in every way.
const CHOICES: u32 = 5;

#[derive(Clone, Default)]
struct Node<'a> {
    classes: BTreeSet<usize>,
    edges: BTreeMap<Role, BTreeSet<usize>>,
    /// The expressions that must hold of it, each with whether children have been created for it.
    duties: Vec<(&'a Right, bool)>,
    /// The siblings that one at-least restriction created with it, with which it cannot be merged.
    different: BTreeSet<usize>,
    /// The node that it has been merged into, if it is gone.
    merged: Option<usize>,
    /// For a literal, a bit for each integer that it may be. The top bit is any other value.
    values: Option<u16>,
}

pub struct Model<'a> {
    nodes: Vec<Node<'a>>,
    /// How many of the first nodes are named individuals. The integers follow them.
    individuals: usize,
    merges_names: bool,
    /// A bit for each choice between two cases, in the order in which they come up.
    cases: u32,
    /// How many such choices have been made.
    pub choices: u32,
    changed: bool,
    pub inconsistent: bool,
    /// Whether no existential is left unsatisfied.
    pub finished: bool,
}

fn inverse((property, backwards): Role) -> Role {
    (property, !backwards)
}

fn bits((low, high): Interval) -> u16 {
    (low..=high.unwrap_or(14)).map(|value| 1 << value).sum()
}

/// A named class that every member of `left` has, under which its axiom can be indexed.
fn anchor(left: &Left) -> Option<usize> {
    match left {
        Left::Class(class) => Some(*class),
        Left::And(parts) => parts.iter().find_map(anchor),
        _ => None,
    }
}

impl<'a> Model<'a> {
    pub fn chase(base: &'a KnowledgeBase, depth: usize, size: usize, cases: u32) -> Self {
        let integers = (0..VALUES).map(|it| Node { values: Some(1 << it), ..Node::default() });
        let mut model = Self {
            nodes: vec![Node::default(); base.individuals].into_iter().chain(integers).collect(),
            individuals: base.individuals,
            merges_names: true,
            cases,
            choices: 0,
            changed: false,
            inconsistent: false,
            finished: false,
        };
        for fact in &base.facts {
            let node = |term| model.node(term).expect("facts are ground");
            match *fact {
                Atom::Class(class, a) => {
                    let a = node(a);
                    model.nodes[a].classes.extend(class)
                }
                Atom::Property(property, a, b) => model.link((property, false), node(a), node(b)),
                Atom::Same(a, b) => model.merge(a, b),
                Atom::Different(a, b) => {
                    let (a, b) = (model.find(a), model.find(b));
                    model.inconsistent |= a == b;
                    model.nodes[a].different.insert(b);
                    model.nodes[b].different.insert(a);
                }
            }
        }
        model.merges_names = base.merges_names;
        for level in 0.. {
            model.close(&base.axioms);
            if model.inconsistent || model.finished || level == depth || model.nodes.len() >= size {
                break;
            }
            model.finished = !model.grow(size);
        }
        model
    }

    /// The chase for each way to choose between cases, and whether those are all the ways.
    pub fn of_each_case(base: &'a KnowledgeBase, depth: usize, size: usize) -> (Vec<Self>, bool) {
        let (mut models, mut choices) = (Vec::new(), 0);
        while models.len() < 1 << choices.min(CHOICES) {
            let model = Self::chase(base, depth, size, models.len() as u32);
            choices = choices.max(model.choices);
            models.push(model);
        }
        (models, choices <= CHOICES)
    }

    fn alive(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&node| self.nodes[node].merged.is_none())
    }

    /// The node that another has become.
    fn find(&self, node: usize) -> usize {
        self.nodes[node].merged.map_or(node, |into| self.find(into))
    }

    fn node(&self, term: Term) -> Option<usize> {
        match term {
            Term::Variable(_) => None,
            Term::Individual(number) => Some(self.find(number)),
            Term::Integer(value) => Some(self.individuals + value),
        }
    }

    fn is_named(&self, node: usize) -> bool {
        node < self.individuals + VALUES
    }

    fn neighbours(&self, node: usize, role: Role) -> impl Iterator<Item = usize> + use<'_> {
        self.nodes[node].edges.get(&role).into_iter().flatten().copied()
    }

    fn link(&mut self, role: Role, from: usize, to: usize) {
        if self.nodes[from].edges.entry(role).or_default().insert(to) {
            self.nodes[to].edges.entry(inverse(role)).or_default().insert(from);
            self.changed = true;
        }
    }

    fn holds(&self, left: &Left, node: usize) -> bool {
        match left {
            Left::Thing => self.nodes[node].values.is_none(),
            Left::Literal => self.nodes[node].values.is_some(),
            Left::Within(interval) => {
                self.nodes[node].values.is_some_and(|values| values & !bits(*interval) == 0)
            }
            Left::Is(individual) => node == self.find(*individual),
            Left::Class(class) => self.nodes[node].classes.contains(class),
            Left::And(parts) => parts.iter().all(|part| self.holds(part, node)),
            Left::Or(parts) => parts.iter().any(|part| self.holds(part, node)),
            Left::Some(role, filler) => {
                self.neighbours(node, *role).any(|other| self.holds(filler, other))
            }
            Left::Value(role, individual) => {
                self.neighbours(node, *role).any(|other| other == self.find(*individual))
            }
            Left::Itself(role) => self.neighbours(node, *role).any(|other| other == node),
        }
    }

    fn has(&self, right: &Right, node: usize) -> bool {
        match right {
            Right::Class(class) => self.nodes[node].classes.contains(class),
            _ => self.nodes[node].duties.iter().any(|(duty, _)| *duty == right),
        }
    }

    fn impose(&mut self, right: &'a Right, node: usize) {
        let node = self.find(node);
        if !self.has(right, node) {
            self.changed = true;
            match right {
                Right::Class(class) => self.nodes[node].classes.extend([class]),
                _ => self.nodes[node].duties.push((right, false)),
            }
        }
    }

    /// Applies everything but the existentials.
    fn close(&mut self, axioms: &'a [Axiom]) {
        let (mut by_class, mut by_role) =
            (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
        for axiom in axioms {
            match axiom {
                Axiom::Sub(Left::Some(role, _), _) | Axiom::Disjoint(role, _) => {
                    by_role.entry(*role).or_default().push(axiom)
                }
                Axiom::Chain(chain, _) => by_role.entry(chain[0]).or_default().push(axiom),
                Axiom::Key(class, _) => by_class.entry(Some(*class)).or_default().push(axiom),
                Axiom::Sub(left, _) => by_class.entry(anchor(left)).or_default().push(axiom),
            }
        }
        self.changed = true;
        while std::mem::take(&mut self.changed) && !self.inconsistent {
            for node in 0..self.nodes.len() {
                let own = &self.nodes[node];
                let classes = own
                    .classes
                    .iter()
                    .copied()
                    .map(Some)
                    .chain(own.merged.is_none().then_some(None))
                    .filter_map(|class| by_class.get(&class));
                let axioms: Vec<_> = classes
                    .chain(own.edges.keys().filter_map(|role| by_role.get(role)))
                    .flatten()
                    .collect();
                axioms.into_iter().for_each(|axiom| self.apply(axiom, node));
                let mut at = 0;
                while let Some(&(duty, _)) = self.nodes[node].duties.get(at) {
                    self.fulfil(duty, node);
                    at += 1;
                }
            }
        }
    }

    fn apply(&mut self, axiom: &'a Axiom, node: usize) {
        match axiom {
            Axiom::Sub(left, right) if self.holds(left, node) => self.impose(right, node),
            Axiom::Sub(..) => {}
            Axiom::Chain(chain, sup) => {
                let step = |ends: BTreeSet<usize>, &role| {
                    ends.into_iter().flat_map(|end| self.neighbours(end, role)).collect()
                };
                chain
                    .iter()
                    .fold(BTreeSet::from([node]), step)
                    .into_iter()
                    .for_each(|end| self.link(*sup, node, end));
            }
            &Axiom::Key(class, property) => {
                let values =
                    self.neighbours(node, (property, false)).filter(|&it| self.is_named(it));
                let others = values.flat_map(|value| self.neighbours(value, (property, true)));
                let is_member =
                    |&it: &usize| self.is_named(it) && self.nodes[it].classes.contains(&class);
                for other in others.filter(|it| is_member(it) && is_member(&node)).collect_vec() {
                    self.merge(node, other);
                }
            }
            Axiom::Disjoint(a, b) => {
                let clash =
                    self.neighbours(node, *a).any(|x| self.neighbours(node, *b).any(|y| x == y));
                self.inconsistent |= clash;
            }
        }
    }

    fn fulfil(&mut self, duty: &'a Right, node: usize) {
        match duty {
            Right::Class(_) | Right::AtLeast(..) => {}
            Right::And(parts) => parts.iter().for_each(|part| self.impose(part, node)),
            Right::All(role, filler) => self
                .neighbours(node, *role)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|other| self.impose(filler, other)),
            Right::Not(left) => self.inconsistent |= self.holds(left, node),
            Right::If(left, right) if self.holds(left, node) => self.impose(right, node),
            Right::If(..) => {}
            Right::Value(role, individual) => self.link(*role, node, self.find(*individual)),
            Right::Is(individual) => self.merge(node, *individual),
            Right::Within(interval) => self.narrow(node, bits(*interval)),
            &Right::Either(a, b) => {
                if !self.holds(&Left::Or(vec![Left::Class(a), Left::Class(b)]), node) {
                    let is_first = self.cases >> (self.choices % CHOICES) & 1 == 0;
                    self.nodes[node].classes.insert(if is_first { a } else { b });
                    (self.choices, self.changed) = (self.choices + 1, true);
                }
            }
            Right::Itself(role) => self.link(*role, node, node),
            Right::AtMostOne(role, filler) => {
                let found: Vec<_> = self
                    .neighbours(node, *role)
                    .filter(|&other| self.holds(filler, other))
                    .collect();
                found.iter().skip(1).for_each(|&other| self.merge(other, found[0]));
            }
        }
    }

    /// Leaves a literal only some values. With one left, it is that integer.
    fn narrow(&mut self, node: usize, allowed: u16) {
        let values = self.nodes[node].values.expect("only literals have ranges");
        self.nodes[node].values = Some(values & allowed);
        self.changed |= values & allowed != values;
        match (values & allowed).count_ones() {
            0 => self.inconsistent = true,
            1 => self.merge(node, self.individuals + (values & allowed).trailing_zeros() as usize),
            _ => {}
        }
    }

    /// Merges the younger of two nodes into the older, so a named one always stays.
    fn merge(&mut self, a: usize, b: usize) {
        let (kept, gone) = (self.find(a).min(self.find(b)), self.find(a).max(self.find(b)));
        let is_fixed = self.is_named(gone) && (gone >= self.individuals || !self.merges_names);
        if kept == gone {
            return;
        } else if is_fixed || self.nodes[gone].different.contains(&kept) {
            self.inconsistent = true;
            return;
        }
        let old = std::mem::replace(
            &mut self.nodes[gone],
            Node { merged: Some(kept), ..Node::default() },
        );
        self.nodes[kept].classes.extend(old.classes);
        for (duty, grown) in old.duties {
            match self.nodes[kept].duties.iter_mut().find(|(other, _)| *other == duty) {
                Some((_, theirs)) => *theirs |= grown,
                None => self.nodes[kept].duties.push((duty, grown)),
            }
        }
        for other in old.different {
            self.nodes[other].different.insert(kept);
            self.nodes[kept].different.insert(other);
        }
        for (role, other) in old
            .edges
            .into_iter()
            .flat_map(|(role, others)| others.into_iter().map(move |other| (role, other)))
        {
            self.nodes[other].edges.get_mut(&inverse(role)).map(|back| back.remove(&gone));
            self.link(role, kept, if other == gone { kept } else { other });
        }
        old.values.into_iter().for_each(|values| self.narrow(kept, values));
        self.changed = true;
    }

    /// Adds one level of children, up to `size` nodes. Tells whether any existential was
    /// unsatisfied.
    fn grow(&mut self, size: usize) -> bool {
        let mut wanted = false;
        for node in self.alive().collect::<Vec<_>>() {
            for at in 0..self.nodes[node].duties.len() {
                let (Right::AtLeast(count, role, filler), false) = self.nodes[node].duties[at]
                else {
                    continue;
                };
                if *count == 1 && self.neighbours(node, *role).any(|other| self.has(filler, other))
                {
                    continue;
                }
                wanted = true;
                if self.nodes.len() < size {
                    self.nodes[node].duties[at].1 = true;
                    let children = self.nodes.len()..self.nodes.len() + count;
                    for child in children.clone() {
                        self.nodes.push(Node {
                            different: children.clone().filter(|&other| other != child).collect(),
                            values: (role.0 >= DATA).then_some(u16::MAX),
                            ..Node::default()
                        });
                        self.link(*role, node, child);
                        self.impose(filler, child);
                    }
                }
            }
        }
        wanted
    }

    /// The names of a node, with [`DATA`] added to an integer.
    fn names(&self, node: usize) -> Vec<usize> {
        match node.checked_sub(self.individuals) {
            Some(value) => vec![DATA + value],
            None => (0..self.individuals).filter(|&name| self.find(name) == node).collect(),
        }
    }

    /// The matches whose selected variables are named.
    pub fn answers(&self, query: &Query) -> BTreeSet<Vec<usize>> {
        let (mut atoms, mut rows) = (query.atoms.clone(), HashSet::from([BTreeMap::new()]));
        let terms = |atom: &Atom| match *atom {
            Atom::Class(_, term) => [term; 2],
            Atom::Property(_, from, to) => [from, to],
            _ => unreachable!("only the data has it"),
        };
        let value = |row: &BTreeMap<usize, usize>, term| match term {
            Term::Variable(variable) => row.get(&variable).copied(),
            constant => self.node(constant),
        };
        while let Some(sample) = rows.iter().next().filter(|_| !atoms.is_empty()) {
            let is_selected = |term: &Term| matches!(term, Term::Variable(variable) if query.selected.contains(variable));
            let rank = |atom: &Atom| {
                (
                    terms(atom).iter().filter(|&&term| value(sample, term).is_some()).count(),
                    terms(atom).iter().any(is_selected),
                )
            };
            let atom = atoms.remove((0..atoms.len()).max_by_key(|&at| rank(&atoms[at])).unwrap());
            let needed = |variable: &usize| {
                query.selected.contains(variable)
                    || atoms.iter().any(|atom| terms(atom).contains(&Term::Variable(*variable)))
            };
            let mut next = HashSet::new();
            for row in &rows {
                let ([first, second], role) = match atom {
                    Atom::Property(property, from, to) if value(row, from).is_none() => {
                        ([to, from], Some((property, true)))
                    }
                    Atom::Property(property, from, to) => ([from, to], Some((property, false))),
                    _ => (terms(&atom), None),
                };
                for a in value(row, first).map_or_else(|| self.alive().collect(), |a| vec![a]) {
                    let ends: Vec<_> = match (atom, role) {
                        (Atom::Class(class, _), _)
                            if !self.holds(&class.map_or(Left::Thing, Left::Class), a) =>
                        {
                            continue;
                        }
                        (_, Some(role)) => self
                            .neighbours(a, role)
                            .filter(|&b| value(row, second).is_none_or(|bound| bound == b))
                            .collect(),
                        _ => vec![a],
                    };
                    for b in ends.into_iter().filter(|&b| first != second || a == b) {
                        let mut row = row.clone();
                        row.extend([(first, a), (second, b)].into_iter().filter_map(
                            |(term, node)| {
                                if let Term::Variable(v) = term { Some((v, node)) } else { None }
                            },
                        ));
                        row.retain(|variable, _| needed(variable));
                        if query.selected.iter().all(|variable| {
                            row.get(variable).is_none_or(|&node| self.is_named(node))
                        }) {
                            next.insert(row);
                        }
                    }
                }
            }
            rows = next;
        }
        let named = |row: &BTreeMap<usize, usize>| {
            query.selected.iter().map(|it| self.names(row[it])).multi_cartesian_product()
        };
        rows.iter().flat_map(named).collect()
    }
}
