//! `store.json`: which files make up a store, and its statistics. Replacing it commits a change.

use std::{
    fs::{self, File},
    io::{self, Write},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
};

use owlplan_input::Diagnostic;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::{
    checksum::{Label, MISMATCH},
    error::{Error, Result},
    index::Order,
};

/// The version of the store's format that is written, and the newest that is read.
const FORMAT_VERSION: u32 = 2;
pub(crate) type Stamp = (std::time::SystemTime, u64, u64);

/// The skew of a column whose values are equally frequent. Skews are kept in hundredths.
pub(crate) const EVEN: u64 = 100;

pub(crate) const MANIFEST: &str = "store.json";
/// The name of the manifest while it is written.
pub(crate) const NEXT_MANIFEST: &str = "store.json.partial";
/// A segment's folder is this and its number.
pub(crate) const SEGMENT_PREFIX: &str = "segment-";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// How many files were read. Each has blank nodes of its own.
    pub files: usize,
    /// How many bad statements were skipped.
    pub skipped: u64,
    pub segments: Vec<Segment>,
    /// By name and arity.
    pub relations: Vec<Listing>,
    /// Once its first segment has been merged away, the [`Self::identity`] that it had.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub origin: Option<u64>,
    /// How many changes the segments stand for.
    #[serde(default)]
    pub version: u64,
    /// Whether the newest segment is the last of those, and no more.
    #[serde(default)]
    pub ends_in_load: bool,
    /// Whether that segment has a log.
    #[serde(default)]
    pub has_log: bool,
    /// How many deleted rows no part lists any more, whose terms may still take room.
    #[serde(default)]
    pub dropped: u64,
}

/// What one load or merge wrote: its new terms, and the rows that each relation gains and loses.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Segment {
    /// Numbers only grow, so a folder's name is never used for other content.
    pub number: u64,
    /// A hash of its dictionary.
    pub digest: u64,
    pub dictionary_bytes: usize,
    /// The length of each file of tables, or 0 if that is not in use.
    pub packs: Vec<usize>,
}

/// A relation's place in the segments, with its statistics.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub name: String,
    pub distinct: Vec<u64>,
    /// For each column, or empty if all are [`EVEN`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skew: Vec<u64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub literals: bool,
    /// How many rows have come or gone since its values were counted.
    #[serde(default, skip_serializing_if = "is_default")]
    pub changed: u64,
    /// In the order in which they apply.
    pub parts: Vec<Part>,
}

/// The rows that a relation gains or loses in one segment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    /// The segment's place in the manifest.
    pub segment: usize,
    pub pack: usize,
    /// Where the table is in that file.
    pub start: usize,
    pub end: usize,
    pub rows: usize,
    #[serde(default, skip_serializing_if = "is_default")]
    pub removes: bool,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Part {
    /// How the names of its indices start.
    pub fn place(&self) -> String {
        format!("{}-{}", self.pack, self.start)
    }
}

impl Listing {
    pub fn empty(name: String, arity: usize) -> Self {
        let (skew, parts) = Default::default();
        Self { name, distinct: vec![0; arity], skew, literals: false, changed: 0, parts }
    }

    pub fn arity(&self) -> usize {
        self.distinct.len()
    }

    pub fn rows(&self) -> u64 {
        let sum = |removes| {
            self.parts
                .iter()
                .filter(|it| it.removes == removes)
                .map(|it| it.rows as u64)
                .sum::<u64>()
        };
        sum(false) - sum(true)
    }

    /// About how many values each column would have among so many rows.
    pub fn distinct_among(&self, rows: u64) -> Vec<u64> {
        let scaled = |&values: &u64| {
            let scaled = (u128::from(values) * u128::from(rows)).checked_div(self.rows().into());
            scaled.map_or(rows, |it| it as u64).max(1)
        };
        self.distinct.iter().map(scaled).collect()
    }
}

impl Segment {
    pub fn folder(store: &Path, number: u64) -> PathBuf {
        store.join(format!("{SEGMENT_PREFIX}{number}"))
    }

    pub fn dictionary_file(store: &Path, number: u64) -> PathBuf {
        Self::folder(store, number).join("terms")
    }

    pub fn pack_file(&self, store: &Path, pack: usize) -> PathBuf {
        Self::folder(store, self.number).join(format!("{pack}.tables"))
    }

    /// The file of a part's rows in some order.
    pub fn index_file(&self, store: &Path, part: &Part, order: Order) -> PathBuf {
        let by = match order {
            Order::Column(column) => (column + 1).to_string(),
            Order::Value => "value".to_owned(),
        };
        let name = format!("{}-by-{by}.index", part.place());
        Self::folder(store, self.number).join(name)
    }

    /// The label of its table of a relation, with `column` first.
    pub fn label(&self, name: &str, arity: usize, column: usize) -> Label {
        let numbers = [self.number, self.digest, arity as u64, column as u64];
        xxh3_64_with_seed(name.as_bytes(), xxh3_64(numbers.map(u64::to_le_bytes).as_flattened()))
    }
}

/// The whole file. Its bytes follow from these two, so that no change to it goes unnoticed.
fn envelope(version: u32, content: &str) -> String {
    // Version 1 has no seed, which is the same as 0.
    let checksum = xxh3_64_with_seed(content.as_bytes(), version.wrapping_sub(1).into());
    format!(
        "{{\"format_version\":{version},\"checksum\":\"{checksum:016x}\",\"content\":{content}}}\n"
    )
}

impl Manifest {
    /// What tells one version of the file from the next.
    pub fn stamp(store: &Path) -> Option<Stamp> {
        let file = store.join(MANIFEST).metadata().ok()?;
        Some((file.modified().ok()?, file.len(), file.ino()))
    }

    pub fn read(store: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Envelope<'t> {
            format_version: u32,
            #[serde(borrow)]
            content: Option<&'t RawValue>,
        }
        let path = store.join(MANIFEST);
        let bytes = fs::read(&path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Diagnostic::new(
                store.display(),
                format!("there is no store here, as it has no {MANIFEST}"),
            )
            .command_hint("make one with `owlplan load DATA... --store DIR`")
            .into(),
            _ => Error::io(&path, error),
        })?;
        let malformed = |error: serde_json::Error| Error::damaged(&path, &error.to_string());
        let Envelope { format_version, content } =
            serde_json::from_slice(&bytes).map_err(malformed)?;
        if format_version > FORMAT_VERSION {
            let message = format!(
                "the store's format has version {format_version}, and this owlplan reads up to version {FORMAT_VERSION}"
            );
            return Err(Diagnostic::new(path.display(), message).hint("upgrade owlplan").into());
        }
        match content
            .map(RawValue::get)
            .filter(|content| envelope(format_version, content).as_bytes() == bytes)
        {
            Some(content) => serde_json::from_str(content).map_err(malformed),
            None => Err(Error::damaged(&path, MISMATCH)),
        }
    }

    /// Writes it to the disk, under the name [`NEXT_MANIFEST`].
    pub fn write_next(&self, store: &Path) -> Result<()> {
        let path = store.join(NEXT_MANIFEST);
        let text = envelope(
            FORMAT_VERSION,
            &serde_json::to_string(self).expect("it has only string keys"),
        );
        let write = |mut file: File| file.write_all(text.as_bytes()).and_then(|()| file.sync_all());
        File::create(&path).and_then(write).map_err(|error| Error::io(&path, error))
    }

    /// What tells the store from others, whatever is written to it.
    pub fn identity(&self) -> Option<u64> {
        let first = |it: &Segment| it.digest ^ it.packs.len() as u64;
        self.origin.or_else(|| self.segments.first().map(first))
    }

    pub fn find(&self, name: &str, arity: usize) -> Option<&Listing> {
        let place =
            self.relations.binary_search_by(|it| (&*it.name, it.arity()).cmp(&(name, arity)));
        place.ok().map(|at| &self.relations[at])
    }

    /// Marks the files of tables in which no relation has a part any more.
    pub fn forget_unused_packs(&mut self) {
        let parts = self.relations.iter().flat_map(|it| &it.parts);
        let used: rustc_hash::FxHashSet<_> = parts.map(|it| (it.segment, it.pack)).collect();
        for (segment, Segment { packs, .. }) in self.segments.iter_mut().enumerate() {
            let unused = packs.iter_mut().enumerate().filter(|it| !used.contains(&(segment, it.0)));
            unused.for_each(|(_, length)| *length = 0);
        }
    }
}
