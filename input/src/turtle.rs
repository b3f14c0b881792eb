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
/// At least so many of the last bytes of a statement are kept, in case they name a graph or declare a prefix.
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
    /// Whether it has given a triple whose graph is not known.
    has_dropped: bool,
    /// Whether it has a bracket that leaves the graph unknown, if it is bad.
    is_in_doubt: bool,
    /// How many `{` it has inside names, that are not closed.
    strays: usize,
    /// Whether the graph is unknown, until the next one opens.
    is_lost: bool,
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
        has_dropped: false,
        is_in_doubt: false,
        strays: 0,
        is_lost: false,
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
        let own = &text[..length];
        let is_glued = own.trim_ascii_start().len() > 1 && !own[length - 2].is_ascii_whitespace();
        self.head.extend_from_slice(own);
        if self.head.len() > 2 * MAX_HEAD {
            self.head.drain(..self.head.len() - MAX_HEAD);
        }
        match piece {
            Piece::Part(_) => {}
            Piece::End(_) => self.end(),
            Piece::Open(_) => self.open(is_glued),
            Piece::Close(_) => {
                self.close(is_glued && text.get(length).is_some_and(|it| !it.is_ascii_whitespace()))
            }
            Piece::Bad(..) => {
                let count = |bracket| memchr::memchr_iter(bracket, own).count();
                self.is_in_doubt |= self.block.is_some() && count(b'{') != count(b'}');
            }
        }
        length
    }

    /// After a `{`, which `is_glued` if it follows a term at once.
    fn open(&mut self, is_glued: bool) {
        let (head, name, is_reopened) = match self.block {
            None if !self.is_bad => (std::mem::take(&mut self.head), None, false),
            // The last graph lacks its `}`.
            Some(_)
                if let Some(name) = self.name_in(&self.head)
                    && !name.is_default_graph() =>
            {
                self.feed(RESTART, None);
                self.feed(b"{ ", None);
                self.is_bad = false;
                (std::mem::take(&mut self.head), Some(name), true)
            }
            _ if is_glued => return self.strays += 1,
            Some(_) => return self.is_in_doubt = true,
            // The name is in a bad statement, so it is not trusted.
            None => (Vec::new(), None, false),
        };
        if std::mem::take(&mut self.is_in_doubt) {
            self.release(0);
        }
        self.is_lost = self.is_lost && self.name_in(&head).is_none();
        self.block = Some(Block { head, name, is_reopened });
    }

    /// After a `}`, which `is_glued` if it has a term on both sides.
    fn close(&mut self, is_glued: bool) {
        if self.strays > 0 {
            self.strays -= 1;
        } else if self.block.take().is_some() {
            // It may be inside a name, which only what follows can show.
            if is_glued && !self.is_bad {
                self.head.clear();
                self.is_in_doubt = true;
            } else {
                self.is_in_doubt |= is_glued;
                self.end();
            }
        } else if self.is_lost {
            self.end();
        }
    }

    fn end(&mut self) {
        if std::mem::take(&mut self.has_dropped) && !self.is_bad {
            let error = self.source.error("after the last fault, its graph is not known");
            self.held.push(Err(error.at(Position::line(self.line))));
        }
        if self.is_bad {
            self.feed(RESTART, None);
            self.forget_declarations();
            if self.is_in_doubt || self.strays > 0 && self.block.is_some() {
                (self.block, self.is_lost) = (None, true);
            }
            if let Some(mut block) = self.block.take() {
                block.name = block.name.or_else(|| self.name_in(&block.head));
                self.block = Some(Block { is_reopened: true, ..block });
                self.feed(b"{ ", None);
            }
        }
        (self.is_bad, self.is_in_doubt, self.strays) = (false, false, 0);
        self.head.clear();
        self.release(0);
    }

    /// The graph that some text opens, unless that text is bad.
    fn name_in(&self, head: &[u8]) -> Option<GraphName> {
        let parser = TriGParser::new().lenient().with_base_iri(self.parser.base_iri()?).ok()?;
        let declared = self.parser.prefixes().filter(|it| !it.1.contains(' '));
        let parser = { declared }.try_fold(parser, |it, (name, iri)| it.with_prefix(name, iri));
        let quads: Result<Vec<_>, _> =
            parser.ok()?.for_slice(&[head, b" [] a [] }"].concat()).collect();
        <[_; 1]>::try_from(quads.ok()?).ok().map(|[quad]| quad.graph_name)
    }

    /// Makes each prefix or base that the bad statement failed to declare a bad IRI, so that an earlier one
    /// does not stand in for it.
    fn forget_declarations(&mut self) {
        let head = String::from_utf8_lossy(&self.head).into_owned();
        if head.contains("\"\"\"") || head.contains("'''") {
            return;
        }
        for line in head.lines() {
            let (keyword, rest) = line.trim().split_once([' ', '\t']).unwrap_or_default();
            let (declaration, known, rest) = match &*keyword.to_ascii_lowercase() {
                "@base" | "base" => ("@base".to_owned(), self.parser.base_iri(), rest),
                "@prefix" | "prefix" if let Some((name, rest)) = rest.trim().split_once(':') => {
                    let Some(known) = self.parser.prefixes().find(|it| it.0 == name) else {
                        continue;
                    };
                    (format!("@prefix {name}:"), Some(known.1), rest)
                }
                _ => continue,
            };
            if known.is_none_or(|it| !rest.trim().starts_with(&format!("<{it}>"))) {
                self.feed(format!("{declaration} <x://undeclared\\u0020/> . ").as_bytes(), None);
            }
        }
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
                (Ok(_), block)
                    if self.is_lost
                        || matches!(block, Some(Block { is_reopened: true, name: None, .. })) =>
                {
                    self.has_dropped = true;
                    continue;
                }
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
