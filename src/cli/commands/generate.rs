//! `owlplan generate`.

use std::io::Write;

use owlplan_system::{files, monitor::count};
use serde_json::json;

use super::inputs::{self, is_standard_output};
use crate::{
    Error,
    cli::{
        Status,
        args::Generate,
        terminal::{Terminal, plain},
    },
    generator,
};

pub fn run(args: &Generate, terminal: &Terminal) -> Result<Status, Error> {
    let (ontology, _) = inputs::ontology(&args.files, terminal)?;
    let triples = generator::generate(&ontology, args.size.into(), args.seed)
        .map_err(|message| Error::new(args.files.ontology.display(), message))?;
    if !ontology.is_complete() {
        terminal.note("the triples are consistent with the axioms that are used; `owlplan check` lists the others");
    }
    let write = |out: &mut dyn Write| {
        triples.iter().try_for_each(|triple| writeln!(out, "{} .", triple.join(" ")))
    };
    match args.out.as_deref().filter(|path| !is_standard_output(path)) {
        None => terminal.print(write)?,
        Some(path) => {
            files::write_with(path, write)?;
            terminal.summary(json!({ "triples": triples.len() }), || {
                plain(&format!("Wrote {} to {}.\n", count(triples.len(), "triple"), path.display()))
            })?;
        }
    }
    Ok(Status::Done)
}
