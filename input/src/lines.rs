//! N-Triples and N-Quads, a line at a time, so that blocks of lines parse in parallel and a bad
//! line can be skipped.
//!
//! Nearly every line of a real dump is already canonical, and is only sliced. oxttl parses the rest.

use oxrdf::NamedOrBlankNodeRef;

use crate::{
    Batch, Triple,
    terms::{self, Malformed, any, is_iri},
    vocabulary::XSD,
};

/// The longest line, in bytes.
pub(crate) const MAX_LINE: usize = 16 << 20;

/// A bad line.
pub(crate) struct Invalid {
    /// Counts from 0 in its block.
    pub line: u64,
    pub column: u64,
    pub message: String,
}

#[derive(Default)]
pub(crate) struct Block {
    pub triples: Batch,
    pub lines: u64,
    pub first_invalid: Option<Invalid>,
    pub invalid: u64,
}

/// Parses whole lines of file number `file`.
pub(crate) fn parse(bytes: &[u8], quads: bool, file: usize) -> Block {
    let mut block = Block { triples: Batch::with_capacity(bytes.len()), ..Block::default() };
    let mut rest = bytes;
    while !rest.is_empty() {
        let end = memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
        if let Err((column, message)) = parse_line(&rest[..end], quads, file, &mut block.triples) {
            block.first_invalid.get_or_insert(Invalid { line: block.lines, column, message });
            block.invalid += 1;
        }
        block.lines += 1;
        let ending = if rest[end..].starts_with(b"\r\n") { 2 } else { 1 };
        rest = rest.get(end + ending..).unwrap_or_default();
    }
    block
}

pub(crate) fn is_statement(line: &str) -> bool {
    parse_line(line.as_bytes(), true, 0, &mut Batch::default()).is_ok()
}

fn parse_line(line: &[u8], quads: bool, file: usize, out: &mut Batch) -> Result<(), (u64, String)> {
    let line = str::from_utf8(line).map_err(|error| {
        let column = String::from_utf8_lossy(&line[..error.valid_up_to()]).chars().count();
        (column as u64 + 1, "this is not valid UTF-8".to_owned())
    })?;
    if let Some(triple) = canonical(line) {
        out.push(triple);
        return Ok(());
    }
    // Files that were joined with `cat` keep their byte-order marks.
    let line = line.trim_start_matches('\u{feff}');
    let mut statements = oxttl::NQuadsParser::new().lenient().for_slice(line).map(|statement| {
        statement.map_err(|error| (error.location().start.column + 1, error.message().to_owned()))
    });
    let Some(quad) = statements.next().transpose()? else { return Ok(()) };
    if statements.next().transpose()?.is_some() {
        return Err((1, "a line holds one statement".into()));
    }
    if !quads && !quad.graph_name.is_default_graph() {
        return Err((1, "a fourth term: the name of an N-Quads file ends in .nq".into()));
    }
    let triple = oxrdf::TripleRef::from(quad.as_ref());
    // `<>` is the file itself, whose header the LUBM generator writes in this way.
    if matches!(triple.subject, NamedOrBlankNodeRef::NamedNode(iri) if iri.as_str().is_empty()) {
        return Ok(());
    }
    let triple = terms::checked(triple.into_owned()).map_err(|Malformed { text, message }| {
        (line.find(&text).map_or(0, |at| line[..at].chars().count()) as u64 + 1, message)
    })?;
    out.push_parsed(triple.as_ref(), file);
    Ok(())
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
