//! `owlplan export`.

use std::{io::Write, path::Path, time::Instant};

use owlplan_input::vocabulary::USUAL_PREFIXES;
use owlplan_owl::prefixes;
use owlplan_system::{
    files,
    monitor::{Monitor, count, duration},
    usage::Usage,
};
use serde_json::json;

use super::{
    inputs::{self, Scope},
    run_summary::inconsistent,
};
use crate::{
    Error, KnowledgeBase,
    cli::{
        Status,
        args::{self, usage_error},
        terminal::{Terminal, plain},
    },
    export::{Export, Inferred, Syntax},
};

pub fn run(args: &args::Export, terminal: &Terminal) -> Result<Status, Error> {
    let start = Instant::now();
    let out = args.out.as_deref().filter(|path| !inputs::is_standard_output(path));
    let syntax = syntax(args, out, terminal);
    let data = inputs::data(&args.data, terminal)?;
    if let Some(out) = out {
        let others =
            inputs::files(&[args.under.ontology.as_slice(), &args.under.imports.paths()].concat());
        inputs::require_other_than(&[data.files().sources, &others].concat(), out, "the export")?;
    }
    let scope = Scope::inside(&std::env::temp_dir(), args.data.memory)?;
    let (ontology, options) =
        inputs::under(&args.under, args.data.reading.strict, &scope, terminal)?;
    let (base, violations) = KnowledgeBase::open_checked(ontology, &data, options, terminal)?;
    if !violations.is_empty() {
        return inconsistent(&violations, terminal);
    }
    let stated = (!args.inferred).then_some(&*base.snapshot.dataset.whole);
    if stated.is_some_and(|it| it.quads().is_some()) && !syntax.has_graphs() {
        let warning = Error::new("the export", "this syntax has no graphs, so it gets their union");
        terminal.warn(warning.hint("nq, trig and jsonld keep them"));
    }
    let inferred = base.infers().then(|| Inferred::of(&base, terminal)).transpose()?;
    let is_complete = inferred.as_ref().is_none_or(Inferred::is_complete);
    let usual = USUAL_PREFIXES.map(|(name, namespace)| (name.to_owned(), namespace.to_owned()));
    let prefixes =
        [base.ontology().ontology.prefixes(), &prefixes::at_start_of(data.files().sources), &usual]
            .concat();
    let (export, mut counts) = (Export { stated, inferred, syntax, prefixes: &prefixes }, [0; 2]);
    let fill = |out: &mut dyn Write| export.write(out).map(|written| counts = written);
    let Some(path) = out else { return terminal.print_raw(fill).map(|()| Status::Done) };
    files::write_with(path, fill)?;

    let ([stated, inferred], seconds) = (counts, start.elapsed().as_secs_f64());
    let json = json!({
        "stated": stated, "inferred": inferred, "complete": is_complete, "file": path.to_string_lossy(),
        "seconds": seconds, "owlplan": Usage::own(),
    });
    let of_those =
        if base.infers() { format!(", {inferred} of them inferred,") } else { String::new() };
    let triples = count(stated + inferred, "triple");
    let text =
        format!("Wrote {triples}{of_those} to {} in {}.\n", path.display(), duration(seconds));
    terminal.summary(json, || plain(&text)).map(|()| Status::Done)
}

/// Exits on wrong usage.
fn syntax(args: &args::Export, out: Option<&Path>, terminal: &Terminal) -> Syntax {
    if args.under.ontology.is_none() && args.data.store.is_none() && args.data.files.is_empty() {
        usage_error("give the data, with --data or --store");
    }
    if args.inferred && args.under.ontology.is_none() && args.under.imports.rules.is_empty() {
        usage_error("--inferred needs --ontology or --rules");
    }
    if terminal.is_json() && out.is_none() {
        usage_error("--json prints a summary, and so needs --out");
    }
    let of_extension = || {
        let extension = out?.extension()?.to_string_lossy();
        let unknown =
            || usage_error(&format!("no syntax has the extension .{extension}; give --format"));
        Some(Syntax::of_extension(&extension).unwrap_or_else(unknown))
    };
    args.format.or_else(of_extension).unwrap_or(Syntax::Nq)
}
