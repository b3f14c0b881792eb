//! Small random knowledge bases and queries, dense enough that implied individuals matter.

use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;

use super::{Atom, Axiom, DATA, Interval, KnowledgeBase, Left, Query, Right, Role, Term, VALUES};

const QUERIES: usize = 6;

struct Generator {
    random: ChaCha8Rng,
    classes: usize,
    properties: usize,
    individuals: usize,
    /// The properties with no transitive or composed subproperty, which counting is limited to.
    simple: Vec<usize>,
    /// Whether the case may have `hasValue`, `hasSelf` and disjoint properties.
    links: bool,
    chains: bool,
    nominals: bool,
    /// Whether it may have data properties.
    values: bool,
}

pub fn case(mut random: ChaCha8Rng) -> (KnowledgeBase, Vec<Query>) {
    let (classes, properties, individuals) =
        (random.random_range(3..6), random.random_range(2..5), random.random_range(2..7));
    let mut generator = Generator {
        links: random.random_bool(0.35),
        chains: random.random_bool(0.3),
        nominals: random.random_bool(0.15),
        values: random.random_bool(0.15),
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
    if generator.chance(0.08) {
        axioms.extend(generator.union());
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
    let mut base = KnowledgeBase {
        axioms,
        individuals,
        facts,
        merges_names: generator.chance(if generator.nominals || generator.links {
            0.7
        } else {
            0.3
        }),
    };
    generator.add_equality(&mut base);
    if generator.values {
        generator.add_values(&mut base);
    }
    (base, (0..QUERIES).map(|_| generator.query()).collect())
}

/// A case in which one property has many existentials and many qualified at-most restrictions, so
/// that children merge with each other, with their parents and with named individuals.
pub fn crowded_case(random: ChaCha8Rng) -> (KnowledgeBase, Vec<Query>) {
    let mut generator = Generator::plain(random, 8);
    (generator.links, generator.nominals) = (generator.chance(0.2), generator.chance(0.1));
    let mut axioms = vec![Axiom::Chain(vec![(1, generator.chance(0.3))], (0, false))];
    for _ in 0..generator.random.random_range(7..13) {
        axioms.push(generator.crowding_axiom());
    }
    for _ in 0..generator.random.random_range(1..4) {
        axioms.push(generator.class_axiom());
    }
    let individuals = generator.individuals;
    let members = (0..3 * individuals).map(|at| Term::Individual(at % individuals));
    let mut facts: Vec<_> = members.map(|it| Atom::Class(Some(generator.class()), it)).collect();
    for _ in 0..generator.random.random_range(0..individuals) {
        let [from, to] = [(); 2].map(|()| Term::Individual(generator.individual()));
        facts.push(Atom::Property(generator.role().0, from, to));
    }
    let base = KnowledgeBase { axioms, individuals, facts, merges_names: generator.chance(0.7) };
    (base, (0..QUERIES).map(|_| generator.query()).collect())
}

/// A join of unions: the selected variables, and for each union the atoms of each alternative.
pub type JoinOfUnions = (Vec<usize>, Vec<Vec<Vec<Atom>>>);

/// A join of more unions than are multiplied out, over the names that [`case`] always has.
pub fn join_of_unions(random: ChaCha8Rng) -> JoinOfUnions {
    let mut generator = Generator::plain(random, 3);
    let (mut unions, mut shared, mut own) = (Vec::new(), 1, 100..);
    for _ in 0..4 {
        let from = Term::Variable(generator.random.random_range(0..shared));
        let to = match generator.random.random_range(0..8) {
            0 => Some(Term::Individual(generator.random.random_range(0..2))),
            1 | 2 => Some(Term::Variable(generator.random.random_range(0..shared))),
            3 => None,
            _ => {
                shared += 1;
                Some(Term::Variable(shared - 1))
            }
        };
        let count = 2 + usize::from(generator.chance(0.2));
        let alternative = |middle| generator.alternative(from, Term::Variable(middle), to);
        unions.push(own.by_ref().take(count).map(alternative).collect());
    }
    let is_selected = |&variable: &usize| generator.chance(if variable == 0 { 0.8 } else { 0.2 });
    ((0..shared).filter(is_selected).collect(), unions)
}

impl Generator {
    /// One with two simple properties, and nothing beyond Horn-SHIQ.
    fn plain(mut random: ChaCha8Rng, classes: usize) -> Self {
        let (individuals, simple) = (random.random_range(2..5), vec![0, 1]);
        let [links, chains, nominals, values] = [false; 4];
        Self {
            random,
            classes,
            properties: 2,
            individuals,
            simple,
            links,
            chains,
            nominals,
            values,
        }
    }

    fn crowding_axiom(&mut self) -> Axiom {
        let [sub, filler, other] = [(); 3].map(|()| self.class());
        let role = (usize::from(self.chance(0.25)), self.chance(0.12));
        let some = |count| Right::AtLeast(count, role, Right::Class(filler).into());
        let sup = match self.random.random_range(0..20) {
            0..6 => Right::And(vec![some(1), Right::AtMostOne(role, Left::Class(filler))]),
            6..9 => some(1),
            9 if self.chance(0.3) => some(2),
            9..13 => Right::AtMostOne(role, Left::Class(filler)),
            13 | 14 => Right::All(role, Right::Class(filler).into()),
            15 | 16 => Right::Class(filler),
            _ => {
                let both = Left::And(vec![Left::Class(filler), Left::Class(other)]);
                let left = if self.chance(0.5) { Left::Some(role, both.into()) } else { both };
                return Axiom::Sub(left, Right::Class(sub));
            }
        };
        Axiom::Sub(Left::Class(sub), sup)
    }

    /// Atoms that join `from` to `to`, or else say something of `from`.
    fn alternative(&mut self, from: Term, middle: Term, to: Option<Term>) -> Vec<Atom> {
        let edge = |it: &mut Self, from, to| match it.role() {
            (property, true) => Atom::Property(property, to, from),
            (property, false) => Atom::Property(property, from, to),
        };
        match (to, self.chance(0.7)) {
            (Some(to), true) => vec![edge(self, from, to)],
            (Some(to), false) => vec![edge(self, from, middle), edge(self, middle, to)],
            (None, true) => vec![Atom::Class(Some(self.class()), from)],
            (None, false) => {
                vec![edge(self, from, middle), Atom::Class(Some(self.class()), middle)]
            }
        }
    }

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
        for _ in 0..if self.chains { self.random.random_range(1..3) } else { 0 } {
            // Chains are mostly regular if their parts have lower numbers, or are the result itself.
            let sup = self.random.random_range(1..self.properties);
            let mut chain: Vec<_> = (0..if self.chance(0.2) { 3 } else { 2 })
                .map(|_| (self.random.random_range(0..sup), self.chance(0.35)))
                .collect();
            match self.random.random_range(0..10) {
                0 | 1 => chain[0] = (sup, false),
                2 | 3 => *chain.last_mut().unwrap() = (sup, false),
                4 => chain[1] = self.role(),
                _ => {}
            }
            chains.push((chain, (sup, false)));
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
            (self.links && self.chance(0.2), self.simple_role(), self.simple_role())
        {
            axioms.extend((a != b).then_some(Axiom::Disjoint(a, b)));
        }
        axioms
    }

    /// A union on the right, whose parts often have a superclass in common.
    fn union(&mut self) -> Vec<Axiom> {
        let [sub, a, b, sup] = [(); 4].map(|()| self.class());
        let shared = [a, b].map(|part| Axiom::Sub(Left::Class(part), Right::Class(sup)));
        let shared = shared.into_iter().filter(|_| self.chance(0.7));
        shared.chain([Axiom::Sub(Left::Class(sub), Right::Either(a, b))]).collect()
    }

    fn add_equality(&mut self, base: &mut KnowledgeBase) {
        for (fact, probability) in [(Atom::Same as fn(_, _) -> _, 0.12), (Atom::Different, 0.03)] {
            while self.chance(probability) {
                base.facts.push(fact(self.individual(), self.individual()));
            }
        }
        if self.chance(if base.merges_names { 0.3 } else { 0.03 }) {
            let property = if self.values { self.data_role() } else { self.role() }.0;
            base.axioms.push(Axiom::Key(self.class(), property));
        }
    }

    fn data_role(&mut self) -> Role {
        (DATA + usize::from(self.chance(0.25)), false)
    }

    fn interval(&mut self) -> Interval {
        let low = self.random.random_range(0..VALUES);
        (low, self.chance(0.7).then(|| self.random.random_range(low..VALUES)))
    }

    fn add_values(&mut self, base: &mut KnowledgeBase) {
        for _ in 0..self.random.random_range(2..6) {
            let (class, role, interval) = (self.class(), self.data_role(), self.interval());
            let (member, within) = (Left::Class(class), Right::Within(interval).into());
            base.axioms.push(match self.random.random_range(0..10) {
                0..3 => Axiom::Sub(member, Right::AtLeast(1, role, within)),
                3 | 4 => Axiom::Sub(member, Right::All(role, within)),
                5 => Axiom::Sub(member, Right::AtMostOne(role, Left::Literal)),
                6 => Axiom::Chain(vec![role], (2 * DATA + 1 - role.0, false)),
                _ => {
                    Axiom::Sub(Left::Some(role, Left::Within(interval).into()), Right::Class(class))
                }
            });
        }
        for _ in 0..self.random.random_range(0..3) {
            let value = Term::Integer(self.random.random_range(0..VALUES));
            let subject = Term::Individual(self.individual());
            base.facts.push(Atom::Property(self.data_role().0, subject, value));
        }
    }

    fn class_axiom(&mut self) -> Axiom {
        let class = Left::Class(self.class());
        if self.links && self.chance(0.2) {
            let link = match self.simple_role().filter(|_| self.chance(0.4)) {
                Some(role) => Right::Itself(role),
                None => Right::Value(self.role(), self.individual()),
            };
            return Axiom::Sub(class, link);
        }
        if self.nominals && self.chance(0.15) {
            return Axiom::Sub(class, Right::Is(self.individual()));
        }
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
            1 if self.nominals && self.chance(0.4) => Left::Is(self.individual()),
            11 if self.links => Left::Value(self.role(), self.individual()),
            12 if self.links => Left::Itself(self.role()),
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
            (1, _) if self.nominals => Right::Is(self.individual()),
            (14, _) if self.links => Right::Value(self.role(), self.individual()),
            (15, Some(role)) if self.links => Right::Itself(role),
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
        if self.values && self.chance(0.5) {
            let from = old(self, variables);
            let to = match self.chance(0.3) {
                true => Term::Integer(self.random.random_range(0..VALUES)),
                false => Term::Variable(variables),
            };
            atoms.push(Atom::Property(self.data_role().0, from, to));
            if to == Term::Variable(variables) {
                let other = Atom::Property(self.data_role().0, old(self, variables), to);
                atoms.extend(self.chance(0.3).then_some(other));
                variables += 1;
            }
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
