//! DL-safe SWRL rules: their variables match named individuals and literals, so they are Datalog. A
//! built-in is a relation that the run fills with the results that the rules ask for.

use horned_owl::{
    model as owl,
    model::{DArgument, IArgument},
};
use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{MAX_BODY, Term};
use owlplan_input::vocabulary::{OWL, local_name};
use owlplan_owl::{Text, individual, literal, range_of};
use owlplan_values::Builtin;

use super::{expression::Expression, normaliser::Normaliser};
use crate::{
    Strengthening,
    conjunctive::Conjunctive,
    logic::{Condition, Sentence},
    losses::Harm,
    tbox::{Atom, Body, Breach, Concept, MAX_WITNESSES, Meaning, Role, Rule, Symbol},
};

const BUILT_INS: &str = "http://www.w3.org/2003/11/swrlb#";

/// An argument of a SWRL atom.
enum Argument<'a> {
    Variable(&'a owl::Variable<Text>),
    /// An individual or a literal, in N-Triples syntax.
    Constant(String),
}

/// An atom of a SWRL rule, converted.
enum Literal {
    Class(Expression, Term),
    Role(Role, Term, Term),
    Same(Term, Term),
    Different(Term, Term),
    /// With the IRI of the built-in.
    Call(String, Vec<Term>),
}

impl Normaliser {
    pub(super) fn swrl(&mut self, rule: &owl::Rule<Text>) {
        let mut variables = IndexSet::new();
        let [premises, conclusions] = [&rule.body, &rule.head]
            .map(|atoms| atoms.iter().map(|it| self.literal(it, &mut variables)).collect_vec());
        let harm = conclusions.iter().fold(Harm::adding([]), |harm, it| match it {
            Literal::Class(class, _) => class.harm(harm),
            Literal::Role(role, ..) => harm.and(Symbol::Role(*role)),
            Literal::Same(..) => harm.and_merging(None),
            Literal::Different(..) | Literal::Call(..) => harm,
        });
        let mut fresh = Term::variables().skip(variables.len());
        let [body, head] = [&premises, &conclusions].map(|it| self.conditions(it, &mut fresh));
        if let (Some(body), Some(head)) = (body, head) {
            self.say(Sentence::Rule(body, head));
        }
        let variables = Term::variables().take(variables.len()).collect_vec();
        let (values, body) = match self.premises(premises, &variables, &harm) {
            Ok(Some(matched)) => matched,
            Ok(None) => return,
            Err(reason) => return self.ignore(&reason, harm),
        };
        let value = |term| {
            variables.iter().position(|&variable| variable == term).map_or(term, |at| values[at])
        };
        if conclusions.is_empty() {
            self.forbid(body.clone(), &values[..values.len().min(MAX_WITNESSES)]);
        }
        for conclusion in conclusions {
            let head = match conclusion {
                Literal::Class(class, term) => Atom::Concept(self.name(&class), term),
                Literal::Role(role, from, to) => Atom::Role(role, from, to),
                Literal::Same(a, b) => {
                    let (a, b, mut body) = (value(a), value(b), body.clone());
                    body.distinct.push((a, b));
                    self.constrain(body, &[a, b], Breach::Same);
                    continue;
                }
                Literal::Different(a, b) => {
                    let (a, b, mut body) = (value(a), value(b), body.clone());
                    body.same.push((a, b));
                    self.forbid(body, &[a]);
                    continue;
                }
                Literal::Call(..) => {
                    self.ignore("a built-in in a rule's head is not checked", Harm::adding([]));
                    continue;
                }
            };
            self.tbox.add(Rule::Named(body.clone(), head.map(value)), self.origin);
        }
    }

    /// What some atoms say, unless one has a built-in that is not supported.
    fn conditions(
        &self,
        literals: &[Literal],
        fresh: &mut impl Iterator<Item = Term>,
    ) -> Option<Vec<Condition>> {
        let mut conditions = Vec::new();
        for literal in literals {
            match *literal {
                Literal::Class(ref class, term) => {
                    conditions.push(Condition::Member(self.spelt(class), term))
                }
                Literal::Role(role, a, b) => {
                    conditions.push(Condition::Related(self.spelt_role(role), a, b))
                }
                Literal::Same(a, b) => conditions.push(Condition::Same(a, b)),
                Literal::Different(a, b) => conditions.push(Condition::Different(a, b)),
                Literal::Call(ref iri, ref terms) => {
                    let steps = steps(iri.strip_prefix(BUILT_INS)?, terms.clone(), false, fresh)?;
                    conditions
                        .extend(steps.into_iter().map(|(it, terms)| Condition::Call(it, terms)));
                }
            }
        }
        Some(conditions)
    }

    /// The body of a rule, with the term that each of its `variables` has become. There is none if it
    /// can never match, and the error says why it is not used.
    fn premises(
        &mut self,
        premises: Vec<Literal>,
        variables: &[Term],
        harm: &Harm,
    ) -> Result<Option<(Vec<Term>, Body)>, String> {
        // The body is treated as a query that selects every variable and every argument of a built-in.
        // After `sameAs` atoms have been unified away, its head tells what each of those became.
        let (head, body) = (variables.to_vec(), Body::default());
        let mut query = Conjunctive { head, body, tables: Vec::new(), named: Vec::new() };
        let (mut equal, mut calls) = (Vec::new(), Vec::new());
        let mut fresh = Term::variables().skip(variables.len());
        for premise in premises {
            match premise {
                Literal::Class(class, term) => {
                    let reason =
                        "a class in the rule's body is not Horn; only its Horn part is used";
                    let class = self.premise(class, reason, harm.clone());
                    let Some(concepts) = self.recognise(&class) else { return Ok(None) };
                    let concepts =
                        if concepts.is_empty() { &[Concept::THING] } else { &concepts[..] };
                    query.body = query.body.and(concepts, term);
                }
                Literal::Role(role, from, to) if let Some(literal) = to.as_literal() => {
                    let value = fresh.next().expect("variables do not run out");
                    let atoms = [
                        Atom::Role(role, from, value),
                        Atom::Concept(self.tbox.value(literal), value),
                    ];
                    query.body.atoms.extend(atoms);
                }
                Literal::Role(role, from, to) => {
                    query.body.atoms.insert(Atom::Role(role, from, to));
                }
                Literal::Same(a, b) => equal.push((a, b)),
                Literal::Different(a, b)
                    if self.semantics.no_unique_names
                        && self.strengthening != Some(Strengthening::OneCase) =>
                {
                    self.lose(
                        "its differentFrom matches only where that is stated",
                        harm.clone().and_merging(None),
                    );
                    let different = self.tbox.role(&format!("{OWL}differentFrom"));
                    self.tbox.add_inclusion(different, different.inverse(), self.origin);
                    query.body.atoms.insert(Atom::Role(different, a, b));
                }
                Literal::Different(a, b) => query.body.distinct.push((a, b)),
                Literal::Call(iri, terms) => {
                    calls.push((iri, terms.len()));
                    query.head.extend(terms);
                }
            }
        }
        let Some(Conjunctive { head: mut values, mut body, .. }) = query.identify(equal) else {
            return Ok(None);
        };
        let mut arguments = values.split_off(variables.len()).into_iter();
        let calls =
            calls.into_iter().map(|(iri, count)| (iri, arguments.by_ref().take(count).collect()));
        let calls: Vec<(String, Vec<Term>)> = calls.collect();
        // A variable that nothing binds ranges over all individuals.
        for &free in values.iter().filter(|term| !term.is_constant()) {
            let terms = body.atoms.iter().flat_map(Atom::terms);
            if !terms.chain(calls.iter().flat_map(|it| it.1.clone())).contains(&free) {
                body.atoms.insert(Atom::Concept(Concept::THING, free));
            }
        }
        self.join_by_value(&mut body);
        self.add_calls(&mut body, calls, &mut fresh)?;
        match body.symbols().count() + body.calls.len() > MAX_BODY {
            true => Err("its body is longer than a rule's may be".into()),
            false => Ok(Some((values, body))),
        }
    }

    /// Lets each further atom with the same literal for its object match any spelling of that.
    fn join_by_value(&self, body: &mut Body) {
        let mut objects = Vec::new();
        body.by_value.extend(body.atoms.extract_if(.., |atom| match *atom {
            Atom::Role(role, _, to) if self.may_have_literals(role) => {
                objects.push(to);
                objects[..objects.len() - 1].contains(&to)
            }
            _ => false,
        }));
    }

    /// Adds each call once its inputs are bound, and has the run asked for its results.
    fn add_calls(
        &mut self,
        body: &mut Body,
        mut calls: Vec<(String, Vec<Term>)>,
        fresh: &mut impl Iterator<Item = Term>,
    ) -> Result<(), String> {
        let is_test = |atom: &Atom| matches!(*atom, Atom::Concept(it, _) if matches!(self.tbox.meaning(it), Meaning::InRange(_)));
        let bound = body.atoms.iter().filter(|atom| !is_test(atom)).flat_map(Atom::terms);
        let mut bound = bound.chain(body.by_value.iter().flat_map(Atom::terms)).collect_vec();
        let mut requests = Vec::new();
        while !calls.is_empty() {
            let is_bound = |term: &Term| term.is_constant() || bound.contains(term);
            let is_ready = |(_, terms): &(String, Vec<Term>)| terms.iter().skip(1).all(is_bound);
            let is_test = |(iri, terms): &(String, Vec<Term>)| {
                Builtin::find(local_name(iri), terms.len()).is_some_and(|it| !it.is_function)
            };
            let can_run =
                |call: &_| is_ready(call) && (!is_test(call) || call.1.iter().all(is_bound));
            let at =
                calls.iter().position(can_run).ok_or("nothing binds an input of its built-in")?;
            let (iri, terms) = calls.remove(at);
            let is_known = terms.first().is_some_and(is_bound);
            let steps =
                iri.strip_prefix(BUILT_INS).and_then(|name| steps(name, terms, is_known, fresh));
            for (builtin, terms) in steps.ok_or(format!("the built-in <{iri}> is not supported"))? {
                let is_bound = |term: &Term| term.is_constant() || bound.contains(term);
                let mut so_far = body.clone();
                so_far.atoms.retain(|atom| atom.terms().iter().all(is_bound));
                so_far.distinct.retain(|(a, b)| is_bound(a) && is_bound(b));
                requests.push((so_far, terms[..builtin.inputs].to_vec(), builtin));
                bound.extend(&terms);
                body.calls.push((builtin, terms));
            }
        }
        if !body
            .atoms
            .iter()
            .flat_map(Atom::terms)
            .all(|it| it.is_constant() || bound.contains(&it))
        {
            return Err("nothing binds the variable of its data range".into());
        }
        for (body, inputs, builtin) in requests {
            self.constrain(body, &inputs, Breach::Call(builtin));
        }
        Ok(())
    }

    /// Converts an atom. `variables` numbers the rule's variables by their IRIs.
    fn literal(&mut self, atom: &owl::Atom<Text>, variables: &mut IndexSet<String>) -> Literal {
        let mut term = |normaliser: &mut Self, argument: Argument<'_>| match argument {
            Argument::Variable(variable) => Term::variables()
                .nth(variables.insert_full(variable.to_string()).0)
                .expect("variables do not run out"),
            Argument::Constant(constant) => normaliser.constant(&constant),
        };
        match atom {
            owl::Atom::ClassAtom { pred, arg } => {
                Literal::Class(self.class(pred), term(self, object(arg)))
            }
            owl::Atom::DataRangeAtom { pred, arg } => {
                Literal::Class(self.range(range_of(pred)), term(self, data(arg)))
            }
            owl::Atom::ObjectPropertyAtom { pred, args: (a, b) } => {
                Literal::Role(self.role(pred), term(self, object(a)), term(self, object(b)))
            }
            owl::Atom::DataPropertyAtom { pred, args: (a, b) } => {
                Literal::Role(self.data_property(pred), term(self, data(a)), term(self, data(b)))
            }
            owl::Atom::SameIndividualAtom(a, b) => {
                Literal::Same(term(self, object(a)), term(self, object(b)))
            }
            owl::Atom::DifferentIndividualsAtom(a, b) => {
                Literal::Different(term(self, object(a)), term(self, object(b)))
            }
            owl::Atom::BuiltInAtom { pred, args } => Literal::Call(
                pred.to_string(),
                args.iter().map(|it| term(self, data(it))).collect(),
            ),
        }
    }
}

/// The calls that make up a built-in atom, each with its inputs before its result. If the atom's result
/// `is_known` already, it is compared with what is computed.
fn steps(
    name: &str,
    terms: Vec<Term>,
    is_known: bool,
    fresh: &mut impl Iterator<Item = Term>,
) -> Option<Vec<(Builtin, Vec<Term>)>> {
    if let Some(test) = Builtin::find(name, terms.len()).filter(|it| !it.is_function) {
        return Some(vec![(test, terms)]);
    }
    let (mut inputs, mut steps) = (terms.get(1..)?.to_vec(), Vec::new());
    while inputs.len() > 2 && Builtin::folds(name) {
        let so_far = fresh.next()?;
        let first_two = inputs.splice(..2, [so_far]).chain([so_far]).collect();
        steps.push((Builtin::find(name, 2)?, first_two));
    }
    let function = Builtin::find(name, inputs.len()).filter(|it| it.is_function)?;
    let result = if is_known { fresh.next()? } else { terms[0] };
    steps.push((function, [inputs, vec![result]].concat()));
    steps.extend(is_known.then_some((Builtin::find("equal", 2)?, vec![terms[0], result])));
    Some(steps)
}

fn object(argument: &IArgument<Text>) -> Argument<'_> {
    match argument {
        IArgument::Variable(variable) => Argument::Variable(variable),
        IArgument::Individual(named) => Argument::Constant(individual(named)),
    }
}

fn data(argument: &DArgument<Text>) -> Argument<'_> {
    match argument {
        DArgument::Variable(variable) => Argument::Variable(variable),
        DArgument::Literal(value) => Argument::Constant(literal(value)),
    }
}
