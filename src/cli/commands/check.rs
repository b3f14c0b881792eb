//! `owlplan check`.

use owlplan_rewriting::Effect;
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
    let (ontology, source) = inputs::ontology(&args.files)?;
    let entities =
        |arity| ontology.vocabulary().entities().filter(|entity| entity.arity() == arity).count();
    let (classes, properties, axioms, assertions) =
        (entities(1), entities(2), ontology.axioms(), ontology.assertions().len());
    let json = json!({ "complete": ontology.is_complete(), "classes": classes, "properties": properties, "axioms": axioms, "assertions": assertions, "unused": ontology.unused() });
    terminal.result(json, || {
        let mut text = format!("classes: {classes}, properties: {properties}, axioms: {axioms}, assertions: {assertions}\n");
        for same in ontology.unused().chunk_by(|a, b| a.effect == b.effect) {
            let effect = match same[0].effect {
                Effect::Incomplete => "not used in full, so answers may be missing and an inconsistency may go unnoticed",
                Effect::Unchecked => "that the data is not checked against, which loses no answer",
            };
            text += &format!("\n{BOLD}{} {effect}:{BOLD:#}\n", count(same.len(), "statement"));
            text.extend(same.iter().map(|unused| plain(&format!("{unused}\n"))));
        }
        text + if ontology.is_complete() { "\nAnswers over this ontology are complete.\nSo is the consistency check.\n" } else { "" }
    })?;
    match planning::refuse_incomplete(ontology.unused(), &source) {
        Err(error) if args.strict => {
            terminal.error(&error);
            Ok(Status::Failed)
        }
        _ => Ok(Status::Done),
    }
}
