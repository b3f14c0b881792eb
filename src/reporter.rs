//! How long work speaks to whoever waits for it. The library itself prints nothing.

use owlplan_input::{Scan, Scanned, Source};

use crate::Error;

/// What a piece of work counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Bytes,
    Items,
}

/// Adds to the work done. The work is over when it is dropped.
pub type Progress<'a> = Box<dyn Fn(u64) + Sync + 'a>;

/// Hears of warnings and progress.
pub trait Reporter: Sync {
    fn warn(&self, warning: Error);

    /// Work begins, of a size that may be unknown.
    fn start(&self, _label: &str, _total: Option<u64>, _measure: Measure) -> Progress<'_> {
        Box::new(|_| {})
    }
}

/// Hears nothing.
pub struct Silent;

impl Reporter for Silent {
    fn warn(&self, _: Error) {}
}

/// Runs a pass over data with a progress bar, and reports the statements that it skipped.
pub(crate) fn scan(
    reporter: &dyn Reporter,
    label: &str,
    sources: &[Source],
    skip_invalid: bool,
    pass: impl FnOnce(Scan<'_>) -> Result<Scanned, Error>,
) -> Result<Scanned, Error> {
    let progress = reporter.start(label, sources.iter().map(Source::size).sum(), Measure::Bytes);
    let scanned = pass(Scan { skip_invalid, progress: Some(&*progress) }).map_err(|error| {
        match error.position {
            Some(_) if !skip_invalid && error.hint.is_none() => error.hint(
                "--skip-invalid goes on past bad lines of N-Triples, N-Quads, Turtle and TriG",
            ),
            _ => error,
        }
    })?;
    if let Some(mut first) = scanned.first_skipped.clone() {
        first.message = format!(
            "skipped {}, the first of them here: {}",
            count(scanned.skipped, "invalid statement"),
            first.message
        );
        reporter.warn(first);
    }
    Ok(scanned)
}

/// `1 rule`, or `2 rules`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
