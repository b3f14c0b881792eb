//! What those meet who run it: proxies, odd clients, kills, failing disks, spreadsheets and clusters.

use std::{
    fs::File,
    io::Write,
    net::{Shutdown, TcpStream},
    process::Stdio,
};

use libtest_mimic::Trial;

use crate::{
    http::{Reply, Server, TSV},
    support::{PREFIXES, Sandbox, wait_until},
};

pub fn trials() -> Vec<Trial> {
    trials![
        a_proxy_may_stand_in_front,
        odd_clients_are_answered,
        an_edited_ontology_is_mentioned,
        what_a_killed_run_leaves_goes_with_the_next,
        a_full_disk_keeps_no_query_from_its_index,
        a_load_that_the_disk_does_not_confirm_is_still_made,
        a_writer_waits_for_the_lock_file,
        no_cell_is_a_formula,
        a_job_that_could_not_run_is_not_submitted,
    ]
}

fn sandbox() -> Sandbox {
    let data: String = (0..150).map(|n| format!(":a{n} a :A ; :p :b{} . ", n % 7)).collect();
    Sandbox::with(":A a owl:Class .", &data, "SELECT ?x { ?x :p :b3 }")
}

fn a_proxy_may_stand_in_front() {
    let sandbox = sandbox();
    let server = Server::start(&sandbox, "--data d.ttl --allow-host data.example --writable");
    let origin = "Origin: https://data.example:8443";
    Reply::of(server.begin("ASK {}", origin)).is(200, "true");
    Reply::of(server.begin_update("CLEAR ALL", &[origin, "Sec-Fetch-Site: same-site"]))
        .is(403, "--cors");
    Reply::of(server.begin_update("CLEAR ALL", &[origin, "Sec-Fetch-Site: same-origin"]))
        .is(204, "");
    Reply::of(server.begin("ASK {}", "Origin: http://127.0.0.1:1")).is(403, "--cors");
    for (headers, address) in [
        (["Host: data.example", "X-Forwarded-Proto: https"], "https://data.example"),
        (
            ["Forwarded: for=x;proto=https;host=\"data.example:8443\"", "Host: localhost"],
            "https://data.example:8443",
        ),
        (["X-Forwarded-Host: other.example", "Host: localhost"], "http://localhost"),
    ] {
        server
            .send(&[&["GET /sparql HTTP/1.0"], &headers[..]].concat(), "")
            .is(200, &format!("<{address}/sparql>"));
    }
}

fn odd_clients_are_answered() {
    let sandbox = sandbox();
    let server = Server::start(&sandbox, "--data d.ttl");
    let mut bare = TcpStream::connect(&server.address).unwrap();
    bare.write_all(b"GET /health HTTP/1.0\r\n\r\n").unwrap();
    Reply::of(bare).is(200, "ok");
    server.get("/sparql/?query=ASK%7B%7D").is(200, "true");
    let slow = "SELECT (COUNT(*) AS ?n) { ?a a :A . ?b a :A . ?c a :A FILTER(STRLEN(CONCAT(STR(?a), STR(?b), STR(?c))) > 1) }";
    for (query, answer) in [("ASK {}", "true"), (slow, "\"3375000\"")] {
        let stream = server.begin(query, TSV);
        stream.shutdown(Shutdown::Write).unwrap();
        assert!(Reply::of(stream).is(200, answer).head.starts_with("HTTP/1.0 200"));
    }
    for (accept, kind) in [("sparql-results+json", "ld+json"), ("sparql-results+xml", "rdf+xml")] {
        let reply =
            Reply::of(server.begin("DESCRIBE :a1", &format!("Accept: application/{accept}")));
        reply.is(200, &format!("content-type: application/{kind}"));
    }
}

fn an_edited_ontology_is_mentioned() {
    let sandbox = sandbox();
    let server = Server::start(&sandbox, "--data d.ttl");
    let is_told =
        || server.ask("ASK {}").head.contains("owlplan-warning: o.ttl: this file has changed");
    assert!(!is_told());
    sandbox.write("o.ttl", format!("{PREFIXES}:A rdfs:subClassOf :B ."));
    wait_until(is_told);
    assert_eq!(sandbox.read("log").matches("has changed since the server read it").count(), 1);
}

fn what_a_killed_run_leaves_goes_with_the_next() {
    let sandbox = sandbox();
    let mut waiting = sandbox.command("exec owlplan run o.ttl --queries q.rq --data - --out out");
    let mut waiting = waiting.stdin(Stdio::piped()).spawn().unwrap();
    let hidden =
        || Vec::from_iter(sandbox.list("out").into_iter().filter(|it| it.starts_with('.')));
    wait_until(|| hidden().iter().any(|it| !sandbox.list(&format!("out/{it}/files")).is_empty()));
    sandbox.run("--engine native").exits(0);
    assert_eq!(hidden().len(), 1, "a run that is alive keeps its files");
    waiting.kill().and_then(|()| waiting.wait()).unwrap();
    sandbox.run("--engine native").exits(0);
    assert_eq!(sandbox.list("out"), ["q.tsv"]);
}

/// Gives the start of a command in which a function of the C library has this `definition`.
fn with_fault(sandbox: &Sandbox, definition: &str) -> &'static str {
    let headers = ["errno", "fcntl", "string", "sys/syscall", "unistd"]
        .map(|it| format!("#include <{it}.h>\n"))
        .concat();
    sandbox
        .write("fault.c", headers + definition)
        .shell("cc -shared -fPIC -o fault.so fault.c")
        .exits(0);
    "LD_PRELOAD=./fault.so owlplan"
}

fn a_full_disk_keeps_no_query_from_its_index() {
    let sandbox = sandbox();
    let many: String = (0..30_000).map(|n| format!(":n{n} :p :m{n} . ")).collect();
    sandbox
        .write("more.ttl", format!("{PREFIXES}{many}"))
        .owlplan("load d.ttl more.ttl --store s")
        .exits(0);
    let full = "int open64(const char *path, int flags, int mode) {
        if (strstr(path, \".partial\")) { errno = ENOSPC; return -1; }
        return syscall(SYS_openat, AT_FDCWD, path, flags, mode); }";
    let query = "query q.rq --store s";
    let rows = sandbox.shell(&format!("{} {query}", with_fault(&sandbox, full))).exits(0).stdout;
    let has_index = || sandbox.list("s/segment-0").iter().any(|it| it.ends_with(".index"));
    assert!(!has_index());
    assert_eq!(
        (rows.lines().count(), sandbox.owlplan(query).stdout, has_index()),
        (22, rows, true)
    );
}

fn a_load_that_the_disk_does_not_confirm_is_still_made() {
    let sandbox = sandbox();
    let failing = "int fsync(int file) { if (access(\"s/store.json\", F_OK)) return 0; errno = EIO; return -1; }";
    let load = format!("{} load d.ttl --store s", with_fault(&sandbox, failing));
    sandbox.shell(&load).exits(0).says("the change is made, but a crash could undo it");
    sandbox.owlplan("stats --store s --verify").exits(0).prints("300");
}

fn a_writer_waits_for_the_lock_file() {
    let sandbox = sandbox();
    sandbox.owlplan("load d.ttl --store s").exits(0);
    let other_host = File::open(sandbox.path("s/lock")).unwrap();
    other_host.lock().unwrap();
    sandbox.owlplan("update 'CLEAR ALL' --store s").exits(1).says("another process is writing");
}

fn no_cell_is_a_formula() {
    let query = r#"SELECT ?v { VALUES (?n ?v) { (1 "=1+1") (2 "@a") (3 "+a"@en) (4 "-1+a"^^xsd:integer) (5 " =a") (6 "\ta")
        (7 -5) (8 -1.5e3) (9 "+7") (10 "a=b") } } ORDER BY ?n"#;
    let sandbox = Sandbox::with("", "", query);
    let safe = "v\r\n'=1+1\r\n'@a\r\n'+a\r\n'-1+a\r\n' =a\r\n'\ta\r\n-5\r\n-1.5e3\r\n+7\r\na=b\r\n";
    assert_eq!(sandbox.owlplan("query q.rq --data d.ttl --format csv-safe").stdout, safe);
    assert_eq!(
        sandbox.owlplan("query q.rq --data d.ttl --format csv").stdout,
        safe.replace('\'', "")
    );
    sandbox.run("--format csv-safe").exits(0);
    assert_eq!(sandbox.read("out/q.csv"), safe);
    assert_eq!(
        Reply::of(
            Server::start(&sandbox, "--data d.ttl")
                .begin(query, "Accept: text/csv; formulas=escaped")
        )
        .body,
        safe
    );
}

fn a_job_that_could_not_run_is_not_submitted() {
    let sandbox = sandbox();
    sandbox.script("home/bin/spark-submit", "echo \"$@\" > submitted");
    sandbox.script("home/bin/java", "");
    sandbox.write("d.nt", "<urn:a> <urn:p> <urn:b> .\n");
    let run = |options: &str| {
        let homes = "SPARK_HOME=$PWD/home JAVA_HOME=$PWD/home";
        sandbox.shell(&format!("{homes} owlplan run o.ttl --queries q.rq --out out --engine spark --data d.nt {options}")).exits(1)
    };
    let shared = "--master yarn --spark-dir hdfs:///work";
    sandbox.write("home/jars/spark-core_2.12-3.5.1.jar", "");
    run("").says("this is Spark 3.5.1, and the job needs Spark 4");
    sandbox.shell("cd home/jars; mv *.jar spark-core_2.13-4.0.0.jar").exits(0);
    for (options, message) in [
        ("--master yarn", "the workers need a folder that they share"),
        ("--spark-dir work -- --master=yarn", "the workers need a folder that they share"),
        (&format!("{shared} -- --deploy-mode cluster"), "client mode"),
        (&format!("{shared} -- --conf spark.submit.deployMode=cluster"), "client mode"),
        (
            &format!("hdfs:///more.nt {shared}"),
            "d.nt: the workers cannot read this machine's files",
        ),
    ] {
        run(options).says(message);
    }
    assert!(!sandbox.path("submitted").exists());
    run(shared);
    let arguments = sandbox.read("submitted");
    assert!(
        arguments.contains("--work hdfs:///work")
            && arguments.contains("--converted")
            && !arguments.contains("d.nt"),
        "{arguments}"
    );
}
