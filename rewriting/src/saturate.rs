//! Finds what implied individuals mean for the individuals above them, as clauses.
//!
//! Each existential has one *context*, which stands for all the children that it creates. A fact
//! of a context is a concept of the child, a role of the edge to it, or a concept of the parent.
//! It has *labels*: the minimal sets of the parent's concepts under which it holds. A fact about the
//! parent is the result, the clause `trigger ∧ label → concept`, which in turn applies to children.
//!
//! Nothing is derived before it is demanded, and what is derived stays for the next query.

use std::collections::VecDeque;

use itertools::Itertools;
use owlplan_datalog::Name;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::{
    Inference, Limits, TooLarge,
    tbox::{Concept, Meaning, Role, Rule, Scope, Symbol, TBox},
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

/// A fact that has been derived in a context under a label, and whose consequences have not.
struct Derived {
    context: u32,
    fact: Fact,
    label: Label,
}

/// How many tests of one label against another count as one step of work.
const SUBSET_TESTS_PER_STEP: u64 = 4;

/// `premises ∧ assumed → conclusion`, where `assumed` speaks of the parent.
struct Step {
    premises: SmallVec<[Fact; 2]>,
    assumed: Label,
    conclusion: Fact,
}

/// The facts of one context, each with its minimal labels.
type Context = FxHashMap<Fact, SmallVec<[Label; 1]>>;

#[derive(Default)]
pub(crate) struct Saturation {
    /// The context of each existential, by its number. It is empty until it is opened.
    contexts: Vec<Context>,
    /// For each property that has not been demanded, the contexts of the existentials over it.
    unopened: FxHashMap<Role, Vec<u32>>,
    steps: Vec<Step>,
    /// For each fact, the numbers of the steps that have it as a premise.
    readers: FxHashMap<Fact, Vec<u32>>,
    /// For each fact, the contexts in which it has been derived.
    holders: FxHashMap<Fact, Vec<u32>>,
    /// The symbols whose rules have been turned into steps.
    demanded: FxHashSet<Symbol>,
    /// The symbols that wait to be activated.
    demands: Vec<Symbol>,
    /// New facts by the size of their label: small labels come first, and subsume the others.
    agenda: Vec<VecDeque<Derived>>,
    /// How many labels have been kept or are on the agenda, to hold against [`Limits::clauses`].
    labels: usize,
    /// The work for the current query, to hold against [`Limits::steps`].
    work: u64,
}

impl Saturation {
    pub fn new(tbox: &TBox) -> Self {
        let mut saturation =
            Self { contexts: vec![Context::default(); tbox.existentials.len()], ..Self::default() };
        for (number, existential) in tbox.existentials.iter().enumerate() {
            saturation.unopened.entry(existential.role.property()).or_default().push(number as u32);
        }
        saturation
    }

    /// Starts a new budget of work, and tells whether earlier queries have derived anything.
    pub fn start_query(&mut self) -> bool {
        self.work = 0;
        self.labels > 0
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

    /// Derives all the clauses for `symbol` and for what it depends on. After a failure the state is
    /// of no further use.
    pub fn demand(
        &mut self,
        tbox: &mut TBox,
        symbol: Symbol,
        limits: Limits,
    ) -> Result<(), TooLarge> {
        self.demands.push(symbol);
        loop {
            if let Some(symbol) = self.demands.pop() {
                if let Symbol::Concept(concept) = symbol {
                    tbox.expand(concept);
                }
                self.activate(tbox, symbol.undirected(), limits);
            } else if let Some(derived) = self.agenda.iter_mut().find_map(VecDeque::pop_front) {
                self.process(tbox, derived, limits);
            } else {
                return Ok(());
            }
            if self.exceeds(limits) {
                return Err(TooLarge::Saturation(limits));
            }
        }
    }

    fn exceeds(&self, limits: Limits) -> bool {
        self.labels > limits.clauses || self.work > limits.steps
    }

    /// The bodies of the derived clauses for a demanded concept, each with its existential's axiom.
    pub fn clauses<'a>(
        &'a self,
        tbox: &'a TBox,
        head: Concept,
    ) -> impl Iterator<Item = (Vec<Concept>, Name)> + 'a {
        self.holders.get(&Fact::Parent(head)).into_iter().flatten().sorted().flat_map(
            move |&context| {
                let existential = &tbox.existentials[context as usize];
                let labels = self.contexts[context as usize][&Fact::Parent(head)].iter().sorted();
                labels.map(|label| {
                    ([&[existential.trigger], &label[..]].concat(), existential.origin)
                })
            },
        )
    }

    /// Turns the rules for `symbol` into steps, and demands the symbols that they read.
    fn activate(&mut self, tbox: &TBox, symbol: Symbol, limits: Limits) {
        if !self.demanded.insert(symbol) {
            return;
        }
        if let Symbol::Role(property) = symbol {
            self.open(tbox, property);
        }
        for (rule, _) in tbox.rules_for(symbol) {
            let concepts =
                |list: &[Concept]| list.iter().copied().map(Symbol::Concept).collect_vec();
            let children = |list: &[Concept]| list.iter().copied().map(Fact::Child).collect_vec();
            match rule {
                Rule::Named(..) => {}
                // Clause:  A₁ … Aₙ of the child  ⟹  head of the child
                Rule::Clause(body, head) | Rule::Implied(body, head) => {
                    self.demands.extend(concepts(body));
                    if tbox.uses(Inference::Clause) {
                        self.add_step(tbox, children(body), &[], Fact::Child(*head), limits);
                    }
                }
                Rule::Edge { source, roles, target, head, scope } => {
                    self.demands.extend([concepts(source), concepts(target)].concat());
                    self.demands.extend(roles.iter().copied().map(Symbol::Role));
                    if roles.is_empty() {
                        tbox.properties().for_each(|property| self.open(tbox, property));
                    }
                    let (up, down) = match *head {
                        Symbol::Concept(concept) => (Fact::Parent(concept), Fact::Child(concept)),
                        Symbol::Role(role) => (Fact::Edge(role), Fact::Edge(role.inverse())),
                    };
                    // Up:  roles of the edge, target of the child  ⟹  head of the parent, if it is a source
                    if tbox.uses(Inference::Up) {
                        let edge = roles.iter().map(|&role| Fact::Edge(role));
                        self.add_step(
                            tbox,
                            children(target).into_iter().chain(edge).collect(),
                            source,
                            up,
                            limits,
                        );
                    }
                    // Down:  inverse roles of the edge, source of the child  ⟹  head of the child, if the parent is a target
                    if *scope != Scope::Child && tbox.uses(Inference::Down) {
                        let edge = roles.iter().map(|role| Fact::Edge(role.inverse()));
                        self.add_step(
                            tbox,
                            children(source).into_iter().chain(edge).collect(),
                            target,
                            down,
                            limits,
                        );
                    }
                }
            }
        }
    }

    /// Gives the contexts of the existentials over `property` their first facts.
    fn open(&mut self, tbox: &TBox, property: Role) {
        for context in self.unopened.remove(&property).unwrap_or_default() {
            let existential = &tbox.existentials[context as usize];
            for fact in existential
                .core
                .iter()
                .map(|&concept| Fact::Child(concept))
                .chain([Fact::Edge(existential.role)])
            {
                self.schedule(context, fact, Label::new());
            }
        }
    }

    /// Adds a step, and applies it in the contexts that hold its rarest premise.
    fn add_step(
        &mut self,
        tbox: &TBox,
        mut premises: Vec<Fact>,
        assumed: &[Concept],
        conclusion: Fact,
        limits: Limits,
    ) {
        let (number, mut assumed) = (self.steps.len() as u32, assumed.to_vec());
        // What holds of a named individual is the same for the child and the parent, and is assumed.
        premises.retain(|&premise| match premise {
            Fact::Child(concept) if matches!(tbox.meaning(concept), Meaning::Holds(..)) => {
                assumed.push(concept);
                false
            }
            _ => true,
        });
        premises.iter().for_each(|&premise| self.readers.entry(premise).or_default().push(number));
        let holders =
            premises.iter().map(|premise| self.holders.get(premise).map_or(&[][..], Vec::as_slice));
        let fewest = holders.min_by_key(|contexts| contexts.len()).unwrap_or_default().to_vec();
        let assumed =
            assumed.into_iter().filter(|&it| it != Concept::THING).sorted().dedup().collect();
        self.steps.push(Step { premises: premises.into(), assumed, conclusion });
        for context in fewest {
            self.fire(context, number, None, limits);
        }
    }

    fn schedule(&mut self, context: u32, fact: Fact, label: Label) {
        if self.agenda.len() <= label.len() {
            self.agenda.resize_with(label.len() + 1, VecDeque::new);
        }
        self.labels += 1;
        self.agenda[label.len()].push_back(Derived { context, fact, label });
    }

    /// Stores a derived fact, unless a smaller label subsumes it, and draws its consequences.
    fn process(&mut self, tbox: &TBox, derived: Derived, limits: Limits) {
        let Derived { context, fact, mut label } = derived;
        let trigger = tbox.existentials[context as usize].trigger;
        label.retain(|concept| *concept != trigger);
        let trivial =
            matches!(fact, Fact::Parent(head) if head == trigger || label.contains(&head));
        if trivial || self.is_subsumed(context, fact, &label) {
            self.labels -= 1;
            return;
        }
        let labels = self.contexts[context as usize].entry(fact).or_default();
        if labels.is_empty() {
            self.holders.entry(fact).or_default().push(context);
        }
        labels.retain(|old| !is_subset(&label, old));
        labels.push(label.clone());
        if let Fact::Parent(head) = fact {
            // The new clause holds of children too, as the parents of their own children.
            self.demands.push(Symbol::Concept(trigger));
            let body = std::iter::once(trigger).chain(label).map(Fact::Child).collect();
            return self.add_step(tbox, body, &[], Fact::Child(head), limits);
        }
        let readers = self.readers.get_mut(&fact).map(std::mem::take).unwrap_or_default();
        for &step in &readers {
            self.fire(context, step, Some((fact, &label)), limits);
        }
        self.readers.insert(fact, readers);
    }

    fn is_subsumed(&mut self, context: u32, fact: Fact, label: &Label) -> bool {
        let known = self.contexts[context as usize].get(&fact).map_or(&[][..], |labels| labels);
        self.work += 1 + known.len() as u64 / SUBSET_TESTS_PER_STEP;
        known.iter().any(|old| is_subset(old, label))
    }

    /// Applies a step with every choice of labels for its premises. If a premise has just got a
    /// `new` label, only that one is chosen for it.
    fn fire(&mut self, context: u32, step: u32, new: Option<(Fact, &Label)>, limits: Limits) {
        self.work += 1;
        let Step { premises, assumed, conclusion } = &self.steps[step as usize];
        let facts = &self.contexts[context as usize];
        if !premises.iter().all(|premise| facts.contains_key(premise)) {
            return;
        }
        let mut labels = vec![assumed.clone()];
        for premise in premises {
            let choices = match new {
                Some((fact, label)) if fact == *premise => std::slice::from_ref(label),
                _ => &facts[premise],
            };
            self.work += (labels.len() * choices.len()) as u64;
            // This product alone exceeds the limit, so it is charged without being built.
            if labels.len() * choices.len() > limits.clauses {
                self.labels += limits.clauses;
            }
            if self.exceeds(limits) {
                return;
            }
            labels = labels
                .iter()
                .cartesian_product(choices)
                .map(|(a, b)| a.iter().merge(b).dedup().copied().collect())
                .collect();
        }
        let conclusion = *conclusion;
        for label in labels {
            if !self.is_subsumed(context, conclusion, &label) {
                self.schedule(context, conclusion, label);
            }
        }
    }
}

fn is_subset(small: &[Concept], large: &[Concept]) -> bool {
    small.len() <= large.len() && small.iter().all(|concept| large.contains(concept))
}
