//! Queries with no reasoning, and what is said of the parts of an ontology that are not used.

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Input, KnowledgeBase, Store};

use crate::{
    http::{Server, TSV},
    support::{NS, PREFIXES, Sandbox, items},
};

pub fn trials() -> Vec<Trial> {
    trials![
        a_query_may_ask_for_what_is_stated,
        so_may_a_request,
        like_warnings_are_grouped,
        a_missing_import_may_be_ignored,
        shacl_is_not_passed_over_in_silence,
    ]
}

const BOATS: &str = ":Yacht rdfs:subClassOf :Boat , [ a owl:Restriction ; owl:onProperty :has ; owl:someValuesFrom :Mast ] .
    :Sloop rdfs:subClassOf :Yacht . :Boat owl:disjointWith :Mast . :ada a :Sloop .";
const PARTS: &str =
    "?c ?part { ?c rdfs:subClassOf [ owl:onProperty :has ; owl:someValuesFrom ?part ] }";

fn a_query_may_ask_for_what_is_stated() {
    let annotated =
        "[] a owl:Axiom ; owl:annotatedSource :Sloop ; owl:annotatedProperty rdfs:subClassOf ;
        owl:annotatedTarget :Yacht ; :source :handbook .";
    let data = ":bo a :Boat , :Mast ; owl:sameAs :cy . :Punt rdfs:subClassOf :Boat .";
    let sandbox = Sandbox::with(&format!("{BOATS} {annotated}"), data, "");
    let axioms = "SubClassOf(:Yacht ObjectSomeValuesFrom(:has :Mast))";
    sandbox.write("o.ofn", format!("Prefix(:=<{NS}>) Ontology({axioms})"));
    for (ontology, query, rows) in [
        ("o.ttl", "?x { ?x a :Boat }", "bo"),
        ("o.ttl", "?c { ?c rdfs:subClassOf :Boat }", "Punt; Yacht"),
        ("o.ttl", "?x { ?x a/rdfs:subClassOf* :Boat }", "ada; bo"),
        (
            "o.ttl",
            "?p ?o { :Sloop ?p ?o }",
            "http://www.w3.org/2000/01/rdf-schema#subClassOf Yacht",
        ),
        ("o.ttl", "?s { [ owl:annotatedSource :Sloop ; :source ?s ] }", "handbook"),
        ("o.ttl", PARTS, "Yacht Mast"),
        ("o.ofn", PARTS, "Yacht Mast"),
    ] {
        let options =
            format!("--ontology {ontology} --data d.ttl --no-reasoning --strict --out q.tsv");
        let output = sandbox.owlplan(&format!("query 'SELECT {query}' {options}")).exits(0);
        assert_eq!(
            (&*sandbox.rows("q.tsv").replace('<', ""), &*output.stderr),
            (rows, ""),
            "{query}"
        );
    }
}

fn so_may_a_request() {
    let sandbox = Sandbox::with(BOATS, ":bo a :Boat .", "");
    sandbox.owlplan("load d.ttl --store s").exits(0);
    let server = Server::start(&sandbox, "--store s --writable");
    let send = |infer: &str, kind: &str, text: &str| {
        let line = format!("POST /sparql?infer={infer} HTTP/1.0");
        let kind = format!("Content-Type: application/sparql-{kind}");
        server.send(&[&line, &kind, TSV], &format!("{PREFIXES}{text}"))
    };
    let boats = |infer: &str| send(infer, "query", "SELECT ?x { ?x a :Boat }");
    assert_eq!(["true", "false"].map(|it| boats(it).rows()), ["ada; bo", "bo"]);
    assert_eq!(send("false", "query", &format!("SELECT {PARTS}")).rows(), "Yacht\tMast");
    boats("no").is(400, "true or false");
    send("false", "update", "INSERT { ?x :is :afloat . :cy a :Boat } WHERE { ?x a :Boat }")
        .is(204, "owlplan-inserted: 2");
    sandbox
        .owlplan(&format!("update 'INSERT DATA {{ <{NS}bo> a <{NS}Mast> }}' --store s"))
        .exits(0);
    boats("true").is(503, "inconsistent");
    assert_eq!(boats("false").rows(), "bo; cy");
}

/// An ontology whose nine imports are missing.
fn importing() -> Sandbox {
    let imports = (0..8).map(|n| format!("<urn:region:{n}>")).join(" , ");
    let ontology =
        format!("<urn:o> a owl:Ontology ; owl:imports {imports} , <urn:units> . :A a owl:Class .");
    Sandbox::with(&ontology, ":a a :A .", "SELECT ?x { ?x a :A }")
}

fn like_warnings_are_grouped() {
    let sandbox = importing();
    let output = sandbox.run("--json").exits(0).says("and 7 more like these");
    let missing = |text: &str| text.matches("the import was not found").count();
    let listed = items(&output.json()["warnings"]).map(|it| missing(it.as_str().unwrap())).sum();
    assert_eq!(
        [missing(&output.stderr), listed, missing(&sandbox.owlplan("check o.ttl").stdout)],
        [2, 9, 9]
    );
}

fn a_missing_import_may_be_ignored() {
    let sandbox = importing();
    let (regions, units) = ("--ignore-import 'urn:region:*'", "--ignore-import urn:units");
    sandbox.run(&format!("--strict {regions}")).exits(1).says("urn:units");
    sandbox.write("d.ttl", sandbox.read("d.ttl") + "<urn:d> owl:imports <urn:region:99> .");
    assert_eq!(sandbox.run(&format!("--strict {regions} {units}")).exits(0).stderr, "");
    sandbox.owlplan(&format!("check o.ttl --strict {regions} {units}")).exits(0);
    sandbox.owlplan(&format!("o.ttl --queries q.rq {regions} {units}")).exits(0);
    sandbox.owlplan("run --plans plans --data d.ttl --out out --strict").exits(0);

    let store = Store::loader().data(Input::file(sandbox.path("d.ttl"))).temporary().unwrap();
    let base = KnowledgeBase::builder(Input::file(sandbox.path("o.ttl"))).ignore_import("urn:*");
    assert!(
        base.open(&store)
            .unwrap()
            .prepare(Input::file(sandbox.path("q.rq")))
            .unwrap()
            .is_complete()
    );
}

fn shacl_is_not_passed_over_in_silence() {
    let shapes = "PREFIX sh: <http://www.w3.org/ns/shacl#> :A a owl:Class , sh:NodeShape ; sh:property [ sh:path :p ] ;
        sh:rule [ a sh:TripleRule ; sh:subject sh:this ; sh:predicate :p ; sh:object :b ] , :other .";
    let sandbox = Sandbox::with(shapes, ":a a :A .", "SELECT ?x { ?x a :A }");
    sandbox.run("--strict").exits(0).says("nothing is derived from its 2 SHACL rules");
    sandbox
        .owlplan("check o.ttl")
        .exits(0)
        .prints("2 rules and 1 constraint. No constraint is checked.");
}
