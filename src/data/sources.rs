//! From the files that are given as data to those that are read.

use std::{collections::HashSet, os::unix::fs::MetadataExt};

use owlplan_input::{Source, Syntax};
use owlplan_system::monitor::Monitor;

use crate::Error;

/// Each file once, under whatever paths it is given.
pub(crate) fn distinct(sources: impl IntoIterator<Item = Source>) -> Vec<Source> {
    let mut seen = HashSet::new();
    let identity = |source: &Source| {
        source.path()?.metadata().ok().filter(|it| it.is_file()).map(|it| (it.dev(), it.ino()))
    };
    sources.into_iter().filter(|source| identity(source).is_none_or(|it| seen.insert(it))).collect()
}

/// The [`distinct`] files, each as RDF. An empty one among others is warned of.
pub(crate) fn as_rdf(sources: &[Source], monitor: &dyn Monitor) -> Result<Vec<Source>, Error> {
    let sources = distinct(sources.iter().cloned());
    let as_rdf = |source: &Source| {
        // Whoever reads it reports why it cannot be opened.
        let Some(Ok(stream)) = (!source.is_pipe()).then(|| source.open()) else {
            return Ok(source.clone());
        };
        if stream.head.trim_ascii().is_empty() && sources.len() > 1 {
            monitor.warn(source.error("the file is empty"));
        }
        match Syntax::detect(&stream.head, source.extension().as_deref()).is_rdf() {
            true => Ok(source.clone()),
            false => owlplan_owl::to_rdf(source),
        }
    };
    sources.iter().map(as_rdf).collect()
}
