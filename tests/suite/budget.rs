//! `--shared-schema --index-memory`, against every schema that the queries could have.

use std::collections::BTreeMap;

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan_system::memory::Size;
use rand::RngExt;

use crate::support::{Output, PREFIXES, Sandbox, items, random};

pub fn trials() -> Vec<Trial> {
    trials![the_least_that_is_named_is_the_least, more_room_never_costs_more]
}

/// The number of triples of each property. Each has so many that its index is quicker than a scan.
const SIZES: [usize; 5] = [400, 700, 1500, 1100, 2300];
/// The properties that a query joins on their objects. One of each pair needs an index.
const JOINS: [(usize, usize); 4] = [(0, 1), (0, 2), (2, 3), (3, 4)];

/// The sandbox has a store `base`. Besides the joins, a query for each property has a constant object.
fn sandbox() -> Sandbox {
    let mut random = random(1);
    let triple = |(property, subject)| {
        format!(":s{subject} :p{property} :o{} .\n", random.random_range(0..40))
    };
    let rows = (0..SIZES.len()).flat_map(|it| (0..SIZES[it]).map(move |row| (it, row)));
    let ontology = (0..SIZES.len()).map(|it| format!(":p{it} a owl:ObjectProperty .")).join("\n");
    let sandbox = Sandbox::with(&ontology, &rows.map(triple).join(""), "");
    let joins = JOINS.map(|(a, b)| format!("SELECT * {{ ?x :p{a} ?y . ?z :p{b} ?y }}"));
    let lookups = (0..SIZES.len()).map(|it| format!("SELECT * {{ ?x :p{it} :o3 }}"));
    for (number, query) in joins.into_iter().chain(lookups).enumerate() {
        sandbox.write(&format!("q/{number}.rq"), format!("{PREFIXES}{query}"));
    }
    sandbox.owlplan("load d.ttl --store base").exits(0);
    sandbox
}

fn plan(sandbox: &Sandbox, queries: &str, budget: u64) -> Output {
    let options = format!("--shared-schema --index-memory {budget} --time-limit 60");
    sandbox
        .shell(&format!("rm -rf plans\nowlplan o.ttl --queries {queries} --store base {options}"))
}

fn schema_bytes(sandbox: &Sandbox) -> u64 {
    sandbox.json("plans/schema.json")["bytes"].as_u64().unwrap()
}

/// The least budget that will do, over all the sets of indices that serve each join.
fn least_by_brute_force(sandbox: &Sandbox) -> u64 {
    let bytes_of_index = |property: usize| {
        plan(sandbox, &format!("q/{}.rq", JOINS.len() + property), 1 << 30).exits(0);
        schema_bytes(sandbox)
    };
    let bytes = (0..SIZES.len()).map(bytes_of_index).collect_vec();
    let serves = |set: &Vec<usize>| JOINS.iter().all(|(a, b)| set.contains(a) || set.contains(b));
    let schemas = (0..SIZES.len()).powerset().filter(serves);
    schemas.map(|set| set.iter().map(|&property| bytes[property]).sum()).min().unwrap()
}

fn the_least_that_is_named_is_the_least() {
    let sandbox = sandbox();
    let least = least_by_brute_force(&sandbox);
    let named = Size(least).to_string();
    for budget in [0, least - 1] {
        plan(&sandbox, "q", budget).exits(1).says(&format!("the least takes {named}"));
        assert!(!sandbox.path("plans/schema.json").exists());
    }
    for budget in [least, named.parse::<Size>().unwrap().0] {
        plan(&sandbox, "q", budget).exits(0);
        assert!((least..=budget).contains(&schema_bytes(&sandbox)));
    }
}

fn more_room_never_costs_more() {
    let (sandbox, mut costs) = (sandbox(), BTreeMap::new());
    sandbox.owlplan("run o.ttl --queries q --data d.ttl --engine clingo --out expected").exits(0);
    let least = least_by_brute_force(&sandbox);
    for budget in (0..10).map(|step| least + step * least / 2) {
        plan(&sandbox, "q", budget).exits(0);
        sandbox
            .shell("rm -rf store\ncp -R base store\nowlplan load --store store --plans plans")
            .exits(0);
        sandbox.owlplan("run --plans plans --store store --out out").exits(0);
        assert!(sandbox.files("out") == sandbox.files("expected"), "within {budget}");
        let stats = sandbox.owlplan("stats --store store --json").exits(0).json();
        let bytes = stats["store"]["bytes"]["indices"].as_u64().unwrap();
        assert!((1..=budget).contains(&bytes), "{bytes} bytes within {budget}");
        let report = sandbox.owlplan("explain plans --json").exits(0).json();
        assert!(items(&report["plans"]).all(|plan| plan["optimal"] == true));
        let cost = items(&report["plans"]).map(|plan| plan["costs"]["engine"].as_i64().unwrap());
        costs.insert(budget, cost.sum::<i64>());
    }
    assert!(costs.values().rev().is_sorted(), "{costs:?}");
    assert!(costs.values().unique().count() >= 3, "the budget hardly matters: {costs:?}");
}
