//! The folder of a new segment, and the step that makes it count.
//!
//! A writer adds a segment that the manifest does not list, and then replaces the manifest. Whatever ends it
//! before that, the store is as it was, and the next writer clears away what is not listed.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use owlplan_input::Diagnostic;
use owlplan_system::cleanup::Cleanup;

use super::{
    Lock,
    lock::{Confirmed, LOCK},
};
use crate::{
    Change,
    error::{Error, Result},
    index,
    log::{self, LOG, NEXT_LOG},
    manifest::{MANIFEST, Manifest, NEXT_MANIFEST, SEGMENT_PREFIX, Segment},
};

/// The file that the writer of a segment keeps locked. A merge holds no other lock while it works.
const CLAIM: &str = "claim";

/// A new segment, which goes again unless it is committed.
pub(crate) struct Claim {
    store: PathBuf,
    pub number: u64,
    /// Removes the segment if the process is interrupted. It is `None` once that is committed.
    uncommitted: Option<Cleanup>,
    /// Whether there is no store yet, and whether there was no folder for it either.
    is_first: bool,
    created_store: bool,
    _held: File,
}

impl Claim {
    /// Locks a folder that must have no store yet.
    pub fn new_store(store: &Path) -> Result<(Lock, Self)> {
        let created_store = !store.exists();
        fs::create_dir_all(store).map_err(|error| Error::io(store, error))?;
        Self::require_empty(store)?;
        let lock = Lock::of_folder(store)?;
        Self::require_empty(store)?;
        let mut claim = Self::begin(&lock, &Manifest::default())?.0;
        (claim.is_first, claim.created_store) = (true, created_store);
        Ok((lock, claim))
    }

    fn require_empty(store: &Path) -> Result<()> {
        if store.join(MANIFEST).exists() {
            let error = Diagnostic::new(store.display(), "there is a store here already")
                .hint("append to it, or delete the folder to start again")
                .command_hint("--append adds to it; to start again, delete the folder");
            return Err(error.into());
        }
        // Only a first load that died leaves its files here with no manifest.
        let names = names_in(store).map_err(|error| Error::io(store, error))?;
        let is_harmless = |name: &String| match segment_number(name) {
            Some(0) => names_in(&store.join(name))
                .is_ok_and(|files| files.iter().all(|file| is_segment_file(file))),
            _ => [NEXT_MANIFEST, LOCK, "lost+found"].contains(&&**name),
        };
        if !names.iter().all(is_harmless) {
            let error = Diagnostic::new(store.display(), "this folder holds other files");
            return Err(error.hint("give a new or empty folder").into());
        }
        Ok(())
    }

    /// Makes the folder. Also tells whether another writer has one.
    pub fn begin(lock: &Lock, manifest: &Manifest) -> Result<(Self, bool)> {
        let store = &lock.store;
        let other = clear_leftovers(store, manifest).map_err(|error| Error::io(store, error))?;
        let number = other.max(manifest.segments.last().map(|it| it.number)).map_or(0, |it| it + 1);
        let folder = Segment::folder(store, number);
        let failed = |error| Error::io(&folder, error);
        let (_, cleanup) =
            Cleanup::path(|| fs::create_dir(&folder).map(|()| &folder), |it| it).map_err(failed)?;
        let held = File::create(folder.join(CLAIM)).and_then(|file| file.lock().map(|()| file));
        let _held = held.inspect_err(|_| drop(fs::remove_dir_all(&folder))).map_err(failed)?;
        let (store, uncommitted) = (store.clone(), Some(cleanup));
        Ok((
            Self { store, number, uncommitted, is_first: false, created_store: false, _held },
            other.is_some(),
        ))
    }

    /// The folder of the new segment.
    pub fn segment(&self) -> PathBuf {
        Segment::folder(&self.store, self.number)
    }

    /// Makes `manifest` the store's, with some `records` in its log. The segment's files must be on the disk.
    pub fn commit(
        mut self,
        lock: &Lock,
        manifest: &Manifest,
        records: &[Change],
    ) -> Result<Confirmed> {
        let claim = self.segment().join(CLAIM);
        fs::remove_file(&claim).map_err(|error| Error::io(&claim, error))?;
        let staged =
            log::create(&self.store, manifest, records).and_then(|()| lock.stage(manifest));
        staged.inspect_err(|_| drop(fs::remove_file(self.store.join(NEXT_MANIFEST))))?;
        // From here on the segment may be in use, so nothing must remove it.
        self.uncommitted = None;
        // What cannot be cleared now is left to the next writer. Unconfirmed, the old manifest may yet come back.
        Ok(lock.publish()?.inspect(|()| drop(clear_leftovers(&self.store, manifest))))
    }

    /// Leaves the segment where it is, with no manifest, for a folder that is temporary anyway.
    pub fn abandon(mut self) {
        self.uncommitted = None;
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.uncommitted.is_some() {
            // What cannot be removed now is left to the next writer.
            let _ = fs::remove_dir_all(self.segment());
            let _ = self.is_first.then(|| fs::remove_file(self.store.join(LOCK)));
            let _ = self.created_store.then(|| fs::remove_dir(&self.store));
        }
    }
}

fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    fs::read_dir(folder)?.map(|entry| entry.map(name)).collect()
}

fn segment_number(name: &str) -> Option<u64> {
    name.strip_prefix(SEGMENT_PREFIX)?.parse().ok()
}

/// Whether a writer could have left a file with this name in a segment's folder. Where the file
/// system has no nameless files, a temporary one is called `.tmp…` for a moment.
fn is_segment_file(name: &str) -> bool {
    let has_own_extension = [".tables", ".index", ".partial"].iter().any(|it| name.ends_with(it));
    ["terms", CLAIM, LOCK].contains(&name) || name.starts_with(".tmp") || has_own_extension
}

/// Removes what the manifest does not list. Gives the number of the newest segment that is being written.
fn clear_leftovers(store: &Path, manifest: &Manifest) -> io::Result<Option<u64>> {
    let mut claimed = None;
    for name in names_in(store)? {
        let (path, number) = (store.join(&name), segment_number(&name));
        let is_claimed =
            || File::open(path.join(CLAIM)).is_ok_and(|it| it.try_lock_shared().is_err());
        match manifest.segments.iter().position(|listed| Some(listed.number) == number) {
            Some(segment) => clear_segment(store, manifest, segment)?,
            None if number.is_some() && is_claimed() => claimed = claimed.max(number),
            // A merge that has been overtaken may be removing its folder too.
            None if number.is_some() => fs::remove_dir_all(&path)
                .or_else(|it| if path.exists() { Err(it) } else { Ok(()) })?,
            None if name == NEXT_MANIFEST => fs::remove_file(path)?,
            None => {}
        }
    }
    Ok(claimed)
}

/// Removes the files of a listed segment that later ones have taken the place of.
fn clear_segment(store: &Path, manifest: &Manifest, segment: usize) -> io::Result<()> {
    let Segment { number, packs, .. } = &manifest.segments[segment];
    let folder = Segment::folder(store, *number);
    index::clear_leftovers(&folder)?;
    let parts =
        manifest.relations.iter().flat_map(|it| &it.parts).filter(|it| it.segment == segment);
    let places: std::collections::BTreeSet<_> = parts.map(|it| it.place()).collect();
    for name in names_in(&folder)? {
        let pack = name.strip_suffix(".tables").and_then(|it| packs.get(it.parse::<usize>().ok()?));
        let indexed = name.strip_suffix(".index").and_then(|it| it.split_once("-by-"));
        if pack == Some(&0)
            || indexed.is_some_and(|(place, _)| !places.contains(place))
            || name == NEXT_LOG
            || name == LOG && log::path(store, manifest) != Some(folder.join(LOG))
        {
            fs::remove_file(folder.join(name))?;
        }
    }
    Ok(())
}
