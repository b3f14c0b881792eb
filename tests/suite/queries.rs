//! Queries as people write them: what is answered, what is refused, and what gets a warning.

use libtest_mimic::Trial;

use crate::support::{NS, PREFIXES, Sandbox};

pub fn trials() -> Vec<Trial> {
    trials![
        features,
        terms_are_read_as_in_the_data,
        any_encoding,
        an_empty_file_is_named,
        refusals,
        clippers_syntax,
        unknown_names,
        an_unbound_variable_gets_a_warning,
        usual_prefixes_and_odd_iris_are_understood,
        equal_file_names
    ]
}

fn sandbox() -> Sandbox {
    let ontology = ":A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :Person ] . :q a owl:ObjectProperty . :n a owl:DatatypeProperty .";
    Sandbox::with(
        ontology,
        ":a a :A ; :n 10 . :b :p :c ; :n 9 . :c :q :d ; :p :c ; :n 9.5 .",
        "ASK {}",
    )
}

pub const FEATURES: [(&str, &str); 18] = [
    ("SELECT DISTINCT ?x { ?x :p [] } # a comment", "a; b; c"),
    ("SELECT * { ?z :p ?y . ?y :q ?x }", "b c d; c c d"),
    ("# ?x and ?y\nSELECT * { ?y :q ?x }", "c d"),
    ("BASE <http://example.org/t> SELECT $x { $x <#p> _:b . _:b a <#Person> }", "a"),
    ("SELECT ?x { ?x :p :c , ?y ; :n 9 }", "b"),
    ("ASK { :a :p [ a :Person ] }", "true"),
    ("ASK { :a :p :c }", "false"),
    ("SELECT ?x { { ?x a :A } UNION { ?x :q [] } }", "a; c"),
    ("SELECT ?x ?y { ?x :p ?y } VALUES (?x ?y) { (:b UNDEF) (:a :c) }", "b c"),
    ("SELECT ?x ?y { ?x :p/:q ?y }", "b d; c d"),
    ("SELECT ?y { :c ^:p|:q ?y }", "b; c; d"),
    ("SELECT ?x ?y { ?x :p/^:p ?y FILTER(?x = ?y) }", "a a; b b; c c"),
    ("SELECT ?x { ?x :p [] FILTER(?x != :a && !sameTerm(?x, :b)) }", "c"),
    ("SELECT ?x { ?x :p [] FILTER(?x = :a || ?x IN (:c, :z)) }", "a; c"),
    ("SELECT ?x ?y { ?x a :A FILTER(?y != :a) }", ""),
    ("SELECT ?x { ?x :p [] } ORDER BY DESC(?x) LIMIT 2", "c; b"),
    ("SELECT ?x { ?x :p [] } OFFSET 2", "c"),
    (
        "SELECT ?x ?n { ?x :n ?n } ORDER BY ?n OFFSET 1 LIMIT 1",
        "c \"9.5\"^^<http://www.w3.org/2001/XMLSchema#decimal",
    ),
];

fn features() {
    let sandbox = sandbox();
    for (query, rows) in FEATURES {
        sandbox.write("q.rq", format!("{PREFIXES}{query}")).run("").exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), rows, "{query}");
    }
}

fn terms_are_read_as_in_the_data() {
    let sandbox = Sandbox::with(
        ":p a rdf:Property .",
        // Each value of `:b` is what a careless reading of a value of `:a` would give.
        r#":a :p :v1.2.3 , +10 , +1.5 , "x\"\\\n" , "y"@en , "1"^^xsd:int .
           :b :p :v1.2 , 10 , 1.5 , "x" , "y" , "1" , 1 ."#,
        "",
    );
    let sparql = [":v1.2.3.", "+10.", "+1.5"].map(|term| format!("SELECT ?x {{ ?x :p {term} }}"));
    let clipper = [
        r#""x\"\\\n""#,
        "\"y\"@EN",
        "\"1\"^^xsd:int",
        "\"1\"^^<http://www.w3.org/2001/XMLSchema#int>",
    ];
    for query in sparql.into_iter().chain(clipper.map(|term| format!("Q(?x) <- p(?x,{term})"))) {
        sandbox.write("q.rq", format!("{PREFIXES}{query}")).run("").exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), "a", "{query}");
        sandbox.shell("rm -r out").exits(0);
    }
}

fn any_encoding() {
    let sandbox = Sandbox::with(":Кот rdfs:subClassOf :動物 .", ":a a :Кот . :b a :Кит .", "");
    for query in
        [format!("{PREFIXES}SELECT ?x\n{{ ?x a :動物 }}"), "# one\nQ(?x) <- 動物(?x)".into()]
    {
        let windows = format!("\u{feff}{}", query.replace('\n', "\r\n"));
        for bytes in
            [windows.encode_utf16().flat_map(u16::to_le_bytes).collect(), windows.into_bytes()]
        {
            sandbox
                .write("my q/ü.RQ", bytes)
                .on_two_engines("run o.ttl --queries 'my q' --data d.ttl --out out")
                .exits(0);
            assert_eq!(sandbox.rows("out/ü.tsv"), "a");
            sandbox.shell("rm -r out").exits(0);
        }
    }
}

fn refusals() {
    let sandbox = sandbox();
    sandbox.write("good.rq", "ASK {}");
    let deep = format!("ASK {}{}", "{".repeat(9000), "}".repeat(9000));
    let long = format!("ASK {{ {} }}", "?x :p [] . ".repeat(500));
    let wide = format!("ASK {{ {} }}", "{ ?x :p ?y } UNION { ?x :q ?z } ".repeat(40));
    let chained = format!("ASK {{ FILTER(1{}) }}", " * 1".repeat(100_000));
    let optional = format!("ASK {{ {} }}", "OPTIONAL { ?x :p ?y } ".repeat(600));
    let huge = format!("ASK {{}} #{}", " ".repeat(2 << 20));
    for (query, message) in [
        ("ASK { GRAPH ?g { { SELECT ?x { ?x a :A } LIMIT 1 } } }", "is not supported"),
        ("SELECT ?x { SERVICE :s { ?x a :A } }", "q.rq:2:13: SERVICE is not supported"),
        ("ASK { FILTER EXISTS { SERVICE :s {} } }", "q.rq:2:23: SERVICE is not supported"),
        ("INSERT DATA { :a :p :b }", "owlplan update"),
        (
            "ASK { FILTER(:near(1, 2)) }",
            "q.rq:2:14: the function <http://example.org/t#near> is not",
        ),
        ("SELECT ?x { ?x a ub:A }", "q.rq:2:18: the prefix `ub:` is not declared"),
        ("SELECT ?x { ?x a", "q.rq:2:11: syntax error: this `{` is not closed"),
        ("SELECT ?x { ?x a :A } }", "q.rq:2:23: syntax error: this `}` closes nothing"),
        ("SELECT ?x { ?x a }", "q.rq:2:19: syntax error"),
        ("SELECT ?x {\n ?x a :A\n ?x :n ?n .\n}", "q.rq:3:9: a dot is missing"),
        ("SELECT ?x { ?x :p :v1.2.3 ?x :n ?n ?x a :A }", "q.rq:2:26: a dot is missing"),
        ("SELECT ?x { ?x :n “a” }", "q.rq:2:19: a curly quote"),
        ("ASK {\u{a0}}", "q.rq:2:6: a space that SPARQL does not allow, U+00A0"),
        ("ASK { ?x :n \"a }", "q.rq:2:13: this string is not closed"),
        (r"ASK { FILTER(REGEX('1', '\d')) }", "q.rq:2:26: a string has no such escape"),
        ("ASK { FILTER(1 == 1) }", "q.rq:2:16: `==` is no operator"),
        ("ASK { ?x :n ?a FILTER(?a > 3 AND ?a < 5) }", "q.rq:2:30: AND is no operator"),
        ("ASK { ?x :n ?a FILTER ?a > 3 }", "q.rq:2:16: FILTER needs brackets"),
        ("ASK { ?x :n ?a FILTER(CONTAINS(?a)) }", "syntax error"),
        ("@prefix t: <urn:t> . ASK {}", "q.rq:2:1: `@prefix` is Turtle"),
        ("PREFIX t: <urn:t> . ASK {}", "q.rq:2:19: a dot after PREFIX"),
        ("SELECT ?x, ?n { ?x :n ?n }", "q.rq:2:10: a comma in SELECT"),
        ("SELECT * { ?x :n ?n } ORDER BY ?x, ?n", "q.rq:2:34: a comma in ORDER BY"),
        ("SELECT * { ?x :n ?n } ORDER BY ?n DESC", "q.rq:2:35: DESC comes before its key"),
        ("SELECT COUNT(?x) { ?x a :A }", "q.rq:2:8: COUNT in SELECT needs brackets and a name"),
        ("SELECT ?x (COUNT(*) AS ?n) { ?x a :A }", "must be in GROUP BY or inside an aggregate"),
        (&chained, "more operators than the limit"),
        (&optional, "more expressions, OPTIONALs and subqueries than the limit"),
        ("\x1b[1mASK {}", "q.rq:2:1: a control character"),
        (&deep, "deeper than the limit"),
        (&long, "more triple patterns than the limit"),
        (&wide, "more triple patterns in its alternatives than the limit"),
        (&huge, "longer than the limit"),
    ] {
        sandbox
            .write("q.rq", format!("{PREFIXES}{query}"))
            .owlplan("o.ttl --queries q.rq good.rq")
            .exits(1)
            .says(message);
        assert_eq!(sandbox.list("plans"), ["good.asp", "good.plan.json", "owlplan.json"]);
    }
}

fn an_empty_file_is_named() {
    let sandbox = sandbox();
    sandbox.write("d.ttl", "").run("").exits(0).says("the data: it has no triples");
    sandbox.write("q.rq", "# only a comment").run("").exits(1).says("q.rq: the file has no query");
}

fn clippers_syntax() {
    let sandbox = sandbox();
    let run = |query: &str| {
        sandbox
            .write("q.cq", query)
            .on_two_engines("run o.ttl --queries q.cq --data d.ttl --out out")
    };
    run("Q(?0) <- p(?0,?1), Person(?1)").exits(0);
    assert_eq!(sandbox.read("out/q.tsv"), format!("?0\n<{NS}a>\n"));
    run(&format!("PREFIX t: <{NS}>\nQ(?x) <- t:q(?x, t:d).\nQ(?y) <- A(?y)")).exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "a; c");
    run("Q(?0) <- Persn(?0)")
        .exits(1)
        .says("q.cq:1:10: the ontology has no class named `Persn`")
        .says("`Person`");
    run("Q(?0) <- A(?1)").exits(1).says("q.cq:1:3:");
}

fn unknown_names() {
    let sandbox = sandbox();
    let run = |query: &str| {
        sandbox.write("q.rq", format!("{PREFIXES}SELECT ?x {{ {query} }}")).run("").exits(0)
    };
    run("?x a :Persno").says("q.rq:2:19:").says(&format!("the nearest name is <{NS}Person>"));
    run("?x a <http://other.org/Person>").says("only the namespace differs");
    sandbox.write("d.ttl", format!("{PREFIXES}:a :onlyInData :b ."));
    assert_eq!(run("?x :onlyInData []").stderr, "");
    assert_eq!(sandbox.rows("out/q.tsv"), "a");
    sandbox.write("d.ttl", "<urn:a> a <http://other.org/Person> .");
    run("?x a :Person").says("only the namespace differs from the ontology in 1 name");
}

fn an_unbound_variable_gets_a_warning() {
    let sandbox = sandbox();
    let output =
        sandbox.write("q.rq", format!("{PREFIXES}SELECT ?twon {{ ?town :n ?n }}")).run("").exits(0);
    output
        .says("q.rq:2:8: ?twon is selected, but the pattern does not bind it")
        .says("the nearest name is ?town");
}

fn usual_prefixes_and_odd_iris_are_understood() {
    let sandbox = Sandbox::with("", "", "");
    let (label, odd) = ("<http://www.w3.org/2000/01/rdf-schema#label>", "<urn:find?tag[]=1>");
    sandbox.write("d.nt", format!("{odd} {label} \"1\" .\n<urn:other> {label} \"1\" .\n"));
    for pattern in [
        format!("{odd} rdfs:label ?l . ?x rdfs:label ?l FILTER(?x = {odd})"),
        format!("?x rdfs:label ?l FILTER(xsd:integer(?l) = 1 && STR(?x) = STR({odd}))"),
    ] {
        sandbox.write("q.rq", format!("SELECT ?x {{ {pattern} }}"));
        sandbox.on_two_engines("run o.ttl --queries q.rq --data d.nt --out out").exits(0);
        assert_eq!(sandbox.read("out/q.tsv"), format!("?x\n{odd}\n"));
    }
}

fn equal_file_names() {
    let sandbox = sandbox();
    for (name, pattern) in
        [("x/q.rq", "?x a :A"), ("y/Q.SPARQL", "?x :q []"), ("y/consistency.rq", "?x :p :c")]
    {
        sandbox.write(name, format!("{PREFIXES}SELECT ?x {{ {pattern} }}"));
    }
    sandbox.on_two_engines("run o.ttl --queries x y x/q.rq --data d.ttl --out out").exits(0);
    assert_eq!(sandbox.list("out"), ["x-q.tsv", "y-Q.tsv", "y-consistency.tsv"]);
    assert_eq!([sandbox.rows("out/x-q.tsv"), sandbox.rows("out/y-Q.tsv")], ["a", "c"]);
}
