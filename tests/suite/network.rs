//! A random social network as N-Triples, with some queries whose answers are worked out here.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use itertools::Itertools;
use owlplan_input::vocabulary::{TYPE, XSD};
use rand::RngExt;

use crate::support::{NS, PREFIXES, Sandbox, random};

const ONTOLOGY: &str = ":Adult rdfs:subClassOf :Person .
    :knows a owl:ObjectProperty . :age a owl:DatatypeProperty .";
const QUERIES: [(&str, &str); 5] = [
    ("pairs", "SELECT ?x ?y { ?x :knows ?y }"),
    ("first", "SELECT ?x ?y { ?x :knows ?y } LIMIT 20"),
    ("fans", "SELECT ?x { ?x :knows :n7 }"),
    ("ages", "SELECT ?x ?age { ?x :knows [ a :Person ; :age ?age ] }"),
    ("oldest", "SELECT ?x ?age { ?x :age ?age } ORDER BY DESC(?age) ?x OFFSET 3 LIMIT 90"),
];

#[derive(Clone, Copy)]
pub enum Fact {
    Adult(usize),
    Age(usize, usize),
    Knows(usize, usize),
}

pub fn person(number: usize) -> String {
    format!("<{NS}n{number}>")
}

pub fn integer(value: usize) -> String {
    format!("\"{value}\"^^<{XSD}integer>")
}

/// So many facts, of which some repeat. The later ones keep bringing in new people.
pub fn facts(seed: u64, count: usize) -> Vec<Fact> {
    let mut random = random(seed);
    let fact = |number: usize| {
        let [x, y] = [(); 2].map(|()| random.random_range(0..10 + number / 4));
        match random.random_range(0..6) {
            0 => Fact::Adult(x),
            1 => Fact::Age(x, y % 120),
            _ => Fact::Knows(x, y),
        }
    };
    (0..count).map(fact).collect()
}

pub fn triples(facts: &[Fact]) -> String {
    let line = |fact: &Fact| match *fact {
        Fact::Adult(x) => format!("{} {TYPE} <{NS}Adult> .\n", person(x)),
        Fact::Age(x, age) => format!("{} <{NS}age> {} .\n", person(x), integer(age)),
        Fact::Knows(x, y) => format!("{} <{NS}knows> {} .\n", person(x), person(y)),
    };
    facts.iter().map(line).collect()
}

/// A sandbox with the ontology in `o.ttl`, the queries in `q`, and their plans in `plans`.
pub fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with(ONTOLOGY, "", "");
    for (name, query) in QUERIES {
        sandbox.write(&format!("q/{name}.rq"), format!("{PREFIXES}{query}"));
    }
    sandbox.owlplan("o.ttl --queries q --target native").exits(0);
    sandbox
}

/// The files that the queries must give, by name.
pub fn answers(facts: &[Fact]) -> BTreeMap<String, String> {
    let (mut adults, mut ages, mut knows) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
    for fact in facts {
        match *fact {
            Fact::Adult(x) => adults.insert(x),
            Fact::Age(x, age) => ages.insert((x, age)),
            Fact::Knows(x, y) => knows.insert((x, y)),
        };
    }
    let with_age = |x: usize, age: usize| format!("{}\t{}\n", person(x), integer(age));
    let pairs = knows.iter().map(|&(x, y)| format!("{}\t{}\n", person(x), person(y))).sorted();
    let fans = knows.iter().filter(|(_, y)| *y == 7).map(|&(x, _)| person(x) + "\n");
    let known_ages = knows
        .iter()
        .filter(|(_, y)| adults.contains(y))
        .flat_map(|&(x, y)| ages.range((y, 0)..(y + 1, 0)).map(move |&(_, age)| with_age(x, age)));
    let oldest = ages.iter().sorted_by_key(|(x, age)| (Reverse(age), x.to_string()));
    let files = [
        ("first", "?x\t?y", pairs.clone().take(20).join("")),
        ("pairs", "?x\t?y", pairs.collect()),
        ("fans", "?x", fans.sorted().collect()),
        ("ages", "?x\t?age", known_ages.sorted().dedup().collect()),
        ("oldest", "?x\t?age", oldest.skip(3).take(90).map(|&(x, age)| with_age(x, age)).collect()),
    ];
    files.map(|(name, header, rows)| (format!("{name}.tsv"), format!("{header}\n{rows}"))).into()
}

/// The files that the plans give, with these options of `owlplan run`.
#[track_caller]
pub fn run(sandbox: &Sandbox, options: &str) -> BTreeMap<String, String> {
    sandbox.owlplan(&format!("run --plans plans --out out {options}")).exits(0);
    sandbox.files("out")
}

/// Runs the plans with these options, and compares the answers with those on `facts`.
#[track_caller]
pub fn assert_answers(sandbox: &Sandbox, options: &str, facts: &[Fact]) {
    let found = run(sandbox, options);
    for (name, expected) in answers(facts) {
        assert!(found[&name] == expected, "{name} is wrong with {options}");
    }
}
