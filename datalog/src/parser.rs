//! Parses DLV's syntax: rules, facts and one `goal?`.

use owlplan_input::{Diagnostic, Position, Source};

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
    let (mut parsed, mut positions) = (Parsed { rules: Vec::new(), goal: None }, Vec::new());
    while parser.token != Token::End {
        let start = parser.position;
        if parser.token == Token::If {
            return Err(parser
                .error("constraints are not supported")
                .hint("give the rule a head, such as `violated`"));
        }
        let head = parser.atom()?;
        if parser.eat(&Token::Mark(b'?'))? {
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
    let _ = parser.eat(&Token::Mark(b'?'))? || parser.eat(&Token::Mark(b'.'))?;
    parser.expect(&Token::End, "the end of the atom")?;
    Ok(atom)
}

/// Streams a file of facts. `visit` gets each one's name and terms, as text, so that nothing is
/// interned and memory stays constant.
pub fn for_each_fact(
    source: &Source,
    mut visit: impl FnMut(&str, &[String]),
) -> Result<(), Diagnostic> {
    let mut parser = Parser::new(source)?;
    while parser.token != Token::End {
        let name = parser.name()?;
        let terms = parser.arguments(|parser| {
            let text = match &parser.token {
                Token::Identifier(name) => name.clone(),
                Token::String(text) => format!("\"{text}\""),
                Token::Integer(value) => value.to_string(),
                _ => {
                    return Err(
                        parser.error("expected a constant: this file should hold only facts")
                    );
                }
            };
            parser.advance().map(|_| text)
        })?;
        parser.expect(&Token::Mark(b'.'), "`.`: this file should hold only facts")?;
        visit(&name, &terms);
    }
    Ok(())
}

struct Parser<'a> {
    source: &'a Source,
    lexer: Lexer<'a>,
    token: Token,
    position: Position,
    anonymous: usize,
}

impl<'a> Parser<'a> {
    fn new(source: &'a Source) -> Result<Self, Diagnostic> {
        let mut lexer = Lexer::new(source)?;
        let (token, position) = lexer.next()?;
        Ok(Self { source, lexer, token, position, anonymous: 0 })
    }

    fn error(&self, message: impl std::fmt::Display) -> Diagnostic {
        self.source.error(message).at(self.position)
    }

    fn advance(&mut self) -> Result<Token, Diagnostic> {
        let (next, position) = self.lexer.next()?;
        self.position = position;
        Ok(std::mem::replace(&mut self.token, next))
    }

    fn eat(&mut self, token: &Token) -> Result<bool, Diagnostic> {
        Ok(self.token == *token && self.advance().map(|_| true)?)
    }

    fn expect(&mut self, token: &Token, wanted: &str) -> Result<(), Diagnostic> {
        if self.eat(token)? { Ok(()) } else { Err(self.error(format!("expected {wanted}"))) }
    }

    fn at_word(&self, word: &str) -> bool {
        matches!(&self.token, Token::Identifier(name) if name == word)
    }

    fn name(&mut self) -> Result<String, Diagnostic> {
        match self.token.clone() {
            Token::Identifier(name) if name != "not" => self.advance().map(|_| name),
            _ => {
                Err(self.error("expected a predicate, whose name starts with a lower-case letter"))
            }
        }
    }

    fn arguments<T>(
        &mut self,
        argument: impl Fn(&mut Self) -> Result<T, Diagnostic>,
    ) -> Result<Vec<T>, Diagnostic> {
        let mut arguments = Vec::new();
        if self.eat(&Token::Mark(b'('))? && !self.eat(&Token::Mark(b')'))? {
            loop {
                arguments.push(argument(self)?);
                if self.token == Token::Mark(b'(') {
                    return Err(self.error("function terms are not supported"));
                }
                if !self.eat(&Token::Mark(b','))? {
                    break;
                }
            }
            self.expect(&Token::Mark(b')'), "`,` or `)`")?;
        }
        Ok(arguments)
    }

    fn atom(&mut self) -> Result<Atom, Diagnostic> {
        let name = self.name()?;
        Ok(Atom::new(&*name, self.arguments(Self::term)?))
    }

    fn term(&mut self) -> Result<Term, Diagnostic> {
        let term = match &self.token {
            Token::Identifier(name) if name != "not" => Term::Symbol(Name::from(name)),
            Token::Variable(name) => Term::Variable(Name::from(name)),
            Token::String(text) => Term::String(Name::from(text)),
            Token::Integer(value) => Term::Integer(*value),
            Token::Mark(b'_') => {
                self.anonymous += 1;
                Term::Variable(Name::from(&format!("_{}", self.anonymous)))
            }
            _ => return Err(self.error("expected a variable or a constant")),
        };
        self.advance().map(|_| term)
    }

    fn rule(&mut self, head: Atom, origin: Origin) -> Result<Rule, Diagnostic> {
        let mut rule = Rule::new(head, Vec::new(), origin);
        if self.at_word("v") {
            return Err(self.error("disjunction is not supported"));
        }
        if self.eat(&Token::If)? {
            self.literal(&mut rule)?;
            while self.eat(&Token::Mark(b','))? {
                self.literal(&mut rule)?;
            }
        }
        self.expect(
            &Token::Mark(b'.'),
            if rule.is_fact() { "`:-`, `.` or `?`" } else { "`,` or `.`" },
        )?;
        Ok(rule)
    }

    fn literal(&mut self, rule: &mut Rule) -> Result<(), Diagnostic> {
        if self.at_word("not") {
            self.advance()?;
            rule.negated.push(self.atom()?);
            return Ok(());
        }
        let left = if let Token::Identifier(_) = self.token {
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
