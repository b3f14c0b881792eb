//! The regular expressions of XSD and XPath, in the syntax of the `regex` crate.

use std::{cell::RefCell, collections::HashMap, rc::Rc};

use regex::Regex;

/// A pattern of XSD, which matches a whole text and has no anchors.
pub(crate) fn whole_match(pattern: &str) -> Option<Regex> {
    Regex::new(&format!("^(?:{})$", translated(pattern, false))).ok()
}

/// How many compiled patterns each thread keeps. A rule tests one pattern on many texts.
const KEPT: usize = 32;

/// A pattern of XPath, which matches anywhere in a text.
pub(crate) fn search(pattern: &str) -> Result<Rc<Regex>, String> {
    thread_local!(static COMPILED: RefCell<HashMap<String, Rc<Regex>>> = RefCell::default());
    COMPILED.with_borrow_mut(|compiled| {
        if let Some(regex) = compiled.get(pattern) {
            return Ok(regex.clone());
        }
        if compiled.len() == KEPT {
            compiled.clear();
        }
        let regex = Rc::new(compile(pattern)?);
        Ok(compiled.entry(pattern.to_owned()).or_insert(regex).clone())
    })
}

fn compile(pattern: &str) -> Result<Regex, String> {
    Regex::new(&translated(pattern, true)).map_err(|error| {
        let error = error.to_string();
        let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
        format!("the pattern {pattern:?} cannot be used: {cause}")
    })
}

/// What takes the place of a match. XPath's `$1` ends at its last digit, and `\$` is a dollar sign.
pub(crate) fn replacement(text: &str) -> String {
    let (mut translated, mut characters) = (String::new(), text.chars().peekable());
    while let Some(next) = characters.next() {
        match next {
            '$' => {
                translated += "${";
                translated.extend(std::iter::from_fn(|| characters.next_if(char::is_ascii_digit)));
                translated += "}";
            }
            '\\' if characters.next_if_eq(&'$').is_some() => translated += "$$",
            '\\' => translated.push(characters.next_if_eq(&'\\').unwrap_or(next)),
            _ => translated.push(next),
        }
    }
    translated
}

fn translated(pattern: &str, has_anchors: bool) -> String {
    let (mut translated, mut characters, mut depth) = (String::new(), pattern.chars(), 0usize);
    while let Some(next) = characters.next() {
        match next {
            '\\' => match characters.next() {
                Some('i') => translated += r"[\p{L}_:]",
                Some('I') => translated += r"[^\p{L}_:]",
                Some('c') => translated += r"[\p{L}\p{N}_:.\-]",
                Some('C') => translated += r"[^\p{L}\p{N}_:.\-]",
                other => translated.extend(std::iter::once('\\').chain(other)),
            },
            '^' | '$' if depth == 0 && !has_anchors => translated.extend(['\\', next]),
            // The subtraction of one class from another.
            '-' if depth > 0 && characters.as_str().starts_with('[') => translated += "--",
            _ => {
                depth = (depth + usize::from(next == '[')).saturating_sub(usize::from(next == ']'));
                translated.push(next);
            }
        }
    }
    translated
}
