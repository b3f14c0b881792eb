//! Rules: their heads, their bodies and their aggregates.

use owlplan_input::Diagnostic;

use super::Parser;
use crate::{
    Aggregate, Arithmetic, Atom, Comparison, Effect, Function, Functor, Operator, Origin, Rule,
    Term, lexer::Token,
};

/// What a literal or a head starts with.
enum Start {
    Atom(Atom),
    /// A term, and any comparison after it.
    Term(Term, Option<Operator>),
}

impl Parser<'_> {
    /// Reads a rule or a fact up to what ends it, which for a weak constraint is its cost.
    pub(super) fn rule(&mut self, origin: Origin) -> Result<Rule, Diagnostic> {
        let mut rule = self.head(origin)?;
        if (self.eat(Token::If)? || self.eat(Token::WeakIf)?) && self.token != Token::Dot {
            self.literals(&mut rule, true)?;
        }
        if matches!(rule.effect(), Effect::Weak) {
            self.expect(Token::Dot, "`,` or `.`")?;
            self.cost(&mut rule.head)?;
        }
        Ok(rule)
    }

    fn head(&mut self, origin: Origin) -> Result<Rule, Diagnostic> {
        let bound = match self.token {
            Token::If => return Ok(Rule::with_effect(None, Effect::Constraint, origin)),
            Token::WeakIf => return Ok(Rule::with_effect(None, Effect::Weak, origin)),
            Token::OpenBrace => None,
            Token::Integer | Token::Variable | Token::Open => {
                let not_a_predicate = self.predicate_name().err();
                match self.start()? {
                    Start::Term(term, operator) if self.token == Token::OpenBrace => {
                        Some((operator.unwrap_or(Operator::LessOrEqual).flipped(), term))
                    }
                    _ => return Err(not_a_predicate.expect("it is no identifier")),
                }
            }
            _ => {
                let (head, mut others) = (self.atom()?, Vec::new());
                while matches!(self.token, Token::Bar | Token::Semicolon) || self.at_word("v") {
                    self.advance()?;
                    others.push(self.atom()?);
                }
                return Ok(match others.is_empty() {
                    true => Rule::new(head, Vec::new(), origin),
                    false => Rule::with_effect(Some(head), Effect::Disjunction(others), origin),
                });
            }
        };
        Ok(Rule::with_effect(
            None,
            Effect::Choice(self.aggregate(Function::Choice, bound)?),
            origin,
        ))
    }

    /// Reads `[weight@level,terms]`, or old DLV's `[weight:level]`.
    fn cost(&mut self, head: &mut Atom) -> Result<(), Diagnostic> {
        self.expect(Token::OpenSquare, "the cost of the weak constraint, as in `[1@2,X]`")?;
        head.terms.push(self.term()?);
        if self.token == Token::Colon {
            return Err(self.error("`[weight:level]` is old DLV's syntax").hint(
                "write `[weight@level,X,Y]`, with the variables that tell violations apart",
            ));
        }
        head.terms.push(if self.eat(Token::At)? { self.term()? } else { Term::Integer(0) });
        while self.eat(Token::Comma)? {
            head.terms.push(self.term()?);
        }
        self.expect(Token::CloseSquare, "`,` or `]`")
    }

    fn literals(&mut self, rule: &mut Rule, is_outer: bool) -> Result<(), Diagnostic> {
        self.literal(rule, is_outer)?;
        while self.eat(Token::Comma)? {
            self.literal(rule, is_outer)?;
        }
        Ok(())
    }

    /// Reads an atom, a comparison or an aggregate into the body of `rule`.
    fn literal(&mut self, rule: &mut Rule, is_outer: bool) -> Result<(), Diagnostic> {
        let is_negated = self.at_word("not") && self.eat(Token::Identifier)?;
        let mut guard = None;
        if self.function_name()?.is_none() {
            let (left, operator) = match self.start()? {
                Start::Atom(atom) => {
                    if is_negated { &mut rule.negated } else { &mut rule.body }.push(atom);
                    return Ok(());
                }
                Start::Term(left, Some(operator)) => (left, operator),
                Start::Term(_, None) => {
                    return Err(self.error(
                        "expected a comparison: a predicate starts with a lower-case letter",
                    ));
                }
            };
            if self.function_name()?.is_none() {
                let operator = if is_negated { operator.negated() } else { operator };
                rule.comparisons.push(Comparison { left, operator, right: self.term()? });
                return Ok(());
            }
            guard = Some((operator.flipped(), left));
        }
        let function = self
            .function_name()?
            .filter(|_| is_outer)
            .ok_or_else(|| self.error("aggregates do not nest"))?;
        self.advance()?;
        let aggregate = Aggregate { is_negated, ..self.aggregate(function, guard)? };
        if aggregate.guards.is_empty() {
            return Err(self.error("expected a comparison with the aggregate's value"));
        }
        rule.extension.get_or_insert_default().aggregates.push(aggregate);
        Ok(())
    }

    /// An atom and a function term look alike, until an operator follows.
    fn start(&mut self) -> Result<Start, Diagnostic> {
        let is_negative = self.eat(Token::Minus)?;
        let first = if self.token == Token::Identifier {
            let atom = self.atom()?;
            let goes_on = [Token::Plus, Token::Minus, Token::Star, Token::Slash, Token::Integer]
                .contains(&self.token);
            if !goes_on && !matches!(self.token, Token::Operator(_)) {
                let name =
                    if is_negative { format!("-{}", atom.name).as_str().into() } else { atom.name };
                return Ok(Start::Atom(Atom { name, ..atom }));
            }
            self.function(atom)?
        } else {
            self.parts = 0;
            self.operand()?
        };
        let negative = || {
            Term::compound(Functor::Arithmetic(Arithmetic::Subtract), vec![Term::Integer(0), first])
        };
        let term = self.interval(Some(if is_negative { negative() } else { first }))?;
        Ok(Start::Term(term, self.operator()?))
    }

    fn operator(&mut self) -> Result<Option<Operator>, Diagnostic> {
        let Token::Operator(operator) = self.token else { return Ok(None) };
        self.advance().map(|()| Some(operator))
    }

    /// The aggregate function that the current token is, if it is one.
    fn function_name(&self) -> Result<Option<Function>, Diagnostic> {
        Ok(Some(match self.lexer.text() {
            _ if self.token != Token::Directive => return Ok(None),
            "#count" => Function::Count,
            "#sum" => Function::Sum,
            "#min" => Function::Min,
            "#max" => Function::Max,
            other => {
                return Err(
                    self.error(format!("`{other}` is not supported, by I-DLV 1.1.0 either"))
                );
            }
        }))
    }

    /// Reads the braces, and any comparison after them.
    fn aggregate(
        &mut self,
        function: Function,
        guard: Option<(Operator, Term)>,
    ) -> Result<Aggregate, Diagnostic> {
        self.expect(Token::OpenBrace, "`{`")?;
        let (mut elements, mut guards) = (Vec::new(), Vec::from_iter(guard));
        while self.token != Token::CloseBrace
            && (elements.is_empty() || self.eat(Token::Semicolon)?)
        {
            let outer = self.intervals.len();
            let head = if function == Function::Choice { self.atom()? } else { self.tuple()? };
            let mut element = Rule::new(head, Vec::new(), Origin::default());
            if self.eat(Token::Colon)? {
                self.literals(&mut element, false)?;
            }
            self.join_intervals(&mut element, outer)?;
            elements.push(element);
        }
        self.expect(Token::CloseBrace, "`;` or `}`")?;
        let is_bare =
            function == Function::Choice && matches!(self.token, Token::Integer | Token::Variable);
        if let Some(operator) = self.operator()?.or(is_bare.then_some(Operator::LessOrEqual)) {
            guards.push((operator, self.term()?));
        }
        Ok(Aggregate { function, elements, guards, is_negated: false })
    }

    fn tuple(&mut self) -> Result<Atom, Diagnostic> {
        let mut tuple = Atom::new(Rule::NO_HEAD, [self.term()?]);
        while self.eat(Token::Comma)? {
            tuple.terms.push(self.term()?);
        }
        Ok(tuple)
    }

    /// Gives `rule` an atom for each interval from number `first` on, whose facts are then listed.
    pub(super) fn join_intervals(
        &mut self,
        rule: &mut Rule,
        first: usize,
    ) -> Result<(), Diagnostic> {
        self.limit_intervals()?;
        for (variable, range) in self.intervals.split_off(first) {
            let name = format!("interval_{}_{}", range.start(), range.end()).replace('-', "m");
            rule.body.push(Atom::new(&*name, [variable]));
            self.listed.insert(name, range);
        }
        Ok(())
    }
}
