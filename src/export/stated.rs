//! The stated triples of a store, in the order in which it keeps them.

use std::io;

use owlplan_input::{Entity, vocabulary::TYPE};
use owlplan_store::{GRAPH_COLUMN, Id, Merge, Result, Space, Store, Table, Terms};

use super::{Syntax, syntax::Output};
use crate::results::RowSource;

/// Writes those of the unnamed graph and then the others, or in a syntax with no graphs their union.
pub(super) fn write(store: &Store, output: &mut Output<'_>) -> io::Result<u64> {
    let quads = store.quads().filter(|_| output.syntax.has_graphs());
    let store = &if quads.is_some() { store.unnamed_graph()? } else { store.clone() };
    let relations = store.relations().iter().filter_map(|it| {
        Entity::of_relation(it.name(), it.arity()).map(|entity| Ok((entity, store.tables(it)?)))
    });
    let mut triples = Triples::new(relations.collect::<Result<_>>()?, store.terms().clone())?;
    let terms = triples.terms.clone();
    let count = output.write(&mut triples, &terms, 3)?;
    let Some(mut tables) = quads.map(|it| store.tables(it)).transpose()? else { return Ok(count) };
    // A document has the triples of each graph together.
    let is_by_graph = output.syntax != Syntax::Nq;
    if is_by_graph {
        let by_graph = |it: &Table| it.by_column(GRAPH_COLUMN, &Space::Disk(std::env::temp_dir()));
        tables = tables.iter().map(by_graph).collect::<Result<_>>()?;
    }
    let mut quads = Quads { merge: Merge::new(tables), is_by_graph, rows: Vec::new() };
    Ok(count + output.write(&mut quads, &terms, 4)?)
}

/// Makes triples of the rows of a class or a property.
#[derive(Clone, Copy)]
pub(super) enum Verb {
    /// The ids of `rdf:type` and of the class.
    Class([Id; 2]),
    Property(Id),
}

impl Verb {
    /// Those of some classes and properties, whose names are added to `terms` if need be.
    pub fn of_all<'e>(
        entities: impl Iterator<Item = &'e Entity> + Clone,
        terms: &mut Terms,
    ) -> Result<Vec<Self>> {
        let names: Vec<_> = entities.clone().map(Entity::term).collect();
        let ids = terms.extend([TYPE].into_iter().chain(names.iter().map(String::as_str)))?;
        let verb = |(entity, &id): (&Entity, &Id)| match entity {
            Entity::Class(_) => Self::Class([ids[0], id]),
            Entity::Property(_) => Self::Property(id),
        };
        Ok(entities.zip(&ids[1..]).map(verb).collect())
    }

    pub fn extend(self, triples: &mut Vec<Id>, rows: &[Id]) {
        match self {
            Self::Class([is_a, class]) => {
                triples.extend(rows.iter().flat_map(|&it| [it, is_a, class]))
            }
            Self::Property(it) => {
                triples.extend(rows.as_chunks().0.iter().flat_map(|&[from, to]| [from, it, to]))
            }
        }
    }
}

/// The triples of some classes and properties, one relation after the other.
pub(super) struct Triples {
    pub terms: Terms,
    /// The last is being read.
    relations: Vec<(Verb, Merge)>,
    rows: Vec<Id>,
}

impl Triples {
    pub fn new(relations: Vec<(Entity, Vec<Table>)>, mut terms: Terms) -> Result<Self> {
        let verbs = Verb::of_all(relations.iter().map(|it| &it.0), &mut terms)?;
        let relations = verbs.into_iter().zip(relations).map(|(verb, it)| (verb, Merge::new(it.1)));
        Ok(Self { terms, relations: relations.rev().collect(), rows: Vec::new() })
    }
}

impl RowSource for Triples {
    fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        self.rows.clear();
        while let Some((verb, merge)) = self.relations.last_mut().filter(|_| self.rows.is_empty()) {
            match merge.next_rows()? {
                Some(rows) => verb.extend(&mut self.rows, rows),
                None => drop(self.relations.pop()),
            }
        }
        Ok(Some(&self.rows[..]).filter(|rows| !rows.is_empty()))
    }
}

/// The triples of the named graphs.
struct Quads {
    merge: Merge,
    is_by_graph: bool,
    rows: Vec<Id>,
}

impl RowSource for Quads {
    fn next_rows(&mut self) -> Result<Option<&[Id]>> {
        let Some(rows) = self.merge.next_rows()? else { return Ok(None) };
        let order = if self.is_by_graph { [2, 1, 3, 0] } else { [1, 0, 2, 3] };
        self.rows.clear();
        self.rows.extend(rows.as_chunks::<4>().0.iter().flat_map(|row| order.map(|at| row[at])));
        Ok(Some(&self.rows))
    }
}
