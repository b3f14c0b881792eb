//! Queries over named graphs.

use libtest_mimic::Trial;

use crate::support::{self, PREFIXES, Sandbox, on_each_engine};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        a_plan_reads_the_graphs_from_its_facts,
        from_is_checked_by_itself,
        spark_refuses_them
    ];
    trials.extend(on_each_engine("graphs::a_graph_has_what_it_states", stated));
    trials.extend(on_each_engine("graphs::reasoning_is_over_the_default_graph", chosen));
    trials
}

fn sandbox(query: &str) -> Sandbox {
    let sandbox = Sandbox::with(
        ":p a owl:ObjectProperty ; rdfs:range :A . :A owl:disjointWith :B .",
        "",
        query,
    );
    let data = ":a :p :b . :b owl:sameAs :twin . :g :by :ann .
        :g { :a :p :b , :c . :c :p :d } :h { :a :p :c . :d :p :e ; :n 1 }";
    sandbox.write("d.trig", format!("{PREFIXES}{data}"));
    sandbox
}

#[track_caller]
fn assert_rows(engine: &str, options: &str, cases: &[(&str, &str)]) {
    let sandbox = sandbox("");
    for (at, (query, _)) in cases.iter().enumerate() {
        sandbox.write(&format!("q/{at}.rq"), format!("{PREFIXES}SELECT DISTINCT {query}"));
    }
    sandbox.owlplan("load d.trig --store s").exits(0);
    for data in ["--data d.trig", "--store s"] {
        sandbox
            .owlplan(&format!("run o.ttl --queries q {data} --engine {engine} --out out {options}"))
            .exits(0);
        for (at, (query, rows)) in cases.iter().enumerate() {
            assert_eq!(sandbox.rows(&format!("out/{at}.tsv")), *rows, "{query} {data}");
        }
    }
}

fn stated(engine: &str) {
    assert_rows(
        engine,
        "",
        &[
            ("?g { GRAPH ?g {} }", "g; h"),
            ("?g ?y { GRAPH ?g { :a :p ?y } }", "g b; g c; h c"),
            ("?x { GRAPH :g { ?x a :A } }", ""),
            ("?x { GRAPH :g { ?x :p :twin } }", ""),
            ("?y { GRAPH :g { :a :p ?y } ?y a :A ; :p ?z }", "c"),
            ("?who { GRAPH ?g { :c :p :d } ?g :by ?who }", "ann"),
            ("?g ?y { GRAPH ?g { :a :p+ ?y } }", "g b; g c; g d; h c"),
            ("?g ?p { GRAPH ?g { :d ?p ?y } }", "h n; h p"),
            ("?g ?y { GRAPH ?g { :a :p ?y FILTER NOT EXISTS { ?y :p ?z } } }", "g b; h c"),
            ("?g ?z { GRAPH ?g { :a :p :c OPTIONAL { :c :p ?z } } }", "g d; h "),
            ("?y { GRAPH ?g { :c :p :d } ?g :by? ?y }", "ann; g"),
            ("?y { GRAPH ?g { :d :p :e } ?g :by* ?y }", ""),
            ("?p { :d ?p 1 MINUS { ?p :by* ?y } }", "n"),
            ("?y { GRAPH :absent { ?x :p ?y } }", ""),
        ],
    );
}

fn chosen(engine: &str) {
    assert_rows(
        engine,
        "",
        &[
            ("?x { ?x a :A }", "b; c; d; e; twin"),
            ("?x FROM :g { ?x a :A }", "b; c; d"),
            ("?y FROM :g FROM :h { :c :p/:p ?y }", "e"),
            ("?g FROM :g { GRAPH ?g {} }", ""),
            ("?g ?y FROM :g FROM NAMED :h { GRAPH ?g { ?x :p ?y } ?y a :A }", "h c"),
            ("?x FROM NAMED :h { ?x a :A }", ""),
        ],
    );
    assert_rows(
        engine,
        "--separate-graphs",
        &[
            ("?x { ?x a :A }", "b; twin"),
            ("?y { GRAPH :h { ?x :p ?y } }", "c; e"),
            ("?x FROM :h { ?x a :A }", "c; e"),
        ],
    );
}

fn a_plan_reads_the_graphs_from_its_facts() {
    let sandbox = sandbox("SELECT ?g { GRAPH ?g { ?x :p ?y } ?y :p :e }");
    sandbox.shell("owlplan o.ttl --queries q.rq --sample d.trig\nowlplan facts --plans plans --data d.trig --out facts").exits(0);
    let (model, _) =
        support::clingo(&(sandbox.read("plans/q.asp") + &sandbox.read("facts/q.facts"))).unwrap();
    assert_eq!(
        support::decoded_rows(&support::only_answers(model)),
        [format!("<{}g>", support::NS)].into()
    );
}

fn spark_refuses_them() {
    for (query, name) in [("ASK { GRAPH ?g {} }", "GRAPH"), ("ASK FROM :g { ?x :p ?y }", "FROM")] {
        sandbox(query)
            .owlplan("o.ttl --queries q.rq --target spark")
            .exits(1)
            .says(name)
            .says("Spark");
    }
}

fn from_is_checked_by_itself() {
    let sandbox = Sandbox::with(":f a owl:ObjectProperty , owl:FunctionalProperty .", "", "");
    sandbox.write("d.trig", format!("{PREFIXES}:b owl:sameAs :c . :g {{ :a :f :b , :c }}"));
    let ask = |from: &str| {
        sandbox
            .owlplan(&format!("query 'ASK {from} {{ :a :f :b }}' --ontology o.ttl --data d.trig"))
    };
    ask("").exits(0).prints("true");
    ask("FROM :g").exits(3).says("in the graphs of FROM alone");
    ask("FROM :h").exits(0).prints("false").says("does not have the graph");
}
