//! Finds what implied individuals mean for the individuals above them, as clauses.
//!
//! Each existential has one *context*, which stands for all the children that it creates. A fact
//! of a context is a concept of the child, a role of the edge to it, or a concept of the parent.
//! It has *labels*: the minimal sets of the parent's concepts under which it holds. A fact about the
//! parent is the result, the clause `trigger ∧ label → concept`, which in turn applies to children.
//!
//! Nothing is derived before it is demanded, and what is derived stays for the next query.

mod axioms;
mod naming;
mod steps;
mod weakening;

use std::collections::{VecDeque, hash_map::Entry};

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_system::resources::Resources;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use self::{steps::Step, weakening::Effort};
use crate::{
    Thresholds,
    tbox::{Concept, Existential, Meaning, Role, Symbol, TBox},
    thresholds::Halt,
};

/// Sorted concepts of the parent, under which a fact holds.
type Label = SmallVec<[Concept; 4]>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Fact {
    Child(Concept),
    /// A role of the edge from the parent to the child.
    Edge(Role),
    Parent(Concept),
}

impl Fact {
    fn symbol(self) -> Symbol {
        match self {
            Self::Child(concept) | Self::Parent(concept) => Symbol::Concept(concept),
            Self::Edge(role) => Symbol::Role(role.property()),
        }
    }
}

/// A fact that has been derived in a context under a label, and whose consequences have not.
struct Derived {
    context: u32,
    fact: Fact,
    label: Label,
}

/// How many tests of one label against another count as one step of work.
const SUBSET_TESTS_PER_STEP: u64 = 4;

/// How many demands and facts are handled between two looks at the resources.
const BETWEEN_CHECKS: u64 = 256;

/// The facts of one context, each with its minimal labels.
type Context = FxHashMap<Fact, SmallVec<[Label; 1]>>;

#[derive(Default)]
pub(crate) struct Saturation {
    /// The context of each existential, by its number. It is empty until it is opened.
    contexts: Vec<Context>,
    /// For each property that has not been demanded, the contexts of the existentials over it.
    unopened: FxHashMap<Role, Vec<u32>>,
    steps: Vec<Step>,
    /// The steps that assume a merge which has no clause yet.
    waiting: FxHashMap<Concept, Vec<Step>>,
    /// For each fact, the numbers of the steps that have it as a premise.
    readers: FxHashMap<Fact, Vec<u32>>,
    /// For each fact, the contexts in which it has been derived.
    holders: FxHashMap<Fact, Vec<u32>>,
    /// The symbols whose rules have been turned into steps.
    demanded: IndexSet<Symbol, FxBuildHasher>,
    /// The symbols that wait to be activated.
    demands: Vec<Symbol>,
    /// New facts by the size of their label: small labels come first, and subsume the others.
    agenda: Vec<VecDeque<Derived>>,
    /// The facts that have been given a name, by their context.
    names: FxHashMap<(u32, Fact), Concept>,
    /// The facts that are to be given one.
    to_name: Vec<(u32, Fact)>,
    effort: Effort,
}

impl Saturation {
    pub fn new(tbox: &TBox, thresholds: Thresholds) -> Self {
        let count = tbox.existentials.len();
        let mut saturation = Self {
            contexts: vec![Context::default(); count],
            effort: Effort::new(count, thresholds),
            ..Self::default()
        };
        for (number, existential) in tbox.existentials.iter().enumerate() {
            saturation.unopened.entry(existential.role.property()).or_default().push(number as u32);
        }
        saturation
    }

    /// Whether any clause was derived for a demanded concept.
    pub fn derives(&self, head: Concept) -> bool {
        self.holders.contains_key(&Fact::Parent(head))
    }

    /// Whether a demanded concept may hold of an implied individual, or a demanded role of an edge
    /// that has one at either end.
    pub fn meets_implied(&self, symbol: Symbol) -> bool {
        let holds = |fact| self.holders.contains_key(&fact);
        match symbol {
            Symbol::Concept(concept) => holds(Fact::Child(concept)),
            Symbol::Role(role) => holds(Fact::Edge(role)) || holds(Fact::Edge(role.inverse())),
        }
    }

    /// Whether a demanded role may lead from an individual to an implied child of it.
    pub fn descends(&self, role: Role) -> bool {
        self.holders.contains_key(&Fact::Edge(role))
    }

    /// Derives all the clauses for `symbol` and for what it depends on. After a failure the state is
    /// of no further use.
    pub fn demand(
        &mut self,
        tbox: &mut TBox,
        symbol: Symbol,
        resources: &Resources,
    ) -> Result<(), Halt> {
        self.demands.push(symbol);
        for turn in 1_u64.. {
            if let Some(symbol) = self.demands.pop() {
                if let Symbol::Concept(concept) = symbol {
                    tbox.expand(concept);
                }
                self.activate(tbox, symbol.undirected());
            } else if let Some((context, fact)) = self.to_name.pop() {
                self.name(tbox, context, fact);
            } else if let Some(derived) = self.agenda.iter_mut().find_map(VecDeque::pop_front) {
                self.process(tbox, derived);
            } else {
                break;
            }
            if self.effort.is_spent() {
                self.weaken(tbox)?;
            }
            if turn.is_multiple_of(BETWEEN_CHECKS) {
                resources.check()?;
            }
        }
        Ok(())
    }

    /// The bodies of the derived clauses for a demanded concept, each with the number of its existential.
    pub fn clauses<'a>(
        &'a self,
        tbox: &'a TBox,
        head: Concept,
    ) -> impl Iterator<Item = (Vec<Concept>, u32)> + 'a {
        self.holders.get(&Fact::Parent(head)).into_iter().flatten().sorted().flat_map(
            move |&context| {
                let existential = &tbox.existentials[context as usize];
                let labels = self.contexts[context as usize][&Fact::Parent(head)].iter().sorted();
                labels.map(move |label| (body(tbox, existential, label), context))
            },
        )
    }

    fn schedule(&mut self, context: u32, fact: Fact, label: Label) {
        if self.agenda.len() <= label.len() {
            self.agenda.resize_with(label.len() + 1, VecDeque::new);
        }
        self.effort.labels += 1;
        self.agenda[label.len()].push_back(Derived { context, fact, label });
    }

    /// Stores a derived fact, unless a smaller label subsumes it, and draws its consequences.
    fn process(&mut self, tbox: &TBox, derived: Derived) {
        let Derived { context, fact, mut label } = derived;
        let trigger = tbox.existentials[context as usize].trigger;
        label.retain(|concept| *concept != trigger);
        let fact = self.receiver(context, fact, &label);
        let trivial =
            matches!(fact, Fact::Parent(head) if head == trigger || label.contains(&head));
        if trivial
            || self.is_subsumed(context, fact, &label)
            || self.cuts(tbox, context, fact, &label)
        {
            self.effort.labels -= 1;
            return;
        }
        let labels = match self.contexts[context as usize].entry(fact) {
            Entry::Occupied(labels) => labels.into_mut(),
            Entry::Vacant(place) => {
                self.holders.entry(fact).or_default().push(context);
                place.insert(SmallVec::new())
            }
        };
        labels.retain(|old| !is_subset(&label, old));
        labels.push(label.clone());
        if let Fact::Parent(head) = fact {
            self.effort.clauses += 1;
            for step in self.waiting.remove(&head).unwrap_or_default() {
                self.admit(tbox, step);
            }
            if self.demanded.contains(&Symbol::Concept(head)) {
                self.add_clause(
                    tbox,
                    &body(tbox, &tbox.existentials[context as usize], &label),
                    head,
                    context,
                );
            }
            return;
        }
        if self.is_crowded(tbox, context, fact) {
            // Its labels have their consequences through the name.
            return self.to_name.push((context, fact));
        }
        let readers = self.readers.get_mut(&fact).map(std::mem::take).unwrap_or_default();
        for &step in &readers {
            self.fire(tbox, context, step, Some((fact, &label)));
        }
        self.readers.insert(fact, readers);
    }

    fn is_subsumed(&mut self, context: u32, fact: Fact, label: &Label) -> bool {
        let known = self.contexts[context as usize].get(&fact).map_or(&[][..], |labels| labels);
        self.effort.charge(context, 1 + known.len() as u64 / SUBSET_TESTS_PER_STEP);
        known.iter().any(|old| is_subset(old, label))
    }

    /// Applies a step with every choice of labels for its premises. If a premise has just got a
    /// `new` label, only that one is chosen for it.
    fn fire(&mut self, tbox: &TBox, context: u32, step: u32, new: Option<(Fact, &Label)>) {
        self.effort.charge(context, 1);
        let Step { premises, assumed, conclusion, .. } = &self.steps[step as usize];
        let (facts, conclusion) = (&self.contexts[context as usize], *conclusion);
        if !premises.iter().all(|premise| facts.contains_key(premise)) {
            return;
        }
        if let Some(premise) = self.crowded_premise(tbox, context, premises) {
            // The step is applied again when the premise has its name as its one label.
            return self.to_name.push((context, premise));
        }
        let choices = |premise: &Fact| match new {
            Some((fact, label)) if fact == *premise => std::slice::from_ref(label),
            _ => &facts[premise][..],
        };
        let ways = premises.iter().fold(1, |ways, it| choices(it).len().saturating_mul(ways));
        if !self.effort.affords(context, ways) {
            return self.cut(tbox, context, conclusion);
        }
        let mut labels = vec![assumed.clone()];
        for premise in premises {
            labels = labels
                .iter()
                .cartesian_product(choices(premise))
                .map(|(a, b)| a.iter().merge(b).dedup().copied().collect())
                .collect();
        }
        self.effort.charge(context, (ways * premises.len()) as u64);
        for label in labels {
            if !self.is_subsumed(context, conclusion, &label) {
                self.schedule(context, conclusion, label);
            }
        }
    }
}

/// The body of the clause for a fact about the parent: its label, and the trigger unless that follows.
fn body(tbox: &TBox, existential: &Existential, label: &[Concept]) -> Vec<Concept> {
    let implies_trigger = |&concept: &Concept| match *tbox.meaning(concept) {
        Meaning::Merged(_, Some(sibling)) => existential.core.contains(&sibling),
        Meaning::OfChild(of, _) => tbox.existentials[of as usize].trigger == existential.trigger,
        _ => false,
    };
    let trigger = (!label.iter().any(implies_trigger)).then_some(existential.trigger);
    trigger.into_iter().chain(label.iter().copied()).collect()
}

fn is_subset(small: &[Concept], large: &[Concept]) -> bool {
    small.len() <= large.len() && small.iter().all(|concept| large.contains(concept))
}
