//! The tokens of DLV's syntax, read as a stream so that a file of facts may have any size.

use std::io::{BufRead, BufReader, Read};

use owlplan_input::{Diagnostic, Position, Source};

use crate::Operator;

const MAX_TOKEN: usize = 16 << 20;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Token {
    Identifier(String),
    Variable(String),
    String(String),
    Integer(i32),
    Operator(Operator),
    /// `:-`
    If,
    /// One of `( ) , . ? _`.
    Mark(u8),
    End,
}

pub(crate) struct Lexer<'a> {
    source: &'a Source,
    reader: BufReader<Box<dyn Read + Send>>,
    line: u64,
    column: u64,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Source) -> Result<Self, Diagnostic> {
        Ok(Self { source, reader: BufReader::new(source.open()?.reader), line: 1, column: 1 })
    }

    fn peek(&mut self) -> Result<Option<u8>, Diagnostic> {
        Ok(self.reader.fill_buf().map_err(|error| self.source.io(&error))?.first().copied())
    }

    fn take_if(&mut self, test: impl Fn(u8) -> bool) -> Result<Option<u8>, Diagnostic> {
        let Some(byte) = self.peek()?.filter(|&byte| test(byte)) else { return Ok(None) };
        self.reader.consume(1);
        match byte {
            b'\r' if self.peek()? == Some(b'\n') => {}
            b'\n' | b'\r' => (self.line, self.column) = (self.line + 1, 1),
            0x80..=0xbf => {}
            _ => self.column += 1,
        }
        Ok(Some(byte))
    }

    fn eat(&mut self, expected: u8) -> Result<bool, Diagnostic> {
        Ok(self.take_if(|byte| byte == expected)?.is_some())
    }

    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> Result<String, Diagnostic> {
        let (start, mut bytes) = (self.position(), Vec::new());
        while let Some(byte) = self.take_if(&test)? {
            bytes.push(byte);
            if bytes.len() > MAX_TOKEN {
                return Err(self
                    .source
                    .error("a term is longer than the limit of 16 MiB")
                    .at(start));
            }
        }
        String::from_utf8(bytes).map_err(|_| self.source.error("this is not valid UTF-8").at(start))
    }

    fn position(&self) -> Position {
        Position::new(self.line, self.column)
    }

    fn skip_blanks(&mut self) -> Result<(), Diagnostic> {
        loop {
            while self.take_if(|byte| byte.is_ascii_whitespace())?.is_some() {}
            if !self.eat(b'%')? {
                return Ok(());
            }
            while self.take_if(|byte| !b"\r\n".contains(&byte))?.is_some() {}
        }
    }

    pub fn next(&mut self) -> Result<(Token, Position), Diagnostic> {
        self.skip_blanks()?;
        let (start, source) = (self.position(), self.source);
        let refuse = |message: &str| source.error(message).at(start);
        let word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
        let token = match self.peek()? {
            None => Token::End,
            Some(b'a'..=b'z') => Token::Identifier(self.take_while(word)?),
            Some(b'A'..=b'Z') => Token::Variable(self.take_while(word)?),
            Some(b'0'..=b'9' | b'-') => {
                let sign = if self.eat(b'-')? { "-" } else { "" };
                let digits = self.take_while(|byte| byte.is_ascii_digit())?;
                if digits.is_empty() {
                    return Err(refuse("arithmetic and strong negation are not supported"));
                }
                Token::Integer(format!("{sign}{digits}").parse().map_err(|_| {
                    refuse("this integer does not fit the engines' 32 bits")
                        .hint("write it as a string")
                })?)
            }
            Some(b'"') => {
                self.eat(b'"')?;
                let text = self.take_while(|byte| !b"\"\\\r\n\0".contains(&byte))?;
                if self.peek()? == Some(b'\\') {
                    return Err(refuse(
                        "a backslash in a string: I-DLV and clingo read it differently",
                    ));
                }
                if !self.eat(b'"')? {
                    return Err(refuse("this string does not end on its line"));
                }
                Token::String(text)
            }
            Some(byte) => {
                self.eat(byte)?;
                self.punctuation(byte)?.map_err(refuse)?
            }
        };
        Ok((token, start))
    }

    fn punctuation(&mut self, first: u8) -> Result<Result<Token, &'static str>, Diagnostic> {
        Ok(Ok(match first {
            b'(' | b')' | b',' | b'.' | b'?' | b'_' => Token::Mark(first),
            b':' if self.eat(b'-')? => Token::If,
            b':' if self.eat(b'~')? => return Ok(Err("weak constraints are not supported")),
            b'=' => {
                self.eat(b'=')?;
                Token::Operator(Operator::Equal)
            }
            b'!' if self.eat(b'=')? => Token::Operator(Operator::NotEqual),
            b'<' if self.eat(b'>')? => Token::Operator(Operator::NotEqual),
            b'<' if self.eat(b'=')? => Token::Operator(Operator::LessOrEqual),
            b'<' => Token::Operator(Operator::Less),
            b'>' if self.eat(b'=')? => Token::Operator(Operator::GreaterOrEqual),
            b'>' => Token::Operator(Operator::Greater),
            b'|' | b';' => return Ok(Err("disjunction is not supported")),
            b'#' => return Ok(Err("aggregates and directives are not supported")),
            b'{' | b'}' => return Ok(Err("aggregates and choice rules are not supported")),
            b'+' | b'*' | b'/' => return Ok(Err("arithmetic is not supported")),
            _ => {
                return Ok(Err(
                    "unexpected character: outside strings, names hold only a-z, A-Z, 0-9 and _",
                ));
            }
        }))
    }
}
