//! Applies clauses to facts, and keeps the step that gave each. All that it does can be undone, but for the
//! steps and the elements, so a proof outlasts the case that it was found in.
//!
//! It ends, since implied individuals [share](witnesses) their own implied individuals. If it ends with no
//! contradiction and no open choice, its facts are a model. A step that rests on no sharing is a proof.

mod closure;
mod elements;
mod equality;
mod facts;
mod heads;
mod interpretation;
mod matching;
mod rules;
mod values;
mod witnesses;

use owlplan_input::vocabulary::{DIFFERENT_FROM, SAME_AS, TYPE, iri_of};
use owlplan_rewriting::{
    Ontology,
    logic::{Class, ClassExpression, Clause, Expression, Leaf},
};
use owlplan_system::resources::{Resources, Stop};
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

pub(crate) use self::{
    elements::{Element, Elements, Kind},
    facts::{Fact, Predicate, Symbol},
    heads::{Choice, Open},
};
use self::{equality::Merge, facts::Facts, rules::Rules, values::Cells};

/// How many facts are handled between two looks at the resources.
const BETWEEN_CHECKS: u64 = 1 << 12;
/// About what a step takes, with its fact in the indices.
const STEP_BYTES: usize = 160;
const MAX_STEPS: usize = 5_000_000;

/// What the axioms leave to the reading of an ontology.
#[derive(Clone, Copy)]
pub struct Meaning<'a> {
    /// The ontology, for its choices and for its kinds of property.
    pub ontology: &'a Ontology,
    /// For an IRI in N-Triples syntax that has synonyms, a number that it shares with just those. Under unique
    /// names all others differ.
    pub synonyms: &'a dyn Fn(&str) -> Option<u32>,
    /// Whether a value outside a range that is plainly required is a contradiction. If not, nothing follows from it.
    pub checks_ranges: bool,
}

impl<'a> Meaning<'a> {
    /// That of an ontology, on data with no synonyms.
    pub fn of(ontology: &'a Ontology) -> Self {
        Self { ontology, synonyms: &|_| None, checks_ranges: ontology.semantics().check_datatypes }
    }
}

pub(crate) type StepId = u32;
pub(crate) type Premises = SmallVec<[StepId; 4]>;

pub(crate) struct Step {
    /// With the names that it was derived for, which later merges do not change.
    pub fact: Fact,
    pub reason: Reason,
    pub premises: Premises,
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) enum Reason {
    /// The triple with this number.
    Triple(u32),
    /// A clause of this axiom, or else of the question.
    Clause(Option<u32>),
    /// The same for a clause that makes a property transitive.
    Transitive(Option<u32>),
    /// The first premise asks for an implied individual, or is the edge to one.
    Witness,
    /// It is supposed that an implied individual may serve this parent too.
    Sharing,
    /// Merges link the two names. They become the premises when the step is [settled](Chase::settle).
    Merges,
    UniqueNames,
    /// What the datatypes mean.
    Values,
    /// The premises contradict each other, or rule out some cases of the first.
    Elimination,
    /// It is a case of the disjunction with this step.
    Case(StepId),
    /// The first premise is a disjunction, and each other one closes a case of it.
    Cases,
    /// It needs no saying.
    Evident,
}

/// Why the work ended early.
#[derive(Debug)]
pub(crate) enum Halt {
    Stopped(Stop),
    /// Its count of work ran out.
    Spent,
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

impl From<crate::model::Spent> for Halt {
    fn from(_: crate::model::Spent) -> Self {
        Self::Spent
    }
}

/// What is left to do once the clauses give nothing new.
pub(crate) enum Task {
    /// A step asks for implied individuals.
    Need(StepId),
    Open(Open),
}

/// A list that is worked off in its order.
struct Queue<T> {
    items: Vec<T>,
    next: usize,
}

impl<T: Clone> Queue<T> {
    fn new() -> Self {
        Self { items: Vec::new(), next: 0 }
    }

    fn pop(&mut self) -> Option<T> {
        self.items.get(self.next).cloned().inspect(|_| self.next += 1)
    }

    fn mark(&self) -> [usize; 2] {
        [self.items.len(), self.next]
    }

    fn undo(&mut self, [length, next]: [usize; 2]) {
        self.items.truncate(length);
        self.next = next;
    }
}

/// A state to come back to.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    facts: [usize; 2],
    needs: [usize; 2],
    choices: [usize; 2],
    merges: usize,
    enabled: usize,
    clashes: usize,
    answers: usize,
}

pub(crate) struct Chase<'a> {
    meaning: Meaning<'a>,
    resources: &'a Resources,
    held: owlplan_system::account::Reservation,
    /// How many more matches, steps and facts it may handle.
    pub budget: u64,
    /// How many it has handled.
    pieces: u64,
    pub steps: Vec<Step>,
    pub elements: Elements,
    pub facts: Facts,
    rules: Rules,
    cells: Cells,
    /// The steps that ask for implied individuals.
    needs: Queue<StepId>,
    choices: Queue<Open>,
    merges: Vec<Merge>,
    /// The implied individuals that must not be shared.
    pub unshared: FxHashSet<Element>,
    /// The steps that give a contradiction.
    pub clashes: Vec<StepId>,
    /// The steps that give an answer.
    pub answers: Vec<StepId>,
}

impl<'a> Chase<'a> {
    /// No clause applies before it is [enabled](Self::enable).
    pub fn new<'c>(
        clauses: impl IntoIterator<Item = &'c Clause>,
        meaning: Meaning<'a>,
        resources: &'a Resources,
    ) -> Result<Self, Stop> {
        let mut facts = Facts::new();
        let rules = Rules::new(&Vec::from_iter(clauses), &mut facts);
        let mut chase = Self {
            meaning,
            resources,
            held: resources.account().hold(0)?,
            budget: u64::MAX,
            pieces: 0,
            steps: Vec::new(),
            elements: Elements::default(),
            cells: Cells::new(&rules.tested, &mut facts),
            facts,
            rules,
            needs: Queue::new(),
            choices: Queue::new(),
            merges: Vec::new(),
            unshared: FxHashSet::default(),
            clashes: Vec::new(),
            answers: Vec::new(),
        };
        let someone = chase.elements.add(Kind::Someone);
        chase.derive(Fact::unary(Symbol::THING, someone), Reason::Evident, smallvec![]);
        Ok(chase)
    }

    /// Adds the triple with this number, which is in N-Triples syntax.
    pub fn state(&mut self, [subject, predicate, object]: [&str; 3], number: u32) {
        let subject = self.element(subject);
        let class = iri_of(object).filter(|_| predicate == TYPE).map(ClassExpression::named);
        if class == Some(Expression::BOTTOM) {
            let step = self.step(Fact::FALSE, Reason::Triple(number), smallvec![]);
            return self.add(step);
        }
        let (symbol, object) = match (predicate, class) {
            (_, Some(Expression::Is(Leaf::Class(iri)))) => {
                (self.facts.symbol(Predicate::Class(Class::Named(iri))), subject)
            }
            (TYPE, _) => (Symbol::THING, subject),
            (SAME_AS | DIFFERENT_FROM, _) if object.starts_with('"') => (Symbol::THING, subject),
            (SAME_AS, _) => (Symbol::SAME, self.element(object)),
            (DIFFERENT_FROM, _) => (Symbol::DIFFERENT, self.element(object)),
            _ => {
                let property = Predicate::Edge(iri_of(predicate).unwrap_or(predicate).into());
                (self.facts.symbol(property), self.element(object))
            }
        };
        let step = self.step(
            Fact { symbol, terms: [subject, object] },
            Reason::Triple(number),
            smallvec![],
        );
        self.add(step);
        [subject, object].into_iter().for_each(|term| self.mention(term, Some(step)));
    }

    /// The element for a term in N-Triples syntax. All the spellings of a value have one.
    pub fn element(&mut self, term: &str) -> Element {
        self.elements.named(term, &self.meaning)
    }

    /// Adds what holds of any term that the `triple`, or else a clause, has.
    fn mention(&mut self, element: Element, triple: Option<StepId>) {
        let mentioned = Fact::unary(Symbol::MENTIONED, element);
        if self.find(mentioned).is_some() {
            return;
        }
        self.derive(mentioned, Reason::Evident, triple.into_iter().collect());
        match self.elements.is_value(element) {
            true => self.test_literal(element),
            false => self.derive(Fact::unary(Symbol::THING, element), Reason::Evident, smallvec![]),
        }
    }

    /// Records a step, and adds no fact.
    pub fn step(&mut self, fact: Fact, reason: Reason, premises: Premises) -> StepId {
        self.budget = self.budget.saturating_sub(1);
        self.steps.push(Step { fact, reason, premises });
        StepId::try_from(self.steps.len() - 1).expect("memory runs out first")
    }

    pub fn fact(&self, step: StepId) -> Fact {
        self.steps[step as usize].fact
    }

    /// A fact with the elements that now stand for its terms.
    pub fn current(&self, fact: Fact) -> Fact {
        match fact.symbol.is_about_elements() {
            true => Fact { terms: fact.terms.map(|it| self.elements.root(it)), ..fact },
            false => fact,
        }
    }

    /// The step of a fact that holds, under any names.
    pub fn find(&self, fact: Fact) -> Option<StepId> {
        self.facts.find(self.current(fact))
    }

    /// Adds a fact with its step, unless it is known.
    fn derive(&mut self, fact: Fact, reason: Reason, premises: Premises) {
        if self.find(fact).is_none() {
            let step = self.step(fact, reason, premises);
            self.add(step);
        }
    }

    /// Makes the fact of a step hold.
    pub fn add(&mut self, step: StepId) {
        let fact = self.current(self.fact(step));
        match fact.symbol {
            Symbol::FALSE => self.clashes.push(step),
            Symbol::EITHER => self.choices.items.push(Open::Either(step)),
            Symbol::ANSWER => self.answers.extend(self.facts.insert(fact, step).then_some(step)),
            _ => drop(self.facts.insert(fact, step)),
        }
    }

    /// Whether it has an answer or a contradiction.
    pub fn closing(&self) -> Option<StepId> {
        self.answers.first().or(self.clashes.first()).copied()
    }

    /// Applies the clauses until they give nothing new, or until `is_done`. It implies no individual.
    pub fn propagate(&mut self, is_done: impl Fn(&Self) -> bool) -> Result<(), Halt> {
        while !is_done(self)
            && let Some(number) = self.facts.pop()
        {
            self.spend()?;
            let (fact, step) = self.facts.get(number);
            if self.current(fact) != fact {
                continue;
            }
            match self.facts.predicate(fact.symbol) {
                Predicate::Same => self.merge(step),
                Predicate::Different | Predicate::Listed => self.check_difference(fact.terms[0]),
                Predicate::Needs(..) => self.needs.items.push(step),
                Predicate::Class(Class::Range(_)) => self.check_value(step),
                _ => {}
            }
            self.trigger(number)?;
        }
        Ok(())
    }

    /// The same, with the individuals that are implied.
    pub fn saturate(&mut self, is_done: impl Fn(&Self) -> bool) -> Result<(), Halt> {
        self.propagate(&is_done)?;
        while !is_done(self)
            && let Some(need) = self.needs.pop()
        {
            self.satisfy(need);
            self.propagate(&is_done)?;
        }
        Ok(())
    }

    /// Does all that needs no choice, and gives the next choice, unless there is none or it `is_done`.
    pub fn run(&mut self, is_done: impl Fn(&Self) -> bool) -> Result<Option<Choice>, Halt> {
        self.saturate(&is_done)?;
        while !is_done(self)
            && let Some(open) = self.choices.pop()
        {
            if let Some(choice) = self.reconsider(open) {
                return Ok(Some(choice));
            }
            self.saturate(&is_done)?;
        }
        Ok(None)
    }

    /// For a caller that looks at what comes of each task.
    pub fn next_task(&mut self) -> Option<Task> {
        self.needs.pop().map(Task::Need).or_else(|| self.choices.pop().map(Task::Open))
    }

    /// Supposes one case of a choice.
    pub fn choose(&mut self, choice: &Choice, case: usize) -> StepId {
        let step = self.step(choice.cases[case], Reason::Case(choice.step), smallvec![]);
        self.add(step);
        step
    }

    /// Counts one piece of work.
    fn spend(&mut self) -> Result<(), Halt> {
        self.budget = self
            .budget
            .checked_sub(1)
            .filter(|_| self.steps.len() < MAX_STEPS)
            .ok_or(Halt::Spent)?;
        self.pieces += 1;
        if self.pieces.is_multiple_of(BETWEEN_CHECKS) {
            self.held.grow((STEP_BYTES * self.steps.len()).saturating_sub(self.held.bytes()))?;
            self.resources.check()?;
        }
        Ok(())
    }

    pub fn mark(&self) -> Mark {
        Mark {
            facts: self.facts.mark(),
            needs: self.needs.mark(),
            choices: self.choices.mark(),
            merges: self.merges.len(),
            enabled: self.rules.enabled.len(),
            clashes: self.clashes.len(),
            answers: self.answers.len(),
        }
    }

    pub fn facts_since(&self, mark: Mark) -> usize {
        self.facts.mark()[0] - mark.facts[0]
    }

    pub fn answers_since(&self, mark: Mark) -> &[StepId] {
        &self.answers[mark.answers..]
    }

    /// A step for each of the later merges that joined two names.
    pub fn merges_of_names_since(&mut self, mark: Mark) -> Vec<StepId> {
        let pairs = self.merges[mark.merges..].iter().map(|it| it.terms);
        let pairs = Vec::from_iter(
            pairs.filter(|pair| pair.iter().all(|&it| self.elements.text(it).is_some())),
        );
        pairs.into_iter().filter_map(|[a, b]| self.equality(a, b)).collect()
    }

    pub fn undo(&mut self, mark: Mark) {
        self.facts.undo(mark.facts);
        self.needs.undo(mark.needs);
        self.choices.undo(mark.choices);
        self.merges.drain(mark.merges..).rev().for_each(|merge| self.elements.split(merge));
        self.rules.disable_from(mark.enabled);
        self.clashes.truncate(mark.clashes);
        self.answers.truncate(mark.answers);
    }

    /// The steps that some others rest on, each before its premises, but for those that are `known`. Each
    /// merge among them gets its premises, so this must be called before it is undone.
    pub fn settle(&mut self, from: &[StepId], known: &mut FxHashSet<StepId>) -> Vec<StepId> {
        let (mut pending, mut found) = (from.to_vec(), Vec::new());
        while let Some(number) = pending.pop() {
            if !known.insert(number) {
                continue;
            }
            let step = &mut self.steps[number as usize];
            if step.reason == Reason::Merges && step.premises.is_empty() {
                step.premises = self.elements.links(step.fact.terms);
            }
            pending.extend(step.premises.iter().rev());
            found.push(number);
        }
        found
    }
}
