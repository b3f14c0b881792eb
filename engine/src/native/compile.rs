//! Turns a rule into its steps.

use std::{cell::RefCell, collections::BTreeSet};

use indexmap::IndexSet;
use owlplan_datalog as datalog;
use owlplan_datalog::{
    Atom, Comparison, Compound, EXTREMES, Function, Functor, Index, Literal, Predicate, Rule, Term,
};
use owlplan_store::Id;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    counting::make_counting,
    steps::{Aggregate, Column, Compiled, Expression, FILLER, Lookup, Register, Step},
};
use crate::{Plan, database::Constants};

/// What the rules of one plan are compiled with.
pub(super) struct Compiler<'a> {
    pub predicates: &'a IndexSet<Predicate, FxBuildHasher>,
    pub plan: &'a Plan,
    pub constants: &'a Constants,
    /// The predicates that are views.
    pub views: Vec<Predicate>,
    /// Whether some rule has arithmetic or an aggregate.
    pub computes: bool,
    /// The indices of the atoms that no plan has ordered.
    pub unplanned: RefCell<BTreeSet<Index>>,
}

/// The registers of one rule, while its steps are made.
struct Registers<'a> {
    constants: &'a Constants,
    of_term: FxHashMap<Term, Register>,
    initial: Vec<Id>,
    /// For each register that holds a variable, the step that binds it and the last one that reads it.
    lives: FxHashMap<Register, (usize, usize)>,
    step: usize,
    /// Whether matches are counted, so that no column is ignored.
    counts: bool,
}

impl Registers<'_> {
    fn is_bound(&self, term: Term) -> bool {
        term.leaves().iter().all(|leaf| leaf.is_constant() || self.of_term.contains_key(leaf))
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

    fn expression(&mut self, term: Term) -> Expression {
        match term.open() {
            Some(Compound { functor: Functor::Arithmetic(operation), terms, .. }) => {
                Expression::Operation(
                    *operation,
                    [terms[0], terms[1]].map(|it| self.expression(it)).into(),
                )
            }
            _ => Expression::Register(self.read(term)),
        }
    }

    /// What the present step does with a column in which `rule` has `term`.
    fn column(&mut self, rule: &Rule, term: Term) -> Column {
        match term {
            _ if self.is_bound(term) => Column::Equal(self.read(term)),
            _ if rule.is_singleton(term) && !self.counts => Column::Ignore,
            _ => Column::Bind(self.bind(term)),
        }
    }

    fn read_all(&mut self, atom: &Atom) -> Vec<Register> {
        match &atom.terms[..] {
            [] => vec![FILLER],
            terms => terms.iter().map(|&term| self.read(term)).collect(),
        }
    }
}

impl Compiler<'_> {
    /// `uses` has the planned argument of each positive atom. Without, each takes its first bound one.
    pub fn rule(&self, number: usize, rule: &Rule, uses: Option<&[Option<usize>]>) -> Compiled {
        let mut compiled = Compiled {
            number,
            head_relation: self.relation(&rule.head),
            ..self.body(rule, &[], uses)
        };
        if self.plan.counted.contains(&rule.head.predicate()) {
            compiled.head.truncate(rule.head.terms.len());
            make_counting(&mut compiled);
        }
        compiled
    }

    /// A rule that stands for an operation. No join runs it, so it only tells its two relations.
    pub fn operation(&self, number: usize, rule: &Rule) -> Compiled {
        Compiled {
            number,
            head_relation: self.relation(&rule.head),
            head: Vec::new(),
            registers: Vec::new(),
            constants: Vec::new(),
            steps: vec![Step::Holds],
            settled_from: Vec::new(),
            copies: Some(self.relation(&rule.body[0])),
            may_repeat: false,
        }
    }

    /// A rule of the plan that starts from its atom at `first`, unless it has arithmetic. The others follow
    /// in their planned order, as far as each is joined to those before it.
    pub fn starting_from(&self, number: usize, first: usize) -> Option<Compiled> {
        let planned = Some(&self.plan.rules[number]).filter(|rule| rule.is_plain())?;
        let (mut places, mut bound) = (vec![first], planned.body[first].terms.to_vec());
        while places.len() < planned.body.len() {
            let lateness = |&at: &usize| {
                let atom = &planned.body[at];
                let known = atom.variables().filter(|it| bound.contains(it)).count();
                match () {
                    () if known == atom.variables().count() => 0,
                    () if self.plan.tests.contains_key(&atom.predicate()) => 3,
                    () => 1 + usize::from(known == 0),
                }
            };
            let next =
                (0..planned.body.len()).filter(|at| !places.contains(at)).min_by_key(lateness)?;
            bound.extend(&planned.body[next].terms);
            places.push(next);
        }
        let body = places.iter().map(|&at| planned.body[at].clone()).collect();
        let mut compiled = self.rule(number, &Rule { body, ..planned.clone() }, None);
        for step in &mut compiled.steps {
            if let Step::Atom(lookup) = step {
                lookup.place = places[lookup.place];
            }
        }
        Some(compiled)
    }

    /// The variables that are `given` have the registers after the first.
    fn body(&self, rule: &Rule, given: &[Term], uses: Option<&[Option<usize>]>) -> Compiled {
        let (literals, mut rule) = (rule.literals_given(given), rule.clone());
        // `Y<=Y` always holds, and does not make `Y` matter.
        rule.comparisons.retain(|comparison| !comparison.is_trivial());
        let mut registers = Registers {
            constants: self.constants,
            of_term: given.iter().copied().zip(1..).collect(),
            initial: vec![0; 1 + given.len()],
            lives: FxHashMap::default(),
            step: 0,
            counts: self.plan.counted.contains(&rule.head.predicate()),
        };
        let (mut steps, mut places) = (Vec::new(), 0..);
        for literal in literals {
            steps.push(match literal {
                Literal::Positive(atom) => {
                    let place = places.next().expect("numbers do not run out");
                    match self.plan.tests.get(&atom.predicate()) {
                        Some(test) => Step::Test(test.clone(), registers.read_all(atom)),
                        None => {
                            let planned = match uses {
                                Some(uses) => uses[place],
                                None => self.first_bound(atom, &registers),
                            };
                            Step::Atom(Lookup {
                                place,
                                ..self.lookup(&rule, atom, planned, &mut registers)
                            })
                        }
                    }
                }
                Literal::Negated(atom) => Step::Negated(self.test(atom, &mut registers)),
                Literal::Comparison(comparison) => self.compare(comparison, &mut registers),
                Literal::Aggregate(it) => {
                    Step::Aggregate(self.aggregate(&rule, it, &mut registers).into())
                }
            });
            registers.step += 1;
        }
        let head = registers.read_all(&rule.head);
        let settled_from = |step: usize| {
            let live =
                registers.lives.values().filter(|&&(bound, read)| bound < step && read >= step);
            live.map(|(bound, _)| bound + 1).max().unwrap_or(0)
        };
        let is_copied = |atom: &&Atom| {
            atom.is_generic()
                && atom.terms == rule.head.terms
                && !self.views.contains(&atom.predicate())
                && !self.plan.tests.contains_key(&atom.predicate())
        };
        Compiled {
            copies: rule.single_atom().filter(is_copied).map(|atom| self.relation(atom)),
            may_repeat: !rule
                .body
                .iter()
                .flat_map(Atom::variables)
                .all(|it| rule.head.terms.contains(&it)),
            number: 0,
            head_relation: 0,
            head,
            settled_from: (0..=steps.len()).map(settled_from).collect(),
            constants: registers
                .of_term
                .iter()
                .filter(|it| it.0.is_constant())
                .map(|it| *it.1)
                .collect(),
            registers: registers.initial,
            steps,
        }
    }

    fn relation(&self, atom: &Atom) -> usize {
        self.predicates.get_index_of(&atom.predicate()).expect("every predicate is listed")
    }

    /// Gives an atom that no plan has ordered an index on its first bound argument. A variable is taken
    /// to have fewer rows than a constant.
    fn first_bound(&self, atom: &Atom, registers: &Registers<'_>) -> Option<usize> {
        let bound = (0..atom.terms.len()).filter(|&at| registers.is_bound(atom.terms[at]));
        let argument = bound.min_by_key(|&at| at > 0 && atom.terms[at].is_constant())?;
        self.unplanned.borrow_mut().insert(atom.index(argument));
        Some(argument)
    }

    fn aggregate(
        &self,
        rule: &Rule,
        aggregate: &datalog::Aggregate,
        registers: &mut Registers<'_>,
    ) -> Aggregate {
        let datalog::Aggregate { function, ref elements, ref guards, is_negated } = *aggregate;
        let globals = rule.globals(aggregate);
        let extreme = [Function::Min, Function::Max].iter().position(|&it| it == function);
        Aggregate {
            function,
            elements: elements.iter().map(|element| self.body(element, &globals, None)).collect(),
            globals: globals.iter().map(|&term| registers.read(term)).collect(),
            of_nothing: extreme.map(|at| registers.read(Term::Symbol(EXTREMES[at].into()))),
            result: aggregate
                .result()
                .filter(|&it| !registers.is_bound(it))
                .map(|it| registers.bind(it)),
            guards: guards
                .iter()
                .map(|&(operator, term)| (operator, registers.read(term)))
                .collect(),
            is_negated,
        }
    }

    /// The lookup of an atom whose arguments are all bound, in the relation's own order.
    fn test(&self, atom: &Atom, registers: &mut Registers<'_>) -> Lookup {
        let (relation, key) = (self.relation(atom), registers.read_all(atom));
        Lookup {
            relation,
            argument: 0,
            key,
            rest: Vec::new(),
            ignores_more: false,
            label: None,
            place: 0,
            is_weighed: false,
        }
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
            let index = atom.index(argument);
            (self.plan.schema.contains(&index) || self.unplanned.borrow().contains(&index))
                && registers.is_bound(atom.terms[argument])
        };
        let is_view = self.views.contains(&atom.predicate());
        let argument = match atom.terms[..] {
            [subject, _, object]
                if is_view && !registers.is_bound(subject) && registers.is_bound(object) =>
            {
                2
            }
            _ if is_view => 0,
            _ => planned.into_iter().chain(0..arity).find(serves).unwrap_or(0),
        };
        let columns = atom.index(argument).columns().filter(|&it| !is_view || it != 1);
        let terms: Vec<_> = columns.map(|it| atom.terms[it]).collect();
        let label = is_view.then(|| registers.column(rule, atom.terms[1]));
        let bound = terms.iter().take_while(|&&term| registers.is_bound(term)).count();
        let key = terms[..bound].iter().map(|&term| registers.read(term)).collect();

        let mut rest: Vec<_> =
            terms[bound..].iter().map(|&term| registers.column(rule, term)).collect();
        while rest.pop_if(|column| *column == Column::Ignore).is_some() {}
        let ignores_more = bound + rest.len() < terms.len();
        Lookup {
            relation: self.relation(atom),
            argument,
            key,
            rest,
            ignores_more,
            label,
            place: 0,
            is_weighed: false,
        }
    }

    fn compare(&self, comparison: Comparison, registers: &mut Registers<'_>) -> Step {
        let Comparison { left, operator, right } = comparison;
        if comparison.is_trivial() {
            return Step::Holds;
        }
        let (known, other) = if registers.is_bound(left) { (left, right) } else { (right, left) };
        if registers.is_bound(other) && self.computes {
            return Step::Calculate(
                registers.expression(left),
                operator,
                registers.expression(right),
            );
        } else if known.open().is_some() {
            let value = registers.expression(known);
            return Step::Assign(registers.bind(other), value);
        } else if registers.is_bound(other) {
            return Step::Compare(registers.read(left), operator, registers.read(right));
        }
        let register = registers.read(known);
        registers.of_term.insert(other, register);
        Step::Holds
    }
}
