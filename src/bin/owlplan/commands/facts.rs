//! `owlplan facts`.

use owlplan::{
    Error,
    export::{self, Data},
    pipeline,
    reporter::count,
    store::{self, Manifest},
};
use owlplan_input::Syntax;
use serde_json::json;

use super::{Outcomes, require_present, sources};
use crate::{
    Status,
    args::Facts,
    table::table,
    terminal::{Terminal, plain},
};

pub fn run(args: &Facts, terminal: &Terminal) -> Result<Status, Error> {
    let (plans, manifest) = (store::read_plans(&args.plans)?, Manifest::require(&args.plans)?);
    let sources = sources(&args.data, &Syntax::RDF_EXTENSIONS, terminal)?;
    require_present(&sources)?;
    let data = Data {
        sources: &sources,
        skip_invalid: args.reading.skip_invalid,
        strict: args.reading.strict,
    };
    pipeline::on_unused(&manifest.unused, &"the ontology", args.reading.strict, terminal)?;
    let (written, exported) = match args.all {
        true => export::write_all(&manifest, data, &args.out, terminal)?,
        false => export::write_each(&manifest, &plans, data, &args.out, terminal)?,
    };
    let outcomes = Outcomes(&written);
    let status = outcomes.report(terminal);
    let files = outcomes.json(|facts| json!({ "facts": facts }));
    terminal.summary(
        json!({ "files": files, "triples": exported.triples, "skipped": exported.skipped }),
        || {
            let closing = format!(
                "Read {}, and wrote the facts to {}.\n",
                count(exported.triples, "triple"),
                args.out.display()
            );
            table(&["query", ">facts"], outcomes.rows(|facts| vec![facts.to_string()]))
                + &plain(&closing)
        },
    )?;
    Ok(status)
}
