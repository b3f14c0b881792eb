//! Named graphs. The relations of the classes and properties hold the union of all graphs, so they are
//! all that data with no graph names has. Two more say which graphs a triple is in:
//!
//! - [`QUADS`] has the predicate, the subject, the object and the graph of each triple of a named graph.
//! - [`ALSO_UNNAMED`] has those of its triples that the unnamed graph has too.
//!
//! So the unnamed graph has each triple that is in no named graph, or in the second relation.

mod settle;
mod triples;

use std::sync::Arc;

use itertools::Itertools;

pub(crate) use self::settle::settle;
use self::triples::{Split, for_each_triple};
use crate::{
    Counts, Graph, Id, Merge, Relation, Sorter, Space, Store, Table, Terms,
    delta::{Delta, Deltas, Key},
    error::Result,
};

/// The name of the relation of the named graphs' triples.
pub const QUADS: &str = "named graphs";
/// The place of the graph in its rows.
pub const GRAPH_COLUMN: usize = 3;
const ALSO_UNNAMED: &str = "also unnamed";

/// What a quad that is about to be inserted or deleted has in the place of a graph's name.
pub(crate) const UNNAMED: Id = Id::MAX - 3;
pub(crate) const EACH: Id = Id::MAX - 2;

const SORT_BUFFER: usize = 8 << 20;

/// Whether the relation with this name is one of the two, and no class or property.
pub fn is_about_graphs(name: &str) -> bool {
    [QUADS, ALSO_UNNAMED].contains(&name)
}

impl Store {
    /// The relation [`QUADS`], if it has any named graph.
    pub fn quads(&self) -> Option<&Arc<Relation>> {
        self.relation(QUADS, 4)
    }

    /// Whether the graph with this name has a triple.
    pub fn has_graph(&self, name: &str) -> Result<bool> {
        Ok(self.quads_of(Graph::Named(name))?.iter().any(|table| !table.is_empty()))
    }

    /// The store whose classes and properties have only the triples of the unnamed graph, also after a change.
    pub fn unnamed_graph(&self) -> Result<Self> {
        let (space, mut deltas) = (Space::temporary(), Deltas::new());
        let (also, mut named) =
            (self.tables_of(ALSO_UNNAMED, 3)?, Split::new(&self.terms, &space)?);
        let (mut also, mut last) = (also.iter().map(Table::cursor).collect_vec(), [UNNAMED; 3]);
        let mut quads = Merge::new(self.tables_of(QUADS, 4)?);
        while let Some(rows) = quads.next_rows()? {
            for &[predicate, subject, object, _] in rows.as_chunks().0 {
                let triple = [predicate, subject, object];
                if std::mem::replace(&mut last, triple) != triple
                    && !settle::has(&mut also, &triple)?
                {
                    named.push(triple)?;
                }
            }
        }
        for (key, named) in named.finish(&self.terms)?.into_iter().filter(|_| !self.is_separate) {
            let added = Table::difference(&self.tables_of(&key.0, key.1)?, &[named], &space)?;
            deltas.insert(key, Delta { added, removed: Vec::new(), is_whole: true });
        }
        let store = self.layered(self.terms.clone(), deltas, Counts::default())?;
        Ok(Self { is_separate: true, layer: None, ..store })
    }

    /// The store whose classes and properties have only the triples of the graphs with these names. It is for
    /// reading only.
    pub fn named_graphs(&self, names: &[String]) -> Result<Self> {
        let ids = names.iter().map(|name| self.terms.id(name)).flatten_ok().try_collect()?;
        let space = Space::temporary();
        let mut triples = Split::new(&self.terms, &space)?;
        for table in self.quads_in(ids)? {
            table.scan_starting_with(None, |row| triples.push([row[0], row[1], row[2]]))?;
        }
        let adding = |(key, table)| (key, Delta { added: vec![table], ..Delta::default() });
        let deltas = triples.finish(&self.terms)?.into_iter().map(adding).collect();
        let relations = self.quads().cloned().into_iter().collect();
        let empty = Self { relations, layer: None, ..self.clone() };
        empty.layered(self.terms.clone(), deltas, Counts::default())
    }

    /// The store with only its classes and properties. It is for reading only.
    pub fn without_graphs(mut self) -> Self {
        self.relations.retain(|it| !is_about_graphs(it.name()));
        self
    }

    /// The triples of some graphs, as rows of [`QUADS`] whose graph may be [`UNNAMED`] or [`EACH`].
    pub(crate) fn quads_of(&self, graph: Graph<'_>) -> Result<Vec<Table>> {
        match graph {
            Graph::Named(name) => self.quads_in(Vec::from_iter(self.terms.id(name)?)),
            Graph::EachNamed => self.tables_of(QUADS, 4),
            Graph::Each => Ok([self.triples_as_quads(EACH)?, self.tables_of(QUADS, 4)?].concat()),
            Graph::Unnamed => self.unnamed_graph()?.triples_as_quads(UNNAMED),
        }
    }

    /// The rows of [`QUADS`] with one of some graphs.
    pub(crate) fn quads_in(&self, mut graphs: Vec<Id>) -> Result<Vec<Table>> {
        let Some(relation) = self.quads().filter(|_| !graphs.is_empty()) else {
            return Ok(Vec::new());
        };
        graphs.sort_unstable();
        let space = Space::temporary();
        let mut rows = Sorter::new(4, SORT_BUFFER, &space);
        // Building the index takes as long as hundreds of scans, so that is left to the queries.
        if let Some(tables) = self.index_at_hand(relation, GRAPH_COLUMN)? {
            for table in tables {
                let turned = |row: &[Id]| rows.push([row[1], row[2], row[3], row[0]]);
                table.scan_starting_with(Some(&graphs), turned)?;
            }
        } else {
            for table in self.tables(relation)? {
                table.scan_having(GRAPH_COLUMN, &graphs, |row| rows.push(row.iter().copied()))?;
            }
        }
        rows.finish()
    }

    fn triples_as_quads(&self, graph: Id) -> Result<Vec<Table>> {
        let own = self.relations.iter().filter(|it| !is_about_graphs(it.name()));
        let own = own.map(|it| Ok(((it.name().to_owned(), it.arity()), self.tables(it)?)));
        in_graph(own.collect::<Result<Vec<_>>>()?, &self.terms, graph, &Space::temporary())
    }

    /// The rows of the relation with this name and arity, which it may lack.
    pub(crate) fn tables_of(&self, name: &str, arity: usize) -> Result<Vec<Table>> {
        self.relation(name, arity).map_or(Ok(Vec::new()), |relation| self.tables(relation))
    }
}

/// The rows of some classes and properties, as quads in a graph. Those that `terms` lack are left out.
pub(crate) fn in_graph(
    relations: impl IntoIterator<Item = (Key, Vec<Table>)>,
    terms: &Terms,
    graph: Id,
    space: &Space,
) -> Result<Vec<Table>> {
    let mut quads = Sorter::new(4, SORT_BUFFER, space);
    for ((name, _), tables) in relations {
        for_each_triple(&name, &tables, terms, |[predicate, subject, object]| {
            quads.push([predicate, subject, object, graph])
        })?;
    }
    quads.finish()
}

/// The triples of some quads, in another graph.
pub(crate) fn moved(quads: &[Table], graph: Id) -> Result<Vec<Table>> {
    let space = Space::temporary();
    let mut moved = Sorter::new(4, SORT_BUFFER, &space);
    for table in quads {
        table.scan_starting_with(None, |row| moved.push([row[0], row[1], row[2], graph]))?;
    }
    moved.finish()
}
