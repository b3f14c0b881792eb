//! Users' rules and SHACL's, and the ontology's own triples. `random_rules.rs` has the property test.

use libtest_mimic::Trial;
use owlplan::{Input, Job, KnowledgeBase, Store};

use crate::{
    commands::run_page,
    http::Server,
    support::{NS, Output, PREFIXES, Sandbox, items, on_each_engine},
};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        rules_compute_and_count,
        a_bad_rule_is_refused_at_its_place,
        an_endless_rule_stops,
        a_test_may_read_the_rows_of_its_recursion,
        why_sees_each_name_as_a_rule_does,
        only_the_rules_that_bear_enter_a_program,
        negating_what_is_incomplete_marks_the_query,
        changes_are_checked_under_the_rules,
        a_proof_has_the_rule,
        the_library_takes_rules,
        shacl_rules_have_targets_and_conditions,
        a_shacl_rule_that_cannot_be_used_marks_its_queries,
        so_does_one_that_must_run_for_each_focus_node,
        the_ontology_is_a_graph_in_any_syntax,
        paths_follow_subclasses_in_the_data,
        the_manual,
    ];
    trials.extend(on_each_engine("rules::datalog_runs_on", datalog_runs_on));
    trials
}

const PLANT: &str = ":Pump rdfs:subClassOf :Equipment . :Valve rdfs:subClassOf :Equipment .
    :feeds a owl:ObjectProperty ; owl:inverseOf :fedBy . :Source owl:disjointWith :Drain ;
    rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :has ; owl:someValuesFrom :Meter ] .";
const PIPES: &str = ":p1 a :Pump ; :feeds :v1 ; :kw 3 . :p2 a :Pump .
    :v1 a :Valve ; :feeds :v2 , :v3 ; :kw 4 . :v2 a :Valve . :v3 a :Valve .";
const SOURCE: &str =
    "CONSTRUCT { ?x a :Source } WHERE { ?x a :Equipment FILTER NOT EXISTS { ?x :fedBy ?y } }\n";
const REACHES: &str =
    "CONSTRUCT { ?x :reaches ?y } WHERE { { ?x :feeds ?y } UNION { ?x :reaches/:feeds ?y } }\n";
const LOAD: &str = "CONSTRUCT { ?x :load ?n } WHERE { SELECT ?x (COUNT(?y) AS ?n) { ?x :reaches ?y } GROUP BY ?x }\n";

/// One with the plant, its pipes and `r.rq`, whose first rule is on line 2.
pub fn plant(rules: &str, query: &str) -> Sandbox {
    let sandbox = Sandbox::with(PLANT, PIPES, query);
    sandbox.write("r.rq", format!("{PREFIXES}{rules}"));
    sandbox
}

fn run(sandbox: &Sandbox) -> Output {
    sandbox.run("--rules r.rq --engine native")
}

/// The rows, with integers as bare numbers.
fn rows(sandbox: &Sandbox) -> String {
    sandbox
        .rows("out/q.tsv")
        .replace("^^<http://www.w3.org/2001/XMLSchema#integer", "")
        .replace('"', "")
}

/// Rules that need no more than Datalog, each with a query and its rows.
pub const IN_DATALOG: [(&str, &str, &str); 6] = [
    (SOURCE, "?x { ?x :has [ a :Meter ] }", "p1; p2"),
    (REACHES, "?y { :p1 :reaches ?y }", "v1; v2; v3"),
    ("CONSTRUCT { ?x :above ?y } WHERE { ?y :fedBy+ ?x }", "?x { ?x :above :v3 }", "p1; v1"),
    (
        "CONSTRUCT { ?x a :End } WHERE { ?x a :Valve MINUS { ?x :feeds [] } }",
        "?x { ?x a :End }",
        "v2; v3",
    ),
    (
        "CONSTRUCT { ?x a :Seen ; :next ?y } WHERE { ?x a :Pump OPTIONAL { ?x :feeds ?y } }",
        "?x ?y { ?x a :Seen OPTIONAL { ?x :next ?y } }",
        "p1 v1; p2 ",
    ),
    (
        "CONSTRUCT { ?x owl:sameAs ?y } WHERE { :v1 :feeds ?x , ?y }",
        "?x { ?x owl:sameAs :v2 }",
        "v2; v3",
    ),
];

fn datalog_runs_on(engine: &str) {
    let options = format!("--rules r.rq --strict --engine {engine}");
    for (rules, query, expected) in IN_DATALOG {
        let sandbox = plant(rules, &format!("SELECT {query}"));
        sandbox.run(&options).exits(0);
        assert_eq!(rows(&sandbox), expected, "{rules}");
    }
    let counted = plant(&[REACHES, LOAD].concat(), "ASK { :p1 :load 3 }").run(&options);
    match engine {
        "native" => counted.exits(0),
        _ => {
            counted.exits(1).says("only the native engine computes COUNT(?y) in the rule at r.rq:3")
        }
    };
}

fn rules_compute_and_count() {
    let depth = "CONSTRUCT { ?x :depth 0 } WHERE { ?x a :Source }
        CONSTRUCT { ?y :depth ?e } WHERE { ?x :depth ?d ; :feeds ?y BIND(?d + 1 AS ?e) }";
    let named =
        "CONSTRUCT { ?m a :Valve } WHERE { ?x a :Pump BIND(IRI(CONCAT(STR(?x), 'm')) AS ?m) }";
    for (rules, query, expected) in [
        ([REACHES, LOAD].concat(), "?x ?n { ?x :load ?n }", "p1 3; v1 2"),
        ([SOURCE, depth].concat(), "?x ?d { ?x :depth ?d }", "p1 0; p2 0; v1 1; v2 2; v3 2"),
        ([SOURCE, depth].concat(), "?d { :v3 :depth ?d }", "2"),
        ([SOURCE, named].concat(), "?x { ?x :has [] }", "p1; p1m; p2; p2m"),
        (
            "CONSTRUCT { :all :sum ?s } WHERE { SELECT (SUM(?k) AS ?s) { ?x :kw ?k } }".into(),
            "?s { ?x :sum ?s }",
            "7",
        ),
        (
            "CONSTRUCT { ?x a :Big } WHERE { ?x :kw ?k FILTER(?k > 3.5) }".into(),
            "?x { ?x a :Big }",
            "v1",
        ),
        ("CONSTRUCT { ?k a :Big } WHERE { ?x :kw ?k }".into(), "?x { ?x a :Big }", ""),
    ] {
        let sandbox = plant(&rules, &format!("SELECT {query}"));
        run(&sandbox).exits(0);
        assert_eq!(rows(&sandbox), expected, "{rules}");
        sandbox
            .owlplan("o.ttl --queries q.rq --rules r.rq --sample d.ttl --target native")
            .exits(0);
        sandbox
            .shell("rm -r out; owlplan run --plans plans --data d.ttl --out out --strict")
            .exits(0);
        assert_eq!(rows(&sandbox), expected, "saved: {rules}");
    }
}

fn a_bad_rule_is_refused_at_its_place() {
    let cyclic =
        "CONSTRUCT { ?x a :Pump } WHERE { ?x a :Valve MINUS { ?x :feeds [ a :Equipment ] } }";
    for (rule, message) in [
        (
            "CONSTRUCT { ?x :p [] } WHERE { ?x a :Valve }",
            "r.rq:3:19: a rule cannot have a blank node",
        ),
        ("CONSTRUCT { ?x :p ?z } WHERE { ?x a :Valve }", "r.rq:3:19: ?z is in the template"),
        (
            "CONSTRUCT { ?x :p ?y } WHERE { ?x a :Valve ?x :feeds ?y }",
            "r.rq:3:43: a dot is missing",
        ),
        ("SELECT * { ?x a :Valve }", "r.rq:3:1: a rule must be a CONSTRUCT query"),
        ("CONSTRUCT { ?x rdfs:subClassOf :A } WHERE { ?x a :Valve }", "belongs in an axiom"),
        (
            "CONSTRUCT { ?x :p ?r } WHERE { ?x a :Valve BIND(RAND() AS ?r) }",
            "RAND is not supported",
        ),
        (
            "CONSTRUCT { ?x a :A } WHERE { ?x :kw ?k FILTER(REGEX(?k, '(')) }",
            "r.rq:3:58: the pattern",
        ),
        (
            "CONSTRUCT { ?x ?p ?y } WHERE { ?x :feeds ?y VALUES ?p { owl:sameAs } }",
            "must stand in the template",
        ),
        (cyclic, "r.rq:3:1: it negates or counts what depends on its own triples"),
        (cyclic, ":Equipment follows by Pump SubClassOf Equipment"),
    ] {
        run(&plant(&[REACHES, rule].concat(), "ASK {}")).exits(1).says(message);
    }
}

fn an_endless_rule_stops() {
    let rule = |filter| {
        format!("CONSTRUCT {{ ?x :kw ?m }} WHERE {{ ?x :kw ?n BIND(?n + 1 AS ?m) {filter} }}")
    };
    let query = "SELECT ?n { :p1 :kw ?n }";
    run(&plant(&rule(""), query)).exits(1).says("seems to count forever").says("r.rq:2");
    let doubling =
        "CONSTRUCT { ?x :kw ?m } WHERE { ?x :kw ?n VALUES ?d { 0 1 } BIND(2 * ?n + ?d AS ?m) }";
    run(&plant(doubling, query)).exits(1).says("seems to count forever");
    let sandbox = plant(&rule("FILTER(?m < 6)"), query);
    run(&sandbox).exits(0);
    assert_eq!(rows(&sandbox), "3; 4; 5");
}

fn a_test_may_read_the_rows_of_its_recursion() {
    for (test, expected) in [
        ("FILTER NOT EXISTS { ?y :feeds ?v FILTER(?v != ?z && ?v != :v2) }", "v1; v3"),
        ("FILTER NOT EXISTS { ?y :feeds ?v FILTER NOT EXISTS { ?x :feeds ?v } }", "v1"),
        ("OPTIONAL { ?z :kw ?k FILTER(?z != ?x) } FILTER(!BOUND(?k))", "v1; v2; v3"),
        ("OPTIONAL { ?y :kw ?v } OPTIONAL { ?y :feeds ?v } FILTER(?v = 4)", "v1; v2; v3"),
        ("OPTIONAL { ?z :feeds ?v } FILTER NOT EXISTS { ?v a :Pump }", "v1"),
    ] {
        let rules = format!(
            "CONSTRUCT {{ :p1 :r :v1 }} {{}} CONSTRUCT {{ ?x :r ?z }} {{ ?x :r ?y . ?y :feeds ?z {test} }}"
        );
        for query in ["SELECT ?z { ?x :r ?z }", "SELECT ?z { :p1 :r ?z }"] {
            let sandbox = plant(&rules, query);
            run(&sandbox).exits(0);
            assert_eq!(rows(&sandbox), expected, "{test}");
        }
    }
    let strongest = "CONSTRUCT { ?x a :Pump } WHERE { ?x a :Equipment ; :kw ?k FILTER NOT EXISTS { [] :kw ?m FILTER(?m > ?k) } }";
    let sandbox = plant(strongest, "SELECT ?x { ?x a :Pump }");
    run(&sandbox).exits(0);
    assert_eq!(rows(&sandbox), "p1; p2; v1");
}

fn why_sees_each_name_as_a_rule_does() {
    let sandbox = plant(&[REACHES, LOAD].concat(), "");
    sandbox.write("d.ttl", sandbox.read("d.ttl") + ":v2 owl:sameAs :alias .");
    let why = |count| {
        sandbox
            .owlplan(&format!("why ':v1 :load {count}' --ontology o.ttl --data d.ttl --rules r.rq"))
    };
    why(2).prints("It does not follow");
    let Output { stdout, stderr, .. } = why(3);
    assert!(stdout.starts_with("It follows") || stderr.contains("it follows"), "{stdout}{stderr}");
}

fn only_the_rules_that_bear_enter_a_program() {
    let sandbox = plant(&[SOURCE, REACHES, LOAD].concat(), "SELECT ?x { ?x a :Equipment }");
    let program = |options: &str| {
        sandbox.owlplan(&format!("o.ttl --queries q.rq --sample d.ttl {options}")).exits(0);
        sandbox.read("plans/q.asp")
    };
    assert_eq!(program("--rules r.rq"), program(""));
}

fn negating_what_is_incomplete_marks_the_query() {
    let sandbox = plant(SOURCE, "SELECT ?x { ?x a :Source }");
    let union = ":Valve rdfs:subClassOf [ owl:unionOf ( :Gate [ owl:onProperty :feeds ; owl:hasValue :p2 ] ) ] .";
    sandbox.write("o.ttl", sandbox.read("o.ttl") + union);
    let output = sandbox.run("--rules r.rq --engine native --json").exits(0);
    assert_eq!(output.json()["queries"][0]["complete"], false);
    output.says("negates or counts what may be incomplete");
}

fn changes_are_checked_under_the_rules() {
    let sandbox = plant(SOURCE, "");
    sandbox.owlplan("load d.ttl --store s").exits(0);
    let under = "--store s --ontology o.ttl --rules r.rq";
    let update = |text: &str| sandbox.owlplan(&format!("update '{PREFIXES}{text}' {under}"));
    update("INSERT DATA { :p2 a :Drain }").exits(3);
    update("INSERT DATA { :v1 a :Drain }").exits(0);
    // Under negation, a delete can make a clash too.
    update("DELETE DATA { :p1 :feeds :v1 }").exits(3).says(":v1 a :Source");
    sandbox
        .owlplan(&format!("export --inferred --format ttl {under}"))
        .exits(0)
        .prints(":p2 a :Source");

    let server = Server::start(&sandbox, "--store s --rules r.rq --writable");
    let sources = || server.ask("SELECT ?x { ?x a :Source }").rows();
    assert_eq!(sources(), "p1; p2");
    server.update("INSERT DATA { :v3 :feeds :p2 } ; DELETE DATA { :v1 :feeds :v2 }").is(204, "");
    assert_eq!(sources(), "p1; v2");
    server.update("DELETE DATA { :p1 :feeds :v1 }").is(409, "Drain");
}

fn a_proof_has_the_rule() {
    let sandbox = plant(&[SOURCE, REACHES, LOAD].concat(), "");
    for (fact, rules, triples) in [
        (":p1 :has []", &[SOURCE][..], 1),
        (":p1 :reaches :v3", &[REACHES], 2),
        (":v1 :load 2", &[REACHES, LOAD], 2),
    ] {
        let output = sandbox
            .owlplan(&format!("why '{fact}' --ontology o.ttl --data d.ttl --rules r.rq --json"));
        let proof = &output.exits(0).json()["proofs"][0];
        let of_kind = |kind: &'static str| {
            items(&proof["justification"]).filter(move |it| it["kind"] == kind)
        };
        let texts: Vec<_> =
            of_kind("rule").map(|it| format!("{}\n", it["text"].as_str().unwrap())).collect();
        assert_eq!(
            (texts, of_kind("triple").count()),
            (rules.iter().map(|it| it.to_string()).collect(), triples)
        );
        assert!(items(&proof["steps"]).any(|it| it["kind"] == "rule"));
    }
}

fn the_library_takes_rules() {
    let sandbox = plant(SOURCE, "SELECT ?x { ?x a :Source }");
    let file = |name| Input::file(sandbox.path(name));
    let store = Store::loader().data(file("d.ttl")).temporary().unwrap();
    let base = KnowledgeBase::builder(file("o.ttl")).rules(file("r.rq")).open(&store).unwrap();
    assert_eq!(base.prepare(file("q.rq")).unwrap().rows().unwrap().count(), 2);
    let plans =
        Job::ontology(file("o.ttl")).rules(file("r.rq")).query(file("q.rq")).plan().unwrap();
    assert!(plans.get("q").unwrap().program().contains(", not "));
}

const SH: &str = "PREFIX sh: <http://www.w3.org/ns/shacl#> ";

fn shacl_rules_have_targets_and_conditions() {
    let gives = |object: &str| {
        format!("a sh:TripleRule ; sh:subject sh:this ; sh:predicate :tag ; sh:object {object}")
    };
    let tag = gives(":t");
    let sparql = format!(
        "a sh:SPARQLRule ; sh:prefixes [ sh:declare [ sh:prefix 'x' ; sh:namespace '{NS}'^^xsd:anyURI ] ] ;
        sh:construct 'CONSTRUCT {{ $this x:tag ?y }} WHERE {{ ?y x:feeds $this }}'"
    );
    for (shape, expected) in [
        (format!("sh:targetClass :Pump ; sh:rule [ {tag} ]"), "p1 t; p2 t"),
        (format!("sh:targetNode :v2 ; sh:targetSubjectsOf :kw ; sh:rule [ {tag} ]"), "p1 t; v1 t; v2 t"),
        (format!("sh:targetObjectsOf :fedBy ; sh:rule [ {tag} ]"), "p1 t; v1 t"),
        (format!("sh:targetClass :Pump ; sh:rule [ {tag} ; sh:deactivated true ]"), ""),
        (format!("sh:targetClass :Pump ; sh:deactivated true ; sh:rule [ {tag} ]"), ""),
        (format!("sh:targetClass :Pump ; sh:rule [ {} ]", gives("[ sh:path ( :feeds :feeds ) ]")), "p1 v2; p1 v3"),
        (
            format!("sh:targetClass :Equipment ; sh:rule [ {tag} ; sh:condition [ sh:property [ sh:path :feeds ; sh:minCount 2 ] ] ]"),
            "v1 t",
        ),
        (
            format!("sh:targetClass :Equipment ; sh:rule [ {tag} ; sh:condition [ sh:not [ sh:class :Valve ] ] ,
                [ sh:property [ sh:path :kw ; sh:maxInclusive 2 ] ] ]"),
            "p2 t",
        ),
        (
            format!("sh:target [ sh:select 'SELECT ?this {{ ?this rdfs:subClassOf :Equipment }}' ] ; sh:rule [ {tag} ]"),
            "Equipment t; Pump t; Valve t",
        ),
        (format!("sh:targetNode :v1 , :v2 ; sh:rule [ {sparql} ]"), "v1 p1; v2 v1"),
    ] {
        let ontology = format!("{SH}{PLANT} :S a sh:NodeShape ; {shape} .");
        let sandbox = Sandbox::with(&ontology, PIPES, "SELECT ?x ?y { ?x :tag ?y }");
        sandbox.run("--shacl-rules --engine native --strict").exits(0);
        assert_eq!(rows(&sandbox), expected, "{shape}");
    }
}

fn a_shacl_rule_that_cannot_be_used_marks_its_queries() {
    let rule =
        "sh:rule [ a sh:SPARQLRule ; sh:construct 'CONSTRUCT { $this :part [] } WHERE { }' ]";
    let ontology = format!("{SH}{PLANT} :Pump a owl:Class , sh:NodeShape ; {rule} .");
    for (query, is_complete) in [("?x :part ?y", false), ("?x :feeds ?y", true)] {
        let sandbox = Sandbox::with(&ontology, PIPES, &format!("SELECT ?x {{ {query} }}"));
        assert_eq!(
            sandbox.run("--shacl-rules --engine native --json").exits(0).json()["queries"][0]["complete"],
            is_complete
        );
        sandbox
            .owlplan("check o.ttl --shacl-rules")
            .exits(0)
            .prints("a blank node in its template");
    }
}

fn so_does_one_that_must_run_for_each_focus_node() {
    for (pattern, reason) in [
        ("{ $this :kw ?v } LIMIT 1", "a LIMIT"),
        ("{ SELECT (COUNT(*) AS ?v) { $this :kw ?k } }", "a subquery"),
    ] {
        let rule = format!(
            "sh:rule [ a sh:SPARQLRule ; sh:construct 'CONSTRUCT {{ $this :n ?v }} WHERE {pattern}' ]"
        );
        let sandbox = Sandbox::with(
            &format!("{SH}:Pump a owl:Class , sh:NodeShape ; {rule} ."),
            PIPES,
            "ASK { ?x :n ?v }",
        );
        sandbox.run("--shacl-rules --engine native --strict").exits(1).says(reason);
    }
}

fn the_ontology_is_a_graph_in_any_syntax() {
    let turtle = ":A rdfs:subClassOf :B , [ a owl:Restriction ; owl:onProperty :p ; owl:someValuesFrom :C ] .
        :D owl:equivalentClass [ a owl:Class ; owl:intersectionOf ( :A :C ) ] . :by a owl:AnnotationProperty .
        [] a owl:Axiom ; owl:annotatedSource :A ; owl:annotatedProperty rdfs:subClassOf ; owl:annotatedTarget :B ; :by :ann .
        :B :by [ :by :bob ] .";
    let functional = "SubClassOf(Annotation(:by :ann) :A :B) SubClassOf(:A ObjectSomeValuesFrom(:p :C))
        EquivalentClasses(:D ObjectIntersectionOf(:A :C)) AnnotationAssertion(:by :B _:x) AnnotationAssertion(:by _:x :bob)";
    let sandbox = Sandbox::with(turtle, "", "");
    sandbox.write("o.ofn", format!("Prefix(:=<{NS}>) Ontology({functional})"));
    for (query, expected) in [
        ("?c ?p ?f { ?c rdfs:subClassOf [ owl:onProperty ?p ; owl:someValuesFrom ?f ] }", "A p C"),
        ("?m { :D owl:equivalentClass/owl:intersectionOf/rdf:rest*/rdf:first ?m }", "A; C"),
        ("?t ?w { [ owl:annotatedSource :A ; owl:annotatedTarget ?t ; :by ?w ] }", "B ann"),
        ("?w { :B :by/:by ?w }", "bob"),
    ] {
        for ontology in ["o.ttl", "o.ofn"] {
            sandbox
                .owlplan(&format!("query 'SELECT {query}' --ontology {ontology} --out q.tsv"))
                .exits(0);
            assert_eq!(sandbox.rows("q.tsv"), expected, "{ontology}: {query}");
        }
    }
}

fn paths_follow_subclasses_in_the_data() {
    let data = ":Dog rdfs:subClassOf :Pet . :rex a :Dog . :tom a :Cat .";
    for (query, expected) in
        [("a/rdfs:subClassOf*", "rex; tom"), ("rdfs:subClassOf+", "Animal; Cat; Dog; Pet")]
    {
        let query = format!("SELECT ?x {{ ?x {query} :Animal FILTER(?x != owl:Nothing) }}");
        let sandbox = Sandbox::with(
            ":Pet rdfs:subClassOf :Animal . :Cat rdfs:subClassOf :Pet .",
            data,
            &query,
        );
        sandbox.run("").exits(0);
        assert_eq!(rows(&sandbox), expected);
    }
}

fn the_manual() {
    assert_eq!(run_page("docs/rules.md", false), 2);
}
