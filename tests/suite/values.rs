//! Literals by value: datatypes, facets, ranges and SWRL's built-ins.

use libtest_mimic::Trial;

use crate::support::{NS, PREFIXES, Sandbox, answers};

pub fn trials() -> Vec<Trial> {
    trials![
        axioms_compare_values,
        a_pattern_on_a_data_property_compares_values,
        ranges_on_the_left,
        ranges_on_the_right_are_checked,
        a_range_of_one_value_gives_that_value,
        a_literal_is_in_no_class,
        built_ins,
        results_of_different_rounds_join_by_value,
        a_rule_that_counts_forever_is_stopped,
        a_pattern_that_cannot_be_used_is_no_mismatch,
    ]
}

const DATA: &str = r#":a :v 2 . :b :v "02"^^xsd:int . :c :v 2.0 . :d :v 2e0 . :e :v "2" . :f :v 18 . :g :v -3.5 . :h :v "two"@en ."#;
const MEMBERS: &str = "SELECT ?x { ?x a :C }";

/// An ontology in functional syntax, on [`DATA`].
fn functional(axioms: &str, query: &str) -> Sandbox {
    let sandbox = Sandbox::with("", DATA, query);
    let prefixes = format!("Prefix(:=<{NS}>) Prefix(swrlb:=<http://www.w3.org/2003/11/swrlb#>)");
    sandbox.write("o.ttl", format!("{prefixes} Ontology(Declaration(DataProperty(:v)) {axioms})"));
    sandbox
}

fn axioms_compare_values() {
    let has_value = ":v a owl:DatatypeProperty . :C owl:equivalentClass [ owl:onProperty :v ; owl:hasValue 2 ] .";
    assert_eq!(answers(has_value, DATA, MEMBERS), "a; b; c");
    let functional = ":v a owl:DatatypeProperty, owl:FunctionalProperty .";
    assert_eq!(answers(functional, ":a :v 2.5, 2.50 .", "SELECT ?x { ?x :v ?y }"), "a");
    let output = Sandbox::with(functional, ":a :v 2.5, 2.50, 2.6 .", MEMBERS).run("").exits(3);
    assert!(!output.stderr.contains("unique name"), "{}", output.stderr);
}

fn a_pattern_on_a_data_property_compares_values() {
    let declared = ":v a owl:DatatypeProperty .";
    assert_eq!(answers(declared, DATA, "SELECT ?x { ?x :v 2 }"), "a; b; c");
    assert_eq!(answers("", DATA, "SELECT ?x { ?x :v 2 }"), "a");
    assert_eq!(answers(declared, DATA, "SELECT ?x { :a :v ?n . ?x :v ?n }"), "a");
}

fn ranges_on_the_left() {
    for (range, expected) in [
        ("xsd:integer", "a; b; c; f"),
        ("xsd:decimal", "a; b; c; f; g"),
        ("xsd:double", "d"),
        ("xsd:string", "e"),
        ("rdf:PlainLiteral", "e; h"),
        (r#"DatatypeRestriction(xsd:integer xsd:minInclusive "18"^^xsd:integer)"#, "f"),
        (r#"DatatypeRestriction(xsd:decimal xsd:maxExclusive "2"^^xsd:integer)"#, "g"),
        (r#"DatatypeRestriction(xsd:string xsd:pattern "[0-9]")"#, "e"),
        (r#"DatatypeRestriction(rdf:PlainLiteral rdf:langRange "en")"#, "h"),
        (r#"DataOneOf("18"^^xsd:byte "2")"#, "e; f"),
        ("DataIntersectionOf(xsd:decimal DataComplementOf(xsd:integer))", "g"),
        ("DataUnionOf(xsd:double xsd:string)", "d; e"),
        (":small", "a; b; c"),
    ] {
        let small = r#"Declaration(Datatype(:small)) DatatypeDefinition(:small DatatypeRestriction(xsd:byte xsd:maxInclusive "9"^^xsd:integer))"#;
        let sandbox =
            functional(&format!("{small} SubClassOf(DataSomeValuesFrom(:v {range}) :C)"), MEMBERS);
        sandbox.run("--strict").exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), expected, "{range}");
    }
}

fn ranges_on_the_right_are_checked() {
    let sandbox = functional("DataPropertyRange(:v xsd:decimal)", "SELECT ?x { ?x :v 18 }");
    sandbox.run("--strict").exits(0).says("3 values are outside").says("\"two\"@en");
    assert_eq!(sandbox.rows("out/q.tsv"), "f");
    sandbox.run("--check-datatypes").exits(3).says("\"two\"@en");
    sandbox.owlplan("o.ttl --queries q.rq").exits(0);
    let run = "run --plans plans --data d.ttl --out out";
    sandbox.owlplan(run).exits(0).says("3 values are outside");
    sandbox.owlplan(&format!("{run} --check-datatypes")).exits(1).says("plan again");
}

fn a_range_of_one_value_gives_that_value() {
    let axioms = r#"ClassAssertion(DataSomeValuesFrom(:w xsd:integer) :z)
        DataPropertyRange(:w DatatypeRestriction(xsd:decimal xsd:minExclusive "6.5"^^xsd:decimal xsd:maxExclusive "8"^^xsd:integer))"#;
    let sandbox = functional(axioms, "SELECT ?x (STR(?n) AS ?text) { ?x :w ?n }");
    sandbox.run("--strict").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "z \"7\"");
}

fn a_literal_is_in_no_class() {
    let ontology = ":p a owl:ObjectProperty ; rdfs:range :C ; owl:inverseOf :q .";
    let sandbox = Sandbox::with(
        ontology,
        ":a :p :b, \"text\" .",
        "SELECT ?x { { ?x a :C } UNION { ?x :q ?y } }",
    );
    sandbox.run("").exits(0).says("has literals among its values");
    assert_eq!(sandbox.rows("out/q.tsv"), "b");
    // A plan that was made with no such data leaves those triples out.
    sandbox
        .shell("owlplan o.ttl --queries q.rq; owlplan run --plans plans --data d.ttl --out out")
        .exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "b");
}

fn rule(built_ins: &str, head: &str) -> String {
    with_variables(format!("DLSafeRule(Body(DataPropertyAtom(:v ?x ?n) {built_ins}) Head({head}))"))
}

fn with_variables(rule: String) -> String {
    ["x", "n", "m"]
        .iter()
        .fold(rule, |rule, it| rule.replace(&format!("?{it}"), &format!("Variable(:{it})")))
}

fn built_ins() {
    let greater = rule(r#"BuiltInAtom(swrlb:greaterThan ?n "2"^^xsd:integer)"#, "ClassAtom(:C ?x)");
    let sandbox = functional(&greater, MEMBERS);
    sandbox.run("--strict").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "f");

    let calls = r#"BuiltInAtom(swrlb:add ?m ?n "1"^^xsd:integer) BuiltInAtom(swrlb:lessThan ?m "21"^^xsd:integer)"#;
    let query = "SELECT (STR(?n) AS ?text) { :f :v ?n }";
    let sandbox = functional(&rule(calls, "DataPropertyAtom(:v ?x ?m)"), query);
    sandbox.run("--strict").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), r#""18"; "19"; "20""#);
}

/// The decimal 3 of the first round meets the integer 3 of the second, and only then is `add` called.
fn results_of_different_rounds_join_by_value() {
    let has = |property: &str, value: &str| format!("DataPropertyAtom(:{property} ?x ?{value})");
    let call =
        |name: &str, by: u8| format!(r#"BuiltInAtom(swrlb:{name} ?m ?n "{by}"^^xsd:integer)"#);
    let second = format!("DataPropertyAtom(:p ?x Variable(:w)) {}", call("integerDivide", 2));
    let third = format!(
        "DLSafeRule(Body({} {} {}) Head({}))",
        has("p", "n"),
        has("q", "n"),
        call("add", 100),
        has("r", "m")
    );
    let rules = [
        rule(&call("divide", 2), &has("p", "m")),
        rule(&second, &has("q", "m")),
        with_variables(third),
    ];
    let sandbox = functional(&rules.concat(), "SELECT ?x { ?x :r ?n FILTER(?n = 103) }");
    sandbox.write("d.ttl", format!("{PREFIXES}:a :v 6 ."));
    sandbox.run("--strict").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "a");
}

fn a_pattern_that_cannot_be_used_is_no_mismatch() {
    let matching = |pattern: &str| {
        let call = format!(r#"BuiltInAtom(swrlb:matches ?n "{pattern}")"#);
        let sandbox = functional(&rule(&call, "ClassAtom(:C ?x)"), MEMBERS);
        sandbox.write("d.ttl", format!("{PREFIXES}:f :v 'aa' . :g :v 'ab' ."));
        sandbox
    };
    let twice = matching(r"(a)\\1");
    twice.run("--engine native").exits(0);
    assert_eq!(twice.rows("out/q.tsv"), "f");
    matching("(a").run("--engine native").exits(1).says("swrlb:matches").says("cannot be used");
}

fn a_rule_that_counts_forever_is_stopped() {
    let endless =
        rule(r#"BuiltInAtom(swrlb:add ?m ?n "1"^^xsd:integer)"#, "DataPropertyAtom(:v ?x ?m)");
    let sandbox = functional(&endless, "SELECT ?n { :f :v ?n }");
    sandbox.write("d.ttl", format!("{PREFIXES}:f :v 18 ."));
    sandbox.run("--engine native").exits(1).says("count forever: swrlb:add");
}
