//! Splits SPARQL into tokens. Any text has tokens, so they also serve to explain a syntax error.

use logos::{Lexer, Logos};
use owlplan_input::{Position, quoted_length};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n]+")]
#[logos(skip("#[^\r\n]*", allow_greedy = true))]
// The characters of the grammar's `VARNAME`.
#[logos(subpattern letter = r"[A-Za-z0-9_\u{B7}\u{C0}-\u{167F}\u{1681}-\u{1FFF}\u{200C}\u{200D}\u{203F}\u{2040}\u{2070}-\u{218F}\u{2C00}-\u{2FEF}\u{3001}-\u{EFFFF}]")]
#[logos(subpattern prefix = r"(?&letter)(\.*((?&letter)|-))*")]
// A local name may hold dots, but not end in one.
#[logos(subpattern local = r"(\.*((?&letter)|[-:%]|\\[!-~]))*")]
pub(super) enum Kind {
    #[regex(r#"<[^<>"{}\x00-\x20]*>"#)]
    Iri,
    #[regex(r#"["']"#, rest_of_string)]
    String,
    #[regex("[?$](?&letter)+")]
    Variable,
    /// `prefix:local`, or the blank node `_:label`.
    #[regex("(?&prefix)?:(?&local)")]
    PrefixedName,
    /// A keyword, a function's name, or the digits of a number.
    #[regex("(?&letter)+")]
    Word,
    /// A number that starts with `+`.
    #[regex(r"\+[0-9]+(\.[0-9]+|(\.[0-9]*)?[eE][+-]?[0-9]+)?")]
    PositiveNumber,
    /// Any other character.
    #[regex(r"[^\s]", priority = 0)]
    Symbol,
}

fn rest_of_string(lexer: &mut Lexer<'_, Kind>) {
    let from_quote = &lexer.source()[lexer.span().start..];
    lexer.bump(quoted_length(from_quote).map_or(0, |length| length - 1));
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    /// Where it starts in the query, in bytes.
    pub offset: usize,
}

impl<'a> Token<'a> {
    /// The offset just after it.
    pub fn end(&self) -> usize {
        self.offset + self.text.len()
    }

    pub fn is_keyword(&self, keyword: &str) -> bool {
        self.kind == Kind::Word && self.text.eq_ignore_ascii_case(keyword)
    }

    /// The prefix and the local name, without the colon. A blank node has neither.
    pub fn prefix_and_local(&self) -> Option<(&'a str, &'a str)> {
        let is_name = self.kind == Kind::PrefixedName && !self.text.starts_with("_:");
        is_name.then(|| self.text.split_once(':'))?
    }
}

/// The tokens of `text`, without blanks and comments.
pub(super) fn tokenise(text: &str) -> Vec<Token<'_>> {
    let tokens = Kind::lexer(text).spanned().map(|(kind, span)| Token {
        kind: kind.unwrap_or(Kind::Symbol),
        offset: span.start,
        text: &text[span],
    });
    tokens.collect()
}

/// How many tokens the declarations at the start have.
pub(super) fn prologue_length(tokens: &[Token<'_>]) -> usize {
    let mut at = 0;
    loop {
        at += match &tokens[at..] {
            [word, _, iri, ..] if word.is_keyword("PREFIX") && iri.kind == Kind::Iri => 3,
            [word, iri, ..] if word.is_keyword("BASE") && iri.kind == Kind::Iri => 2,
            _ => return at,
        }
    }
}

/// Some tokens of `text` by themselves, after what has been `declared` before them. Blanks keep them at their place.
pub(super) fn in_place(text: &str, [first, last]: [&Token<'_>; 2], declared: &str) -> String {
    let Position { line, column, .. } = Position::of_offset(text, first.offset);
    let taken = if line == 1 { declared.chars().count() } else { 0 };
    let indent = (column.unwrap_or(1) as usize - 1).saturating_sub(taken);
    let (lines, indent) = ("\n".repeat(line as usize - 1), " ".repeat(indent));
    format!("{declared}{lines}{indent}{}", &text[first.offset..last.end()])
}
