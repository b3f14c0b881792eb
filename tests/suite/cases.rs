//! End-to-end cases as folders of `tests/cases`, on every engine.
//!
//! A folder has `ontology.*`, `data.*`, and queries, each with its expected `<query>.tsv`. If it
//! has `stderr.txt`, each of its lines must be printed, and otherwise nothing may be. With no
//! `.tsv` at all, the knowledge base is expected to be inconsistent.

use std::{fs, path::Path};

use libtest_mimic::Trial;

use crate::support::{self, ROOT, Sandbox, on_each_engine, only_answers};

pub fn trials() -> Vec<Trial> {
    let mut trials = Vec::new();
    for entry in fs::read_dir(Path::new(ROOT).join("tests/cases")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        trials
            .extend(on_each_engine(&format!("cases::{name}"), move |engine| check(&name, engine)));
    }
    trials
}

pub fn sandbox(case: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy(&Path::new(ROOT).join("tests/cases").join(case), "case");
    sandbox
}

fn check(case: &str, engine: &str) {
    let sandbox = sandbox(case);
    let expected: Vec<_> =
        sandbox.list("case").into_iter().filter(|name| name.ends_with(".tsv")).collect();
    let messages = fs::read_to_string(sandbox.path("case/stderr.txt")).unwrap_or_default();
    sandbox.owlplan("load case/data.* --store store").exits(0);
    for (strategy, data) in
        [("auto", "--data case/data.*"), ("paper", "--data case/data.*"), ("auto", "--store store")]
    {
        let output = sandbox.owlplan(&format!("run case/ontology.* --queries case/*.rq {data} --engine {engine} --strategy {strategy} --out out"));
        let output = messages
            .lines()
            .fold(output.exits(if expected.is_empty() { 3 } else { 0 }), |output, line| {
                output.says(line)
            });
        assert_eq!(output.stderr.is_empty(), messages.is_empty(), "{}", output.stderr);
        assert_eq!(sandbox.list("out"), expected);
        expected.iter().for_each(|name| {
            assert_eq!(
                sandbox.read(&format!("out/{name}")),
                sandbox.read(&format!("case/{name}")),
                "{name}, {strategy}, {data}"
            )
        });
    }
    if engine == "native" {
        return;
    }
    // The files that a user gives an engine have text terms. Lean and whole facts must agree.
    sandbox.shell("owlplan case/ontology.* --queries case/*.rq\nfor all in '' --all; do owlplan facts --plans plans --data case/data.* --out facts $all; done").exits(0);
    for name in expected.iter().map(|name| name.trim_end_matches(".tsv")) {
        let [lean, whole] = [name, "all"].map(|facts| {
            let files = [format!("plans/{name}.asp"), format!("facts/{facts}.facts")];
            only_answers(match engine {
                "idlv" => support::idlv(&files.map(|file| sandbox.path(&file))),
                _ => support::clingo(&files.map(|file| sandbox.read(&file)).concat()).unwrap().0,
            })
        });
        assert_eq!(lean, whole, "{name}");
        let text = sandbox.read(&format!("case/{name}.tsv"));
        let rows = text
            .lines()
            .filter(|line| !line.starts_with('?') && *line != "false")
            .map(|line| if line == "true" { "" } else { line }.to_owned());
        assert_eq!(support::decoded_rows(&lean), rows.collect(), "{name}");
    }
}
