//! Random rules and axioms, against a naive fixpoint over the chase.

use std::collections::BTreeSet;

use itertools::Itertools;
use libtest_mimic::Trial;
use rand::RngExt;
use rayon::prelude::*;

use crate::{
    oracle::{
        Atom, Axiom, KnowledgeBase, Query, Right, Term,
        chase::Model,
        generate,
        rules::{self, CLASSES, PROPERTIES, Rule},
        write::{self, Names},
    },
    rewriting::individuals,
    shrink::{Parts, shrinking},
    support::{NS, PREFIXES, Sandbox, items, on_each_engine, random, seeds},
};

pub fn trials() -> Vec<Trial> {
    on_each_engine("random_rules::agree_with_the_chase", agree_with_the_chase)
}

/// The depth and size of each chase that is tried, until one agrees.
const CHASE_BOUNDS: [(usize, usize); 3] = [(4, 60), (8, 400), (12, 2000)];

type Rows = BTreeSet<Vec<usize>>;

struct Case {
    base: KnowledgeBase,
    rules: Vec<Rule>,
    queries: Vec<Query>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Outcome {
    Refused,
    /// The oracle cannot tell.
    Open,
    Inconsistent,
    /// With whether the rules add to the answers.
    Answered(bool),
}

impl Case {
    fn new(seed: u64, counts: bool) -> Self {
        let ((mut base, mut queries), mut random) = (generate::case(random(seed)), random(!seed));
        base.axioms.retain(|it| !matches!(it, Axiom::Sub(_, Right::Either(..))));
        let rules = (0..random.random_range(2..6)).map(|level| Rule::random(&mut random, level));
        let rules = rules.filter(|it| counts || !it.counts()).collect();
        let [x, y, first] = [Term::Variable(0), Term::Variable(1), Term::Individual(0)];
        let one =
            |selected: &[usize], atom| Query { selected: selected.to_vec(), atoms: vec![atom] };
        queries.truncate(2);
        for class in 0..CLASSES {
            let is_asked = random.random_bool(0.3);
            queries.push(one(
                &[0][usize::from(is_asked)..],
                Atom::Class(Some(class), if is_asked { first } else { x }),
            ));
        }
        queries.extend((0..PROPERTIES).map(|property| match random.random_range(0..4) {
            0 => one(&[0], Atom::Property(property, first, x)),
            1 => one(&[0], Atom::Property(property, x, first)),
            _ => one(&[0, 1], Atom::Property(property, x, y)),
        }));
        Self { base, rules, queries }
    }

    fn sandbox(&self) -> Sandbox {
        let (sandbox, names) = (Sandbox::new(), Names::default());
        let declared = (0..PROPERTIES).map(|it| format!(":p{it} a owl:ObjectProperty .")).join(" ");
        sandbox.write("o.ttl", write::ontology(&self.base) + &declared);
        sandbox.write("d.nt", names.triples(&self.base.facts));
        sandbox.write("r.rq", self.rules.iter().map(Rule::text).join(""));
        for (at, query) in self.queries.iter().enumerate() {
            sandbox.write(&format!("q/q{at:02}.rq"), names.query(query));
        }
        sandbox
    }

    fn judge(&self, engine: &str) -> Result<Outcome, String> {
        let sandbox = self.sandbox();
        let names = if self.base.merges_names { "--no-unique-names" } else { "" };
        let output = sandbox.owlplan(&format!(
            "run o.ttl --rules r.rq --queries q --data d.nt --out out --engine {engine} --check-datatypes --json {names}"
        ));
        let ours = match output.status {
            Some(1) if ["not stratified", "merge"].iter().any(|it| output.stderr.contains(it)) => {
                return Ok(Outcome::Refused);
            }
            Some(3) => None,
            Some(0) => {
                let rows = |(text, report): (String, &serde_json::Value)| {
                    let lines =
                        text.lines().filter(|line| !line.starts_with('?') && *line != "false");
                    (lines.map(individuals).collect::<Rows>(), report["complete"] == true)
                };
                Some(
                    sandbox
                        .files("out")
                        .into_values()
                        .zip(items(&output.json()["queries"]))
                        .map(rows)
                        .collect_vec(),
                )
            }
            _ => return Err(output.stderr),
        };
        let mut fault = String::new();
        for bounds @ (depth, size) in CHASE_BOUNDS {
            let Some(closed) = rules::closed(&self.base, &self.rules, bounds) else {
                return Ok(Outcome::Open);
            };
            let [model, bare] = [&closed, &self.base].map(|it| Model::chase(it, depth, size, 0));
            fault = match (&ours, model.inconsistent) {
                (None, true) => return Ok(Outcome::Inconsistent),
                (None, false) => "the inconsistency is not confirmed".into(),
                (Some(ours), _) if ours.iter().any(|(_, is_complete)| !is_complete) => {
                    return Ok(Outcome::Open);
                }
                (Some(_), true) => "an inconsistency was missed".into(),
                (Some(ours), false) => {
                    let rows = self
                        .queries
                        .iter()
                        .zip_eq(ours)
                        .map(|(query, (ours, _))| (query, ours, model.answers(query)));
                    let rows = rows.collect_vec();
                    match rows.iter().find(|(_, ours, theirs)| *ours != theirs) {
                        Some((query, ours, theirs)) => {
                            format!("{query:?} gives {ours:?}, not {theirs:?}")
                        }
                        None => {
                            return Ok(Outcome::Answered(
                                rows.iter().any(|(it, ours, _)| **ours != bare.answers(it)),
                            ));
                        }
                    }
                }
            };
        }
        Err(fault)
    }

    fn describe(&self) -> String {
        let sandbox = self.sandbox();
        let text = ["o.ttl", "d.nt", "r.rq"].map(|it| sandbox.read(it)).join("\n");
        format!(
            "merges names: {}\n{}",
            self.base.merges_names,
            text.replace(PREFIXES, "").replace(NS, "")
        )
    }
}

fn agree_with_the_chase(engine: &str) {
    let is_native = engine == "native";
    let judge = |seed, parts: &Parts| {
        let mut case = Case::new(seed, is_native);
        parts.thin(&mut case.rules);
        parts.thin(&mut case.queries);
        parts.thin(&mut case.base.axioms);
        parts.thin(&mut case.base.facts);
        if case.rules.is_empty() || case.queries.is_empty() {
            return Outcome::Open;
        }
        case.judge(engine)
            .unwrap_or_else(|fault| panic!("seed {seed}: {fault}\n{}", case.describe()))
    };
    let seeds = seeds(if is_native { 300 } else { 60 }).into_par_iter();
    let outcomes: Vec<_> = seeds.map(|seed| shrinking(|parts| judge(seed, parts))).collect();
    let counts = outcomes.iter().copied().counts();
    println!("{counts:?}");
    let telling = counts.get(&Outcome::Answered(true)).unwrap_or(&0);
    assert!(outcomes.len() < 50 || *telling > outcomes.len() / 5, "the cases test too little");
}
