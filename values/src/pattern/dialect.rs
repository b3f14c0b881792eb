//! Translates the regular expressions of XSD and XPath into the syntax of the `regex` crate.
//!
//! What those two reject, and other dialects agree on, is taken as well: `\b`, `\x41`, a backslash before any
//! punctuation, and groups that start with `(?`.

use std::str::Chars;

const SPACE: &str = r" \t\n\r";
const NOT_WORD: &str = r"\p{P}\p{Z}\p{C}";
/// XML's `NameStartChar`, and what `NameChar` has besides.
const NAME_START: &str = r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}\x{10000}-\x{EFFFF}";
const NAME_MORE: &str = r"\-.0-9\xB7\x{300}-\x{36F}\x{203F}\x{2040}";
/// How deeply classes may be subtracted from each other.
const MAX_DEPTH: usize = 50;

/// How a pattern is read.
#[derive(Clone, Copy, Default)]
pub(super) struct Dialect {
    /// XPath has `^` and `$`, which in XSD are characters.
    pub has_anchors: bool,
    /// The flags `s` and `x`.
    pub dot_matches_all: bool,
    pub ignores_space: bool,
}

pub(super) struct Translated {
    pub text: String,
    /// Whether it has a back-reference, or looks ahead or behind.
    pub backtracks: bool,
}

enum Escape {
    Character(char),
    Class(String),
}

pub(super) fn translate(pattern: &str, dialect: Dialect) -> Result<Translated, String> {
    let (mut out, mut rest) =
        (Translated { text: String::new(), backtracks: false }, pattern.chars());
    let mut groups = 0;
    while let Some(next) = rest.next() {
        let text = &mut out.text;
        match (next, peek(&rest)) {
            (' ' | '\t' | '\n' | '\r', _) if dialect.ignores_space => {}
            ('.', _) => *text += if dialect.dot_matches_all { "(?s:.)" } else { r"[^\n\r]" },
            ('^' | '$', _) if !dialect.has_anchors => push(text, next),
            ('[', _) => *text += &class(&mut rest, 0)?,
            ('(', Some('?')) => {
                out.backtracks |=
                    ["?=", "?!", "?<=", "?<!"].iter().any(|it| rest.as_str().starts_with(it));
                text.push('(');
            }
            ('(', _) => {
                groups += 1;
                text.push('(');
            }
            ('\\', Some('1'..='9')) => {
                let group = number(&mut rest, groups);
                if group > groups {
                    return Err(format!("there is no group {group} to refer back to"));
                }
                *text += &format!(r"(?:\{group})");
                out.backtracks = true;
            }
            ('\\', Some('b' | 'B' | 'A' | 'z')) => {
                text.extend(['\\'].into_iter().chain(rest.next()))
            }
            ('\\', _) => match escape(&mut rest)? {
                Escape::Character(it) => push(text, it),
                // The flag `i` leaves a category as it is.
                Escape::Class(it) => *text += &format!("(?-i:{it})"),
            },
            _ => text.push(next),
        }
    }
    Ok(out)
}

fn peek(rest: &Chars<'_>) -> Option<char> {
    rest.clone().next()
}

/// Reads a digit, and as many more as keep the number within `most`.
pub(super) fn number(rest: &mut Chars<'_>, most: usize) -> usize {
    let digit = |it: Option<char>| it?.to_digit(10).map(|it| it as usize);
    let mut number = digit(rest.next()).unwrap_or(0);
    while let Some(more) = digit(peek(rest)).map(|it| 10 * number + it).filter(|&it| it <= most) {
        (number, _) = (more, rest.next());
    }
    number
}

/// Adds a character that stands for itself, inside a class or outside.
fn push(text: &mut String, character: char) {
    match character.is_alphanumeric() {
        true => text.push(character),
        false => *text += &format!(r"\x{{{:X}}}", u32::from(character)),
    }
}

/// Reads what follows a `[`.
fn class(rest: &mut Chars<'_>, depth: usize) -> Result<String, String> {
    let is_negated = peek(rest) == Some('^') && rest.next().is_some();
    let (mut text, mut is_empty) = (String::from(if is_negated { "[^" } else { "[" }), true);
    loop {
        let member = match (rest.next().ok_or("a `[` is not closed")?, peek(rest)) {
            (']', _) if !is_empty => return Ok(text + "]"),
            ('-', Some('[')) if !is_empty && depth < MAX_DEPTH => {
                let subtracted =
                    rest.next().map_or(Ok(String::new()), |_| class(rest, depth + 1))?;
                let is_closed = rest.next() == Some(']');
                return is_closed
                    .then(|| format!("[{text}]--{subtracted}]"))
                    .ok_or("a subtraction must end its class".into());
            }
            ('[', Some(':')) => {
                return Err(r"there are no classes such as [:alpha:]; write \p{L}".into());
            }
            ('\\', _) => escape(rest)?,
            (other, _) => Escape::Character(other),
        };
        is_empty = false;
        let first = match member {
            Escape::Character(first) => first,
            Escape::Class(class) => {
                text += &class;
                continue;
            }
        };
        push(&mut text, first);
        if rest.as_str().strip_prefix('-').is_some_and(|after| !after.starts_with([']', '['])) {
            let last = match rest.nth(1) {
                Some('\\') => escape(rest)?,
                other => Escape::Character(other.ok_or("a `[` is not closed")?),
            };
            match last {
                Escape::Character(last) if first <= last => {
                    text.push('-');
                    push(&mut text, last);
                }
                _ => return Err(format!("the range from `{first}` has no proper end")),
            }
        }
    }
}

/// Reads what follows a backslash.
fn escape(rest: &mut Chars<'_>) -> Result<Escape, String> {
    let letter = rest.next().ok_or("it ends in a backslash")?;
    let class = |members: &str, is_negated: bool| {
        Ok(Escape::Class(format!("[{}{members}]", if is_negated { "^" } else { "" })))
    };
    let is_upper = letter.is_ascii_uppercase();
    match letter {
        'n' => Ok(Escape::Character('\n')),
        'r' => Ok(Escape::Character('\r')),
        't' => Ok(Escape::Character('\t')),
        'f' => Ok(Escape::Character('\u{c}')),
        's' | 'S' => class(SPACE, is_upper),
        'd' | 'D' => class(r"\p{Nd}", is_upper),
        'w' | 'W' => class(NOT_WORD, !is_upper),
        'i' | 'I' => class(NAME_START, is_upper),
        'c' | 'C' => class(&format!("{NAME_START}{NAME_MORE}"), is_upper),
        'p' | 'P' => match argument(rest, 1).as_str() {
            name if let Some(name) = name.strip_prefix("Is") => {
                class(&block(name).ok_or(format!("there is no block {name}"))?, is_upper)
            }
            name => class(&format!(r"\p{{{name}}}"), is_upper),
        },
        'x' | 'u' => {
            let code =
                u32::from_str_radix(&argument(rest, if letter == 'x' { 2 } else { 4 }), 16).ok();
            code.and_then(char::from_u32)
                .map(Escape::Character)
                .ok_or(format!(r"`\{letter}` needs a character's code"))
        }
        _ if letter.is_alphanumeric() => Err(format!(r"`\{letter}` is no escape")),
        _ => Ok(Escape::Character(letter)),
    }
}

/// Reads a text in braces, or else so many characters.
fn argument(rest: &mut Chars<'_>, length: usize) -> String {
    match peek(rest) {
        Some('{') => rest.skip(1).take_while(|&it| it != '}').collect(),
        _ => rest.take(length).collect(),
    }
}

/// The range of a block of Unicode.
fn block(name: &str) -> Option<String> {
    // XSD 1.0 has the names of Unicode 3.1.
    let name = match name {
        "Greek" => "GreekandCoptic",
        "PrivateUse" => "PrivateUseArea",
        "CombiningMarksforSymbols" => "CombiningDiacriticalMarksforSymbols",
        other => other,
    };
    // Each block starts at a multiple of 16.
    let mut blocks = (0..=u32::from(char::MAX))
        .step_by(16)
        .filter_map(|it| unicode_blocks::find_unicode_block(char::from_u32(it)?));
    let block = blocks.find(|it| it.name().chars().filter(|&c| c != ' ').eq(name.chars()))?;
    Some(format!(r"\x{{{:X}}}-\x{{{:X}}}", block.start(), block.end()))
}
