//! The knowledge base as of the last append to its store.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use itertools::Itertools;
use owlplan_input::Source;
use owlplan_system::{locked, monitor::Silent};

use crate::{Error, KnowledgeBase, Store, knowledge::cache::Thoroughness, results::Violation};

pub struct Current {
    /// The store's folder, if others can append to it.
    folder: Option<PathBuf>,
    workload: Vec<Source>,
    state: Mutex<State>,
    reopening: Mutex<()>,
}

#[derive(Clone)]
struct State {
    /// The last that was consistent.
    base: Arc<KnowledgeBase>,
    /// The latest, which may be that one.
    latest: Version,
}

/// A knowledge base, and what its data violates.
#[derive(Clone)]
pub(super) struct Version {
    pub base: Arc<KnowledgeBase>,
    pub violations: Arc<[Violation]>,
}

impl Version {
    /// The knowledge base, unless it is inconsistent.
    pub fn consistent(&self) -> Result<&KnowledgeBase, Error> {
        let Some(violation) = self.violations.first() else { return Ok(&self.base) };
        let error = violation.error(&self.base.ontology().name);
        let hint = error.hint.iter().map(String::as_str).chain(["/why gives the proof"]).join(" ");
        Err(error.hint(hint))
    }
}

impl Current {
    pub fn new(base: KnowledgeBase, folder: Option<PathBuf>, workload: Vec<Source>) -> Self {
        let latest = Version { base: Arc::new(base), violations: Arc::default() };
        let state = Mutex::new(State { base: latest.base.clone(), latest });
        Self { folder, workload, state, reopening: Mutex::default() }
    }

    /// The last that was consistent, however old.
    pub(super) fn last(&self) -> Arc<KnowledgeBase> {
        locked(&self.state).base.clone()
    }

    /// As [`Self::get`], unless that would take time.
    pub(super) fn at_hand(&self) -> Option<Version> {
        let latest = locked(&self.state).latest.clone();
        (self.folder.is_none() || latest.base.snapshot.dataset.store.is_current()).then_some(latest)
    }

    /// The version with all that has been appended, once that has been checked.
    pub(super) fn get(&self) -> Result<Version, Error> {
        self.at_hand().map(Ok).unwrap_or_else(|| {
            let _alone = locked(&self.reopening);
            self.at_hand().map_or_else(|| self.reopen(), Ok)
        })
    }

    fn reopen(&self) -> Result<Version, Error> {
        let (Store { dataset, .. }, last) =
            (Store::open(self.folder.as_ref().expect("only a folder changes"))?, self.last());
        let (base, violations) = last.on(dataset, &Silent)?;
        let latest = Version { base: Arc::new(base), violations: violations.into() };
        let base = if latest.violations.is_empty() { latest.base.clone() } else { last };
        // One that fails does so again when it is asked, and its client is told.
        self.workload
            .iter()
            .for_each(|it| drop(base.compile(it, Thoroughness::Quick, &<_>::default())));
        *locked(&self.state) = State { base, latest: latest.clone() };
        Ok(latest)
    }
}
