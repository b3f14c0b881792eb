//! N-Triples and N-Quads, a line at a time, so that blocks of lines parse in parallel and a bad
//! line can be skipped.
//!
//! Nearly every line of a real dump is already canonical, and is only sliced. oxttl parses the rest.

use oxrdf::NamedOrBlankNodeRef;

use crate::{
    Batch, Position, Scanned, Source, Triple,
    chunks::Lines,
    terms::{self, Malformed, any, is_iri},
    vocabulary::XSD,
};

/// The longest line, in bytes.
pub(crate) const MAX_LINE: usize = 16 << 20;

/// How the lines of one file are read.
pub(crate) struct Dialect {
    /// Whether a statement may name a graph.
    pub quads: bool,
    /// What takes the place of `_:` in a blank node.
    pub blank_prefix: String,
}

/// Calls `visit` for each triple of `lines`, and counts the bad lines as skipped.
/// The only errors are those of `visit`.
pub(crate) fn parse<E>(
    source: &Source,
    lines: &Lines,
    dialect: &Dialect,
    mut visit: impl FnMut(Triple<'_>) -> Result<(), E>,
) -> Result<Scanned, E> {
    let (mut found, mut scratch) = (Scanned::default(), Batch::default());
    let (mut rest, mut line) = (lines.bytes(), lines.first_line);
    while !rest.is_empty() {
        let end = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        match parse_line(&rest[..end], dialect, &mut scratch) {
            Ok(Some(triple)) => {
                found.triples += 1;
                visit(triple)?;
            }
            Ok(None) => {}
            Err((column, message)) => {
                found.skipped += 1;
                let position = Position::new(line, column);
                found.first_skipped.get_or_insert_with(|| source.error(message).at(position));
            }
        }
        line += 1;
        let ending = if rest[end..].starts_with(b"\r\n") { 2 } else { 1 };
        rest = rest.get(end + ending..).unwrap_or_default();
    }
    Ok(found)
}

pub(crate) fn is_statement(line: &str) -> bool {
    let dialect = Dialect { quads: true, blank_prefix: String::new() };
    parse_line(line.as_bytes(), &dialect, &mut Batch::default()).is_ok()
}

/// The line's triple, if it has one, or the column and cause of its fault.
fn parse_line<'a>(
    line: &'a [u8],
    dialect: &Dialect,
    scratch: &'a mut Batch,
) -> Result<Option<Triple<'a>>, (u64, String)> {
    let line = str::from_utf8(line).map_err(|error| {
        let column = String::from_utf8_lossy(&line[..error.valid_up_to()]).chars().count();
        (column as u64 + 1, "this is not valid UTF-8".to_owned())
    })?;
    if let Some(triple) = canonical(line) {
        return Ok(Some(triple));
    }
    // Files that were joined with `cat` keep their byte-order marks.
    let line = line.trim_start_matches('\u{feff}');
    let mut statements = oxttl::NQuadsParser::new().lenient().for_slice(line).map(|statement| {
        statement.map_err(|error| (error.location().start.column + 1, error.message().to_owned()))
    });
    let Some(quad) = statements.next().transpose()? else { return Ok(None) };
    if statements.next().transpose()?.is_some() {
        return Err((1, "a line holds one statement".into()));
    }
    if !dialect.quads && !quad.graph_name.is_default_graph() {
        return Err((1, "a fourth term: the name of an N-Quads file ends in .nq".into()));
    }
    let triple = oxrdf::TripleRef::from(quad.as_ref());
    // `<>` is the file itself, whose header the LUBM generator writes in this way.
    if matches!(triple.subject, NamedOrBlankNodeRef::NamedNode(iri) if iri.as_str().is_empty()) {
        return Ok(None);
    }
    let triple = terms::checked(triple.into_owned()).map_err(|Malformed { text, message }| {
        (line.find(&text).map_or(0, |at| line[..at].chars().count()) as u64 + 1, message)
    })?;
    scratch.clear();
    scratch.push_parsed(triple.as_ref(), &dialect.blank_prefix);
    Ok(scratch.iter().next())
}

/// Slices a line that is `<s> <p> o .` in canonical form.
fn canonical(line: &str) -> Option<Triple<'_>> {
    let (subject, rest) = take_iri(line)?;
    let (predicate, rest) = take_iri(rest.strip_prefix(' ')?)?;
    let object = rest.strip_prefix(' ')?.strip_suffix(" .")?;
    let whole_iri = |text| take_iri(text).is_some_and(|(_, rest)| rest.is_empty());
    let valid = match object.strip_prefix('"').and_then(|rest| rest.split_once('"')) {
        Some((value, suffix)) => {
            // 0xEF leads U+FFFE and U+FFFF, which the canonical form escapes.
            let plain = !any(value, |byte| {
                (byte < b' ') | (byte == b'\\') | (byte == 0x7f) | (byte == 0xef)
            });
            let datatype = |iri: &str| iri[1..].strip_prefix(XSD) != Some("string>");
            plain
                && (suffix.is_empty()
                    || suffix.strip_prefix("^^").is_some_and(|iri| whole_iri(iri) && datatype(iri)))
        }
        None => whole_iri(object),
    };
    valid.then_some(Triple { subject, predicate, object })
}

fn take_iri(text: &str) -> Option<(&str, &str)> {
    let end = memchr::memchr(b'>', text.as_bytes())?;
    is_iri(text[..end].strip_prefix('<')?).then(|| text.split_at(end + 1))
}
