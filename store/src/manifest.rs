//! `store.json`: which files make up a store, and its statistics. Replacing it commits a change.

use std::{
    fs::{self, File},
    io::{self, Write},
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
pub(crate) type Stamp = (std::time::SystemTime, u64);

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
    pub relations: Vec<Relation>,
}

/// What one load or append added: its new terms, and its new rows of each relation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Segment {
    /// Numbers only grow, so a folder's name is never used for other content.
    pub number: u64,
    /// A hash of its dictionary.
    pub digest: u64,
    pub dictionary_bytes: usize,
    /// The length of each file of tables.
    pub packs: Vec<usize>,
}

/// A class, a property or another predicate, with its statistics.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Relation {
    pub(crate) name: String,
    pub(crate) distinct: Vec<u64>,
    /// For each column, or empty if all are [`EVEN`].
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) skew: Vec<u64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) literals: bool,
    pub(crate) parts: Vec<Part>,
}

/// The rows of a relation in one segment.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    /// The segment's place in the manifest.
    pub segment: usize,
    pub pack: usize,
    /// Where the table is in that file.
    pub start: usize,
    pub end: usize,
    pub rows: usize,
}

impl Relation {
    /// For RDF, the IRI of the class or property, between `<` and `>`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of arguments: 1 for a class, and 2 for a property.
    pub fn arity(&self) -> usize {
        self.distinct.len()
    }

    /// The number of distinct rows.
    pub fn rows(&self) -> u64 {
        self.parts.iter().map(|part| part.rows as u64).sum()
    }

    /// Whether it is a property with a literal among its values.
    pub fn has_literals(&self) -> bool {
        self.literals
    }

    /// The number of values of each argument.
    pub fn distinct(&self) -> &[u64] {
        &self.distinct
    }

    /// For each argument, how many times larger the relation's join with itself on it is than if
    /// all its values were equally frequent. It is at least 1, and may be off by a few percent.
    pub fn skew(&self) -> Vec<f64> {
        let hundredths = |column| self.skew.get(column).copied().unwrap_or(EVEN);
        (0..self.arity()).map(|column| hundredths(column) as f64 / EVEN as f64).collect()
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
        let name = format!("{}-{}-by-{by}.index", part.pack, part.start);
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
        Some((file.modified().ok()?, file.len()))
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

    /// The place of a relation in the list, or else where it belongs.
    pub fn find(&self, name: &str, arity: usize) -> Result<usize, usize> {
        self.relations.binary_search_by(|it| (it.name(), it.arity()).cmp(&(name, arity)))
    }
}
