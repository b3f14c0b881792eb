//! Manchester syntax's names in single quotes, which horned-owl does not read.

use itertools::Itertools;
use owlplan_input::{Diagnostic, Position, Source, quoted_length};
use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

const FRAMES: [&str; 6] = [
    "Class:",
    "ObjectProperty:",
    "DataProperty:",
    "AnnotationProperty:",
    "Individual:",
    "Datatype:",
];
const NOT_IN_A_NAME: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}')
    .add(b'#')
    .add(b'%');

/// The text with each such name replaced: by the entity that has it as its `rdfs:label`, or else by that
/// name in the default namespace.
pub(super) fn unquote(source: &Source, text: &str) -> Result<String, Diagnostic> {
    let tokens = tokens(text);
    let (mut labelled, mut subject, mut namespace) = (Vec::new(), None, None);
    for ((_, before), (_, token)) in tokens.iter().copied().tuple_windows() {
        match before {
            _ if FRAMES.contains(&before) => {
                subject = Some(token).filter(|it| !it.starts_with('\''))
            }
            "rdfs:label" | "<http://www.w3.org/2000/01/rdf-schema#label>"
                if token.starts_with('"') =>
            {
                labelled.extend(subject.map(|subject| (content(token), subject)))
            }
            ":" => {
                namespace =
                    namespace.or(token.strip_prefix('<').and_then(|it| it.strip_suffix('>')))
            }
            _ => {}
        }
    }
    let labelled = labelled.into_iter().unique().into_group_map();
    let (mut unquoted, mut copied) = (String::new(), 0);
    for (at, token) in tokens.into_iter().filter(|(_, token)| token.starts_with('\'')) {
        let error = |message: &str| source.error(message).at(Position::of_offset(text, at));
        let name = match (labelled.get(&content(token)).map(Vec::as_slice), namespace) {
            _ if token.contains('\n') || token.len() < 2 || !token.ends_with('\'') => {
                return Err(error("this quoted name does not end on its line"));
            }
            (Some([only]), _) => (*only).to_owned(),
            (Some(several), _) => {
                return Err(error(&format!(
                    "{token} is the label of {}",
                    several.join(" and of ")
                )));
            }
            (None, Some(namespace)) => {
                format!("<{namespace}{}>", utf8_percent_encode(&content(token), NOT_IN_A_NAME))
            }
            (None, None) => {
                return Err(error(&format!(
                    "nothing has the label {token}, and there is no default prefix"
                )));
            }
        };
        unquoted.extend([&text[copied..at], &name]);
        copied = at + token.len();
    }
    Ok(unquoted + &text[copied..])
}

/// The words, strings and IRIs, with their offsets.
fn tokens(text: &str) -> Vec<(usize, &str)> {
    let is_separator = |c: char| c.is_whitespace() || "(),{}[]".contains(c);
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start_matches(is_separator));
    while let Some(first) = rest.chars().next() {
        let word = || {
            rest[first.len_utf8()..]
                .find(|c| is_separator(c) || "<\"".contains(c))
                .map_or(rest.len(), |it| it + first.len_utf8())
        };
        let (token, after) = rest.split_at(quoted_length(rest).unwrap_or_else(word));
        tokens.extend((first != '#').then_some((text.len() - rest.len(), token)));
        rest = after.trim_start_matches(is_separator);
    }
    tokens
}

/// What stands between the quotes.
fn content(quoted: &str) -> String {
    quoted
        .get(1..quoted.len().max(2) - 1)
        .unwrap_or_default()
        .replace("\\'", "'")
        .replace("\\\"", "\"")
}
