//! The facts that hold, with their indices. Each is about the elements that stand for its terms. After a
//! merge it is added again, and the old one is passed over.

use indexmap::IndexSet;
use owlplan_datalog::Name;
use owlplan_rewriting::logic::{Class, Property};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::{Element, Queue, StepId};

/// What a fact says of its terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Predicate {
    /// A contradiction. It has no term.
    False,
    /// One of some facts holds. Its term is their number.
    Either,
    /// Its term is the number of a tuple.
    Answer,
    Same,
    Different,
    /// The second term is a place in a list of different individuals.
    Listed,
    /// The second term serves the first, though it may have other parents.
    Sharing,
    Class(Class),
    /// A single edge of a property.
    Edge(Name),
    /// An edge of a property, or a path of a transitive one below it.
    Path(Name),
    /// The paths that start here are wanted.
    Start(Property),
    /// It has so many different values of the property, in the class if there is one.
    Needs(u32, Property, Option<Class>),
}

/// The number of a predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Symbol(u32);

impl Symbol {
    pub const FALSE: Self = Self(0);
    pub const EITHER: Self = Self(1);
    pub const ANSWER: Self = Self(2);
    pub const SAME: Self = Self(3);
    pub const DIFFERENT: Self = Self(4);
    pub const LISTED: Self = Self(5);
    pub const SHARING: Self = Self(6);
    pub const THING: Self = Self(7);
    pub const MENTIONED: Self = Self(8);

    pub fn is_about_elements(self) -> bool {
        self.0 > Self::ANSWER.0
    }

    pub fn number(self) -> usize {
        self.0 as usize
    }
}

/// One with a single term has that twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub symbol: Symbol,
    pub terms: [Element; 2],
}

impl Fact {
    pub const FALSE: Self = Self::unary(Symbol::FALSE, 0);

    pub const fn unary(symbol: Symbol, term: Element) -> Self {
        Self { symbol, terms: [term; 2] }
    }
}

pub(crate) type FactId = u32;

pub(crate) struct Facts {
    predicates: IndexSet<Predicate, FxBuildHasher>,
    /// For each predicate, whether it has two terms, and its facts.
    extents: Vec<(bool, Vec<FactId>)>,
    all: Queue<(Fact, StepId)>,
    numbers: FxHashMap<Fact, FactId>,
    /// The facts with two terms, by a column and its element.
    lists: FxHashMap<(Symbol, u8, Element), SmallVec<[FactId; 4]>>,
    /// For each element, the facts that have it.
    mentions: Vec<Vec<FactId>>,
    pub disjunctions: Vec<Vec<Fact>>,
    /// The answers, each with the number of its question.
    pub tuples: IndexSet<(u32, Vec<Element>), FxBuildHasher>,
}

impl Facts {
    pub(super) fn new() -> Self {
        use Predicate as P;
        let (predicates, extents, numbers, lists, mentions, disjunctions, tuples) =
            Default::default();
        let all = Queue::new();
        let mut facts =
            Self { predicates, extents, all, numbers, lists, mentions, disjunctions, tuples };
        let own = [P::False, P::Either, P::Answer, P::Same, P::Different, P::Listed, P::Sharing];
        for predicate in own.into_iter().chain([Class::Thing, Class::Mentioned].map(P::Class)) {
            facts.symbol(predicate);
        }
        facts
    }

    pub fn symbol(&mut self, predicate: Predicate) -> Symbol {
        use Predicate as P;
        let is_binary = matches!(predicate, P::Different | P::Listed | P::Edge(_) | P::Path(_));
        let (number, is_new) = self.predicates.insert_full(predicate);
        self.extents.extend(is_new.then(|| (is_binary, Vec::new())));
        Symbol(number as u32)
    }

    pub fn predicate(&self, symbol: Symbol) -> &Predicate {
        &self.predicates[symbol.number()]
    }

    pub fn predicates(&self) -> impl Iterator<Item = (Symbol, &Predicate)> {
        (0..).map(Symbol).zip(&self.predicates)
    }

    pub fn get(&self, number: FactId) -> (Fact, StepId) {
        self.all.items[number as usize]
    }

    pub(super) fn number(&self, fact: Fact) -> Option<FactId> {
        self.numbers.get(&fact).copied()
    }

    pub(super) fn find(&self, fact: Fact) -> Option<StepId> {
        self.number(fact).map(|number| self.get(number).1)
    }

    pub fn of(&self, symbol: Symbol) -> &[FactId] {
        &self.extents[symbol.number()].1
    }

    /// The facts of a predicate with two terms that have an element in a column.
    pub fn with(&self, symbol: Symbol, column: usize, element: Element) -> &[FactId] {
        self.lists.get(&(symbol, column as u8, element)).map_or(&[], |it| it)
    }

    pub(super) fn about(&self, element: Element) -> &[FactId] {
        self.mentions.get(element as usize).map_or(&[], |it| it)
    }

    /// How many have had their consequences drawn.
    pub(super) fn done(&self) -> FactId {
        self.all.next as FactId
    }

    pub(super) fn pop(&mut self) -> Option<FactId> {
        self.all.pop().map(|_| self.done() - 1)
    }

    /// Tells whether the fact is new.
    pub(super) fn insert(&mut self, fact: Fact, step: StepId) -> bool {
        let number = self.all.items.len() as FactId;
        if *self.numbers.entry(fact).or_insert(number) != number {
            return false;
        }
        self.all.items.push((fact, step));
        let (is_binary, extent) = &mut self.extents[fact.symbol.number()];
        extent.push(number);
        for (column, element) in (0..).zip(fact.terms).filter(|_| *is_binary) {
            self.lists.entry((fact.symbol, column, element)).or_default().push(number);
        }
        for element in Self::elements(fact) {
            if self.mentions.len() <= element {
                self.mentions.resize(element + 1, Vec::new());
            }
            self.mentions[element].push(number);
        }
        true
    }

    fn elements(Fact { symbol, terms: [a, b] }: Fact) -> impl Iterator<Item = usize> {
        let count = if symbol.is_about_elements() { 1 + usize::from(a != b) } else { 0 };
        [a as usize, b as usize].into_iter().take(count)
    }

    pub(super) fn mark(&self) -> [usize; 2] {
        self.all.mark()
    }

    pub(super) fn undo(&mut self, mark: [usize; 2]) {
        for &(fact, _) in &self.all.items[mark[0]..] {
            self.numbers.remove(&fact);
            let (is_binary, extent) = &mut self.extents[fact.symbol.number()];
            extent.pop();
            for (column, element) in (0..).zip(fact.terms).filter(|_| *is_binary) {
                self.lists.get_mut(&(fact.symbol, column, element)).and_then(SmallVec::pop);
            }
            for element in Self::elements(fact) {
                self.mentions[element].pop();
            }
        }
        self.all.undo(mark);
    }
}
