//! Turns rules into the steps that saturation applies in each context.

use itertools::Itertools;
use smallvec::SmallVec;

use super::{Fact, Label, Saturation};
use crate::{
    Inference,
    tbox::{Concept, Meaning, Role, Rule, Scope, Symbol, TBox},
};

/// `premises ∧ assumed → conclusion`, where `assumed` speaks of the parent.
pub(super) struct Step {
    pub premises: SmallVec<[Fact; 2]>,
    pub assumed: Label,
    pub conclusion: Fact,
    pub source: Source,
}

/// What a step applies.
#[derive(Clone, Copy)]
pub(super) enum Source {
    /// A rule of the normal form, with the number of its axiom if it has one.
    Rule(Option<u32>),
    /// A clause that was derived in this context.
    Context(u32),
}

impl Saturation {
    /// Turns the rules for `symbol` into steps, and demands the symbols that they read.
    pub(super) fn activate(&mut self, tbox: &TBox, symbol: Symbol) {
        if !self.demanded.insert(symbol) {
            return;
        }
        match symbol {
            Symbol::Role(property) => self.open(tbox, property),
            // Only the name of a fact has clauses before it is demanded.
            Symbol::Concept(head) => {
                for (body, context) in self.clauses(tbox, head).collect_vec() {
                    self.add_clause(tbox, &body, head, context);
                }
            }
        }
        for (rule, origin) in tbox.rules_for(symbol) {
            let applied = Source::Rule(origin.axiom());
            let concepts =
                |list: &[Concept]| list.iter().copied().map(Symbol::Concept).collect_vec();
            let children = |list: &[Concept]| list.iter().copied().map(Fact::Child).collect_vec();
            match rule {
                Rule::Named(..) => {}
                // Clause:  A₁ … Aₙ of the child  ⟹  head of the child
                Rule::Clause(body, head) | Rule::Implied(body, head) => {
                    self.demands.extend(concepts(body));
                    if tbox.uses(Inference::Clause) {
                        self.add_step(tbox, children(body), &[], Fact::Child(*head), applied);
                    }
                }
                Rule::Edge { source, roles, target, head, scope } => {
                    self.demands.extend([concepts(source), concepts(target)].concat());
                    self.demands.extend(roles.iter().copied().map(Symbol::Role));
                    if roles.is_empty() {
                        let properties = self.unopened.keys().copied().sorted();
                        properties.for_each(|property| self.open(tbox, property));
                    }
                    let (up, down) = match *head {
                        Symbol::Concept(concept) => (Fact::Parent(concept), Fact::Child(concept)),
                        Symbol::Role(role) => (Fact::Edge(role), Fact::Edge(role.inverse())),
                    };
                    // Up:  roles of the edge, target of the child  ⟹  head of the parent, if it is a source
                    if *scope != Scope::Parent && tbox.uses(Inference::Up) {
                        let edge = roles.iter().map(|&role| Fact::Edge(role));
                        self.add_step(
                            tbox,
                            children(target).into_iter().chain(edge).collect(),
                            source,
                            up,
                            applied,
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
                            applied,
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

    /// Applies a derived clause to children too, as the parents of their own children.
    pub(super) fn add_clause(
        &mut self,
        tbox: &TBox,
        body: &[Concept],
        head: Concept,
        context: u32,
    ) {
        let unasked = body.iter().map(|&concept| Symbol::Concept(concept));
        self.demands.extend(unasked.filter(|symbol| !self.demanded.contains(symbol)));
        let premises = body.iter().copied().map(Fact::Child).collect();
        self.add_step(tbox, premises, &[], Fact::Child(head), Source::Context(context));
    }

    fn add_step(
        &mut self,
        tbox: &TBox,
        mut premises: Vec<Fact>,
        assumed: &[Concept],
        conclusion: Fact,
        source: Source,
    ) {
        for &concept in assumed {
            if let Meaning::Merged(_, Some(sibling)) = *tbox.meaning(concept)
                && !premises.contains(&Fact::Child(sibling))
            {
                premises.push(Fact::Child(sibling));
            }
        }
        let mut assumed = assumed.to_vec();
        // What holds of a named individual is the same for the child and the parent, and is assumed.
        premises.retain(|&premise| match premise {
            Fact::Child(concept) if matches!(tbox.meaning(concept), Meaning::Holds(..)) => {
                assumed.push(concept);
                false
            }
            _ => true,
        });
        let assumed =
            assumed.into_iter().filter(|&it| it != Concept::THING).sorted().dedup().collect();
        self.admit(tbox, Step { premises: premises.into(), assumed, conclusion, source });
    }

    /// Adds a step, and applies it in the contexts that hold its rarest premise.
    ///
    /// The data can give a parent any class, but only saturation can find that its child is merged.
    /// So a step that assumes a merge waits until there is a clause for that.
    pub(super) fn admit(&mut self, tbox: &TBox, step: Step) {
        let is_awaited =
            |&&it: &&Concept| matches!(tbox.meaning(it), Meaning::Merged(..)) && !self.derives(it);
        if let Some(&merged) = step.assumed.iter().find(is_awaited) {
            return self.waiting.entry(merged).or_default().push(step);
        }
        let number = self.steps.len() as u32;
        for &premise in &step.premises {
            self.readers.entry(premise).or_default().push(number);
        }
        let holders = step.premises.iter().map(|it| self.holders.get(it).map_or(&[][..], |it| it));
        let fewest = holders.min_by_key(|contexts| contexts.len()).unwrap_or_default().to_vec();
        self.steps.push(step);
        for context in fewest {
            self.fire(tbox, context, number, None);
        }
    }
}
