//! Clauses in the form that is applied: with symbols and numbered variables.

use std::sync::Arc;

use itertools::Itertools;
use owlplan_datalog::{Name, Term};
use owlplan_rewriting::logic::{Atom, Class, Clause, Property};
use owlplan_values::Builtin;
use rustc_hash::FxHashMap;

use super::{Predicate, Reason, Symbol, closure::Closures, facts::Facts};

/// An atom of a body. One with a single variable has that twice.
#[derive(Clone, Copy)]
pub(super) struct Pattern {
    pub symbol: Symbol,
    pub variables: [usize; 2],
}

#[derive(Clone, Copy)]
pub(super) enum Argument {
    Variable(usize),
    Constant(Term),
}

pub(super) enum Head {
    Fact(Symbol, [Argument; 2]),
    Listed(u32, Argument),
    Answer(u32, Vec<Argument>),
}

/// The head's limit on the neighbours of a variable. `edge` is the atom of the body that has one of them.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub count: usize,
    pub edge: Pattern,
    /// The column of the variable in that.
    pub column: usize,
    pub class: Option<Symbol>,
}

pub(super) struct Rule {
    pub axiom: Option<u32>,
    pub reason: Reason,
    pub body: Vec<Pattern>,
    pub calls: Vec<(Builtin, Vec<Argument>)>,
    /// The ranges that the results of calls must be in.
    pub tests: Vec<Pattern>,
    pub head: Vec<Head>,
    pub limit: Option<Limit>,
    pub variables: usize,
    /// The constants of its clause, each with its class if the body has it.
    pub constants: Vec<(Term, Option<Symbol>)>,
}

#[derive(Default)]
pub(super) struct Rules {
    pub all: Vec<Arc<Rule>>,
    pub of_axiom: FxHashMap<Option<u32>, Vec<usize>>,
    /// For each predicate, the rules that apply and read it, each with the atom.
    pub readers: Vec<Vec<(usize, usize)>>,
    pub enabled: Vec<usize>,
    /// The ranges that bodies test for.
    pub tested: Vec<Symbol>,
}

impl Rules {
    pub fn new(clauses: &[&Clause], facts: &mut Facts) -> Self {
        let (closures, mut rules) = (Closures::of(clauses), Self::default());
        for property in closures.properties() {
            let [edge, path] =
                [Predicate::Edge, Predicate::Path].map(|it| facts.symbol(it(property)));
            rules.add_plain(None, Reason::Evident, &[(edge, [0, 1])], (path, [0, 1]));
        }
        for clause in clauses {
            match clause.transitive() {
                Some(property) => rules.add_transitivity(property, clause.axiom, facts),
                None => rules.add_clause(clause, &closures, facts),
            }
            if let Some((sub, sup)) = clause.inclusion().filter(|(sub, _)| closures.has(sub.iri)) {
                rules.add_inclusion(sub, sup, clause.axiom, facts);
            }
        }
        let read = rules.all.iter().flat_map(|rule| &rule.body).map(|it| it.symbol);
        let is_range =
            |it: &Symbol| matches!(facts.predicate(*it), Predicate::Class(Class::Range(_)));
        let tests = rules.all.iter().flat_map(|rule| &rule.tests).map(|it| it.symbol);
        rules.tested = read.filter(is_range).chain(tests).unique().collect();
        rules
    }

    pub fn enable(&mut self, number: usize) {
        self.enabled.push(number);
        for (at, atom) in self.all[number].body.iter().enumerate() {
            let symbol = atom.symbol.number();
            self.readers.resize(self.readers.len().max(symbol + 1), Vec::new());
            self.readers[symbol].extend((atom.symbol != Symbol::SAME).then_some((number, at)));
        }
    }

    /// Leaves only so many rules enabled.
    pub fn disable_from(&mut self, count: usize) {
        for number in self.enabled.drain(count..) {
            for atom in &self.all[number].body {
                self.readers[atom.symbol.number()].pop();
            }
        }
    }

    fn add(&mut self, rule: Rule) {
        self.of_axiom.entry(rule.axiom).or_default().push(self.all.len());
        self.all.push(rule.into());
    }

    fn add_plain(
        &mut self,
        axiom: Option<u32>,
        reason: Reason,
        body: &[(Symbol, [usize; 2])],
        head: (Symbol, [usize; 2]),
    ) {
        let body =
            body.iter().map(|&(symbol, variables)| Pattern { symbol, variables }).collect_vec();
        self.add(Rule {
            variables: body.iter().flat_map(|it| it.variables).max().map_or(0, |last| last + 1),
            head: vec![Head::Fact(head.0, head.1.map(Argument::Variable))],
            body,
            ..Rule::empty(axiom, reason)
        });
    }

    fn add_transitivity(&mut self, iri: Name, axiom: Option<u32>, facts: &mut Facts) {
        let [edge, path] = [Predicate::Edge, Predicate::Path].map(|it| facts.symbol(it(iri)));
        let [from, to] = [false, true]
            .map(|is_inverse| facts.symbol(Predicate::Start(Property { iri, is_inverse })));
        for body in [
            [(from, [0, 0]), (path, [0, 1]), (edge, [1, 2])],
            [(to, [2, 2]), (edge, [0, 1]), (path, [1, 2])],
        ] {
            self.add_plain(axiom, Reason::Transitive(axiom), &body, (path, [0, 2]));
        }
    }

    /// Passes the paths of `sub` up to `sup`, and the wish for them down.
    fn add_inclusion(&mut self, sub: Property, sup: Name, axiom: Option<u32>, facts: &mut Facts) {
        let [below, above] = [sub.iri, sup].map(|it| facts.symbol(Predicate::Path(it)));
        self.add_plain(
            axiom,
            Reason::Clause(axiom),
            &[(below, sub.ordered(0, 1))],
            (above, [0, 1]),
        );
        let sup = Property::new(&sup);
        for pair in [[sub, sup], [sub.inverse(), sup.inverse()]] {
            let [below, above] = pair.map(|it| facts.symbol(Predicate::Start(it)));
            self.add_plain(axiom, Reason::Evident, &[(above, [0, 0])], (below, [0, 0]));
        }
    }

    fn add_clause(&mut self, clause: &Clause, closures: &Closures, facts: &mut Facts) {
        let terms = clause.body.iter().chain(&clause.head).flat_map(Atom::terms).unique();
        let (constants, variables): (Vec<_>, Vec<_>) = terms.partition(|it| it.is_constant());
        let variable = |term: Term| variables.iter().position(|&it| it == term);
        let argument =
            |term: Term| variable(term).map_or(Argument::Constant(term), Argument::Variable);
        let mut rule = Rule {
            variables: variables.len(),
            constants: constants.into_iter().map(|it| (it, None)).collect(),
            ..Rule::empty(clause.axiom, Reason::Clause(clause.axiom))
        };
        let mut patterns = FxHashMap::default();
        for (at, atom) in clause.body.iter().enumerate() {
            let (predicate, terms) = match *atom {
                Atom::Edge(iri, a, b) if closures.needs_paths(clause, at) => {
                    (Predicate::Path(iri), [a, b])
                }
                Atom::Call(builtin, ref terms) => {
                    rule.calls.push((builtin, terms.iter().copied().map(argument).collect()));
                    continue;
                }
                _ => plain(atom),
            };
            let variables = terms.map(|it| variable(it).expect("a body has no constant"));
            let pattern = Pattern { symbol: facts.symbol(predicate), variables };
            patterns.insert(at, pattern);
            match *atom {
                // A conclusion gets the names of the first premises, which should be those that were asked for.
                Atom::Member(Class::Nominal(term), _) => {
                    rule.constants.push((term, Some(pattern.symbol)));
                    rule.body.insert(0, pattern);
                }
                Atom::Member(Class::Range(_), term) if is_only_a_result(term, clause) => {
                    rule.tests.push(pattern)
                }
                _ => rule.body.push(pattern),
            }
        }
        if rule.body.is_empty() {
            rule.body.push(Pattern { symbol: Symbol::THING, variables: [rule.variables; 2] });
            rule.variables += 1;
        }
        for atom in &clause.head {
            match *atom {
                Atom::Answer(question, ref terms) => rule
                    .head
                    .push(Head::Answer(question, terms.iter().copied().map(argument).collect())),
                Atom::Listed(place, term) => rule.head.push(Head::Listed(place, argument(term))),
                Atom::AtMost(count, property, ref class, _) => {
                    let is_edge =
                        |it: &Atom| matches!(it, Atom::Edge(iri, ..) if *iri == property.iri);
                    rule.limit = clause.body.iter().rposition(is_edge).map(|at| Limit {
                        count: count as usize,
                        edge: patterns[&at],
                        column: property.is_inverse.into(),
                        class: class.clone().map(|it| facts.symbol(Predicate::Class(it))),
                    });
                    if rule.limit.is_none() {
                        return;
                    }
                }
                _ => {
                    if let Atom::AtLeast(_, _, Some(class), _) = atom {
                        facts.symbol(Predicate::Class(class.clone()));
                    }
                    let (predicate, terms) = plain(atom);
                    rule.head.push(Head::Fact(facts.symbol(predicate), terms.map(argument)));
                }
            }
        }
        for (property, term, atoms) in closures.starts(clause) {
            let start = [variable(term).expect("a body has no constant"); 2];
            let body =
                atoms.iter().filter_map(|at| patterns.get(at)).map(|it| (it.symbol, it.variables));
            let body = body.chain([(Symbol::THING, start)]).collect_vec();
            self.add_plain(
                clause.axiom,
                Reason::Evident,
                &body,
                (facts.symbol(Predicate::Start(property)), start),
            );
        }
        self.add(rule);
    }
}

impl Rule {
    fn empty(axiom: Option<u32>, reason: Reason) -> Self {
        let (body, calls, tests, head, limit, variables, constants) = Default::default();
        Self { axiom, reason, body, calls, tests, head, limit, variables, constants }
    }
}

/// The predicate and the terms of an atom that is a fact.
fn plain(atom: &Atom) -> (Predicate, [Term; 2]) {
    match *atom {
        Atom::Member(ref class, term) => (Predicate::Class(class.clone()), [term; 2]),
        Atom::Edge(iri, a, b) => (Predicate::Edge(iri), [a, b]),
        Atom::Same(a, b) => (Predicate::Same, [a, b]),
        Atom::AtLeast(count, property, ref class, term) => {
            (Predicate::Needs(count, property, class.clone()), [term; 2])
        }
        _ => unreachable!("the others have forms of their own"),
    }
}

/// Whether a call gives a variable its value, and no edge does.
fn is_only_a_result(variable: Term, clause: &Clause) -> bool {
    let with_it = || clause.body.iter().filter(|atom| atom.terms().contains(&variable));
    with_it().any(|it| matches!(it, Atom::Call(..)))
        && !with_it().any(|it| matches!(it, Atom::Edge(..)))
}
