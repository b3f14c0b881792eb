//! `owlplan load`, and the commands that read a store.

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::{
    network::{self, assert_answers, facts, triples},
    support::{NS, PREFIXES, Sandbox, items},
};

pub fn trials() -> Vec<Trial> {
    trials![
        spilling_and_pipes_change_nothing,
        many_appends_answer_as_one_load_does,
        blank_nodes_of_appends_stay_apart_unless_shared,
        a_load_never_overwrites,
        a_bad_append_adds_nothing,
        a_read_only_store_answers,
        a_store_gives_the_facts_and_statistics_of_its_files
    ]
}

fn spilling_and_pipes_change_nothing() {
    let (sandbox, facts) = (network::sandbox(), facts(1, 40_000));
    sandbox.write("d.nt", triples(&facts));
    let loads = [
        "owlplan load d.nt",
        "owlplan load d.nt --memory 16K --jobs 1 --plans plans",
        "owlplan load d.nt --memory 300K --jobs 5",
        "cat d.nt | owlplan load - --memory 100K",
        "gzip -1 < d.nt | owlplan load -",
    ];
    for (store, load) in loads.iter().enumerate() {
        sandbox.shell(&format!("{load} --store {store}")).exits(0);
        assert_answers(&sandbox, &format!("--store {store}"), &facts);
        sandbox.shell(&format!("cmp 0/segment-0/terms {store}/segment-0/terms")).exits(0);
    }
    assert_answers(&sandbox, "--data d.nt --memory 1M", &facts);
}

fn many_appends_answer_as_one_load_does() {
    let (sandbox, facts) = (network::sandbox(), facts(2, 9000));
    let ends = [3000, 3001, 3500, 3500, 4200, 4300, 4310, 6000, 6100, 6150, 7000, 7001, 8000, 9000];
    let distinct = |end: usize| triples(&facts[..end]).lines().unique().count();
    for (start, end) in [0].into_iter().chain(ends).tuple_windows() {
        // Each file repeats some of what the store has.
        sandbox.write("more.nt", triples(&facts[start * 9 / 10..end]));
        let append = if start == 0 { "" } else { "--append" };
        let summary = sandbox.owlplan(&format!("load more.nt --store store --json {append}"));
        let summary = summary.exits(0).json();
        assert_eq!(summary["added"], distinct(end) - distinct(start));
        assert_eq!(summary["store"]["triples"], distinct(end));
        assert_answers(&sandbox, "--store store", &facts[..end]);
    }
    assert!((3..=9).contains(&sandbox.list("store").len()), "{:?}", sandbox.list("store"));
    assert_answers(&sandbox, "--store store --engine clingo", &facts);
    sandbox.write("d.nt", triples(&facts)).owlplan("load d.nt --store whole").exits(0);
    assert_answers(&sandbox, "--store whole", &facts);
    let statistics = |store| sandbox.owlplan(&format!("stats --store {store} --verify -o -"));
    assert_eq!(statistics("store").exits(0).stdout, statistics("whole").exits(0).stdout);
}

fn blank_nodes_of_appends_stay_apart_unless_shared() {
    let sandbox = Sandbox::with("", "_:b :p :x ; :q :y0 .", "SELECT ?y { ?b :p :x ; :q ?y }");
    sandbox.write("nodes.rq", format!("{PREFIXES}SELECT ?b ?y {{ ?b :q ?y }}"));
    for number in 1..10 {
        sandbox.write(&format!("{number}.nt"), format!("_:b <{NS}q> <{NS}y{number}> .\n"));
    }
    let all = (0..10).map(|number| format!("y{number}")).join("; ");
    for (option, rows) in [("", "y0"), ("--shared-blank-nodes", &all)] {
        let script = format!(
            "rm -rf store
            owlplan load d.ttl --store store {option}
            for file in ?.nt; do owlplan load $file --store store --append {option}; done
            owlplan run o.ttl --queries q.rq nodes.rq --store store --out out
            owlplan run o.ttl --queries q.rq nodes.rq --data d.ttl ?.nt --out at-once {option}"
        );
        sandbox.shell(&script).exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), rows);
        assert_eq!(sandbox.files("out"), sandbox.files("at-once"));
    }
}

fn a_load_never_overwrites() {
    let sandbox = Sandbox::with("", ":a :p :b .", "");
    sandbox.write("kept/notes/todo.txt", "mine").write("kept/file", "mine");
    sandbox.write("kept/lookalike/segment-1/terms", "mine");
    sandbox.write("kept/namesake/segment-0/todo.txt", "mine");
    sandbox.shell("owlplan load d.ttl --store kept/store\ncp -R kept before").exits(0);
    for (folder, message) in [
        ("store", "there is a store here already"),
        ("notes", "this folder holds other files"),
        ("lookalike", "this folder holds other files"),
        ("namesake", "this folder holds other files"),
        ("file", "kept/file"),
        ("notes --append", "there is no store here"),
        ("new --append", "there is no store here"),
    ] {
        sandbox.owlplan(&format!("load o.ttl --store kept/{folder}")).exits(1).says(message);
        sandbox.shell("diff -r before kept").exits(0);
    }
}

fn a_bad_append_adds_nothing() {
    let sandbox = Sandbox::with("", ":a :p :b .", "");
    sandbox.write("bad.nt", triples(&facts(3, 5000)) + "<urn:a> <urn:p> oops .\n");
    sandbox.owlplan("load bad.nt --store store").exits(1).says("bad.nt:5001:");
    assert!(!sandbox.path("store").exists());
    sandbox.shell("owlplan load d.ttl --store store\ncp -R store before").exits(0);
    sandbox
        .owlplan("load bad.nt --store store --append --memory 16K")
        .exits(1)
        .says("bad.nt:5001:");
    sandbox.shell("diff -r before store").exits(0);
}

fn a_read_only_store_answers() {
    let (sandbox, facts) = (network::sandbox(), facts(4, 5000));
    sandbox.write("d.nt", triples(&facts));
    sandbox
        .shell("owlplan load d.nt --store store\ncp -R store before\nchmod -R a-w store")
        .exits(0);
    assert_answers(&sandbox, "--store store", &facts);
    sandbox.owlplan("load --store store --plans plans").exits(1).says("read-only");
    sandbox.shell("diff -r before store\nchmod -R u+w store").exits(0);
}

fn a_store_gives_the_facts_and_statistics_of_its_files() {
    let sandbox = network::sandbox();
    sandbox.write("d.nt", triples(&facts(5, 3000))).owlplan("load d.nt --store store").exits(0);
    for all in ["", "--all"] {
        sandbox.owlplan(&format!("facts --plans plans --data d.nt -o read {all}")).exits(0);
        sandbox.owlplan(&format!("facts --plans plans --store store -o stored {all}")).exits(0);
        assert!(sandbox.files("read") == sandbox.files("stored"));
        assert!(sandbox.read("stored/fans.facts").contains("knows("));
    }
    let [read, stored] = ["d.nt", "--store store"].map(|data| {
        let statistics = sandbox.owlplan(&format!("stats {data} -o -")).exits(0).json();
        items(&statistics["predicates"]).cloned().collect_vec()
    });
    assert_eq!((read.len(), &read), (3, &stored));
}
