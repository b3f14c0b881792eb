//! What a user is told of a query that is wrong, or may not give what was meant.

use libtest_mimic::Trial;

use crate::{
    http::{Reply, Server},
    support::{PREFIXES, Sandbox},
};

pub fn trials() -> Vec<Trial> {
    trials![
        a_misspelt_keyword_is_named,
        so_is_a_misspelt_class_in_the_hierarchy,
        a_lack_of_distinct_is_told,
        a_plan_tells_which_counts_are_partial
    ]
}

fn sandbox() -> Sandbox {
    let ontology = ":Yacht rdfs:subClassOf :Boat , [ a owl:Restriction ; owl:onProperty :has ; owl:someValuesFrom :Mast ] .";
    let sails: String = (0..40).map(|n| format!(":ada :flies :flag{n} . ")).collect();
    Sandbox::with(ontology, &format!(":ada a :Yacht . :bo :has :m . {sails}"), "")
}

fn warnings(sandbox: &Sandbox, query: &str) -> String {
    sandbox.owlplan(&format!("query '{query}' --ontology o.ttl --data d.ttl")).stderr
}

fn a_misspelt_keyword_is_named() {
    let sandbox = sandbox();
    for (query, message) in [
        (
            "SELCT * WHERE { ?x a :Boat }",
            "query:1:1: syntax error: `SELCT` is no keyword of SPARQL\n  hint: the nearest is SELECT",
        ),
        (
            "SELECT * { ?x :p \"a\"@en-GB, 1e3 }\nLIMT 10",
            "query:2:1: syntax error: `LIMT` is no keyword of SPARQL\n  hint: the nearest is LIMIT",
        ),
        (
            "SELECT * { ?x a Trawler }",
            "query:1:17: syntax error: `Trawler` is no keyword of SPARQL\n  hint: a name needs a prefix",
        ),
    ] {
        assert!(warnings(&sandbox, query).contains(message), "{}", warnings(&sandbox, query));
    }
}

fn so_is_a_misspelt_class_in_the_hierarchy() {
    let sandbox = sandbox();
    let server = Server::start(&sandbox, "--data d.ttl");
    for (path, class) in [("", "Boat"), ("", "Baot"), ("", "Bot"), ("+", "Baot")] {
        let (query, warning) = (
            format!("SELECT * {{ ?c rdfs:subClassOf{path} :{class} }}"),
            format!("has the class <http://example.org/t#{class}>"),
        );
        let told =
            [warnings(&sandbox, &query), server.ask(&query).head].map(|it| it.contains(&warning));
        assert_eq!(told, [class != "Boat"; 2], "{query}");
    }
}

fn a_lack_of_distinct_is_told() {
    let sandbox = sandbox();
    let server = Server::start(&sandbox, "--data d.ttl");
    for (query, loses_rows) in [
        ("SELECT ?x { ?x :has ?y }", true),
        ("SELECT * { ?x :has [ a :Mast ] }", true),
        ("SELECT DISTINCT ?x { ?x :has ?y }", false),
        ("SELECT * { ?x :has ?y }", false),
        ("SELECT ?y { ?x :has ?y }", false),
        ("SELECT ?x { ?x :flies ?y }", false),
        ("SELECT ?x { ?x :has [ a :Boat ] }", false),
        ("SELECT (COUNT(?y) AS ?n) { ?x :has ?y }", false),
    ] {
        let told = [warnings(&sandbox, query), server.ask(query).head]
            .map(|it| it.contains("for want of DISTINCT"));
        assert_eq!(told, [loses_rows; 2], "{query}");
    }
}

fn a_plan_tells_which_counts_are_partial() {
    let sandbox = sandbox();
    let server = Server::start(&sandbox, "--data d.ttl");
    let plan = |query: &str| -> Reply {
        server.send(
            &["POST /plan HTTP/1.0", "Content-Type: application/sparql-query"],
            &format!("{PREFIXES}{query}"),
        )
    };
    assert!(
        !plan("SELECT DISTINCT ?x { ?x a :Yacht ; :flies ?y }")
            .is(200, ">≥ ")
            .body
            .contains("0B of indices")
    );
    assert!(!plan("SELECT * { ?x a :Yacht ; :flies ?y }").is(200, ">40").body.contains(">≥"));
    plan("SELECT ?x (COUNT(*) AS ?n) { ?x :flies ?y } GROUP BY ?x")
        .is(200, "→ 40 rows")
        .is(200, "?n  → 1 row");
}
