//! N-Triples and N-Quads, a line at a time, so that blocks of lines parse in parallel and a bad
//! line can be skipped.
//!
//! Nearly every line of a real dump is already canonical, and is only sliced. oxttl parses the rest.

use std::borrow::Cow;

use oxrdf::NamedOrBlankNodeRef;

use crate::{
    Batch, Position, Scanned, Source, Triple,
    chunks::Lines,
    dialect::{Dialect, RDF_STAR},
    slicer::{Labels, Slicer},
    terms::{self, Malformed},
};

/// Calls `visit` for each triple of `lines`, and counts the bad lines as skipped.
/// The only errors are those of `visit`.
pub(crate) fn parse<E>(
    source: &Source,
    lines: &Lines,
    dialect: &Dialect,
    mut visit: impl FnMut(Triple<'_>) -> Result<(), E>,
) -> Result<Scanned, E> {
    let bytes = lines.bytes();
    let text = mask_invalid_utf8(bytes);
    let slicer = Slicer::new(&text, dialect);
    let (mut labels, mut scratch) = (Labels::default(), Batch::default());
    let mut found = Scanned::default();
    let (mut start, mut line) = (0, lines.first_line);
    while start < bytes.len() {
        let (triple, end) = match slicer.line(start, &mut labels) {
            Some((triple, end)) => (Some(triple), end),
            None => {
                let rest = &bytes[start..];
                let length = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
                let parsed = parse_line(&rest[..length], dialect, &mut scratch);
                let triple = parsed.unwrap_or_else(|(column, message)| {
                    let fault = source.error(message).at(Position::new(line, column));
                    found.only_terms =
                        (found.only_terms || found.skipped == 0) && terms::is_about_a_term(&fault);
                    found.skipped += 1;
                    found.first_skipped.get_or_insert(fault);
                    None
                });
                (triple, start + length)
            }
        };
        if let Some(triple) = triple {
            found.triples += 1;
            visit(triple)?;
        }
        line += 1;
        start = end + if bytes[end..].starts_with(b"\r\n") { 2 } else { 1 };
    }
    Ok(found)
}

/// Puts NUL in the place of each byte that is not UTF-8. Offsets stay as they are, and no line
/// with a NUL is sliced, so the full parser gets to report the original bytes.
fn mask_invalid_utf8(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = simdutf8::basic::from_utf8(bytes) {
        return text.into();
    }
    let mut text = String::with_capacity(bytes.len());
    for piece in bytes.utf8_chunks() {
        text.push_str(piece.valid());
        text.extend(piece.invalid().iter().map(|_| '\0'));
    }
    text.into()
}

pub(crate) fn is_statement(line: &str) -> bool {
    let dialect = Dialect { quads: true, blank_prefix: String::new() };
    parse_line(line.as_bytes(), &dialect, &mut Batch::default()).is_ok()
}

/// The full parser. Gives the line's triple, if it has one, or the column and cause of its fault.
pub(crate) fn parse_line<'a>(
    line: &'a [u8],
    dialect: &Dialect,
    scratch: &'a mut Batch,
) -> Result<Option<Triple<'a>>, (u64, String)> {
    let line = str::from_utf8(line).map_err(|error| {
        let column = String::from_utf8_lossy(&line[..error.valid_up_to()]).chars().count();
        (column as u64 + 1, "this is not valid UTF-8".to_owned())
    })?;
    // Files that were joined with `cat` keep their byte-order marks.
    let line = line.trim_start_matches('\u{feff}');
    let mut statements = oxttl::NQuadsParser::new().lenient().for_slice(line).map(|statement| {
        let is_quoted = || line.split('"').next().is_some_and(|code| code.contains("<<"));
        statement.map_err(|error| {
            (
                error.location().start.column + 1,
                if is_quoted() { RDF_STAR } else { error.message() }.to_owned(),
            )
        })
    });
    let Some(quad) = statements.next().transpose()? else { return Ok(None) };
    if statements.next().transpose()?.is_some() {
        return Err((1, "a line holds one statement".into()));
    }
    if !dialect.quads && !quad.graph_name.is_default_graph() {
        return Err((1, "a fourth term: the name of an N-Quads file ends in .nq".into()));
    }
    // `<>` is the file itself, whose header the LUBM generator writes in this way.
    if matches!(quad.subject.as_ref(), NamedOrBlankNodeRef::NamedNode(iri) if iri.as_str().is_empty())
    {
        return Ok(None);
    }
    let triple = terms::checked(quad).map_err(|Malformed { text, message }| {
        (line.find(&text).map_or(0, |at| line[..at].chars().count()) as u64 + 1, message)
    })?;
    scratch.clear();
    scratch.push_parsed(triple.as_ref(), &dialect.blank_prefix);
    Ok(scratch.iter().next())
}
