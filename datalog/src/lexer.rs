//! The tokens of DLV's syntax. `logos` matches them in a window that slides over the input, so a
//! file of facts of any size is read in constant memory, and no token is allocated.

use std::io::{BufRead, BufReader, Read};

use logos::Logos;
use owlplan_input::{Diagnostic, Position, Source};

use crate::{Operator, plain_facts};

/// The longest name, number or string, in bytes and without its sign or quotes.
const MAX_TERM: usize = 16 << 20;
/// How many bytes are read from the input at a time.
const CHUNK: usize = 64 << 10;
/// How many bytes are searched for plain facts at a time.
const PLAIN_BYTES: usize = 8 << 10;

/// The kind of a token. [`Lexer::text`] has the spelling of a name or a string.
///
/// No pattern needs to look more than one byte past its match. So a match that stops short of the
/// end of the window is the same as it would be in the whole input.
#[derive(Logos, Clone, Copy, Debug, PartialEq)]
#[logos(utf8 = false)]
pub(crate) enum Token {
    #[regex("[a-z][a-zA-Z0-9_]*")]
    Identifier,
    #[regex("[A-Z][a-zA-Z0-9_]*")]
    Variable,
    /// The pattern also takes a string that is cut short, so that the error can say by what.
    #[regex(r#"(?-u)"[^"\\\r\n\x00]*["\\]?"#)]
    String,
    #[regex("-?[0-9]+")]
    Integer,
    #[regex("==?", |_| Operator::Equal)]
    #[regex("!=|<>", |_| Operator::NotEqual)]
    #[token("<", |_| Operator::Less)]
    #[token("<=", |_| Operator::LessOrEqual)]
    #[token(">", |_| Operator::Greater)]
    #[token(">=", |_| Operator::GreaterOrEqual)]
    Operator(Operator),
    #[token(":-")]
    If,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token(",")]
    Comma,
    #[token(".")]
    Dot,
    #[token("?")]
    Question,
    #[token("_")]
    Underscore,
    #[regex("#[a-z]+")]
    Directive,
    #[token(":~")]
    WeakIf,
    #[token(":")]
    Colon,
    #[token(";")]
    Semicolon,
    #[token("|")]
    Bar,
    #[token("@")]
    At,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("..")]
    Dots,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token("[")]
    OpenSquare,
    #[token("]")]
    CloseSquare,
    End,
}

pub(crate) struct Lexer<'a> {
    source: &'a Source,
    reader: BufReader<Box<dyn Read + Send>>,
    /// The part of the input that is in memory. Its first `consumed` bytes have been read.
    window: Vec<u8>,
    consumed: usize,
    /// The position of the first byte that has not been read.
    line: u64,
    column: u64,
    text: String,
    integer: i32,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source) -> Result<Self, Diagnostic> {
        Ok(Self {
            source,
            reader: BufReader::with_capacity(CHUNK, source.open()?.reader),
            window: Vec::new(),
            consumed: 0,
            line: 1,
            column: 1,
            text: String::new(),
            integer: 0,
        })
    }

    /// The spelling of the latest identifier, variable or string. A string has its quotes.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The value of the latest integer.
    pub fn integer(&self) -> i32 {
        self.integer
    }

    /// The next token, and where it starts.
    pub fn next(&mut self) -> Result<(Token, Position), Diagnostic> {
        self.skip_blanks_and_comments()?;
        let start = Position::new(self.line, self.column);
        let (token, length) = self.longest_match()?;
        let token =
            token.ok_or_else(|| self.error(why_unsupported(&self.window[self.consumed..])))?;
        let mut columns = length;
        match token {
            Token::Identifier | Token::Variable | Token::Directive => self.read_name(length)?,
            Token::Integer => self.read_integer(length)?,
            Token::String => {
                self.read_string(length)?;
                columns = self.text.chars().count();
            }
            _ => {}
        }
        self.consumed += length;
        self.column += columns as u64;
        Ok((token, start))
    }

    /// Visits the facts that come next, for as long as they are plain ones on lines of their own.
    pub fn plain_facts(&mut self, visit: impl FnMut(&str, &[&str])) -> Result<(), Diagnostic> {
        self.skip_blanks_and_comments()?;
        let unread = &self.window[self.consumed..];
        // The first line is tried alone, so that a file with no plain fact is not validated many times.
        let first_line = unread.iter().take(PLAIN_BYTES).position(|&byte| byte == b'\n');
        let is_plain = |line: &[u8]| {
            str::from_utf8(line).is_ok_and(|it| plain_facts::read(it, |_, _| {}).0 > 0)
        };
        if self.column > 1 || !first_line.is_some_and(|end| is_plain(&unread[..=end])) {
            return Ok(());
        }
        let ahead = &unread[..unread.len().min(PLAIN_BYTES)];
        let text =
            str::from_utf8(ahead).or_else(|error| str::from_utf8(&ahead[..error.valid_up_to()]));
        let (lines, bytes) = plain_facts::read(text.unwrap_or_default(), visit);
        self.line += lines;
        self.consumed += bytes;
        Ok(())
    }

    /// A comment may be longer than the window, so it is skipped byte by byte and not matched.
    fn skip_blanks_and_comments(&mut self) -> Result<(), Diagnostic> {
        let mut in_comment = false;
        let mut after_carriage_return = false;
        while self.consumed < self.window.len() || self.slide()? {
            let byte = self.window[self.consumed];
            in_comment |= byte == b'%';
            match byte {
                b'\n' if after_carriage_return => {}
                b'\n' | b'\r' => {
                    in_comment = false;
                    self.line += 1;
                    self.column = 1;
                }
                _ if !in_comment && !byte.is_ascii_whitespace() => break,
                // These continue a UTF-8 character, which has its column already.
                0x80..=0xbf => {}
                _ => self.column += 1,
            }
            after_carriage_return = byte == b'\r';
            self.consumed += 1;
        }
        Ok(())
    }

    /// The token at the start of the unread input, if any matches, and its length in bytes.
    fn longest_match(&mut self) -> Result<(Option<Token>, usize), Diagnostic> {
        loop {
            let unread = &self.window[self.consumed..];
            let mut matcher = Token::lexer(unread);
            let token = matcher.next().map_or(Some(Token::End), Result::ok);
            let length = matcher.span().end;
            let may_continue = length == unread.len() && length <= MAX_TERM + "\"\"".len();
            if !may_continue || !self.slide()? {
                return Ok((token, length));
            }
        }
    }

    /// Drops what has been read from the window, and tells whether there was more input to add.
    /// The unread part at least doubles, so a long token is matched only a few times.
    #[cold]
    fn slide(&mut self) -> Result<bool, Diagnostic> {
        self.window.drain(..std::mem::take(&mut self.consumed));
        let unread = self.window.len();
        while self.window.len() <= 2 * unread {
            let chunk = self.reader.fill_buf().map_err(|error| self.source.io(&error))?;
            let length = chunk.len();
            if length == 0 {
                break;
            }
            self.window.extend_from_slice(chunk);
            self.reader.consume(length);
        }
        Ok(self.window.len() > unread)
    }

    fn read_name(&mut self, length: usize) -> Result<(), Diagnostic> {
        self.text.clear();
        self.push_text(0, length)
    }

    fn read_integer(&mut self, length: usize) -> Result<(), Diagnostic> {
        let sign = if self.window[self.consumed] == b'-' { "-" } else { "" };
        sign.clone_into(&mut self.text);
        self.push_text(sign.len(), length)?;
        self.integer = self.text.parse().map_err(|_| {
            self.error("this integer does not fit the engines' 32 bits")
                .hint("write it as a string")
        })?;
        Ok(())
    }

    fn read_string(&mut self, length: usize) -> Result<(), Diagnostic> {
        let (content_end, fault) = match self.window[self.consumed..][..length] {
            [_, .., b'"'] => (length - 1, None),
            [_, .., b'\\'] => {
                (length - 1, Some("a backslash in a string: I-DLV and clingo read it differently"))
            }
            _ => (length, Some("this string does not end on its line")),
        };
        "\"".clone_into(&mut self.text);
        self.push_text(1, content_end)?;
        self.text.push('"');
        fault.map_or(Ok(()), |fault| Err(self.error(fault)))
    }

    /// Appends the bytes `from..to` of the current token to its text, if they are a valid term.
    fn push_text(&mut self, from: usize, to: usize) -> Result<(), Diagnostic> {
        let bytes = &self.window[self.consumed..][from..to];
        let fault = match str::from_utf8(bytes) {
            _ if bytes.len() > MAX_TERM => "a term is longer than the limit of 16 MiB",
            Err(_) => "this is not valid UTF-8",
            Ok(text) => {
                self.text.push_str(text);
                return Ok(());
            }
        };
        Err(self.source.error(fault).at(Position::new(self.line, self.column + from as u64)))
    }

    /// An error at the start of the current token.
    fn error(&self, message: &str) -> Diagnostic {
        self.source.error(message).at(Position::new(self.line, self.column))
    }
}

/// The message for input that starts with no token, which names the feature of DLV if it is one.
fn why_unsupported(input: &[u8]) -> &'static str {
    match input {
        [b'&', ..] => "external atoms are not supported",
        [b'\\', ..] => "I-DLV 1.1.0 has no remainder; write X-X/Y*Y",
        _ => "unexpected character: outside strings, names hold only a-z, A-Z, 0-9 and _",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each token with its text and position, and then the error if there is one.
    fn tokens(text: &str) -> Vec<String> {
        let source = Source::text("t.dl", text);
        let mut lexer = Lexer::new(&source).unwrap();
        let mut tokens = Vec::new();
        loop {
            match lexer.next() {
                Ok((Token::End, _)) => break,
                Ok((token, at)) => tokens.push(format!("{token:?} {} {at:?}", lexer.text())),
                Err(error) => {
                    tokens.push(error.to_string());
                    break;
                }
            }
            assert!(lexer.window.len() <= 2 * CHUNK, "the window grows with the input");
        }
        tokens
    }

    #[test]
    fn the_edge_of_the_window_changes_nothing() {
        let text = "\r\nname(Var,\"é\",-12) :- % é\r\n a != b, c <= 1..2. #show :~ &";
        let expected = tokens(text);
        assert_eq!(expected.last().unwrap(), "t.dl:3:30: external atoms are not supported");
        for before_edge in 0..=text.len() {
            assert_eq!(tokens(&(" ".repeat(CHUNK - before_edge) + text)), expected);
        }
    }

    #[test]
    fn long_comments_and_long_lines_are_not_kept() {
        let text = format!("%{}\n{}", "c".repeat(5 * CHUNK), "fact. ".repeat(CHUNK));
        assert_eq!(tokens(&text).len(), 2 * CHUNK);
    }
}
