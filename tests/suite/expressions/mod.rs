//! The values of SPARQL's expressions. The random ones have references of their own, which use neither
//! owlplan's crates nor those that it computes with.

mod numbers;
mod patterns;

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::support::{PREFIXES, Sandbox, random, seeds};

/// The number of random expressions in one query.
const BATCH: usize = 100;

pub fn trials() -> Vec<Trial> {
    trials![
        arithmetic_agrees_with_fractions,
        matching_agrees_with_trying_every_way,
        examples_have_their_values,
        valid_spellings_are_read,
        doubtful_expressions_get_a_warning,
        a_bad_constant_pattern_is_an_error_at_its_place,
        a_runaway_pattern_or_string_stops_the_query,
    ]
}

/// Each as its text and the name of its datatype, or `error`.
fn values(expressions: &[&str]) -> Vec<String> {
    let columns = expressions.iter().enumerate().map(|(at, it)| format!("({it} AS ?v{at})\n"));
    let sandbox = Sandbox::with("", ":a :p 1 .", &format!("SELECT {} {{}}", columns.format("")));
    let json = sandbox.owlplan("query q.rq --data d.ttl --format json").exits(0).json();
    let value = |at| {
        let term = &json["results"]["bindings"][0][format!("v{at}")];
        let datatype = term["datatype"].as_str().and_then(|it| it.split('#').next_back());
        let text = term["value"].as_str()?;
        Some(format!("{text} {}", datatype.unwrap_or("string")))
    };
    (0..expressions.len()).map(|at| value(at).unwrap_or("error".into())).collect()
}

#[track_caller]
fn check(cases: &[(impl AsRef<str>, impl AsRef<str>)]) {
    let found = values(&cases.iter().map(|(it, _)| it.as_ref()).collect_vec());
    let wrong = cases.iter().zip(found).filter(|((_, expected), found)| expected.as_ref() != found);
    let wrong = wrong.map(|((expression, expected), found)| {
        format!("{} gives {found}, and not {}", expression.as_ref(), expected.as_ref())
    });
    let wrong = wrong.sorted_by_key(String::len).collect_vec();
    assert!(wrong.is_empty(), "{}", wrong.iter().format("\n"));
}

fn arithmetic_agrees_with_fractions() {
    for mut random in seeds(30).map(random) {
        let cases = (0..BATCH).map(|_| numbers::case(&mut random)).collect_vec();
        assert!(cases.iter().filter(|(_, value)| value == "error").count() < BATCH / 2);
        check(&cases);
    }
}

fn matching_agrees_with_trying_every_way() {
    for mut random in seeds(20).map(random) {
        let cases = (0..BATCH).map(|_| patterns::case(&mut random)).collect_vec();
        assert_eq!(cases.iter().map(|(_, value)| value).unique().count(), 2);
        check(&cases);
    }
}

fn examples_have_their_values() {
    check(&[
        ("1/3*0.9", "0.2999999999999999997 decimal"),
        ("0/2.5", "0 decimal"),
        ("1/0", "error"),
        ("1e0/0", "INF double"),
        ("9223372036854775807 + 1", "9223372036854775808 integer"),
        ("xsd:integer(2537e0)", "2537 integer"),
        ("xsd:integer(1e22)", "10000000000000000000000 integer"),
        ("xsd:decimal(0.1e0)", "0.1 decimal"),
        ("xsd:integer(' 7 ')", "7 integer"),
        ("xsd:byte(128)", "error"),
        ("xsd:string(1e7)", "1.0E7 string"),
        ("ROUND(-2.5e0)", "-2 double"),
        ("IF(true, '01'^^xsd:int, 2)", "01 int"),
        ("COALESCE(?none, 1.50)", "1.50 decimal"),
        ("STRDT('007', xsd:short)", "007 short"),
        ("sameTerm(IF(true, 1.0, 2), 1.00)", "false boolean"),
        ("1/0 || true", "true boolean"),
        ("1 IN (1/0, 1.0)", "true boolean"),
        ("1 IN (1/0, 2)", "error"),
        ("SUBSTR('12345', 1.5, 2.6)", "234 string"),
        ("SUBSTR('12345', 0, 3)", "12 string"),
        (r"REGEX('abc', '^\\w{3,21}$')", "true boolean"),
        (r"REGEX('abab', '^(ab)\\1$')", "true boolean"),
        ("REPLACE('ab', '(a)', '$1_x')", "a_xb string"),
        ("REGEX('a', CONCAT('(', 'a'))", "error"),
        ("'2020-03-01'^^xsd:date - '2020-02-01'^^xsd:date", "P29D dayTimeDuration"),
    ]);
}

fn valid_spellings_are_read() {
    check(&[("CONCAT ('a', 'b')", "ab string"), ("COALESCE\n(TRUE, False)", "true boolean")]);
    for (least, answer) in [(2, true), (3, false)] {
        let query = format!("ASK {{ ?x :p ?y }} GROUP BY ?x HAVING (COUNT(?y) >= {least})");
        let sandbox = Sandbox::with("", ":a :p 1 , 2 .", &query);
        let output = sandbox.owlplan("query q.rq --data d.ttl --format json").exits(0);
        assert_eq!(output.json()["boolean"], answer);
    }
}

fn doubtful_expressions_get_a_warning() {
    let warnings = |query| {
        Sandbox::with("", ":a :p 1 .", query).owlplan("query q.rq --data d.ttl").exits(0).stderr
    };
    for (query, warning) in [
        ("SELECT (COUNT(*) AS ?n) { ?x :p ?y } HAVING (?n > 0)", "q.rq:2:46: ?n is read where"),
        ("SELECT (?y + 1 AS ?n) { ?x :p ?y FILTER(?n > 0) }", "q.rq:2:41: ?n is read where"),
        ("SELECT * { ?x :p ?y FILTER(LANG(?y) = 'en-GB') }", "q.rq:2:39: no language tag"),
    ] {
        let found = warnings(query);
        assert!(found.contains(warning), "{query}: {found}");
    }
    for query in [
        "SELECT (?y + 1 AS ?n) (?n + 1 AS ?m) { ?x :p ?y } ORDER BY ?m",
        "SELECT * { ?x :p ?y BIND(?y AS ?n) FILTER EXISTS { ?x :p ?z FILTER(?z = ?n) } }",
        "SELECT * { ?x :p ?y BIND(?y AS ?n) OPTIONAL { ?x :p ?z FILTER(?z = ?n) } }",
        "SELECT * { ?x :p ?y FILTER(LANGMATCHES(LANG(?y), 'en-GB')) }",
    ] {
        assert_eq!(warnings(query), "", "{query}");
    }
}

fn a_bad_constant_pattern_is_an_error_at_its_place() {
    for (call, error) in [
        ("REGEX(?y, '(a')", "q.rq:2:38: the pattern \"(a\" cannot be used"),
        ("REGEX(?y, 'a', 'z')", "`z` is no flag"),
        ("REPLACE(?y, 'a', '$')", "q.rq:2:45: the replacement"),
    ] {
        let query = format!("SELECT * {{ ?x :p ?y FILTER({call}) }}");
        Sandbox::with("", ":a :p 1 .", &query)
            .owlplan("query q.rq --data d.ttl")
            .exits(1)
            .says(error);
    }
}

fn a_runaway_pattern_or_string_stops_the_query() {
    let sandbox = Sandbox::with("", &format!(":a :p '{}' .", "a".repeat(20_000)), "");
    for (expression, error) in [
        (r"REGEX(?y, '^(a*)*(a*)*\\1\\2b')", "backtracks too often"),
        ("STRLEN(REPLACE(?y, 'a', ?y)) > 0", "memory"),
    ] {
        sandbox.write("q.rq", format!("{PREFIXES}ASK {{ ?x :p ?y FILTER({expression}) }}"));
        sandbox.owlplan("query q.rq --data d.ttl --memory 100M").exits(1).says(error);
    }
}
