//! Spark's answers against the native engine's. `make test-spark` runs these.

use std::path::Path;

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::{
    cases, rules, shared,
    support::{Output, PREFIXES, ROOT, Sandbox, needing, trial},
};

const CLUSTER: &str = "--engine spark --master 'local-cluster[2,1,1024]'";
const SUBMIT: &str =
    "SPARK_LOCAL_IP=127.0.0.1 spark-submit --master local --conf spark.ui.enabled=false";

pub fn trials() -> Vec<Trial> {
    let cases = ["beyond-shiq", "literals", "inconsistent", "thing", "union-values"];
    let mut trials: Vec<_> =
        cases.map(|case| trial(&format!("spark::{case}"), move || same_as_native(case))).into();
    trials.extend(trials![
        jobs_stand_alone_and_old_ones_still_run,
        a_job_spells_terms_as_our_reader_does,
        loaded_data_is_used_again,
        other_folders_are_left_alone,
        sparql_with_equality_and_values,
        a_count_brings_one_row_back,
        a_minimum_counts_no_blank_node,
        a_run_outlives_an_executor,
        files_of_two_hosts_have_their_own_blank_nodes,
        rules_run_or_are_refused_by_name,
    ]);
    trials.extend(needing("OWLPLAN_SHARED", trials![lubm]));
    // Each of their runs starts a JVM, and together they take a quarter of an hour.
    let slow = needing("OWLPLAN_SPARK_ALL", trials![all_suites, published_queries]);
    trials.extend(needing("OWLPLAN_SHARED", slow));
    needing("OWLPLAN_SPARK", trials)
}

/// Runs a command natively and on Spark, which must end the same way and write the same files.
#[track_caller]
fn on_both(sandbox: &Sandbox, arguments: &str) -> Output {
    let expected = sandbox.owlplan(&format!("{arguments} --out native"));
    let found = sandbox.owlplan(&format!("{arguments} --out spark --engine spark"));
    // Spark's data is not on this machine, so its violations come without their triples.
    let messages = expected.stderr.split_inclusive('\n').filter(|it| !it.starts_with("      <"));
    let found = found.exits(expected.status.unwrap()).says(&messages.collect::<String>());
    assert_eq!(sandbox.files("native"), sandbox.files("spark"));
    found
}

fn same_as_native(case: &str) {
    on_both(&cases::sandbox(case), "run case/ontology.* --queries case/*.rq --data case/data.*");
}

fn rules_run_or_are_refused_by_name() {
    let sandbox =
        rules::plant(&rules::IN_DATALOG.map(|it| it.0).join("\n"), "ASK { :p1 :watts [] }");
    for (at, (_, query, _)) in rules::IN_DATALOG.iter().enumerate() {
        sandbox.write(&format!("q/q{at}.rq"), format!("{PREFIXES}SELECT {query}"));
    }
    on_both(&sandbox, "run o.ttl --rules r.rq --queries q --data d.ttl").exits(0);
    sandbox.write("r.rq", "CONSTRUCT { ?x :watts ?w } WHERE { ?x :kw ?k BIND(1000 * ?k AS ?w) }");
    sandbox
        .run("--rules r.rq --engine spark")
        .exits(1)
        .says("only the native engine computes BIND");
}

/// Hadoop's mount tables stand in for two buckets.
fn files_of_two_hosts_have_their_own_blank_nodes() {
    let sandbox = Sandbox::with("", "", "SELECT DISTINCT ?x { ?x <urn:p> [] }");
    let mounts = ["one", "two"].map(|host| {
        sandbox.write(&format!("{host}/data.nt"), format!("_:b <urn:p> <urn:{host}> .\n"));
        let folder = sandbox.path(host).display().to_string().replace(' ', "%20");
        format!("--conf spark.hadoop.fs.viewfs.mounttable.{host}.link./d=file://{folder}")
    });
    let data = "--data viewfs://one/d/data.nt viewfs://two/d/data.nt";
    sandbox
        .owlplan(&format!(
            "run o.ttl --queries q.rq {data} --out out --engine spark -- {}",
            mounts.join(" ")
        ))
        .exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "_:f0_b; _:f1_b");
}

fn jobs_stand_alone_and_old_ones_still_run() {
    let sandbox = cases::sandbox("orchestra");
    sandbox.copy(&Path::new(ROOT).join("tests/formats"), "formats");
    sandbox.write("graph.rq", "CONSTRUCT WHERE { ?s ?p ?o }").write("none.ofn", "Ontology()");
    sandbox.owlplan("run none.ofn --queries graph.rq --data case/data.ttl --out .").exits(0);
    sandbox.shell("gzip graph.nt").exits(0);
    for version in ["1", "2"] {
        let driver = format!("formats/{version}/spark/driver.py");
        sandbox.shell(&format!("{SUBMIT} {driver} --data graph.nt.gz --out {version}")).exits(0);
        assert_eq!(sandbox.list(version), ["harbour", "led", "strings"]);
        for name in sandbox.list(version) {
            let found = format!("cat {version}/{name}/part-* | LC_ALL=C sort > found");
            sandbox.shell(&format!("{found}\ntail -n +2 case/{name}.tsv | diff - found")).exits(0);
        }
    }
}

/// A cluster reads N-Triples in SQL. Each line here is an object, in one of its spellings, or is bad.
fn a_job_spells_terms_as_our_reader_does() {
    let pieces =
        ["a", "é", "😀", "\t", "\x7f", "'", "\\'", "\\\"", "\\\\", "\\n", "\\t", "\\b", "\\f"];
    let codes = ["\\u0041", "\\u000a", "\\u0022", "\\u005C", "\\u001f", "\\U0001F600", "\\uFFFE"];
    let texts = pieces.iter().chain(&codes).cartesian_product(["", "u0041", "\\\\", " . #"]);
    let others = [
        "\"a\"@EN-gb",
        "\"a\"^^<http://www.w3.org/2001/XMLSchema#string>",
        "\"01\"^^<http://www.w3.org/2001/XMLSchema\\u0023integer>",
        "<urn:\\u00e9>",
        "<urn:é>\t",
    ];
    let bad = ["oops", "\"\\q\"", "\"a\"@", "<urn:a b>", "<urn:\\u0020>", "\"a", "<urn:a> <urn:b>"];
    let objects = texts.map(|(a, b)| format!("\"{a}{b}\"")).chain(others.map(String::from));
    let objects = objects.chain(bad.map(String::from)).collect_vec();
    let line = |(n, object)| format!("<urn:s{n}> <urn:p> {object}{}\n", [" .", ". # c\r"][n % 2]);
    let lines = objects.iter().enumerate().map(line).join("");
    let sandbox = Sandbox::with("", "", "SELECT ?x ?y { ?x <urn:p> ?y }");
    sandbox.write("joined.rq", format!("{PREFIXES} SELECT ?x ?y {{ [] :a ?x ; :b ?y }}"));
    let blank =
        |property, value| format!("_:b.é <{}{property}> <urn:{value}> .\n", crate::support::NS);
    sandbox.write(
        "d [1].nt",
        format!("\u{feff}# a comment\n\n{lines}{}{}", blank("a", 1), blank("b", 2)),
    );
    sandbox.write("e.nt", [blank("b", 3).as_bytes(), b"<urn:c> <urn:p> \"\xff\" .\n"].concat());

    let data = "--data 'd [1].nt' e.nt --skip-invalid --shared-blank-nodes";
    let native = sandbox.owlplan(&format!("run o.ttl --queries *.rq {data} --out native --json"));
    sandbox.owlplan("o.ttl --queries *.rq --sample d.ttl --target spark").exits(0);
    let job = sandbox.shell(&format!("{SUBMIT} plans/spark/driver.py {data} --out job")).exits(0);
    assert_eq!(job.json()["invalid"], bad.len() + 1, "{}", native.stderr);
    for (name, rows) in [("q", objects.len() - bad.len()), ("joined", 2)] {
        let found = sandbox.shell(&format!("cat job/{name}/part-*")).stdout;
        let expected = sandbox.read(&format!("native/{name}.tsv"));
        let expected = expected.lines().skip(1).sorted().collect_vec();
        assert_eq!(
            (found.lines().sorted().collect_vec(), rows),
            (expected.clone(), expected.len())
        );
    }
    let failed = sandbox.shell(&format!("{SUBMIT} plans/spark/driver.py --data e.nt --out job"));
    assert_eq!(failed.exits(1).json()["first_invalid"]["line"], 2);
}

fn loaded_data_is_used_again() {
    let sandbox = Sandbox::with("", "", "SELECT ?x ?y { ?b <urn:p> ?x ; <urn:q> ?y }");
    sandbox.write("1.nt", "_:b <urn:p> <urn:x> .\n").write("2.nt", "_:b <urn:q> <urn:y> .\n");
    let run = |options: &str| {
        let run = "run o.ttl --queries q.rq --sample d.ttl --data 1.nt 2.nt --engine spark";
        sandbox.owlplan(&format!("{run} --spark-dir \"$PWD/kept\" --out out {options}")).exits(0);
        sandbox.read("out/q.tsv")
    };
    assert_eq!(run("--shared-blank-nodes"), "?x\t?y\n<urn:x>\t<urn:y>\n");
    // With the same size and time, the file is taken for the same, and is not read.
    sandbox.shell("cp -p 2.nt old\nsed -i s/:y/:z/ 2.nt\ntouch -r old 2.nt").exits(0);
    assert_eq!(run("--shared-blank-nodes"), "?x\t?y\n<urn:x>\t<urn:y>\n");
    assert_eq!(run(""), "?x\t?y\n");
    assert_eq!(sandbox.list("kept").len(), 2);
}

/// The shared folder may hold what is named like a query.
fn other_folders_are_left_alone() {
    let sandbox = Sandbox::with("", ":a :p :b .", "SELECT ?x { ?x :p :b }");
    sandbox.write("notes.rq", "ASK {}");
    sandbox.write("work/notes/mine.txt", "mine").write("work/q/_SUCCESS", "");
    let run =
        "run o.ttl --queries *.rq --data d.ttl --engine spark --spark-dir \"$PWD/work\" --out out";
    sandbox.owlplan(run).exits(0);
    sandbox.owlplan(&format!("{run} --partitioned")).exits(1).says("is not a folder of answers");
    assert_eq!(sandbox.read("work/notes/mine.txt"), "mine");
    assert_eq!(sandbox.list("work/q"), ["_SUCCESS"]);
}

fn sparql_with_equality_and_values() {
    let ontology = ":A rdfs:subClassOf :B . :mail a owl:ObjectProperty, owl:InverseFunctionalProperty .
        :age a owl:DatatypeProperty . :Adult owl:equivalentClass [ owl:onProperty :age ; owl:someValuesFrom
        [ a rdfs:Datatype ; owl:onDatatype xsd:integer ; owl:withRestrictions ([ xsd:minInclusive 18 ]) ] ] .";
    let data = ":a a :A ; :p :b ; :age 30 ; :mail :m . :b :p :c ; :age \"07\"^^xsd:int . :c a :B ; :age 18.0 .
        :d owl:sameAs :c . :e owl:sameAs :d ; :p :f . _:x :mail :m ; :p :g ; :name \"Ann\"@en .";
    let queries = [
        "SELECT ?x (COUNT(?z) AS ?n) { ?x a :B OPTIONAL { ?x :p+ ?z } } GROUP BY ?x",
        "SELECT ?x { ?x a :Adult MINUS { ?x :p :g } }",
        "SELECT ?x { ?x :age 7 }",
        "SELECT ?p ?o { :e ?p ?o }",
        "SELECT ?c { ?c rdfs:subClassOf :B }",
        "SELECT (SUM(?n) AS ?s) (MAX(?n) AS ?m) (AVG(?n) AS ?a) { ?x :age ?n FILTER (?n > 10) }",
        "SELECT ?x ?l { ?x a :B FILTER EXISTS { ?x :p :g } ?x :name ?n BIND (STRLEN(?n) AS ?l) FILTER isIRI(?x) }",
        "SELECT ?x { { ?x :p [] } UNION { ?x :age [] } FILTER isIRI(?x) } ORDER BY DESC(?x) LIMIT 5",
        "CONSTRUCT { ?x :is ?y } { ?x owl:sameAs ?y ; :p :f }",
        "ASK { :a :p :g }",
    ];
    let sandbox = Sandbox::with(ontology, data, "");
    for (number, query) in queries.iter().enumerate() {
        sandbox.write(&format!("q/{number}.rq"), format!("{PREFIXES}{query}"));
    }
    on_both(&sandbox, "run o.ttl --queries q --data d.ttl --bags").exits(0);
    assert_eq!(sandbox.rows("spark/1.tsv"), "c; d; e");
    assert_eq!(sandbox.rows("spark/2.tsv"), "b");
}

fn a_minimum_counts_no_blank_node() {
    let ontology = ":p a owl:ObjectProperty . [ owl:onProperty :p ; owl:minCardinality 2 ] rdfs:subClassOf :A .";
    let sandbox =
        Sandbox::with(ontology, ":a :p :b , :c . :d :p :b , [] .", "SELECT ?x { ?x a :A }");
    sandbox.owlplan("run o.ttl --queries q.rq --data d.ttl --engine spark --out out").exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "a");
}

/// The pairs would pass the limit on what is fetched, and their number does not.
fn a_count_brings_one_row_back() {
    let data = (0..1000).map(|n| format!(":individual{n} a :A .")).join("\n");
    let sandbox = Sandbox::with("", &data, "SELECT (COUNT(*) AS ?n) { ?x a :A . ?y a :A }");
    sandbox.write("pairs.rq", format!("{PREFIXES} SELECT * {{ ?x a :A . ?y a :A }}"));
    let run = "run o.ttl --queries *.rq --data d.ttl --engine spark --memory 64M --out out";
    sandbox.owlplan(run).exits(1).says("bytes of rows would come to this machine");
    assert_eq!(sandbox.list("out"), ["q.tsv"]);
    assert!(sandbox.rows("out/q.tsv").starts_with("\"1000000\"^^"));
}

/// An executor is killed once the second round of a recursion has been stored.
fn a_run_outlives_an_executor() {
    let data = (0..6).map(|n| format!(":n{n} :p :n{} .", n + 1)).join("\n");
    let sandbox = Sandbox::with("", &data, "SELECT ?y { :n0 :p+ ?y }");
    let run = "owlplan run o.ttl --queries q.rq --data d.ttl --out out --spark-dir \"$PWD/work\"";
    let script = format!(
        "{run} {CLUSTER} -- --conf spark.executor.extraJavaOptions=-Dmark=$$ & run=$!
        until [ $(ls work/_work-*/*/_SUCCESS 2>/dev/null | wc -l) -ge 2 ]; do kill -0 $run; sleep 0.1; done
        kill -9 $(grep -las -- \"-Dmark=$$.*Coarse[G]rained\" /proc/[0-9]*/cmdline | head -1 | cut -d/ -f3)
        test ! -e out/q.tsv
        wait $run"
    );
    sandbox.shell(&script).exits(0);
    assert_eq!(sandbox.rows("out/q.tsv"), "n1; n2; n3; n4; n5; n6");
}

fn lubm() {
    suite("lubm");
}

fn all_suites() {
    ["lutz", "stock-exchange", "vicodi"].into_iter().for_each(suite);
}

fn suite(name: &str) {
    let (sandbox, size) = (shared::sandbox("benchmarks", name), shared::size());
    sandbox.owlplan(&format!("run s/ontology.owl --queries s/queries --sample s/small.nt.gz --data s/{size}.nt.gz --out out --engine spark")).exits(0);
    sandbox.shell(&format!("diff -rq out s/answers/{size}")).exits(0);
}

fn published_queries() {
    shared::check_answers("s/faults/owl s/faults/expressions", "spark");
    for name in ["brick-apps", "music", "owl2bench-rl"] {
        let sandbox = shared::sandbox("real", name);
        on_both(&sandbox, "run s/ontology.* --queries s/queries --data s/data.nt.gz").exits(0);
    }
}
