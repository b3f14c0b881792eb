//! The native engine against clingo, on random programs whose relations have thousands of rows.
//!
//! A body has few variables, so that its rows stay within what clingo derives quickly.

use std::{collections::BTreeSet, ops::Range};

use itertools::Itertools;
use libtest_mimic::Trial;
use rand::{
    RngExt,
    seq::{IndexedRandom, SliceRandom},
};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use crate::support::{self, Sandbox, random, seeds};

pub fn trials() -> Vec<Trial> {
    trials![agree_with_clingo]
}

/// The arity and the number of facts of each predicate. The first [`STORED`] have no rule.
const PREDICATES: [(usize, usize); 16] = [
    (0, 1),
    (1, 30),
    (2, 150),
    (2, 900),
    (3, 9000),
    (4, 6000),
    (6, 5000),
    (0, 0),
    (1, 2),
    (2, 60),
    (2, 0),
    (3, 500),
    (3, 0),
    (4, 100),
    (5, 300),
    (6, 0),
];
const STORED: usize = 7;
const LARGE: Range<usize> = 2..5;
const CONSTANTS: usize = 32;
const PLANNING: [&str; 6] = [
    "--target native --sample p.facts",
    "--target idlv --sample p.facts",
    "--target native",
    "--strategy paper",
    "--strategy sigma1",
    "--strategy sigma2 --target native",
];
/// Little memory for many threads makes their buffers small, so that each sorts many runs.
const RUNNING: [&str; 3] = ["--jobs 1", "--jobs 3", "--jobs 32 --memory 12M"];
/// A thread calls in the others once it has visited this many rows.
const BUSY_ROWS: u64 = 4096;

fn constant(random: &mut ChaCha8Rng) -> String {
    match random.random_range(0..CONSTANTS) {
        number @ 0..20 => (number as i32 * 7 - 30).to_string(),
        number @ 20..26 => format!("c{number}"),
        number => format!("\"{}\"", ["", "a", "a b", "a!", "b", "10"][number - 26]),
    }
}

fn atom(predicate: usize, terms: impl IntoIterator<Item = String>) -> String {
    match terms.into_iter().take(PREDICATES[predicate].0).join(",") {
        terms if terms.is_empty() => format!("p{predicate}"),
        terms => format!("p{predicate}({terms})"),
    }
}

/// A wide fact repeats its three values, so that an atom with repeated variables can match it.
fn fact(random: &mut ChaCha8Rng, predicate: usize) -> String {
    let mut terms = (0..3).map(|_| constant(random)).collect_vec();
    terms.extend((0..3).map(|_| terms.choose(random).unwrap().clone()).collect_vec());
    atom(predicate, terms)
}

/// The terms of an atom. Each variable comes once before any comes again.
fn terms(random: &mut ChaCha8Rng, variables: &[&str], anonymous: f64) -> Vec<String> {
    let mut variables = variables.to_vec();
    variables.shuffle(random);
    let term = |at: usize| match variables.get(at).or(variables.choose(random)) {
        _ if random.random_bool(anonymous) => "_".to_owned(),
        Some(variable) if random.random_bool(0.95) => variable.to_string(),
        _ => constant(random),
    };
    (0..6).map(term).collect()
}

/// Predicates of one stratum may depend on each other, and negate those of a lower one. A base
/// rule reads only large stored relations, so that a recursion has rows to start from.
fn rule(random: &mut ChaCha8Rng, head: usize, strata: &[usize], is_base: bool) -> String {
    let lower = strata.iter().positions(|&it| it < strata[head]).collect_vec();
    let same = strata.iter().positions(|&it| it == strata[head]).collect_vec();
    let mut body = Vec::new();
    for _ in 0..random.random_range(1..4) {
        let predicate = match is_base {
            true => random.random_range(LARGE),
            false => *[&lower, &same, &same].choose(random).unwrap().choose(random).unwrap(),
        };
        body.push(atom(predicate, terms(random, &["X", "Y", "Z"], 0.08)));
    }
    let is_bound = |variable: &&str| body.iter().any(|atom| atom.contains(variable));
    let mut bound = ["X", "Y", "Z"].into_iter().filter(is_bound).collect_vec();
    if random.random_bool(0.15) {
        body.push(format!("W = {}", terms(random, &bound, 0.0)[0]));
        bound.push("W");
    }
    if random.random_bool(0.3) {
        let predicate = *lower.choose(random).unwrap();
        body.push(format!("not {}", atom(predicate, terms(random, &bound, 0.0))));
    }
    if random.random_bool(0.3) {
        let operator = ["=", "!=", "<", "<=", ">", ">="].choose(random).unwrap();
        let sides = terms(random, &bound, 0.0);
        body.push(format!("{} {operator} {}", sides[0], sides[1]));
    }
    body.shuffle(random);
    format!("{} :- {}.\n", atom(head, terms(random, &bound, 0.0)), body.join(", "))
}

/// Checks one program. Tells whether some rule had enough work for several threads.
fn check(seed: u64) -> bool {
    let (random, sandbox) = (&mut random(seed), Sandbox::new());
    let stratum = |predicate| if predicate < STORED { 0 } else { random.random_range(1..3) };
    let strata = (0..PREDICATES.len()).map(stratum).collect_vec();
    let heads = (STORED..PREDICATES.len()).cartesian_product([true, false, false]);
    let program: String =
        heads.map(|(head, is_base)| rule(random, head, &strata, is_base)).collect();
    let of_facts = (0..PREDICATES.len()).flat_map(|it| std::iter::repeat_n(it, PREDICATES[it].1));
    let facts: String = of_facts.map(|predicate| fact(random, predicate) + ".\n").collect();
    sandbox.write("p.dl", &program).write("p.facts", &facts);

    let asked = random.random_range(STORED..PREDICATES.len());
    let goal = atom(asked, terms(random, &["A", "B", "C"], 0.0));
    let variables = goal.chars().filter(char::is_ascii_uppercase).unique().join(",");
    let shown = (STORED..PREDICATES.len()).map(|it| format!("#show p{it}/{}.", PREDICATES[it].0));
    let shown = format!("{} #show answer({variables}) : {goal}.", shown.format(" "));
    let model = support::clingo(&format!("{facts}{program}{shown}")).unwrap().0;
    let (answers, derived): (BTreeSet<_>, _) =
        model.into_iter().partition(|atom| atom.starts_with("answer"));

    let planning = PLANNING[seed as usize % PLANNING.len()];
    for (goal, expected) in [(format!("--goal '{goal}'"), answers), (String::new(), derived)] {
        sandbox.owlplan(&format!("p.dl {planning} {goal} --time-limit 0")).exits(0);
        for running in RUNNING {
            sandbox.owlplan(&format!("run --plans plans --data p.facts -o out {running}")).exits(0);
            let text = sandbox.read("out/p.atoms");
            let found = text.lines().map(|line| line.trim_end_matches('.')).sorted();
            assert!(found.eq(&expected), "seed {seed}, {planning} {goal}, {running}\n{program}");
        }
    }
    let report = sandbox.owlplan("explain plans --analyze --data p.facts --json").exits(0).json();
    let rules = report["plans"][0]["analysis"]["rules"].as_array().unwrap();
    let mut rows = rules.iter().flat_map(|rule| rule["rows"].as_array().unwrap());
    rows.any(|rows| rows.as_u64().unwrap() > 2 * BUSY_ROWS)
}

fn agree_with_clingo() {
    let busy: Vec<_> = seeds(18).into_par_iter().map(check).collect();
    let count = busy.iter().filter(|&&busy| busy).count();
    assert!(busy.len() < 10 || count > busy.len() / 2, "only {count} cases need several threads");
}
