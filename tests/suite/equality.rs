//! Individuals with several names: `owl:sameAs`, and the axioms that merge.

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::support::{self, Sandbox, answers, items, on_each_engine, only_answers};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        same_as_joins_facts_and_constants,
        same_as_can_be_asked_for,
        the_rest_of_a_query_sees_names,
        names_merge_only_with_the_option,
        blank_nodes_always_merge,
        different_from_counts,
        different_from_is_found_where_it_is_stated,
        a_long_cascade_ends,
        violations_are_linear,
        merging_by_one_value_is_linear,
        a_plan_that_compares_names_is_not_called_complete,
        the_domain_is_never_empty,
    ];
    trials.extend(on_each_engine("equality::facts_give_every_name", facts_give_every_name));
    trials
}

const ALIASES: &str = ":a owl:sameAs :b . :c owl:sameAs :b . :a :p :x . :c a :C . :y :q :b .";

fn same_as_joins_facts_and_constants() {
    assert_eq!(answers("", ALIASES, "SELECT ?s { ?s :p :x ; a :C }"), "a; b; c");
    assert_eq!(answers("", ALIASES, "SELECT ?o { :c :p ?o }"), "x");
    assert_eq!(answers(":d owl:sameAs :a .", ALIASES, "SELECT ?s { ?s :q :d }"), "y");
    let has_value = "[ owl:onProperty :q ; owl:hasValue :c ] rdfs:subClassOf :D .";
    assert_eq!(answers(has_value, ALIASES, "SELECT ?s { ?s a :D }"), "y");
    assert_eq!(answers("", ALIASES, "SELECT ?s ?p { ?s ?p :c FILTER(?p != owl:sameAs) }"), "y q");
    let below = ":alias rdfs:subPropertyOf owl:sameAs .";
    assert_eq!(answers(below, ":a :alias :b . :a :p :x .", "SELECT ?s { ?s :p :x }"), "a; b");
}

fn same_as_can_be_asked_for() {
    assert_eq!(answers("", ALIASES, "SELECT ?s { :a owl:sameAs ?s }"), "a; b; c");
    assert_eq!(answers("", ALIASES, "SELECT ?s { :x owl:sameAs ?s }"), "x");
    assert_eq!(answers("", ALIASES, "ASK { :c owl:sameAs :a }"), "true");
    assert_eq!(answers("", ALIASES, "ASK { :c owl:sameAs :x }"), "false");
}

fn the_rest_of_a_query_sees_names() {
    for (query, expected) in [
        ("SELECT ?s { ?s :p :x FILTER(?s != :b) }", "a; c"),
        ("SELECT ?s { ?s :p :x FILTER(?s = :b) }", "b"),
        ("SELECT ?s { VALUES ?s { :c :y } ?s :p :x }", "c"),
        ("SELECT (STR(COUNT(*)) AS ?n) { ?s a :C }", "\"3\""),
        ("SELECT ?s ?o { ?s a :C OPTIONAL { ?s :p ?o } }", "a x; b x; c x"),
        ("SELECT ?s { ?s a :C FILTER NOT EXISTS { ?s :p ?o } }", ""),
        ("SELECT ?o { :y :q/:p ?o }", "x"),
        ("SELECT ?o { :y (:q|:p)+ ?o }", "a; b; c; x"),
    ] {
        assert_eq!(answers(":C a owl:Class .", ALIASES, query), expected, "{query}");
    }
}

fn names_merge_only_with_the_option() {
    for (ontology, data) in [
        (":p a owl:FunctionalProperty .", ":s :p :a, :b ."),
        (":p a owl:InverseFunctionalProperty .", ":a :p :s . :b :p :s ."),
        (
            ":K owl:hasKey ( :id ) . :id a owl:DatatypeProperty .",
            ":a a :K ; :id 1 . :b a :K ; :id 1.0 .",
        ),
        (":K rdfs:subClassOf [ owl:oneOf ( :b ) ] .", ":a a :K ."),
        (
            ":K rdfs:subClassOf [ owl:onProperty :p ; owl:maxCardinality 1 ] .",
            ":s a :K ; :p :a, :b .",
        ),
    ] {
        let sandbox =
            Sandbox::with(ontology, &format!("{data} :a a :C ."), "SELECT ?x { ?x a :C }");
        sandbox.run("").exits(3).says("--no-unique-names");
        sandbox.run("--no-unique-names").exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "a; b", "{ontology}");
        let linked = format!("{data} :a a :C ; owl:sameAs :b .");
        assert_eq!(answers(ontology, &linked, "SELECT ?x { ?x a :C }"), "a; b");
    }
}

fn blank_nodes_always_merge() {
    let functional = ":p a owl:FunctionalProperty .";
    let data = ":s :p [ a :C ], [ :q :x ], :a .";
    assert_eq!(answers(functional, data, "SELECT ?x { ?x a :C ; :q :x FILTER isIRI(?x) }"), "a");
    // One blank node must not make two names the same.
    let bridge = ":s :p _:n, :a . :t :p _:n, :b .";
    Sandbox::with(functional, bridge, "ASK { ?x :p ?y }")
        .run("")
        .exits(3)
        .says("--no-unique-names");
}

fn different_from_is_found_where_it_is_stated() {
    let query = "SELECT ?y { :a owl:differentFrom ?y }";
    let sandbox = Sandbox::with(":a owl:differentFrom :b .", ":a owl:differentFrom :c .", query);
    sandbox.write(
        "o.ofn",
        format!("Prefix(:=<{}>) Ontology(DifferentIndividuals(:a :b))", support::NS),
    );
    for ontology in ["o.ttl", "o.ofn"] {
        sandbox.owlplan(&format!("run {ontology} --queries q.rq --data d.ttl --out out")).exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "b; c", "{ontology}");
    }
}

fn different_from_counts() {
    for (ontology, data) in [
        ("", ":a owl:differentFrom :a ."),
        ("", ":a owl:differentFrom :c . :a owl:sameAs :b . :c owl:sameAs :b ."),
        (":p a owl:FunctionalProperty .", ":s :p :a, :b . :b owl:differentFrom :a ."),
        ("[] a owl:AllDifferent ; owl:members ( :a :b :c ) .", ":a owl:sameAs :c ."),
    ] {
        let sandbox = Sandbox::with(ontology, data, "ASK { ?x :p ?y }");
        sandbox.run("--no-unique-names").exits(3).says("owl:differentFrom");
    }
}

/// Each merge makes the next one necessary.
fn a_long_cascade_ends() {
    let steps = (0..3000).map(|n| format!(":a{n} :p :a{0} . :b{n} :p :b{0} .", n + 1)).join("\n");
    let data = format!(":a0 owl:sameAs :b0 . :a3000 a :C . {steps}");
    let sandbox = Sandbox::with(":p a owl:FunctionalProperty .", &data, "SELECT ?x { ?x a :C }");
    sandbox.run("--no-unique-names --engine native").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "a3000; b3000");
}

fn violations_are_linear() {
    let data = (0..1000).map(|n| format!(":s{n} :p :shared .")).join("\n");
    let sandbox = Sandbox::with(":p a owl:InverseFunctionalProperty .", &data, "ASK { ?x :p ?y }");
    let summary = sandbox.run("--json --engine native").exits(3).json();
    assert_eq!(items(&summary["violations"]).count(), 999);
}

/// All the pairs would take some minutes.
fn merging_by_one_value_is_linear() {
    let data = (0..200_000).map(|n| format!(":s{n} :p :shared .")).join("\n");
    let ontology = ":p a owl:InverseFunctionalProperty .";
    let sandbox = Sandbox::with(ontology, &data, "SELECT ?x { ?x owl:sameAs :s7 }");
    let summary = sandbox.run("--json --engine native --no-unique-names --timeout 30").exits(0);
    assert_eq!(summary.json()["queries"][0]["answers"], 200_000);
}

fn a_plan_that_compares_names_is_not_called_complete() {
    let sandbox = Sandbox::with("", ALIASES, "SELECT ?s { ?s :p :x FILTER(?s != :b) }");
    let run = "run --plans plans --data d.ttl --out out --json";
    sandbox.owlplan("o.ttl --queries q.rq").exits(0);
    let output = sandbox.owlplan(run).exits(0).says("plan it again");
    assert_eq!(output.json()["queries"][0]["complete"], false);
    assert_eq!(sandbox.rows("out/q.tsv"), "a");
    sandbox.owlplan("o.ttl --queries q.rq --sample d.ttl").exits(0);
    assert_eq!(sandbox.owlplan(run).exits(0).json()["queries"][0]["complete"], true);
    assert_eq!(sandbox.rows("out/q.tsv"), "a; c");
}

fn the_domain_is_never_empty() {
    Sandbox::with("owl:Thing owl:equivalentClass owl:Nothing .", "", "ASK { ?x a :C }")
        .run("")
        .exits(3);
    assert_eq!(answers("owl:Thing rdfs:subClassOf :C .", "", "ASK { ?x a :C }"), "true");
    assert_eq!(answers("owl:Thing rdfs:subClassOf :C .", "", "SELECT ?x { ?x a :C }"), "");
}

fn facts_give_every_name(engine: &str) {
    let sandbox =
        Sandbox::with(":q a owl:ObjectProperty .", ALIASES, "SELECT ?o { :y :q ?o . :c :p :x }");
    sandbox.run(&format!("--engine {engine}")).exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "a; b; c");
    sandbox
        .shell("owlplan o.ttl --queries q.rq; owlplan facts --plans plans --data d.ttl --out facts")
        .exits(0);
    let files = ["plans/q.asp", "facts/q.facts"];
    let atoms = match engine {
        "idlv" => support::idlv(&files.map(|file| sandbox.path(file))),
        _ => support::clingo(&files.map(|file| sandbox.read(file)).concat()).unwrap().0,
    };
    let rows = support::decoded_rows(&only_answers(atoms));
    assert_eq!(rows.iter().join("\n"), sandbox.read("out/q.tsv").lines().skip(1).join("\n"));
}
