//! Files as people have them: with small faults, in odd places, and with axioms and individuals mixed.

use libtest_mimic::Trial;

use crate::support::{NS, Output, PREFIXES, Sandbox, answers};

pub fn trials() -> Vec<Trial> {
    trials![
        a_bad_statement_costs_no_other,
        near_misses_are_reported,
        one_file_holds_everything,
        axioms_that_the_ontology_has_lose_nothing,
        the_datas_imports_are_followed,
        details_that_a_syntax_allows,
        individuals_in_any_syntax_are_data,
        files_in_the_wrong_place,
        answers_go_to_standard_output,
        unrelated_vocabularies_get_no_warning,
    ]
}

const PLACES: &str = "SELECT ?x { ?x a :Place }";
const TOWNS: &str = ":Town rdfs:subClassOf :Place .";

fn is_complete(output: Output) -> bool {
    output.exits(0).json()["queries"][0]["complete"] == true
}

fn a_bad_statement_costs_no_other() {
    for bad in [
        ":a :name \"Spa .",
        ":a :name 'Spa ;\n :size 2 .",
        ":a :name \"Spa ; :other \"Spaa\" .",
        ":a :near <urn:b .",
        ":a :near .",
        ":a :near [ :size 2 .",
        ":a :near ( :b .",
        ":a :name \"\\q\" .",
        "<< :a :near :b >> :says :c .",
    ] {
        let sandbox = Sandbox::with(
            TOWNS,
            &format!(":a a :Town .\n{bad}\n:b a :Town ; :name \"B\" .\n:c a :Town ."),
            PLACES,
        );
        sandbox.run("").exits(1).says("d.ttl:3:");
        sandbox.run("--skip-invalid").exits(0).says("skipped 1 invalid statement");
        assert_eq!(sandbox.rows("out/q.tsv"), "a; b; c", "{bad}");
    }
    let endless = Sandbox::with(TOWNS, ":a :name \"\"\"Spa .\n:b a :Town .", PLACES);
    endless.run("--skip-invalid").exits(1).says("d.ttl:2: this long string never ends");
}

fn near_misses_are_reported() {
    for (triple, meant) in [
        (
            ":Town <https://www.w3.org/2000/01/rdf-schema#subClassOf> :Place",
            "rdf-schema#subClassOf>",
        ),
        (":Town <http://www.w3.org/2002/07/owlequivalentClass> :Place", "owl#equivalentClass>"),
        (":Town rdf:subClassOf :Place", "rdf-schema#subClassOf>"),
        (":in a owl:transitiveProperty", "owl#TransitiveProperty>"),
        (
            ":Town rdfs:subClassOf [ owl:onProperty :in ; owl:MaxCardinality 1 ]",
            "owl#maxCardinality>",
        ),
        (":a rdfs:type :Place", "rdf-syntax-ns#type>"),
    ] {
        let sandbox =
            Sandbox::with(&format!("{triple} ."), ":b a :Town .", "SELECT ?x { ?x :in ?y }");
        sandbox.owlplan("check o.ttl --strict").exits(1).prints(meant);
        sandbox.run("").exits(0).says(meant);
        assert_eq!(sandbox.rows("out/q.tsv"), "");
        let in_data = Sandbox::with(TOWNS, &format!("{triple} ."), PLACES);
        assert!(!is_complete(in_data.run("--json --engine native").says(meant)));
    }
}

fn one_file_holds_everything() {
    let sandbox = Sandbox::with(&format!("{TOWNS} [] a :Town ."), "[] a :Place .", PLACES);
    sandbox.shell("ln -s o.ttl link.ttl; ln d.ttl hard.ttl; owlplan o.ttl --queries q.rq").exits(0);
    for (data, rows) in
        [("", 1), ("--data o.ttl", 1), ("--data ./link.ttl d.ttl ./d.ttl hard.ttl", 2)]
    {
        for work in ["o.ttl --queries q.rq", "--plans plans"] {
            let output = sandbox.owlplan(&format!("run {work} {data} --strict --out out")).exits(0);
            assert_eq!(
                (&*output.stderr, sandbox.read("out/q.tsv").lines().count() - 1),
                ("", rows),
                "{data}"
            );
        }
    }
    sandbox
        .write("empty.nt", "")
        .owlplan("run --plans plans --data d.ttl empty.nt --out out")
        .exits(0)
        .says("empty.nt: the file is empty");
}

fn axioms_that_the_ontology_has_lose_nothing() {
    let axioms = ":Town rdfs:subClassOf :Place, [ owl:onProperty :in ; owl:someValuesFrom [ owl:intersectionOf ( :Land :Place ) ] ] .
        :in a owl:TransitiveProperty .";
    let run = |data: &str| {
        Sandbox::with(axioms, &format!("{data} :a a :Town ."), PLACES).run("--json --engine native")
    };
    assert!(is_complete(run(axioms)) && is_complete(run(TOWNS)));
    assert!(!is_complete(run(&axioms.replace(":Land", ":Sea"))));
}

fn the_datas_imports_are_followed() {
    let sandbox = Sandbox::with(
        TOWNS,
        "<urn:d> a owl:Ontology ; owl:imports <http://example.org/more> . :b a :Village .",
        PLACES,
    );
    assert!(!is_complete(
        sandbox.run("--json --engine native").says("<http://example.org/more> is not used")
    ));
    sandbox.write(
        "m.ttl",
        format!(
            "{PREFIXES}<http://example.org/more> a owl:Ontology . :Village rdfs:subClassOf :Place ."
        ),
    );
    assert_eq!(sandbox.run("--strict").exits(0).stderr, "");
    assert_eq!(sandbox.rows("out/q.tsv"), "b");
    let saved = "owlplan o.ttl --queries q.rq $MORE; owlplan run --plans plans --data d.ttl --out out --strict";
    sandbox.shell(saved).exits(1).says("plan with --import");
    sandbox.shell(&format!("MORE='--import m.ttl'; {saved}")).exits(0);
}

/// In each, `:a` is a `:Place`. `NS` stands for the namespace.
pub const ONTOLOGIES: [&str; 6] = [
    r##"<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:rdfs="http://www.w3.org/2000/01/rdf-schema#" xml:base="NS">
        <rdf:Description ID="Town"><rdfs:subClassOf resource="#Place"/>
        <rdfs:comment parseType="Literal"></rdfs:comment> <rdfs:label rdf:parseType="Literal"/>
        <rdfs:seeAlso rdf:parseType="Literal"><input type="text"/></rdfs:seeAlso></rdf:Description>
        <rdf:Description about="#a" type="#Town"/></rdf:RDF>"##,
    "@prefix : <NS> . :a a :Place ; :see <urn:50%>, <http://example.org/?tag[]=1> .",
    "Prefix: : <NS> Ontology: Class: :Place Annotations: rdfs:label \"some place\"@en
        Class: 'small town' SubClassOf: 'some place' Individual: :a Types: 'small town'",
    "Prefix(:=<NS>) Ontology(InverseObjectProperties(ObjectInverseOf(:p) :q) ObjectPropertyDomain(:q :Place) ObjectPropertyAssertion(:p :a :b))",
    "Prefix(:=<NS>) Ontology(InverseObjectProperties(ObjectInverseOf(<NSp>) ObjectInverseOf(:q)) ObjectPropertyRange(:q :Place) ObjectPropertyAssertion(:p :a :b))",
    r#"<Ontology xmlns="http://www.w3.org/2002/07/owl#"><InverseObjectProperties><ObjectProperty IRI="NSq"/>
        <ObjectInverseOf><ObjectProperty IRI="NSp"/></ObjectInverseOf></InverseObjectProperties>
        <ObjectPropertyDomain><ObjectProperty IRI="NSq"/><Class IRI="NSPlace"/></ObjectPropertyDomain>
        <ObjectPropertyAssertion><ObjectProperty IRI="NSp"/><NamedIndividual IRI="NSa"/><NamedIndividual IRI="NSb"/></ObjectPropertyAssertion></Ontology>"#,
];

fn details_that_a_syntax_allows() {
    let sandbox = Sandbox::with("", "", PLACES);
    for ontology in ONTOLOGIES {
        sandbox.write("o.owl", ontology.replace("NS", NS));
        sandbox.owlplan("run o.owl --queries q.rq --strict --out out").exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "a", "{ontology}");
    }
    sandbox
        .write("o.owl", ONTOLOGIES[0].replace("NS", NS))
        .write("q.rq", "SELECT (STR(?c) AS ?s) { ?x rdfs:comment|rdfs:label ?c }");
    sandbox.owlplan("run o.owl --queries q.rq --out -").exits(0).prints("?s\n\"\"\n");

    // An IRI that no syntax allows is left out of an ontology, in each of them.
    let sandbox = Sandbox::with(&format!("{TOWNS} :Town rdfs:seeAlso <urn:a b> ."), "", PLACES);
    let mut long_window = zstd::Encoder::new(Vec::new(), 1).unwrap();
    long_window.window_log(31).unwrap();
    std::io::Write::write_all(&mut long_window, format!("{PREFIXES}:a a :Town .").as_bytes())
        .unwrap();
    sandbox
        .write("d.ttl", long_window.finish().unwrap())
        .run("")
        .exits(0)
        .says("o.ttl:2: <urn:a b> is not");
    assert_eq!(sandbox.rows("out/q.tsv"), "a");
}

fn individuals_in_any_syntax_are_data() {
    let sandbox = Sandbox::with(TOWNS, "", "SELECT ?x ?n { ?x a :Place ; :near [ :name ?n ] }");
    let assertions = r#"ClassAssertion(:Town :a) SameIndividual(:a :b) ObjectPropertyAssertion(:near :a _:n) DataPropertyAssertion(:name _:n "N"@en)"#;
    sandbox.write(
        "d.ofn",
        format!("Prefix(:=<{NS}>) Ontology(<urn:d> Declaration(NamedIndividual(:a)) {assertions})"),
    );
    sandbox.owlplan("load d.ofn --store store").exits(0);
    for data in ["--data d.ofn", "--store store", "--data d.ofn --sample d.ofn"] {
        sandbox.owlplan(&format!("run o.ttl --queries q.rq {data} --strict --out out")).exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "a \"N\"@en; b \"N\"@en");
    }
}

fn files_in_the_wrong_place() {
    let sandbox = Sandbox::with(TOWNS, ":a :near :b {| :says :c |} .", PLACES);
    sandbox
        .write("t.txt", "name,size\nSpa,2\n")
        .write("page.owl", "<!DOCTYPE html>\n<html></html>");
    sandbox.write("star.nt", "<urn:a> <urn:p> <<( <urn:a> <urn:b> <urn:c> )>> .");
    for (arguments, status, message) in [
        (
            "run o.ttl --queries q.rq --data q.rq --skip-invalid",
            1,
            "q.rq: this file is a SPARQL query",
        ),
        ("q.rq --queries q.rq", 1, "q.rq: this file is a SPARQL query"),
        ("run o.ttl --queries q.rq --data t.txt", 1, "such as CSV"),
        ("o.ttl --queries t.txt", 1, "such as CSV"),
        ("page.owl --queries q.rq", 1, "an HTML page"),
        ("o.ttl --queries q.rq d.ttl", 1, "--import"),
        ("run o.ttl --queries q.rq --data d.ttl", 1, "RDF-star"),
        ("run o.ttl --queries q.rq --data star.nt", 1, "RDF-star"),
        ("o.ttl d.ttl --queries q.rq", 2, "--import"),
        ("run o.ttl d.ttl --queries q.rq", 2, "--import"),
        ("run o.ttl q.rq", 2, "after --queries"),
        ("o.ttl --queries q.rq --data d.ttl", 2, "owlplan run"),
    ] {
        sandbox.owlplan(&format!("{arguments} --out out")).exits(status).says(message);
    }
}

fn answers_go_to_standard_output() {
    let sandbox = Sandbox::with("", ":a :name \"a\\rb\" .", "SELECT ?n { ?x :name ?n }");
    let run = "run o.ttl --data d.ttl --out - --queries q.rq";
    assert_eq!(sandbox.owlplan(run).exits(0).stdout, "?n\n\"a\\rb\"\n");
    sandbox.owlplan(&format!("{run} --format xml")).exits(0).prints("<literal>a&#13;b</literal>");
    sandbox
        .write("other.rq", "ASK {}")
        .owlplan(&format!("{run} other.rq"))
        .exits(2)
        .says("one query");
    assert_eq!(sandbox.list("."), ["d.ttl", "o.ttl", "other.rq", "q.rq"]);
}

fn unrelated_vocabularies_get_no_warning() {
    let ontology = format!("{TOWNS} :Agent a owl:Class ; rdfs:label 'agent' . :a :onlyHere :b .");
    let data = ":a a :Town, <http://purl.org/dc/terms/Agent> .";
    let sandbox = Sandbox::with(
        &ontology,
        data,
        "SELECT ?x { ?x a :Place ; :onlyHere [] . [] rdfs:label [] }",
    );
    assert_eq!(sandbox.run("--sample d.ttl").exits(0).stderr, "");
    let near = Sandbox::with(
        &ontology,
        &format!("{data} :b a <https://www.example.org/t/Agent> ."),
        PLACES,
    );
    near.run("").exits(0).says("only the namespace differs from the ontology in 1 name");
    assert_eq!(answers(&ontology, data, PLACES), "a");
}
