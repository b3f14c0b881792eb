//! Parses DLV's syntax: rules, facts and one `goal?`.

use std::fmt::Write;

use owlplan_input::{Diagnostic, Position, Source};
use smallvec::SmallVec;

use crate::{
    Atom, Comparison, Name, Origin, Program, Rule, Term,
    lexer::{Lexer, Token},
    validate,
};

/// The content of a program file. Its rules are safe and stratified.
#[derive(Clone, Debug)]
pub struct Parsed {
    /// The rules and facts, in the order written.
    pub rules: Vec<Rule>,
    /// The atom of the `atom?` line.
    pub goal: Option<Atom>,
}

impl Parsed {
    /// The program, with every predicate as a possible input.
    pub fn program(self) -> Program {
        let inputs = self.rules.iter().flat_map(Rule::atoms).map(Atom::predicate).collect();
        Program::new(self.rules, inputs)
    }
}

/// Parses and validates a program.
pub fn parse(source: &Source) -> Result<Parsed, Diagnostic> {
    let mut parser = Parser::new(source)?;
    let mut parsed = Parsed { rules: Vec::new(), goal: None };
    let mut positions = Vec::new();
    while parser.token != Token::End {
        let start = parser.position;
        if parser.token == Token::If {
            return Err(parser
                .error("constraints are not supported")
                .hint("give the rule a head, such as `violated`"));
        }
        let head = parser.atom()?;
        if parser.eat(Token::Question)? {
            if parsed.goal.replace(head).is_some() {
                return Err(source.error("a second goal: a program has at most one").at(start));
            }
            continue;
        }
        let origin = Origin::new(&*format!("line {}", start.line));
        parsed.rules.push(parser.rule(head, origin)?);
        positions.push(start);
    }
    validate::check(&parsed.rules)
        .map_err(|(rule, message)| source.error(message).at(positions[rule]))?;
    Ok(parsed)
}

/// Parses one atom, which may end in `?` or `.`.
pub fn parse_atom(source: &Source) -> Result<Atom, Diagnostic> {
    let mut parser = Parser::new(source)?;
    let atom = parser.atom()?;
    let _ = parser.eat(Token::Question)? || parser.eat(Token::Dot)?;
    parser.expect(Token::End, "the end of the atom")?;
    Ok(atom)
}

/// Streams a file of facts in constant memory. `visit` gets the predicate name and the terms of
/// each fact as text, so nothing is interned. A string keeps its quotes.
pub fn for_each_fact(
    source: &Source,
    mut visit: impl FnMut(&str, &[&str]),
) -> Result<(), Diagnostic> {
    let mut parser = Parser::new(source)?;
    // Every fact reuses these strings, so `terms` may be longer than the current fact's arity.
    let mut name = String::new();
    let mut terms: Vec<String> = Vec::new();
    while parser.token != Token::End {
        parser.predicate_name()?.clone_into(&mut name);
        parser.advance()?;
        let mut arity = 0;
        parser.arguments(|parser| {
            if arity == terms.len() {
                terms.push(String::new());
            }
            arity += 1;
            parser.constant_into(&mut terms[arity - 1])
        })?;
        if parser.token != Token::Dot {
            return Err(parser.error("expected `.`: this file should hold only facts"));
        }
        visit(&name, &terms[..arity].iter().map(String::as_str).collect::<SmallVec<[_; 4]>>());
        parser.lexer.plain_facts(&mut visit)?;
        parser.advance()?;
    }
    Ok(())
}

/// A recursive-descent parser that looks one token ahead.
struct Parser<'a> {
    source: &'a Source,
    lexer: Lexer<'a>,
    /// The next token to be consumed, which starts at `position`.
    token: Token,
    position: Position,
    /// How many `_` have been read. Each becomes a variable of its own: `_1`, `_2` and so on.
    underscores: usize,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source) -> Result<Self, Diagnostic> {
        let mut lexer = Lexer::new(source)?;
        let (token, position) = lexer.next()?;
        Ok(Self { source, lexer, token, position, underscores: 0 })
    }

    fn error(&self, message: impl std::fmt::Display) -> Diagnostic {
        self.source.error(message).at(self.position)
    }

    fn advance(&mut self) -> Result<(), Diagnostic> {
        (self.token, self.position) = self.lexer.next()?;
        Ok(())
    }

    /// Consumes the current token if it is `token`, and tells whether it was.
    fn eat(&mut self, token: Token) -> Result<bool, Diagnostic> {
        Ok(self.token == token && self.advance().map(|_| true)?)
    }

    fn expect(&mut self, token: Token, wanted: &str) -> Result<(), Diagnostic> {
        if self.eat(token)? { Ok(()) } else { Err(self.error(format!("expected {wanted}"))) }
    }

    fn at_word(&self, word: &str) -> bool {
        self.token == Token::Identifier && self.lexer.text() == word
    }

    /// The current token as the name of a predicate. It is not consumed.
    fn predicate_name(&self) -> Result<&str, Diagnostic> {
        if self.token != Token::Identifier || self.at_word("not") {
            return Err(
                self.error("expected a predicate, whose name starts with a lower-case letter")
            );
        }
        Ok(self.lexer.text())
    }

    /// Reads the brackets and commas of an argument list, if there is one. `argument` reads each term.
    fn arguments(
        &mut self,
        mut argument: impl FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        if self.eat(Token::Open)? && !self.eat(Token::Close)? {
            loop {
                argument(self)?;
                if self.token == Token::Open {
                    return Err(self.error("function terms are not supported"));
                }
                if !self.eat(Token::Comma)? {
                    break;
                }
            }
            self.expect(Token::Close, "`,` or `)`")?;
        }
        Ok(())
    }

    fn atom(&mut self) -> Result<Atom, Diagnostic> {
        let mut atom = Atom::new(self.predicate_name()?, []);
        self.advance()?;
        self.arguments(|parser| parser.term().map(|term| atom.terms.push(term)))?;
        Ok(atom)
    }

    /// Reads a constant, and overwrites `text` with it as it would be printed.
    fn constant_into(&mut self, text: &mut String) -> Result<(), Diagnostic> {
        text.clear();
        match self.token {
            Token::Identifier | Token::String => text.push_str(self.lexer.text()),
            Token::Integer => {
                write!(text, "{}", self.lexer.integer()).expect("a string takes any text")
            }
            _ => return Err(self.error("expected a constant: this file should hold only facts")),
        }
        self.advance()
    }

    fn term(&mut self) -> Result<Term, Diagnostic> {
        let text = self.lexer.text();
        let term = match self.token {
            Token::Identifier if text != "not" => Term::Symbol(Name::from(text)),
            Token::Variable => Term::Variable(Name::from(text)),
            Token::String => Term::String(Name::from(text.trim_matches('"'))),
            Token::Integer => Term::Integer(self.lexer.integer()),
            Token::Underscore => {
                self.underscores += 1;
                Term::Variable(Name::from(&format!("_{}", self.underscores)))
            }
            _ => return Err(self.error("expected a variable or a constant")),
        };
        self.advance().map(|_| term)
    }

    /// Reads the rest of the rule or fact whose head has been read.
    fn rule(&mut self, head: Atom, origin: Origin) -> Result<Rule, Diagnostic> {
        let mut rule = Rule::new(head, Vec::new(), origin);
        if self.at_word("v") {
            return Err(self.error("disjunction is not supported"));
        }
        if self.eat(Token::If)? {
            self.literal(&mut rule)?;
            while self.eat(Token::Comma)? {
                self.literal(&mut rule)?;
            }
        }
        self.expect(Token::Dot, if rule.is_fact() { "`:-`, `.` or `?`" } else { "`,` or `.`" })?;
        Ok(rule)
    }

    /// Reads an atom, a negated atom or a comparison into the body of `rule`.
    fn literal(&mut self, rule: &mut Rule) -> Result<(), Diagnostic> {
        if self.at_word("not") {
            self.advance()?;
            rule.negated.push(self.atom()?);
            return Ok(());
        }
        let left = if self.token == Token::Identifier {
            let atom = self.atom()?;
            if !atom.terms.is_empty() || !matches!(self.token, Token::Operator(_)) {
                rule.body.push(atom);
                return Ok(());
            }
            Term::Symbol(atom.name)
        } else {
            self.term()?
        };
        let Token::Operator(operator) = self.token else {
            return Err(
                self.error("expected a comparison: a predicate starts with a lower-case letter")
            );
        };
        self.advance()?;
        rule.comparisons.push(Comparison { left, operator, right: self.term()? });
        Ok(())
    }
}
