//! Between triples of ids, which have their predicate first, and the rows of classes and properties.

use std::ops::Range;

use owlplan_input::vocabulary::TYPE;

use super::SORT_BUFFER;
use crate::{
    Id, Merge, Sorter, Space, Table, Terms, bytes::Output, delta::Key, error::Result,
    table::TableWriter,
};

/// Tells the triples of classes from those of properties.
pub(super) struct Kinds {
    type_id: Option<Id>,
    iris: Vec<Range<Id>>,
}

impl Kinds {
    pub fn of(terms: &Terms) -> Result<Self> {
        Ok(Self { type_id: terms.id(TYPE)?, iris: terms.starting_with(b'<')? })
    }

    #[inline]
    pub fn is_of_class(&self, [predicate, _, object]: [Id; 3]) -> bool {
        Some(predicate) == self.type_id && self.iris.iter().any(|ids| ids.contains(&object))
    }
}

/// Sorts triples into their relations.
pub(super) struct Split<'s> {
    pub kinds: Kinds,
    /// Each row starts with the id of its class or property.
    classes: Sorter<'s>,
    properties: Sorter<'s>,
}

impl<'s> Split<'s> {
    pub fn new(terms: &Terms, space: &'s Space) -> Result<Self> {
        let [classes, properties] = [2, 3].map(|arity| Sorter::new(arity, SORT_BUFFER, space));
        Ok(Self { kinds: Kinds::of(terms)?, classes, properties })
    }

    #[inline]
    pub fn push(&mut self, triple: [Id; 3]) -> Result<()> {
        match self.kinds.is_of_class(triple) {
            true => self.classes.push([triple[2], triple[1]]),
            false => self.properties.push(triple),
        }
    }

    pub fn finish(self, terms: &Terms) -> Result<Vec<(Key, Table)>> {
        let (classes, properties) = (self.classes.finish()?, self.properties.finish()?);
        Ok([by_first_column(classes, terms)?, by_first_column(properties, terms)?].concat())
    }
}

/// A table of the other columns for each id in the first.
fn by_first_column(tables: Vec<Table>, terms: &Terms) -> Result<Vec<(Key, Table)>> {
    if tables.iter().all(Table::is_empty) {
        return Ok(Vec::new());
    }
    let (width, mut decoder) = (tables[0].arity(), terms.decoder());
    let mut output = Output::new(&Space::for_rows_of(&tables))?;
    let (mut merge, mut written) = (Merge::new(tables), Vec::new());
    let (mut rows, mut taken, mut own) =
        (merge.next_rows()?.unwrap_or_default().to_vec(), 0, Vec::new());
    while let Some(&name) = rows.get(taken) {
        let range = TableWriter::write(&mut output, width - 1, None, |writer| {
            while rows.get(taken) == Some(&name) {
                own.clear();
                for row in rows[taken..].chunks_exact(width).take_while(|row| row[0] == name) {
                    own.extend(&row[1..]);
                    taken += width;
                }
                writer.extend(&own)?;
                if taken == rows.len() {
                    merge.next_rows()?.unwrap_or_default().clone_into(&mut rows);
                    taken = 0;
                }
            }
            Ok(())
        })?;
        written.push(((decoder.text(name)?.to_owned(), width - 1), range));
    }
    let bytes = output.finish()?;
    written.into_iter().map(|(key, at)| Ok((key, Table::open(bytes.slice(at)?, None)?))).collect()
}

/// Visits the triple of each row of the class or property with this name, unless `terms` lack that.
pub(super) fn for_each_triple(
    name: &str,
    tables: &[Table],
    terms: &Terms,
    mut visit: impl FnMut([Id; 3]) -> Result<()>,
) -> Result<()> {
    let (Some(name), type_id) = (terms.id(name)?, terms.id(TYPE)?) else { return Ok(()) };
    let mut visit = |row: &[Id]| match (row, type_id) {
        (&[subject, object], _) => visit([name, subject, object]),
        (&[member], Some(type_id)) => visit([type_id, member, name]),
        _ => Ok(()),
    };
    tables.iter().try_for_each(|table| table.scan_starting_with(None, &mut visit))
}
