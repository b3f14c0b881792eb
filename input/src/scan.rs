//! The options of a pass over RDF files, and the pass that keeps their order, in constant memory.
//!
//! A thread unpacks the files and cuts them into chunks. The pool parses and maps a few chunks at
//! a time, and the caller gets the results in the order of the files.

use std::{
    convert::Infallible,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
        mpsc::{SyncSender, sync_channel},
    },
    thread,
};

use rayon::prelude::*;

use crate::{
    Batch, Diagnostic, Scanned, Source, Triple,
    chunks::{self, Lines, Opened, PARSER_STACK},
    dialect::Dialect,
    lines, terms,
};

/// Whether a blank node's label means the same node in different files.
#[derive(Clone, Copy, Debug)]
pub enum BlankNodes {
    /// Each file has its own nodes, labelled `_:f{first + file number}_label`.
    PerFile {
        /// The number of the first file.
        first: usize,
    },
    /// The files are parts of one document, and the labels are `_:f_label` in all of them.
    Shared,
}

impl Default for BlankNodes {
    fn default() -> Self {
        Self::PerFile { first: 0 }
    }
}

impl BlankNodes {
    /// What stands before the labels of file number `file`.
    pub(crate) fn prefix(self, file: usize) -> String {
        match self {
            Self::PerFile { first } => format!("_:f{}_", first + file),
            Self::Shared => "_:f_".to_owned(),
        }
    }
}

/// How to read data.
#[derive(Clone, Copy, Default)]
pub struct Scan<'a> {
    /// Count bad statements and go on, where the syntax allows that.
    pub skip_invalid: bool,
    /// In an ordered pass, do that at least for those whose only fault is a malformed IRI or language tag.
    pub skip_malformed_terms: bool,
    /// How blank nodes are labelled.
    pub blank_nodes: BlankNodes,
    /// Hears how many more stored bytes have been read.
    pub progress: Option<&'a (dyn Fn(u64) + Sync)>,
}

/// Reads a whole document, with each term in N-Triples syntax.
pub fn read_graph(source: &Source) -> Result<Vec<[String; 3]>, Diagnostic> {
    let mut triples = Vec::new();
    Scan::default().for_each(std::slice::from_ref(source), |triple| {
        triples.push([triple.subject, triple.predicate, triple.object].map(str::to_owned));
    })?;
    Ok(triples)
}

enum Chunk {
    Lines { file: usize, lines: Lines, dialect: Arc<Dialect> },
    Parsed(Batch),
    Invalid(Diagnostic),
    Failed(Diagnostic),
}

impl Chunk {
    /// Its triples, unless it is a bad statement, and their counts.
    fn parse(self, sources: &[Source]) -> Result<(Option<Batch>, Scanned), Diagnostic> {
        match self {
            Self::Lines { file, lines, dialect } => {
                let mut batch = Batch::with_capacity(lines.bytes().len());
                let Ok(found) = lines::parse(&sources[file], &lines, &dialect, |triple| {
                    batch.push(triple);
                    Ok::<_, Infallible>(())
                });
                Ok((Some(batch), found))
            }
            Self::Parsed(batch) => {
                let triples = batch.iter().len() as u64;
                Ok((Some(batch), Scanned { triples, ..Scanned::default() }))
            }
            Self::Invalid(diagnostic) => Ok((
                None,
                Scanned {
                    triples: 0,
                    skipped: 1,
                    only_terms: terms::is_about_a_term(&diagnostic),
                    first_skipped: Some(diagnostic),
                },
            )),
            Self::Failed(diagnostic) => Err(diagnostic),
        }
    }
}

impl Scan<'_> {
    /// Calls `visit` for each triple, in order.
    pub fn for_each(
        &self,
        sources: &[Source],
        mut visit: impl FnMut(Triple<'_>),
    ) -> Result<Scanned, Diagnostic> {
        self.map_batches(
            sources,
            |batch| batch,
            |batch| {
                batch.iter().for_each(&mut visit);
                Ok(())
            },
        )
    }

    /// Calls `map` on batches of triples in parallel, and `consume` on its results in order.
    pub fn map_batches<T: Send>(
        &self,
        sources: &[Source],
        map: impl Fn(Batch) -> T + Sync,
        mut consume: impl FnMut(T) -> Result<(), Diagnostic>,
    ) -> Result<Scanned, Diagnostic> {
        let threads = rayon::current_num_threads();
        let width = 4 * threads.min(8);
        let (sender, receiver) = sync_channel(width);
        let read = Arc::new(AtomicU64::new(0));
        // The thread is not joined after a fault: it may be waiting for a pipe.
        let (files, blank_nodes, count) = (sources.to_vec(), self.blank_nodes, read.clone());
        let reader = thread::Builder::new()
            .stack_size(PARSER_STACK)
            .spawn(move || produce(&files, blank_nodes, &count, threads, &sender))
            .map_err(|error| Diagnostic::io("the reader thread", &error))?;
        let mut scanned = Scanned::default();
        loop {
            let chunks: Vec<_> = receiver.iter().take(width).collect();
            if chunks.is_empty() {
                reader.join().map_err(|_| chunks::parser_failed())?;
                return Ok(scanned);
            }
            let mapped: Vec<_> = chunks
                .into_par_iter()
                .map(|chunk| chunk.parse(sources).map(|(batch, found)| (batch.map(&map), found)))
                .collect();
            for result in mapped {
                let (value, found) = result?;
                if let Some(first) = found.first_skipped {
                    if !(self.skip_invalid || self.skip_malformed_terms && found.only_terms) {
                        return Err(first);
                    }
                    scanned.skipped += found.skipped;
                    scanned.first_skipped.get_or_insert(first);
                }
                scanned.triples += found.triples;
                value.map_or(Ok(()), &mut consume)?;
            }
            self.progress.inspect(|report| report(read.swap(0, Ordering::Relaxed)));
        }
    }
}

/// Sends the chunks of all files, until one fails or the receiver is gone.
fn produce(
    sources: &[Source],
    blank_nodes: BlankNodes,
    read: &Arc<AtomicU64>,
    threads: usize,
    sender: &SyncSender<Chunk>,
) {
    for (file, source) in sources.iter().enumerate() {
        let mut wanted = true;
        let mut send = |chunk| {
            wanted &= sender.send(chunk).is_ok();
            wanted
        };
        let opened = chunks::open(source, blank_nodes.prefix(file), read, threads);
        if let Err(diagnostic) = opened.and_then(|opened| send_chunks(file, opened, &mut send)) {
            send(Chunk::Failed(diagnostic));
            return;
        }
        if !wanted {
            return;
        }
    }
}

fn send_chunks(
    file: usize,
    opened: Opened<'_>,
    send: &mut dyn FnMut(Chunk) -> bool,
) -> Result<(), Diagnostic> {
    match opened {
        Opened::Lines(mut reader, dialect) => {
            let dialect = Arc::new(dialect);
            loop {
                let mut lines = Lines::default();
                if !reader.read(&mut lines)?
                    || !send(Chunk::Lines { file, lines, dialect: dialect.clone() })
                {
                    return Ok(());
                }
            }
        }
        Opened::Document(document) => {
            document.parse(&mut |parsed| send(parsed.map_or_else(Chunk::Invalid, Chunk::Parsed)))
        }
    }
}
