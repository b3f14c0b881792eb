//! Notices that a file of the ontology or of its rules has been edited since the server read it.

use std::{
    path::{Path, PathBuf},
    sync::Mutex,
    time::{Duration, Instant, SystemTime},
};

use itertools::Itertools;
use owlplan_rewriting::Ontology;
use owlplan_system::locked;

use crate::Error;

/// The files are not looked at more often than this.
const INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Edits {
    files: Vec<(PathBuf, Stamp)>,
    /// When they were last looked at, and the warning once there is one.
    state: Mutex<(Instant, Option<Error>)>,
}

type Stamp = Option<(u64, SystemTime)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata()
        .ok()
        .filter(|it| it.is_file())
        .and_then(|it| Some((it.len(), it.modified().ok()?)))
}

impl Edits {
    pub fn of(ontology: &Ontology) -> Self {
        let sources =
            ontology.files().iter().chain(ontology.rules().iter().map(|it| &it.written.source));
        let files =
            sources.filter_map(|it| it.path()).unique().map(|it| (it.to_owned(), stamp(it)));
        Self { files: files.collect(), state: Mutex::new((Instant::now(), None)) }
    }

    /// What clients should be told. `tell` hears of it once.
    pub fn warning(&self, tell: impl FnOnce(Error)) -> Option<Error> {
        let (looked, warning) = &mut *locked(&self.state);
        if warning.is_none() && looked.elapsed() >= INTERVAL {
            *looked = Instant::now();
            let (path, _) = self.files.iter().find(|(path, old)| stamp(path) != *old)?;
            let message =
                "this file has changed since the server read it, and the answers do not show that";
            let error = Error::new(path.file_name().unwrap_or_default().display(), message)
                .hint("restart the server");
            tell(warning.insert(error).clone());
        }
        warning.clone()
    }
}
