//! Regular expressions, for SPARQL, SWRL and facets. Matching takes linear time, but for a pattern that
//! must backtrack. That one is stopped after a fixed number of steps.

mod dialect;

use std::{cell::RefCell, collections::HashMap, fmt, ops::Range, sync::Arc};

use self::dialect::{Dialect, Translated, translate};

/// The most bytes of a compiled pattern. `\w{1,1000}` fits.
const MAX_BYTES: usize = 128 << 20;
const MAX_BACKTRACKING: usize = 1_000_000;
/// Each thread keeps the patterns that it last compiled, up to this number.
const KEPT: usize = 16;

/// Why a pattern gives no result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum PatternError {
    /// It is no regular expression. That is an error of the expression that has it.
    Malformed(String),
    /// It takes too much. It might have matched, so the query must fail.
    TooHard(String),
}

impl fmt::Display for PatternError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Malformed(message) | Self::TooHard(message)) = self;
        f.write_str(message)
    }
}

/// A compiled regular expression.
#[derive(Debug)]
pub struct Pattern {
    written: String,
    /// The flag `q`, under which a replacement has no escapes either.
    is_quoted: bool,
    matcher: Matcher,
}

#[derive(Debug)]
enum Matcher {
    Linear(regex::Regex),
    Backtracking(Box<fancy_regex::Regex>),
}

/// What takes the place of each match: texts, each followed by a group unless it is the last.
pub struct Replacement(Vec<(String, Option<usize>)>);

impl Pattern {
    /// A pattern of XSD, which matches a whole text and has no anchors.
    pub(crate) fn of_facet(pattern: &str) -> Result<Self, PatternError> {
        Self::compile(pattern, translate(pattern, Dialect::default()), ["^(?:", ")$"])
    }

    /// A pattern of XPath, which matches anywhere in a text.
    pub fn new(pattern: &str, flags: &str) -> Result<Arc<Self>, PatternError> {
        type Kept = HashMap<String, Result<Arc<Pattern>, PatternError>>;
        thread_local!(static COMPILED: RefCell<Kept> = RefCell::default());
        if let Some(flag) = flags.chars().find(|&it| !"smixq".contains(it)) {
            return Err(PatternError::Malformed(format!(
                "`{flag}` is no flag; those are s, m, i, x and q"
            )));
        }
        COMPILED.with_borrow_mut(|kept| {
            let key = [flags, pattern].join("/");
            if kept.len() == KEPT && !kept.contains_key(&key) {
                kept.clear();
            }
            kept.entry(key)
                .or_insert_with(|| Self::with_flags(pattern, flags).map(Arc::new))
                .clone()
        })
    }

    fn with_flags(pattern: &str, flags: &str) -> Result<Self, PatternError> {
        let (is_quoted, has) = (flags.contains('q'), |flag| flags.contains(flag));
        let dialect =
            Dialect { has_anchors: true, dot_matches_all: has('s'), ignores_space: has('x') };
        let translated = match is_quoted {
            true => Ok(Translated { text: regex::escape(pattern), backtracks: false }),
            false => translate(pattern, dialect),
        };
        let modes: String = ["i", "m"]
            .into_iter()
            .filter(|it| flags.contains(it))
            .flat_map(|it| ["(?", it, ")"])
            .collect();
        Ok(Self { is_quoted, ..Self::compile(pattern, translated, [&modes, ""])? })
    }

    fn compile(
        written: &str,
        translated: Result<Translated, String>,
        [before, after]: [&str; 2],
    ) -> Result<Self, PatternError> {
        let malformed = |cause: &dyn ToString| {
            let cause = cause.to_string();
            PatternError::Malformed(message(
                written,
                cause.lines().last().unwrap_or_default().trim_start_matches("error: "),
            ))
        };
        let Translated { text, backtracks } = translated.map_err(|cause| malformed(&cause))?;
        let text = [before, &text, after].concat();
        let matcher = if backtracks {
            let built = fancy_regex::RegexBuilder::new(&text)
                .backtrack_limit(MAX_BACKTRACKING)
                .delegate_size_limit(MAX_BYTES)
                .build();
            Matcher::Backtracking(built.map_err(|error| malformed(&error))?.into())
        } else {
            Matcher::Linear(regex::RegexBuilder::new(&text).size_limit(MAX_BYTES).build().map_err(
                |error| match error {
                    regex::Error::CompiledTooBig(_) => {
                        PatternError::TooHard(message(written, "it is too large"))
                    }
                    other => malformed(&other),
                },
            )?)
        };
        Ok(Self { written: written.to_owned(), is_quoted: false, matcher })
    }

    /// Whether it may take more than linear time, and so fail on a text.
    pub fn backtracks(&self) -> bool {
        matches!(self.matcher, Matcher::Backtracking(_))
    }

    /// Whether it has a match in `text`.
    pub fn is_match(&self, text: &str) -> Result<bool, PatternError> {
        match &self.matcher {
            Matcher::Linear(regex) => Ok(regex.is_match(text)),
            Matcher::Backtracking(regex) => regex.is_match(text).map_err(|_| self.ran_away()),
        }
    }

    fn ran_away(&self) -> PatternError {
        PatternError::TooHard(message(&self.written, "it backtracks too often"))
    }

    /// Reads a replacement, in which `$1` is a group, and `\$` and `\\` are characters.
    pub fn replacement(&self, text: &str) -> Result<Replacement, PatternError> {
        let groups = match &self.matcher {
            Matcher::Linear(regex) => regex.captures_len() - 1,
            Matcher::Backtracking(regex) => regex.captures_len() - 1,
        };
        let (mut parts, mut plain, mut rest) = (Vec::new(), String::new(), text.chars());
        while let Some(next) = rest.next() {
            match (next, rest.clone().next()) {
                _ if self.is_quoted => plain.push(next),
                ('$', Some('0'..='9')) => parts
                    .push((std::mem::take(&mut plain), Some(dialect::number(&mut rest, groups)))),
                ('\\', Some('\\' | '$')) => plain.extend(rest.next()),
                ('$' | '\\', _) => {
                    return Err(PatternError::Malformed(format!(
                        "the replacement {text:?} has a `{next}` that needs a backslash before it"
                    )));
                }
                _ => plain.push(next),
            }
        }
        parts.push((plain, None));
        Ok(Replacement(parts))
    }

    /// The text with each match replaced. It is cut off once it is longer than `most` bytes.
    pub fn replace(
        &self,
        text: &str,
        Replacement(parts): &Replacement,
        most: usize,
    ) -> Result<String, PatternError> {
        let (mut out, mut copied) = (String::new(), 0);
        let mut add = |group: &dyn Fn(usize) -> Option<Range<usize>>| {
            let whole = group(0).unwrap_or_default();
            out += &text[std::mem::replace(&mut copied, whole.end)..whole.start];
            parts.iter().all(|(plain, number)| {
                out.extend([plain.as_str(), number.and_then(group).map_or("", |it| &text[it])]);
                out.len() <= most
            })
        };
        let has_groups = parts.iter().any(|(_, group)| *group > Some(0));
        let is_whole = match &self.matcher {
            Matcher::Linear(regex) if !has_groups => {
                regex.find_iter(text).all(|it| add(&|_| Some(it.range())))
            }
            Matcher::Linear(regex) => {
                regex.captures_iter(text).all(|it| add(&|at| Some(it.get(at)?.range())))
            }
            Matcher::Backtracking(regex) => {
                let matches = itertools::process_results(regex.captures_iter(text), |mut all| {
                    all.all(|it| add(&|at| Some(it.get(at)?.range())))
                });
                matches.map_err(|_| self.ran_away())?
            }
        };
        Ok(if is_whole { out + &text[copied..] } else { out })
    }
}

fn message(pattern: &str, cause: &str) -> String {
    format!("the pattern {pattern:?} cannot be used: {cause}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_have_xpaths_dialect() {
        for (pattern, flags, matching, other) in [
            (r"^\w{3,200}$", "", "a+é", "a_b"),
            (r"^[a-z-[aeiou]]+$", "", "lynx", "otter"),
            (r"^[^a-c-[x]]$", "", "y", "x"),
            (r"^[a&&b~~-]+$", "", "&~-", "c"),
            (r"^[\w-]+\s\i\c$", "", "a-b _.", "a-b\u{a0}_."),
            (r"^\p{IsGreek}\P{IsBasicLatin}$", "", "αé", "αe"),
            (r"^\p{Lu}b$", "i", "AB", "ab"),
            ("a.b", "", "a-b", "a\rb"),
            ("^b$", "m", "a\nb", "ab"),
            ("a [ ]#", "x", "a #", "a "),
            ("a.", "qi", "A.", "ab"),
            (r"(.)\11", "", "aa1", "aa"),
            (r"(?i)\bcat\/", "", "a CAT/", "scat/"),
        ] {
            let compiled = Pattern::new(pattern, flags).unwrap();
            assert_eq!(
                [matching, other].map(|it| compiled.is_match(it).unwrap()),
                [true, false],
                "{pattern}"
            );
        }
        for malformed in
            ["(", "[a", "[b-a]", r"\1", r"\q", r"\p{IsNone}", "*", "[[:alpha:]]", "a\\"]
        {
            assert!(
                matches!(Pattern::new(malformed, ""), Err(PatternError::Malformed(_))),
                "{malformed}"
            );
        }
    }

    #[test]
    fn replacements_have_xpaths_dialect() {
        let replace = |flags, with| {
            let pattern = Pattern::new("(a)(b)?", flags).unwrap();
            pattern.replacement(with).and_then(|it| pattern.replace("ab a (a)(b)?", &it, 99)).ok()
        };
        assert_eq!(replace("", r"$2_$11$5\$\\").unwrap(), r"b_a1$\ _a1$\ (_a1$\)(b)?");
        assert_eq!(replace("q", "$1").unwrap(), "ab a $1");
        assert_eq!([replace("", "$"), replace("", r"\n")], [None, None]);
    }

    #[test]
    fn a_runaway_pattern_stops() {
        let pattern = Pattern::new(r"^(a*)*(a*)*\1\2b", "").unwrap();
        assert!(matches!(pattern.is_match(&"a".repeat(60)), Err(PatternError::TooHard(_))));
    }
}
