//! How long work speaks to whoever waits for it. The libraries themselves print nothing.

use std::sync::Mutex;

use crate::Diagnostic;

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

    /// Some warnings of one kind, of which a person need see only a few.
    fn warn_of_all(&self, warnings: Vec<Diagnostic>) {
        warnings.into_iter().for_each(|warning| self.warn(warning));
    }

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

/// A time in the unit that suits it, for a message.
pub fn duration(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", 1e3 * seconds) } else { format!("{seconds:.2} s") }
}
