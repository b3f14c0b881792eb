//! Parsers for the values of options.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use owlplan_datalog::Pass;
use owlplan_input::{is_iri, vocabulary::iri_of};
use owlplan_system::memory::Size;

use crate::planning::Stage;

/// Less than this is a mistake, such as a size with its unit left out.
const LEAST_MEMORY: Size = Size(16 << 10);

fn pass_names() -> impl Iterator<Item = &'static str> {
    Pass::ALL.iter().map(|pass| pass.name())
}

pub fn pass() -> impl TypedValueParser<Value = Pass> {
    PossibleValuesParser::new(pass_names()).try_map(|name| name.parse())
}

pub fn stage() -> impl TypedValueParser<Value = Stage> {
    PossibleValuesParser::new(std::iter::once("rewrite").chain(pass_names()))
        .map(|name| name.parse().map_or(Stage::Rewrite, Stage::After))
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    // A year is as good as forever, and can be added to any instant.
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|seconds| *seconds >= 0.0)
        .ok_or("expected a number of seconds")?;
    Ok(Duration::from_secs_f64(seconds.min(3e7)))
}

pub fn memory(text: &str) -> Result<Size, &'static str> {
    let size: Size = text.parse()?;
    if size < LEAST_MEMORY {
        Err("that is too little; give a unit, as in 600M or 8G")
    } else {
        Ok(size)
    }
}

/// An IRI, with or without its angle brackets.
pub fn graph(text: &str) -> Result<String, &'static str> {
    let iri = iri_of(text).unwrap_or(text);
    if is_iri(iri) {
        Ok(iri.to_owned())
    } else {
        Err("expected an absolute IRI, such as urn:source:erp")
    }
}
