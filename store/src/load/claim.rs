//! The right to write to a store's folder, and the step that makes a change count.
//!
//! A writer locks the folder, adds a segment that the manifest does not list, and then replaces the
//! manifest. Whatever ends it before that, the store is as it was, and the next writer clears away
//! what is not listed.

use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
};

use owlplan_input::Diagnostic;
use owlplan_system::cleanup::Cleanup;

use crate::{
    error::{Error, Result},
    index,
    manifest::{MANIFEST, Manifest, NEXT_MANIFEST, SEGMENT_PREFIX, Segment},
};

/// A locked store with a new segment, which goes again unless it is committed.
pub(super) struct Claim {
    pub store: PathBuf,
    /// The number of the new segment.
    pub number: u64,
    /// Removes the new segment if the process is interrupted. It is `None` once that is committed.
    uncommitted: Option<Cleanup>,
    created_store: bool,
    lock: File,
}

impl Claim {
    /// Locks a folder that must have no store yet.
    pub fn new_store(store: &Path) -> Result<Self> {
        let created_store = !store.exists();
        fs::create_dir_all(store).map_err(|error| Error::io(store, error))?;
        let lock = lock(store)?;
        let refusal = |message: &str, hint: &str| {
            Err(Diagnostic::new(store.display(), message).hint(hint).into())
        };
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
            _ => [NEXT_MANIFEST, "lost+found"].contains(&&**name),
        };
        if !names.iter().all(is_harmless) {
            return refusal("this folder holds other files", "give a new or empty folder");
        }
        Self::begin(store, lock, &Manifest::default(), created_store)
    }

    /// Locks a store, and reads its manifest.
    pub fn existing_store(store: &Path) -> Result<(Self, Manifest)> {
        Manifest::read(store)?;
        let lock = lock(store)?;
        let manifest = Manifest::read(store)?;
        Ok((Self::begin(store, lock, &manifest, false)?, manifest))
    }

    fn begin(store: &Path, lock: File, manifest: &Manifest, created_store: bool) -> Result<Self> {
        clear_leftovers(store, manifest).map_err(|error| Error::io(store, error))?;
        let number = manifest.segments.last().map_or(0, |segment| segment.number + 1);
        let folder = Segment::folder(store, number);
        let (_, cleanup) = Cleanup::path(|| fs::create_dir(&folder).map(|()| &folder), |it| it)
            .map_err(|error| Error::io(&folder, error))?;
        Ok(Self {
            store: store.to_owned(),
            number,
            uncommitted: Some(cleanup),
            created_store,
            lock,
        })
    }

    /// The folder of the new segment.
    pub fn segment(&self) -> PathBuf {
        Segment::folder(&self.store, self.number)
    }

    /// Makes `manifest` the store's. The new segment's files must be on the disk.
    pub fn commit(mut self, manifest: &Manifest) -> Result<()> {
        let failed = |error| Error::io(&self.store, error);
        manifest.write_next(&self.store)?;
        File::open(self.segment()).and_then(|folder| folder.sync_all()).map_err(failed)?;
        self.lock.sync_all().map_err(failed)?;
        // From here on the segment may be in use, so nothing must remove it.
        self.uncommitted = None;
        fs::rename(self.store.join(NEXT_MANIFEST), self.store.join(MANIFEST)).map_err(failed)?;
        self.lock.sync_all().map_err(failed)?;
        // The change is made. What cannot be cleared now is left to the next writer.
        let _ = clear_leftovers(&self.store, manifest);
        Ok(())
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
            let _ = fs::remove_file(self.store.join(NEXT_MANIFEST));
            let _ = self.created_store.then(|| fs::remove_dir(&self.store));
        }
    }
}

/// The system releases the lock when its holder dies.
fn lock(store: &Path) -> Result<File> {
    let folder = File::open(store).map_err(|error| Error::io(store, error))?;
    match folder.try_lock() {
        Ok(()) => Ok(folder),
        Err(TryLockError::Error(error)) => Err(Error::io(store, error)),
        Err(TryLockError::WouldBlock) => {
            Err(Diagnostic::new(store.display(), "another process is writing to this store")
                .hint("try again when it has finished; queries can run meanwhile")
                .into())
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
    name == "terms" || name.starts_with(".tmp") || has_own_extension
}

/// Removes the segments that the manifest does not list, and the partial files.
fn clear_leftovers(store: &Path, manifest: &Manifest) -> io::Result<()> {
    for name in names_in(store)? {
        let path = store.join(&name);
        match segment_number(&name) {
            Some(number) if manifest.segments.iter().any(|listed| listed.number == number) => {
                index::clear_leftovers(&path)?
            }
            Some(_) => fs::remove_dir_all(path)?,
            None if name == NEXT_MANIFEST => fs::remove_file(path)?,
            None => {}
        }
    }
    Ok(())
}
