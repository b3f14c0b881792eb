//! Files that appear whole or not at all, even if the program is interrupted.

use std::{
    fs,
    io::{self, BufWriter, Write},
    path::{Path, PathBuf},
};

use tempfile::{Builder, NamedTempFile};

pub use crate::scratch::Scratch;
use crate::{Diagnostic, cleanup::Cleanup};

/// How the names of temporary files and folders start.
pub(crate) const HIDDEN: &str = ".owlplan-";

/// Turns a failed read or write of `path` into a diagnostic that names it.
pub fn failed(path: &Path) -> impl Fn(io::Error) -> Diagnostic {
    move |error| Diagnostic::io(path.display(), &error)
}

/// Creates a folder, with those above it.
pub fn create_folder(folder: &Path) -> Result<(), Diagnostic> {
    fs::create_dir_all(folder).map_err(failed(folder))
}

/// Removes a file, if it is there.
pub fn remove(path: &Path) -> Result<(), Diagnostic> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(failed(path)(error)),
        _ => Ok(()),
    }
}

/// Writes a whole file.
pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Diagnostic> {
    write_with(path, |out| out.write_all(content.as_ref()))
}

/// Writes a whole file through `fill`.
pub fn write_with(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
    if fs::metadata(path).is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        let mut out = BufWriter::new(fs::File::create(path).map_err(failed(path))?);
        return fill(&mut out).and_then(|()| out.flush()).map_err(failed(path));
    }
    let mut file = Pending::create(path)?;
    fill(&mut file.writer).map_err(failed(path))?;
    file.commit()
}

/// A file that has a hidden name until it is committed, and is removed if it never is.
pub struct Pending {
    path: PathBuf,
    writer: BufWriter<NamedTempFile>,
    _cleanup: Cleanup,
}

impl Pending {
    /// Starts the file that will be `path`, and creates its folder.
    pub fn create(path: &Path) -> Result<Self, Diagnostic> {
        let folder =
            path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        create_folder(folder)?;
        // The mode that any new file has before the umask.
        let permissions = std::os::unix::fs::PermissionsExt::from_mode(0o666);
        let create = || Builder::new().prefix(HIDDEN).permissions(permissions).tempfile_in(folder);
        let (file, _cleanup) = Cleanup::path(create, NamedTempFile::path).map_err(failed(path))?;
        Ok(Self {
            path: path.to_owned(),
            writer: BufWriter::with_capacity(1 << 16, file),
            _cleanup,
        })
    }

    /// Writes more of it.
    pub fn append(&mut self, bytes: &[u8]) -> Result<(), Diagnostic> {
        self.writer.write_all(bytes).map_err(failed(&self.path))
    }

    /// Gives it its name, in place of any file that had that name.
    pub fn commit(self) -> Result<(), Diagnostic> {
        let file =
            self.writer.into_inner().map_err(|error| failed(&self.path)(error.into_error()))?;
        file.persist(&self.path).map(drop).map_err(|error| failed(&self.path)(error.error))
    }
}
