//! The log: the changes since the newest segment was written, each as a record.
//!
//! ```text
//! length    that of the text, and a checksum of that number
//! text      the change
//! checksum  of the text, seeded with that of the record before it
//! ```
//!
//! A writer waits for the disk after each record, so only the last can be torn. It is then cut short, or
//! has zeros where the disk was not written. That is dropped, and any other fault is damage.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, Read, Seek, SeekFrom},
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
};

use owlplan_input::Diagnostic;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::{
    Change, Store,
    error::{Error, Result},
    manifest::{Manifest, Segment},
};

/// The name of the file, in the folder of the newest segment.
pub(crate) const LOG: &str = "log";
pub(crate) const NEXT_LOG: &str = "log.next";
const NUMBER: usize = 8;
const HEADER: usize = 2 * NUMBER;

/// A place between two records.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Position {
    pub length: u64,
    /// That of the record before it.
    pub checksum: u64,
    /// How many changes the store has had up to here.
    pub version: u64,
    /// How many rows the records before it have added or removed.
    pub rows: u64,
}

impl Position {
    pub fn start(manifest: &Manifest) -> Self {
        let checksum = manifest.segments.last().map_or(0, |it| it.digest ^ it.number);
        Self { length: 0, checksum, version: manifest.version, rows: 0 }
    }

    pub fn after(self, text: &[u8]) -> Self {
        Self {
            length: self.length + (HEADER + text.len() + NUMBER) as u64,
            checksum: xxh3_64_with_seed(text, self.checksum),
            version: self.version + 1,
            ..self
        }
    }
}

/// The file of a store that has a log.
pub(crate) fn path(store: &Path, manifest: &Manifest) -> Option<PathBuf> {
    let newest = manifest.segments.last().filter(|_| manifest.has_log)?;
    Some(Segment::folder(store, newest.number).join(LOG))
}

/// Makes a log with some records, for the store that `manifest` is to describe.
pub(crate) fn create(store: &Path, manifest: &Manifest, records: &[Change]) -> Result<()> {
    let Some(path) = path(store, manifest) else { return Ok(()) };
    let (mut bytes, mut position) = (Vec::new(), Position::start(manifest));
    records.iter().for_each(|change| position = encode(change, position, &mut bytes));
    let write = |file: File| file.write_all_at(&bytes, 0).and_then(|()| file.sync_all());
    // One that an interrupted writer has left may have other links.
    let _ = fs::remove_file(&path);
    File::create(&path).and_then(write).map_err(|error| Error::io(&path, error))
}

/// Writes a record after those that `store` has, and waits for the disk.
pub(crate) fn append(store: &Store, change: &Change) -> Result<()> {
    let path = path(store.folder(), &store.disk.manifest).expect("a writer has made it");
    let (mut bytes, end) = (Vec::new(), store.position.length);
    encode(change, store.position, &mut bytes);
    let open = || OpenOptions::new().write(true).open(&path);
    let write = |mut file: File| {
        let metadata = file.metadata()?;
        if metadata.nlink() > 1 {
            file = unshare(&path).and_then(|()| open())?;
        }
        if metadata.len() != end {
            // A torn end must be gone for good before a record follows it.
            file.set_len(end).and_then(|()| file.sync_data())?;
        }
        let written = file.write_all_at(&bytes, end).and_then(|()| file.sync_data());
        written.inspect_err(|_| drop(file.set_len(end)))
    };
    open().and_then(write).map_err(|it| Error::io(&path, it))
}

/// Puts a copy in the place of a log that has other links, so that a store which was copied by links keeps its own.
fn unshare(path: &Path) -> io::Result<()> {
    let copy = path.with_file_name(NEXT_LOG);
    let _ = fs::remove_file(&copy);
    let copied = fs::copy(path, &copy).and_then(|_| File::open(&copy)?.sync_all());
    copied.and_then(|()| fs::rename(&copy, path)).inspect_err(|_| drop(fs::remove_file(&copy)))?;
    File::open(path.parent().unwrap_or(path))?.sync_all()
}

fn encode(Change(text): &Change, position: Position, out: &mut Vec<u8>) -> Position {
    let (length, next) = ((text.len() as u64).to_le_bytes(), position.after(text.as_bytes()));
    out.extend([length, xxh3_64(&length).to_le_bytes()].as_flattened());
    out.extend(text.as_bytes().iter().chain(&next.checksum.to_le_bytes()));
    next
}

/// Whether the log ends with the records that `store` has.
pub(crate) fn has_no_more(store: &Store) -> bool {
    path(store.folder(), &store.disk.manifest).is_none_or(|path| {
        path.metadata().is_ok_and(|it| it.len() == store.position.length)
            || read(store).is_ok_and(|(records, _)| records.is_empty())
    })
}

/// The records after those that `store` has, and the place after them.
pub(crate) fn read(store: &Store) -> Result<(Vec<Change>, Position)> {
    let Some(path) = path(store.folder(), &store.disk.manifest) else {
        return Ok((Vec::new(), store.position));
    };
    // A writer may be replacing a torn end, which can look like damage for a moment.
    read_from(&path, store.position).or_else(|_| read_from(&path, store.position))
}

fn read_from(path: &Path, mut position: Position) -> Result<(Vec<Change>, Position)> {
    let (mut bytes, mut records) = (Vec::new(), Vec::new());
    let known = position.length.min(NUMBER as u64);
    let mut read = |mut file: File| -> io::Result<usize> {
        file.seek(SeekFrom::Start(position.length - known))?;
        file.read_to_end(&mut bytes)
    };
    File::open(path).and_then(&mut read).map_err(|error| Error::io(path, error))?;
    let rest = bytes.strip_prefix(&position.checksum.to_le_bytes()[..known as usize]);
    let mut rest = rest.ok_or_else(|| Error::damaged(path, "it has lost a change"))?;
    while let Some(text) = record(rest, position.checksum) {
        let change = String::from_utf8(text.to_vec());
        records.push(Change(change.map_err(|_| Error::damaged(path, "it is not UTF-8"))?));
        (position, rest) = (position.after(text), &rest[HEADER + text.len() + NUMBER..]);
    }
    if is_torn(rest, position.checksum) {
        return Ok((records, position));
    }
    let at = position.length;
    let message =
        format!("this file of the store is damaged: the change at byte {at} is not whole");
    let hint = format!(
        "restore the store from a copy, or cut the file to {at} bytes, which drops the changes from there on"
    );
    Err(Diagnostic::new(path.display(), message).hint(hint).into())
}

/// The length of the text that a header announces.
fn announced(bytes: &[u8]) -> Option<usize> {
    let [length, checksum, ..] = bytes.as_chunks::<NUMBER>().0 else { return None };
    (xxh3_64(length).to_le_bytes() == *checksum).then(|| u64::from_le_bytes(*length) as usize)
}

/// The text of the record at the start of `bytes`, if that is whole.
fn record(bytes: &[u8], seed: u64) -> Option<&[u8]> {
    checked(bytes, announced(bytes)?, seed)
}

fn checked(bytes: &[u8], length: usize, seed: u64) -> Option<&[u8]> {
    let (text, rest) = bytes.get(HEADER..)?.split_at_checked(length)?;
    rest.starts_with(&xxh3_64_with_seed(text, seed).to_le_bytes()).then_some(text)
}

/// Whether what follows the whole records is at most one that was never finished.
fn is_torn(rest: &[u8], seed: u64) -> bool {
    let room = rest.len().checked_sub(HEADER + NUMBER);
    let has_zeros = |bytes: &[u8]| bytes.windows(NUMBER / 2).any(|it| it == [0; NUMBER / 2]);
    match (announced(rest), room) {
        (_, None) => true,
        (Some(length), Some(room)) => length > room || length == room && has_zeros(&rest[HEADER..]),
        (None, Some(room)) => {
            let is_alone = (1..rest.len()).all(|at| announced(&rest[at..]).is_none());
            is_alone && (rest[0] == 0 || checked(rest, room, seed).is_none())
        }
    }
}
