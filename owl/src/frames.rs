//! Prepares functional and Manchester syntax for horned-owl, which is stricter than the OWL API.

use std::num::IntErrorKind;

use owlplan_input::{Diagnostic, MAX_DEPTH, Position, Source, Syntax, check_nesting};

use super::text::PREFIXES;

/// The text with the W3C's prefixes declared, and Manchester's `that` and bare `Thing` spelt out.
/// Each line keeps its number.
pub(super) fn prepare(source: &Source, text: &str, syntax: Syntax) -> Result<String, Diagnostic> {
    // `code` is the text with its strings, IRIs and comments blanked, so offsets hold in both.
    let code = check_nesting(source, text, MAX_DEPTH)?;
    check(source, text, &code)?;
    let words = || {
        code.split(|c: char| c.is_whitespace() || "(),=".contains(c))
            .filter(|word| !word.is_empty())
    };
    let follows = |keyword: &str, name: &str| {
        words().zip(words().skip(1)).any(|pair| pair == (keyword, name))
    };
    let mut prepared = String::with_capacity(text.len());
    for (prefix, namespace) in PREFIXES.into_iter().filter(|(prefix, _)| code.contains(prefix)) {
        prepared += &match syntax {
            Syntax::Manchester if !follows("Prefix:", prefix) => {
                format!("Prefix: {prefix} <{namespace}> ")
            }
            Syntax::Functional if !follows("Prefix", prefix) => {
                format!("Prefix({prefix}=<{namespace}>) ")
            }
            _ => String::new(),
        };
    }
    let built_in = ["Thing", "Nothing"]
        .into_iter()
        .filter(|name| !follows("Class:", name))
        .collect::<Vec<_>>();
    if syntax == Syntax::Functional {
        return Ok(prepared + &without_inner_inverses(text, &code));
    }
    let mut copied = 0;
    for word in words() {
        let spelt = match word {
            "that" => "and ".to_owned(),
            _ if built_in.contains(&word) => format!("<{}{word}>", owlplan_input::vocabulary::OWL),
            _ => continue,
        };
        let at = offset_in(&code, word);
        prepared.extend([&text[copied..at], &spelt]);
        copied = at + word.len();
    }
    Ok(prepared + &text[copied..])
}

/// horned-owl takes only names in `InverseObjectProperties`. There two `ObjectInverseOf` cancel, and one
/// makes the properties equivalent.
fn without_inner_inverses(text: &str, code: &str) -> String {
    const AXIOM: &str = "InverseObjectProperties";
    const INVERSE: &str = "ObjectInverseOf";
    let mut edits = Vec::new();
    for (start, _) in code.match_indices(AXIOM) {
        let mut depth = 0;
        let length = code[start..].find(|next| {
            depth += i32::from(next == '(') - i32::from(next == ')');
            next == ')' && depth == 0
        });
        let axiom = &code[start..start + length.unwrap_or(0)];
        let inverses = axiom.match_indices(INVERSE).map(|(at, _)| start + at).collect::<Vec<_>>();
        edits.extend((inverses.len() == 1).then_some((
            start,
            AXIOM.len(),
            "EquivalentObjectProperties",
        )));
        for at in inverses {
            edits.push((at, INVERSE.len(), ""));
            edits.extend(
                ['(', ')']
                    .iter()
                    .filter_map(|&bracket| Some((at + code[at..].find(bracket)?, 1, " "))),
            );
        }
    }
    edits.sort_unstable();
    let (mut edited, mut copied) = (String::new(), 0);
    for (at, length, new) in edits {
        if let Some(before) = text.get(copied..at) {
            edited.extend([before, new]);
            copied = at + length;
        }
    }
    edited + &text[copied..]
}

/// Where `part`, which is a slice of `whole`, starts in it.
fn offset_in(whole: &str, part: &str) -> usize {
    part.as_ptr().addr() - whole.as_ptr().addr()
}

/// Refuses a cardinality or a nesting of restrictions that would overflow in horned-owl's reader.
fn check(source: &Source, text: &str, code: &str) -> Result<(), Diagnostic> {
    let position = |word: &str| Position::of_offset(text, offset_in(code, word));
    let too_large = |word: &&str| {
        word.parse::<u32>().is_err_and(|error| *error.kind() == IntErrorKind::PosOverflow)
    };
    let mut counts = code
        .split("Cardinality")
        .skip(1)
        .filter_map(|rest| rest.trim_start().strip_prefix('(')?.split_whitespace().next());
    if let Some(count) = counts.find(too_large) {
        return Err(source.error("this cardinality does not fit 32 bits").at(position(count)));
    }
    // Manchester syntax also nests without brackets, as in `r some r some A`.
    let mut depth = 0;
    for word in code.split_whitespace() {
        match word {
            "some" | "only" | "not" | "min" | "max" | "exactly" => depth += 1,
            _ if matches!(word, "and" | "or") || word.ends_with([',', ':']) && word.len() > 1 => {
                depth = 0
            }
            _ => {}
        }
        if depth > MAX_DEPTH {
            return Err(source
                .error(format!("restrictions nest deeper than the limit of {MAX_DEPTH}"))
                .at(position(word)));
        }
    }
    Ok(())
}
