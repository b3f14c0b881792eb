//! Finds the matches of the rules' bodies. Each is found once, when its last fact has its turn.

use itertools::Itertools;
use owlplan_values::Builtin;
use smallvec::{SmallVec, smallvec};

use super::{
    Chase, Element, Fact, Halt, Premises, Reason, Symbol,
    facts::FactId,
    rules::{Argument, Pattern, Rule},
};

const FREE: Element = Element::MAX;
/// So many facts that a join tries count as one piece of work.
const TRIES_FOR_A_STEP: u64 = 8;

/// An element for each variable of a rule.
pub(super) type Values = SmallVec<[Element; 4]>;
/// The fact for each atom of a body.
type Match = SmallVec<[FactId; 4]>;

impl Chase<'_> {
    /// Lets the clauses of an axiom apply, or else those of the question.
    pub fn enable(&mut self, axiom: Option<u32>) -> Result<(), Halt> {
        for number in self.rules.of_axiom.get(&axiom).cloned().unwrap_or_default() {
            let (rule, done) = (self.rules.all[number].clone(), self.facts.done());
            self.rules.enable(number);
            for &(constant, class) in &rule.constants {
                let element = self.constant(constant);
                self.mention(element, None);
                if let Some(class) = class {
                    self.derive(Fact::unary(class, element), Reason::Evident, smallvec![]);
                }
            }
            let atoms = rule.body.iter().positions(|it| it.symbol != Symbol::SAME);
            let first = atoms.min_by_key(|&at| self.facts.of(rule.body[at].symbol).len());
            let first = first.expect("a body has a fact");
            let facts = self.facts.of(rule.body[first].symbol).iter().copied();
            for fact in facts.take_while(|&it| it < done).collect_vec() {
                self.apply(number, first, fact, done)?;
            }
        }
        Ok(())
    }

    /// Applies the rules that read a fact.
    pub(super) fn trigger(&mut self, fact: FactId) -> Result<(), Halt> {
        let symbol = self.facts.get(fact).0.symbol.number();
        for reader in 0..self.rules.readers.get(symbol).map_or(0, Vec::len) {
            let (rule, at) = self.rules.readers[symbol][reader];
            self.apply(rule, at, fact, fact + 1)?;
        }
        Ok(())
    }

    /// Applies a rule with `fact` for its atom `at`, and with facts before `end` for the others.
    fn apply(&mut self, number: usize, at: usize, fact: FactId, end: FactId) -> Result<(), Halt> {
        let rule = &*self.rules.all[number];
        let mut join = Join {
            chase: self,
            rule,
            end,
            facts: smallvec![0; rule.body.len()],
            found: Vec::new(),
            work: 0,
        };
        let mut rest: SmallVec<[_; 4]> = (0..rule.body.len()).filter(|&it| it != at).collect();
        join.take(at, fact, &smallvec![FREE; rule.variables], &mut rest);
        let Join { found, work, .. } = join;
        self.budget = self.budget.checked_sub(work / TRIES_FOR_A_STEP).ok_or(Halt::Spent)?;
        for facts in found {
            self.spend()?;
            self.fire(number, &facts);
        }
        Ok(())
    }

    /// Draws the conclusion of a match, for the names that its premises were derived for.
    fn fire(&mut self, number: usize, facts: &Match) {
        let rule = self.rules.all[number].clone();
        let (mut names, mut premises): (Values, _) =
            (smallvec![FREE; rule.variables], Premises::new());
        let mut same: SmallVec<[_; 2]> = SmallVec::new();
        for (atom, &fact) in rule.body.iter().zip(facts).filter(|(it, _)| it.symbol != Symbol::SAME)
        {
            let step = self.facts.get(fact).1;
            premises.push(step);
            for (variable, name) in atom.variables.into_iter().zip(self.fact(step).terms) {
                match names[variable] {
                    FREE => names[variable] = name,
                    known if known != name && !same.contains(&[known, name]) => {
                        same.push([known, name])
                    }
                    _ => {}
                }
            }
        }
        let equated = rule.body.iter().filter(|it| it.symbol == Symbol::SAME);
        same.extend(equated.map(|it| it.variables.map(|variable| names[variable])));
        if self.call(&rule, &mut names) {
            self.conclude(number, names, premises, &same);
        }
    }

    pub(super) fn constant(&mut self, constant: owlplan_datalog::Term) -> Element {
        self.element(constant.rdf_text().unwrap_or_default())
    }

    pub(super) fn value_of(&mut self, argument: Argument, names: &[Element]) -> Element {
        match argument {
            Argument::Variable(variable) => names[variable],
            Argument::Constant(constant) => self.constant(constant),
        }
    }

    /// Calls the rule's built-ins, each once it has its inputs. Tells whether they all succeed.
    fn call(&mut self, rule: &Rule, names: &mut Values) -> bool {
        let mut calls = rule.calls.iter().collect_vec();
        while !calls.is_empty() {
            let is_bound =
                |it: &Argument| !matches!(*it, Argument::Variable(at) if names[at] == FREE);
            let ready =
                calls.iter().position(|(it, terms)| terms[..it.inputs].iter().all(is_bound));
            let Some((builtin, terms)) = ready.map(|at| calls.remove(at)) else { return false };
            let text = |argument: &Argument| match *argument {
                Argument::Constant(constant) => constant.rdf_text(),
                Argument::Variable(at) => self.elements.text(self.elements.root(names[at])),
            };
            let inputs = terms[..builtin.inputs].iter().map(text).collect::<Option<Vec<_>>>();
            let Some(Ok(Some(result))) = inputs.map(|it| builtin.call(&it)) else { return false };
            match terms.get(builtin.inputs) {
                Some(&Argument::Variable(at)) if names[at] == FREE => {
                    names[at] = self.element(&result);
                    self.mention(names[at], None);
                }
                Some(known) => {
                    let is_equal = |(equal, known): (Builtin, _)| {
                        matches!(equal.call(&[known, &result]), Ok(Some(_)))
                    };
                    if !Builtin::find("equal", 2).zip(text(known)).is_some_and(is_equal) {
                        return false;
                    }
                }
                None => {}
            }
        }
        rule.tests.iter().all(|it| {
            let value = names[it.variables[0]];
            value != FREE && self.find(Fact::unary(it.symbol, value)).is_some()
        })
    }
}

struct Join<'j> {
    chase: &'j Chase<'j>,
    rule: &'j Rule,
    end: FactId,
    facts: Match,
    found: Vec<Match>,
    /// How many facts it has tried.
    work: u64,
}

impl<'j> Join<'j> {
    /// Tries a fact for an atom, and goes on with the `rest`.
    fn take(&mut self, at: usize, number: FactId, values: &Values, rest: &mut [usize]) {
        let (fact, mut values) = (self.chase.facts.get(number).0, values.clone());
        self.work += 1;
        for (variable, element) in self.rule.body[at].variables.into_iter().zip(fact.terms) {
            if ![FREE, element].contains(&values[variable])
                || self.chase.elements.root(element) != element
            {
                return;
            }
            values[variable] = element;
        }
        self.facts[at] = number;
        self.extend(&mut values, rest);
    }

    /// Matches some atoms, and takes the one with the fewest facts first. It leaves them in another order.
    fn extend(&mut self, values: &mut Values, atoms: &mut [usize]) {
        let mut best = None;
        for (place, &at) in atoms.iter().enumerate() {
            let candidates = self.candidates(self.rule.body[at], values);
            if best.as_ref().is_none_or(|(_, it): &(_, Candidates<'_>)| candidates.len() < it.len())
            {
                best = Some((place, candidates));
            }
            if best.as_ref().is_some_and(|it| it.1.len() < 2) {
                break;
            }
        }
        let Some((place, candidates)) = best else { return self.found.push(self.facts.clone()) };
        atoms.swap(0, place);
        let (at, rest) = (atoms[0], &mut atoms[1..]);
        match candidates {
            Candidates::Equal | Candidates::Waiting => {
                let variables = self.rule.body[at].variables;
                let known = values[variables[0]].min(values[variables[1]]);
                variables.into_iter().for_each(|it| values[it] = known);
                self.extend(values, rest)
            }
            Candidates::One(number) => {
                self.facts[at] = number;
                self.extend(values, rest)
            }
            Candidates::Listed(numbers) => {
                for &number in numbers {
                    let work = (self.work / TRIES_FOR_A_STEP).max(self.found.len() as u64);
                    if work > self.chase.budget {
                        return;
                    }
                    self.take(at, number, values, rest);
                }
            }
        }
    }

    fn candidates(
        &self,
        Pattern { symbol, variables }: Pattern,
        values: &Values,
    ) -> Candidates<'j> {
        let facts = &self.chase.facts;
        let numbers = match variables.map(|it| values[it]) {
            [FREE, FREE] if symbol == Symbol::SAME => return Candidates::Waiting,
            [a, b] if symbol == Symbol::SAME && (a == b || a.max(b) == FREE) => {
                return Candidates::Equal;
            }
            _ if symbol == Symbol::SAME => &[],
            [FREE, FREE] => facts.of(symbol),
            [from, FREE] => facts.with(symbol, 0, from),
            [FREE, to] => facts.with(symbol, 1, to),
            terms => match facts.number(Fact { symbol, terms }) {
                Some(number) if number < self.end => return Candidates::One(number),
                _ => &[],
            },
        };
        Candidates::Listed(&numbers[..numbers.partition_point(|&it| it < self.end)])
    }
}

/// What may match an atom.
enum Candidates<'j> {
    Listed(&'j [FactId]),
    /// The atom has no free variable, and this is its fact.
    One(FactId),
    /// It is an equality that holds, or that gives one variable the value of the other.
    Equal,
    /// It is an equality of two free variables.
    Waiting,
}

impl Candidates<'_> {
    fn len(&self) -> usize {
        match self {
            Self::Listed(numbers) => numbers.len(),
            Self::One(_) | Self::Equal => 1,
            Self::Waiting => usize::MAX,
        }
    }
}
