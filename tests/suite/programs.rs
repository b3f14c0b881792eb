//! Plain Datalog: planned programs against their originals, with each pass on and off.

use std::{collections::BTreeSet, time::Duration};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Input, Job, Plan};
use owlplan_datalog::Pass;
use rayon::prelude::*;
use serde_json::{Value, json};

use crate::{
    oracle::datalog::{Case, Generator},
    shrink::shrinking,
    support::{self, Sandbox, TARGETS, needing, on_each_engine, only_answers, random, seeds},
};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        keep_their_answers_on_native,
        keep_their_answers_on_clingo,
        without_a_goal_only_the_order_changes,
        bad_programs_are_errors,
        a_goal_with_negation,
        a_program_may_have_its_own_answer,
        models_are_kept,
        run_refuses_by_name,
        a_predicate_that_nothing_has,
        magic_sets_stay_small,
        a_recursion_is_tried_on_the_sample,
    ];
    trials.push(support::trial("programs::run_on_clingo", || {
        keep_their_answers_under_run("clingo", 30)
    }));
    let on_idlv =
        support::trial("programs::run_on_idlv", || keep_their_answers_under_run("idlv", 30));
    trials.extend(needing("IDLV", vec![on_idlv]));
    trials.extend(needing("DLV2", trials![dlv2_is_an_idlv]));
    trials.extend(on_each_engine("programs::the_language_of_idlv", the_language_of_idlv));
    trials.extend(needing(
        "IDLV",
        trials![
            keep_their_answers_on_idlv,
            idlv_is_spared_an_aggregate_in_recursion,
            idlv_is_right_or_is_spared
        ],
    ));
    trials
}

/// Checks a random program's plans for one target. `evaluate` gets a plan and facts, and gives the
/// atoms that are derived. Returns the passes that changed some rule.
fn check(
    seed: u64,
    target: &str,
    engine: &'static str,
    evaluate: impl Fn(Plan<'_>, &str) -> BTreeSet<String>,
) -> BTreeSet<String> {
    shrinking(|parts| {
        let mut case = Generator::new(random(seed), engine).case();
        // The last rule is the goal's.
        let (others, last) =
            case.rules.split_at(case.rules.trim_end().rfind('\n').map_or(0, |at| at + 1));
        case.rules = parts.of_lines(others) + last;
        (case.facts, case.own) = (parts.of_lines(&case.facts), parts.of_lines(&case.own));
        check_case(case, seed, target, &evaluate)
    })
}

fn check_case(
    Case { facts, sample, own, rules, goal }: Case,
    seed: u64,
    target: &str,
    evaluate: impl Fn(Plan<'_>, &str) -> BTreeSet<String>,
) -> BTreeSet<String> {
    let program = own.clone() + &rules;
    let variables = goal.chars().filter(char::is_ascii_uppercase).unique().join(",");
    let whole = format!("{facts}{program}answer({variables}) :- {goal}.").replace("<>", "!=");
    let Some((original, _)) = support::clingo(&whole) else { return BTreeSet::new() };
    let job = Job::program(Input::text("p.dl", &program))
        .sample(Input::text("s.facts", &sample))
        .target(target)
        .time_limit(Duration::ZERO);
    let plans = job.clone().strategy("sigma2").plan().unwrap();
    let whole = plans.get("p").unwrap();
    let given = support::clingo(&format!("{facts}{own}")).unwrap().0;
    let derived = |atoms: &BTreeSet<String>| {
        atoms
            .difference(&given)
            .filter(|atom| atom.trim_start_matches('-').starts_with('p'))
            .cloned()
            .collect_vec()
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
    keep_their_answers_under_run("native", 200);
}

fn keep_their_answers_under_run(engine: &'static str, count: u64) {
    cases(count).for_each(|(seed, target)| {
        let sandbox = Sandbox::new();
        check(seed, target, engine, |plan, facts| {
            sandbox.write("plans/p.asp", plan.program()).write("plans/p.plan.json", plan.json());
            sandbox.write("p.facts", facts);
            let output = sandbox
                .owlplan(&format!("run --plans plans --data p.facts --engine {engine} --out out"));
            assert_eq!(
                output.status,
                Some(0),
                "seed {seed}: {}\n{}",
                output.stderr,
                plan.program()
            );
            let atoms = sandbox.read("out/p.atoms");
            atoms.lines().map(|line| line.trim_end_matches('.').to_owned()).collect()
        });
    });
}

fn keep_their_answers_on_clingo() {
    let evaluate = |plan: Plan<'_>, facts: &str| {
        support::clingo(&format!("{}{facts}", plan.program())).unwrap().0
    };
    let used: BTreeSet<_> = cases(800)
        .flat_map_iter(|(seed, target)| check(seed, target, "clingo", evaluate))
        .collect();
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
        check(seed, target, "idlv", |plan, facts| {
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
        ("h(N) :- N = #count{X : a(Y)}.", "`X`"),
        ("h(X) :- a(X+1).", "`X`"),
        ("h(N) :- N = #times{X : a(X)}.", "p.dl:1:13: `#times` is not supported"),
        ("h(1..X) :- a(X).", "p.dl:1:3: the ends of an interval"),
        ("a(1..9999,1..9999).", "more facts than the limit"),
        ("#const n=2.", "`#const` is not supported"),
        (":~ a. [1:2]", "old DLV"),
        (&format!("a({}1).", "(".repeat(9999)), "nest deeper"),
        (&format!("a(X{}) :- b(X).", "+X".repeat(9999)), "more parts"),
        ("a(4294967296).", "32 bits"),
        ("a(\"x).", "does not end"),
        ("h(X) :- a(X)", "p.dl:1:13: expected `,` or `.`"),
        ("a. a? a?", "second goal"),
    ] {
        sandbox.write("p.dl", program).owlplan("p.dl").exits(1).says(message);
    }
    sandbox.write("p.asp", "a.").owlplan("p.asp --out .").exits(1).says("overwrite");
}

/// Runs a program on some facts, and gives what it writes or else its output.
fn run(program: &str, facts: &str, options: &str) -> Result<String, support::Output> {
    let sandbox = Sandbox::new();
    sandbox.write("p.dl", program).write("p.facts", facts);
    let output = sandbox.owlplan(&format!("run p.dl --data p.facts --out out {options}"));
    if output.status == Some(0) {
        Ok(sandbox.read("out/p.atoms").lines().join(" "))
    } else {
        Err(output)
    }
}

fn the_language_of_idlv(engine: &str) {
    let run = |program| {
        run(
            program,
            "n(1..4). e(a,b). e(a,c). e(b,c). -e(c,a). w(f(1,g(a))).",
            &format!("--engine {engine}"),
        )
    };
    for (program, expected) in [
        ("h(X*X-1) :- n(X), X/2*2 = X.", "h(3). h(15)."),
        ("h(-X, 6/(X-1)) :- n(X), X < 3.", "h(-2,6)."),
        ("h(X) :- n(X), not n(X+1).", "h(4)."),
        ("d(X,N) :- e(X,_), N = #count{Y : e(X,Y)}. d(a,N)?", "answer(2)."),
        ("h(S,L) :- S = #sum{X : n(X); 10,a : e(a,b)}, L = #min{X : n(X), X > 9}.", "h(20,#sup)."),
        ("h(X) :- n(X), 1 <= #count{Y : n(Y), Y < X} < 3.", "h(2). h(3)."),
        (
            "h(X) :- X = 2..3. g(1..2) :- h(3). #show g/1, n/1.",
            "g(1). g(2). n(1). n(2). n(3). n(4).",
        ),
        ("-h(X) :- -e(X,_). :- e(X,X).", "-h(c)."),
        ("h(X) :- w(X), w(f(1,g(a))).", "h(f(1,g(a)))."),
        ("t(X,Y) :- n(X), Y = X. b(X,Y) :- t(X,Y), X = Y, X < 2. b(X,Y)?", "answer(1,1)."),
    ] {
        assert_eq!(run(program).unwrap(), expected, "{program}");
    }
    run("h(X) :- n(X). :- e(X,Y), e(Y,Z). h(X)?").unwrap_err().exits(3).says("by X=a, Y=b, Z=c");
    let counted = run("h(X) :- n(X). :- #count{X : e(X,Y)} > 0. h(X)?").unwrap_err().exits(3);
    assert!(
        counted.stderr.contains("#count") && !counted.stderr.contains("<="),
        "{}",
        counted.stderr
    );
    run("e(Y,X) :- e(X,Y).  h(X) :- -e(X,_).").unwrap_err().exits(3).says("-e(X,Y)");
}

fn dlv2_is_an_idlv() {
    let options = "--engine idlv --idlv \"$DLV2\"";
    assert_eq!(run("h(X,N+1) :- e(X,N).", "e(\"a, b}\",1).", options).unwrap(), "h(\"a, b}\",2).");
    let sandbox = Sandbox::with_examples();
    let run = "run examples/orchestra.ttl --queries examples/queries --data examples/data.ttl";
    sandbox
        .shell(&format!("owlplan {run} --out a; owlplan {run} --out b {options}; diff -r a b"))
        .exits(0);
}

/// The plan has the same optimal answers, which are in one model only.
fn models_are_kept() {
    let program = "in(X) | out(X) :- n(X). { big(X) : in(X) } = 1. odd(X) :- n(X), not even(X). even(X) :- n(X), not odd(X).
        :- even(X), X/2*2 != X. :~ odd(X). [1@2,X] :~ in(X), not big(X). [1@1,X] :~ big(X). [-X]
        tag(t(X,Y)) :- big(X), next(X,Y). h(X) :- tag(t(X,_)), even(X). g(X) :- h(X). unread(X) :- n(X).";
    let (sandbox, facts) = (Sandbox::new(), "n(1..4). next(4,1).");
    sandbox
        .write("p.dl", program)
        .write("p.facts", facts)
        .owlplan("p.dl --goal 'g(X)' --sample p.facts")
        .exits(0);
    let plan = sandbox.read("plans/p.asp");
    let (atoms, costs) = support::clingo(&format!("{facts}{plan}")).unwrap();
    assert_eq!((only_answers(atoms), costs), (["answer(4)".to_owned()].into(), vec![2, 0, -4]));
    assert!(!plan.contains("unread") && !plan.contains("\ng(X) :-"), "{plan}");
    sandbox.owlplan("explain plans --html report.html").exits(0);
}

fn run_refuses_by_name() {
    for (program, name) in [
        ("a | b :- c.", "disjunction"),
        ("{a} :- c.", "choice rules"),
        (":~ c. [1]", "weak constraints"),
        ("a :- c, not a.", "unstratified"),
        ("a(f(X)) :- n(X).", "function terms"),
        ("a(X*X) :- n(X).", "32 bits"),
    ] {
        run(program, "c. n(100000).", "").unwrap_err().exits(1).says(name);
    }
}

fn idlv_is_spared_an_aggregate_in_recursion() {
    let program = "h(1). h(Y) :- h(X), e(X,Y), #count{Z : e(Y,Z)} > 0.";
    let run = |engine| run(program, "e(1,2). e(2,3).", engine);
    assert_eq!(run("").unwrap(), "h(1). h(2).");
    run("--engine idlv").unwrap_err().exits(1).says("line 1 has an aggregate in a recursive rule");
}

fn idlv_is_right_or_is_spared() {
    let run = |program| run(program, "e(-3,-3). e(1,2).", "--engine idlv");
    for (program, atoms) in [
        ("e(1,2). h(N) :- N = #count{K,L : e(K,L)}.", "h(2)."),
        ("h(N) :- N = #count{K : e(K,_); K : e(_,K)}.", "h(3)."),
        ("h(N) :- N = #sum{K : e(K,_); K,1 : e(K,_); K : e(_,K)}.", "h(-2)."),
        ("h(X,N) :- e(X,_), N = #count{K : e(_,K); K : e(K,_), K != X}.", "h(-3,3). h(1,2)."),
        ("h(Y) :- e(_,Y), not e(Y,1), e(U,Y).", "h(-3). h(2)."),
        ("z(0). h(X) :- e(X,_), V = X-X, z(V).", "h(-3). h(1)."),
        ("h(X) :- e(X,Y), X = Y+X-2.", "h(1)."),
        ("h(V) :- e(X,2), W = X, V = W+1.", "h(2)."),
        ("h(X) :- e(X,_), not #sum{K : e(K,_), K < X} != 0.", "h(-3)."),
        ("h(X) :- e(X,_), #count{K : e(K,X), K > 0} != X.", "h(-3). h(1)."),
    ] {
        assert_eq!(run(program).unwrap(), atoms, "{program}");
    }
    for (program, cause) in [
        ("h(N) :- e(X,_), V = X*2, N = #count{K : e(K,_), K > V}.", "a computed variable"),
        ("h(N) :- e(Y,_), e(X,Y+1), N = #count{K : e(K,_); 1 : e(X,X)}.", "several elements"),
    ] {
        run(program).unwrap_err().exits(1).says(cause);
    }
}

fn a_predicate_that_nothing_has() {
    let sandbox = Sandbox::new();
    sandbox.write("p.dl", "p(X) :- egde(X,_).").write("p.facts", "edge(a,b).");
    sandbox
        .owlplan("p.dl --sample p.facts")
        .exits(0)
        .says("line 1 reads egde/2")
        .says("nearest is edge/2");
    assert_eq!(sandbox.owlplan("p.dl").exits(0).stderr, "");
    sandbox.write("p.dl", "% nothing\n").owlplan("p.dl").exits(0).says("has no rule and no fact");
}

/// A magic predicate of several arguments may be asked for far more than the program derives.
fn magic_sets_stay_small() {
    let sandbox = Sandbox::new();
    let sums = "s(A,0,A) :- n(A). s(A,B,C) :- next(D,B), s(A,D,E), next(E,C). t(A,C) :- next(A,B), s(A,B,D), s(D,D,C). t(A,40)?";
    let facts = (0..60).map(|n| format!("n({n}). next({n},{}).", n + 1)).join("\n");
    sandbox.write("p.dl", sums).write("p.facts", facts).owlplan("p.dl --sample p.facts").exits(0);
    let atoms =
        |program: &str| support::clingo(&(sandbox.read("p.facts") + program)).unwrap().0.len();
    let written = atoms(&sums.replace("t(A,40)?", ""));
    assert!(atoms(&sandbox.read("plans/p.asp")) <= written + written / 10);
}

/// Magic sets tie two recursions into one here. That pays for one goal, and not for the other.
fn a_recursion_is_tried_on_the_sample() {
    let sandbox = Sandbox::new();
    let products = "s(A,0,A) :- n(A). s(A,B,C) :- next(D,B), s(A,D,E), next(E,C).
        m(A,0,0) :- n(A). m(A,B,C) :- next(D,B), m(A,D,E), s(A,E,C).
        big(A) :- n(A), A > 1. f(C,A) :- m(A,B,C), big(A), big(B). f(180,A)?";
    let paths = "t(X,Y) :- next(X,Y). t(X,Z) :- t(X,Y), t(Y,Z). t(190,Y)?";
    sandbox.write("p.facts", (0..200).map(|n| format!("n({n}). next({n},{}).", n + 1)).join("\n"));
    let has_magic = |program: &str, options: &str| {
        sandbox.write("p.dl", program).owlplan(&format!("p.dl {options}")).exits(0);
        sandbox.read("plans/p.asp").contains("magic_")
    };
    for target in TARGETS {
        let options = format!("--sample p.facts --target {target}");
        assert!(!has_magic(products, &options) && has_magic(paths, &options), "{target}");
    }
    // Statistics alone cannot tell those apart, and only magic sets that are not tangled stay.
    sandbox.owlplan("stats p.facts").exits(0);
    let options = "--stats stats.json";
    assert!(!has_magic(products, options) && !has_magic(paths, options));
    let generations = "t(X,X) :- n(X). t(X,Y) :- next(X,A), t(A,B), next(Y,B). t(190,Y)?";
    assert!(has_magic(generations, options));
}
