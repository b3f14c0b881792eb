//! The steps of a chase as a person reads them: with no inner class, and with a whole path in one step.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::{DIFFERENT_FROM, SAME_AS, TYPE};
use owlplan_rewriting::logic::{
    Class, ClassExpression, Condition, Expression, Leaf, Property, Sentence,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Problem,
    chase::{self, Chase, Element, Fact, Kind, Predicate, StepId, Symbol},
};

/// Followed by its number, this is the IRI of an implied individual in the text of a proof.
pub const IMPLIED: &str = "urn:owlplan:implied:";

/// A proof. Its texts have terms in N-Triples syntax, and class expressions in Manchester syntax.
#[derive(Clone, Debug, Default)]
pub struct Proof {
    /// Each comes after its premises, so the last is what was to be proved.
    pub steps: Vec<Step>,
    /// The individuals and values that it needs and that have no name.
    pub implied: Vec<Implied>,
    /// The numbers of the axioms of its justification.
    pub axioms: BTreeSet<u32>,
    /// The instances of those that are rules with no sentences of their own, each with that number.
    pub instances: Vec<(u32, Sentence)>,
    /// The triples of its justification, in their order in the proof.
    pub triples: Vec<[String; 3]>,
    /// The pairs of names that it takes to differ, by the unique name assumption.
    pub unique_names: Vec<[String; 2]>,
    /// Whether it is known that none of those can be left out.
    pub is_minimal: bool,
    /// Whether it ends in a contradiction.
    pub is_contradiction: bool,
}

/// A step of a proof.
#[derive(Clone, Debug)]
pub struct Step {
    /// What it concludes.
    pub fact: String,
    /// By what.
    pub reason: Reason,
    /// The numbers of the steps that it concludes from.
    pub premises: Vec<usize>,
}

/// What a step concludes by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    /// It is the triple of the justification with this number.
    Stated(usize),
    /// The axiom with this number.
    Axiom(u32),
    /// Its premises link two names of one individual.
    Equality,
    /// The unique name assumption.
    UniqueNames,
    /// What the datatypes mean.
    Datatypes,
    /// Its premises contradict each other, or leave only this of the first.
    Elimination,
    /// Its first premise has cases, and each other one is about one of them.
    Cases,
    /// It is one case, with what follows in that.
    Case,
    /// It is supposed: as a case, or for the sake of the question.
    Supposed,
    /// Its premises are what was asked for.
    Question,
}

/// An individual or a value that has no name.
#[derive(Clone, Debug)]
pub struct Implied {
    /// The IRI of a class that it is in, if the axiom names one.
    pub class: Option<String>,
    /// Whether it is a value.
    pub is_value: bool,
    /// Such as "some Violin that p1 plays".
    pub description: String,
}

pub(crate) fn proof(
    chase: &Chase<'_>,
    last: StepId,
    problem: &Problem<'_>,
    is_minimal: bool,
) -> Proof {
    let is_contradiction = chase.fact(last) == Fact::FALSE;
    let proof = Proof { is_minimal, is_contradiction, ..Proof::default() };
    let mut writer =
        Writer { chase, problem, proof, numbers: <_>::default(), implied: <_>::default() };
    // Each step comes up twice: to put its premises on the stack, and to be written.
    let mut pending = vec![(last, None)];
    while let Some((step, premises)) = pending.pop() {
        match premises {
            _ if writer.numbers.contains_key(&step) => {}
            Some(premises) => writer.write(step, premises),
            None => {
                let premises = writer.premises(step);
                let own = premises.iter().rev().map(|&it| (it, None)).collect_vec();
                pending.push((step, Some(premises)));
                pending.extend(own);
            }
        }
    }
    writer.add_statements(last);
    Proof { implied: writer.implied.into_values().collect(), ..writer.proof }
}

struct Writer<'w> {
    chase: &'w Chase<'w>,
    problem: &'w Problem<'w>,
    proof: Proof,
    /// For each step of the chase that has been written, its place.
    numbers: FxHashMap<StepId, usize>,
    implied: IndexMap<Element, Implied>,
}

impl<'w> Writer<'w> {
    fn step(&self, step: StepId) -> &'w chase::Step {
        &self.chase.steps[step as usize]
    }

    /// The premises of a step that are shown. One that is about a part of an axiom gives way to its own.
    fn premises(&self, step: StepId) -> Vec<StepId> {
        use chase::Reason as R;
        let own = self.step(step);
        if own.reason == R::Cases {
            return own.premises.to_vec();
        }
        let (mut pending, mut shown) =
            (own.premises.iter().rev().copied().collect_vec(), Vec::new());
        let mut seen = FxHashSet::default();
        while let Some(number) = pending.pop() {
            let premise = self.step(number);
            let is_spliced = match (self.chase.facts.predicate(premise.fact.symbol), premise.reason)
            {
                _ if !seen.insert(number) => continue,
                (_, R::Case(_) | R::Triple(_)) => false,
                (Predicate::Start(_) | Predicate::Class(Class::Mentioned), _) => continue,
                (
                    Predicate::Class(Class::Inner(_)) | Predicate::Needs(..) | Predicate::Listed,
                    reason,
                ) => reason != R::Elimination,
                (_, R::Transitive(_)) => premise.reason == own.reason,
                (_, R::Merges) => premise.premises.len() == 1,
                (_, reason) => reason == R::Evident,
            };
            match is_spliced {
                true => pending.extend(premise.premises.iter().rev()),
                false => shown.push(number),
            }
        }
        shown
    }

    fn reason(&mut self, mut step: StepId) -> Reason {
        use chase::Reason as R;
        if let R::Case(_) = self.step(step).reason {
            return Reason::Supposed;
        }
        loop {
            let chase::Step { fact, reason, ref premises } = *self.step(step);
            return match reason {
                R::Elimination
                    if matches!(self.chase.facts.predicate(fact.symbol), Predicate::Needs(..)) =>
                {
                    step = premises[0];
                    continue;
                }
                R::Witness => {
                    step = premises[0];
                    continue;
                }
                R::Case(disjunction) => {
                    step = disjunction;
                    continue;
                }
                R::Triple(number) => match self.problem.triples.get(number as usize) {
                    Some(triple) => {
                        self.proof.triples.push(triple.clone());
                        Reason::Stated(self.proof.triples.len() - 1)
                    }
                    None => Reason::Supposed,
                },
                R::Clause(axiom) | R::Transitive(axiom) => {
                    axiom.map_or(Reason::Question, Reason::Axiom)
                }
                R::Merges => Reason::Equality,
                R::UniqueNames => Reason::UniqueNames,
                R::Values => Reason::Datatypes,
                R::Cases => Reason::Cases,
                R::Elimination | R::Sharing | R::Evident => Reason::Elimination,
            };
        }
    }

    fn write(&mut self, step: StepId, premises: Vec<StepId>) {
        let (reason, mut numbers) =
            (self.reason(step), premises.iter().map(|it| self.numbers[it]).collect_vec());
        let fact = match reason {
            Reason::Stated(number) => match &self.proof.triples[number] {
                [subject, verb, class] if verb == TYPE => format!("{subject} a {class}"),
                triple => triple.join(" "),
            },
            _ => self.fact(self.step(step).fact, reason != Reason::Cases),
        };
        if reason == Reason::Cases {
            for (&case, closing) in self.chase.cases(premises[0]).iter().zip(&mut numbers[1..]) {
                let fact = format!("if {}", self.fact(case, true));
                self.proof.steps.push(Step {
                    fact,
                    reason: Reason::Case,
                    premises: vec![*closing],
                });
                *closing = self.proof.steps.len() - 1;
            }
        }
        let number = match numbers[..] {
            [only] if reason == Reason::Question && self.proof.steps[only].fact == fact => only,
            _ => {
                self.proof.steps.push(Step {
                    fact,
                    reason,
                    premises: numbers.into_iter().unique().collect(),
                });
                self.proof.steps.len() - 1
            }
        };
        self.numbers.insert(step, number);
    }

    /// Completes the justification with what the steps that are not shown rest on.
    fn add_statements(&mut self, last: StepId) {
        use chase::Reason as R;
        let (mut pending, mut seen) = (vec![last], FxHashSet::default());
        while let Some(number) = pending.pop() {
            let chase::Step { fact, reason, ref premises } = *self.step(number);
            pending.extend(premises.iter().filter(|&&it| seen.insert(it)));
            if let Predicate::Class(Class::Range(range)) = self.chase.facts.predicate(fact.symbol) {
                self.proof.axioms.extend(&range.definitions);
            }
            match reason {
                R::Clause(axiom) | R::Transitive(axiom) => self.proof.axioms.extend(axiom),
                R::Triple(_) if !self.numbers.contains_key(&number) => drop(self.reason(number)),
                R::UniqueNames => {
                    let names = fact.terms.map(|it| self.term(it));
                    self.proof.unique_names.push(names);
                }
                _ => {}
            }
        }
        self.proof.unique_names.iter_mut().for_each(|pair| pair.sort());
        self.proof.unique_names.sort();
        self.proof.unique_names.dedup();
    }

    /// The text of a fact. An answer has its terms if it `is_exact`, and else the question's variables.
    fn fact(&mut self, Fact { symbol, terms: [a, b] }: Fact, is_exact: bool) -> String {
        let facts = &self.chase.facts;
        let verb = match facts.predicate(symbol) {
            Predicate::False => return "a contradiction".into(),
            Predicate::Either => {
                return facts.disjunctions[a as usize]
                    .iter()
                    .map(|&it| self.fact(it, true))
                    .join(", or ");
            }
            Predicate::Answer => {
                return self.answer(if is_exact { &facts.tuples[a as usize].1 } else { &[] });
            }
            Predicate::Same => SAME_AS.to_owned(),
            Predicate::Different => DIFFERENT_FROM.to_owned(),
            Predicate::Edge(iri) | Predicate::Path(iri) => format!("<{iri}>"),
            Predicate::Class(Class::Range(it)) => {
                return format!("{} is in {}", self.term(a), it.range);
            }
            Predicate::Class(class) => {
                return format!("{} a {}", self.term(a), expression(class).manchester());
            }
            Predicate::Needs(count, property, class) => {
                let filler = class.as_ref().map_or(Expression::TOP, expression);
                return format!(
                    "{} a {}",
                    self.term(a),
                    Expression::at_least(*count, *property, filler).manchester()
                );
            }
            Predicate::Listed | Predicate::Sharing | Predicate::Start(_) => {
                unreachable!("it is never shown")
            }
        };
        format!("{} {verb} {}", self.term(a), self.term(b))
    }

    fn answer(&mut self, tuple: &[Element]) -> String {
        let question = self.problem.question.expect("only a question has answers");
        let mut term = |term: Term| match question
            .head
            .iter()
            .position(|&it| it == term)
            .and_then(|at| tuple.get(at))
        {
            Some(&element) => self.term(element),
            None => {
                term.rdf_text().map_or_else(|| format!("?{term}").to_lowercase(), str::to_owned)
            }
        };
        let mut text = |condition: &Condition| match *condition {
            Condition::Member(ref class, member) => {
                format!("{} a {}", term(member), class.manchester())
            }
            Condition::Related(property, a, b) => {
                format!("{} {} {}", term(a), property.manchester(), term(b))
            }
            Condition::Same(a, b) => format!("{} {SAME_AS} {}", term(a), term(b)),
            Condition::Different(a, b) => format!("{} {DIFFERENT_FROM} {}", term(a), term(b)),
            Condition::Call(builtin, _) => builtin.name.to_owned(),
        };
        question.body.iter().map(&mut text).join(" . ")
    }

    fn term(&mut self, element: Element) -> String {
        if let Some(text) = self.chase.elements.text(element) {
            return text.to_owned();
        }
        if !self.implied.contains_key(&element) {
            let implied = self.describe(element);
            self.implied.insert(element, implied);
        }
        format!("<{IMPLIED}{}>", self.implied.get_index_of(&element).expect("it has been added"))
    }

    fn describe(&mut self, element: Element) -> Implied {
        let is_value = self.chase.elements.is_value(element);
        let Some((need, parent)) = self.origin(element) else {
            return Implied {
                class: None,
                is_value,
                description: "some individual, since there is always one".into(),
            };
        };
        let Predicate::Needs(_, Property { iri, is_inverse }, class) =
            self.chase.facts.predicate(need)
        else {
            unreachable!("an individual is implied for a need")
        };
        let (parent, filler) = (self.term(parent), class.as_ref().map(expression));
        let kind = match &filler {
            Some(filler) if is_value => format!("value in {}", filler.manchester()),
            Some(filler) => filler.manchester(),
            None => if is_value { "value" } else { "individual" }.to_owned(),
        };
        let [first, second] =
            if *is_inverse { [format!("<{iri}>"), parent] } else { [parent, format!("<{iri}>")] };
        let class = filler.as_ref().and_then(first_class);
        Implied { class, is_value, description: format!("some {kind} that {first} {second}") }
    }

    /// What an element is implied for, and for whom.
    fn origin(&self, element: Element) -> Option<(Symbol, Element)> {
        let Kind::Implied(witness) = self.chase.elements[element] else { return None };
        Some((witness.need, witness.parent()?))
    }
}

fn first_class(expression: &ClassExpression) -> Option<String> {
    match expression {
        Expression::Is(Leaf::Class(iri)) => Some(iri.to_string()),
        Expression::And(parts) => parts.iter().find_map(first_class),
        _ => None,
    }
}

fn expression(class: &Class) -> ClassExpression {
    match class {
        Class::Thing | Class::Mentioned => Expression::TOP,
        Class::Named(iri) => Expression::Is(Leaf::Class(*iri)),
        Class::Nominal(term) => Expression::Is(Leaf::Nominal(*term)),
        Class::Range(range) => Expression::Is(Leaf::Range(range.clone())),
        Class::Inner(inner) => inner.expression.clone(),
    }
}
