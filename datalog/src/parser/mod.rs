//! Parses I-DLV's language: rules, facts, `#show` and one `goal?`.

mod rules;
mod terms;

use std::{collections::BTreeMap, fmt::Write, ops::RangeInclusive};

use owlplan_input::{Diagnostic, Position, Source};
use smallvec::SmallVec;

use crate::{
    Atom, Effect, Origin, Predicate, Program, Rule, Term,
    lexer::{Lexer, Token},
    validate,
};

/// The content of a program file. Its rules are safe, and its intervals are spelt out as facts.
#[derive(Clone, Debug)]
pub struct Parsed {
    /// The rules and facts, in the order written.
    pub rules: Vec<Rule>,
    /// The atom of the `atom?` line.
    pub goal: Option<Atom>,
    /// The predicates of its `#show` lines, if it has any.
    pub shown: Option<Vec<Predicate>>,
}

impl Parsed {
    /// The program, with every predicate as a possible input.
    pub fn program(self) -> Program {
        let inputs = self
            .rules
            .iter()
            .flat_map(|it| it.heads().chain(it.premises()))
            .map(Atom::predicate)
            .collect();
        Program::new(self.rules, inputs)
    }
}

/// Parses and validates a program.
pub fn parse(source: &Source) -> Result<Parsed, Diagnostic> {
    let mut parser = Parser::new(source)?;
    let mut parsed = Parsed { rules: Vec::new(), goal: None, shown: None };
    let mut positions = Vec::new();
    while parser.token != Token::End {
        let start = parser.position;
        if parser.token == Token::Directive {
            parsed.shown.get_or_insert_default().extend(parser.show()?);
            continue;
        }
        let mut rule = parser.rule(Origin::new(crate::Provenance::Line(start.line)))?;
        let is_atom = rule.extension.is_none() && rule.body.is_empty() && rule.is_positive();
        if is_atom && parser.eat(Token::Question)? {
            parser.refuse_intervals()?;
            if parsed.goal.replace(rule.head).is_some() {
                return Err(source.error("a second goal: a program has at most one").at(start));
            }
            continue;
        }
        if is_atom && !parser.intervals.is_empty() {
            parser.limit_intervals()?;
            let fact = |terms: Vec<_>| {
                Rule::new(Atom::new(rule.head.name, terms), Vec::new(), rule.origin)
            };
            parsed.rules.extend(parser.instances(rule.head.terms.to_vec()).map(fact));
        } else {
            parser.join_intervals(&mut rule, 0)?;
            parsed.rules.push(rule.clone());
        }
        if !matches!(rule.effect(), Effect::Weak) {
            parser.expect(Token::Dot, if is_atom { "`:-`, `.` or `?`" } else { "`,` or `.`" })?;
        }
        positions.resize(parsed.rules.len(), start);
    }
    validate::check(&parsed.rules)
        .map_err(|(rule, message)| source.error(message).at(positions[rule]))?;
    for (name, range) in parser.listed {
        let fact = |value| {
            Rule::new(Atom::new(&*name, [Term::Integer(value)]), Vec::new(), Origin::default())
        };
        parsed.rules.extend(range.map(fact));
    }
    Ok(parsed)
}

/// Parses one atom, which may end in `?` or `.`.
pub fn parse_atom(source: &Source) -> Result<Atom, Diagnostic> {
    let mut parser = Parser::new(source)?;
    let atom = parser.atom()?;
    let _ = parser.eat(Token::Question)? || parser.eat(Token::Dot)?;
    parser.refuse_intervals()?;
    parser.expect(Token::End, "the end of the atom")?;
    Ok(atom)
}

/// Parses one term.
pub fn parse_term(text: &str) -> Result<Term, Diagnostic> {
    Parser::new(&Source::text("a term", text))?.term()
}

/// Streams a file of facts in constant memory. `visit` gets the predicate name and the terms of
/// each fact as text. A string keeps its quotes.
pub fn for_each_fact(
    source: &Source,
    mut visit: impl FnMut(&str, &[&str]),
) -> Result<(), Diagnostic> {
    let mut parser = Parser::new(source)?;
    // Every fact reuses these strings, so `terms` may be longer than the current fact's arity.
    let mut name = String::new();
    let mut terms: Vec<String> = Vec::new();
    while parser.token != Token::End {
        let start = parser.position;
        if parser.eat(Token::Minus)? { "-" } else { "" }.clone_into(&mut name);
        name.push_str(parser.predicate_name()?);
        parser.advance()?;
        // The arguments with an interval, whose text is written for each of its values.
        let (mut arity, mut varying, mut patterns) = (0, Vec::new(), Vec::new());
        parser.arguments(|parser| {
            if arity == terms.len() {
                terms.push(String::new());
            }
            if let Some(pattern) = parser.constant_into(&mut terms[arity])? {
                varying.push(arity);
                patterns.push(pattern);
            }
            arity += 1;
            Ok(())
        })?;
        if parser.token != Token::Dot {
            return Err(parser.error("expected `.`: this file should hold only facts"));
        }
        for values in parser.instances(patterns) {
            for (&at, value) in varying.iter().zip(values) {
                if !value.is_constant() {
                    return Err(source
                        .error(format!(
                            "`{value}` is no constant: this file should hold only facts"
                        ))
                        .at(start));
                }
                terms[at] = value.to_string();
            }
            visit(&name, &terms[..arity].iter().map(String::as_str).collect::<SmallVec<[_; 4]>>());
        }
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
    /// The variables that stand for the intervals of the current statement.
    intervals: Vec<(Term, RangeInclusive<i32>)>,
    /// The predicates that list the values of intervals.
    listed: BTreeMap<String, RangeInclusive<i32>>,
    /// How many compound parts the current term has so far, and how many of them are still open.
    parts: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source) -> Result<Self, Diagnostic> {
        let mut lexer = Lexer::new(source)?;
        let (token, position) = lexer.next()?;
        Ok(Self {
            source,
            lexer,
            token,
            position,
            underscores: 0,
            intervals: Vec::new(),
            listed: BTreeMap::new(),
            parts: 0,
            depth: 0,
        })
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
                if !self.eat(Token::Comma)? {
                    break;
                }
            }
            self.expect(Token::Close, "`,` or `)`")?;
        }
        Ok(())
    }

    fn atom(&mut self) -> Result<Atom, Diagnostic> {
        let sign = if self.eat(Token::Minus)? { "-" } else { "" };
        let mut atom = Atom::new(&*[sign, self.predicate_name()?].concat(), []);
        self.advance()?;
        self.arguments(|parser| parser.term().map(|term| atom.terms.push(term)))?;
        Ok(atom)
    }

    /// Reads a constant, and overwrites `text` with it as it would be printed. Only a term with parts
    /// is interned, and that is given back.
    fn constant_into(&mut self, text: &mut String) -> Result<Option<Term>, Diagnostic> {
        text.clear();
        let (token, integer) = (self.token, self.lexer.integer());
        match token {
            Token::Identifier | Token::String => text.push_str(self.lexer.text()),
            Token::Integer => write!(text, "{integer}").expect("a string takes any text"),
            Token::Minus | Token::Open | Token::Directive => return self.term().map(Some),
            _ => return Err(self.error("expected a constant: this file should hold only facts")),
        }
        self.advance()?;
        self.parts = 0;
        let first = match (token, self.token) {
            (_, Token::Comma | Token::Close) | (Token::String, _) => return Ok(None),
            (Token::Integer, _) => Term::Integer(integer),
            _ => {
                let mut function = Atom::new(&**text, []);
                self.arguments(|it| it.interval(None).map(|term| function.terms.push(term)))?;
                self.function(function)?
            }
        };
        self.interval(Some(first)).map(Some)
    }

    fn refuse_intervals(&self) -> Result<(), Diagnostic> {
        if self.intervals.is_empty() {
            Ok(())
        } else {
            Err(self.error("a goal cannot have an interval"))
        }
    }

    /// Reads `#show p/2, q/1.`
    fn show(&mut self) -> Result<Vec<Predicate>, Diagnostic> {
        if self.lexer.text() != "#show" {
            return Err(self.error(format!(
                "`{}` is not supported, by I-DLV 1.1.0 either",
                self.lexer.text()
            )));
        }
        self.advance()?;
        let mut shown = Vec::new();
        while self.token != Token::Dot && (shown.is_empty() || self.eat(Token::Comma)?) {
            let atom = self.atom()?;
            let has_arity =
                atom.terms.is_empty() && self.eat(Token::Slash)? && self.token == Token::Integer;
            let arity = usize::try_from(self.lexer.integer()).ok().filter(|_| has_arity);
            let arity = arity.ok_or_else(|| {
                self.error("expected a predicate and its arity, as in `#show path/2.`")
            })?;
            shown.push(Predicate { name: atom.name, arity });
            self.advance()?;
        }
        self.expect(Token::Dot, "`,` or `.`").map(|()| shown)
    }
}
