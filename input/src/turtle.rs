//! Turtle and TriG, a statement at a time, so that a fault costs only the statement that has it.
//!
//! Left to itself, the parser reads an unclosed string on through later lines, and after a fault at a
//! final dot it passes over the next statement too. It gives a triple before it has seen what follows the object, which
//! may show that to be cut short, and after a fault it forgets the graph that it is in.

use std::io::Read;

use oxrdf::{GraphName, Quad};
use oxttl::{TriGParser, trig::LowLevelTriGParser};

use crate::{
    Diagnostic, Position, Source,
    dialect::{MAX_LINE, RDF_STAR},
    rdf::Sink,
    terms::{self, Malformed},
    vocabulary::local_name,
};

/// How many bytes are read at a time.
const CHUNK: usize = 64 << 10;
/// No token starts like this, so the parser gives up the statement.
const BAD_TOKEN: &[u8] = b" ` ";
/// Leaves the parser at the start of a statement, wherever it is.
const RESTART: &[u8] = b" ` . ";
/// The triples of a statement are held back until its end. Of more than this many, only the last half are.
const MAX_HELD: usize = 1 << 16;
/// So many bytes of the start of a statement are kept, in case it names a graph.
const MAX_HEAD: usize = 4096;

/// What comes next in the text, with its length.
enum Piece {
    /// A part of a statement.
    Part(usize),
    /// The rest of one.
    End(usize),
    /// Up to the bracket that opens a graph, or that closes one.
    Open(usize),
    Close(usize),
    Bad(usize, &'static str),
}

/// A graph's block.
struct Block {
    /// What stands before it, with its bracket.
    head: Vec<u8>,
    name: Option<GraphName>,
    /// Whether the parser has forgotten the name.
    is_reopened: bool,
}

struct Statements<'a, 's> {
    source: &'a Source,
    parser: LowLevelTriGParser,
    sink: Sink<'s>,
    /// The line at which the next piece starts.
    line: u64,
    /// Whether the current statement has had a fault.
    is_bad: bool,
    is_wanted: bool,
    held: Vec<Result<Quad, Diagnostic>>,
    head: Vec<u8>,
    block: Option<Block>,
}

/// As [`crate::rdf::parse`].
pub(crate) fn parse(
    source: &Source,
    mut reader: impl Read,
    sink: Sink<'_>,
) -> Result<(), Diagnostic> {
    let parser = TriGParser::new().lenient().with_base_iri(source.base_iri());
    let parser = parser.map_err(|error| source.error(error))?.low_level();
    let (held, head, block) = Default::default();
    let mut statements = Statements {
        source,
        parser,
        sink,
        line: 1,
        is_bad: false,
        is_wanted: true,
        held,
        head,
        block,
    };
    let (mut text, mut has_more) = (Vec::new(), true);
    while has_more && statements.is_wanted {
        // What is left over at least doubles, so a long token is searched only a few times.
        let wanted = CHUNK.max(text.len());
        let read = reader.by_ref().take(wanted as u64).read_to_end(&mut text);
        has_more = read.map_err(|error| source.io(&error))? == wanted;
        let mut rest = &text[..];
        while let Some(piece) = next_piece(rest, has_more).filter(|_| statements.is_wanted) {
            rest = &rest[statements.take(piece, rest)..];
        }
        if statements.is_wanted && (rest.len() > MAX_LINE || !has_more && !rest.is_empty()) {
            let message = if has_more {
                "a term is longer than the limit of 16 MiB"
            } else {
                "this long string never ends"
            };
            let hint = "nothing tells where it should end, so it cannot be skipped";
            return Err(source.error(message).at(Position::line(statements.line)).hint(hint));
        }
        text.drain(..text.len() - rest.len());
    }
    statements.parser.end();
    statements.feed(&[], None);
    statements.release(0);
    Ok(())
}

impl Statements<'_, '_> {
    /// Parses a piece at the start of `text`, and gives its length.
    fn take(&mut self, piece: Piece, text: &[u8]) -> usize {
        let (Piece::Part(length)
        | Piece::End(length)
        | Piece::Open(length)
        | Piece::Close(length)
        | Piece::Bad(length, _)) = piece;
        match piece {
            Piece::Bad(_, message) => self.feed(&BAD_TOKEN[1..], Some(message)),
            _ => self.feed(&text[..length], None),
        }
        match piece {
            Piece::End(_) => self.end(),
            Piece::Close(_) if self.block.take().is_some() => self.end(),
            _ if self.block.is_some() => {}
            _ => {
                self.head.extend_from_slice(&text[..length]);
                self.head.drain(..self.head.len().saturating_sub(MAX_HEAD));
                // A bracket in a bad statement opens a graph only if it stands where one would.
                let last_line = self
                    .head
                    .trim_ascii_end()
                    .rsplit(|&byte| byte == b'\n')
                    .next()
                    .unwrap_or_default();
                let words = last_line.split(u8::is_ascii_whitespace).filter(|it| !it.is_empty());
                if matches!(piece, Piece::Open(_))
                    && (!self.is_bad || last_line.ends_with(b" {") && words.count() <= 3)
                {
                    self.block = Some(Block {
                        head: std::mem::take(&mut self.head),
                        name: None,
                        is_reopened: false,
                    });
                }
            }
        }
        length
    }

    fn end(&mut self) {
        self.head.clear();
        if self.is_bad {
            self.feed(RESTART, None);
            if let Some(mut block) = self.block.take() {
                block.name = block.name.or_else(|| self.name_in(&block.head));
                self.block = Some(Block { is_reopened: true, ..block });
                self.feed(b"{ ", None);
            }
            self.is_bad = false;
        }
        self.release(0);
    }

    /// The graph that some text opens, unless that text is bad.
    fn name_in(&self, head: &[u8]) -> Option<GraphName> {
        let parser = TriGParser::new().lenient().with_base_iri(self.parser.base_iri()?).ok()?;
        let parser = self
            .parser
            .prefixes()
            .try_fold(parser, |it, (name, iri)| it.with_prefix(name, iri))
            .ok()?;
        Some(parser.for_slice(&[head, b" [] a [] }"].concat()).next()?.ok()?.graph_name)
    }

    /// Hands over all but the last few triples.
    fn release(&mut self, kept: usize) {
        for triple in self.held.drain(..self.held.len() - kept) {
            self.is_wanted = self.is_wanted && (self.sink)(triple);
        }
    }

    /// `cause` is what is really wrong with the text.
    fn feed(&mut self, text: &[u8], cause: Option<&str>) {
        if !text.is_empty() {
            self.parser.extend_from_slice(text);
        }
        while let Some(quad) = self.parser.parse_next().filter(|_| self.is_wanted) {
            let quad = match (quad, &mut self.block) {
                (Ok(_), _) if self.is_bad => continue,
                // The triples of a graph with a bad name are lost with it.
                (Ok(_), Some(Block { is_reopened: true, name: None, .. })) => continue,
                (Ok(quad), Some(Block { is_reopened: true, name: Some(name), .. })) => {
                    Ok(Quad { graph_name: name.clone(), ..quad })
                }
                (Ok(quad), Some(block)) => {
                    block.name.get_or_insert_with(|| quad.graph_name.clone());
                    Ok(quad)
                }
                (other, _) => other,
            };
            let triple = match quad {
                Ok(quad) => terms::checked(quad).map_err(|Malformed { text: term, message }| {
                    let at = memchr::memmem::find(
                        text,
                        local_name(term.trim_end_matches('>')).as_bytes(),
                    );
                    let line =
                        self.line + lines(&text[..at.unwrap_or(text.trim_ascii_end().len())]);
                    self.source.error(message).at(Position::line(line))
                }),
                Err(_) if std::mem::replace(&mut self.is_bad, true) => continue,
                Err(error) => {
                    self.held.retain(Result::is_err);
                    let start = error.location().start;
                    let position = Position::new(start.line + 1, start.column + 1);
                    Err(self.source.error(cause.unwrap_or(error.message())).at(position))
                }
            };
            self.held.push(triple);
            if self.is_bad || self.held.len() > MAX_HELD {
                self.release(if self.is_bad { 0 } else { MAX_HELD / 2 });
            }
        }
        self.line += lines(text);
    }
}

fn lines(text: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', text).count() as u64
}

/// There is none if the text is empty, or starts with a token whose end is not in it.
fn next_piece(text: &[u8], has_more: bool) -> Option<Piece> {
    let mut at = 0;
    while let Some(next) = text[at..].iter().position(|byte| b"#\"'<\\.{}".contains(byte)) {
        at += next;
        let rest = &text[at..];
        match token(rest, has_more).filter(|_| rest.len() > 3 || !has_more) {
            Some(Piece::Part(length)) => at += length,
            Some(Piece::End(length)) if may_be_in_a_name(text, at) => at += length,
            Some(Piece::End(length)) => return Some(Piece::End(at + length)),
            Some(Piece::Open(length)) => return Some(Piece::Open(at + length)),
            Some(Piece::Close(length)) => return Some(Piece::Close(at + length)),
            _ if at > 0 => return Some(Piece::Part(at)),
            other => return other,
        }
    }
    (!text.is_empty()).then_some(Piece::Part(text.len()))
}

/// Whether a dot follows a name at once, and more follows on its line, as in `:Jr. ;` or `:St. Louis`. Then the
/// statement is good only if that is too.
fn may_be_in_a_name(text: &[u8], dot: usize) -> bool {
    let next = text[dot + 1..].iter().find(|byte| !b" \t".contains(byte));
    text[..dot].last().is_some_and(|it| !it.is_ascii_whitespace() && !b"\"'>])".contains(it))
        && next.is_some_and(|it| !b"\n\r#".contains(it))
}

/// The token at the start of `text`, unless its end is not in it.
fn token(text: &[u8], has_more: bool) -> Option<Piece> {
    // The place of the first of `stops` that is not escaped.
    let find = |mut at: usize, stops: &dyn Fn(usize) -> bool| loop {
        match text.get(at)? {
            _ if stops(at) => return Some(at),
            b'\\' if !matches!(text.get(at + 1), Some(b'\n' | b'\r')) => at += 2,
            _ => at += 1,
        }
    };
    let at_the_end = (!has_more).then_some(text.len());
    let (close, unclosed) = match *text {
        [b'#', ..] => return memchr::memchr2(b'\n', b'\r', text).or(at_the_end).map(Piece::Part),
        [b'.', next, ..] if next.is_ascii_whitespace() => return Some(Piece::End(2)),
        [b'}', ..] => return Some(Piece::Close(1)),
        [b'<', b'<', ..] | [b'{', b'|', ..] => return Some(Piece::Bad(2, RDF_STAR)),
        [b'{', ..] => return Some(Piece::Open(1)),
        [b'"', b'"', b'"', ..] | [b'\'', b'\'', b'\'', ..] => {
            return find(3, &|at| text[at] == text[0] && text[at..].starts_with(&text[..3]))
                .map(|end| Piece::Part(end + 3));
        }
        [quote @ (b'"' | b'\''), ..] => (quote, "this string does not end on its line"),
        [b'<', ..] => (b'>', "this IRI does not end on its line"),
        [b'\\', _, ..] => return Some(Piece::Part(2)),
        _ => return Some(Piece::Part(1)),
    };
    let end = find(1, &|at| [close, b'\n', b'\r'].contains(&text[at])).or(at_the_end)?;
    if text.get(end) == Some(&close) {
        return Some(Piece::Part(end + 1));
    }
    // A dot at the end of its line still ends the statement.
    let line = text[..end].trim_ascii_end();
    Some(Piece::Bad(line.strip_suffix(b".").unwrap_or(line).len(), unclosed))
}
