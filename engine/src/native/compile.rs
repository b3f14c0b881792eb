//! Turns a rule into the steps of a nested-loop join over registers.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use owlplan_datalog::{Atom, Comparison, Index, Literal, Operator, Predicate, Rule, Term};
use owlplan_store::Id;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::database::Constants;

/// The place of a variable's or a constant's value.
pub(super) type Register = usize;

/// Register 0 holds the id 0, which fills the one column of an atom with no argument.
const FILLER: Register = 0;

/// A rule, ready to run.
pub(super) struct Compiled {
    /// Its place in the plan.
    pub number: usize,
    pub head_relation: usize,
    pub head: Vec<Register>,
    /// The registers before the join, with the constants in place.
    pub registers: Vec<Id>,
    /// One for each literal, in the planned order.
    pub steps: Vec<Step>,
    /// For each step and then for the head: once that has run, the steps from this one on need no
    /// further match, since nothing later reads what they bind.
    pub settled_from: Vec<usize>,
    /// The relation whose rows it derives as they are, if it does no more.
    pub copies: Option<usize>,
}

pub(super) enum Step {
    /// Goes on with each row that fits.
    Atom(Lookup),
    /// Goes on if the row is not there.
    Negated(Lookup),
    Compare(Register, Operator, Register),
    /// A comparison that always holds, or an equality that only gave a value a second name.
    Holds,
}

/// How an atom reads its relation.
pub(super) struct Lookup {
    pub relation: usize,
    /// The argument that comes first in the tables that it reads.
    pub argument: usize,
    /// The values of the first columns, which are looked up.
    pub key: Vec<Register>,
    /// What becomes of the columns after those, up to the last one that matters.
    pub rest: Vec<Column>,
    /// Whether more columns follow, so that neighbouring rows may be the same match.
    pub ignores_more: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Column {
    Bind(Register),
    Equal(Register),
    Ignore,
}

/// What the rules of one plan are compiled with.
pub(super) struct Compiler<'a> {
    pub predicates: &'a IndexSet<Predicate, FxBuildHasher>,
    pub schema: &'a BTreeSet<Index>,
    pub constants: &'a Constants,
}

/// The registers of one rule, while its steps are made.
struct Registers<'a> {
    constants: &'a Constants,
    of_term: FxHashMap<Term, Register>,
    initial: Vec<Id>,
    /// For each register that holds a variable, the step that binds it and the last one that reads it.
    lives: FxHashMap<Register, (usize, usize)>,
    step: usize,
}

impl Registers<'_> {
    fn is_bound(&self, term: Term) -> bool {
        term.is_constant() || self.of_term.contains_key(&term)
    }

    /// The register of a bound term, which the present step reads.
    fn read(&mut self, term: Term) -> Register {
        let register = *self.of_term.entry(term).or_insert_with(|| {
            self.initial.push(self.constants.id(term));
            self.initial.len() - 1
        });
        self.lives.entry(register).and_modify(|(_, last_read)| *last_read = self.step);
        register
    }

    fn bind(&mut self, variable: Term) -> Register {
        let register = self.initial.len();
        self.initial.push(0);
        self.of_term.insert(variable, register);
        self.lives.insert(register, (self.step, self.step));
        register
    }

    fn read_all(&mut self, atom: &Atom) -> Vec<Register> {
        match &atom.terms[..] {
            [] => vec![FILLER],
            terms => terms.iter().map(|&term| self.read(term)).collect(),
        }
    }
}

impl Compiler<'_> {
    /// `uses` has the planned argument of each positive atom.
    pub fn rule(&self, number: usize, rule: &Rule, uses: &[Option<usize>]) -> Compiled {
        let (literals, mut rule) = (rule.literals(), rule.clone());
        // `Y<=Y` only keeps I-DLV from projecting, and does not make `Y` matter.
        rule.comparisons.retain(|comparison| !comparison.is_trivial());
        let mut registers = Registers {
            constants: self.constants,
            of_term: FxHashMap::default(),
            initial: vec![0],
            lives: FxHashMap::default(),
            step: 0,
        };
        let (mut steps, mut uses) = (Vec::new(), uses.iter().copied());
        for literal in literals {
            steps.push(match literal {
                Literal::Positive(atom) => {
                    Step::Atom(self.lookup(&rule, atom, uses.next().flatten(), &mut registers))
                }
                Literal::Negated(atom) => Step::Negated(self.test(atom, &mut registers)),
                Literal::Comparison(comparison) => compare(comparison, &mut registers),
            });
            registers.step += 1;
        }
        let head = registers.read_all(&rule.head);
        let settled_from = |step: usize| {
            let live =
                registers.lives.values().filter(|&&(bound, read)| bound < step && read >= step);
            live.map(|(bound, _)| bound + 1).max().unwrap_or(0)
        };
        let is_copied = |atom: &&Atom| atom.is_generic() && atom.terms == rule.head.terms;
        Compiled {
            copies: rule.single_atom().filter(is_copied).map(|atom| self.relation(atom)),
            number,
            head_relation: self.relation(&rule.head),
            head,
            settled_from: (0..=steps.len()).map(settled_from).collect(),
            registers: registers.initial,
            steps,
        }
    }

    fn relation(&self, atom: &Atom) -> usize {
        self.predicates.get_index_of(&atom.predicate()).expect("every predicate is listed")
    }

    /// The lookup of an atom whose arguments are all bound, in the relation's own order.
    fn test(&self, atom: &Atom, registers: &mut Registers<'_>) -> Lookup {
        let (relation, key) = (self.relation(atom), registers.read_all(atom));
        Lookup { relation, argument: 0, key, rest: Vec::new(), ignores_more: false }
    }

    fn lookup(
        &self,
        rule: &Rule,
        atom: &Atom,
        planned: Option<usize>,
        registers: &mut Registers<'_>,
    ) -> Lookup {
        let arity = atom.terms.len();
        if arity == 0 {
            return self.test(atom, registers);
        }
        let serves = |&argument: &usize| {
            self.schema.contains(&atom.index(argument)) && registers.is_bound(atom.terms[argument])
        };
        let argument = planned.into_iter().chain(0..arity).find(serves).unwrap_or(0);
        let order = std::iter::once(argument).chain((0..arity).filter(|&other| other != argument));
        let terms: Vec<_> = order.map(|argument| atom.terms[argument]).collect();
        let bound = terms.iter().take_while(|&&term| registers.is_bound(term)).count();
        let key = terms[..bound].iter().map(|&term| registers.read(term)).collect();
        let column = |&term: &Term| match term {
            _ if registers.is_bound(term) => Column::Equal(registers.read(term)),
            _ if rule.is_singleton(term) => Column::Ignore,
            _ => Column::Bind(registers.bind(term)),
        };
        let mut rest: Vec<_> = terms[bound..].iter().map(column).collect();
        while rest.pop_if(|column| *column == Column::Ignore).is_some() {}
        let ignores_more = bound + rest.len() < arity;
        Lookup { relation: self.relation(atom), argument, key, rest, ignores_more }
    }
}

fn compare(comparison: Comparison, registers: &mut Registers<'_>) -> Step {
    let Comparison { left, operator, right } = comparison;
    if comparison.is_trivial() {
        return Step::Holds;
    }
    let (known, other) = if registers.is_bound(left) { (left, right) } else { (right, left) };
    if registers.is_bound(other) {
        return Step::Compare(registers.read(left), operator, registers.read(right));
    }
    let register = registers.read(known);
    registers.of_term.insert(other, register);
    Step::Holds
}

impl Compiled {
    /// The step of the first positive atom, whose rows are shared out among the threads.
    pub fn first_atom(&self) -> Option<(usize, &Lookup)> {
        self.atoms().next()
    }

    /// The positive atoms, with their steps.
    pub fn atoms(&self) -> impl Iterator<Item = (usize, &Lookup)> {
        self.steps.iter().enumerate().filter_map(|(at, step)| match step {
            Step::Atom(lookup) => Some((at, lookup)),
            _ => None,
        })
    }

    /// Whether this step lists the values of one variable, and the next only tests whether a sorted
    /// list has them. Then the two lists can be intersected by leaps.
    pub fn intersects_with_next(&self, step: usize) -> Option<&Lookup> {
        let (Step::Atom(listing), Step::Atom(test)) =
            (&self.steps[step], self.steps.get(step + 1)?)
        else {
            return None;
        };
        let ([Column::Bind(variable)], [prefix @ .., last]) = (&listing.rest[..], &test.key[..])
        else {
            return None;
        };
        let is_test = test.rest.is_empty() && last == variable;
        (is_test && !prefix.is_empty() && !prefix.contains(variable)).then_some(test)
    }
}
