//! Answers through the library's public types.

use std::{thread, time::Duration};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Input, KnowledgeBase, Query, Store};

use crate::{
    network,
    support::{NS, PREFIXES, Sandbox},
};

pub fn trials() -> Vec<Trial> {
    trials![
        a_prepared_query_serves_many_threads,
        a_store_stays_as_it_was_opened,
        inconsistency_is_an_error,
        limits_fail_one_evaluation,
        unbound_variables_and_ask,
        bags_and_graphs
    ]
}

fn text(name: &str, text: &str) -> Input {
    Input::text(name, &format!("{PREFIXES}{text}"))
}

/// The rows, as `owlplan run` writes them.
fn tsv(query: &Query) -> String {
    let header = query.variables().iter().map(|name| format!("?{name}")).join("\t");
    let rows = query.rows().unwrap().map(|row| row.unwrap().iter().flatten().join("\t"));
    [header].into_iter().chain(rows).map(|line| line + "\n").collect()
}

fn a_prepared_query_serves_many_threads() {
    let (sandbox, facts) = (network::sandbox(), network::facts(1, 20_000));
    let store = Store::loader().data(Input::text("d.nt", &network::triples(&facts)));
    let base = KnowledgeBase::builder(Input::file(sandbox.path("o.ttl")));
    let base = base.open(&store.temporary().unwrap()).unwrap();
    thread::scope(|scope| {
        for (file, expected) in network::answers(&facts) {
            let (base, path) = (&base, sandbox.path("q").join(&file).with_extension("rq"));
            scope.spawn(move || {
                let query = base.prepare(Input::file(path)).unwrap();
                assert!(query.is_complete());
                let check = || assert!(tsv(&query) == expected, "{file}");
                thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(check))));
            });
        }
    });
}

fn a_store_stays_as_it_was_opened() {
    let sandbox = Sandbox::with(":A rdfs:subClassOf :B .", ":a a :A .", "SELECT ?x { ?x a :B }");
    let prepare = |store: &Store| {
        let base = KnowledgeBase::builder(Input::file(sandbox.path("o.ttl"))).open(store);
        base.unwrap().prepare(Input::file(sandbox.path("q.rq"))).unwrap()
    };
    sandbox.owlplan("load d.ttl --store store").exits(0);
    let before = Store::open(sandbox.path("store")).unwrap();
    let more = Store::loader().data(text("more.ttl", ":b a :B ."));
    let after = more.clone().append(sandbox.path("store")).unwrap();
    assert_eq!((before.triples(), after.triples()), (1, 2));
    assert_eq!(tsv(&prepare(&before)), format!("?x\n<{NS}a>\n"));
    assert_eq!(tsv(&prepare(&after)), format!("?x\n<{NS}a>\n<{NS}b>\n"));
    more.create(sandbox.path("new")).unwrap();
    assert_eq!(tsv(&prepare(&Store::open(sandbox.path("new")).unwrap())), format!("?x\n<{NS}b>\n"));
}

fn inconsistency_is_an_error() {
    let store = Store::loader().data(text("d.ttl", ":a a :A , :B .")).temporary().unwrap();
    let builder = KnowledgeBase::builder(text("o.ttl", ":A owl:disjointWith :B ."));
    let error = builder.clone().open(&store).unwrap_err().to_string();
    assert!(error.contains("inconsistent") && error.contains(&format!("<{NS}a>")), "{error}");
    let base = builder.assume_consistent(true).open(&store).unwrap();
    let query = base.prepare(text("q.rq", "SELECT ?x { ?x a :A }")).unwrap();
    assert_eq!(tsv(&query), format!("?x\n<{NS}a>\n"));
    assert!(base.prepare(text("bad.rq", "SELECT")).unwrap_err().to_string().contains("bad.rq"));
}

fn limits_fail_one_evaluation() {
    let data = (0..3000).map(|number| format!(":n{number} a :A .")).join("\n");
    let store = Store::loader().data(text("d.ttl", &data)).temporary().unwrap();
    let builder = KnowledgeBase::builder(text("o.ttl", ":A a owl:Class ."));
    for (builder, message) in [
        (builder.clone().memory(4 << 20), "more memory"),
        (builder.timeout(Duration::from_secs(1)), "timed out"),
    ] {
        let base = builder.open(&store).unwrap();
        let rows = |query| base.prepare(text("q.rq", query)).unwrap().rows();
        let error = rows("SELECT * { ?x a :A . ?y a :A . ?z a :A }").unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
        assert_eq!(rows("SELECT * { ?x a :A }").unwrap().map(Result::unwrap).count(), 3000);
    }
}

fn unbound_variables_and_ask() {
    let store = Store::loader().data(text("d.ttl", ":a a :A .")).temporary().unwrap();
    let base = KnowledgeBase::builder(text("o.ttl", ":A a owl:Class .")).open(&store).unwrap();
    let rows = |query| {
        base.prepare(text("q.rq", query)).unwrap().rows().unwrap().map(Result::unwrap).collect_vec()
    };
    let a = owlplan::oxrdf::NamedNode::new(format!("{NS}a")).unwrap();
    assert_eq!(rows("SELECT ?none ?x { ?x a :A }"), [[None, Some(a.into())]]);
    assert_eq!(rows("ASK { :a a :A }"), [[]]);
    assert!(rows("ASK { :b a :A }").is_empty());
}

fn bags_and_graphs() {
    let store = Store::loader().data(text("d.ttl", ":a :p :b , :c .")).temporary().unwrap();
    let answers = |bags, query| {
        let base = KnowledgeBase::builder(text("o.ttl", ":p rdfs:domain :A .")).bags(bags);
        tsv(&base.open(&store).unwrap().prepare(text("q.rq", query)).unwrap()).replace(NS, "")
    };
    assert_eq!(answers(false, "SELECT ?x { ?x :p ?y }"), "?x\n<a>\n");
    assert_eq!(answers(true, "SELECT ?x { ?x :p ?y }"), "?x\n<a>\n<a>\n");
    assert_eq!(
        answers(false, "CONSTRUCT { ?x :is :typed } { ?x a :A }"),
        "?subject\t?predicate\t?object\n<a>\t<is>\t<typed>\n"
    );
}
