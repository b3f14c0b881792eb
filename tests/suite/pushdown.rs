//! Filters, counts and limits that the native engine does inside its joins. The rows of a random query are
//! compared with spareval's, on values that it is right about. Those under a `LIMIT` must be a slice of all.

use std::collections::BTreeSet;

use itertools::Itertools;
use libtest_mimic::Trial;
use oxrdf::Dataset;
use oxrdfio::{RdfFormat, RdfParser};
use rand::{RngExt, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use spareval::{QueryEvaluator, QueryResults};
use spargebra::SparqlParser;

use crate::support::{PREFIXES, Sandbox, answers, random, seeds};

const THINGS: usize = 240;
const QUERIES: usize = 24;

pub fn trials() -> Vec<Trial> {
    trials![
        agrees_with_spareval,
        a_range_finds_every_type_and_spelling,
        a_filter_may_read_no_variable,
        filters_and_limits_see_each_name,
        counts_need_no_rows,
        a_star_with_missing_arms_is_counted,
        work_does_not_grow_with_what_is_left_out,
        many_properties_are_looked_up_both_ways,
        a_recursion_starts_from_its_new_rows,
    ]
}

/// A number, and now and then something else.
fn size(random: &mut ChaCha8Rng) -> String {
    match random.random_range(0..12) {
        0 => "\"large\"".into(),
        1 => format!("{}.5", random.random_range(-20..200)),
        _ => random.random_range(-20..200).to_string(),
    }
}

fn moment(random: &mut ChaCha8Rng) -> String {
    let (day, hour) = (random.random_range(10..29), random.random_range(10..24));
    format!(
        "\"2020-03-{day}T{hour}:00:00{}\"^^xsd:dateTime",
        ["Z", "+05:00", "-11:00"].choose(random).unwrap()
    )
}

fn word(random: &mut ChaCha8Rng, letters: usize) -> String {
    (0..letters).map(|_| *['a', 'b', 'B', ' ', 'é'].choose(random).unwrap()).collect()
}

fn triples(random: &mut ChaCha8Rng) -> Vec<String> {
    let mut triples = Vec::new();
    for thing in 0..THINGS {
        let other = |random: &mut ChaCha8Rng| format!(":t{}", random.random_range(0..THINGS));
        let tag = ["", "", "@en"].choose(random).unwrap();
        let all = [
            format!(":size {}", size(random)),
            format!(":size {}", size(random)),
            format!(":at {}", moment(random)),
            format!(":name \"{}\"{tag}", word(random, 4)),
            format!(":link {}", other(random)),
            format!(":link {}", other(random)),
            format!(":next :t{}", thing - thing % 6 + random.random_range(0..6)),
            format!("a :C{}", thing % 3),
        ];
        triples.extend(
            all.iter().filter(|_| random.random_bool(0.8)).map(|it| format!(":t{thing} {it} .\n")),
        );
    }
    triples
}

fn filter(random: &mut ChaCha8Rng) -> String {
    let (low, start) = (random.random_range(-30..200), word(random, 2));
    let all = [
        format!("?s >= {low} && ?s < {}", low + 4),
        format!("{low}.5 > ?s"),
        format!("?s = {low}"),
        format!("?s IN ({low}, {}.0, 'large')", low + 1),
        format!("?t > {} && ?t <= {}", moment(random), moment(random)),
        format!("STRSTARTS(?n, '{start}')"),
        format!("STRSTARTS(STR(?x), 'http://example.org/t#t{}')", low % 20),
        format!("REGEX(?n, '^{start}?a')"),
        format!("CONTAINS(LCASE(?n), '{start}')"),
        "LANG(?n) = 'en'".into(),
        "STRLEN(STR(?x)) != STRLEN(STR(?y))".into(),
        "!BOUND(?y) || ?s > 100".into(),
        "NOT EXISTS { ?y :next ?x }".into(),
        "EXISTS { ?k a :C0 ; :size ?z FILTER(?z = ?s + 1) }".into(),
        "EXISTS { ?k a :C1 ; :size ?z FILTER(?z > ?s + 190) }".into(),
    ];
    format!("FILTER({})", all.choose(random).unwrap())
}

fn pattern(random: &mut ChaCha8Rng) -> String {
    let joined = [
        "?x :link ?y .",
        "?y :link ?x . ?y :link ?w .",
        "?x :link ?y . ?y :link ?w . ?w :next ?v .",
        "?x :link ?y . ?y a :C1 .",
        "?x :next ?y , ?w . ?y :next ?w , ?v . ?w :next ?v . ?x :next ?v .",
        "?x :next+ ?y .",
        "?y :next* ?x .",
        "?y ?p ?x .",
        "?x ?p ?y . FILTER(?p != :size)",
        "OPTIONAL { ?x :link ?y . ?y :size ?z FILTER(?z < 50) }",
        "OPTIONAL { ?y a :C2 ; :size ?z FILTER(?z = ?s * 2) }",
        "{ ?x :link ?y } UNION { ?x :next ?y } UNION { ?x a :C0 }",
        "MINUS { ?x a :C0 } ?x :next ?y .",
        "{ SELECT ?x { ?x :size ?o FILTER(isNumeric(?o)) } ORDER BY DESC(?o) ?x LIMIT 9 } ?x :next+ ?y .",
        "BIND(IRI(CONCAT(STR(:t), STR(?s + 0))) AS ?y) ?y :next+ ?w .",
        "?y a :C2 ; :name ?m FILTER(LCASE(STR(?m)) = STR(?n))",
    ];
    let joined = joined.choose(random).unwrap();
    let filters = (0..random.random_range(0..3)).map(|_| filter(random)).join(" ");
    let whole = format!("{joined} {filters}");
    let own = [("?s", ":size"), ("?t", ":at"), ("?n", ":name")].into_iter();
    let own = own.filter(|(variable, _)| whole.contains(variable) || random.random_bool(0.3));
    format!(
        "{} {whole}",
        own.map(|(variable, property)| format!("?x {property} {variable} .")).join(" ")
    )
}

fn expected(query: &str, data: &Dataset) -> Vec<String> {
    let query = SparqlParser::new().parse_query(&format!("{PREFIXES}{query}")).unwrap();
    let Ok(QueryResults::Solutions(solutions)) =
        QueryEvaluator::new().prepare(&query).execute(data)
    else {
        panic!("{query} has no solutions");
    };
    let line = |it: spareval::QuerySolution| {
        it.values()
            .iter()
            .map(|term| term.as_ref().map(ToString::to_string).unwrap_or_default())
            .join("\t")
    };
    solutions.map(|it| line(it.unwrap())).sorted().collect()
}

/// Gives the number of its queries that have a row.
fn compare(seed: u64) -> usize {
    let (random, sandbox) = (&mut random(seed), Sandbox::new());
    let triples = triples(random);
    let appends = random.random_range(1..4);
    for part in 0..appends {
        sandbox.write(
            "d.ttl",
            format!("{PREFIXES}{}", triples.iter().skip(part).step_by(appends).join("")),
        );
        sandbox
            .owlplan(&format!("load d.ttl --store s {}", if part > 0 { "--append" } else { "" }))
            .exits(0);
    }
    let text = format!("{PREFIXES}{}", triples.concat());
    let data: Dataset =
        RdfParser::from_format(RdfFormat::Turtle).for_slice(&text).map(Result::unwrap).collect();
    let mut cases = Vec::new();
    for number in 0..QUERIES {
        let pattern = pattern(random);
        let (selected, grouped) = *[
            ("?x ?y ?s", ""),
            ("?n ?x ?t", ""),
            ("DISTINCT ?y", ""),
            ("DISTINCT ?s ?y", ""),
            ("(COUNT(*) AS ?c)", ""),
            ("?x (COUNT(?y) AS ?c)", "GROUP BY ?x"),
            ("?y ?s (COUNT(*) AS ?c)", "GROUP BY ?y ?s"),
        ]
        .choose(random)
        .unwrap();
        let orders = [
            "",
            "",
            "ORDER BY ?s",
            "ORDER BY DESC(?s) ?y",
            "ORDER BY DESC(?t)",
            "ORDER BY ?n",
            "ORDER BY ?y",
        ];
        let order = orders
            .choose(random)
            .filter(|_| grouped.is_empty() && !selected.contains("COUNT"))
            .unwrap_or(&"");
        let query = format!("SELECT {selected} {{ {pattern} }} {grouped}");
        let (offset, limit) =
            (*[0, 0, 3, 70].choose(random).unwrap(), *[1, 2, 10, 50].choose(random).unwrap());
        sandbox.write(&format!("q/all{number}.rq"), format!("{PREFIXES}{query} {order}"));
        sandbox.write(
            &format!("q/some{number}.rq"),
            format!("{PREFIXES}{query} {order} OFFSET {offset} LIMIT {limit}"),
        );
        sandbox.write(&format!("q/any{number}.rq"), format!("{PREFIXES}ASK {{ {pattern} }}"));
        cases.push((query, pattern, *order, offset, limit));
    }
    sandbox.owlplan("run --queries q --store s --bags --out out").exits(0);
    let rows = |name: String| {
        Vec::from_iter(sandbox.read(&format!("out/{name}.tsv")).lines().skip(1).map(String::from))
    };
    let has_rows = |(number, (query, pattern, order, offset, limit)): (
        usize,
        &(String, String, &str, usize, usize),
    )| {
        let (all, context) =
            (rows(format!("all{number}")), format!("seed {seed}: {query} {order}"));
        assert_eq!(
            Vec::from_iter(all.iter().cloned().sorted()),
            expected(query, &data),
            "{context}"
        );
        let slice = Vec::from_iter(all.into_iter().skip(*offset).take(*limit));
        assert_eq!(rows(format!("some{number}")), slice, "{context} OFFSET {offset} LIMIT {limit}");
        let holds = !expected(&format!("SELECT ?x {{ {pattern} }} LIMIT 1"), &data).is_empty();
        assert_eq!(
            sandbox.read(&format!("out/any{number}.tsv")).trim(),
            holds.to_string(),
            "{context}"
        );
        usize::from(holds)
    };
    cases.iter().enumerate().map(has_rows).sum()
}

fn agrees_with_spareval() {
    let seeds = seeds(4);
    let tried = (seeds.end - seeds.start) as usize * QUERIES;
    let with_rows: usize = seeds.into_par_iter().map(compare).sum();
    assert!(2 * with_rows > tried, "only {with_rows} of {tried} queries had a row to compare");
}

/// So much data that a plan starts from a filter's terms.
fn padding() -> String {
    (0..3000)
        .map(|at| {
            format!(":n{at} :v {}, \"{}-01-01\"^^xsd:date, \"w{at}\" .\n", 1000 + at, 3000 + at)
        })
        .collect()
}

fn a_range_finds_every_type_and_spelling() {
    let data = padding()
        + r#":a :v 0.1 . :b :v "0.1"^^xsd:float . :c :v 1e-1 . :d :v "+00.100"^^xsd:decimal . :e :v "0.1" .
        :f :v "NaN"^^xsd:double . :g :v "-INF"^^xsd:float . :h :v "-0"^^xsd:double . :i :v "x"^^xsd:integer .
        :j :v "2020-01-01T23:30:00-12:00"^^xsd:dateTime . :k :v "2020-01-03T01:30:00+14:00"^^xsd:dateTime .
        :l :v 9007199254740993 . :m :v 9007199254740992 . :o :v "a\"b", "a\tb"@en, <urn:ab> ."#;
    for (condition, rows) in [
        ("?v >= 0.1 && ?v <= 0.1", "a; b; c; d"),
        ("?v = '0.1'^^xsd:float", "a; b; d"),
        ("?v >= 0 && ?v < 0.05", "h"),
        ("?v > -(1 / 0e0) && ?v <= 0", "h"),
        ("?v <= '-INF'^^xsd:double && ?v >= '-INF'^^xsd:double", "g"),
        ("?v > 9007199254740992 && ?v < 1e30", "l"),
        ("?v = xsd:dateTime('2020-01-02T11:30:00Z')", "j; k"),
        ("?v >= 1 && ?v <= '2020-01-01'^^xsd:date", ""),
        ("?v = 1 / 0", ""),
        ("STRSTARTS(?v, 'a\\\"')", "o"),
        ("STRSTARTS(?v, 'a\\tb')", "o"),
        ("STRSTARTS(STR(?v), 'urn:a')", "o"),
        ("STRSTARTS(STR(?v), '0.1')", "a; b; e"),
        ("STR(?v) = '1e-1'", "c"),
    ] {
        assert_eq!(
            answers("", &data, &format!("SELECT ?x {{ ?x :v ?v FILTER({condition}) }}")),
            rows,
            "{condition}"
        );
    }
    assert_eq!(
        answers(
            "",
            &data,
            "SELECT ?x { ?x :v ?v FILTER(isNumeric(?v) && ?v = ?v) } ORDER BY DESC(?v) LIMIT 2"
        ),
        "l; m"
    );
}

fn a_filter_may_read_no_variable() {
    for (query, rows) in [
        ("ASK { FILTER(2 IN (1, 2)) }", "true"),
        ("ASK { FILTER(2 IN (1, 3)) }", "false"),
        ("ASK { FILTER(!BOUND(?x) && 1 < 2) }", "true"),
        ("SELECT ?x { ?x :p [] FILTER(1 < 2) }", "a"),
        ("SELECT ?x { ?x :p [] FILTER(?y < 2) }", ""),
    ] {
        assert_eq!(answers("", ":a :p 1 .", query), rows, "{query}");
    }
}

fn filters_and_limits_see_each_name() {
    let data = padding() + ":zed :v 1 ; owl:sameAs :abe . :n7 :knows :zed . :abe :knows :n9 .";
    for (query, rows) in [
        ("SELECT ?x { ?x :v ?v FILTER(STRSTARTS(STR(?x), STR(:ab))) }", "abe"),
        ("SELECT ?x { ?x :v ?v FILTER(STRENDS(STR(?x), 'zed')) }", "zed"),
        ("SELECT ?x { ?x :v ?v FILTER(?x != :n0) } ORDER BY DESC(?x) LIMIT 1", "zed"),
        ("SELECT ?x { ?x :v ?v FILTER(?x != :abe) } OFFSET 3000 LIMIT 1", "zed"),
        (
            "SELECT ?y { ?x :knows* ?y FILTER(STRSTARTS(STR(?x), 'http://example.org/t#z')) }",
            "n9; zed",
        ),
        ("SELECT ?y { BIND(IRI(CONCAT(STR(:), 'zed')) AS ?x) ?x :knows? ?y }", "n9; zed"),
        ("ASK { ?x :knows ?y FILTER EXISTS { ?y :v ?v FILTER(?y = :zed) } }", "true"),
        ("SELECT ?x { ?x :v [] } LIMIT 2", "abe; n0"),
        ("SELECT ?y { BIND(IRI(CONCAT(STR(:), 'zed')) AS ?x) ?x :knows+ ?y }", "n9"),
        ("SELECT (STR(?n) AS ?s) { { SELECT (COUNT(*) AS ?n) { ?x :knows ?y } } }", "\"4\""),
    ] {
        assert_eq!(answers("", &data, query), rows, "{query}");
    }
}

/// The rows of a query that would not end in time if it listed all its matches.
fn quick_rows(data: &str, query: &str) -> String {
    let sandbox = Sandbox::with("", data, query);
    sandbox.run("--engine native --timeout 60").exits(0);
    sandbox
        .rows("out/q.tsv")
        .replace("^^<http://www.w3.org/2001/XMLSchema#integer", "")
        .replace('"', "")
}

/// Things of two colours.
fn things(count: usize) -> String {
    (0..count)
        .map(|at| {
            format!(
                ":i{at} :code 'c{at}' ; :number {at} ; :colour :c{} ; :next :i{} .\n",
                at % 2,
                (at + 1) % count
            )
        })
        .collect()
}

fn counts_need_no_rows() {
    let (data, half) = (things(20_000), 10_000_u64);
    let star = "?a :colour ?c . ?b :colour ?c . ?d :colour ?c";
    assert_eq!(
        quick_rows(&data, &format!("SELECT (COUNT(*) AS ?n) {{ {star} }}")),
        (2 * half.pow(3)).to_string()
    );
    let grouped = format!("SELECT ?c (COUNT(?a) AS ?n) {{ {star} }} GROUP BY ?c");
    assert_eq!(quick_rows(&data, &grouped), format!("c0 {0}; c1 {0}", half.pow(3)));
    let query = format!("SELECT (COUNT(*) AS ?n) {{ {star} . ?e :colour ?c . ?f :colour ?c }}");
    Sandbox::with("", &data, &query)
        .run("--engine native")
        .exits(1)
        .says("more matches than 64 bits");
}

/// The last and the first things have no arms, and are sought beyond the ends of those tables.
fn a_star_with_missing_arms_is_counted() {
    let arms = |at: usize| if (1000..5000).contains(&at) { at % 4 } else { 0 };
    let thing = |at| {
        format!(
            ":t{at:04} :size {} {} .\n",
            at % 700,
            (0..arms(at)).map(|it| format!("; :arm {it}")).join(" ")
        )
    };
    let data = (0..6000).map(thing).join("");
    for most in [5, 300, 700] {
        let query = format!(
            "SELECT (COUNT(*) AS ?n) {{ ?x :arm ?a ; :size ?s FILTER(?s >= 0 && ?s < {most}) }}"
        );
        let expected: usize = (0..6000).filter(|at| at % 700 < most).map(arms).sum();
        assert_eq!(quick_rows(&data, &query), expected.to_string(), "{query}");
    }
}

fn work_does_not_grow_with_what_is_left_out() {
    let (data, pairs) = (things(100_000), "?a :colour ?c ; :code ?x . ?b :colour ?c ; :code ?y");
    for (query, rows) in [
        (format!("SELECT ?a ?b {{ {pairs} FILTER(STRLEN(?x) != STRLEN(?y)) }} LIMIT 2"), "i0 i10000; i0 i10002"),
        (format!("ASK {{ {pairs} FILTER(STRLEN(?x) != STRLEN(?y)) }}"), "true"),
        (format!("SELECT ?a {{ {pairs} ; :number ?n }} ORDER BY DESC(?n) LIMIT 1"), "i10001"),
        (format!("SELECT (COUNT(?b) AS ?n) {{ {pairs} FILTER(UCASE(?x) = 'C7') }}"), "50000"),
        ("SELECT (COUNT(*) AS ?k) { ?a :code ?x . ?b :number ?n FILTER(?x = CONCAT('c', STR(?n))) }".into(), "100000"),
        ("SELECT (COUNT(?b) AS ?k) { ?a :number ?m OPTIONAL { ?b :number ?n FILTER(?n = 2 * ?m) } }".into(), "50000"),
        ("SELECT (COUNT(*) AS ?k) { ?a :number ?m FILTER EXISTS { ?b :number ?n FILTER(?n + ?m >= 0) } }".into(), "100000"),
        ("SELECT (COUNT(*) AS ?k) { ?a :code ?x FILTER(UCASE(?x) = 'C1') ?a :next+ ?b }".into(), "100000"),
        ("SELECT (COUNT(*) AS ?k) { ?a :next+ ?b { SELECT ?a { ?a :code ?x } ORDER BY ?x LIMIT 1 } }".into(), "100000"),
        ("SELECT (COUNT(*) AS ?k) { BIND(IRI(CONCAT(STR(:i), '5')) AS ?a) ?a :next+ ?b }".into(), "100000"),
    ] {
        assert_eq!(quick_rows(&data, &query), rows, "{query}");
    }
}

/// A view of this many properties is copied once it has been used a few times.
fn many_properties_are_looked_up_both_ways() {
    let facts = (0..6000).map(|at| (at % 7, at % 1500, at % 11)).collect::<BTreeSet<_>>();
    let sandbox = Sandbox::with(
        "",
        &facts.iter().map(|(s, p, o)| format!(":s{s} :p{p} :o{o} .\n")).join(""),
        "ASK {}",
    );
    for at in 0..7 {
        sandbox.write(&format!("q/s{at}.rq"), format!("{PREFIXES}SELECT ?p ?o {{ :s{at} ?p ?o }}"));
        sandbox.write(&format!("q/o{at}.rq"), format!("{PREFIXES}SELECT ?s ?p {{ ?s ?p :o{at} }}"));
    }
    sandbox.owlplan("run --queries q --data d.ttl --out out").exits(0);
    let found =
        |name: String| BTreeSet::from_iter(sandbox.rows(&name).split("; ").map(String::from));
    for at in 0..7 {
        let about = facts.iter().filter(|it| it.0 == at).map(|(_, p, o)| format!("p{p} o{o}"));
        assert_eq!(found(format!("out/s{at}.tsv")), about.collect());
        let to = facts.iter().filter(|it| it.2 == at).map(|(s, p, _)| format!("s{s} p{p}"));
        assert_eq!(found(format!("out/o{at}.tsv")), to.collect());
    }
}

/// Each gate needs the two before it, but one has an input that is never on.
fn a_recursion_starts_from_its_new_rows() {
    let (gates, broken) = (100_000, 90_000);
    let gate = |at: usize| {
        format!("gate({at},{},{}).\n", at - 1, if at == broken { gates } else { at - 2 })
    };
    let sandbox = Sandbox::new();
    sandbox.write("p.dl", "on(X) :- input(X). on(G) :- gate(G,A,B), on(A), on(B). #show on/1.");
    sandbox.write("d.dl", format!("input(0). input(1).\n{}", (2..gates).map(gate).join("")));
    sandbox.owlplan("run p.dl --data d.dl --timeout 60 --out out").exits(0);
    let expected = (0..broken).map(|at| format!("on({at})"));
    assert!(sandbox.read("out/p.atoms").lines().map(|it| it.trim_end_matches('.')).eq(expected));
}
