//! `owlplan check`.

use itertools::Itertools;
use owlplan_owl::Effect;
use owlplan_system::monitor::count;
use serde_json::json;

use super::inputs;
use crate::{
    Error,
    cli::{
        Status,
        args::Check,
        terminal::{BOLD, Terminal, plain},
    },
    planning,
};

pub fn run(args: &Check, terminal: &Terminal) -> Result<Status, Error> {
    let ((ontology, shacl), source) =
        (inputs::ontology(&args.files, terminal)?, args.files.ontology.display());
    let weakened = ontology.rewriter().weakened().map_err(|stop| stop.of_planning(&source))?;
    let unused = ontology.unused().iter().cloned().merge(weakened).collect_vec();
    let is_complete = unused.iter().all(|it| it.effect != Effect::Incomplete);
    let entities =
        |arity| ontology.vocabulary().entities().filter(|entity| entity.arity() == arity).count();
    let (classes, properties, axioms, assertions) =
        (entities(1), entities(2), ontology.axioms(), ontology.assertions().len());
    let rules = ontology.rules().len();
    let json = json!({ "complete": is_complete, "classes": classes, "properties": properties, "axioms": axioms, "assertions": assertions, "rules": rules, "unused": unused,
        "shacl": { "rules": shacl.rules, "constraints": shacl.constraints } });
    terminal.result(json, || {
        let mut text = format!("classes: {classes}, properties: {properties}, axioms: {axioms}, assertions: {assertions}");
        text += &if rules > 0 { format!(", rules: {rules}\n") } else { "\n".into() };
        if shacl.rules + shacl.constraints > 0 {
            let (rules, constraints) = (count(shacl.rules, "rule"), count(shacl.constraints, "constraint"));
            let used = if args.files.imports.shacl_rules || shacl.rules == 0 { "" } else { " --shacl-rules uses the rules." };
            text += &format!("\nOf SHACL, it has {rules} and {constraints}. No constraint is checked.{used}\n");
        }
        for same in unused.chunk_by(|a, b| a.effect == b.effect) {
            let effect = match same[0].effect {
                Effect::Incomplete => "not used in full, so answers may be missing and an inconsistency may go unnoticed",
                Effect::Unchecked => "that the data is not checked against, which loses no answer",
            };
            text += &format!("\n{BOLD}{} {effect}:{BOLD:#}\n", count(same.len(), "statement"));
            text.extend(same.iter().map(|unused| plain(&format!("{unused}\n"))));
        }
        text + if is_complete { "\nAnswers over this ontology are complete.\nSo is the consistency check.\n" } else { "" }
    })?;
    match planning::refuse_incomplete(&unused, &source) {
        Err(error) if args.strict => {
            terminal.error(&error);
            Ok(Status::Failed)
        }
        _ => Ok(Status::Done),
    }
}
