//! Counts the triples of some files, and times the pass: `count FILE...`, with `-` for a pipe.

use std::{env, hint::black_box, time::Instant};

use owlplan_input::{Diagnostic, Scan, Source};

fn main() -> Result<(), Diagnostic> {
    let sources: Vec<_> = env::args_os().skip(1).map(Source::file).collect();
    let started = Instant::now();
    let (_, scanned) = Scan::default().fold(
        &sources,
        || (),
        |(), triple| {
            black_box(triple);
            Ok(())
        },
    )?;
    let each = started.elapsed().as_nanos() as f64 / scanned.triples.max(1) as f64;
    println!("{} triples, {each:.1} ns each", scanned.triples);
    Ok(())
}
