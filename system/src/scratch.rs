//! Temporary folders. One whose process was killed is removed when the next is made beside it.

use std::{
    fs::{self, File},
    io,
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    process,
};

use tempfile::{Builder, TempDir};

use crate::{
    Diagnostic,
    cleanup::Cleanup,
    files::{HIDDEN, create_folder, failed},
};

/// The file that the owner of a folder keeps locked.
const HELD: &str = "held";

/// A hidden folder that goes away with all that is in it.
pub struct Scratch {
    files: PathBuf,
    /// A process that is forked from this one has a copy, and must leave the folder alone.
    owner: u32,
    folder: TempDir,
    _held: File,
    _cleanup: Cleanup,
}

impl Scratch {
    /// It is made in `parent`, because the system's temporary folder is often memory.
    pub fn inside(parent: &Path) -> Result<Self, Diagnostic> {
        create_folder(parent)?;
        let make = || {
            let create = || Builder::new().prefix(HIDDEN).tempdir_in(std::path::absolute(parent)?);
            let (folder, _cleanup) = Cleanup::path(create, TempDir::path)?;
            let (files, unlocked) = (folder.path().join("files"), folder.path().join("new"));
            let _held = File::create(&unlocked)?;
            // Where there are no locks, the folder is never taken for abandoned.
            if _held.try_lock().is_ok() {
                fs::rename(unlocked, folder.path().join(HELD))?;
            }
            fs::create_dir(&files)?;
            // What cannot be removed now is left to the next one.
            drop(remove_abandoned(parent, _held.metadata()?.uid()));
            Ok(Self { files, owner: process::id(), folder, _held, _cleanup })
        };
        make().map_err(failed(parent))
    }

    /// Its absolute path.
    pub fn path(&self) -> &Path {
        &self.files
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        self.folder.disable_cleanup(self.owner != process::id());
    }
}

fn remove_abandoned(parent: &Path, user: u32) -> io::Result<()> {
    for entry in fs::read_dir(parent)?.flatten() {
        let is_ours = entry.file_name().as_encoded_bytes().starts_with(HIDDEN.as_bytes())
            && entry.metadata().is_ok_and(|it| it.is_dir() && it.uid() == user);
        if is_ours
            && File::open(entry.path().join(HELD)).is_ok_and(|it| it.try_lock_shared().is_ok())
        {
            fs::remove_dir_all(entry.path())?;
        }
    }
    Ok(())
}
