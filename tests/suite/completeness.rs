//! Which queries an axiom that is not used in full makes incomplete, and what the data then decides.

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Effort, Input, KnowledgeBase, Store};
use serde_json::{Value, json};

use crate::support::{NS, PREFIXES, Sandbox, answers, on_each_engine};

pub fn trials() -> Vec<Trial> {
    let mut trials = trials![
        only_the_queries_that_it_could_add_to,
        a_union_gives_what_its_parts_share,
        each_effort_says_what_it_knows,
        the_upper_bound_keeps_what_the_lower_one_has,
        steps_see_the_rows_that_need_cases,
        plans_that_start_from_a_limit_or_a_filter_are_decided,
        a_run_has_one_warning,
        consistency_is_decided_too,
        negative_patterns_follow_by_refutation,
        few_values_leave_no_choice,
        a_range_counts_where_the_data_keeps_to_it,
        a_negation_above_an_open_row_may_be_wrong,
        what_is_not_understood_keeps_the_mark,
        saved_plans_decide_too,
        a_bound_that_does_not_fit_fails_no_query,
        the_library_decides_too,
    ];
    trials.extend(on_each_engine(
        "completeness::programs_exclude_and_count",
        programs_exclude_and_count,
    ));
    trials
}

const PETS: &str = ":owns rdfs:range [ owl:unionOf ( :Cat :Dog ) ] . :Cat rdfs:subClassOf :Pet . :Dog rdfs:subClassOf :Pet .
    :Owner owl:equivalentClass [ owl:onProperty :owns ; owl:someValuesFrom :Pet ] .
    :Calm owl:equivalentClass [ owl:onProperty :eats ; owl:allValuesFrom :Fish ] .";

/// Whichever colour `:b` has, `:a` is beside a red one that is beside a green one. That does not hold of `:d`.
pub const COLOURS: &str = ":Block rdfs:subClassOf [ owl:unionOf ( :Red :Green ) ] .";
pub const BLOCKS: &str =
    ":a :by :r , :b . :r a :Red ; :on :b . :b a :Block ; :on :g . :g a :Green .
    :d :by :s , :e . :s a :Red ; :on :e . :e a :Block ; :on :f . :f a :Block .";
pub const STACKED: &str = "SELECT DISTINCT ?x { ?x :by ?y . ?y a :Red ; :on [ a :Green ] }";

/// The rows of `q.rq`, and what the summary says of it.
#[track_caller]
fn decided(sandbox: &Sandbox, options: &str) -> (String, Value) {
    let summary = sandbox.run(&format!("--json --engine native {options}")).exits(0).json();
    let query = &summary["queries"][0];
    (sandbox.rows("out/q.tsv"), json!([query["complete"], query["undecided"]]))
}

fn only_the_queries_that_it_could_add_to() {
    for (class, axiom) in [
        (":Owner", None),
        (":Pet", None),
        (":Cat", Some("Cat or Dog")),
        (":Calm", Some("only Fish")),
    ] {
        let sandbox =
            Sandbox::with(PETS, ":a :owns :b .", &format!("SELECT ?x {{ ?x a {class} }}"));
        let output = sandbox.run("--json --engine native --effort none").exits(0);
        let summary = output.json();
        assert_eq!(summary["queries"][0]["complete"], axiom.is_none(), "{class}");
        assert_eq!(summary["consistency_complete"], false);
        let named = output.stderr.split_once("answers may be missing").map(|(_, rest)| rest);
        assert_eq!(
            named.zip(axiom).is_some_and(|(named, it)| named.contains(it)),
            axiom.is_some(),
            "{named:?}"
        );
        sandbox.run("--strict --effort none").exits(i32::from(axiom.is_some()));
        assert_eq!(sandbox.run("--strict").exits(0).stderr, "");
    }
}

fn a_union_gives_what_its_parts_share() {
    assert_eq!(answers(PETS, ":a :owns :b .", "SELECT ?x ?y { ?x a :Owner . ?y a :Pet }"), "a b");
    assert_eq!(answers(PETS, ":a :owns :b .", "SELECT ?x { ?x a :Cat }"), "");
}

fn programs_exclude_and_count(engine: &str) {
    const PARENT: &str = "[ owl:onProperty :child ; owl:minCardinality 2 ] rdfs:subClassOf :Busy . :child a owl:ObjectProperty .";
    const CHILDREN: &str =
        ":a :child :x , :y . :b :child :x , [] . :c :child :y , :z . :y owl:differentFrom :z .";
    let pets = format!(
        "{PETS} :Dog owl:disjointWith :Climber . :Mouse rdfs:subClassOf [ owl:onProperty :fears ; owl:allValuesFrom [ owl:complementOf :Dog ] ] ."
    );
    for (ontology, data, class, options, rows) in [
        (&*pets, ":a :owns :b , :c . :b a :Climber .", ":Cat", "", "b"),
        (&*pets, ":a :owns :b , :c . :mouse a :Mouse ; :fears :b .", ":Cat", "", "b"),
        (PARENT, CHILDREN, ":Busy", "", "a; c"),
        (PARENT, CHILDREN, ":Busy", "--no-unique-names", "c"),
    ] {
        let sandbox = Sandbox::with(ontology, data, &format!("SELECT ?x {{ ?x a {class} }}"));
        sandbox.run(&format!("--effort none --engine {engine} {options}")).exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), rows, "{ontology} {options}");
    }
}

fn each_effort_says_what_it_knows() {
    let sandbox = Sandbox::with(COLOURS, BLOCKS, STACKED);
    assert_eq!(
        decided(&sandbox, "--effort none --undecided"),
        (String::new(), json!([false, null]))
    );
    let (rows, known) = decided(&sandbox, "--effort bounds --undecided");
    let undecided = sandbox.rows("out/q.undecided.tsv");
    assert!(rows.is_empty() && undecided.starts_with('a'), "{undecided}");
    assert_eq!(known, json!([false, undecided.split("; ").count()]));
    assert_eq!(decided(&sandbox, "--undecided"), ("a".into(), json!([true, null])));
    assert_eq!(sandbox.list("out"), ["q.tsv"]);

    let sandbox = Sandbox::with(COLOURS, ":r a :Red , :Block .", "SELECT * { ?x a :Red }");
    assert_eq!(decided(&sandbox, "--effort bounds"), ("r".into(), json!([true, null])));
}

/// The lower bound has each block in the union, though in neither of its parts.
fn the_upper_bound_keeps_what_the_lower_one_has() {
    let ontology = ":Block owl:equivalentClass [ owl:unionOf ( :Red :Green ) ] . :Red owl:disjointWith :Green .
        [ owl:intersectionOf ( :Red :Wet :Soft ) ] rdfs:subClassOf owl:Nothing .";
    let sandbox =
        Sandbox::with(ontology, ":b a :Block , :Wet , :Soft .", "SELECT * { ?x a :Green }");
    let (rows, known) = decided(&sandbox, "--effort bounds");
    assert!(rows == "b" || known[0] == false, "{known}");
    assert_eq!(decided(&sandbox, ""), ("b".into(), json!([true, null])));
}

fn steps_see_the_rows_that_need_cases() {
    let pattern = "{ SELECT DISTINCT ?x { ?x :by ?y . ?y a :Red ; :on [ a :Green ] } }";
    for (query, rows) in [
        (format!("SELECT ?x {{ ?x :by [] MINUS {pattern} }}"), "d"),
        (format!("SELECT (STR(COUNT(*)) AS ?n) {pattern}"), "\"1\""),
        (format!("ASK {pattern}"), "true"),
        (format!("SELECT ?x {pattern} ORDER BY ?x LIMIT 1"), "a"),
    ] {
        let sandbox = Sandbox::with(COLOURS, BLOCKS, &query);
        sandbox.run("--strict").exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), rows, "{query}");
    }
}

fn plans_that_start_from_a_limit_or_a_filter_are_decided() {
    let pets = (0..3000).map(|n| format!(":p{n:04} a :Pet ; :age {n} ; :likes :p{:04} .", n / 2));
    let data = format!("{} :a a :Block , :Small ; :age 77 ; :likes :p0009 .", { pets }.join("\n"));
    let pet = |it| format!("[ owl:intersectionOf ( {it} :Small ) ] rdfs:subClassOf :Pet .");
    let sandbox = Sandbox::with(&format!("{COLOURS}{}{}", pet(":Red"), pet(":Green")), &data, "");
    let pattern = "?x a :Pet ; :age ?n ; :likes ?y . ?y :likes ?z";
    for (query, rows) in [
        (format!("SELECT ?x {{ {pattern} }} ORDER BY ?x LIMIT 2"), "a; p0000"),
        (format!("SELECT ?x {{ {pattern} }} ORDER BY DESC(?n) LIMIT 1"), "p2999"),
        (format!("SELECT ?x {{ {pattern} FILTER(?n > 76 && ?n < 78) }}"), "a; p0077"),
        (format!("SELECT ?x {{ BIND(70 + 7 AS ?n) {pattern} }}"), "a; p0077"),
    ] {
        sandbox.write("q.rq", format!("{PREFIXES}{query}"));
        sandbox.run("--strict --engine native").exits(0);
        assert_eq!(sandbox.rows("out/q.tsv"), rows, "{query}");
    }
    // Deciding this one would take billions of rows.
    sandbox.write(
        "q.rq",
        format!("{PREFIXES}SELECT * {{ ?x a :Pet . ?y a :Pet . ?z a :Pet }} LIMIT 2"),
    );
    let summary = sandbox.run("--json --engine native").exits(0).json();
    let query = &summary["queries"][0];
    assert_eq!((&query["answers"], &query["complete"]), (&json!(2), &json!(false)));
}

fn a_run_has_one_warning() {
    let sandbox = Sandbox::with(COLOURS, BLOCKS, STACKED);
    sandbox.write("again.rq", sandbox.read("q.rq"));
    let output = sandbox
        .owlplan("run o.ttl --queries q.rq again.rq --data d.ttl --out out --effort bounds")
        .exits(0)
        .says("undecided)")
        .says("Block SubClassOf Red or Green");
    assert_eq!(output.stderr.matches("may be missing").count(), 1, "{}", output.stderr);
}

fn consistency_is_decided_too() {
    let ontology = format!(
        "{COLOURS} :Red rdfs:subClassOf [ owl:onProperty :on ; owl:allValuesFrom [ owl:complementOf :Red ] ] .
        :Green rdfs:subClassOf [ owl:onProperty :on ; owl:allValuesFrom [ owl:complementOf :Green ] ] . :on rdfs:domain :Block ."
    );
    let ring = |size: usize| {
        let data = (0..size).map(|at| format!(":b{at} :on :b{} .", (at + 1) % size)).join(" ");
        Sandbox::with(&ontology, &data, "ASK {}")
    };
    assert_eq!(ring(4).run("--json --engine native").exits(0).json()["consistency_complete"], true);
    let odd = ring(5);
    let summary = odd.run("--json --engine native --effort bounds").exits(0).json();
    assert_eq!(summary["consistency_complete"], false);
    odd.run("").exits(3).says("in each case").says(&format!("<{NS}b0> <{NS}on> <{NS}b1>"));
    odd.owlplan("why --ontology o.ttl --data d.ttl").exits(3).prints("4 axioms, 5 triples");
}

fn negative_patterns_follow_by_refutation() {
    const SHEEP: &str = ":Sheep owl:disjointWith :Wolf ; rdfs:subClassOf [ owl:onProperty :eats ; owl:allValuesFrom :Grass ] .
        :mother a owl:FunctionalProperty , owl:ObjectProperty .";
    for (pattern, rows) in [
        ("?x a [ owl:complementOf :Wolf ]", "s"),
        ("?x a [ owl:onProperty :eats ; owl:allValuesFrom :Grass ]", "s"),
        ("?x a :Wolf , [ owl:onProperty :mother ; owl:maxCardinality 1 ]", "w"),
        ("?x owl:differentFrom :s", "w"),
        ("?x owl:differentFrom :lamb", "cub"),
    ] {
        let data = ":s a :Sheep . :w a :Wolf . :lamb :mother :s . :cub :mother :w .";
        let sandbox = Sandbox::with(SHEEP, data, &format!("SELECT ?x {{ {pattern} }}"));
        assert_eq!(
            decided(&sandbox, "--no-unique-names"),
            (rows.into(), json!([true, null])),
            "{pattern}"
        );
        assert_eq!(decided(&sandbox, "--no-unique-names --effort none").1[0], false, "{pattern}");
    }
}

fn few_values_leave_no_choice() {
    let between = |low, high| {
        format!(
            "[ a rdfs:Datatype ; owl:onDatatype xsd:integer ; owl:withRestrictions ( [ xsd:minInclusive {low} ] [ xsd:maxInclusive {high} ] ) ]"
        )
    };
    for (count, tested, data, pattern) in [
        (2, between(1, 2), ":a a :A .", "?x a :B"),
        (2, between(1, 1), ":a a :A , :C . :b a :A .", "?x :v 3"),
        (1, between(1, 2), ":a a :A , :C . :b a :A .", "?x :v 3"),
    ] {
        let ontology = format!(
            ":v a owl:DatatypeProperty . :B owl:disjointWith :C . [ owl:onProperty :v ; owl:someValuesFrom {tested} ] rdfs:subClassOf :B .
            :A rdfs:subClassOf [ owl:onProperty :v ; owl:minQualifiedCardinality {count} ; owl:onDataRange {} ] .",
            between(1, 3)
        );
        let sandbox = Sandbox::with(&ontology, data, &format!("SELECT ?x {{ {pattern} }}"));
        assert_eq!(decided(&sandbox, ""), ("a".into(), json!([true, null])), "{count} {tested}");
    }
}

fn what_is_not_understood_keeps_the_mark() {
    let ontology = format!("<urn:o> a owl:Ontology ; owl:imports <urn:lost> . {COLOURS}");
    assert_eq!(
        decided(&Sandbox::with(&ontology, BLOCKS, STACKED), ""),
        ("a".into(), json!([false, null]))
    );
}

fn saved_plans_decide_too() {
    let sandbox = Sandbox::with(COLOURS, BLOCKS, STACKED);
    sandbox.owlplan("o.ttl --queries q.rq --sample d.ttl").exits(0).says("may be missing");
    let run = "run --plans plans --data d.ttl --out out";
    assert_eq!(sandbox.on_two_engines(run).exits(0).stderr, "");
    assert_eq!(sandbox.rows("out/q.tsv"), "a");
    sandbox.shell("rm plans/axioms.json").exits(0);
    sandbox.owlplan(run).exits(0).says("may be missing");
    assert_eq!(sandbox.rows("out/q.tsv"), "");
}

/// There is no model, and it takes a search through all the ways to seat the pigeons to see that.
fn a_bound_that_does_not_fit_fails_no_query() {
    let holes = (0..14).map(|at| format!(":h{at}")).join(" ");
    let ontology = format!(
        ":Pigeon rdfs:subClassOf [ owl:onProperty :in ; owl:someValuesFrom [ owl:oneOf ( {holes} ) ] ] .
        :in a owl:InverseFunctionalProperty ."
    );
    let data = (0..15).map(|at| format!(":p{at} a :Pigeon .")).join(" ") + " :p0 :in :h0 .";
    let sandbox = Sandbox::with(&ontology, &data, "SELECT ?x { ?x :in :h0 }");
    for options in ["", "--timeout 1"] {
        let summary = sandbox.run(&format!("--json --engine native {options}")).exits(0).json();
        assert_eq!(summary["consistency_complete"], false);
        assert_eq!(sandbox.rows("out/q.tsv"), "p0");
    }
}

fn the_library_decides_too() {
    let text = |name, text| Input::text(name, &format!("{PREFIXES}{text}"));
    let store = Store::loader().data(text("d.ttl", BLOCKS)).temporary().unwrap();
    for (effort, expected) in [
        (Effort::None, (0, false, false)),
        (Effort::Bounds, (0, false, true)),
        (Effort::Solve, (1, true, false)),
    ] {
        let base =
            KnowledgeBase::builder(text("o.ttl", COLOURS)).effort(effort).open(&store).unwrap();
        let query = base.prepare(text("q.rq", STACKED)).unwrap();
        assert_eq!(
            (query.rows().unwrap().count(), query.is_complete(), query.undecided().is_some()),
            expected
        );
    }
}

fn a_range_counts_where_the_data_keeps_to_it() {
    let only = |range: &str| format!("[ owl:onProperty :v ; owl:allValuesFrom {range} ]");
    let ontology = format!(
        ":v a owl:DatatypeProperty . :A rdfs:subClassOf {0} . :Whole owl:equivalentClass {0} . :B rdfs:subClassOf {1} .
        :U rdfs:subClassOf [ owl:unionOf ( :B :C ) ] . :W rdfs:subClassOf [ owl:unionOf ( :A :B ) ] .",
        only("xsd:integer"),
        only("xsd:string")
    );
    for (data, class, rows) in [
        (":a a :A .", ":Whole", "a"),
        (":a a :U ; :v 3 . :b a :U ; :v 'x' .", ":C", "a"),
        (":a a :W ; :v true .", ":W", "a"),
        (":a a :A , :U ; :v true .", ":U", "a"),
    ] {
        let sandbox = Sandbox::with(&ontology, data, &format!("SELECT ?x {{ ?x a {class} }}"));
        assert_eq!(decided(&sandbox, ""), (rows.into(), json!([true, null])), "{data}");
        sandbox.owlplan(&format!("why ':a a {class}' --ontology o.ttl --data d.ttl")).exits(0);
    }
    let sandbox = Sandbox::with(&ontology, ":a a :U ; :v 3 .", "SELECT ?x { ?x a :C }");
    assert_eq!(decided(&sandbox, "--effort bounds").1[0], false);
}

fn a_negation_above_an_open_row_may_be_wrong() {
    let query = "SELECT ?x { ?x :by [] MINUS { ?x :by ?y . ?y a :Red ; :on [ a :Green ] } }";
    let sandbox = Sandbox::with(COLOURS, BLOCKS, query);
    sandbox.run("--effort none").exits(0).says("may be wrong");
    assert_eq!(decided(&sandbox, ""), ("d".into(), json!([true, null])));
}
