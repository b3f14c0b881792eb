//! How long work speaks to whoever waits for it. The libraries themselves print nothing.

use std::sync::Mutex;

use owlplan_input::{BlankNodes, Diagnostic, Scan, Scanned, Source};

/// What a phase of the work counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    /// Bytes of input.
    Bytes,
    /// Triples or facts.
    Triples,
    /// Queries, files or other steps.
    Items,
}

/// Adds to the work done in a phase. The phase is over when this is dropped.
pub type Progress<'a> = Box<dyn Fn(u64) + Sync + 'a>;

/// Hears of warnings and progress.
pub trait Monitor: Sync {
    /// Something that the user should know, and that does not stop the work.
    fn warn(&self, warning: Diagnostic);

    /// A phase begins, of a size that may be unknown.
    fn start(&self, _label: &str, _total: Option<u64>, _measure: Measure) -> Progress<'_> {
        Box::new(|_| {})
    }
}

/// Hears nothing.
pub struct Silent;

impl Monitor for Silent {
    fn warn(&self, _: Diagnostic) {}
}

/// RDF files, and how to read them.
#[derive(Clone, Copy, Default)]
pub struct RdfFiles<'a> {
    /// The files.
    pub sources: &'a [Source],
    /// Whether bad statements are counted and passed over.
    pub skip_invalid: bool,
    /// Whether a blank node's label means the same node in every file.
    pub shared_blank_nodes: bool,
}

impl RdfFiles<'_> {
    /// Runs `pass` over the files with a progress bar, and warns of the statements that it skipped.
    pub fn scan(
        self,
        label: &str,
        monitor: &dyn Monitor,
        pass: impl FnOnce(Scan<'_>) -> Result<Scanned, Diagnostic>,
    ) -> Result<Scanned, Diagnostic> {
        let bytes = self.sources.iter().map(Source::size).sum();
        let progress = monitor.start(label, bytes, Measure::Bytes);
        let scan = Scan {
            skip_invalid: self.skip_invalid,
            blank_nodes: match self.shared_blank_nodes {
                true => BlankNodes::Shared,
                false => BlankNodes::default(),
            },
            progress: Some(&*progress),
            ..Scan::default()
        };
        let scanned = pass(scan).map_err(|error| match error.position {
            Some(_) if !self.skip_invalid && error.hint.is_none() => error.hint(
                "--skip-invalid goes on past bad lines of N-Triples, N-Quads, Turtle and TriG",
            ),
            _ => error,
        })?;
        if let Some(mut first) = scanned.first_skipped.clone() {
            let skipped = count(scanned.skipped, "invalid statement");
            first.message = format!("skipped {skipped}, the first of them here: {}", first.message);
            monitor.warn(first);
        }
        Ok(scanned)
    }
}

/// A number with its noun, for a message: `1 rule`, or `2 rules`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Keeps the warnings, and shows nothing.
#[derive(Default)]
pub struct Warnings(Mutex<Vec<Diagnostic>>);

impl Warnings {
    /// All of them, in order.
    pub fn into_inner(self) -> Vec<Diagnostic> {
        self.0.into_inner().unwrap_or_default()
    }
}

impl Monitor for Warnings {
    fn warn(&self, warning: Diagnostic) {
        self.0.lock().into_iter().for_each(|mut warnings| warnings.push(warning.clone()));
    }
}
