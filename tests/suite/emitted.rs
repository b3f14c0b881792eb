//! The text of some programs for I-DLV, so that a change to them is seen where I-DLV is not at hand.
//!
//! A folder of `tests/emitted` is named after a case of `tests/cases` and a strategy. After a change
//! that is meant, run the command that the failure gives, and check the programs on I-DLV.

use std::{fs, path::Path};

use libtest_mimic::Trial;

use crate::{
    cases,
    support::{ROOT, trial},
};

pub fn trials() -> Vec<Trial> {
    let folders = fs::read_dir(Path::new(ROOT).join("tests/emitted")).unwrap();
    let names = folders.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.map(|name| trial(&format!("emitted::{name}"), move || check(&name))).collect()
}

fn check(name: &str) {
    let (case, strategy) = name.split_once('.').unwrap();
    let sandbox = cases::sandbox(case);
    sandbox.copy(&Path::new(ROOT).join("tests/emitted").join(name), "expected");
    let command = format!(
        "owlplan ontology.* --queries *.rq --sample data.* --strategy {strategy} --time-limit 60"
    );
    sandbox.shell(&format!("cd case\n{command} --out ../plans\nrm ../plans/*.json")).exits(0);
    let difference = sandbox.shell("diff -ru expected plans");
    assert!(
        difference.status == Some(0),
        "in tests/cases/{case}: {command}\n{}",
        difference.stdout
    );
}
