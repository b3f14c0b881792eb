//! When things go wrong, no answer is made up, and nothing is left half done.

use std::{os::unix::process::ExitStatusExt, process::Stdio};

use libtest_mimic::Trial;

use crate::support::{Sandbox, wait_until};

pub fn trials() -> Vec<Trial> {
    trials![
        a_bad_engine_is_a_failure,
        an_interrupt_leaves_nothing,
        a_failed_write_leaves_nothing,
        old_output_does_not_look_current,
        a_mistyped_path_loses_nothing,
        files_of_others_stay,
        a_closed_pipe_is_no_panic,
        many_threads_do_not_crash_clingo
    ]
}

fn sandbox() -> Sandbox {
    Sandbox::with(":A a owl:Class .", ":a a :A .", "SELECT ?x { ?x a :A }")
}

fn a_bad_engine_is_a_failure() {
    let sandbox = sandbox();
    for (script, message) in [
        ("echo broken >&2; exit 7", "status 7:\n  broken"),
        ("kill -SEGV $$", "SIGSEGV"),
        ("kill -KILL $$", "was killed"),
        ("echo '--> Safety Error: h(X).'", "Safety Error"),
        ("echo 'error: no memory' >&2", "no memory"),
        ("true", "stopped before"),
        ("exec sleep 60", "timed out"),
    ] {
        sandbox.run("").exits(0);
        sandbox.script("engine", script);
        sandbox.run("--engine idlv --idlv ./engine --timeout 3").exits(1).says(message);
        assert!(sandbox.list("out").is_empty());
    }
    sandbox.run("--engine idlv --idlv nowhere").exits(1).says("I-DLV was not found");
    sandbox.shell("SPARK_HOME= PATH=$(dirname \"$(command -v owlplan)\") owlplan run o.ttl --queries q.rq --data d.ttl --out out --engine spark").exits(1).says("pip install pyspark");
}

fn an_interrupt_leaves_nothing() {
    let sandbox = sandbox();
    sandbox.script("engine", "sleep 60 &\necho $! > pid.tmp; mv pid.tmp pid; wait");
    let mut child = sandbox.command("exec owlplan run o.ttl --queries q.rq --data d.ttl --out out --engine idlv --idlv ./engine").stdout(Stdio::null()).spawn().unwrap();
    wait_until(|| sandbox.path("pid").exists());
    assert!(!sandbox.list("out").is_empty());
    sandbox.shell(&format!("kill -INT {}", child.id())).exits(0);
    assert_eq!(child.wait().unwrap().signal(), Some(2));
    assert!(sandbox.list("out").is_empty());
    wait_until(|| {
        matches!(
            sandbox.shell("ps -o stat= -p $(cat pid)").stdout.trim().chars().next(),
            None | Some('Z')
        )
    });
}

/// A limit on the size of files fails a write as a full disk does.
fn a_failed_write_leaves_nothing() {
    let sandbox = sandbox();
    sandbox
        .shell("owlplan generate o.ttl --size 5000 --out d.nt\nowlplan o.ttl --queries q.rq")
        .exits(0);
    for command in ["facts", "run"] {
        sandbox
            .shell(&format!("ulimit -f 8\nowlplan {command} --plans plans --data d.nt --out out"))
            .exits(1)
            .says("too large");
        assert!(sandbox.list("out").is_empty());
    }
}

fn old_output_does_not_look_current() {
    let sandbox = Sandbox::with(":A owl:disjointWith :B .", ":a a :A .", "SELECT ?x { ?x a :A }");
    sandbox.shell("cp q.rq r.rq\nowlplan o.ttl --queries q.rq r.rq --target spark --shared-schema\nowlplan run o.ttl --queries q.rq r.rq --data d.ttl --out out").exits(0);
    sandbox
        .write("q.rq", "SELECT")
        .owlplan("run o.ttl --queries q.rq r.rq --data d.ttl --out out")
        .exits(1);
    assert_eq!(sandbox.list("out"), ["r.tsv"]);
    sandbox.write("o.ttl", "<urn:a> <urn:p> <urn:b> .").owlplan("o.ttl --queries q.rq").exits(1);
    assert_eq!(sandbox.list("plans"), ["owlplan.json", "r.asp", "r.plan.json"]);
    sandbox.owlplan("run --plans plans --data d.ttl --out out").exits(1).says("another ontology");
    sandbox.owlplan("explain plans").exits(0).says("another ontology");
}

fn a_mistyped_path_loses_nothing() {
    let sandbox = sandbox();
    sandbox
        .shell("owlplan o.ttl --queries q.rq\nowlplan facts --plans plans --data d.ttl --out out")
        .exits(0);
    sandbox.run("").exits(0);
    for command in [
        "run typo.ttl --queries q.rq --data d.ttl",
        "run --plans plans --data d.ttl typo.ttl",
        "facts --plans plans --data typo.ttl",
    ] {
        sandbox.owlplan(&format!("{command} --out out")).exits(1).says("typo.ttl");
        assert_eq!(sandbox.list("out"), ["q.facts", "q.tsv"]);
    }
}

fn files_of_others_stay() {
    let sandbox = sandbox();
    sandbox
        .write("plans/schema.json", "{}")
        .write("plans/spark/driver.py", "print()")
        .write("out/q.tsv/notes", "");
    sandbox.owlplan("o.ttl --queries q.rq").exits(0);
    sandbox.run("").exits(1).says("q.tsv");
    assert_eq!(
        [sandbox.read("plans/schema.json"), sandbox.read("plans/spark/driver.py")],
        ["{}", "print()"]
    );
    assert_eq!(sandbox.list("out/q.tsv"), ["notes"]);
}

fn a_closed_pipe_is_no_panic() {
    let sandbox = sandbox();
    for command in ["generate o.ttl --size 20000", "completions bash", "man"] {
        assert_eq!(
            sandbox
                .shell(&format!("{{ sleep 0.2; owlplan {command}; echo $? >&2; }} | true"))
                .stderr,
            "0\n"
        );
    }
}

/// Its table of symbols grows most often in a new process, and must not do so under another thread.
fn many_threads_do_not_crash_clingo() {
    let sandbox = Sandbox::with_examples();
    sandbox.shell("mkdir q\nfor n in 1 2 3 4; do for q in examples/queries/*; do cp $q q/$n$(basename $q); done; done").exits(0);
    sandbox.shell("for n in $(seq 25); do owlplan examples/orchestra.ttl --queries q --strategy paper --jobs 12; done").exits(0);
}
