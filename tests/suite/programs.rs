//! Plain Datalog: planned programs against their originals, with each pass on and off.

use std::{collections::BTreeSet, time::Duration};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{
    pipeline::{self, Settings, Subject},
    planner::Strategy,
    reporter::Silent,
    sample::Sample,
};
use owlplan_datalog::{Pass, Passes};
use owlplan_input::Source;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde_json::json;

use crate::support::{self, Sandbox, needing, only_answers, random, seeds};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        keep_their_answers_on_clingo,
        without_a_goal_only_the_order_changes,
        bad_programs_are_errors,
        a_goal_with_negation,
        a_program_may_have_its_own_answer
    ];
    trials.extend(needing("IDLV", trials![keep_their_answers_on_idlv]));
    trials
}

/// The first three are only stored.
const ARITIES: [usize; 9] = [1, 2, 3, 1, 2, 2, 1, 3, 0];
const CONSTANTS: [&str; 5] = ["1", "2", "a", "\"b c\"", "-3"];

fn atom(predicate: usize, mut term: impl FnMut() -> &'static str) -> String {
    let terms = (0..ARITIES[predicate]).map(|_| term()).join(",");
    if terms.is_empty() { format!("p{predicate}") } else { format!("p{predicate}({terms})") }
}

fn pick(random: &mut ChaCha8Rng, variables: &[&'static str], constant: f64) -> &'static str {
    let pool = if variables.is_empty() || random.random_bool(constant) {
        &CONSTANTS[..]
    } else {
        variables
    };
    pool.choose(random).unwrap()
}

/// Predicates of one stratum may depend on each other, and negate those of a lower one.
fn rule(random: &mut ChaCha8Rng, strata: &[usize]) -> String {
    let head = random.random_range(3..ARITIES.len());
    let below = |strictly: bool| {
        (0..ARITIES.len())
            .filter(|&p| strata[p] + usize::from(strictly) <= strata[head])
            .collect_vec()
    };
    let mut body = Vec::new();
    for _ in 0..*[1, 1, 1, 2, 2, 3, 4].choose(random).unwrap() {
        let predicate = *below(false).choose(random).unwrap();
        body.push(atom(predicate, || pick(random, &["X", "Y", "Z", "X", "Y", "Z", "U", "_"], 0.1)));
    }
    let mut bound = ["X", "Y", "Z", "U"]
        .into_iter()
        .filter(|variable| body.iter().any(|atom| atom.contains(variable)))
        .collect_vec();
    if random.random_bool(0.2) {
        let predicate = *below(true).choose(random).unwrap();
        body.push(format!("not {}", atom(predicate, || pick(random, &bound, 0.1))));
    }
    if random.random_bool(0.2) {
        let operator = *["=", "!=", "<>", "<", "<=", ">", ">="].choose(random).unwrap();
        body.push(format!(
            "{} {operator} {}",
            pick(random, &bound, 0.1),
            pick(random, &bound, 0.4)
        ));
    }
    if random.random_bool(0.05) {
        body.push(format!("W = {}", pick(random, &bound, 0.3)));
        bound.push("W");
    }
    format!("{} :- {}.\n", atom(head, || pick(random, &bound, 0.05)), body.join(", "))
}

fn check(seed: u64, evaluate: impl Fn(&str, &str) -> BTreeSet<String>) -> BTreeSet<String> {
    let random = &mut random(seed);
    let strata = (0..ARITIES.len())
        .map(|predicate| if predicate < 3 { 0 } else { random.random_range(1..3) })
        .collect_vec();
    let mut facts = |count: usize| {
        (0..count)
            .map(|_| {
                atom(*[0, 1, 1, 1, 2, 2, 2, 3, 4].choose(random).unwrap(), || {
                    pick(random, &[], 1.0)
                }) + ".\n"
            })
            .collect::<String>()
    };
    let (facts, sample, own) = (facts(40), facts(25), facts(seed as usize % 3));
    let program = own + &(0..random.random_range(4..12)).map(|_| rule(random, &strata)).join("");
    let predicate = program.lines().last().unwrap()[1..2].parse().unwrap();
    let goal = atom(predicate, || pick(random, &["A", "B", "C"], 0.3));
    let variables = goal.chars().filter(char::is_ascii_uppercase).unique().join(",");
    let original = support::clingo(
        &format!("{facts}{program}answer({variables}) :- {goal}.").replace("<>", "!="),
    )
    .unwrap()
    .0;
    let planned = |goal: Option<&str>, strategy, passes| {
        let sample = Sample::Data(vec![Source::text("s.facts", &sample)]);
        let settings = Settings {
            sample,
            strategy,
            passes,
            time_limit: Duration::ZERO,
            ..Settings::default()
        };
        let subject = Subject::Program {
            source: Source::text("p.dl", &program),
            goal: goal.map(str::to_owned),
        };
        pipeline::plan(&subject, &settings, &Silent).unwrap().entries.remove(0).1.unwrap()
    };
    let whole = planned(None, Strategy::Sigma2, Passes::all()).program;
    let given = facts
        .lines()
        .chain(program.lines())
        .map(|fact| fact.trim_end_matches('.').to_owned())
        .collect();
    let derived = |atoms: &BTreeSet<String>| {
        atoms.difference(&given).filter(|atom| atom.starts_with('p')).cloned().collect_vec()
    };
    assert_eq!(derived(&evaluate(&whole, &facts)), derived(&original), "seed {seed}\n{whole}");
    let only = |pass: Pass| {
        Pass::ALL
            .iter()
            .filter(|&&other| other != pass)
            .fold(Passes::all(), |passes, &other| passes.without(other))
    };
    let pass = Pass::ALL[seed as usize % Pass::ALL.len()];
    let mut used = BTreeSet::new();
    for (strategy, passes) in [
        (Strategy::Paper, Passes::all()),
        (Strategy::Auto, Passes::all()),
        (Strategy::Auto, Passes::all().without(pass)),
        (Strategy::Auto, only(pass)),
    ] {
        let saved = planned(Some(&goal), strategy, passes);
        assert_eq!(
            only_answers(evaluate(&saved.program, &facts)),
            only_answers(original.clone()),
            "seed {seed}, {passes:?}, {goal}\n{program}\n{}",
            saved.program
        );
        used.extend(saved.plan.rules.into_iter().filter_map(|rule| rule.pass));
    }
    used
}

fn keep_their_answers_on_clingo() {
    let evaluate =
        |program: &str, facts: &str| support::clingo(&format!("{program}{facts}")).unwrap().0;
    let used: BTreeSet<_> =
        seeds(800).into_par_iter().flat_map_iter(|seed| check(seed, evaluate)).collect();
    // Subsumption only removes rules, so it signs none.
    let idle = Pass::ALL
        .iter()
        .filter(|&&pass| pass != Pass::Subsume && !used.contains(pass.name()))
        .collect_vec();
    assert!(idle.is_empty(), "no case used {idle:?}");
}

fn keep_their_answers_on_idlv() {
    seeds(200).into_par_iter().for_each(|seed| {
        let sandbox = Sandbox::new();
        check(seed, |program, facts| {
            support::idlv(
                &["p.asp", "p.facts"]
                    .map(|name| sandbox.write("p.asp", program).write("p.facts", facts).path(name)),
            )
        });
    });
}

fn without_a_goal_only_the_order_changes() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "p.dl",
        "f(1). % a fact\nh(X) :- X < Y, not c(Y), a(X,_), b(X,Y), a(X,_).\nunused(X) :- f(X).",
    );
    sandbox.write("h.lp", "fixedPosition(0,\"b(X,Y)\",1).").owlplan("p.dl --hints h.lp").exits(0);
    let plan = sandbox.json("plans/p.plan.json");
    assert_eq!(plan["rules"][0]["body"], json!(["b(X,Y)", "X<Y", "not c(Y)", "a(X,_)", "a(X,_)"]));
    assert_eq!(plan["rules"][1]["head"], "unused(X)");
    assert!(sandbox.read("plans/p.asp").contains("\nf(1).\n"));
}

fn a_goal_with_negation() {
    let sandbox = Sandbox::with_examples();
    for options in [
        "",
        "--strategy paper",
        "--sample examples/routes.facts --hints examples/hints.lp --strategy sigma2",
    ] {
        sandbox.owlplan(&format!("examples/routes.dl {options}")).exits(0);
        let program = sandbox.read("plans/routes.asp") + &sandbox.read("examples/routes.facts");
        assert_eq!(
            only_answers(support::clingo(&program).unwrap().0),
            ["answer(h1)", "answer(h2)"].map(String::from).into()
        );
    }
    sandbox
        .owlplan("examples/routes.dl --goal 'hotel(H)'")
        .exits(1)
        .says("hotel/1 is not in the program");
}

fn a_program_may_have_its_own_answer() {
    let sandbox = Sandbox::new();
    for (goal, expected) in [
        ("answer(X,Y)", "answer(1,2) answer(2,2)"),
        ("answer(1,Y)", "answer(2)"),
        ("answer(X,X)", "answer(2)"),
    ] {
        sandbox
            .write("p.dl", format!("e(1,2). e(2,2). answer(X,Y) :- e(X,Y). {goal}?"))
            .owlplan("p.dl")
            .exits(0);
        assert_eq!(
            only_answers(support::clingo(&sandbox.read("plans/p.asp")).unwrap().0).iter().join(" "),
            expected
        );
    }
}

fn bad_programs_are_errors() {
    let sandbox = Sandbox::new();
    for (program, message) in [
        (
            "a(1).\nh(X,Y) :- a(X).",
            "p.dl:2:1: unsafe rule: no positive atom binds the variable `Y`",
        ),
        ("h(X) :- a(X), not b(X,_).", "unsafe"),
        ("h(X) :- a(X), X < Y.", "`Y`"),
        ("p(X) :- a(X), not q(X).\nq(X) :- p(X).", "p.dl:1:1: unstratified"),
        ("a | b :- c.", "p.dl:1:3: disjunction"),
        ("a v b :- c.", "p.dl:1:3: disjunction"),
        ("h(N) :- N = #count{X : a(X)}.", "p.dl:1:13: aggregates"),
        ("h(X+1) :- a(X).", "arithmetic"),
        ("h(f(X)) :- a(X).", "function terms"),
        (":- a.", "constraints"),
        ("a(4294967296).", "32 bits"),
        ("a(\"x).", "does not end"),
        ("h(X) :- a(X)", "p.dl:1:13: expected `,` or `.`"),
        ("a. a? a?", "second goal"),
    ] {
        sandbox.write("p.dl", program).owlplan("p.dl").exits(1).says(message);
    }
    sandbox.write("p.asp", "a.").owlplan("p.asp --out .").exits(1).says("overwrite");
}
