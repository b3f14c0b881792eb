//! A SPARQL query as it was written. The algebra has no positions, so errors look for theirs here.

use itertools::Itertools;
use owlplan_input::{Diagnostic, Position, Source, check_nesting, vocabulary::XSD};

/// How deeply a query's brackets may nest.
const MAX_NESTING: usize = 64;

pub(super) struct Written<'a> {
    pub source: &'a Source,
    pub text: &'a str,
    /// The text in upper case and without strings, IRIs and comments.
    code: String,
}

impl<'a> Written<'a> {
    pub fn new(source: &'a Source, text: &'a str) -> Result<Self, Diagnostic> {
        Ok(Self {
            source,
            text,
            code: check_nesting(source, text, MAX_NESTING)?.to_ascii_uppercase(),
        })
    }

    /// The same query in words that spargebra reads as the standard does. It ends a prefixed name
    /// at its second dot, and takes the sign of `:p +1` for a path operator.
    pub fn for_parser(&self) -> String {
        let (mut repaired, mut done) = (String::with_capacity(self.text.len()), 0);
        let in_word = |c: char| c.is_alphanumeric() || "_-:.%+?$\u{b7}".contains(c);
        let words = self.code.split(|c: char| !in_word(c)).map(|word| word.trim_end_matches('.'));
        for word in words.filter(|word| !word.is_empty()) {
            let at = word.as_ptr().addr() - self.code.as_ptr().addr();
            let written = &self.text[at..at + word.len()];
            let spelt = match written.split_once(':') {
                Some((prefix, local))
                    if prefix != "_"
                        && local.matches('.').count() > 1
                        && !written.contains(['?', '$', '+']) =>
                {
                    format!("{prefix}:{}", local.replace('.', "\\."))
                }
                None if word.strip_prefix('+').is_some_and(|number| {
                    number.starts_with(|c: char| c.is_ascii_digit())
                        && number.parse::<f64>().is_ok()
                }) =>
                {
                    let datatype = match () {
                        () if word.contains('E') => "double",
                        () if word.contains('.') => "decimal",
                        () => "integer",
                    };
                    format!("\"{written}\"^^<{XSD}{datatype}>")
                }
                _ => continue,
            };
            repaired.extend([&self.text[done..at], &spelt]);
            done = at + word.len();
        }
        repaired + &self.text[done..]
    }

    /// Where a keyword or a symbol first stands, apart from inside names.
    pub fn find(&self, keyword: &str) -> Option<usize> {
        let in_name = |c: char| c.is_alphanumeric() || "_:?$".contains(c);
        let alone = |&(at, _): &(usize, _)| {
            !keyword.starts_with(char::is_alphabetic)
                || !self.code[..at].ends_with(in_name)
                    && !self.code[at + keyword.len()..].starts_with(in_name)
        };
        self.code.match_indices(keyword).find(alone).map(|(at, _)| at)
    }

    pub fn refuse(&self, keyword: &str) -> Diagnostic {
        self.refuse_at(keyword, keyword)
    }

    pub fn refuse_at(&self, feature: impl std::fmt::Display, keyword: &str) -> Diagnostic {
        let position = self.find(&keyword.to_ascii_uppercase()).or_else(|| self.text.find(keyword));
        self.source
            .error(format!("{feature} is not supported"))
            .at(position.map(|at| Position::of_offset(self.text, at)))
    }

    pub fn syntax_error(&self, message: &str) -> Diagnostic {
        if self.code.trim().is_empty() {
            return self.source.error("the file has no query");
        }
        if let Some(at) = self.code.find(|c: char| c.is_control() && !c.is_whitespace()) {
            return self
                .source
                .error("a control character, as in a terminal's colour codes")
                .at(Position::of_offset(self.text, at));
        }
        if let Some(update) =
            ["INSERT", "DELETE"].into_iter().find(|keyword| self.find(keyword).is_some())
        {
            return self.refuse_at("SPARQL Update", update);
        }
        let declared = |prefix: &str| {
            self.code.split("PREFIX").skip(1).any(|rest| rest.trim_start().starts_with(prefix))
        };
        let words = self.code.split(|c: char| !c.is_alphanumeric() && !"_-:".contains(c));
        if let Some(prefix) = words
            .filter_map(|word| Some(&word[..=word.find(':')?]))
            .find(|prefix| *prefix != "_:" && !declared(prefix))
        {
            let at = prefix.as_ptr().addr() - self.code.as_ptr().addr();
            let message =
                format!("the prefix `{}` is not declared", &self.text[at..at + prefix.len()]);
            return self.source.error(message).at(Position::of_offset(self.text, at));
        }
        let parts =
            message.strip_prefix("error at ").and_then(|rest| rest.splitn(3, ':').collect_tuple());
        let Some((line, column, cause)) = parts else { return self.source.error(message) };
        let position = line
            .parse()
            .ok()
            .zip(column.parse().ok())
            .map(|(line, column)| Position::new(line, column));
        // A long list of the characters that could have come next helps no one.
        let cause = if cause.len() > 120 {
            " the query is not valid SPARQL at or just before this point"
        } else {
            cause
        };
        self.source.error(format!("syntax error:{cause}")).at(position)
    }
}
