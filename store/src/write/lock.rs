//! The right to change a store. The system takes it back when its holder dies.

use std::{
    fs::{self, File, TryLockError},
    io,
    path::{Path, PathBuf},
    thread,
    time::{Duration, Instant},
};

use owlplan_input::{Diagnostic, Fault};

use crate::{
    Change, Store,
    error::{Error, Result},
    log,
    manifest::{MANIFEST, Manifest, NEXT_MANIFEST, Segment},
};

/// How long a writer waits for another, and how often it looks meanwhile.
const PATIENCE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(1);

/// A locked store, which no other writer changes.
pub struct Lock {
    pub(super) store: PathBuf,
    /// It is locked too, for backups and for earlier releases.
    folder: File,
    _file: File,
}

/// The file of a store or a segment that is locked. A lock on a folder does not reach other hosts.
pub(crate) const LOCK: &str = "lock";

/// Opens that file for writing, which NFS asks of whoever locks it.
pub(crate) fn lock_file(folder: &Path) -> io::Result<File> {
    File::options().write(true).create(true).truncate(false).open(folder.join(LOCK))
}

impl Lock {
    /// Locks a store. It waits a few seconds for another writer.
    pub fn take(store: &Path) -> Result<Self> {
        if !store.join(MANIFEST).exists() {
            Manifest::read(store)?;
        }
        Self::of_folder(store)
    }

    pub(crate) fn of_folder(store: &Path) -> Result<Self> {
        let folder = File::open(store).map_err(|error| Error::io(store, error))?;
        let (_file, start) =
            (lock_file(store).map_err(|error| Error::io(store, error))?, Instant::now());
        let of_folder = || {
            folder
                .try_lock()
                .or_else(|it| if let TryLockError::Error(_) = it { Ok(()) } else { Err(it) })
        };
        loop {
            match of_folder().and_then(|()| _file.try_lock()) {
                Ok(()) => return Ok(Self { store: store.to_owned(), folder, _file }),
                Err(TryLockError::Error(error)) => return Err(Error::io(store, error)),
                Err(TryLockError::WouldBlock) if start.elapsed() < PATIENCE => thread::sleep(PAUSE),
                Err(TryLockError::WouldBlock) => {
                    let busy = Diagnostic::new(
                        store.display(),
                        "another process is writing to this store",
                    )
                    .hint("try again when it has finished; queries can run meanwhile");
                    return Err(busy.because(Fault::Io(io::ErrorKind::ResourceBusy)).into());
                }
            }
        }
    }

    /// Gives the store a log, if it has none. That also gives it today's format, which a reader that knows no
    /// log refuses. `known` is the store as it once was.
    pub fn open_log(&self, known: Option<&Store>) -> Result<()> {
        if known
            .is_some_and(|it| it.disk.manifest.has_log && it.stamp == Manifest::stamp(&self.store))
        {
            return Ok(());
        }
        let manifest = Manifest::read(&self.store)?;
        if manifest.has_log {
            return Ok(());
        }
        let manifest = Manifest { has_log: true, ..manifest };
        let written = log::create(&self.store, &manifest, &[]).and_then(|()| self.stage(&manifest));
        written
            .and_then(|()| self.publish()?)
            .inspect_err(|_| drop(fs::remove_file(self.store.join(NEXT_MANIFEST))))
    }

    /// Makes a change to the current `store` last. If that fails, the store is as it was.
    pub fn log(&self, store: &Store, change: &Change) -> Result<()> {
        log::append(store, change)
    }

    /// Gets `manifest` and the names in its newest segment to the disk.
    pub(super) fn stage(&self, manifest: &Manifest) -> Result<()> {
        manifest.write_next(&self.store)?;
        let newest = manifest.segments.last().map(|it| Segment::folder(&self.store, it.number));
        let synced = newest.map_or(Ok(()), |folder| File::open(folder)?.sync_all());
        synced.and_then(|()| self.folder.sync_all()).map_err(|error| Error::io(&self.store, error))
    }

    /// Makes the staged manifest the store's.
    pub(super) fn publish(&self) -> Result<Confirmed> {
        let failed = |error| Error::io(&self.store, error);
        fs::rename(self.store.join(NEXT_MANIFEST), self.store.join(MANIFEST)).map_err(failed)?;
        Ok(self.folder.sync_all().map_err(failed))
    }
}

/// Whether a change that everyone sees is known to be on the disk too.
pub(crate) type Confirmed = Result<()>;
