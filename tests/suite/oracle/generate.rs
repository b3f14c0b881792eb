//! Small random knowledge bases and queries, dense enough that implied individuals matter.

use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{Atom, Axiom, KnowledgeBase, Left, Query, Right, Role, Term};

const QUERIES: usize = 6;

struct Generator {
    random: ChaCha8Rng,
    classes: usize,
    properties: usize,
    individuals: usize,
    /// The properties with no transitive or composed subproperty, which counting is limited to.
    simple: Vec<usize>,
    /// Whether the case may have constructs beyond Horn-SHIQ.
    extras: bool,
}

pub fn case(mut random: ChaCha8Rng) -> (KnowledgeBase, Vec<Query>) {
    let (classes, properties, individuals) =
        (random.random_range(3..6), random.random_range(2..5), random.random_range(2..7));
    let mut generator = Generator {
        extras: random.random_bool(0.2),
        random,
        classes,
        properties,
        individuals,
        simple: Vec::new(),
    };
    let mut axioms = generator.role_axioms();
    for _ in 0..generator.random.random_range(3..10) {
        axioms.push(generator.class_axiom());
    }
    let mut facts: Vec<_> = (0..individuals)
        .map(|a| {
            Atom::Class(
                Some(generator.class()).filter(|_| generator.chance(0.8)),
                Term::Individual(a),
            )
        })
        .collect();
    for _ in 0..generator.random.random_range(0..=individuals) {
        facts.push(Atom::Property(
            generator.role().0,
            Term::Individual(generator.individual()),
            Term::Individual(generator.individual()),
        ));
    }
    (
        KnowledgeBase { axioms, individuals, facts },
        (0..QUERIES).map(|_| generator.query()).collect(),
    )
}

impl Generator {
    fn chance(&mut self, probability: f64) -> bool {
        self.random.random_bool(probability)
    }

    fn class(&mut self) -> usize {
        self.random.random_range(0..self.classes)
    }

    fn individual(&mut self) -> usize {
        self.random.random_range(0..self.individuals)
    }

    fn role(&mut self) -> Role {
        (self.random.random_range(0..self.properties), self.chance(0.3))
    }

    fn simple_role(&mut self) -> Option<Role> {
        Some((*self.simple.choose(&mut self.random)?, self.chance(0.4)))
    }

    fn role_axioms(&mut self) -> Vec<Axiom> {
        let mut chains = Vec::new();
        for _ in 0..self.random.random_range(0..4) {
            chains.push((vec![self.role()], (self.role().0, false)));
        }
        for property in (0..self.properties).filter(|_| self.random.random_bool(0.22)) {
            chains.push((vec![(property, false); 2], (property, false)));
        }
        if self.extras && self.chance(0.3) {
            chains.push((vec![self.role(), self.role()], (self.role().0, false)));
        }
        self.simple = (0..self.properties).collect();
        for (chain, (sup, _)) in chains.iter().cycle().take(chains.len() * self.properties) {
            if chain.len() > 1 || !self.simple.contains(&chain[0].0) {
                self.simple.retain(|property| property != sup);
            }
        }
        let mut axioms: Vec<_> =
            chains.into_iter().map(|(chain, sup)| Axiom::Chain(chain, sup)).collect();
        if let (true, Some(a), Some(b)) =
            (self.extras && self.chance(0.3), self.simple_role(), self.simple_role())
        {
            axioms.extend((a != b).then_some(Axiom::Disjoint(a, b)));
        }
        axioms
    }

    fn class_axiom(&mut self) -> Axiom {
        let class = Left::Class(self.class());
        match (self.random.random_range(0..10), self.simple_role()) {
            (0..4, _) => Axiom::Sub(class, Right::AtLeast(1, self.role(), self.right(0).into())),
            (4, Some(role)) => Axiom::Sub(Left::Thing, Right::AtMostOne(role, Left::Thing)),
            (5, Some(role)) => Axiom::Sub(class, Right::AtMostOne(role, self.left(0))),
            (6, _) => Axiom::Sub(self.left(2), self.right(0)),
            _ => Axiom::Sub(self.left(1), self.right(2)),
        }
    }

    fn left(&mut self, depth: usize) -> Left {
        match self.random.random_range(0..if depth == 0 { 5 } else { 13 }) {
            0 if self.chance(0.4) => Left::Thing,
            5 | 6 => Left::And(vec![self.left(depth - 1), self.left(depth - 1)]),
            7 => Left::Or(vec![self.left(depth - 1), self.left(depth - 1)]),
            8..=10 => Left::Some(self.role(), self.left(depth - 1).into()),
            11 if self.extras => Left::Value(self.role(), self.individual()),
            12 if self.extras => Left::Itself(self.role()),
            _ => Left::Class(self.class()),
        }
    }

    fn right(&mut self, depth: usize) -> Right {
        match (self.random.random_range(0..if depth == 0 { 1 } else { 16 }), self.simple_role()) {
            (2 | 3, _) => Right::And(vec![self.right(depth - 1), self.right(depth - 1)]),
            (4..=6, _) => Right::AtLeast(1, self.role(), self.right(depth - 1).into()),
            (7, Some(role)) => Right::AtLeast(2, role, self.right(depth - 1).into()),
            (8..=10, _) => Right::All(self.role(), self.right(depth - 1).into()),
            (11, Some(role)) => Right::AtMostOne(role, self.left(depth - 1)),
            (12, _) => Right::Not(self.left(depth)),
            (13, _) => Right::If(self.left(depth - 1), self.right(depth - 1).into()),
            (14, _) if self.extras => Right::Value(self.role(), self.individual()),
            (15, Some(role)) if self.extras => Right::Itself(role),
            _ => Right::Class(self.class()),
        }
    }

    /// A random query: mostly connected, often cyclic, now and then with constants or a detached
    /// atom.
    fn query(&mut self) -> Query {
        let (mut atoms, mut variables) = (Vec::new(), 1);
        let old = |generator: &mut Self, variables| {
            Term::Variable(generator.random.random_range(0..variables))
        };
        for _ in 0..self.random.random_range(0..5) {
            let from = old(self, variables);
            let to = match self.random.random_range(0..10) {
                0 => Term::Individual(self.individual()),
                1..=3 if variables > 1 || self.chance(0.3) => old(self, variables),
                _ => {
                    variables += 1;
                    Term::Variable(variables - 1)
                }
            };
            let (property, backwards) = self.role();
            atoms.push(if backwards {
                Atom::Property(property, to, from)
            } else {
                Atom::Property(property, from, to)
            });
        }
        for _ in 0..self.random.random_range(usize::from(atoms.is_empty())..3) {
            atoms.push(Atom::Class(
                Some(self.class()).filter(|_| self.chance(0.93)),
                old(self, variables),
            ));
        }
        let selected = (0..variables)
            .filter(|&variable| self.chance(if variable == 0 { 0.85 } else { 0.12 }))
            .collect();
        if self.chance(0.12) {
            atoms.push(Atom::Class(Some(self.class()), Term::Variable(variables)));
        }
        Query { selected, atoms }
    }
}
