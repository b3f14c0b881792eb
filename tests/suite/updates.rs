//! `owlplan update`, `compact`, and the modes of `load`.

use std::{fs, path::Path};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Input, KnowledgeBase, Store};

use crate::support::{NS, Output, PREFIXES, ROOT, Sandbox};

pub fn trials() -> Vec<Trial> {
    trials![
        a_pattern_sees_what_a_query_sees,
        a_copy_by_links_is_a_store_of_its_own,
        a_set_of_rows_may_match_implied_individuals,
        a_deleted_same_as_splits_its_individual,
        an_inconsistent_change_is_refused,
        a_load_names_replaces_and_deletes,
        deletes_free_their_room,
        a_full_disk_leaves_the_last_state,
        a_torn_end_is_dropped_and_damage_is_named,
        a_store_of_version_1_takes_writes,
        a_store_with_graphs_and_a_log_still_opens,
        the_library_updates,
    ]
}

const UNDER: &str = "--store s --ontology o.ttl";

fn stored(ontology: &str, data: &str) -> Sandbox {
    let sandbox = Sandbox::with(ontology, data, "");
    sandbox.owlplan("load d.ttl --store s").exits(0);
    sandbox
}

fn update(sandbox: &Sandbox, text: &str, options: &str) -> Output {
    sandbox.write("u.ru", format!("{PREFIXES}{text}")).owlplan(&format!("update u.ru {options}"))
}

/// The stated quads, with local names.
fn quads(sandbox: &Sandbox) -> String {
    let text = sandbox
        .owlplan("export --store s")
        .exits(0)
        .stdout
        .replace(&format!("<{NS}"), "")
        .replace('>', "");
    text.lines().map(|it| it.trim_end_matches(" .")).sorted().join("; ")
}

fn rows(sandbox: &Sandbox, query: &str) -> String {
    sandbox
        .write("q.rq", format!("{PREFIXES}{query}"))
        .owlplan("run o.ttl --queries q.rq --store s --out out")
        .exits(0);
    sandbox.rows("out/q.tsv")
}

fn a_pattern_sees_what_a_query_sees() {
    let sandbox =
        stored(":p rdfs:subPropertyOf :q . :q a owl:ObjectProperty .", ":a :p :b ; :q :b .");
    let json =
        update(&sandbox, "DELETE WHERE { ?x :q ?y }", &format!("{UNDER} --json")).exits(0).json();
    assert_eq!([&json["inserted"], &json["deleted"], &json["triples"]], [0, 1, 1]);
    assert_eq!(rows(&sandbox, "SELECT * { ?x :q ?y }"), "a b");
    let copy = "INSERT { ?y :r ?x } WHERE { ?x :q ?y }";
    update(&sandbox, copy, "--store s").exits(0).prints("Inserted 0 triples");
    update(&sandbox, copy, UNDER).exits(0).prints("Inserted 1 triple ");
    sandbox.owlplan(&format!("update 'DELETE DATA {{ :a :p :b }}' {UNDER}")).exits(0);
    assert_eq!(quads(&sandbox), "b r a");
    // A later operation sees an earlier one, and each row has blank nodes of its own.
    update(&sandbox, "INSERT DATA { :c :r :a } ; INSERT { ?x :s [] } WHERE { ?x :r :a }", UNDER)
        .exits(0);
    assert!(rows(&sandbox, "SELECT (COUNT(DISTINCT ?y) AS ?n) { ?x :s ?y }").starts_with("\"2\""));
    update(&sandbox, "CLEAR ALL ; INSERT DATA { ?x :r :a }", UNDER).exits(1).says("u.ru:2:");
    update(&sandbox, "CLEAR ALL ; COPY :absent TO :g", UNDER).exits(1).says("absent");
    assert_eq!(quads(&sandbox).matches("; ").count(), 3);
}

fn a_deleted_same_as_splits_its_individual() {
    let sandbox = stored(":A a owl:Class .", ":a a :A ; owl:sameAs :b . :b owl:sameAs :c .");
    update(&sandbox, "DELETE DATA { :b owl:sameAs :c }", UNDER).exits(0);
    assert_eq!(rows(&sandbox, "SELECT * { ?x a :A }"), "a; b");
}

fn an_inconsistent_change_is_refused() {
    let sandbox = stored(":p rdfs:range :A . :A owl:disjointWith :B .", ":b a :B .");
    let before = quads(&sandbox);
    update(&sandbox, "INSERT DATA { :a :p :b }", UNDER)
        .exits(3)
        .says("is refused")
        .says(":p Range :A");
    sandbox.write("bad.ttl", format!("{PREFIXES}:a :p :b . :c :p :b ."));
    sandbox.owlplan(&format!("load bad.ttl --append {UNDER}")).exits(3).says(":p Range :A");
    sandbox.owlplan("load d.ttl bad.ttl --store new --ontology o.ttl").exits(3);
    assert_eq!((quads(&sandbox), sandbox.path("new").exists()), (before.clone(), false));
    sandbox.owlplan("load bad.ttl --append --store s").exits(0);
    update(&sandbox, "INSERT DATA { :d a :B }", UNDER).exits(3);
    update(&sandbox, "DELETE DATA { :a :p :b }", UNDER).exits(0);
    sandbox.owlplan(&format!("load bad.ttl --delete {UNDER}")).exits(0);
    assert_eq!(quads(&sandbox), before);
}

fn a_load_names_replaces_and_deletes() {
    let sandbox = stored("", ":a :p :b .");
    let load = |data: &str, options: &str| {
        sandbox
            .write("d.trig", format!("{PREFIXES}{data}"))
            .owlplan(&format!("load d.trig --store s {options}"))
            .exits(0);
        quads(&sandbox)
    };
    let graph = format!("--graph '{NS}g'");
    assert_eq!(
        load(":a :p :b , :c . :h { :a :p :c }", &format!("--append {graph}")),
        "a p b; a p b g; a p c g; a p c h"
    );
    assert_eq!(load(":a :p :d .", &format!("--replace {graph}")), "a p b; a p c h; a p d g");
    assert_eq!(load(":h { :a :p :b , :d }", "--replace"), "a p b; a p b h; a p d g; a p d h");
    assert_eq!(load(":a :p :d .", &format!("--delete {graph}")), "a p b; a p b h; a p d h");
    assert_eq!(load(":a :p :b .", "--delete"), "a p d h");
    assert_eq!(load("", &format!("--replace --graph '{NS}h'")), "");
    sandbox.owlplan("load d.ttl --store s --append --graph 'no iri'").exits(2).says("IRI");
    sandbox.owlplan("load d.ttl --store s --delete --replace").exits(2);
}

fn notes(range: std::ops::Range<usize>) -> String {
    range.map(|n| format!(":note{n} :says 'text {}' .\n", n * 7919 % 100_003)).collect()
}

fn bytes(sandbox: &Sandbox, store: &str) -> u64 {
    sandbox
        .shell(&format!("find {store} -type f -exec cat {{}} + | wc -c"))
        .stdout
        .trim()
        .parse()
        .unwrap()
}

fn deletes_free_their_room() {
    let sandbox = stored("", &notes(0..40_000));
    let full = bytes(&sandbox, "s");
    update(&sandbox, &format!("DELETE DATA {{ {} }}", notes(10_000..40_000)), "--store s").exits(0);
    assert!(bytes(&sandbox, "s") < full / 2);
    update(&sandbox, &format!("DELETE DATA {{ {} }}", notes(9_000..10_000)), "--store s").exits(0);
    sandbox.owlplan("compact --store s").exits(0).prints("9000 triples");
    sandbox
        .write("d.ttl", format!("{PREFIXES}{}", notes(0..9_000)))
        .owlplan("load d.ttl --store fresh")
        .exits(0);
    assert!(bytes(&sandbox, "s").abs_diff(bytes(&sandbox, "fresh")) < 200);
}

/// A limit on the size of files fails a write as a full disk does.
fn a_full_disk_leaves_the_last_state() {
    let sandbox = stored("", &notes(0..3_000));
    sandbox.write(
        "u.ru",
        format!(
            "{PREFIXES}DELETE DATA {{ {} }} ; INSERT DATA {{ {} }}",
            notes(0..10),
            notes(3_000..3_100)
        ),
    );
    let before = quads(&sandbox);
    for (command, changes) in [("update u.ru --store s", true), ("compact --store s", false)] {
        let state = quads(&sandbox);
        let fits = |blocks: &u32| {
            let output = sandbox.shell(&format!("ulimit -f {blocks}\nexec owlplan {command}"));
            let has_failed = output.status != Some(0);
            assert_eq!(
                quads(&sandbox) == state,
                has_failed || !changes,
                "{command} in {blocks} blocks"
            );
            !has_failed || output.exits(1).says("too large").status.is_none()
        };
        assert!((0..30).map(|step| 1.5_f64.powi(step) as u32 - 1).find(fits).unwrap() > 4);
        sandbox.owlplan("stats --store s --verify").exits(0);
    }
    assert_eq!(quads(&sandbox).matches("; ").count(), before.matches("; ").count() + 90);
}

/// The store's own tests try every byte. This follows the errors to the command line.
fn a_torn_end_is_dropped_and_damage_is_named() {
    let sandbox = stored("", &notes(0..100));
    let (path, before) = ("s/segment-0/log", quads(&sandbox));
    for object in ["b", "c"] {
        update(&sandbox, &format!("INSERT DATA {{ :a :p :{object} }}"), "--store s").exits(0);
    }
    let mut log = fs::read(sandbox.path(path)).unwrap();
    sandbox.write(path, &log[..log.len() - 3]);
    assert_eq!(quads(&sandbox), format!("a p b; {before}"));
    update(&sandbox, "INSERT DATA { :a :p :d }", "--store s").exits(0);
    assert_eq!(quads(&sandbox), format!("a p b; a p d; {before}"));
    log[30] ^= 1;
    sandbox.write(path, log).owlplan("export --store s").exits(1).says(path).says("damaged");
    update(&sandbox, "CLEAR ALL", "--store s").exits(1).says(path);
}

fn a_store_of_version_1_takes_writes() {
    let sandbox = Sandbox::new();
    sandbox.copy(&Path::new(ROOT).join("tests/formats/1/store"), "s");
    let (version, before) =
        (|| sandbox.json("s/store.json")["format_version"].clone(), quads(&sandbox));
    sandbox.write("u.ru", format!("{PREFIXES}INSERT DATA {{ GRAPH :g {{ :z :p :b }} }}"));
    sandbox.shell("ulimit -f 0\nexec owlplan update u.ru --store s").exits(1);
    // This is what a kill between the steps of the upgrade leaves.
    sandbox.shell("touch s/segment-1/log\nhead -c 50 s/store.json > s/store.json.partial").exits(0);
    assert_eq!((version(), quads(&sandbox)), (1.into(), before.clone()));
    sandbox.owlplan("update u.ru --store s").exits(0);
    assert_eq!((version(), quads(&sandbox)), (2.into(), format!("{before}; z p b g")));
    sandbox.shell("owlplan compact --store s\nowlplan stats --store s --verify").exits(0);
    assert_eq!(quads(&sandbox), format!("{before}; z p b g"));
}

/// It has two segments, of which the second deletes rows, and a log with each kind of step.
fn a_store_with_graphs_and_a_log_still_opens() {
    let sandbox = Sandbox::new();
    sandbox.copy(&Path::new(ROOT).join("tests/formats/2/changed"), "changed");
    sandbox.owlplan("stats --store changed/store --verify").exits(0);
    let exported = sandbox.owlplan("export --store changed/store").exits(0).stdout;
    assert_eq!(
        exported.lines().sorted().collect_vec(),
        sandbox.read("changed/quads.nq").lines().collect_vec()
    );
}

fn the_library_updates() {
    let sandbox =
        stored(":p a owl:ObjectProperty ; rdfs:range :A . :A owl:disjointWith :B .", ":b a :B .");
    let text = |name: &str, text: &str| Input::text(name, &format!("{PREFIXES}{text}"));
    let builder = KnowledgeBase::builder(Input::file(sandbox.path("o.ttl")));
    let mut base = builder.open(&Store::open(sandbox.path("s")).unwrap()).unwrap();
    let prepare = |base: &KnowledgeBase| base.prepare(text("q", "SELECT ?x { ?x a :A }")).unwrap();
    let earlier = prepare(&base);
    assert_eq!(base.update(text("u", "INSERT DATA { :a :p :c }")).unwrap().inserted, 1);
    assert_eq!([earlier, prepare(&base)].map(|it| it.rows().unwrap().count()), [0, 1]);
    let refusal = base.update(text("u", "INSERT DATA { :a :p :b }")).unwrap_err();
    assert!(refusal.to_string().contains("inconsistent"), "{refusal}");
    let mut inferred = Vec::new();
    base.export_inferred("nt", &mut inferred).unwrap();
    assert_eq!(
        inferred,
        format!("<{NS}c> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <{NS}A> .\n")
            .into_bytes()
    );
    Store::loader().data(text("d.ttl", ":a :p :c .")).delete(sandbox.path("s")).unwrap();
    assert_eq!(Store::compact(sandbox.path("s")).unwrap().triples(), 1);
}

fn a_copy_by_links_is_a_store_of_its_own() {
    let sandbox = stored("", ":a :p :b .");
    update(&sandbox, "INSERT DATA { :a :p :c }", "--store s").exits(0);
    sandbox.shell("cp -al s first\ncp -al s second").exits(0);
    update(&sandbox, "DELETE DATA { :a :p :b }", "--store first").exits(0);
    assert_eq!(quads(&sandbox), "a p b; a p c");
    update(&sandbox, "DELETE DATA { :a :p :c }", "--store s").exits(0);
    sandbox.shell("rm -r s\nmv second s").exits(0);
    assert_eq!(quads(&sandbox), "a p b; a p c");
}

fn a_set_of_rows_may_match_implied_individuals() {
    let sandbox =
        stored(":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :B ] .", ":a a :A .");
    let rest = "{ ?x :note [] } WHERE { SELECT DISTINCT ?x { ?x :p [] } }";
    sandbox.owlplan(&format!("query 'CONSTRUCT {rest}' {UNDER}")).exits(0).prints("#note> _:");
    update(&sandbox, &format!("INSERT {rest}"), UNDER).exits(0).prints("Inserted 1 triple ");
    update(&sandbox, "INSERT DATA { :B rdfs:subClassOf :C }", UNDER)
        .exits(0)
        .says("axioms in the data");
}
