//! A store that is open for reading.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{
    Change, Relation, Table, Terms,
    bytes::Bytes,
    dictionary::Dictionary,
    error::Result,
    graphs,
    index::{Order, PartIndex},
    layer::Layer,
    log::{self, Position},
    manifest::{Manifest, Segment, Stamp},
};

/// How often opening starts again because a writer has changed the store meanwhile.
const OPENING_TRIES: usize = 10;

/// Relations and their terms, as they were when it was opened. Later writes do not change it.
#[derive(Clone)]
pub struct Store {
    pub(crate) disk: Arc<Disk>,
    pub(crate) terms: Terms,
    pub(crate) relations: Vec<Arc<Relation>>,
    /// The newest of the layers in memory that may be merged.
    pub(crate) layer: Option<Arc<Layer>>,
    /// How much of the log those stand for.
    pub(crate) position: Position,
    /// Whether its classes and properties have only the triples of the unnamed graph.
    pub(crate) is_separate: bool,
    /// From before its manifest was read.
    pub(crate) stamp: Option<Stamp>,
}

/// The segments of a store.
pub(crate) struct Disk {
    pub folder: PathBuf,
    pub manifest: Manifest,
    pub segments: Vec<OpenSegment>,
    /// Whether what is written to it must outlast a crash of the machine.
    pub durable: bool,
}

pub(crate) struct OpenSegment {
    pub dictionary: Dictionary,
    /// There is none where no relation has a part any more.
    packs: Vec<Option<Bytes>>,
}

/// What has become of a store's folder since it was opened.
pub enum Later {
    /// Nothing.
    Nothing,
    /// Its log has grown by a change, which gives this store.
    Logged(Store, Change),
    /// Its segments are others.
    Rewritten(Store),
}

impl Store {
    /// Maps its files, which reads next to nothing but the log.
    pub fn open(folder: &Path) -> Result<Self> {
        let mut stamp = Manifest::stamp(folder);
        for _ in 1..OPENING_TRIES {
            // A writer may merge segments, and then deletes the old ones.
            match Self::replayed(folder, stamp) {
                Err(_) if Manifest::stamp(folder) != stamp => stamp = Manifest::stamp(folder),
                opened => return opened,
            }
        }
        Self::replayed(folder, stamp)
    }

    fn replayed(folder: &Path, stamp: Option<Stamp>) -> Result<Self> {
        let store = Self { stamp, ..Self::of_segments(folder, Manifest::read(folder)?, true)? };
        Ok(store.logged()?.map_or(store, |(later, _)| later))
    }

    /// The store without its log.
    pub(crate) fn of_segments(folder: &Path, manifest: Manifest, durable: bool) -> Result<Self> {
        let segments = manifest.segments.iter().map(|segment| OpenSegment::open(folder, segment));
        let segments = segments.collect::<Result<Vec<_>>>()?;
        let mut terms = Terms::default();
        segments.iter().for_each(|segment| terms.push(segment.dictionary.clone()));
        Ok(Self {
            terms,
            relations: manifest
                .relations
                .iter()
                .map(|it| Relation::listed(it.clone()).into())
                .collect(),
            layer: None,
            position: Position::start(&manifest),
            is_separate: false,
            stamp: None,
            disk: Disk { folder: folder.to_owned(), manifest, segments, durable }.into(),
        })
    }

    /// The store with the further records of its log, and those as one change.
    fn logged(&self) -> Result<Option<(Self, Change)>> {
        let (records, position) = log::read(self)?;
        let Some(change) = records.into_iter().reduce(Change::and) else { return Ok(None) };
        let store = self.with(&change)?;
        Ok(Some((
            Self { position: Position { rows: store.position.rows, ..position }, ..store },
            change,
        )))
    }

    /// Whether nothing has been written since it was opened.
    pub fn is_current(&self) -> bool {
        !self.disk.durable || Manifest::stamp(self.folder()) == self.stamp && log::has_no_more(self)
    }

    /// The store as it is now.
    pub fn later(&self) -> Result<Later> {
        if self.is_current() {
            return Ok(Later::Nothing);
        }
        // If the log cannot be read on, opening the store tells whether that is damage.
        match (Manifest::stamp(self.folder()) == self.stamp).then(|| self.logged()) {
            Some(Ok(Some((store, change)))) => Ok(Later::Logged(store, change)),
            _ => Self::open(self.folder()).map(Later::Rewritten),
        }
    }

    /// How many changes it has had. Merging its segments or its log is none.
    pub fn version(&self) -> u64 {
        self.position.version
    }

    /// Whether what is written to it lasts.
    pub fn is_durable(&self) -> bool {
        self.disk.durable
    }

    /// Where it is.
    pub fn folder(&self) -> &Path {
        &self.disk.folder
    }

    /// Its terms. Some may be in no row any more.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// Its relations, by name and arity. None is empty.
    pub fn relations(&self) -> &[Arc<Relation>] {
        &self.relations
    }

    /// The relation with this name and arity, if it has any row.
    pub fn relation(&self, name: &str, arity: usize) -> Option<&Arc<Relation>> {
        self.find(name, arity).ok().map(|number| &self.relations[number])
    }

    /// The place of a relation in the list, or else where it belongs.
    pub(crate) fn find(&self, name: &str, arity: usize) -> Result<usize, usize> {
        self.relations.binary_search_by(|it| (it.name(), it.arity()).cmp(&(name, arity)))
    }

    /// The number of distinct triples or facts.
    pub fn rows(&self) -> u64 {
        let own = self.relations.iter().filter(|it| !graphs::is_about_graphs(it.name()));
        own.map(|it| it.rows()).sum()
    }

    /// How many bad statements were skipped while it was loaded.
    pub fn skipped(&self) -> u64 {
        self.disk.manifest.skipped
    }

    /// The rows of one of its relations, as disjoint tables.
    pub fn tables(&self, relation: &Relation) -> Result<Vec<Table>> {
        self.rows_by(relation, 0, &|index| self.table(index))
    }

    /// The rows of a part, in their own order.
    pub(crate) fn table(&self, index: PartIndex<'_>) -> Result<Table> {
        let part = index.part;
        let pack = self.disk.segments[part.segment].packs[part.pack].as_ref();
        let bytes = pack.expect("a pack with a part is kept").slice(part.start..part.end)?;
        self.open_table(bytes, PartIndex { order: Order::Column(0), ..index })
    }

    /// Reads the table of a part in some order.
    pub(crate) fn open_table(&self, bytes: Bytes, index: PartIndex<'_>) -> Result<Table> {
        match Table::open(bytes.clone(), Some(self.label(index)))? {
            table if index.order == Order::Value || table.len() == index.part.rows => Ok(table),
            _ => Err(bytes.damaged("it belongs to another store")),
        }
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
        let pack = |(pack, &length): (usize, &usize)| {
            (length > 0).then(|| open(segment.pack_file(store, pack), length)).transpose()
        };
        Ok(Self {
            dictionary: Dictionary::open(terms, Some(segment.number))?,
            packs: segment.packs.iter().enumerate().map(pack).collect::<Result<_>>()?,
        })
    }
}
