//! A store that is open for reading.

use std::{
    path::{Path, PathBuf},
    sync::{Mutex, MutexGuard},
};

use owlplan_system::locked;
use rustc_hash::FxHashMap;

use crate::{
    Relation, Table, Terms,
    bytes::Bytes,
    dictionary::Dictionary,
    error::Result,
    index::{Order, PartIndex},
    manifest::{Manifest, Part, Segment, Stamp},
};

/// How often opening starts again because a writer has changed the store meanwhile.
const OPENING_TRIES: usize = 10;

/// Relations and their terms, as they were when it was opened. Later appends do not change it.
pub struct Store {
    pub(crate) folder: PathBuf,
    pub(crate) manifest: Manifest,
    pub(crate) segments: Vec<OpenSegment>,
    terms: Terms,
    /// Whether what is written to it must outlast a crash of the machine.
    pub(crate) durable: bool,
    /// From before its manifest was read.
    stamp: Option<Stamp>,
    opened: Mutex<Opened>,
}

/// The tables of each relation that has been used, by its place in the manifest and their order.
/// They are kept so that a group of rows is verified only once.
type Opened = FxHashMap<(usize, Order), Vec<Table>>;

pub(crate) struct OpenSegment {
    pub dictionary: Dictionary,
    packs: Vec<Bytes>,
}

impl Store {
    /// Maps its files, which reads next to nothing.
    pub fn open(folder: &Path) -> Result<Self> {
        let stamp = Manifest::stamp(folder);
        Self::open_newest(folder).map(|store| Self { stamp, ..store })
    }

    fn open_newest(folder: &Path) -> Result<Self> {
        let mut manifest = Manifest::read(folder)?;
        for _ in 1..OPENING_TRIES {
            // An append may merge segments, and then deletes the old ones.
            match Self::with(folder, manifest.clone(), true) {
                Err(error) => match Manifest::read(folder)? {
                    newer if newer != manifest => manifest = newer,
                    _ => return Err(error),
                },
                opened => return opened,
            }
        }
        Self::with(folder, manifest, true)
    }

    pub(crate) fn with(folder: &Path, manifest: Manifest, durable: bool) -> Result<Self> {
        let segments = manifest.segments.iter().map(|segment| OpenSegment::open(folder, segment));
        let segments = segments.collect::<Result<Vec<_>>>()?;
        let mut terms = Terms::default();
        segments.iter().for_each(|segment| terms.push(segment.dictionary.clone()));
        let (stamp, folder) = (Manifest::stamp(folder), folder.to_owned());
        Ok(Self { folder, manifest, segments, terms, durable, stamp, opened: Mutex::default() })
    }

    /// Whether nothing has been appended since it was opened.
    pub fn is_current(&self) -> bool {
        Manifest::stamp(&self.folder) == self.stamp
    }

    /// Where it is.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Its terms.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// Its relations, by name and arity. None is empty.
    pub fn relations(&self) -> &[Relation] {
        &self.manifest.relations
    }

    /// The relation with this name and arity, if it has any row.
    pub fn relation(&self, name: &str, arity: usize) -> Option<&Relation> {
        self.manifest.find(name, arity).ok().map(|number| &self.manifest.relations[number])
    }

    /// The number of distinct triples or facts.
    pub fn rows(&self) -> u64 {
        self.relations().iter().map(Relation::rows).sum()
    }

    /// How many bad statements were skipped while it was loaded.
    pub fn skipped(&self) -> u64 {
        self.manifest.skipped
    }

    /// The rows of one of its relations, as disjoint tables.
    pub fn tables(&self, relation: &Relation) -> Result<Vec<Table>> {
        self.remembered(relation, Order::Column(0), || {
            relation.parts.iter().map(|part| self.table(relation, part)).collect()
        })
    }

    pub(crate) fn table(&self, relation: &Relation, part: &Part) -> Result<Table> {
        let bytes = self.segments[part.segment].packs[part.pack].slice(part.start..part.end)?;
        self.open_table(bytes, PartIndex { relation, part, order: Order::Column(0) })
    }

    /// Reads the table of a part in some order.
    pub(crate) fn open_table(&self, bytes: Bytes, index: PartIndex<'_>) -> Result<Table> {
        match Table::open(bytes.clone(), Some(self.label(index)))? {
            table if index.order == Order::Value || table.len() == index.part.rows => Ok(table),
            _ => Err(bytes.damaged("it belongs to another store")),
        }
    }

    /// The tables of a relation in some order, from `open` unless they are open already.
    pub(crate) fn remembered(
        &self,
        relation: &Relation,
        order: Order,
        open: impl FnOnce() -> Result<Vec<Table>>,
    ) -> Result<Vec<Table>> {
        let number = self.manifest.find(&relation.name, relation.arity());
        let key = (number.expect("the relation is one of this store's"), order);
        if let Some(tables) = self.opened().get(&key) {
            return Ok(tables.clone());
        }
        let tables = open()?;
        Ok(self.opened().entry(key).or_insert(tables).clone())
    }

    fn opened(&self) -> MutexGuard<'_, Opened> {
        locked(&self.opened)
    }
}

impl OpenSegment {
    fn open(store: &Path, segment: &Segment) -> Result<Self> {
        let open = |path: PathBuf, length: usize| match Bytes::open(&path)? {
            bytes if bytes.len() == length => Ok(bytes),
            bytes => Err(bytes.damaged(&format!("it has {} bytes, not {length}", bytes.len()))),
        };
        let terms =
            open(Segment::dictionary_file(store, segment.number), segment.dictionary_bytes)?;
        let packs = segment.packs.iter().enumerate();
        Ok(Self {
            dictionary: Dictionary::open(terms, Some(segment.number))?,
            packs: packs
                .map(|(pack, &length)| open(segment.pack_file(store, pack), length))
                .collect::<Result<_>>()?,
        })
    }
}
