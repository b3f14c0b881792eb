//! Answers through the library's public types.

use std::{thread, time::Duration};

use itertools::Itertools;
use libtest_mimic::Trial;
use owlplan::{Cancellation, Fault, Input, Job, KnowledgeBase, Query, Store};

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
        bags_and_graphs,
        another_thread_can_cancel,
        with_no_ontology_nothing_is_derived,
        no_message_names_an_option,
        variable_classes_and_properties_have_all_triples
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

fn another_thread_can_cancel() {
    let data = (0..3000).map(|number| format!(":n{number} a :A .")).join("\n");
    let store = Store::loader().data(text("d.ttl", &data)).temporary().unwrap();
    let (builder, cancellation) = (
        KnowledgeBase::builder(text("o.ttl", ":A owl:disjointWith :B .")),
        Cancellation::default(),
    );
    let base = builder.clone().open(&store).unwrap();
    let endless =
        "SELECT (COUNT(*) AS ?n) { ?x a :A . ?y a :A . ?z a :A FILTER(?x != ?y && ?y != ?z) }";
    let query = base.prepare(text("q.rq", endless)).unwrap();
    thread::scope(|scope| {
        let rows = scope.spawn(|| query.rows_with(&cancellation).unwrap_err());
        thread::sleep(Duration::from_millis(50));
        cancellation.cancel();
        assert_eq!(rows.join().unwrap().fault, Fault::Cancelled);
    });
    let small = || text("q.rq", "SELECT * { ?x a :A }");
    assert_eq!(base.prepare_with(small(), &cancellation).unwrap_err().fault, Fault::Cancelled);
    assert_eq!(base.prepare(small()).unwrap().rows().unwrap().count(), 3000);
    assert_eq!(
        builder.cancellation(&cancellation).open(&store).unwrap_err().fault,
        Fault::Cancelled
    );
    let planned = Job::program(Input::text("p.dl", "p(X) :- q(X)."))
        .cancellation(&cancellation)
        .plan()
        .unwrap();
    assert_eq!(planned.failures().map(|(_, error)| error.fault).collect_vec(), [Fault::Cancelled]);
}

fn with_no_ontology_nothing_is_derived() {
    let store =
        Store::loader().data(text("d.ttl", ":a a :A ; owl:sameAs :b . :A rdfs:subClassOf :B ."));
    let base = KnowledgeBase::without_ontology().open(&store.temporary().unwrap()).unwrap();
    let query = base.prepare(text("q.rq", "SELECT * { ?x a ?c }")).unwrap();
    assert_eq!(tsv(&query).replace(NS, ""), "?x\t?c\n<a>\t<A>\n");
    assert!(query.is_complete() && base.warnings().is_empty());
}

fn no_message_names_an_option() {
    let store = |data: &str| Store::loader().data(text("d.ttl", data)).temporary();
    let open = |ontology: &str, data: &str| {
        KnowledgeBase::builder(text("o.ttl", ontology)).memory(1 << 20).open(&store(data).unwrap())
    };
    let many = (0..2000).map(|number| format!(":n{number} a :A .")).join("\n");
    let ontology = ":p rdfs:range xsd:integer . :C rdfs:subClassOf [ owl:unionOf (:A :B) ] . <urn:o> a owl:Ontology ; owl:imports <urn:gone> .";
    let base = open(
        ontology,
        &format!("{many} :a :p 'x' . :D rdfs:subClassOf :E . <urn:d> owl:imports <urn:lost> ."),
    )
    .unwrap();
    let query = base.prepare(text("q.rq", "SELECT * { ?x a :A . ?y a :A . ?z a :A }")).unwrap();
    let sandbox = Sandbox::new();
    let errors = [
        store(":a :b .").unwrap_err(),
        Store::open(sandbox.path(".")).unwrap_err(),
        Store::loader().data(Input::text("p.dl", "p(a).")).temporary().unwrap_err(),
        Store::loader().data(text("d.ttl", "")).append(sandbox.path("none")).unwrap_err(),
        open(":p a owl:FunctionalProperty , owl:ObjectProperty .", ":a :p :b , :c .").unwrap_err(),
        base.prepare(text("q.ttl", ":a :b :c .")).unwrap_err(),
        query.rows().unwrap_err(),
        Job::program(Input::text("p.dl", "p(a).")).goal("p(").plan().err().unwrap(),
    ];
    let empty = open("", "").unwrap();
    assert!(
        base.warnings().len() >= 5 && !query.warnings().is_empty() && !empty.warnings().is_empty()
    );
    for message in [&errors, base.warnings(), query.warnings(), empty.warnings()].concat() {
        let message = message.to_string();
        assert!(!message.contains("--") && !message.contains("`owlplan "), "{message}");
    }
}

/// The native engine reads these through a view or from a copy, by the shape of the query.
fn variable_classes_and_properties_have_all_triples() {
    let triples = (0..600)
        .map(|it| [format!("n{}", it % 50), format!("p{}", it % 7), format!("n{}", it * it % 53)]);
    let triples = triples.sorted().dedup().collect_vec();
    let data = triples.iter().map(|[s, p, o]| format!(":{s} :{p} :{o} .")).join("\n")
        + ":n1 a :A , :B . :n2 a :A .";
    let store = Store::loader().data(text("d.ttl", &data)).temporary().unwrap();
    let base = KnowledgeBase::without_ontology().open(&store).unwrap();
    let count = |pattern: &str| {
        base.prepare(text("q.rq", &format!("SELECT * {{ {pattern} }}")))
            .unwrap()
            .rows()
            .unwrap()
            .count()
    };
    let matching =
        |fits: &dyn Fn(&[String; 3]) -> bool| triples.iter().filter(|it| fits(it)).count();
    let pairs = |fit: &dyn Fn(&[String; 3], &[String; 3]) -> bool| {
        triples.iter().map(|a| matching(&|b| fit(a, b))).sum::<usize>()
    };
    assert_eq!(count("?s ?p ?o"), triples.len() + 3);
    assert_eq!(count(":n3 ?p ?o"), matching(&|it| it[0] == "n3"));
    assert_eq!(count("?s ?p :n4"), matching(&|it| it[2] == "n4"));
    assert_eq!(count("?s ?p ?s"), matching(&|it| it[0] == it[2]));
    assert_eq!(
        count(":n3 ?p ?x . :n5 ?p ?y"),
        pairs(&|a, b| a[0] == "n3" && b[0] == "n5" && a[1] == b[1])
    );
    assert_eq!(count("?s :p0 ?x . ?y ?p ?x"), pairs(&|a, b| a[1] == "p0" && a[2] == b[2]));
    assert_eq!((count("?s a ?c"), count(":n1 a ?c"), count(":n2 a ?c . ?s a ?c")), (3, 2, 2));
}
