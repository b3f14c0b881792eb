//! `explain`, the HTML pages, and what `bench` makes of an engine that fails.

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::{
    network,
    support::{Sandbox, items, needing},
};

pub fn trials() -> Vec<Trial> {
    let mut trials =
        trials![explain_shows_the_reasons, bench_records_failures, bench_needs_no_idlv];
    trials.extend(needing("CHROMIUM", trials![text_stays_text_in_a_browser]));
    trials.extend(needing("IDLV", trials![bench_notices_a_wrong_answer]));
    trials
}

fn explain_shows_the_reasons() {
    let sandbox = Sandbox::with(
        ":A rdfs:subClassOf :B . :p a rdf:Property .",
        ":a a :A ; :p :b .",
        "SELECT ?x ?y { ?x a :B ; :p ?y }",
    );
    sandbox.owlplan("o.ttl --queries q.rq --sample d.ttl --strategy sigma2").exits(0);
    let explained = sandbox.owlplan("explain plans").exits(0);
    explained
        .prints("written order")
        .prints("from A SubClassOf B")
        .prints("index p[1]")
        .prints("1 tuple")
        .prints("proven optimal");
    sandbox.owlplan("o.ttl --queries q.rq --sample d.ttl").exits(0);
    sandbox.owlplan("explain plans --only q").exits(0).prints("by the pass");
    sandbox.owlplan("explain plans --only r").exits(1).says("no plan named r");
}

fn text_stays_text_in_a_browser() {
    let markup = "\"</td><b id='made'>bold</b><script>document.title='ran'</script>\"";
    let ontology = format!(
        ":A rdfs:subClassOf [ owl:unionOf ( :B [ owl:onProperty :p ; owl:hasValue {markup} ] ) ] ."
    );
    let sandbox = Sandbox::with(&ontology, "", &format!("SELECT ?x {{ ?x :p {markup} }}"));
    sandbox.shell("mv q.rq '<i>q.rq'\nowlplan o.ttl --queries ./*.rq --strategy paper\nowlplan explain plans --html r.html").exits(0);
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let browse = format!(
        "\"$CHROMIUM\" {flags} $([ $(id -u) != 0 ] || echo --no-sandbox) --user-data-dir=profile --dump-dom r.html"
    );
    let dom = sandbox
        .shell(&browse.replace("r.html", "\"file://$PWD/r.html\""))
        .exits(0)
        .prints("<title>owlplan: 1 plan</title>")
        .prints("&lt;i&gt;q")
        .stdout;
    let places = ["the query", "its constant", "the rule", "the unused axiom"];
    assert_eq!(dom.matches("&lt;script&gt;").count(), places.len(), "{places:?}");
    assert!(
        !dom.contains("<script")
            && !dom.contains("<b id")
            && !dom.contains("<i>q")
            && !dom.contains("src=\"http")
    );
    assert!(dom.contains("src=\"data:image/svg+xml;base64,"));
}

fn suite() -> Sandbox {
    let sandbox = Sandbox::with(":A rdfs:subClassOf :B .", ":a a :A .", "SELECT ?x { ?x a :B }");
    sandbox
        .shell(
            "mkdir -p s/queries\nmv o.ttl s/ontology.ttl\nmv d.ttl s/large.ttl\nmv q.rq s/queries",
        )
        .exits(0);
    sandbox
}

fn bench_records_failures() {
    let sandbox = suite();
    for (script, status) in [("exec sleep 60", ",timeout,"), ("kill -SEGV $$", ",failed,")] {
        sandbox.script("engine", script);
        sandbox
            .owlplan("bench s --idlv ./engine --timeout 0.7 --html b.html")
            .exits(1)
            .prints("own unoptimised rewriting");
        assert_eq!(
            sandbox
                .read("bench/bench.csv")
                .lines()
                .filter(|line| line.starts_with("s,q,") && line.contains(status))
                .count(),
            4
        );
        assert!(sandbox.read("b.html").contains("data:image/svg+xml"));
    }
}

fn bench_needs_no_idlv() {
    let (sandbox, facts) = (network::sandbox(), network::facts(1, 2000));
    sandbox.write("s/large.nt", network::triples(&facts));
    sandbox.shell("mv o.ttl s/ontology.ttl\nmv q s/queries").exits(0);
    for (name, rows) in network::answers(&facts) {
        sandbox.write(&format!("s/answers/large/{name}"), rows);
    }
    let bench = "unset IDLV\nPATH=$(dirname \"$(command -v owlplan)\") owlplan bench s --repeats 1";
    sandbox.shell(&format!("{bench} --html b.html")).exits(0).says("I-DLV was not found");
    let report = sandbox.json("bench/bench.json");
    let records =
        items(&report["records"]).filter(|record| record["query"] == "fans").collect_vec();
    let fans = sandbox.read("s/answers/large/fans.tsv").lines().count() - 1;
    assert!(records.iter().all(|record| record["status"] == "ok" && record["answers"] == fans));
    let variants = records.iter().map(|record| record["variant"].as_str().unwrap()).collect_vec();
    let kinds = ["", "-plans", "-written", "-all-indices", "-paper", "-paper-written"];
    assert_eq!(variants[..kinds.len()], kinds.map(|kind| format!("native{kind}")));
    assert!(variants[kinds.len()].starts_with("native-budget"), "{variants:?}");
    assert!(sandbox.read("b.html").contains("data:image/svg+xml"));

    sandbox.write("s/answers/large/fans.tsv", "?x\n<urn:other>\n").shell(bench).exits(1);
    let report = sandbox.json("bench/bench.json");
    let wrong = items(&report["records"]).filter(|record| record["status"] == "wrong");
    assert_eq!(wrong.map(|record| &record["query"]).collect_vec(), vec!["fans"; variants.len()]);
}

fn bench_notices_a_wrong_answer() {
    let sandbox = suite();
    sandbox.owlplan("bench s --repeats 1 --variants baseline,plans").exits(0);
    let chart = sandbox.read("bench/s.svg");
    assert!(chart.contains("plans") && !chart.contains("paper"));
    sandbox.owlplan("bench s --repeats 1").exits(0);
    sandbox
        .write("s/answers/large/q.tsv", "?x\n<urn:other>\n")
        .owlplan("bench s --repeats 1")
        .exits(1)
        .says("1 answers are missing");
}
