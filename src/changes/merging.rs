//! Merges a store's log into its segments.

use std::path::Path;

use owlplan_store::{Extent, Lock, Merged, Store};
use owlplan_system::{memory::Size, monitor::Monitor};

use crate::Error;

/// How often a store is compacted in vain before that is given up.
const TRIES: usize = 3;

/// Merges a store, while others may read and write it. Tells whether it has. It has not if the `Newest` were
/// not worth it, or a load has come in between.
pub(crate) fn merge(
    folder: &Path,
    extent: Extent,
    memory: Size,
    monitor: &dyn Monitor,
) -> Result<bool, Error> {
    match Merged::prepare(folder, extent, memory, monitor)? {
        Some(merged) => Ok(merged.commit(&Lock::take(folder)?)?),
        None => Ok(false),
    }
}

/// Merges a store after a change if that is worth it, and gives it as it then is. A failure only gets a warning.
pub(crate) fn merge_if_wanted(store: &Store, memory: Size, monitor: &dyn Monitor) -> Store {
    let merged = |folder: &Path| {
        merge(folder, Extent::Newest, memory, monitor).and_then(|_| Ok(Store::open(folder)?))
    };
    let merged = store.wants_merging().then(|| merged(store.folder())).transpose();
    let failed =
        |error: Error| monitor.warn(error.hint("the change is made; the next one merges the log"));
    merged.map_err(failed).ok().flatten().unwrap_or_else(|| store.clone())
}

/// Rewrites a store whole.
pub(crate) fn compact(folder: &Path, memory: Size, monitor: &dyn Monitor) -> Result<(), Error> {
    for _ in 0..TRIES {
        if merge(folder, Extent::All, memory, monitor)? {
            return Ok(());
        }
    }
    Err(Error::new(folder.display(), "other processes keep loading into this store")
        .hint("try again when they have finished"))
}
