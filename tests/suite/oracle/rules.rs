//! Random rules, and what follows from them: the chase and the rules take turns until nothing is new.
//! Negation is settled by the alternating fixpoint, which needs no strata, and agrees with them if there are any.

use std::collections::BTreeSet;

use itertools::Itertools;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::{Atom, KnowledgeBase, Query, Term, chase::Model, write::Names};

#[derive(Clone, Debug)]
pub struct Rule {
    head: Atom,
    /// It has the variables 0 to `variables`.
    body: Vec<Atom>,
    variables: usize,
    test: Option<Test>,
}

#[derive(Clone, Debug)]
enum Test {
    /// No match. The atoms may have a variable of their own. The number picks one of SPARQL's ways to say it.
    Absent(Vec<Atom>, usize),
    /// Variable 0 has exactly so many values of a property.
    Count(usize, usize),
}

/// The classes and properties that rules use. The last of each are in no axiom.
pub const CLASSES: usize = 8;
pub const PROPERTIES: usize = 6;
const OWN_VARIABLE: usize = 9;

impl Rule {
    /// A later `level` gives later classes and properties than it tests, so that few cases have a cycle.
    pub fn random(random: &mut ChaCha8Rng, level: usize) -> Self {
        let (classes, properties) = (CLASSES - 3 + level.min(2), PROPERTIES - 3 + level.min(2));
        let atom = |random: &mut ChaCha8Rng, from, to| match random.random_range(0..2 * properties)
        {
            _ if from == to && random.random_bool(0.9) => {
                Atom::Class(Some(random.random_range(0..classes)), from)
            }
            number if number % 2 == 0 => {
                Atom::Property(number / 2 % random.random_range(2..=properties), from, to)
            }
            number => Atom::Property(number / 2 % random.random_range(2..=properties), to, from),
        };
        let (mut body, mut variables) = (Vec::new(), 1);
        for _ in 0..random.random_range(1..3) {
            let from = Term::Variable(random.random_range(0..variables));
            let to = match random.random_range(0..10) {
                0..4 => from,
                4 => Term::Individual(random.random_range(0..2)),
                _ => {
                    variables += 1;
                    Term::Variable(variables - 1)
                }
            };
            body.push(atom(random, from, to));
        }
        let [a, b, c] = [(); 3].map(|()| Term::Variable(random.random_range(0..variables)));
        let own = Term::Variable(OWN_VARIABLE);
        let test = match random.random_range(0..10) {
            0 | 1 => Some(Test::Absent(vec![atom(random, c, a)], random.random_range(0..2))),
            2 => Some(Test::Absent(vec![atom(random, c, own)], random.random_range(0..3))),
            3 => Some(Test::Absent(
                vec![atom(random, c, own), atom(random, own, own)],
                random.random_range(0..3),
            )),
            4 => Some(Test::Count(random.random_range(0..2), random.random_range(1..3))),
            _ => None,
        };
        let is_own = random.random_bool(if test.is_some() { 0.7 } else { 0.2 });
        let mut name = |count| if is_own { count } else { random.random_range(0..count) };
        let head = match a == b {
            true => Atom::Class(Some(name(classes)), a),
            false => Atom::Property(name(properties), a, b),
        };
        Self { head, body, variables, test }
    }

    pub fn counts(&self) -> bool {
        matches!(self.test, Some(Test::Count(..)))
    }

    pub fn text(&self) -> String {
        let triples = |atoms: &[Atom]| Names::default().triples(atoms).replace('\n', " ");
        let test = match &self.test {
            None => String::new(),
            Some(Test::Absent(atoms, 0)) => format!("FILTER NOT EXISTS {{ {} }}", triples(atoms)),
            Some(Test::Absent(atoms, 1)) => format!("MINUS {{ {} }}", triples(atoms)),
            Some(Test::Absent(atoms, _)) => {
                format!("OPTIONAL {{ {} }} FILTER(!BOUND(?v{OWN_VARIABLE}))", triples(atoms))
            }
            Some(Test::Count(property, count)) => format!(
                "{{ SELECT ?v0 (COUNT(DISTINCT ?v{OWN_VARIABLE}) AS ?n) {{ {} }} GROUP BY ?v0 }} FILTER(?n = {count})",
                triples(&[counted(*property)])
            ),
        };
        format!(
            "CONSTRUCT {{ {} }} WHERE {{ {} {test} }}\n",
            triples(&[self.head]),
            triples(&self.body)
        )
    }

    /// Its facts in a model, where nothing is absent that `assumed` has.
    fn facts(&self, model: &Model<'_>, assumed: &Model<'_>) -> Vec<Fact> {
        let rows = model
            .answers(&Query { selected: (0..self.variables).collect(), atoms: self.body.clone() });
        let matches = |model: &Model<'_>, atoms: &[Atom], row: &[usize]| {
            let atoms = atoms.iter().map(|&it| with(it, row)).collect_vec();
            let has_own = atoms.iter().any(|&it| terms(it).contains(&Term::Variable(OWN_VARIABLE)));
            model
                .answers(&Query {
                    selected: has_own.then_some(OWN_VARIABLE).into_iter().collect(),
                    atoms,
                })
                .len()
        };
        let passes = |row: &&Vec<usize>| match &self.test {
            None => true,
            Some(Test::Absent(atoms, _)) => matches(assumed, atoms, row) == 0,
            &Some(Test::Count(property, count)) => {
                let atoms = [counted(property)];
                matches(model, &atoms, row) >= count && matches(assumed, &atoms, row) <= count
            }
        };
        let fact = |row: &Vec<usize>| match with(self.head, row) {
            Atom::Class(Some(class), Term::Individual(a)) => (class, a, None),
            Atom::Property(property, Term::Individual(a), Term::Individual(b)) => {
                (property, a, Some(b))
            }
            _ => unreachable!("the body binds the head"),
        };
        rows.iter().filter(passes).map(fact).collect()
    }
}

/// A class and its member, or a property with its subject and object.
type Fact = (usize, usize, Option<usize>);

fn counted(property: usize) -> Atom {
    Atom::Property(property, Term::Variable(0), Term::Variable(OWN_VARIABLE))
}

fn terms(atom: Atom) -> [Term; 2] {
    match atom {
        Atom::Class(_, a) => [a, a],
        Atom::Property(_, a, b) => [a, b],
        _ => unreachable!("no rule has it"),
    }
}

fn with(atom: Atom, row: &[usize]) -> Atom {
    let [a, b] = terms(atom).map(|term| match term {
        Term::Variable(at) if at < row.len() => Term::Individual(row[at]),
        _ => term,
    });
    match atom {
        Atom::Class(class, _) => Atom::Class(class, a),
        Atom::Property(property, ..) => Atom::Property(property, a, b),
        _ => atom,
    }
}

fn extended(base: &KnowledgeBase, facts: &BTreeSet<Fact>) -> KnowledgeBase {
    let atom = |&(name, a, b): &Fact| match b {
        None => Atom::Class(Some(name), Term::Individual(a)),
        Some(b) => Atom::Property(name, Term::Individual(a), Term::Individual(b)),
    };
    KnowledgeBase {
        facts: base.facts.iter().copied().chain(facts.iter().map(atom)).collect(),
        ..base.clone()
    }
}

/// The knowledge base with all that the rules give. There is none if a cycle, or a clash that the search
/// runs into on its way, leaves that open.
pub fn closed(
    base: &KnowledgeBase,
    rules: &[Rule],
    (depth, size): (usize, usize),
) -> Option<KnowledgeBase> {
    let least = |assumed: &BTreeSet<Fact>| {
        let (assumed, mut facts) = (extended(base, assumed), BTreeSet::new());
        let assumed = Model::chase(&assumed, depth, size, 0);
        loop {
            let (grown, before) = (extended(base, &facts), facts.len());
            let model = Model::chase(&grown, depth, size, 0);
            facts.extend(rules.iter().flat_map(|rule| rule.facts(&model, &assumed)));
            if model.inconsistent || facts.len() == before {
                return (facts, model.inconsistent);
            }
        }
    };
    let mut certain = BTreeSet::new();
    loop {
        let (possible, clashes) = least(&certain);
        if clashes {
            let is_monotone = rules.iter().all(|it| it.test.is_none());
            return is_monotone.then(|| extended(base, &possible));
        }
        let (next, _) = least(&possible);
        if next == possible || next == certain {
            return (next == possible).then(|| extended(base, &next));
        }
        certain = next;
    }
}
