//! Spark's answers against clingo's, on two executor processes. `make test-spark` runs these.

use libtest_mimic::Trial;

use crate::{
    cases, shared,
    support::{Sandbox, needing, trial},
};

const CLUSTER: &str = "--engine spark --master 'local-cluster[2,1,1024]'";

pub fn trials() -> Vec<Trial> {
    let cases = ["orchestra", "cyclic-data", "literals", "inconsistent", "thing", "union-values"];
    let mut trials: Vec<_> =
        cases.map(|case| trial(&format!("spark::{case}"), move || same_as_clingo(case))).into();
    trials.extend(trials![
        the_job_stands_alone,
        blank_nodes_can_be_shared,
        a_bad_line_has_its_position,
        steps_finish_a_query_after_spark
    ]);
    trials.extend(needing("OWLPLAN_SHARED", trials![lubm]));
    needing("OWLPLAN_SPARK", trials)
}

fn same_as_clingo(case: &str) {
    let sandbox = cases::sandbox(case);
    let run = |options: &str| {
        sandbox.owlplan(&format!(
            "run case/ontology.* --queries case/*.rq --data case/data.* {options}"
        ))
    };
    let expected = run("--out clingo --engine clingo");
    let found = run(&format!("--out spark {CLUSTER}")).exits(expected.status.unwrap());
    found.says(&expected.stderr);
    sandbox.shell("diff -r clingo spark").exits(0);
}

fn the_job_stands_alone() {
    let sandbox = cases::sandbox("cyclic-data");
    sandbox.shell("owlplan case/ontology.ttl --queries case/marked.rq --target spark\nmv plans/spark job\nrm -r plans\ngzip case/data.nt").exits(0);
    let submit = "SPARK_LOCAL_IP=127.0.0.1 spark-submit --master local --conf spark.ui.enabled=false job/driver.py --data case/data.nt.gz --out out";
    sandbox.shell(&format!("{submit}\ncat out/marked/part-* | sort > found\ntail -n +2 case/marked.tsv | diff - found")).exits(0);
    assert_eq!(sandbox.list("out"), ["marked"]);
}

fn a_bad_line_has_its_position() {
    let sandbox = Sandbox::with("", "", "SELECT ?x { ?x <urn:p> [] }");
    sandbox.write("d [1].nt", b"\xef\xbb\xbf<urn:a> <urn:p> <urn:b> .\r\n# a comment\n<urn:c> <urn:p> \"\xff\" .\n<urn:d> <urn:p> oops .\n<urn:e>\t<urn:p> _:b.");
    sandbox.write(
        "e.nt",
        b"<urn:a> <urn:p> <urn:b> .\n<urn:d> <urn:p> oops .\n<urn:\\u0065>\t<urn:p> _:b.",
    );
    let run = "run o.ttl --queries q.rq --sample d.ttl --engine spark --out out --data";
    sandbox.owlplan(&format!("{run} e.nt")).exits(1).says("e.nt:2: ");
    sandbox
        .owlplan(&format!("{run} 'd [1].nt' --skip-invalid --partitioned"))
        .exits(0)
        .says("skipped 2 invalid statements");
    assert_eq!(sandbox.shell("cat out/q/part-* | sort").stdout, "<urn:a>\n<urn:e>\n");
}

fn blank_nodes_can_be_shared() {
    let sandbox = Sandbox::with("", "", "SELECT ?x ?y { ?b <urn:p> ?x ; <urn:q> ?y }");
    sandbox.write("1.nt", "_:b <urn:p> <urn:x> .\n").write("2.nt", "_:b <urn:q> <urn:y> .\n");
    let run = "run o.ttl --queries q.rq --sample d.ttl --data 1.nt 2.nt --engine spark --out out";
    for (option, rows) in [("", ""), ("--shared-blank-nodes", "<urn:x>\t<urn:y>\n")] {
        sandbox.owlplan(&format!("{run} {option}")).exits(0);
        assert_eq!(sandbox.read("out/q.tsv"), format!("?x\t?y\n{rows}"));
    }
}

fn steps_finish_a_query_after_spark() {
    let query = "SELECT ?x (COUNT(?z) AS ?n) { ?x a :B OPTIONAL { ?x :p+ ?z } } GROUP BY ?x";
    let sandbox =
        Sandbox::with(":A rdfs:subClassOf :B .", ":a a :A ; :p :b . :b :p :c . :c a :B .", query);
    sandbox.write("any.rq", "SELECT * { ?s ?p ?o }").run("").exits(0);
    let run = "run o.ttl --queries q.rq any.rq --data d.ttl --engine spark --out spark";
    sandbox.owlplan(run).exits(1).says("any: Spark cannot answer a pattern with a variable class");
    assert_eq!(sandbox.files("spark"), sandbox.files("out"));
    sandbox
        .owlplan("o.ttl --queries q.rq --target spark")
        .exits(1)
        .says("q: Spark cannot by itself");
}

fn lubm() {
    let (sandbox, size) = (shared::sandbox("benchmarks", "lubm"), shared::size());
    sandbox.owlplan(&format!("run s/ontology.owl --queries s/queries --sample s/small.nt.gz --data s/{size}.nt.gz --out out {CLUSTER}")).exits(0);
    sandbox.shell(&format!("diff -rq out s/answers/{size}")).exits(0);
}
