//! `owlplan serve --writable`: updates, the graph store, and who may use them.

use std::{
    sync::atomic::{AtomicBool, Ordering::SeqCst},
    thread,
};

use itertools::Itertools;
use libtest_mimic::Trial;

use crate::{
    http::{Reply, Server},
    support::{NS, PREFIXES, Sandbox, wait_until},
};

pub fn trials() -> Vec<Trial> {
    trials![
        an_update_is_checked_and_lasts,
        plans_outlive_writes,
        a_bad_append_can_be_deleted,
        the_graph_store,
        only_a_post_of_the_own_origin_writes,
        a_token_guards_each_write,
        readers_see_whole_transactions,
        a_served_store_is_backed_up,
    ]
}

const WRITABLE: &str = "--store s --writable";
const MEMBERS: &str = "SELECT ?x { ?x a :B } ORDER BY ?x";

fn stored() -> Sandbox {
    let ontology = ":A rdfs:subClassOf :B . :B owl:disjointWith :C . :p a owl:ObjectProperty ; rdfs:range :A .";
    let sandbox = Sandbox::with(ontology, ":a a :A . :c a :C .", "");
    sandbox.owlplan("load d.ttl --store s").exits(0);
    sandbox
}

fn an_update_is_checked_and_lasts() {
    let sandbox = stored();
    let server = Server::start(&sandbox, WRITABLE);
    server.update("INSERT DATA { :a :p :b . :a a :A }").is(204, "owlplan-inserted: 1\r");
    assert_eq!(server.ask(MEMBERS).rows(), "a; b");
    let refused = server.update("INSERT DATA { :d a :A } ; INSERT DATA { :a :p :c }");
    refused.is(409, "is refused").is(409, ":p Range :A").is(409, ":a :p :c");
    server.update("INSERT DATA {\n :a :p }").is(400, "update:3:");
    server.update("LOAD <urn:elsewhere>").is(400, "LOAD");
    server.update("LOAD SILENT <urn:elsewhere>").is(204, "owlplan-inserted: 0");
    let form = ["POST /sparql HTTP/1.0", "Content-Type: application/x-www-form-urlencoded"];
    server.send(&form, "update=INSERT+DATA+{<urn:a>+<urn:b>+1}").is(204, "owlplan-inserted: 1\r");
    drop(server);
    let server = Server::start(&sandbox, "--store s");
    assert_eq!(server.ask(MEMBERS).rows(), "a; b");
    server.update("CLEAR ALL").is(400, "read-only");
}

fn plans_outlive_writes() {
    let server = Server::start(&stored(), "--data d.ttl --writable");
    server.update("INSERT DATA { :a :p :b }").is(204, "");
    server.ask("ASK { :b a :B }").is(200, "desc=new");
    server.update("INSERT DATA { :a :p :e }").is(204, "");
    let reply = server.ask("ASK { :e a :B }");
    assert!(!reply.head.contains("desc=new") && reply.body.contains("true"), "{reply:?}");
}

fn a_bad_append_can_be_deleted() {
    let sandbox = stored();
    let server = Server::start(&sandbox, WRITABLE);
    sandbox.write("bad.ttl", format!("{PREFIXES}:a :p :c . :a a :C ."));
    sandbox.owlplan("load bad.ttl --store s --append").exits(0);
    server.ask(MEMBERS).is(503, "inconsistent");
    server.update("INSERT DATA { :d a :A }").is(409, "is refused");
    server.update("DELETE DATA { :a :p :c }").is(204, "owlplan-deleted: 1");
    drop(server);
    let server = Server::start(&sandbox, WRITABLE);
    server.ask(MEMBERS).is(503, "inconsistent");
    server.update("DELETE WHERE { :a a :C }").is(204, "owlplan-deleted: 1");
    assert_eq!(server.ask(MEMBERS).rows(), "a");
}

fn the_graph_store() {
    let sandbox = stored();
    let server = Server::start(&sandbox, WRITABLE);
    let send = |method: &str, graph: &str, body: &str| {
        let line = format!("{method} /store?{graph} HTTP/1.0");
        let lines = [&*line, "Content-Type: text/turtle", "Accept: application/n-triples"];
        server.send(
            &lines,
            &if body.is_empty() { String::new() } else { format!("{PREFIXES}{body}") },
        )
    };
    let graph = "graph=urn%3Ag";
    send("GET", graph, "").is(404, "no such graph");
    send("PUT", graph, ":a :p :b , :e .").is(201, "owlplan-inserted: 2");
    send("POST", graph, ":a :p :f .").is(204, "owlplan-inserted: 1");
    assert_eq!(server.ask(MEMBERS).rows(), "a; b; e; f");
    send("PUT", graph, ":a :p :c .").is(409, "is refused");
    send("PUT", graph, ":a :p :g .\n:a :p").is(400, ":3:");
    send("PUT", graph, ":a :p :b .").is(204, "");
    assert_eq!(send("GET", graph, "").is(200, "").body, format!("<{NS}a> <{NS}p> <{NS}b> .\n"));
    assert_eq!(send("GET", "default", "").is(200, "").body.lines().count(), 2);
    let within = |parameter: &str, pattern: &str| {
        server.get(&format!("/sparql?{parameter}=urn:g&query=SELECT+?x+%7B{pattern}%7D")).rows()
    };
    assert_eq!(
        within("default-graph-uri", &format!("?x+a+%3C{}B%3E", NS.replace('#', "%23"))),
        "b"
    );
    assert_eq!(within("named-graph-uri", "GRAPH+?g+%7B?x+?p+?o%7D"), "a");
    send("DELETE", graph, "").is(204, "owlplan-deleted: 1");
    send("DELETE", graph, "").is(404, "no such graph");
    send("PUT", graph, " ").is(204, "owlplan-inserted: 0");
    send("PUT", "graph=http://example.org/t", "<#a> :p <#h> .").is(201, "");
    assert_eq!(server.ask(MEMBERS).rows(), "a; h");
    send("PUT", "graph=g", ":a :p :b .").is(400, "absolute IRI");
    send("PUT", "", ":a :p :b .").is(400, "name one graph");
    // Each request's blank nodes are its own.
    (0..2)
        .for_each(|_| drop(send("POST", "default", "_:x :p :b .").is(204, "owlplan-inserted: 1")));
}

fn only_a_post_of_the_own_origin_writes() {
    let sandbox = stored();
    let server = Server::start(&sandbox, &format!("{WRITABLE} --cors --max-request 1K"));
    let clear = |header: &str| Reply::of(server.begin_update("CLEAR ALL", &[header]));
    for path in ["/sparql", "/update"] {
        server.get(&format!("{path}?update=CLEAR+ALL")).is(405, "POST");
    }
    clear("Origin: http://elsewhere.example").is(403, "another origin");
    clear("Origin: null").is(403, "another origin");
    clear("Sec-Fetch-Site: cross-site").is(403, "another origin");
    clear("Host: elsewhere.example").is(403, "--allow-host");
    server
        .send(&["DELETE /store?default HTTP/1.0", "Origin: http://elsewhere.example"], "")
        .is(403, "");
    server.update(&format!("CLEAR ALL #{}", " ".repeat(2000))).is(413, "--max-request");
    server
        .send(&["PUT /store?default HTTP/1.0", "Content-Type: text/turtle"], &" ".repeat(2000))
        .is(413, "");
    assert_eq!(server.ask(MEMBERS).rows(), "a");
    clear(&format!("Origin: http://{}", server.address)).is(204, "owlplan-deleted: 2");
}

fn a_token_guards_each_write() {
    const TOKEN: &str = "correct-horse-battery-staple";
    let sandbox = stored();
    sandbox
        .owlplan("serve --store s --writable --host 0.0.0.0 --port 0")
        .exits(2)
        .says("--token-file");
    sandbox
        .write("token", "\n")
        .owlplan("serve --store s --writable --token-file token")
        .exits(1)
        .says("token");
    sandbox.write("token", format!("{TOKEN}\n"));
    let server = Server::start(&sandbox, &format!("{WRITABLE} --token-file token"));
    let clear = |token: &str| {
        Reply::of(server.begin_update("CLEAR ALL", &[&format!("Authorization: Bearer {token}")]))
    };
    server.update("CLEAR ALL").is(401, "www-authenticate: Bearer");
    server.send(&["DELETE /store?default HTTP/1.0"], "").is(401, "token");
    for wrong in ["", &TOKEN[1..], &TOKEN[..5], &format!("{TOKEN}s")] {
        clear(wrong).is(401, "token");
    }
    assert_eq!(server.ask(MEMBERS).rows(), "a");
    clear(TOKEN).is(204, "owlplan-deleted: 2");
    assert!(!sandbox.read("log").contains(TOKEN) && !server.get("/metrics").body.contains(TOKEN));
}

/// Moves each of some accounts on to the next round. Its padding has the log merged now and then.
fn round(number: usize) -> String {
    let padding = (0..1500).map(|n| format!(":pad{number} :has {n} .")).join(" ");
    let accounts = (0..5).map(|n| format!(":account{n} :round {number} .")).join(" ");
    format!(
        "DELETE WHERE {{ ?x :round ?n }} ; INSERT DATA {{ {padding} }} ; INSERT DATA {{ {accounts} }}"
    )
}

const ROUNDS: &str = "SELECT ?n (COUNT(?x) AS ?c) { ?x :round ?n } GROUP BY ?n";

/// The round in an answer to [`ROUNDS`], which all the accounts must be in.
#[track_caller]
fn round_in(answer: &str) -> usize {
    let numbers = answer.lines().skip(1).flat_map(|row| row.split('\t'));
    let numbers =
        numbers.map(|it| it.trim_start_matches('"').split('"').next().unwrap().parse().unwrap());
    let (round, accounts) = numbers.collect_tuple().expect(answer);
    assert_eq!(accounts, 5, "{answer}");
    round
}

/// Has a server take some rounds, while each of the `readers` tells the round that it sees, again and again.
fn while_writing(server: &Server, readers: &[&(dyn Fn() -> usize + Sync)]) {
    const LAST: usize = 60;
    let is_done = &AtomicBool::new(false);
    server.update(&round(0)).is(204, "");
    thread::scope(|scope| {
        for reader in readers {
            scope.spawn(move || {
                let mut seen = 0;
                while !is_done.load(SeqCst) {
                    let next = reader();
                    assert!(next >= seen, "round {next} came after {seen}");
                    seen = next;
                }
                assert_eq!(reader(), LAST);
            });
        }
        let statuses = (1..=LAST).map(|number| server.update(&round(number)).status).collect_vec();
        is_done.store(true, SeqCst);
        assert_eq!(statuses, [204; LAST]);
    });
}

fn round_of(sandbox: &Sandbox, store: &str) -> usize {
    round_in(&sandbox.owlplan(&format!("query q.rq --store {store} --format tsv")).exits(0).stdout)
}

fn readers_see_whole_transactions() {
    let sandbox = stored();
    sandbox.write("q.rq", format!("{PREFIXES}{ROUNDS}"));
    let (writer, other) = (Server::start(&sandbox, WRITABLE), Server::start(&sandbox, "--store s"));
    let served = |server: &Server| round_in(&server.ask(ROUNDS).is(200, "").body);
    while_writing(&writer, &[&|| served(&writer), &|| served(&other), &|| round_of(&sandbox, "s")]);
    wait_until(|| !sandbox.path("s/segment-0").exists());
}

/// The commands are those of `docs/changes.md`.
fn a_served_store_is_backed_up() {
    let sandbox = stored();
    sandbox.write("q.rq", format!("{PREFIXES}{ROUNDS}"));
    let backed_up = || {
        sandbox
            .shell(
                "rm -rf backup\nflock s cp -al s snapshot\ncp -a snapshot backup\nrm -r snapshot",
            )
            .exits(0);
        sandbox.owlplan("stats --store backup --verify").exits(0);
        round_of(&sandbox, "backup")
    };
    while_writing(&Server::start(&sandbox, WRITABLE), &[&backed_up]);
}
