//! `explain --analyze`, and what it shows of the native engine: its indices, and the rows it visits.

use std::collections::BTreeSet;

use itertools::Itertools;
use libtest_mimic::Trial;
use serde_json::{Value, json};

use crate::{
    network::{self, Fact},
    support::{NS, PREFIXES, Sandbox, items},
};

pub fn trials() -> Vec<Trial> {
    trials![
        the_engine_builds_exactly_the_plans_indices,
        a_constant_touches_only_what_hangs_on_it,
        limit_and_ask_stop_early,
        real_rows_stand_beside_the_estimates
    ]
}

/// Each plan, with its `analysis`.
fn analyse(sandbox: &Sandbox, options: &str) -> Vec<Value> {
    let report = sandbox.owlplan(&format!("explain plans --analyze --json {options}"));
    items(&report.exits(0).json()["plans"]).cloned().collect()
}

fn rows_visited(plan: &Value) -> u64 {
    let rows = items(&plan["analysis"]["rules"]).flat_map(|rule| items(&rule["rows"]));
    rows.map(|rows| rows.as_u64().unwrap()).sum()
}

/// The name of each index's predicate, and its argument.
fn indices(plan: &Value) -> impl Iterator<Item = (&str, u64)> {
    items(&plan["indices"]).map(|index| {
        let (name, _) = index["predicate"].as_str().unwrap().split_once('/').unwrap();
        (name, index["argument"].as_u64().unwrap())
    })
}

fn the_engine_builds_exactly_the_plans_indices() {
    let (sandbox, mut schemas) = (network::sandbox(), BTreeSet::new());
    sandbox.write("d.nt", network::triples(&network::facts(1, 3000)));
    sandbox.write("h.lp", "fixedIndex(\"age/2\",2).");
    for planning in [
        "q/pairs.rq --target native",
        "q --target native",
        "q --target idlv",
        "q --strategy paper",
        "q/ages.rq --target native --hints h.lp",
    ] {
        sandbox.shell("rm -rf store eager plans\nowlplan load d.nt --store store").exits(0);
        sandbox.owlplan(&format!("o.ttl --store store --queries {planning}")).exits(0);
        network::run(&sandbox, "--store store");
        sandbox.owlplan("load d.nt --store eager --plans plans").exits(0);
        let mut on_stored_relations = BTreeSet::new();
        for plan in analyse(&sandbox, "--data d.nt") {
            let planned = indices(&plan).map(|(name, argument)| format!("{name}[{argument}]"));
            let built = plan["analysis"]["indices"].as_object().unwrap().keys().cloned();
            assert_eq!(built.sorted().collect_vec(), planned.sorted().collect_vec(), "{planning}");
            // A relation is stored in the order of its first argument, which needs no further file.
            let stored = indices(&plan).filter(|it| matches!(it, ("age" | "knows", 2)));
            on_stored_relations.extend(stored.map(|(name, _)| format!("<{NS}{name}>")));
        }
        let expected = on_stored_relations.iter().map(|it| json!({"relation": it, "argument": 2}));
        for store in ["store", "eager"] {
            let stats = sandbox.owlplan(&format!("stats --store {store} --json")).exits(0).json();
            assert_eq!(stats["store"]["indices"], Value::from_iter(expected.clone()), "{planning}");
            let files = sandbox.list(&format!("{store}/segment-0"));
            assert_eq!(files.iter().filter(|it| it.ends_with(".index")).count(), expected.len());
        }
        schemas.insert(on_stored_relations);
    }
    assert!(schemas.len() >= 3, "the plans are too much alike: {schemas:?}");
}

/// Rings of ten adults, in each of which everyone knows the next.
fn rings(count: usize) -> String {
    let facts =
        |x| [Fact::Adult(x), Fact::Age(x, x % 90), Fact::Knows(x, x / 10 * 10 + (x + 1) % 10)];
    network::triples(&(0..10 * count).flat_map(facts).collect_vec())
}

fn a_constant_touches_only_what_hangs_on_it() {
    let ontology = ":Adult rdfs:subClassOf :Person . :age rdfs:domain :Person .
        :knows rdfs:subPropertyOf :near . :near a owl:TransitiveProperty .";
    for query in [
        "SELECT ?x ?age { ?x :knows :n7 ; a :Person ; :age ?age }",
        "SELECT ?x ?age { :n7 :near ?x . ?x a :Person ; :age ?age }",
        "SELECT ?x { ?x :near :n7 ; a :Person }",
    ] {
        let sandbox = Sandbox::with(ontology, "", query);
        let [small, large] = [200, 2000].map(|count| {
            sandbox
                .write("d.nt", rings(count))
                .owlplan(&format!("load d.nt --store {count}"))
                .exits(0);
            sandbox
                .owlplan(&format!("o.ttl --queries q.rq --target native --store {count}"))
                .exits(0);
            rows_visited(&analyse(&sandbox, &format!("--only q --store {count}"))[0])
        });
        assert!(0 < large && large <= small && small < 1000, "{query}: {small}, then {large}");
    }
}

fn limit_and_ask_stop_early() {
    const PATTERN: &str = "{ ?x :knows ?y . ?y :knows ?z }";
    let sandbox = Sandbox::with(":knows a owl:ObjectProperty .", "", "");
    sandbox.write("d.nt", rings(2000)).owlplan("load d.nt --store store").exits(0);
    let visited = |query: String| {
        sandbox.write("q.rq", format!("{PREFIXES}{query}"));
        sandbox.owlplan("o.ttl --queries q.rq --store store --target native").exits(0);
        rows_visited(&analyse(&sandbox, "--store store")[0])
    };
    assert_eq!(visited(format!("SELECT ?x ?y ?z {PATTERN}")), 40_000);
    for query in [format!("SELECT ?x ?y ?z {PATTERN} OFFSET 5 LIMIT 10"), format!("ASK {PATTERN}")]
    {
        let rows = visited(query.clone());
        assert!((1..1000).contains(&rows), "{query} visits {rows} rows");
    }
}

fn real_rows_stand_beside_the_estimates() {
    let sandbox = Sandbox::new();
    let facts = (0..37).map(|n| format!("a({n}). b({n},0). b({n},1). b({n},2).")).join("\n");
    sandbox.write("p.dl", "h(X,Y) :- a(X), b(X,Y), Y > 0.").write("p.facts", facts);
    sandbox.write("h.lp", "fixedPosition(0,\"a(X)\",1).").owlplan("p.dl --hints h.lp").exits(0);
    let analysis = &analyse(&sandbox, "--data p.facts")[0]["analysis"];
    assert_eq!(analysis["rules"][0]["rows"], json!([37, 111, 74]));
    assert_eq!(analysis["sizes"], json!({"a/1": 37, "b/2": 111, "h/2": 74}));

    let explain = "explain plans --analyze --data p.facts";
    let text = sandbox.owlplan(explain).exits(0).prints("of derived rows").prints("took ").stdout;
    let real = text.lines().filter_map(|line| Some(line.split_once("really ")?.1.trim()));
    assert_eq!(real.collect_vec(), ["74", "37", "111", "74"]);
    sandbox.owlplan(&format!("{explain} --html real.html")).exits(0);
    sandbox.owlplan("explain plans --html plain.html").exits(0);
    for part in [">Really", ", really 74", "<td class=\"number\">111", "took "] {
        assert!(sandbox.read("real.html").contains(part), "{part}");
        assert!(!sandbox.read("plain.html").contains(part), "{part}");
    }
    sandbox.owlplan("explain plans --data p.facts").exits(2).says("need --analyze");
    sandbox.owlplan(&format!("{explain} --timeout 0")).exits(1).says("timed out");
}
