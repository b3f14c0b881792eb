//! Layers: changes that a store holds in memory, on top of its segments. Each has its new terms, and the rows
//! that it adds and removes. The newest are merged as they pile up, so a change costs about what it touches.

use std::{collections::BTreeMap, sync::Arc};

use itertools::Itertools;

use crate::{
    Change, Counts, Graph, Id, Relation, Space, Store, Table, Terms,
    bytes::Output,
    change::Step,
    delta::{Delta, Deltas},
    dictionary::{Dictionary, DictionaryWriter},
    error::Result,
    graphs::{self, EACH, UNNAMED},
    index::{Order, PartIndex},
    manifest::Listing,
    relation::Overlay,
    renumber::Renumbering,
};

/// A layer is merged with those above it if it has no more rows than this, or than a few times theirs.
const FEW_ROWS: u64 = 64;
const RATIO: u64 = 8;
/// Each merge has a cost of its own, so it waits for this many.
const MERGED_AT_ONCE: usize = 4;
const SORT_BUFFER: usize = 4 << 20;

pub(crate) struct Layer {
    pub below: Store,
    pub deltas: Deltas,
    counts: Counts,
}

/// What the last change to a store did to one relation.
pub struct Touched<'s> {
    /// The relation's name.
    pub name: &'s str,
    /// Its arity.
    pub arity: usize,
    /// The rows that it gained.
    pub added: Vec<Table>,
    /// Whether it lost any.
    pub has_lost: bool,
}

impl Layer {
    fn rows(&self) -> u64 {
        self.deltas.values().map(Delta::rows).sum()
    }
}

impl Store {
    /// The store after a change, which is only in memory until a [`Lock`](crate::Lock) has logged it.
    pub fn with(&self, change: &Change) -> Result<Self> {
        let base = self.with_fewer_layers()?;
        let (mut store, mut steps, mut layers) = (base.clone(), change.steps().peekable(), 0);
        while layers == 0 || steps.peek().is_some() {
            let is_edit = |step: &Step<'_>| matches!(step, Step::Edit { .. });
            store = match steps.next_if(|step| !is_edit(step)) {
                Some(Step::Clear(graph)) => {
                    store.settled(store.terms.clone(), store.quads_of(graph)?, Vec::new())?
                }
                Some(Step::Copy(from, to)) => store.copied(from, to)?,
                _ => store.edited(&steps.peeking_take_while(is_edit).collect_vec())?,
            };
            layers += 1;
        }
        let mut store = if layers > 1 { store.merging(layers)? } else { store };
        let rows = store.layers().next().map_or(0, Layer::rows);
        store.position = self.position.after(change.0.as_bytes());
        store.position.rows += rows;
        Ok(store)
    }

    /// The same store with further `terms`. These and all its others keep their ids through later changes.
    pub fn sealed(&self, terms: Terms) -> Self {
        Self { terms, layer: None, ..self.clone() }
    }

    /// What its last change in memory came to.
    pub fn counts(&self) -> Counts {
        self.layers().next().map(|it| it.counts).unwrap_or_default()
    }

    /// What its last change did to each relation. That is its newest layer, or else its newest segment.
    pub fn touched(&self) -> Result<Vec<Touched<'_>>> {
        if let Some(layer) = self.layers().next() {
            let touched = layer.deltas.iter().map(|((name, arity), delta)| Touched {
                name,
                arity: *arity,
                added: delta.added.clone(),
                has_lost: !delta.removed.is_empty(),
            });
            return Ok(touched.collect());
        }
        let (mut touched, newest) = (Vec::new(), self.disk.segments.len().saturating_sub(1));
        for listing in &self.disk.manifest.relations {
            let Delta { added, removed, .. } = self.delta_from(listing, newest)?;
            let (name, arity, has_lost) = (&*listing.name, listing.arity(), !removed.is_empty());
            touched.extend((has_lost || !added.is_empty()).then_some(Touched {
                name,
                arity,
                added,
                has_lost,
            }));
        }
        Ok(touched)
    }

    /// Whether it is `earlier`, though its segments and its log may have been merged since.
    pub fn has_the_rows_of(&self, earlier: &Self) -> bool {
        self.is_same_store(earlier) && self.version() == earlier.version()
    }

    /// Another store may have been put in the place of one, so the folder does not tell.
    fn is_same_store(&self, other: &Self) -> bool {
        self.disk.manifest.identity() == other.disk.manifest.identity()
    }

    /// Whether it is `earlier` with one more segment, which has all that tells the two apart.
    pub fn is_one_load_after(&self, earlier: &Self) -> bool {
        self.disk.manifest.ends_in_load
            && self.layer.is_none()
            && self.is_same_store(earlier)
            && self.version() == earlier.version() + 1
    }

    /// What the segments from number `first` on do to a relation.
    pub(crate) fn delta_from(&self, listing: &Listing, first: usize) -> Result<Delta> {
        let mut parts = listing.parts.iter().filter(|part| part.segment >= first);
        parts.try_fold(Delta::default(), |so_far, part| {
            let table = vec![self.table(PartIndex { listing, part, order: Order::Column(0) })?];
            so_far.then(&match part.removes {
                true => Delta { removed: table, ..Delta::default() },
                false => Delta { added: table, ..Delta::default() },
            })
        })
    }

    /// From the newest down.
    pub(crate) fn layers(&self) -> impl Iterator<Item = &Layer> {
        std::iter::successors(self.layer.as_deref(), |layer| layer.below.layer.as_deref())
    }

    /// Adds what its newest `count` layers do to what `deltas` have done before them.
    pub(crate) fn fold_layers(&self, count: usize, deltas: &mut Deltas) -> Result<()> {
        let layers = self.layers().take(count).collect_vec();
        for (key, next) in layers.into_iter().rev().flat_map(|layer| &layer.deltas) {
            let delta = deltas.entry(key.clone()).or_default();
            *delta = delta.then(next)?;
        }
        Ok(())
    }

    fn with_fewer_layers(&self) -> Result<Self> {
        let mut above = None;
        let is_small = |layer: &&Layer| {
            let is_small = above.is_none_or(|rows| layer.rows() <= FEW_ROWS.max(RATIO * rows));
            above = Some(above.unwrap_or(0) + layer.rows());
            is_small
        };
        match self.layers().take_while(is_small).count() {
            ..MERGED_AT_ONCE => Ok(self.clone()),
            count => self.merging(count),
        }
    }

    /// The store with one layer in the place of its newest `count`.
    fn merging(&self, count: usize) -> Result<Self> {
        let layers = self.layers().take(count).collect_vec();
        let (below, mut deltas) = (&layers[count - 1].below, Deltas::new());
        self.fold_layers(count, &mut deltas)?;
        let mut output = Output::new(&Space::unlimited())?;
        let mut writer = DictionaryWriter::new(&mut output, None);
        let push = &mut |term: &[u8]| writer.push(term);
        let renumbering = Renumbering::merge(&self.terms, below.terms.end(), &deltas, push)?;
        writer.finish()?;
        renumbering.apply(&mut deltas, SORT_BUFFER, &Space::temporary())?;
        let mut terms = below.terms.clone();
        terms.push(Dictionary::open(output.finish()?, None)?);
        let counts = layers.iter().fold(Counts::default(), |sum, it| sum + it.counts);
        Ok(Self { position: self.position, ..below.layered(terms, deltas, counts)? })
    }

    /// The store with one more layer.
    pub(crate) fn layered(&self, terms: Terms, mut deltas: Deltas, counts: Counts) -> Result<Self> {
        let (mut store, literals) = (self.clone(), terms.starting_with(b'"')?);
        deltas.retain(|_, delta| delta.is_whole || delta.rows() > 0);
        for ((name, arity), delta) in &mut deltas {
            let (added, removed) =
                (Table::union_of(&delta.added)?, Table::union_of(&delta.removed)?);
            (delta.added, delta.removed) =
                (Vec::from_iter(added.clone()), Vec::from_iter(removed.clone()));
            let mut has_literals = false;
            for table in added.iter().filter(|_| *arity == 2) {
                table.scan(|ids| -> Result<()> {
                    has_literals |= ids.iter().any(|id| literals.iter().any(|it| it.contains(id)));
                    Ok(())
                })?;
            }
            let place = store.find(name, *arity);
            let below = place.ok().map(|at| store.relations.remove(at)).filter(|_| !delta.is_whole);
            let listing = match &below {
                Some(below) => below.listing.clone(),
                None => Listing::empty(name.clone(), *arity).into(),
            };
            let relation =
                Relation::layered(listing, Overlay { below, added, removed }, has_literals);
            if relation.rows() > 0 {
                store.relations.insert(place.unwrap_or_else(|at| at), relation.into());
            }
        }
        store.layer = Some(Arc::new(Layer { below: self.clone(), deltas, counts }));
        Ok(Self { terms, ..store })
    }

    /// The store with a layer that takes out some quads, and then puts others in.
    fn settled(&self, terms: Terms, gone: Vec<Table>, new: Vec<Table>) -> Result<Self> {
        let (deltas, counts) = graphs::settle(self, &terms, [gone, new], &Space::temporary())?;
        self.layered(terms, deltas, counts)
    }

    fn copied(&self, from: Graph<'_>, to: Graph<'_>) -> Result<Self> {
        let mut terms = self.terms.clone();
        let graph = if let Graph::Named(name) = to { terms.extend([name])?[0] } else { UNNAMED };
        self.settled(terms, Vec::new(), graphs::moved(&self.quads_of(from)?, graph)?)
    }

    /// The last edit of a triple in a graph is the one that counts.
    fn edited(&self, edits: &[Step<'_>]) -> Result<Self> {
        let edits = edits.iter().filter_map(|step| match *step {
            Step::Edit { inserts, graph, terms } => {
                let name = if let Graph::Named(name) = graph { Some(name) } else { None };
                Some((inserts, graph, terms.into_iter().chain(name)))
            }
            _ => None,
        });
        let texts =
            edits.clone().flat_map(|(.., terms)| terms).sorted_unstable().dedup().collect_vec();
        // What is only deleted may be new too. The next merge drops it.
        let mut terms = self.terms.clone();
        let ids = terms.extend(texts.iter().copied())?;
        let mut last = BTreeMap::<[Id; 4], bool>::new();
        for (inserts, graph, terms) in edits {
            let mut quad = [if graph == Graph::Each { EACH } else { UNNAMED }; 4];
            for (id, text) in quad.iter_mut().zip(terms) {
                *id = ids[texts.partition_point(|&other| other < text)];
            }
            if graph == Graph::Each {
                last.extract_if([quad[0], quad[1], quad[2], 0]..quad, |_, _| true).for_each(drop);
            }
            last.insert(quad, inserts);
        }
        let table = |wanted: bool| {
            let rows = last.iter().filter(|(_, inserts)| **inserts == wanted).flat_map(|it| *it.0);
            Table::of_sorted(&rows.collect_vec(), 4, &Space::unlimited()).map(|it| vec![it])
        };
        self.settled(terms, table(false)?, table(true)?)
    }
}
