//! The bytes of a table or a dictionary, in memory or in a file, and the output that makes them.

use std::{
    fs::File,
    io::{BufWriter, Write},
    ops::{Deref, Range},
    path::{Path, PathBuf},
    sync::Arc,
};

use memmap2::Mmap;

use crate::{
    Account, Reservation, Table,
    error::{Error, Result},
    mapping,
};

const WRITE_BUFFER: usize = 128 << 10;
/// A mapped file takes a page of memory and one of the process's mappings, however small it is.
const PAGE: usize = 4 << 10;

/// Shared bytes that never change.
#[derive(Clone)]
pub(crate) struct Bytes {
    backing: Arc<Backing>,
    range: Range<usize>,
}

enum Backing {
    Memory { bytes: Vec<u8>, _held: Reservation },
    File { mapping: Arc<Mmap>, path: PathBuf },
}

impl Bytes {
    pub fn open(path: &Path) -> Result<Self> {
        Self::map(&File::open(path).map_err(|error| Error::io(path, error))?, path)
    }

    fn map(file: &File, path: &Path) -> Result<Self> {
        let mapping = mapping::map(file).map_err(|error| Error::io(path, error))?;
        let range = 0..mapping.len();
        Ok(Self { backing: Arc::new(Backing::File { mapping, path: path.to_owned() }), range })
    }

    pub fn slice(&self, range: Range<usize>) -> Result<Self> {
        self.get(range.clone()).ok_or_else(|| self.damaged("it is too short"))?;
        let range = self.range.start + range.start..self.range.start + range.end;
        Ok(Self { backing: self.backing.clone(), range })
    }

    pub fn is_in_memory(&self) -> bool {
        matches!(*self.backing, Backing::Memory { .. })
    }

    pub fn damaged(&self, how: &str) -> Error {
        match &*self.backing {
            Backing::File { path, .. } => Error::damaged(path, how),
            Backing::Memory { .. } => Error::damaged(Path::new("memory"), how),
        }
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match &*self.backing {
            Backing::Memory { bytes, .. } => &bytes[self.range.clone()],
            Backing::File { mapping, .. } => &mapping[self.range.clone()],
        }
    }
}

/// Where tables that are no part of a store are kept.
#[derive(Clone, Debug)]
pub enum Space {
    /// In memory, within an account.
    Memory(Account),
    /// In files of this folder that have no name, so that they go when they are dropped or the
    /// process dies.
    Disk(PathBuf),
    /// In memory until the account [is crowded](Account::is_crowded), and then in such files, even
    /// if a table is half written. It never fails for lack of memory. A table of less than a page
    /// stays in memory for as long as the account can hold it.
    Spilling(Account, PathBuf),
}

impl Space {
    /// In memory, with no limit.
    pub fn unlimited() -> Self {
        Self::Memory(Account::unlimited())
    }

    /// In the system's folder for temporary files.
    pub(crate) fn temporary() -> Self {
        Self::Disk(std::env::temp_dir())
    }

    /// For a table with the rows of `tables`.
    pub(crate) fn for_rows_of(tables: &[Table]) -> Self {
        const FEW_IDS: usize = 1 << 22;
        match tables.iter().map(|it| it.len() * it.arity()).sum::<usize>() > FEW_IDS {
            true => Self::temporary(),
            false => Self::unlimited(),
        }
    }
}

/// Takes the bytes of one or more tables or dictionaries.
pub(crate) struct Output {
    target: Target,
    written: usize,
}

enum Target {
    Memory { bytes: Vec<u8>, held: Reservation },
    Spilling { bytes: Vec<u8>, held: Reservation, account: Account, folder: PathBuf },
    File { writer: BufWriter<File>, path: PathBuf, durable: bool },
}

impl Output {
    pub fn new(space: &Space) -> Result<Self> {
        match space {
            Space::Memory(account) => {
                let target = Target::Memory { bytes: Vec::new(), held: account.hold(0)? };
                Ok(Self { target, written: 0 })
            }
            Space::Disk(folder) => Self::unnamed(folder),
            Space::Spilling(account, folder) => {
                let Ok(held) = account.hold(0) else { return Self::unnamed(folder) };
                let (account, folder) = (account.clone(), folder.clone());
                let target = Target::Spilling { bytes: Vec::new(), held, account, folder };
                Ok(Self { target, written: 0 })
            }
        }
    }

    fn unnamed(folder: &Path) -> Result<Self> {
        Self::to_file(tempfile::tempfile_in(folder), folder, false)
    }

    /// A new file. If it is `durable`, finishing it waits for the disk.
    pub fn create(path: &Path, durable: bool) -> Result<Self> {
        Self::to_file(File::create_new(path), path, durable)
    }

    fn to_file(file: std::io::Result<File>, path: &Path, durable: bool) -> Result<Self> {
        let file = file.map_err(|error| Error::io(path, error))?;
        let writer = BufWriter::with_capacity(WRITE_BUFFER, file);
        Ok(Self { target: Target::File { writer, path: path.to_owned(), durable }, written: 0 })
    }

    /// The number of bytes so far.
    pub fn position(&self) -> usize {
        self.written
    }

    pub fn write(&mut self, more: &[u8]) -> Result<()> {
        self.written += more.len();
        match &mut self.target {
            Target::Memory { bytes, held } => {
                Ok(held.grow(more.len()).map(|()| bytes.extend_from_slice(more))?)
            }
            Target::Spilling { bytes, held, account, folder } => {
                // Under a tiny limit, even a few pages would take the room of other work.
                let is_small = self.written < PAGE.min(account.limit().bytes() / 1024);
                let may_stay = || is_small || !account.is_crowded();
                if may_stay() && held.grow(more.len()).is_ok() && may_stay() {
                    bytes.extend_from_slice(more);
                } else {
                    let mut file = Self::unnamed(folder)?;
                    file.write(bytes)?;
                    file.write(more)?;
                    *self = file;
                }
                Ok(())
            }
            Target::File { writer, path, .. } => {
                writer.write_all(more).map_err(|error| Error::io(path, error))
            }
        }
    }

    pub fn finish(self) -> Result<Bytes> {
        match self.target {
            Target::Memory { mut bytes, held } | Target::Spilling { mut bytes, held, .. } => {
                bytes.shrink_to_fit();
                let backing = Arc::new(Backing::Memory { bytes, _held: held });
                Ok(Bytes { backing, range: 0..self.written })
            }
            Target::File { writer, path, durable } => {
                let failed = |error| Error::io(&path, error);
                let file = writer.into_inner().map_err(|error| failed(error.into_error()))?;
                if durable {
                    file.sync_all().map_err(failed)?;
                }
                Bytes::map(&file, &path)
            }
        }
    }
}
