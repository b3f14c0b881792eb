//! The first phase of a load: each thread gathers facts until its share of the memory is full, and
//! then writes them out as a run, with a sorted dictionary of its own.

use std::sync::Mutex;

use itertools::Itertools;
use owlplan_input::Triple;
use owlplan_system::{locked, memory::Size};
use rustc_hash::FxHashMap;

use crate::{
    Id, Interner, Space, Table, bytes::Output, delta::Key, dictionary::Dictionary, error::Result,
    graphs::QUADS, table::TableWriter,
};

/// The first runs take this much memory, since small ones fit the processor's caches better.
const FIRST_RUN_BYTES: usize = 32 << 20;
/// Each later run may take this much more, so that a large load does not have too many.
const RUN_GROWTH: usize = 1 << 20;
const MAX_RUN_BYTES: usize = 1 << 30;
/// What a run costs while the runs are merged. Below this for each run so far, a smaller run would
/// save no memory.
const RUN_OVERHEAD: usize = 8 << 10;
/// What a relation costs apart from its rows.
const RELATION_OVERHEAD: usize = 256;

/// Says by a relation's name and arity whether its rows are wanted.
pub type Filter<'f> = &'f (dyn Fn(&str, usize) -> bool + Sync);

/// Some of the facts, in no order, over a dictionary of just their terms.
pub(super) struct Run {
    pub dictionary: Dictionary,
    /// A relation that the filter refused has no rows.
    pub relations: Vec<(Key, Table)>,
}

/// The runs of one load.
pub(super) struct Runs {
    pub space: Space,
    pub memory: Size,
    pub written: Mutex<Vec<Run>>,
}

impl Runs {
    /// The memory for the next run of one thread.
    fn next_size(&self) -> usize {
        let so_far = locked(&self.written).len();
        let share = self.memory.bytes() / 2 / rayon::current_num_threads();
        let wanted = (FIRST_RUN_BYTES + so_far * RUN_GROWTH).min(MAX_RUN_BYTES);
        wanted.min(share).max((so_far + 1) * RUN_OVERHEAD)
    }
}

/// Takes the facts of one thread.
pub struct Collector<'l> {
    runs: &'l Runs,
    filter: Filter<'l>,
    terms: Interner,
    /// The first term of the last fact, which most often is that of the next one too.
    last_subject: Option<Id>,
    /// By the number of its name and its arity, the rows of each relation, if they are wanted.
    relations: FxHashMap<(Id, usize), Option<Vec<Id>>>,
    /// The rows of [`QUADS`], if they are wanted, and the graph of the last.
    quads: Option<Vec<Id>>,
    last_graph: Option<Id>,
    /// Whether `terms` has `rdf:type`.
    has_type: bool,
    row_bytes: usize,
    run_bytes: usize,
}

impl<'l> Collector<'l> {
    pub(super) fn new(runs: &'l Runs, filter: Filter<'l>) -> Self {
        Self {
            runs,
            filter,
            terms: Interner::default(),
            last_subject: None,
            relations: FxHashMap::default(),
            quads: filter(QUADS, 4).then(Vec::new),
            last_graph: None,
            has_type: false,
            row_bytes: 0,
            run_bytes: runs.next_size(),
        }
    }

    /// Adds a triple. A class is a relation of one argument, and a property one of two.
    #[inline]
    pub fn add_triple(&mut self, triple: Triple<'_>) -> Result<()> {
        if let Some((graph, quads)) = triple.graph.zip(self.quads.as_mut()) {
            let [predicate, object] =
                [triple.predicate, triple.object].map(|it| self.terms.intern(it.as_bytes()));
            let subject = again(&mut self.terms, &mut self.last_subject, triple.subject);
            quads.extend([
                predicate,
                subject,
                object,
                again(&mut self.terms, &mut self.last_graph, graph),
            ]);
            return self.has_added(4);
        }
        match triple.class() {
            Some(class) => {
                // Every term of a triple gets an id, though no row holds this one.
                if !std::mem::replace(&mut self.has_type, true) {
                    self.terms.intern(triple.predicate.as_bytes());
                }
                self.add(class, &[triple.subject])
            }
            None => self.add(triple.predicate, &[triple.subject, triple.object]),
        }
    }

    /// Adds a fact, which has at least one term.
    #[inline]
    pub fn add(&mut self, name: &str, terms: &[impl AsRef<str>]) -> Result<()> {
        let key = (self.terms.intern(name.as_bytes()), terms.len());
        let rows = self.relations.entry(key).or_insert_with(|| {
            self.row_bytes += RELATION_OVERHEAD + name.len();
            (self.filter)(name, terms.len()).then(Vec::new)
        });
        let Some(rows) = rows else { return self.has_added(0) };
        rows.push(again(&mut self.terms, &mut self.last_subject, terms[0].as_ref()));
        rows.extend(terms[1..].iter().map(|term| self.terms.intern(term.as_ref().as_bytes())));
        self.has_added(terms.len())
    }

    /// Counts so many more ids, and ends the run if it is full.
    #[inline]
    fn has_added(&mut self, ids: usize) -> Result<()> {
        // A vector may have twice the room that it uses.
        self.row_bytes += 2 * size_of::<Id>() * ids;
        if self.terms.bytes() + self.row_bytes < self.run_bytes { Ok(()) } else { self.end_run() }
    }

    /// Writes out what it still holds.
    pub fn finish(mut self) -> Result<()> {
        if self.row_bytes == 0 { Ok(()) } else { self.end_run() }
    }

    #[cold]
    fn end_run(&mut self) -> Result<()> {
        let mut output = Output::new(&self.runs.space)?;
        let places = self.terms.write(&mut output)?;
        let dictionary = 0..output.position();
        let mut tables = Vec::new();
        let name = |name| String::from_utf8_lossy(self.terms.text(name)).into_owned();
        let relations = self
            .relations
            .drain()
            .map(|((it, arity), rows)| (name(it), arity, rows.unwrap_or_default()));
        let quads = self.quads.as_mut().map(std::mem::take).filter(|rows| !rows.is_empty());
        for (name, arity, mut rows) in relations.chain(quads.map(|rows| (QUADS.into(), 4, rows))) {
            rows.iter_mut().for_each(|number| *number = places[*number as usize]);
            let range = TableWriter::write(&mut output, arity, None, |it| it.extend(&rows))?;
            tables.push(((name, arity), range));
        }
        let bytes = output.finish()?;
        let open = |(key, range)| Ok((key, Table::open(bytes.slice(range)?, None)?));
        let run = Run {
            dictionary: Dictionary::open(bytes.slice(dictionary)?, None)?,
            relations: tables.into_iter().map(open).try_collect::<_, _, crate::Error>()?,
        };
        locked(&self.runs.written).push(run);
        self.terms.clear();
        (self.has_type, self.last_graph) = (false, None);
        (self.last_subject, self.row_bytes, self.run_bytes) = (None, 0, self.runs.next_size());
        Ok(())
    }
}

/// The number of a term that is most often the `last` one again.
#[inline]
fn again(terms: &mut Interner, last: &mut Option<Id>, text: &str) -> Id {
    let known = last.filter(|&last| terms.text(last) == text.as_bytes());
    *last.insert(known.unwrap_or_else(|| terms.intern(text.as_bytes())))
}
