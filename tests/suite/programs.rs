//! Plain Datalog: planned programs against their originals, with each pass on and off.

use std::{collections::BTreeSet, time::Duration};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Input, Job, Plan};
use owlplan_datalog::Pass;
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::support::{self, Sandbox, TARGETS, needing, only_answers, random, seeds};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        keep_their_answers_on_native,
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

/// Checks a random program's plans for one target. `evaluate` gets a plan and facts, and gives the
/// atoms that are derived. Returns the passes that changed some rule.
fn check(
    seed: u64,
    target: &str,
    evaluate: impl Fn(Plan<'_>, &str) -> BTreeSet<String>,
) -> BTreeSet<String> {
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
    let job = Job::program(Input::text("p.dl", &program))
        .sample(Input::text("s.facts", &sample))
        .target(target)
        .time_limit(Duration::ZERO);
    let plans = job.clone().strategy("sigma2").plan().unwrap();
    let whole = plans.get("p").unwrap();
    let given = facts
        .lines()
        .chain(program.lines())
        .map(|fact| fact.trim_end_matches('.').to_owned())
        .collect();
    let derived = |atoms: &BTreeSet<String>| {
        atoms.difference(&given).filter(|atom| atom.starts_with('p')).cloned().collect_vec()
    };
    assert_eq!(
        derived(&evaluate(whole, &facts)),
        derived(&original),
        "seed {seed}, {target}\n{}",
        whole.program()
    );
    let pass = Pass::ALL[seed as usize % Pass::ALL.len()];
    let others = Pass::ALL.iter().copied().filter(|&other| other != pass).collect();
    let mut used = BTreeSet::new();
    for (strategy, off) in
        [("paper", vec![]), ("auto", vec![]), ("auto", vec![pass]), ("auto", others)]
    {
        let job = job.clone().goal(&goal).strategy(strategy);
        let plans = off.iter().fold(job, |job, pass| job.without_pass(pass.name())).plan().unwrap();
        let plan = plans.get("p").unwrap();
        assert_eq!(
            only_answers(evaluate(plan, &facts)),
            only_answers(original.clone()),
            "seed {seed}, {target}, {strategy} without {off:?}, {goal}\n{program}\n{}",
            plan.program()
        );
        let json: Value = serde_json::from_str(&plan.json()).unwrap();
        let rules = json["rules"].as_array().unwrap().iter();
        used.extend(rules.filter_map(|rule| Some(rule["pass"].as_str()?.to_owned())));
    }
    used
}

/// So many seeds, each with each target.
fn cases(count: u64) -> impl ParallelIterator<Item = (u64, &'static str)> {
    seeds(count).into_par_iter().flat_map_iter(|seed| TARGETS.map(|target| (seed, target)))
}

fn keep_their_answers_on_native() {
    cases(200).for_each(|(seed, target)| {
        let sandbox = Sandbox::new();
        check(seed, target, |plan, facts| {
            sandbox.write("plans/p.asp", plan.program()).write("plans/p.plan.json", plan.json());
            sandbox.write("p.facts", facts);
            sandbox.owlplan("run --plans plans --data p.facts --out out").exits(0);
            let atoms = sandbox.read("out/p.atoms");
            atoms.lines().map(|line| line.trim_end_matches('.').to_owned()).collect()
        });
    });
}

fn keep_their_answers_on_clingo() {
    let evaluate = |plan: Plan<'_>, facts: &str| {
        support::clingo(&format!("{}{facts}", plan.program())).unwrap().0
    };
    let used: BTreeSet<_> =
        cases(800).flat_map_iter(|(seed, target)| check(seed, target, evaluate)).collect();
    // Subsumption only removes rules, so it signs none.
    let idle = Pass::ALL
        .iter()
        .filter(|&&pass| pass != Pass::Subsume && !used.contains(pass.name()))
        .collect_vec();
    assert!(idle.is_empty(), "no case used {idle:?}");
}

fn keep_their_answers_on_idlv() {
    cases(200).for_each(|(seed, target)| {
        let sandbox = Sandbox::new();
        check(seed, target, |plan, facts| {
            support::idlv(&["p.asp", "p.facts"].map(|name| {
                sandbox.write("p.asp", plan.program()).write("p.facts", facts).path(name)
            }))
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
