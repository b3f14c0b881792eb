//! Opens a data file and cuts it into chunks that threads can work on independently.

use std::{
    io::{self, Read},
    sync::{Arc, atomic::AtomicU64},
};

use crate::{
    Batch, Diagnostic, Position, Source, Syntax,
    dialect::{Dialect, MAX_LINE},
    misplaced, rdf,
};

/// The size of a chunk in bytes, small enough to stay in a core's cache from reading to parsing.
const CHUNK: usize = 256 << 10;
/// The stack of a thread that parses documents. The JSON-LD parser recurses over contexts.
pub(crate) const PARSER_STACK: usize = 64 << 20;

/// An open data file.
pub(crate) enum Opened<'a> {
    /// N-Triples or N-Quads, which can be cut before it is parsed.
    Lines(LineReader<'a>, Dialect),
    /// A syntax that one thread has to parse from start to end.
    Document(Document<'a>),
}

/// Opens `source`, whose blank node labels get `blank_prefix`. `stored_bytes` counts what is read.
/// Up to `threads` threads unpack it.
pub(crate) fn open<'a>(
    source: &'a Source,
    blank_prefix: String,
    stored_bytes: &Arc<AtomicU64>,
    threads: usize,
) -> Result<Opened<'a>, Diagnostic> {
    let stream = source.open_counting(stored_bytes.clone(), threads)?;
    if let Some(error) = misplaced::not_rdf(source, &stream.head) {
        return Err(error);
    }
    let reader = stream.reader;
    Ok(match Syntax::detect(&stream.head, source.extension().as_deref()) {
        syntax @ (Syntax::NTriples | Syntax::NQuads) => Opened::Lines(
            LineReader { source, reader: Some(reader), unfinished: Vec::new(), line: 1 },
            Dialect { quads: syntax == Syntax::NQuads, blank_prefix },
        ),
        syntax => Opened::Document(Document { source, syntax, reader, blank_prefix }),
    })
}

/// The error for a parser that panicked.
pub(crate) fn parser_failed() -> Diagnostic {
    Diagnostic::new("the data", "its parser failed")
}

/// Whole lines of a file, in a buffer that can be used again.
#[derive(Default)]
pub(crate) struct Lines {
    /// Never shrinks, so that it is zeroed only once.
    buffer: Vec<u8>,
    length: usize,
    /// The number of the first line in its file, from 1.
    pub first_line: u64,
}

impl Lines {
    pub fn bytes(&self) -> &[u8] {
        &self.buffer[..self.length]
    }

    /// Appends a chunk's worth of bytes, and says whether `reader` may have more.
    fn append_from(&mut self, reader: &mut dyn Read) -> io::Result<bool> {
        let end = self.length + CHUNK;
        self.buffer.resize(end.max(self.buffer.len()), 0);
        while self.length < end {
            match reader.read(&mut self.buffer[self.length..end]) {
                Ok(0) => return Ok(false),
                Ok(read) => self.length += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }
}

/// Cuts a file at the ends of lines.
pub(crate) struct LineReader<'a> {
    source: &'a Source,
    /// `None` after the end of the file or an error.
    reader: Option<Box<dyn Read + Send>>,
    /// The start of the line in which the last read ended.
    unfinished: Vec<u8>,
    line: u64,
}

impl LineReader<'_> {
    /// The number of the next line, from 1.
    pub fn line(&self) -> u64 {
        self.line
    }

    /// Replaces `lines` by the next chunk. Returns false if there is none.
    pub fn read(&mut self, lines: &mut Lines) -> Result<bool, Diagnostic> {
        let Some(mut reader) = self.reader.take() else { return Ok(false) };
        lines.first_line = self.line;
        lines.length = self.unfinished.len();
        lines.buffer.splice(..lines.length.min(lines.buffer.len()), self.unfinished.drain(..));
        loop {
            let more = lines.append_from(&mut reader).map_err(|error| self.source.io(&error))?;
            let bytes = lines.bytes();
            if memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len()) > MAX_LINE {
                let error = self.source.error("the line is longer than the limit of 16 MiB");
                return Err(error.at(Position::line(self.line)));
            }
            if !more {
                return Ok(true);
            }
            // A final `\r` may be half of `\r\n`.
            let settled = bytes.strip_suffix(b"\r").unwrap_or(bytes);
            if let Some(last) = memchr::memrchr2(b'\n', b'\r', settled) {
                let (whole, unfinished) = bytes.split_at(last + 1);
                self.unfinished.extend_from_slice(unfinished);
                self.line += count_line_ends(whole);
                self.reader = Some(reader);
                lines.length = last + 1;
                return Ok(true);
            }
        }
    }
}

/// A line ends in `\n`, `\r\n` or `\r`.
fn count_line_ends(bytes: &[u8]) -> u64 {
    let lone_returns =
        memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    (memchr::memchr_iter(b'\n', bytes).count() + lone_returns.count()) as u64
}

/// An open file in Turtle, TriG, RDF/XML or JSON-LD.
pub(crate) struct Document<'a> {
    source: &'a Source,
    syntax: Syntax,
    reader: Box<dyn Read + Send>,
    blank_prefix: String,
}

impl Document<'_> {
    /// Hands `send` each batch of triples and each bad statement, until it returns false.
    pub fn parse(
        self,
        send: &mut dyn FnMut(Result<Batch, Diagnostic>) -> bool,
    ) -> Result<(), Diagnostic> {
        let mut batch = Batch::default();
        rdf::parse(self.source, self.syntax, self.reader, &mut |triple| match triple {
            Ok(triple) => {
                batch.push_parsed(triple.as_ref(), &self.blank_prefix);
                batch.bytes() < CHUNK || send(Ok(std::mem::take(&mut batch)))
            }
            Err(diagnostic) => send(Err(diagnostic)),
        })?;
        send(Ok(batch));
        Ok(())
    }
}
