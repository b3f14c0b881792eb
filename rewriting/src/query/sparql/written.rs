//! A SPARQL query as it was written. spargebra's algebra has no positions, so an error finds its
//! own among the tokens.

use std::fmt::Display;

use itertools::Itertools;
use owlplan_input::{Diagnostic, Position, Source};

use super::tokens::{Kind, Token, tokenise};

/// The longest explanation of spargebra's that is shown, in bytes. A longer one lists every
/// character that could have come next, which helps no one.
const MAX_CAUSE: usize = 120;

pub(super) struct Written<'a> {
    pub source: &'a Source,
    pub text: &'a str,
    pub tokens: Vec<Token<'a>>,
}

impl<'a> Written<'a> {
    pub fn new(source: &'a Source, text: &'a str) -> Self {
        Self { source, text, tokens: tokenise(text) }
    }

    /// The offset of the first token that is the keyword `wanted`, or else that starts the symbol
    /// or variable `wanted`. Case is ignored.
    fn find(&self, wanted: &str) -> Option<usize> {
        let is_wanted = |token: &&Token<'_>| match token.kind {
            Kind::Word => token.is_keyword(wanted),
            Kind::Symbol | Kind::Variable | Kind::PositiveNumber => self.text[token.offset..]
                .get(..wanted.len())
                .is_some_and(|start| start.eq_ignore_ascii_case(wanted)),
            Kind::Iri | Kind::String | Kind::PrefixedName => false,
        };
        self.tokens.iter().find(is_wanted).map(|token| token.offset)
    }

    pub fn has_keyword(&self, keyword: &str) -> bool {
        self.tokens.iter().any(|token| token.is_keyword(keyword))
    }

    /// Whether the query is `SELECT *`.
    pub fn selects_all(&self) -> bool {
        self.find("*").zip(self.find("{")).is_some_and(|(star, brace)| star < brace)
    }

    /// The name after each `?` or `$` in the text, in order. Comments and strings count too.
    pub fn mentioned_variables(&self) -> Vec<&'a str> {
        let words = self.text.split(|c: char| !c.is_alphanumeric() && !"_?$".contains(c));
        words.flat_map(|word| word.split(['?', '$']).skip(1)).collect()
    }

    /// The error that the feature which `keyword` introduces is not supported.
    pub fn refuse(&self, keyword: &str) -> Diagnostic {
        self.refuse_at(keyword, keyword)
    }

    /// The error that `feature` is not supported. It points at the token `place`, or else at the
    /// first text that is spelt so, such as the local name in an IRI.
    pub fn refuse_at(&self, feature: impl Display, place: &str) -> Diagnostic {
        let offset = self.find(place).or_else(|| self.text.find(place));
        self.source
            .error(format!("{feature} is not supported"))
            .at(offset.map(|offset| Position::of_offset(self.text, offset)))
    }

    /// Explains why spargebra failed with `message`, by a common cause if the tokens show one.
    pub fn syntax_error(&self, message: &str) -> Diagnostic {
        let is_quoted = |token: &Token<'_>| matches!(token.kind, Kind::Iri | Kind::String);
        let is_control = |token: &&Token<'_>| token.text.starts_with(char::is_control);
        let update = ["INSERT", "DELETE"].into_iter().find(|keyword| self.has_keyword(keyword));
        if self.tokens.iter().all(is_quoted) {
            self.source.error("the file has no query")
        } else if let Some(token) = self.tokens.iter().find(is_control) {
            self.error_at(token, "a control character, as in a terminal's colour codes")
        } else if let Some(keyword) = update {
            self.refuse_at("SPARQL Update", keyword)
        } else {
            self.undeclared_prefix().unwrap_or_else(|| self.parser_error(message))
        }
    }

    fn undeclared_prefix(&self) -> Option<Diagnostic> {
        let declared = (self.tokens.iter().tuple_windows())
            .filter(|(keyword, _)| keyword.is_keyword("PREFIX"))
            .filter_map(|(_, name)| name.prefix_and_local())
            .collect_vec();
        self.tokens.iter().find_map(|token| {
            let (prefix, _) = token.prefix_and_local()?;
            let is_declared = declared.iter().any(|(known, _)| known.eq_ignore_ascii_case(prefix));
            (!is_declared)
                .then(|| self.error_at(token, format!("the prefix `{prefix}:` is not declared")))
        })
    }

    /// spargebra gives a position only as a part of its message: `error at LINE:COLUMN: CAUSE`.
    fn parser_error(&self, message: &str) -> Diagnostic {
        let parts =
            message.strip_prefix("error at ").and_then(|rest| rest.splitn(3, ':').collect_tuple());
        let Some((line, column, cause)) = parts else { return self.source.error(message) };
        let position = line.parse().ok().zip(column.parse().ok());
        let cause = if cause.len() > MAX_CAUSE {
            " the query is not valid SPARQL at or just before this point"
        } else {
            cause
        };
        self.source
            .error(format!("syntax error:{cause}"))
            .at(position.map(|(line, column)| Position::new(line, column)))
    }

    fn error_at(&self, token: &Token<'_>, message: impl Display) -> Diagnostic {
        self.source.error(message).at(Position::of_offset(self.text, token.offset))
    }
}
