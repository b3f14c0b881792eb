//! From the quads that are to be deleted and inserted to the rows that each relation then gains and loses.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::{ALSO_UNNAMED, EACH, GRAPH_COLUMN, QUADS, SORT_BUFFER, UNNAMED, triples::Split};
use crate::{
    Counts, Cursor, Decoder, Id, Merge, Sorter, Space, Store, Table, Terms,
    delta::{Delta, Deltas},
    error::Result,
};

/// Deletes the first quads from `store`, and then inserts the second. `terms` have those of the second.
pub(crate) fn settle(
    store: &Store,
    terms: &Terms,
    quads: [Vec<Table>; 2],
    space: &Space,
) -> Result<(Deltas, Counts)> {
    let (named, also) = (store.tables_of(QUADS, 4)?, store.tables_of(ALSO_UNNAMED, 3)?);
    let mut settling = Settling {
        store,
        named: named.iter().map(Table::cursor).collect(),
        also: also.iter().map(Table::cursor).collect(),
        relations: FxHashMap::default(),
        decoder: terms.decoder(),
        added: Rows::new(terms, space)?,
        removed: Rows::new(terms, space)?,
        counts: Counts::default(),
    };
    let [mut gone, mut new] = quads.map(Stream::new);
    let (mut gone_from, mut new_in) = (Vec::new(), Vec::new());
    while let Some(triple) = [gone.peek()?, new.peek()?].into_iter().flatten().min() {
        gone.take(triple, &mut gone_from)?;
        new.take(triple, &mut new_in)?;
        if triple.iter().all(|&id| id < terms.end()) {
            settling.settle(triple, &mut gone_from, &new_in)?;
        }
    }
    let mut deltas = Deltas::new();
    settling.added.finish(terms, &mut deltas, |delta| &mut delta.added)?;
    settling.removed.finish(terms, &mut deltas, |delta| &mut delta.removed)?;
    Ok((deltas, settling.counts))
}

/// Whether one of some tables has a row that starts so.
pub(super) fn has(cursors: &mut [Cursor<'_>], start: &[Id]) -> Result<bool> {
    cursors.iter_mut().try_fold(false, |has, cursor| Ok(has || cursor.contains(start)?))
}

struct Settling<'a> {
    store: &'a Store,
    named: Vec<Cursor<'a>>,
    also: Vec<Cursor<'a>>,
    /// The rows of each class and property that has been looked into, by the id of its name and its arity.
    relations: FxHashMap<(Id, usize), Vec<Table>>,
    decoder: Decoder,
    added: Rows<'a>,
    removed: Rows<'a>,
    counts: Counts,
}

impl Settling<'_> {
    /// Takes a triple out of some graphs, and puts it into others. Each list ascends.
    fn settle(&mut self, triple: [Id; 3], gone_from: &mut Vec<Id>, new_in: &[Id]) -> Result<()> {
        let (is_union, is_everywhere) = (!self.store.is_separate, gone_from.last() == Some(&EACH));
        let mut graphs_before = 0;
        if is_everywhere {
            *gone_from = vec![UNNAMED];
        }
        for cursor in &mut self.named {
            let rows = cursor.seek(&triple)?;
            graphs_before += rows.len();
            gone_from.extend(cursor.values(rows, GRAPH_COLUMN).take_while(|_| is_everywhere));
        }
        let was_in_union = is_union && graphs_before > 0;
        let was_also = was_in_union && has(&mut self.also, &triple)?;
        let was_unnamed = if was_in_union { was_also } else { self.is_in_relation(triple)? };

        let mut graphs = graphs_before;
        let quad = |graph| [triple[0], triple[1], triple[2], graph];
        let changes =
            |all: &[Id], graph: Id| graph != UNNAMED && all.binary_search(&graph).is_err();
        for &graph in gone_from.iter().filter(|&&graph| changes(new_in, graph)) {
            if has(&mut self.named, &quad(graph))? {
                self.removed.named.push(quad(graph))?;
                (graphs, self.counts.deleted) = (graphs - 1, self.counts.deleted + 1);
            }
        }
        for &graph in new_in.iter().filter(|&&graph| graph != UNNAMED) {
            if graphs_before == 0 || !has(&mut self.named, &quad(graph))? {
                self.added.named.push(quad(graph))?;
                (graphs, self.counts.inserted) = (graphs + 1, self.counts.inserted + 1);
            }
        }
        let is_unnamed =
            new_in.last() == Some(&UNNAMED) || was_unnamed && !gone_from.contains(&UNNAMED);
        self.counts.inserted += u64::from(is_unnamed && !was_unnamed);
        self.counts.deleted += u64::from(was_unnamed && !is_unnamed);

        let is_in_union = is_union && graphs > 0;
        if let Some(rows) = self.changing(was_also, is_in_union && is_unnamed) {
            rows.also.push(triple)?;
        }
        match self.changing(was_in_union || was_unnamed, is_in_union || is_unnamed) {
            Some(rows) => rows.triples.push(triple),
            None => Ok(()),
        }
    }

    fn is_in_relation(&mut self, triple @ [predicate, subject, object]: [Id; 3]) -> Result<bool> {
        if triple.iter().any(|&id| id >= self.store.terms.end()) {
            return Ok(false);
        }
        let (name, row) = match self.added.triples.kinds.is_of_class(triple) {
            true => (object, &[subject][..]),
            false => (predicate, &[subject, object][..]),
        };
        let tables = match self.relations.entry((name, row.len())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                new.insert(self.store.tables_of(self.decoder.text(name)?, row.len())?)
            }
        };
        tables.iter().try_fold(false, |has, table| Ok(has || table.cursor().contains(row)?))
    }
}

impl<'a> Settling<'a> {
    /// Where a row goes that was there or not, and now is or is not.
    fn changing(&mut self, before: bool, now: bool) -> Option<&mut Rows<'a>> {
        (before != now).then_some(if now { &mut self.added } else { &mut self.removed })
    }
}

/// The rows that are added, or those that are removed.
struct Rows<'s> {
    triples: Split<'s>,
    named: Sorter<'s>,
    also: Sorter<'s>,
}

impl<'s> Rows<'s> {
    fn new(terms: &Terms, space: &'s Space) -> Result<Self> {
        let [named, also] = [4, 3].map(|arity| Sorter::new(arity, SORT_BUFFER, space));
        Ok(Self { triples: Split::new(terms, space)?, named, also })
    }

    fn finish(
        self,
        terms: &Terms,
        deltas: &mut Deltas,
        side: impl Fn(&mut Delta) -> &mut Vec<Table>,
    ) -> Result<()> {
        let mut tables = self.triples.finish(terms)?;
        for (name, rows) in [(QUADS, self.named), (ALSO_UNNAMED, self.also)] {
            let own = rows.finish()?.into_iter().filter(|table| !table.is_empty());
            tables.extend(own.map(|table| ((name.to_owned(), table.arity()), table)));
        }
        tables
            .into_iter()
            .for_each(|(key, table)| side(deltas.entry(key).or_default()).push(table));
        Ok(())
    }
}

/// Quads in their order, a triple at a time.
struct Stream {
    merge: Merge,
    rows: Vec<[Id; 4]>,
    taken: usize,
    has_ended: bool,
}

impl Stream {
    fn new(tables: Vec<Table>) -> Self {
        Self { merge: Merge::new(tables), rows: Vec::new(), taken: 0, has_ended: false }
    }

    #[inline]
    fn peek(&mut self) -> Result<Option<[Id; 3]>> {
        if self.taken == self.rows.len() && !self.has_ended {
            self.merge.next_rows()?.unwrap_or_default().as_chunks().0.clone_into(&mut self.rows);
            (self.taken, self.has_ended) = (0, self.rows.is_empty());
        }
        Ok(self
            .rows
            .get(self.taken)
            .map(|&[predicate, subject, object, _]| [predicate, subject, object]))
    }

    /// Sets `graphs` to those that it has next for a triple.
    #[inline]
    fn take(&mut self, triple: [Id; 3], graphs: &mut Vec<Id>) -> Result<()> {
        graphs.clear();
        while self.peek()? == Some(triple) {
            graphs.push(self.rows[self.taken][GRAPH_COLUMN]);
            self.taken += 1;
        }
        Ok(())
    }
}
