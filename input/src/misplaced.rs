//! Calls a file what it is, where it was given in the place of another kind.

use crate::{Diagnostic, Source};

/// Formats that their first bytes tell.
const SIGNATURES: [(&[u8], &str, &str); 6] = [
    (b"%PDF-", "a PDF document", "give a file of RDF or OWL"),
    (b"7z\xbc\xaf", "a 7z archive", "unpack it first"),
    (b"$HDT", "an HDT file", "convert it to N-Triples first"),
    (b"version https://git-lfs", "a Git LFS pointer", "get the real file with `git lfs pull`"),
    (
        b"<!doctype html",
        "an HTML page",
        "a download may have saved the page about a file, and not the file",
    ),
    (b"<html", "an HTML page", "a download may have saved the page about a file, and not the file"),
];
const QUERY_FORMS: [&str; 4] = ["select", "ask", "construct", "describe"];

/// The error for a source that starts with `head`, if that is evidently neither RDF nor OWL nor a query.
pub fn foreign(source: &Source, head: &[u8]) -> Option<Diagnostic> {
    let text = String::from_utf8_lossy(head);
    let mut start = head.trim_ascii_start();
    if start.starts_with(b"<?xml") {
        start = start[memchr::memchr(b'>', start)? + 1..].trim_ascii_start();
    }
    let begins =
        |with: &[u8]| start.get(..with.len()).is_some_and(|it| it.eq_ignore_ascii_case(with));
    let signed = SIGNATURES
        .iter()
        .find(|(signature, ..)| begins(signature))
        .map(|&(_, what, hint)| (what, hint));
    let is_plain =
        !text.trim_start().starts_with(['<', '_', '@', '#', '{', '[']) && first_word(&text).1;
    let (what, hint) = signed.or_else(|| match source.extension().as_deref() {
        _ if !is_plain || is_query(&text) => None,
        Some("dl" | "asp" | "lp" | "facts") => Some((
            "Datalog",
            "a Datalog program goes first, and its facts after --data or --sample",
        )),
        extension => (matches!(extension, Some("csv" | "tsv")) || is_table(&text))
            .then_some(("a table, such as CSV", "convert it to RDF first")),
    })?;
    let error = source.error(format!("this file is {what}"));
    Some(if what == "Datalog" { error.command_hint(hint) } else { error.hint(hint) })
}

/// The same where RDF or OWL is wanted, so that a query is in the wrong place too.
pub(crate) fn not_rdf(source: &Source, head: &[u8]) -> Option<Diagnostic> {
    let query = || {
        source
            .error("this file is a SPARQL query")
            .command_hint("give it with --queries, or first after `owlplan query`")
    };
    foreign(source, head).or_else(|| is_query(&String::from_utf8_lossy(head)).then(query))
}

/// Whether a query's form follows any declarations.
pub fn is_query(text: &str) -> bool {
    let word = first_word(text).0;
    QUERY_FORMS.iter().any(|form| word.eq_ignore_ascii_case(form))
}

/// The first word after any comments and SPARQL-style declarations, and whether there were none of those.
fn first_word(text: &str) -> (&str, bool) {
    let (mut rest, mut is_first) = (text.trim_start(), true);
    loop {
        let word = rest
            .split(|c: char| !c.is_alphanumeric() && !":_-".contains(c))
            .next()
            .unwrap_or_default();
        let end = match word {
            "" if rest.starts_with('#') => '\n',
            _ if ["prefix", "base"].contains(&&*word.to_lowercase()) => '>',
            _ => return (word, is_first),
        };
        (rest, is_first) =
            (rest.split_once(end).map_or("", |(_, after)| after.trim_start()), false);
    }
}

/// Whether the first line is a header, whose separator the second line has too.
fn is_table(text: &str) -> bool {
    let mut lines = text.lines();
    let (Some(header), Some(row)) = (lines.next(), lines.next()) else { return false };
    !header.contains([':', '<', '('])
        && [',', '\t', ';'].iter().any(|&it| header.contains(it) && row.contains(it))
}
