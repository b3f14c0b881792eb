//! Looks at all of a store's files: their sizes, and whether every byte is whole.

use std::fs;

use itertools::Itertools;
use owlplan_system::monitor::{Measure, Monitor};
use rayon::prelude::*;
use serde::Serialize;

use crate::{
    Store,
    error::Result,
    index::{Order, PartIndex},
    log,
    manifest::MANIFEST,
};

/// The bytes that a store takes on disk.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Footprint {
    /// The terms.
    pub dictionary: u64,
    /// The relations in their first order, the list of them, and the log.
    pub relations: u64,
    /// The other orders that have been built.
    pub indices: u64,
}

impl Footprint {
    /// All of it.
    pub fn total(&self) -> u64 {
        self.dictionary + self.relations + self.indices
    }
}

impl Store {
    /// The room that it takes.
    pub fn footprint(&self) -> Footprint {
        let length = |path| fs::metadata(path).map_or(0, |file| file.len());
        let packs: usize = self.disk.manifest.segments.iter().flat_map(|it| &it.packs).sum();
        Footprint {
            dictionary: self.disk.segments.iter().map(|it| it.dictionary.bytes() as u64).sum(),
            relations: packs as u64
                + length(self.folder().join(MANIFEST))
                + log::path(self.folder(), &self.disk.manifest).map_or(0, length),
            indices: self.kept_indices().map(|index| length(self.index_file(index))).sum(),
        }
    }

    /// The indices that it keeps: each relation's name, and the column that comes first. Orders by
    /// value are not among them.
    pub fn indices(&self) -> Vec<(&str, usize)> {
        let indices = self.kept_indices().filter_map(PartIndex::by_column);
        indices.map(|(listing, column)| (&*listing.name, column)).unique().collect()
    }

    /// Checks every byte, those of the indices too.
    pub fn verify(&self, monitor: &dyn Monitor) -> Result<()> {
        let progress = monitor.start("verifying", Some(self.footprint().total()), Measure::Bytes);
        let parts = self.disk.manifest.relations.iter().flat_map(|listing| {
            listing.parts.iter().map(move |part| PartIndex {
                listing,
                part,
                order: Order::Column(0),
            })
        });
        let mut tables: Vec<_> = parts.map(|index| self.table(index)).try_collect()?;
        for index in self.kept_indices() {
            tables.extend(self.kept_index(index)?);
        }
        let dictionaries = self.disk.segments.par_iter().map(|segment| &segment.dictionary);
        let dictionaries = dictionaries.map(|terms| terms.verify().map(|()| terms.bytes()));
        let tables = tables.par_iter().map(|table| table.verify().map(|()| table.bytes()));
        dictionaries.chain(tables).try_for_each(|bytes| bytes.map(|bytes| progress(bytes as u64)))
    }
}
