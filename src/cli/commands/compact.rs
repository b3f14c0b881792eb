//! `owlplan compact`.

use std::time::Instant;

use owlplan_store::{ResidentCap, Store};
use owlplan_system::{memory::Size, usage::Usage};
use serde_json::json;

use super::load::{store_json, store_text};
use crate::{
    Error, changes,
    cli::{
        Status,
        args::Compact,
        terminal::{Terminal, plain},
    },
};

pub fn run(args: &Compact, terminal: &Terminal) -> Result<Status, Error> {
    let (start, memory) = (Instant::now(), args.memory.limit());
    let (_cap, before) = (ResidentCap::new(memory), Store::open(&args.store)?.footprint().total());
    changes::compact(&args.store, memory, terminal)?;
    let (store, seconds) = (Store::open(&args.store)?, start.elapsed().as_secs_f64());
    let json = json!({ "store": store_json(&store), "bytes_before": before, "seconds": seconds, "owlplan": Usage::own() });
    let text =
        format!("{}It took {} before. Done in {seconds:.2} s.\n", store_text(&store), Size(before));
    terminal.summary(json, || plain(&text)).map(|()| Status::Done)
}
