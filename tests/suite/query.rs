//! `owlplan query`, and data with no ontology.

use libtest_mimic::Trial;

use crate::support::{NS, PREFIXES, Sandbox, on_each_engine};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        the_query_is_text_a_file_or_standard_input,
        prefixes_need_no_declaration,
        the_extension_chooses_the_format,
        a_table_has_short_terms,
        failures_have_the_statuses_of_run,
        an_unknown_command_gets_a_hint,
    ];
    trials.extend(on_each_engine("query::with_no_ontology_the_data_is_a_plain_graph", plain_graph));
    trials
}

const ON: &str = "--ontology o.ttl --data d.ttl";

fn sandbox() -> Sandbox {
    Sandbox::with(
        ":p rdfs:domain :A . :A owl:disjointWith :B .",
        ":a :p :b , :c .",
        "SELECT ?x { ?x a :A }",
    )
}

/// What a query prints, with local names, and `|` between the lines.
#[track_caller]
fn printed(sandbox: &Sandbox, arguments: &str) -> String {
    let output = sandbox.owlplan(&format!("query {arguments}")).exits(0);
    assert_eq!(output.stderr, "", "{arguments}");
    output.stdout.replace(NS, "").trim_end().replace('\n', "|")
}

fn the_query_is_text_a_file_or_standard_input() {
    let sandbox = sandbox();
    sandbox.owlplan("load d.ttl --store store").exits(0);
    for arguments in [
        format!("q.rq {ON}"),
        format!("{ON} q.rq"),
        format!("- {ON} < q.rq"),
        format!("'SELECT ?x {{ ?x a :A }}' {ON}"),
        format!("{ON} 'SELECT ?x {{ ?x a :A }}'"),
        "q.rq --ontology o.ttl --data - < d.ttl".into(),
        "q.rq --ontology o.ttl --store store".into(),
    ] {
        assert_eq!(printed(&sandbox, &arguments), "?x|<a>", "{arguments}");
    }
    assert_eq!(printed(&sandbox, &format!("'SELECT ?x {{ ?x :p ?y }}' {ON}")), "?x|<a>|<a>");
    assert_eq!(printed(&sandbox, &format!("'ASK {{ :b a :A }}' {ON}")), "false");
    assert_eq!(sandbox.list("."), ["d.ttl", "o.ttl", "q.rq", "store"]);
}

fn prefixes_need_no_declaration() {
    let sandbox = Sandbox::new();
    sandbox.write("o.ofn", "Prefix(e:=<urn:o#>) Ontology(ClassAssertion(e:A e:own))");
    sandbox.write("d.ttl", "@prefix e: <urn:d#> . @prefix d: <urn:d#> . d:a a d:A .");
    for (query, row) in [
        ("SELECT * { ?x a e:A }", "<urn:o#own>"),
        ("SELECT * { ?x a d:A }", "<urn:d#a>"),
        ("PREFIX e: <urn:d#> SELECT * { ?x a e:A }", "<urn:d#a>"),
    ] {
        assert_eq!(
            printed(&sandbox, &format!("'{query}' --ontology o.ofn --data d.ttl")),
            format!("?x|{row}")
        );
    }
    assert_eq!(printed(&sandbox, "'SELECT * { ?x a e:A }' --ontology o.ofn"), "?x|<urn:o#own>");
    sandbox
        .owlplan("query 'SELECT * { ?x a no:A }' --ontology o.ofn")
        .exits(1)
        .says("query:1:")
        .says("no:");
    sandbox.write("other.ttl", "@prefix d: <urn:other#> . d:a a d:A .");
    let clash = sandbox.owlplan("query 'SELECT * { ?x a d:A }' --data d.ttl other.ttl");
    clash.exits(1).says("`d:` is not declared").says("files that agree on it");
}

fn the_extension_chooses_the_format() {
    let sandbox = sandbox();
    sandbox.write("g.rq", "CONSTRUCT { ?x :is :typed } { ?x a :A }");
    for (query, file, content) in [
        ("q.rq", "a.csv", "x\r\na\r\n"),
        ("q.rq", "a.json", r#"{"x":{"type":"uri","value":"a"}}"#),
        ("q.rq", "a.srx", "<uri>a</uri>"),
        ("q.rq", "a", "?x\n<a>\n"),
        ("g.rq", "g", "<a> <is> <typed> .\n"),
        ("g.rq", "g.rdf", "rdf:about=\"a\""),
        ("g.rq", "g.jsonld", "\"@id\":\"a\""),
        ("g.rq", "g.csv", "subject,predicate,object\r\na,is,typed\r\n"),
    ] {
        let summary =
            sandbox.owlplan(&format!("query {query} {ON} --out {file} --json")).exits(0).json();
        assert!(summary["answers"] == 1 && summary["complete"] == true, "{summary}");
        assert!(sandbox.read(file).replace(NS, "").contains(content), "{}", sandbox.read(file));
    }
    sandbox.owlplan(&format!("query q.rq {ON} --out a.xlsx")).exits(2).says("--format");
    sandbox.owlplan(&format!("query q.rq {ON} --out a.ttl")).exits(2).says("CONSTRUCT");
    sandbox.owlplan(&format!("query q.rq {ON} --json")).exits(2).says("--format json");
    sandbox.owlplan(&format!("query g.rq {ON} --out d.ttl")).exits(1).says("overwrite");
    assert!(sandbox.read("d.ttl").ends_with(":a :p :b , :c ."));
}

fn a_table_has_short_terms() {
    let data = r#":a :p 1 , 2.5 , "2020-01-01"^^xsd:date , "bell\u0007"@en , <http://example.org/t#x/y> . :漢字 :p "1" ."#;
    let sandbox =
        Sandbox::with("", data, "SELECT ?x ?y ?none { ?x :p ?y OPTIONAL { ?y :p ?none } }");
    let table = printed(&sandbox, "q.rq --data d.ttl --format table");
    let lines: Vec<_> = table.split('|').collect();
    assert!(lines[0].starts_with("?x     ?y  ") && lines[0].ends_with("  ?none"), "{table}");
    assert_eq!(
        lines[2..],
        [
            ":a     1",
            ":a     2.5",
            ":a     \"2020-01-01\"^^xsd:date",
            ":a     \"bell\\u0007\"@en",
            ":a     <x/y>",
            ":漢字  \"1\""
        ]
    );
}

fn failures_have_the_statuses_of_run() {
    let sandbox = sandbox();
    sandbox.write("bad.ttl", format!("{PREFIXES}:a a :B ."));
    let output = sandbox.owlplan(&format!("query q.rq {ON} bad.ttl")).exits(3).says("inconsistent");
    assert_eq!(output.stdout, "");
    assert_eq!(printed(&sandbox, &format!("q.rq {ON} bad.ttl --assume-consistent")), "?x|<a>");
    sandbox.owlplan(&format!("query none.rq {ON}")).exits(1).says("none.rq");
    sandbox.owlplan(&format!("query 'SELECT * {{ ?x a }}' {ON}")).exits(1).says("query:1:");
    sandbox.owlplan(&format!("query {ON}")).exits(2).says("give a query");
    sandbox.owlplan("query q.rq").exits(2).says("--data or --store");
    sandbox.owlplan("serve").exits(2).says("--data or --store");
    sandbox.owlplan("query - --data -").exits(2).says("only once");
    sandbox.write("o.ttl", format!("{PREFIXES}:C rdfs:subClassOf [ owl:unionOf (:A :B) ] ."));
    sandbox
        .owlplan(&format!("query q.rq {ON} --effort none"))
        .exits(0)
        .says("answers may be missing");
    sandbox.owlplan(&format!("query q.rq {ON} --effort none --strict")).exits(1);
    sandbox.owlplan(&format!("query q.rq {ON} --strict")).exits(0);
}

fn an_unknown_command_gets_a_hint() {
    let sandbox = sandbox();
    sandbox.owlplan("qeury q.rq --data d.ttl").exits(2).says("did you mean `query`?");
    sandbox.owlplan("sparql q.rq").exits(2).says("did you mean `query`?");
    sandbox.owlplan("plan o.ttl --queries q.rq").exits(2).says("owlplan ONTOLOGY --queries");
    sandbox.owlplan("frobnicate").exits(1).says("the commands are query, why, load");
}

fn plain_graph(engine: &str) {
    let data = "<urn:o> a owl:Ontology ; owl:imports <urn:nowhere> . :A rdfs:subClassOf :B . :a a :A ; owl:sameAs :b ; owl:differentFrom :b . \
        :t a owl:Thing . :n a owl:Nothing . :r a [ owl:onProperty :p ; owl:someValuesFrom :B ] . :s :p :a .";
    let sandbox = Sandbox::with("", data, "");
    for (query, rows) in [
        ("SELECT ?x { ?x a :A }", "?x|<a>"),
        ("SELECT * { ?x rdfs:subClassOf ?y }", "?x\t?y|<A>\t<B>"),
        ("SELECT * { ?x owl:sameAs ?y }", "?x\t?y|<a>\t<b>"),
        ("SELECT ?x { ?x a owl:Thing }", "?x|<t>"),
        ("SELECT ?x { ?x a owl:Nothing }", "?x|<n>"),
        ("SELECT ?x { ?x a [ owl:onProperty :p ; owl:someValuesFrom :B ] }", "?x|<r>"),
        ("SELECT ?c { :a a/rdfs:subClassOf* ?c }", "?c|<A>|<B>"),
        ("SELECT (STR(COUNT(*)) AS ?n) { ?s ?p ?o }", "?n|\"12\""),
    ] {
        assert_eq!(
            printed(&sandbox, &format!("'{query}' --data d.ttl --strict --engine {engine}")),
            rows,
            "{query}"
        );
    }
    sandbox.write("q.rq", format!("{PREFIXES}SELECT ?x {{ ?x a :B }}"));
    sandbox
        .owlplan(&format!("run --queries q.rq --data d.ttl --out out --engine {engine}"))
        .exits(0)
        .says("the data does not have the class");
    assert_eq!(sandbox.read("out/q.tsv"), "?x\n");
}
