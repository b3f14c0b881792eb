//! `owlplan why`.

use std::path::{Path, PathBuf};

use owlplan_input::Source;
use owlplan_owl::prefixes;
use owlplan_system::files;

use super::{
    inputs::{self, Scope},
    run_summary::inconsistent,
};
use crate::{
    Error, KnowledgeBase,
    cli::{
        Status,
        args::{Why, usage_error},
        terminal::{Terminal, plain},
    },
    explain::html,
    planning::refuse_incomplete,
    why::Inquiry,
};

pub fn run(mut args: Why, terminal: &Terminal) -> Result<Status, Error> {
    let fact = read_fact(&mut args)?;
    let is_printed = args.out.take_if(|it| inputs::is_standard_output(it)).is_some();
    if is_printed && terminal.is_json() {
        usage_error("--json has the justification already; give --out a file");
    }
    let data = inputs::data(&args.data, terminal)?;
    let own =
        inputs::files(&[args.under.ontology.as_slice(), &args.under.imports.paths()].concat());
    let read = [data.files().sources, &own].concat();
    for output in args.out.iter().chain(&args.html) {
        inputs::require_other_than(&read, output, "the explanation")?;
    }

    let scope = Scope::inside(&std::env::temp_dir(), args.data.memory)?;
    let (ontology, options) =
        inputs::under(&args.under, args.data.reading.strict, &scope, terminal)?;
    let (base, violations) = KnowledgeBase::open_checked(ontology, &data, options, terminal)?;
    let prefixes = &prefixes::at_start_of(data.files().sources);
    let inquiry = Inquiry { base: &base, prefixes, resources: &base.options.limits.start() };
    let explanation = match &fact {
        Some(_) if !violations.is_empty() => return inconsistent(&violations, terminal),
        Some(fact) => inquiry.fact(fact)?,
        None => inquiry.violations(violations)?,
    };
    if args.data.reading.strict
        && fact.is_none()
        && !explanation.holds()
        && !base.is_checked_in_full()
    {
        refuse_incomplete(&base.snapshot.ontology.unused, &base.ontology().name)?;
    }

    let justification = explanation.proofs().first().map(|proof| proof.to_ontology());
    if let Some((path, justification)) = args.out.as_ref().zip(justification.as_ref()) {
        files::write(path, justification)?;
    }
    if let Some(path) = &args.html {
        files::write(path, html::proofs_page(&explanation)?)?;
    }
    match justification {
        Some(text) if is_printed => terminal.print_raw(|out| out.write_all(text.as_bytes()))?,
        None if is_printed => terminal.note(explanation.to_string().trim_end()),
        _ => terminal.result(explanation.json(), || plain(&explanation.to_string()))?,
    }
    Ok(match (fact.is_some(), explanation.holds()) {
        (true, false) => Status::Failed,
        (false, true) => Status::Inconsistent,
        _ => Status::Done,
    })
}

fn read_fact(args: &mut Why) -> Result<Option<Source>, Error> {
    // `--data` takes all that follows it.
    let is_text = |it: &mut PathBuf| {
        !it.exists()
            && it.to_string_lossy().split_whitespace().count() > 2
            && it.to_string_lossy().contains([':', '?'])
    };
    let text = args
        .fact
        .take()
        .or_else(|| Some(args.data.files.pop_if(is_text)?.to_string_lossy().into_owned()));
    match text {
        None if args.under.assume_consistent => {
            usage_error("--assume-consistent leaves no violation to explain; give a fact")
        }
        Some(text)
            if text == "-"
                && args
                    .data
                    .files
                    .iter()
                    .chain(&args.under.ontology)
                    .any(|it| it == Path::new("-")) =>
        {
            usage_error("standard input can be read only once")
        }
        Some(text) if text == "-" => Ok(Some(Source::text("fact", Source::file("-").read()?))),
        text => Ok(text.map(|it| Source::text("fact", it))),
    }
}
