//! `owlplan serve`, over sockets. `tests/clients` has the tests with other people's clients.

use std::net::TcpStream;

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::{
    completeness::{BLOCKS, COLOURS, STACKED},
    http::{Reply, Server, TSV},
    support::{NS, PREFIXES, Sandbox, wait_until},
};

/// On [`crowd`], the first fills any memory, and the second takes none and runs for hours.
const SPINNING: &str = "SELECT DISTINCT ?a { ?a :p ?b . ?b :p ?c . ?c :p ?d . ?d :p ?e . ?e :p ?f . \
    ?f :p ?g . ?g :p ?a . ?a :p ?d . ?b :p ?e . ?c :p ?f . ?d :p ?g }";

pub fn trials() -> Vec<Trial> {
    trials![
        the_protocol_and_its_errors,
        a_shape_is_planned_once,
        a_kept_plan_answers_as_a_new_one_does,
        hosts_and_origins_are_checked,
        time_and_places_are_limited,
        memory_is_limited,
        planning_stops_with_its_client,
        those_who_ask_at_once_share_a_plan,
        a_failed_answer_is_never_well_formed,
        an_append_is_picked_up,
        it_says_why,
        it_decides_rows_on_the_data,
        a_signal_lets_queries_finish,
        it_starts_only_on_sound_input,
    ]
}

fn family() -> Sandbox {
    let ontology = ":A rdfs:subClassOf :B . :B owl:disjointWith :C . :p a owl:ObjectProperty .";
    Sandbox::with(ontology, ":a a :A ; :p :b , :c . :b a :B ; :p :c .", "SELECT ?y { :a :p ?y }")
}

/// Many members of a class, and a dense graph with no odd cycle.
fn crowd() -> Sandbox {
    let members = (0..3000).map(|n| format!(":member{n} a :A ; :name \"name {n}\" ."));
    let edges =
        (0..60).cartesian_product(0..60).map(|(a, b)| format!(":l{a} :p :r{b} . :r{b} :p :l{a} ."));
    Sandbox::with("", &members.chain(edges).join("\n"), "")
}

fn the_protocol_and_its_errors() {
    let server = Server::start(&family(), "--data d.ttl");
    let query = format!("query=SELECT+%3Fx+%7B%3Fx+%3C{}p%3E+%3Fy%7D", NS.replace('#', "%23"));
    let form = [
        "POST /sparql HTTP/1.1",
        "Content-Type: application/x-www-form-urlencoded; charset=UTF-8",
        TSV,
    ];
    assert_eq!(server.get(&format!("/sparql?{query}")).rows(), "a; a; b");
    assert_eq!(server.send(&form, &query).rows(), "a; a; b");
    assert_eq!(
        server.ask("SELECT ?x { ?x a :B }").is(200, "owlplan-complete: true").rows(),
        "a; b"
    );
    assert_eq!(server.ask("SELECT * { ?x :p ?y } LIMIT 2").rows(), "a\tb; a\tc");
    server.ask("SELECT ?x { ?x rdfs:domain ?y }").is(200, "owlplan-complete: false");
    server.ask("SELECT ?x { ?x a :Bb }").is(200, "owlplan-warning: query:2:");
    Reply::of(server.begin("ASK { :a a :B }", "Accept: */*")).is(200, "\"boolean\":true");

    server.ask("SELECT ?x {\n ?x a }").is(400, "query:3:");
    server
        .ask("SELECT * { SERVICE <urn:elsewhere> { ?s ?p ?o } }")
        .is(400, "SERVICE is not supported");
    assert_eq!(server.ask("SELECT * FROM <file:d.ttl> { ?s :p ?o }").rows(), "");
    server.ask(&" ".repeat(4 << 20)).is(413, "1 MiB");
    server.send(&form, "update=CLEAR+ALL").is(400, "read-only");
    server.send(&form, &format!("{query}&{query}")).is(400, "exactly one");
    assert_eq!(server.send(&form, &format!("{query}&default-graph-uri=urn:g")).rows(), "");
    server.send(&form, &format!("{query}&named-graph-uri=g")).is(400, "absolute IRI");
    server.send(&form, "query=%FF").is(400, "UTF-8");
    server.send(&["POST /sparql HTTP/1.1", "Content-Type: text/plain"], "ASK {}").is(415, "");
    server.send(&["PUT /sparql HTTP/1.1"], "").is(405, "allow: GET");
    Reply::of(server.begin("ASK {}", "Accept: image/png")).is(406, "text/csv");
    server.get("/elsewhere").is(404, "/sparql");
    server.get("/health").is(200, "ok");
    server.get("/metrics").is(200, "owlplan_responses_total{status=\"413\"} 1\n");
}

fn a_shape_is_planned_once() {
    let server = Server::start(&family(), "--data d.ttl --queries q.rq");
    assert_eq!(server.ask("SELECT ?y { :b :p ?y }").is(200, "desc=searched").rows(), "c");
    let query =
        |name: &str, end| format!("SELECT ?x {{ ?x :p :{name} FILTER STRENDS(STR(?x), '{end}') }}");
    assert_eq!(server.ask(&query("c", "b")).is(200, "desc=new").rows(), "b");
    assert_eq!(server.ask(&query("b", "a")).rows(), "a");
    wait_until(|| server.ask(&query("nobody", "")).head.contains("desc=searched"));
    server.get("/metrics").is(200, "{plan=\"new\"} 1\n").is(200, "owlplan_cached_plans 2\n");
    let plan = ["POST /plan HTTP/1.0", "Content-Type: application/sparql-query"];
    let page = server.send(&plan, &format!("{PREFIXES}{}", query("b", "a"))).is(200, "t#b&gt;");
    assert!(!page.body.contains("parameter"), "{}", page.body);
}

/// Each shape is asked with each term, among them all the kinds that the ontology speaks of.
fn a_kept_plan_answers_as_a_new_one_does() {
    let ontology = ":v a owl:DatatypeProperty . :p a owl:ObjectProperty . :A rdfs:subClassOf :B ; rdfs:label 'it' .
        :d a owl:NamedIndividual ; rdfs:label 'it' .
        :A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom [ owl:onProperty :p ; owl:hasValue :n ] ],
            [ owl:onProperty :p ; owl:someValuesFrom [ owl:onProperty :v ; owl:hasValue 7 ] ],
            [ owl:onProperty :v ; owl:someValuesFrom [ a rdfs:Datatype ; owl:oneOf (9) ] ] .";
    let data = ":a a :A ; :p :b . :b :p :c ; :v 2, 'x' ; :u :b, 'x' . :c a :Own ; :v '02'^^xsd:int ; :p :n .";
    let shapes = [
        "SELECT DISTINCT ?x { ?x :p [ :p $ ] }",
        "SELECT DISTINCT ?x { ?x :p [ :v $ ] }",
        "SELECT ?x { ?x :v $ }",
        "SELECT ?x { ?x a $ }",
        "PREFIX has: <http://www.w3.org/2002/07/owl#has> SELECT ?x { ?x a [ owl:onProperty :p ; has:Value $ ] ; :p $ }",
        "SELECT ?x { ?x rdfs:label $ }",
        "SELECT ?x ?p { { ?x ?p $ } UNION { $ ?p ?x } }",
        "SELECT ?x { $ :p* ?x }",
        "SELECT ?x { ?x :u ?y FILTER (sameTerm(?y, $) && ?x != :c) }",
        "SELECT ?x ?y { VALUES ?x { :b $ } OPTIONAL { ?x :p ?y } }",
        "SELECT ?x ?y { ?x a ?c BIND ($ AS ?y) FILTER (?c = $) }",
    ];
    let terms =
        [":b", ":c", ":n", ":m", ":d", ":B", ":Own", ":nobody", "2", "'x'", "07", "9", "'it'", "3"];
    for aliases in ["", ":m owl:sameAs :n . :d owl:sameAs :b ."] {
        let sandbox = Sandbox::with(ontology, &format!("{data} {aliases}"), "");
        let queries =
            shapes.iter().cartesian_product(terms).map(|(it, term)| it.replace('$', term));
        let queries = queries.collect_vec();
        for (number, query) in queries.iter().enumerate() {
            sandbox.write(&format!("q/{number}.rq"), format!("{PREFIXES}{query}"));
        }
        sandbox
            .owlplan("run o.ttl --queries q --data d.ttl --bags --time-limit 0 --out out")
            .exits(0);
        let (server, mut kept) = (Server::start(&sandbox, "--data d.ttl"), 0);
        for (number, query) in queries.iter().enumerate() {
            let reply = server.ask(query);
            assert_eq!(reply.body, sandbox.read(&format!("out/{number}.tsv")), "{query} {aliases}");
            kept += usize::from(!reply.head.contains("desc=new"));
        }
        assert!(kept >= 3 * shapes.len(), "only {kept} plans were used again");
    }
}

fn hosts_and_origins_are_checked() {
    let sandbox = family();
    let with = |server: &Server, header| server.send(&["GET /health HTTP/1.1", header], "");
    let closed = Server::start(&sandbox, "--data d.ttl");
    assert!(
        closed.address.starts_with("127.0.0.1:") && !sandbox.read("log").contains("authentication")
    );
    with(&closed, "Host: localhost:1").is(200, "ok");
    with(&closed, "Host: data.example").is(403, "--allow-host");
    with(&closed, "Origin: http://app.example").is(403, "--cors");
    with(&closed, "Origin: null").is(403, "--cors");
    let own = format!("Origin: http://{}", closed.address);
    assert!(!with(&closed, &own).is(200, "ok").head.contains("access-control"));

    let open =
        Server::start(&sandbox, "--data d.ttl --allow-host data.example --cors http://app.example");
    with(&open, "Host: data.example").is(200, "ok");
    with(&open, "Origin: http://other.example").is(403, "--cors");
    let preflight = open.send(&["OPTIONS /sparql HTTP/1.1", "Origin: http://app.example"], "");
    preflight.is(200, "allow-origin: http://app.example").is(200, "accept, content-type");
}

fn time_and_places_are_limited() {
    let sandbox = crowd();
    Server::start(&sandbox, "--data d.ttl --timeout 0.3")
        .ask(SPINNING)
        .is(504, "timed out")
        .is(504, "the limit is 0.3 s");
    let server = Server::start(&sandbox, "--data d.ttl --max-queries 2 --timeout 1000");
    let first = server.begin(SPINNING, TSV);
    server.wait_for_running(1);
    server.ask("ASK {}").is(200, "true");
    let second = server.begin(SPINNING, TSV);
    server.wait_for_running(2);
    server.ask("ASK {}").is(503, "retry-after");
    server.get("/health").is(503, "too many queries");
    drop((first, second));
    server.wait_for_running(0);
    server.get("/health").is(200, "ok");
    server.ask("ASK {}").is(200, "true");
}

/// A query that takes seconds to plan, and has no row.
fn slow_to_plan(branches: usize) -> String {
    let star = |branch| (0..90).map(|at| format!("?x :p{branch}_{at} ?v{at} .")).join(" ");
    format!(
        "SELECT * {{ {} }}",
        (0..branches).map(|at| format!("{{ {} }}", star(at))).join(" UNION ")
    )
}

fn planning_stops_with_its_client() {
    let server = Server::start(&family(), "--data d.ttl --timeout 1000");
    let asking = [(); 2].map(|()| server.begin(&slow_to_plan(450), TSV));
    server.wait_for_running(2);
    drop(asking);
    server.wait_for_running(0);
    server.get("/metrics").is(200, "owlplan_cached_plans 0\n");
    let server = Server::start(&family(), "--data d.ttl --timeout 0.3");
    server.ask(&slow_to_plan(450)).is(504, "timed out");
}

fn those_who_ask_at_once_share_a_plan() {
    let server = Server::start(&family(), "--data d.ttl");
    let asking = [(); 4].map(|()| server.begin(&slow_to_plan(3), TSV));
    assert_eq!(asking.map(|stream| Reply::of(stream).rows()), [""; 4]);
    server.get("/metrics").is(200, "{plan=\"new\"} 1\n");
}

fn memory_is_limited() {
    let sandbox = crowd();
    let server = Server::start(&sandbox, "--data d.ttl --memory 16M");
    server
        .ask("SELECT * { ?a a :A . ?b a :A . ?c a :A }")
        .is(507, "more memory than the limit of 16M");
    server.ask("SELECT (COUNT(*) AS ?n) { ?a a :A }").is(200, "\"3000\"");
}

fn a_failed_answer_is_never_well_formed() {
    let sandbox = crowd();
    sandbox.write("e.ttl", format!("{PREFIXES} :z :name \"\\u0001\" ."));
    let server = Server::start(&sandbox, "--data d.ttl e.ttl");
    let [all, last] = ["?x", ":z"].map(|it| format!("{PREFIXES} SELECT * {{ {it} :name ?n }}"));
    let lines =
        |accept| ["POST /sparql HTTP/1.1", "Content-Type: application/sparql-query", accept];
    let good = server.send(&lines("Accept: application/json"), &all).is(200, "chunked");
    assert!(good.body.ends_with("]}}\r\n0\r\n\r\n"));
    let broken = server.send(&lines("Accept: application/xml"), &all).is(200, "chunked");
    assert!(!broken.body.ends_with("\r\n0\r\n\r\n") && !broken.body.contains("</sparql>"));
    server.send(&lines("Accept: application/xml"), &last).is(406, "XML cannot hold");
    server
        .send(&lines("Accept: application/rdf+xml"), "CONSTRUCT { <urn:a> <urn:1> 1 } {}")
        .is(406, "<urn:1>");
}

fn an_append_is_picked_up() {
    let sandbox = family();
    sandbox.owlplan("load d.ttl --store s").exits(0);
    let server = Server::start(&sandbox, "--store s --queries q.rq");
    let append = |triples: &str| {
        sandbox
            .write("e.ttl", format!("{PREFIXES}{triples}"))
            .owlplan("load e.ttl --store s --append")
            .exits(0);
    };
    let query = "SELECT ?y { :a :p ?y . ?y a :B }";
    assert_eq!(server.ask(query).rows(), "b");
    append(":a :p :e . :e a :A ; owl:sameAs :f .");
    assert_eq!(server.ask(query).rows(), "b; e; f");
    append(":f a :C .");
    server.get("/health").is(503, "inconsistent");
    server.ask(query).is(503, "inconsistent");
    sandbox.shell("rm -r s; owlplan load d.ttl --store s").exits(0);
    assert_eq!(server.ask(query).rows(), "b");
}

fn a_signal_lets_queries_finish() {
    let sandbox = crowd();
    let mut server = Server::start(&sandbox, "--data d.ttl");
    // Its answer fills the socket, so it runs until it is read.
    let running =
        server.begin("SELECT * { ?x a :A . :l1 :p ?y . :l2 :p :r2 . VALUES ?n { 1 2 3 } }", TSV);
    server.wait_for_running(1);
    sandbox.shell(&format!("kill {}", server.process.id())).exits(0);
    wait_until(|| TcpStream::connect(&server.address).is_err());
    assert_eq!(Reply::of(running).body.lines().count(), 1 + 3000 * 60 * 3);
    assert_eq!(server.process.wait().unwrap().code(), Some(0));
    assert_eq!(sandbox.list("tmp"), [""; 0]);
}

fn it_starts_only_on_sound_input() {
    let sandbox = family();
    sandbox.write("e.ttl", format!("{PREFIXES} :a a :C .")).write("bad.rq", "SELECT ?x { ?x }");
    let serve = |options: &str| sandbox.owlplan(&format!("serve o.ttl --data d.ttl {options}"));
    assert_eq!(serve("e.ttl --port 0").exits(3).says("violated").stdout, "");
    serve("--queries bad.rq --port 0").exits(1).says("bad.rq:1:");
    let server = Server::start(&sandbox, "--data d.ttl e.ttl --assume-consistent --strict");
    serve(&format!("--port {}", server.address.split_once(':').unwrap().1)).exits(1).says("--port");
    server.ask("SELECT ?x { ?x rdfs:domain ?y }").is(422, "--strict");
}

fn it_decides_rows_on_the_data() {
    let sandbox = Sandbox::with(COLOURS, BLOCKS, "");
    sandbox.owlplan("load d.ttl --store store").exits(0);
    let bounded = Server::start(&sandbox, "--store store --effort bounds");
    assert_eq!(
        bounded
            .ask(STACKED)
            .is(200, "owlplan-complete: false")
            .is(200, "owlplan-undecided: ")
            .rows(),
        ""
    );

    let server = Server::start(&sandbox, "--store store --strict");
    assert_eq!(server.ask(STACKED).is(200, "owlplan-complete: true").rows(), "a");
    // Those of one shape share a plan, and not a decision.
    for (name, holds) in [(":a", "true"), (":d", "false"), (":a", "true")] {
        server
            .ask(&format!("ASK {{ {name} :by [ a :Red ; :on [ a :Green ] ] }}"))
            .is(200, &format!("{holds}\n"));
    }
    sandbox.write("more.ttl", format!("{PREFIXES}:f a :Green ."));
    sandbox.owlplan("load more.ttl --store store --append").exits(0);
    assert_eq!(server.ask(STACKED).rows(), "a; d");
}

fn it_says_why() {
    let sandbox = Sandbox::with(":p rdfs:range :A . :A owl:disjointWith :B .", ":a :p :b .", "");
    sandbox.owlplan("load d.ttl --store store").exits(0);
    let server = Server::start(&sandbox, "--store store");
    let why = |parameters: &str, accept: &str| {
        server.send(&[&format!("GET /why{parameters} HTTP/1.0"), &format!("Accept: {accept}")], "")
    };
    why("?fact=:b+a+:A", "*/*").is(200, r#""follows":true"#);
    why("?fact=:b+a+:A", "text/plain").is(200, "by :p Range :A");
    why("?fact=:b+a+:A", "text/html").is(200, "data:image/svg+xml");
    why("?fact=:b+a+:A", "text/owl-functional").is(200, "ObjectPropertyRange(");
    why("?fact=:a+a+:A", "*/*").is(200, r#""follows":false"#);
    why("?fact=:a+a+:A", "text/owl-functional").is(404, "does not follow");
    why("?fact=:a+a", "*/*").is(400, "fact:1:");
    why("", "*/*").is(200, r#""consistent":true"#);

    sandbox.write("more.ttl", format!("{PREFIXES}:b a :B ."));
    sandbox.owlplan("load more.ttl --store store --append").exits(0);
    server.ask("ASK {}").is(503, &format!("<{NS}a> <{NS}p> <{NS}b>")).is(503, "/why");
    why("", "text/plain").is(200, "2 axioms, 2 triples");
}
