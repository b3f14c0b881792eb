//! The knowledge base as of the last append to its store.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use owlplan_input::Source;
use owlplan_system::{locked, monitor::Silent};

use crate::{Error, KnowledgeBase, Store, data::Dataset, knowledge::cache::Effort};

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
    /// A later state of the store, and what it violates.
    inconsistent: Option<(Dataset, Error)>,
}

impl Current {
    pub fn new(base: KnowledgeBase, folder: Option<PathBuf>, workload: Vec<Source>) -> Self {
        let state = Mutex::new(State { base: Arc::new(base), inconsistent: None });
        Self { folder, workload, state, reopening: Mutex::default() }
    }

    /// The last that was consistent, however old.
    pub(super) fn last(&self) -> Arc<KnowledgeBase> {
        locked(&self.state).base.clone()
    }

    /// As [`Self::get`], unless that would take time.
    pub(super) fn at_hand(&self) -> Option<Result<Arc<KnowledgeBase>, Error>> {
        let State { base, inconsistent } = locked(&self.state).clone();
        let (dataset, result) = match inconsistent {
            Some((dataset, error)) => (dataset, Err(error)),
            None => (base.snapshot.dataset.clone(), Ok(base)),
        };
        (self.folder.is_none() || dataset.store.is_current()).then_some(result)
    }

    /// The knowledge base with all that has been appended, once that has been checked.
    pub(super) fn get(&self) -> Result<Arc<KnowledgeBase>, Error> {
        self.at_hand().unwrap_or_else(|| {
            let _alone = locked(&self.reopening);
            self.at_hand().unwrap_or_else(|| self.reopen())
        })
    }

    fn reopen(&self) -> Result<Arc<KnowledgeBase>, Error> {
        let (Store { dataset, .. }, last) =
            (Store::open(self.folder.as_ref().expect("only a folder changes"))?, self.last());
        match last.on(dataset.clone(), &Silent)? {
            Ok(base) => {
                // One that fails does so again when it is asked, and its client is told.
                self.workload
                    .iter()
                    .for_each(|it| drop(base.compile(it, Effort::Quick, &<_>::default())));
                let base = Arc::new(base);
                *locked(&self.state) = State { base: base.clone(), inconsistent: None };
                Ok(base)
            }
            Err(violations) => {
                let error = violations[0].error(&last.ontology().name);
                locked(&self.state).inconsistent = Some((dataset, error.clone()));
                Err(error)
            }
        }
    }
}
