//! What every local engine must do alike, and the native engine's limits on time and memory.

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::{
    network::{self, integer, person},
    support::{NS, PREFIXES, Sandbox, TARGETS, on_each_engine},
};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        a_query_that_times_out_does_not_stop_the_batch,
        nor_does_one_that_runs_out_of_memory,
        an_endless_recursion_times_out,
        clingo_is_not_quadratic_on_a_large_join
    ];
    for (name, test) in [
        ("a_program_gives_its_atoms", a_program_gives_its_atoms as fn(&str)),
        ("any_plan_runs_on_files_and_on_a_store", any_plan_runs_on_files_and_on_a_store),
        ("modifiers_pick_and_order_the_rows", modifiers_pick_and_order_the_rows),
        ("blank_nodes_are_shared_only_on_request", blank_nodes_are_shared_only_on_request),
    ] {
        trials.extend(on_each_engine(&format!("engines::{name}"), test));
    }
    trials
}

fn a_program_gives_its_atoms(engine: &str) {
    let sandbox = Sandbox::with_examples();
    sandbox.write("p.dl", "e(10,a). big(X) :- e(X,_), X > 2. some :- big(X). none :- e(X,X).");
    sandbox.write("p.facts", "e(-1,a). e(2,a). e(\"s t\",b). e(9,a). e(k,1). big(0). other(1).");
    let routes = "examples/routes.facts";
    for (program, goal, facts, atoms) in [
        ("examples/routes.dl", "", routes, "answer(h1).\nanswer(h2).\n"),
        (
            "examples/routes.dl",
            "--goal 'reach(X,lyon)'",
            routes,
            "answer(lille).\nanswer(paris).\n",
        ),
        ("p.dl", "", "p.facts", "big(0).\nbig(9).\nbig(10).\nbig(k).\nbig(\"s t\").\nsome.\n"),
        ("p.dl", "--goal some", "p.facts", "answer.\n"),
        ("p.dl", "--goal none", "p.facts", ""),
    ] {
        let run = |what: &str| {
            sandbox
                .owlplan(&format!("run {what} --data {facts} --engine {engine} -o out"))
                .exits(0);
            assert_eq!(sandbox.files("out").into_values().collect_vec(), [atoms], "{what}");
            sandbox.shell("rm -rf out plans").exits(0);
        };
        run(&format!("{program} {goal}"));
        for target in TARGETS {
            sandbox.owlplan(&format!("{program} {goal} --target {target}")).exits(0);
            run("--plans plans");
        }
    }
}

fn any_plan_runs_on_files_and_on_a_store(engine: &str) {
    let (sandbox, facts) = (network::sandbox(), network::facts(1, 5000));
    sandbox.write("d.nt", network::triples(&facts)).owlplan("load d.nt --store store").exits(0);
    for planning in ["--target idlv", "--target native", "--target spark", "--strategy paper"] {
        sandbox.owlplan(&format!("o.ttl --queries q --store store {planning}")).exits(0);
        for data in ["--data d.nt", "--store store"] {
            network::assert_answers(&sandbox, &format!("{data} --engine {engine}"), &facts);
        }
    }
}

/// Rows are in the order of their text, unless `ORDER BY` says otherwise, and are cut after that.
fn modifiers_pick_and_order_the_rows(engine: &str) {
    let facts = (0..9000).map(|number| (number * 7 % 3001, number % 211)).collect_vec();
    let line = |&(x, age): &(usize, usize)| format!("{}\t{}\n", person(x), integer(age));
    let by_text = facts.iter().sorted_by_key(|fact| line(fact)).collect_vec();
    let by = |key: fn(usize, usize) -> (isize, String)| {
        by_text.iter().copied().sorted_by_key(|&&(x, age)| key(x, age)).collect_vec()
    };
    let orders = [
        ("", by_text.clone()),
        ("ORDER BY ?age", by(|_, age| (age as isize, String::new()))),
        ("ORDER BY DESC(?age) ?x", by(|x, age| (-(age as isize), x.to_string()))),
    ];
    let slices = [(0, 0), (0, 1), (0, 70), (5, 1), (1030, 2000), (8990, 50), (9000, 5)];
    let (sandbox, mut expected) = (Sandbox::with(":age a owl:DatatypeProperty .", "", ""), vec![]);
    let mut add = |query: String, answers: String| {
        sandbox.write(&format!("q/{}.rq", expected.len()), format!("{PREFIXES}{query}"));
        expected.push((query, answers));
    };
    for ((order, rows), (offset, limit)) in orders.iter().cartesian_product(slices) {
        let rows = rows.iter().skip(offset).take(limit).copied().map(line).join("");
        let query =
            format!("SELECT ?x ?age {{ ?x :age ?age }} {order} OFFSET {offset} LIMIT {limit}");
        add(query, format!("?x\t?age\n{rows}"));
    }
    let ages = (0..211).map(|age| integer(age) + "\n").sorted().skip(2).take(30).join("");
    add("SELECT ?age { [] :age ?age } OFFSET 2 LIMIT 30".into(), format!("?age\n{ages}"));
    add("ASK { ?x :age 210 }".into(), "true\n".into());
    add("ASK { ?x :age 211 }".into(), "false\n".into());
    let facts = facts.iter().map(|&(x, age)| network::Fact::Age(x, age)).collect_vec();
    sandbox.write("d.nt", network::triples(&facts));
    sandbox
        .owlplan(&format!("run o.ttl --queries q --data d.nt --engine {engine} -o out"))
        .exits(0);
    for (number, (query, answers)) in expected.iter().enumerate() {
        assert!(sandbox.read(&format!("out/{number}.tsv")) == *answers, "{query}");
    }
}

fn blank_nodes_are_shared_only_on_request(engine: &str) {
    let sandbox = Sandbox::with("", "_:b :p :x ; :q :own .", "SELECT ?x ?y { ?b :p ?x ; :q ?y }");
    sandbox.write("e.nt", format!("_:b <{NS}q> <{NS}other> .\n"));
    for (option, rows) in [("", "x own"), ("--shared-blank-nodes", "x other; x own")] {
        sandbox.run(&format!("--data e.nt --engine {engine} {option}")).exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), rows);
    }
}

/// Runs a query with 27 billion answers and then an easy one, of which only the first may fail.
fn assert_only_the_hard_query_fails(option: &str, message: &str) {
    let data = (0..3000).map(|number| format!(":n{number} a :A .")).join("\n") + ":b a :B .";
    let sandbox =
        Sandbox::with(":A a owl:Class . :B a owl:Class .", &data, "SELECT ?x { ?x a :B }");
    sandbox.write("hard.rq", format!("{PREFIXES}SELECT * {{ ?x a :A . ?y a :A . ?z a :A }}"));
    let run = format!("run o.ttl --queries hard.rq q.rq --data d.ttl --out out {option}");
    sandbox.owlplan(&run).exits(1).says(message);
    assert_eq!(sandbox.list("out"), ["q.tsv"]);
    assert_eq!(sandbox.rows("out/q.tsv"), "b");
}

fn a_query_that_times_out_does_not_stop_the_batch() {
    assert_only_the_hard_query_fails("--timeout 1", "hard: timed out");
}

fn nor_does_one_that_runs_out_of_memory() {
    assert_only_the_hard_query_fails(
        "--memory 8M",
        "hard: it needs more memory than the limit of 8M",
    );
}

/// A counter of 40 bits takes a round for each step, and no round has much work.
fn an_endless_recursion_times_out() {
    let step = |carried: usize| {
        let kept = (carried + 1..40).map(|bit| format!(",B{bit}")).join("");
        format!("n({}1{kept}) :- n({}0{kept}).\n", "0,".repeat(carried), "1,".repeat(carried))
    };
    let sandbox = Sandbox::new();
    sandbox.write("p.dl", format!("n({}).\n{}", ["0"; 40].join(","), (0..40).map(step).join("")));
    sandbox.owlplan("run p.dl --timeout 0.3 --out out").exits(1).says("p: timed out");
    assert!(sandbox.list("out").is_empty());
}

/// A join of each person with each other one would take hours.
fn clingo_is_not_quadratic_on_a_large_join() {
    const PEOPLE: usize = 60_000;
    let sandbox = Sandbox::with(
        ":Professor rdfs:subClassOf :Person . :Student rdfs:subClassOf :Person .
        :name a owl:DatatypeProperty . :mail a owl:DatatypeProperty . :in a owl:ObjectProperty .",
        &(0..PEOPLE)
            .map(|n| format!(":n{n} a :Student ; :name 'n{n}' ; :mail 'm{n}' ; :in :d{} .", n % 2))
            .join("\n"),
        "SELECT ?x ?name ?mail { ?x a :Person ; :name ?name ; :mail ?mail ; :in :d0 }",
    );
    let rows = (0..PEOPLE).step_by(2).map(|n| format!("{}\t\"n{n}\"\t\"m{n}\"\n", person(n)));
    let run = "run o.ttl --queries q.rq --data d.ttl --engine clingo --out out";
    // The limit is on processor time, which a busy machine does not use up.
    sandbox.shell(&format!("ulimit -t 60\nexec owlplan {run}")).exits(0);
    assert!(sandbox.read("out/q.tsv") == format!("?x\t?name\t?mail\n{}", rows.sorted().join("")));
}
