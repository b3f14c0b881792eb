//! RDF files, with the options for reading them.

use owlplan_system::monitor::{Measure, Monitor, count};

use crate::{BlankNodes, Diagnostic, Scan, Scanned, Source};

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
            Some(_) if !self.skip_invalid && !error.has_hint() => error.command_hint(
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
