//! SPARQL beyond conjunctive queries. The expected rows are model-labelled, from the standard.

use libtest_mimic::Trial;
use owlplan_input::vocabulary::{OWL, RDF, RDFS, XSD};

use crate::support::{NS, PREFIXES, Sandbox, items, on_each_engine};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        the_ontology_is_the_same_in_any_syntax,
        a_stated_axiom_is_not_called_complete,
        graphs_are_written_as_n_triples,
        a_plan_says_what_is_left_to_do,
        bindings_pass_into_every_part,
        a_superclass_path_costs_what_its_class_does,
        saved_plans_keep_their_meaning,
        many_groups_are_counted,
        runaway_queries_end,
        damaged_steps_are_an_error,
    ];
    trials.extend(on_each_engine("sparql::sets", |engine| check(engine, "", SETS)));
    trials.extend(on_each_engine("sparql::bags", |engine| check(engine, "--bags", BAGS)));
    trials
}

const ONTOLOGY: &str = r#"
    <urn:towns> a owl:Ontology .
    :Town a owl:Class ; rdfs:label "town"@en ; rdfs:subClassOf :Place , [ owl:onProperty :mayor ; owl:someValuesFrom :Person ] .
    :Ruled owl:equivalentClass [ owl:onProperty :ruler ; owl:someValuesFrom :Person ] .
    :mayor a owl:ObjectProperty ; rdfs:subPropertyOf :ruler .
    :road a owl:ObjectProperty ."#;

const DATA: &str = r#"
    :a a :Town ; :mayor :m ; :road :b ; :size 10 ; :listed 2.5 ; :paid 2.50 ; rdfs:label "A"@en , "Aa"@nl .
    :b a :Town , :Port ; :road :c ; :size 9 ; :listed 3 ; :paid 4 .
    :c :road :b ; :size "09"^^xsd:int .
    :m :likes :Town .
    :x :big 1000000000000000000000000002 . :y :big 1000000000000000000000000001 . :z :big 999 ."#;

/// Each query with its rows. A literal is shown by its lexical form, and an unbound variable as `-`.
pub const SETS: &[(&str, &str)] = &[
    ("SELECT ?x ?m { ?x a :Town OPTIONAL { ?x :mayor ?m } }", "a m; b -"),
    ("SELECT ?x ?s { ?x :road ?y OPTIONAL { ?y :size ?s FILTER(?x != :a) } }", "a -; b 09; c 9"),
    ("SELECT ?x { ?x :size [] MINUS { ?x a :Place } }", "c"),
    ("SELECT ?x { ?x a :Town MINUS { ?y :road ?z } }", "a; b"),
    // Each town has a mayor, though only one is named.
    ("SELECT ?x { ?x :size [] FILTER EXISTS { ?x :mayor ?m } }", "a; b"),
    ("SELECT ?x { ?x :size [] FILTER EXISTS { ?x :mayor ?m FILTER(isIRI(?m)) } }", "a"),
    ("SELECT ?x ?s { ?x :road [] OPTIONAL { ?x :mayor ?m ; :size ?s } }", "a 10; b 9; c -"),
    ("SELECT (COUNT(?x) AS ?n) { ?x :mayor [] }", "1"),
    ("SELECT ?x { ?x :size ?s FILTER NOT EXISTS { ?y :size ?t FILTER(?t > ?s) } }", "a"),
    ("SELECT ?x ?l ?p { ?x :listed ?l ; :paid ?p FILTER(?l != ?p) }", "b 3 4"),
    ("SELECT ?x ?y { ?x :size ?s . ?y :size ?t FILTER(?s = ?t && ?x != ?y) }", "b c; c b"),
    (
        "SELECT ?x ?y { ?x :size ?s . ?y :size ?t FILTER(?s = ?t) FILTER(STR(?s) != STR(?t)) }",
        "b c; c b",
    ),
    ("SELECT ?x { ?x :size ?s FILTER(?s IN (9, 1, 2, 3, 4)) }", "b; c"),
    ("SELECT ?x { ?x rdfs:label ?l FILTER(?l = 'Aa'@nl) }", "a"),
    ("SELECT (STR(?p) AS ?s) (DATATYPE(?t) AS ?d) { :a :paid ?p . :c :size ?t }", "2.50 int"),
    (
        "SELECT ((?s + 2) * -?s AS ?n) (?s -1 - 1 AS ?m) (xsd:int('07') AS ?i) { :b :size ?s }",
        "-99 7 7",
    ),
    ("SELECT ?x { ?x :big ?n } ORDER BY ?n", "z; y; x"),
    ("SELECT ?x { ?x :big ?n FILTER(?n > 1000000000000000000000000001) }", "x"),
    ("SELECT ?x { ?x :size ?s } ORDER BY ?s DESC(?x)", "c; b; a"),
    ("SELECT ?y { ?x :road ?y ; :size ?s } ORDER BY DESC(?s * 2) LIMIT 2", "b; c"),
    (
        "SELECT ?y (COUNT(*) AS ?n) (SUM(?s) AS ?t) (AVG(?s) AS ?u) { ?x :road ?y ; :size ?s } GROUP BY ?y",
        "b 2 19 9.5; c 1 9 9",
    ),
    (
        "SELECT (MIN(?s) AS ?l) (MAX(?s) AS ?g) (GROUP_CONCAT(?s; SEPARATOR='+') AS ?c) { ?x :size ?s }",
        "09 10 09+9+10",
    ),
    (
        "SELECT (GROUP_CONCAT(?s) AS ?c) { SELECT ?s { ?x :size ?s } ORDER BY DESC(?s) ?x }",
        "10 9 09",
    ),
    ("SELECT ?y { ?x :road ?y } GROUP BY ?y HAVING(COUNT(DISTINCT ?x) > 1)", "b"),
    ("SELECT ?k (COUNT(*) AS ?n) { ?x :road ?y } GROUP BY (?y AS ?k)", "b 2; c 1"),
    ("SELECT (COUNT(*) AS ?n) { ?x :road ?y } GROUP BY (((?y)) AS ?k) HAVING(?k = :b)", "2"),
    ("SELECT ?k ?t { :c :size ?s } GROUP BY (?s AS ?k) (STR(?s) AS ?t)", "09 09"),
    ("SELECT (COUNT(*) AS ?n) (SUM(?x) AS ?s) (MAX(?x) AS ?m) { :m :road ?x }", "0 0 -"),
    ("SELECT ?x ?y { ?x :road ?y { SELECT ?y { ?y :size ?x } ORDER BY ?y LIMIT 2 } }", "a b; c b"),
    ("SELECT ?y { :a :road+ ?y }", "b; c"),
    ("SELECT ?x { ?x :road* :c }", "a; b; c"),
    ("SELECT ?y { :nowhere :road* ?y }", "nowhere"),
    ("SELECT ?x { ?x :road+ ?x }", "b; c"),
    ("SELECT ?y { :c !(:size|^:road) ?y }", "b"),
    ("SELECT ?c { :b a ?c }", "Place; Port; Ruled; Town"),
    ("SELECT ?c { :b :mayor [ a ?c ] }", "Person"),
    ("SELECT ?p { :a ?p :m }", "mayor; ruler"),
    ("SELECT ?p { :b ?p [ a :Person ] }", "mayor; ruler"),
    ("SELECT ?p ?o { ?s ?p ?o FILTER(?s = :m) }", "likes Town"),
    ("SELECT ?c { :Town rdfs:subClassOf ?c }", "Place; Ruled; Town; Thing; _:o0_0"),
    (
        "SELECT ?c { ?c rdfs:subClassOf [ owl:onProperty :mayor ; owl:someValuesFrom :Person ] }",
        "Town; Nothing",
    ),
    ("SELECT ?p { ?p rdfs:subPropertyOf+ :ruler }", "mayor; ruler"),
    ("SELECT ?l { ?x :likes/rdfs:label ?l }", "town"),
    ("SELECT ?x { { ?x a owl:Class } UNION { ?x a owl:Ontology } }", "Town; urn:towns"),
    ("SELECT ?x ?c { ?x a ?c . ?c rdfs:subClassOf* :Place }", "a Place; a Town; b Place; b Town"),
    (
        "SELECT ?x { ?x a [ owl:unionOf ( :Port [ owl:onProperty :road ; owl:hasValue :b ] ) ] }",
        "a; b; c",
    ),
    (
        "SELECT ?x { ?x a [ owl:intersectionOf ( :Port [ owl:onProperty :ruler ; owl:minCardinality 1 ] ) ] }",
        "b",
    ),
    ("ASK { ?x :size ?s FILTER(?s > 9) }", "true"),
    ("ASK { ?x :size ?s FILTER(?s > 10) }", "false"),
];

const BAGS: &[(&str, &str)] = &[
    ("SELECT ?y { ?x :road ?y }", "b; b; c"),
    ("SELECT ?y { ?x :road ?y } OFFSET 1", "b; c"),
    ("SELECT DISTINCT ?y { ?x :road ?y }", "b; c"),
    ("SELECT ?x { ?x :mayor [] }", "a"),
    ("SELECT DISTINCT ?x { ?x :mayor [] }", "a; b"),
    ("SELECT ?x { { ?x a :Port } UNION { ?x a :Port } }", "b; b"),
    ("SELECT ?x { ?x a :Town FILTER(?x = :a || ?x != :b) }", "a"),
    ("SELECT ?x { VALUES ?x { :a :a UNDEF } }", "-; a; a"),
    ("SELECT ?x { ?x :road ?y VALUES (?x ?y) { (:a UNDEF) (UNDEF :b) } }", "a; a; c"),
    ("SELECT ?y { :b :road* ?y }", "b; c"),
    ("SELECT ?x { ?x a/rdfs:subClassOf* :Place }", "a; a; b; b"),
    ("SELECT ?y { { SELECT DISTINCT ?y { ?x :road ?y } } ?y :size [] }", "b; c"),
    ("SELECT (COUNT(DISTINCT ?n) AS ?m) { ?x :size [] BIND(BNODE('n') AS ?n) }", "3"),
];

fn sandbox() -> Sandbox {
    Sandbox::with(ONTOLOGY, DATA, "ASK {}")
}

/// The rows of an answer file, as the tables above have them.
fn rows(sandbox: &Sandbox, name: &str) -> String {
    let cell = |cell: &str| match cell.split('"').nth(1) {
        _ if cell.is_empty() => "-".to_owned(),
        Some(lexical) => lexical.to_owned(),
        None => [NS, OWL, RDF, RDFS, XSD, "<", ">"]
            .iter()
            .fold(cell.to_owned(), |it, part| it.replace(part, "")),
    };
    let text = sandbox.read(name);
    let lines = text.lines().skip(usize::from(text.starts_with('?')));
    lines
        .map(|line| line.split('\t').map(cell).collect::<Vec<_>>().join(" "))
        .collect::<Vec<_>>()
        .join("; ")
}

fn check(engine: &str, options: &str, table: &[(&str, &str)]) {
    let sandbox = sandbox();
    for (at, (query, _)) in table.iter().enumerate() {
        sandbox.write(&format!("q/{at}.rq"), format!("{PREFIXES}{query}"));
    }
    sandbox
        .shell(&format!(
            "owlplan load d.ttl --store store\nowlplan o.ttl --queries q --strict {options}"
        ))
        .exits(0);
    for way in
        [format!("o.ttl --queries q --data d.ttl {options}"), "--plans plans --store store".into()]
    {
        let output =
            sandbox.owlplan(&format!("run {way} --engine {engine} --strict --out out")).exits(0);
        assert_eq!(output.stderr, "");
        for (at, (query, expected)) in table.iter().enumerate() {
            assert_eq!(rows(&sandbox, &format!("out/{at}.tsv")), *expected, "{query}, {way}");
        }
    }
}

fn the_ontology_is_the_same_in_any_syntax() {
    let turtle = r#"<urn:o> a owl:Ontology ; rdfs:comment "o" . :A a owl:Class ; rdfs:label "a" ; rdfs:subClassOf :B .
        :B a owl:Class . :p a owl:ObjectProperty , owl:TransitiveProperty ; rdfs:domain :A ."#;
    let sandbox = Sandbox::with(turtle, ":x :p :y .", "CONSTRUCT WHERE { ?s ?p ?o }");
    sandbox.write("o.ofn", format!(r#"Prefix(:=<{NS}>) Ontology(<urn:o> Annotation(rdfs:comment "o")
        Declaration(Class(:A)) Declaration(Class(:B)) Declaration(ObjectProperty(:p)) SubClassOf(:A :B)
        AnnotationAssertion(rdfs:label :A "a") TransitiveObjectProperty(:p) ObjectPropertyDomain(:p :A))"#));
    sandbox.run("").exits(0);
    sandbox.owlplan("run o.ofn --queries q.rq --data d.ttl --out functional").exits(0);
    let triples = sandbox.read("out/q.nt");
    assert_eq!(triples, sandbox.read("functional/q.nt"));
    assert!(triples.contains(&format!(
        "<{NS}A> <{RDFS}label> \"a\" .\n<{NS}A> <{RDFS}subClassOf> <{NS}A> .\n"
    )));
}

fn a_stated_axiom_is_not_called_complete() {
    let sandbox = Sandbox::with(
        ":p rdfs:domain :A . :A rdfs:subClassOf :B .",
        ":x :p :y .",
        "SELECT ?c { :p rdfs:domain ?c }",
    );
    let summary =
        sandbox.run("--json --engine native").exits(0).says("matches only what is stated").json();
    assert_eq!(
        (&summary["queries"][0]["complete"], &*rows(&sandbox, "out/q.tsv")),
        (&false.into(), "A")
    );
    sandbox.run("--strict").exits(1).says("q.rq: answers may be missing");
}

fn graphs_are_written_as_n_triples() {
    let sandbox = sandbox();
    let triples = |query: &str| {
        sandbox.write("q.rq", format!("{PREFIXES}{query}")).run("--format json").exits(0);
        assert_eq!(sandbox.list("out"), ["q.nt"]);
        sandbox.read("out/q.nt").replace(NS, "").replace(XSD, "")
    };
    // A literal is no subject, and an unbound variable makes no triple.
    assert_eq!(
        triples(
            "CONSTRUCT { ?m :rules ?x . ?s :of ?x . ?x :is :known } { ?x a :Town ; :size ?s OPTIONAL { ?x :mayor ?m } }"
        ),
        "<a> <is> <known> .\n<b> <is> <known> .\n<m> <rules> <a> .\n"
    );
    assert_eq!(
        triples("CONSTRUCT { [] :from ?x ; :to :b } { ?x :road :b }"),
        "_:new1b0 <from> <a> .\n_:new1b0 <to> <b> .\n_:new2b0 <from> <c> .\n_:new2b0 <to> <b> .\n"
    );
    assert_eq!(
        triples("DESCRIBE :z ?m { :a :mayor ?m }"),
        "<m> <likes> <Town> .\n<z> <big> \"999\"^^<integer> .\n"
    );
    sandbox
        .owlplan("run o.ttl --queries q.rq --data out/q.nt --out out")
        .exits(1)
        .says("would overwrite it");
    sandbox.write("q.rq", "DESCRIBE {").run("--engine native").exits(1);
    assert!(sandbox.list("out").is_empty());
}

fn a_plan_says_what_is_left_to_do() {
    let sandbox = sandbox();
    let query = "SELECT ?x { ?x :road :b ; :size ?s FILTER(?s > 9) } # <script>";
    sandbox
        .write("q.rq", format!("{PREFIXES}{query}"))
        .owlplan("o.ttl --queries q.rq --sample d.ttl")
        .exits(0);
    let filter = format!("#2 = #1 FILTER(?s > \"9\"^^<{XSD}integer>)");
    assert!(sandbox.read("plans/q.asp").contains(&format!("%   {filter}\n")));
    let plan = sandbox.json("plans/q.plan.json");
    let steps: Vec<_> =
        items(&plan["query"]["finish"]["steps"]).map(|step| step["step"].clone()).collect();
    assert_eq!(
        (&plan["format_version"], steps),
        (&2.into(), ["read", "filter", "select"].map(Into::into).into())
    );
    let explained = sandbox.owlplan("explain plans").exits(0).prints(query).prints(&filter);
    explained.prints(&format!("terms    <{NS}b>\n")).prints("of I-DLV's memory");
    sandbox.owlplan("explain plans --html plans.html").exits(0);
    let page = sandbox.read("plans.html");
    assert!(
        page.contains("# &lt;script&gt;")
            && page.contains("Constants (1)")
            && page.contains("Steps after")
    );
}

/// Many disjoint chains, of which each query asks for a piece of one.
fn bindings_pass_into_every_part() {
    let chains: String = (0..20_000)
        .map(|at| format!(":n{at} :next :n{} ; :name '{at}' .\n", at / 10 * 10 + (at + 1) % 10))
        .collect();
    let sandbox = Sandbox::with(
        ":next rdfs:subPropertyOf :near . :near a owl:TransitiveProperty . :name rdfs:subPropertyOf :text .",
        &chains,
        "",
    );
    sandbox.owlplan("load d.ttl --store store").exits(0);
    for pattern in [
        ":n0 :next ?x OPTIONAL { ?x :near ?y OPTIONAL { ?y :text ?t } }",
        ":n0 :next ?x FILTER NOT EXISTS { ?x :near/:text ?t FILTER(?t = STR(?x)) }",
        ":n0 :next ?x MINUS { ?x :near/:text '' }",
        ":n0 :next ?x . ?y :next+ ?x . ?y :text ?t",
        "VALUES ?y { :n0 :n10 } ?y :next* ?x . ?x :text ?t",
        ":n0 :next ?x { SELECT ?x (COUNT(*) AS ?n) { ?x :near ?y } GROUP BY ?x }",
        "?x :text ?t OPTIONAL { ?x :near ?y } :n0 :next ?x",
    ] {
        sandbox.write("q.rq", format!("{PREFIXES}SELECT * {{ {pattern} }}"));
        sandbox.owlplan("o.ttl --queries q.rq --store store --target native").exits(0);
        let explained =
            sandbox.owlplan("explain plans --analyze --store store --json").exits(0).json();
        let rules = items(&explained["plans"][0]["analysis"]["rules"]);
        let visited: u64 =
            rules.flat_map(|rule| items(&rule["rows"])).map(|rows| rows.as_u64().unwrap()).sum();
        assert!(
            (1..5000).contains(&visited),
            "{pattern} visits {visited} rows:\n{}",
            sandbox.read("plans/q.asp")
        );
    }
}

fn a_superclass_path_costs_what_its_class_does() {
    let sandbox = sandbox();
    let program = |pattern: &str| {
        sandbox.write("q.rq", format!("{PREFIXES}SELECT ?x {{ {pattern} }}"));
        sandbox.owlplan("o.ttl --queries q.rq --sample d.ttl").exits(0);
        sandbox.read("plans/q.asp")
    };
    assert_eq!(program("?x rdf:type/rdfs:subClassOf* :Ruled"), program("?x a :Ruled"));
}

fn saved_plans_keep_their_meaning() {
    let sandbox = sandbox();
    sandbox
        .write("q.rq", format!("{PREFIXES}SELECT ?y {{ ?x :road ?y }}"))
        .owlplan("o.ttl --queries q.rq")
        .exits(0);
    let run = "run --plans plans --data d.ttl --out out";
    sandbox.owlplan(&format!("{run} --bags")).exits(1).says("q: it was planned without --bags");
    sandbox.owlplan("o.ttl --queries q.rq --bags").exits(0);
    for option in ["", "--bags"] {
        sandbox.owlplan(&format!("{run} {option}")).exits(0);
        assert_eq!(rows(&sandbox, "out/q.tsv"), "b; b; c");
    }
}

/// Past some thousands, groups are found in another way. Their keys may be stored, computed or unbound.
fn many_groups_are_counted() {
    const GROUPS: usize = 20_000;
    let member = |at: usize| format!(":m{at} :in :g{} .\n", at % GROUPS);
    let data: String = (0..3 * GROUPS).map(member).collect();
    let query = "SELECT ?n (COUNT(*) AS ?groups) {
        SELECT ?k (COUNT(?m) AS ?n) {
            ?m :in ?g BIND (IF(STRENDS(STR(?g), '0'), ?none, IF(STRENDS(STR(?g), '1'), STR(?g), ?g)) AS ?k)
        } GROUP BY ?k
    } GROUP BY ?n ORDER BY ?n";
    let sandbox = Sandbox::with("", &data, query);
    sandbox.run("--engine native").exits(0);
    let rows = sandbox.rows("out/q.tsv").replace(&format!("^^<{XSD}integer"), "").replace('"', "");
    assert_eq!(rows, "3 18000; 6000 1");
}

fn runaway_queries_end() {
    let data: String = (0..3000).map(|at| format!(":n{at} :p {at} .\n")).collect();
    let sandbox = Sandbox::with("", &data, "");
    sandbox.write("good.rq", "ASK {}");
    let part = |at| format!("{{ SELECT ?x{at} {{ ?x{at} :p [] }} LIMIT 3000 }}");
    let product = [1, 2, 3, 4].map(part).join(" ");
    let doublings: String =
        (0..60).map(|at| format!("BIND(CONCAT(?s{at}, ?s{at}) AS ?s{}) ", at + 1)).collect();
    for (query, limit, message) in [
        (format!("SELECT (COUNT(*) AS ?n) {{ {product} }}"), "--timeout 0.2", "q: timed out"),
        (format!("SELECT * {{ {product} }}"), "--memory 4M", "q: it needs more memory"),
        (
            format!("SELECT ?s60 {{ BIND('ab' AS ?s0) {doublings} }}"),
            "--memory 100M",
            "q: it needs more memory",
        ),
    ] {
        sandbox.write("q.rq", format!("{PREFIXES}{query}"));
        sandbox
            .owlplan(&format!("run o.ttl --queries q.rq good.rq --data d.ttl --out out {limit}"))
            .exits(1)
            .says(message);
        assert_eq!(sandbox.list("out"), ["good.tsv"]);
    }
}

fn damaged_steps_are_an_error() {
    let sandbox = sandbox();
    sandbox.write("q.rq", format!("{PREFIXES}SELECT ?x {{ ?x :size ?s FILTER(?s > 9) }}"));
    sandbox.owlplan("o.ttl --queries q.rq").exits(0);
    let plan = sandbox.read("plans/q.plan.json");
    for (intact, damaged) in [
        ("\"input\": 1", "\"input\": 7"),
        ("\"arity\": 2", "\"arity\": 1"),
        ("\"?s > ", "\"?s >> "),
    ] {
        assert!(plan.contains(intact));
        sandbox.write("plans/q.plan.json", plan.replace(intact, damaged));
        sandbox.owlplan("run --plans plans --data d.ttl --out out").exits(1).says("malformed");
    }
}
