//! Results that are larger than `--memory` go through the disk, and are the same.

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::support::{PREFIXES, Sandbox};

pub fn trials() -> Vec<Trial> {
    trials![rows_groups_and_sorts_outgrow_the_memory, long_texts_are_written_whole]
}

const SIDE: usize = 700;

/// The terms of each line, with local names and bare numbers.
fn rows_within_2m(sandbox: &Sandbox, query: &str) -> Vec<String> {
    sandbox.write("q.rq", format!("{PREFIXES}{query}"));
    sandbox.owlplan("run --queries q.rq --store s --bags --memory 2M --out out").exits(0);
    let rows = sandbox.rows("out/q.tsv").replace("^^<http://www.w3.org/2001/XMLSchema#integer", "");
    rows.replace('"', "").split("; ").map(String::from).collect()
}

fn rows_groups_and_sorts_outgrow_the_memory() {
    // The names sort as their numbers do, and the values are scattered.
    let value = |at: usize| at * 37 % SIDE;
    let data =
        (0..SIDE).map(|at| format!(":a{at:03} :p {} ; :q 1, 2 . :b{at:03} a :B .\n", value(at)));
    let sandbox = Sandbox::with("", &data.collect::<String>(), "ASK {}");
    sandbox.owlplan("load d.ttl --store s").exits(0);
    let pairs = || (0..SIDE).cartesian_product(0..SIDE);
    let lines = |end: &dyn Fn(usize) -> String| {
        pairs().map(|(a, b)| format!("a{a:03} b{b:03}{}", end(a))).collect_vec()
    };
    let by_value = pairs()
        .sorted_by_key(|&(a, b)| (SIDE - value(a), b))
        .map(|(a, b)| format!("b{b:03} a{a:03}"));
    let product = "?a :p ?v ; :q ?w . ?b a :B";
    for (query, expected) in [
        (format!("SELECT DISTINCT ?a ?b {{ {product} }}"), lines(&|_| String::new())),
        (
            format!("SELECT ?a ?b (COUNT(*) AS ?n) {{ {product} }} GROUP BY ?a ?b"),
            lines(&|_| " 2".into()),
        ),
        (
            format!("SELECT ?a ?b (SUM(?v) AS ?s) (MAX(?w) AS ?m) {{ {product} }} GROUP BY ?a ?b"),
            lines(&|a| format!(" {} 2", 2 * value(a))),
        ),
        ("SELECT ?b ?a { ?a :p ?v . ?b a :B } ORDER BY DESC(?v) ?b".into(), by_value.collect()),
        (
            format!(
                "SELECT (COUNT(*) AS ?n) {{ SELECT DISTINCT ?b ?u {{ {product} BIND(?v + 1 AS ?u) }} }}"
            ),
            vec![(SIDE * SIDE).to_string()],
        ),
    ] {
        assert!(rows_within_2m(&sandbox, &query) == expected, "{query}");
    }
}

fn long_texts_are_written_whole() {
    let text = |at: usize| format!("{at:04}").repeat(500);
    let data = (0..9000).map(|at| format!(":t{at:04} :text \"{}\" .\n", text(at)));
    let sandbox = Sandbox::with("", &data.collect::<String>(), "ASK {}");
    sandbox.owlplan("load d.ttl --store s").exits(0);
    let expected = (0..9000).map(|at| format!("t{at:04} {}", text(at))).collect_vec();
    assert!(rows_within_2m(&sandbox, "SELECT * { ?t :text ?text }") == expected);
}
