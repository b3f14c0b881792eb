//! One parallel pass over RDF files, in constant memory.
//!
//! A thread unpacks the files and cuts them into chunks. The pool parses and maps a few chunks at
//! a time, and the caller gets the results in the order of the files.

use std::{
    io::Read,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
        mpsc::{SyncSender, sync_channel},
    },
    thread,
};

use rayon::prelude::*;

use crate::{
    Batch, Diagnostic, Position, Source, Syntax, Triple,
    lines::{self, Block, Invalid, MAX_LINE},
    rdf,
};

const CHUNK: usize = 512 << 10;
/// The JSON-LD parser recurses over contexts.
const READER_STACK: usize = 64 << 20;

/// How to read data.
#[derive(Clone, Copy, Default)]
pub struct Scan<'a> {
    /// Count bad statements and go on, where the syntax allows that.
    pub skip_invalid: bool,
    /// Hears how many more stored bytes have been read.
    pub progress: Option<&'a (dyn Fn(u64) + Sync)>,
}

/// What a pass met.
#[derive(Debug, Default)]
pub struct Scanned {
    /// The number of triples, with repeats.
    pub triples: u64,
    /// The number of bad statements that were skipped.
    pub skipped: u64,
    /// The first of those.
    pub first_skipped: Option<Diagnostic>,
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
    Lines { bytes: Vec<u8>, quads: bool },
    Parsed(Batch),
    Invalid(Diagnostic),
    Failed(Diagnostic),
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
        let width = 2 * rayon::current_num_threads().min(8);
        let (sender, receiver) = sync_channel(width);
        let read = Arc::new(AtomicU64::new(0));
        // The thread is not joined after a fault: it may be waiting for a pipe.
        let (files, count) = (sources.to_vec(), read.clone());
        let reader = thread::Builder::new()
            .stack_size(READER_STACK)
            .spawn(move || produce(&files, &count, &sender))
            .map_err(|error| Diagnostic::io("the reader thread", &error))?;
        let mut scanned = Scanned::default();
        let mut lines = vec![0; sources.len()];
        loop {
            let chunks: Vec<_> = receiver.iter().take(width).collect();
            if chunks.is_empty() {
                reader.join().map_err(|_| Diagnostic::new("the data", "its parser failed"))?;
                return Ok(scanned);
            }
            let mapped: Vec<_> = chunks
                .into_par_iter()
                .map(|(file, chunk)| {
                    let mut block = match chunk {
                        Chunk::Lines { bytes, quads } => lines::parse(&bytes, quads, file),
                        Chunk::Parsed(triples) => Block { triples, ..Block::default() },
                        Chunk::Invalid(diagnostic) => return Err((diagnostic, true)),
                        Chunk::Failed(diagnostic) => return Err((diagnostic, false)),
                    };
                    let triples = std::mem::take(&mut block.triples);
                    let count = triples.iter().len() as u64;
                    Ok((file, block, count, map(triples)))
                })
                .collect();
            for result in mapped {
                match result {
                    Ok((file, block, count, value)) => {
                        if let Some(Invalid { line, column, message }) = block.first_invalid {
                            let position = Position::new(lines[file] + line + 1, column);
                            self.skip(
                                sources[file].error(message).at(position),
                                block.invalid,
                                &mut scanned,
                            )?;
                        }
                        lines[file] += block.lines;
                        scanned.triples += count;
                        consume(value)?;
                    }
                    Err((diagnostic, true)) => self.skip(diagnostic, 1, &mut scanned)?,
                    Err((diagnostic, false)) => return Err(diagnostic),
                }
            }
            self.progress.inspect(|report| report(read.swap(0, Ordering::Relaxed)));
        }
    }

    fn skip(&self, first: Diagnostic, count: u64, scanned: &mut Scanned) -> Result<(), Diagnostic> {
        if !self.skip_invalid {
            return Err(first);
        }
        scanned.skipped += count;
        scanned.first_skipped.get_or_insert(first);
        Ok(())
    }
}

fn produce(sources: &[Source], read: &Arc<AtomicU64>, sender: &SyncSender<(usize, Chunk)>) {
    for (file, source) in sources.iter().enumerate() {
        let mut open = true;
        let mut send = |chunk| {
            open &= sender.send((file, chunk)).is_ok();
            open
        };
        let result = source.open_counting(read.clone()).and_then(|stream| {
            match Syntax::detect(&stream.head, source.extension().as_deref()) {
                Syntax::NTriples => cut_lines(source, stream.reader, false, &mut send),
                Syntax::NQuads => cut_lines(source, stream.reader, true, &mut send),
                syntax => parse_stream(source, file, syntax, stream.reader, &mut send),
            }
        });
        if let Err(diagnostic) = result {
            send(Chunk::Failed(diagnostic));
            return;
        }
        if !open {
            return;
        }
    }
}

fn cut_lines(
    source: &Source,
    mut reader: impl Read,
    quads: bool,
    send: &mut dyn FnMut(Chunk) -> bool,
) -> Result<(), Diagnostic> {
    let (mut bytes, mut line) = (Vec::new(), 1);
    loop {
        bytes.reserve(CHUNK);
        let read = reader
            .by_ref()
            .take(CHUNK as u64)
            .read_to_end(&mut bytes)
            .map_err(|e| source.io(&e))?;
        if read == 0 {
            send(Chunk::Lines { bytes, quads });
            return Ok(());
        }
        if memchr::memchr2(b'\n', b'\r', &bytes).unwrap_or(bytes.len()) > MAX_LINE {
            return Err(source
                .error("the line is longer than the limit of 16 MiB")
                .at(Position::line(line)));
        }
        // A final `\r` may be half of `\r\n`.
        let whole = bytes.strip_suffix(b"\r").unwrap_or(&bytes);
        if let Some(end) = memchr::memrchr2(b'\n', b'\r', whole) {
            let rest = bytes.split_off(end + 1);
            line += memchr::memchr_iter(b'\n', &bytes).count() as u64;
            if !send(Chunk::Lines { bytes: std::mem::replace(&mut bytes, rest), quads }) {
                return Ok(());
            }
        }
    }
}

fn parse_stream(
    source: &Source,
    file: usize,
    syntax: Syntax,
    reader: impl Read,
    send: &mut dyn FnMut(Chunk) -> bool,
) -> Result<(), Diagnostic> {
    let mut batch = Batch::default();
    rdf::parse(source, syntax, reader, &mut |triple| match triple {
        Ok(triple) => {
            batch.push_parsed(triple.as_ref(), file);
            batch.bytes() < CHUNK || send(Chunk::Parsed(std::mem::take(&mut batch)))
        }
        Err(diagnostic) => send(Chunk::Invalid(diagnostic)),
    })?;
    send(Chunk::Parsed(batch));
    Ok(())
}
