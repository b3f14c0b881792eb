//! Refuses deep nesting before a recursive parser meets it.

use crate::{Diagnostic, Position, Source};

/// How deeply class expressions may nest.
pub const MAX_DEPTH: usize = 256;

/// Checks that the brackets of SPARQL, functional syntax or Manchester syntax nest at most `limit`
/// deep. Returns the text with its strings, IRIs and comments blanked, at the same offsets.
pub fn check_nesting(source: &Source, text: &str, limit: usize) -> Result<String, Diagnostic> {
    let mut code = String::with_capacity(text.len());
    let mut depth = 0usize;
    while let Some(next) = text[code.len()..].chars().next() {
        if let Some(length) = quoted_length(&text[code.len()..]) {
            code.extend(std::iter::repeat_n(' ', length));
            continue;
        }
        match next {
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > limit {
            let message = format!("brackets nest deeper than the limit of {limit}");
            return Err(source.error(message).at(Position::of_offset(text, code.len())));
        }
        code.push(next);
    }
    Ok(code)
}

/// The length of the string, IRI, comment or escape at the start of `text`.
pub fn quoted_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    match bytes[0] {
        b'#' => Some(text.find(['\n', '\r']).unwrap_or(text.len())),
        b'\\' => Some(1 + text[1..].chars().next()?.len_utf8()),
        b'<' => {
            let end =
                text[1..].find(|c: char| matches!(c, '<' | '>' | '"' | '{' | '}') || c <= ' ')?;
            (bytes[end + 1] == b'>').then_some(end + 2)
        }
        quote @ (b'"' | b'\'') => {
            let fence = &bytes[..if bytes.starts_with(&[quote; 3]) { 3 } else { 1 }];
            let mut at = fence.len();
            while at < bytes.len() && !bytes[at..].starts_with(fence) {
                at += if bytes[at] == b'\\' { 2 } else { 1 };
            }
            Some((at + fence.len()).min(bytes.len()))
        }
        _ => None,
    }
}
