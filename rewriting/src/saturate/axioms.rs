//! Finds the axioms that a derived clause came from. Saturation records no derivation: each step knows what
//! it applies, and the one context is run again under the one label.

use std::collections::{BTreeSet, VecDeque, hash_map::Entry};

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Fact, Saturation, steps::Source};
use crate::tbox::{Concept, Meaning, Symbol, TBox};

impl Saturation {
    /// Adds to `axioms` those of the clause `body → head`, which was derived in `context`. The axioms of the
    /// property hierarchy may be lacking, since the normal form has compiled some of them away.
    pub fn add_axioms(
        &self,
        tbox: &TBox,
        (context, body, head): (u32, &[Concept], Concept),
        axioms: &mut BTreeSet<u32>,
    ) {
        let (mut pending, mut seen) =
            (vec![(context, body.to_vec(), head, u32::MAX)], FxHashSet::default());
        while let Some((context, body, head, before)) = pending.pop() {
            for number in self.derivation(tbox, context, &body, head, before) {
                let step = &self.steps[number as usize];
                match (step.source, step.conclusion) {
                    (Source::Rule(axiom), _) => axioms.extend(axiom),
                    (Source::Context(context), Fact::Child(head)) if seen.insert(number) => {
                        let body = step.premises.iter().filter_map(|it| match it.symbol() {
                            Symbol::Concept(concept) => Some(concept),
                            Symbol::Role(_) => None,
                        });
                        pending.push((
                            context,
                            body.chain(step.assumed.clone()).collect(),
                            head,
                            number,
                        ));
                    }
                    (Source::Context(_), _) => {}
                }
            }
        }
    }

    /// The steps that derive `head` of a parent with the concepts of `body`. They are all older than the step
    /// `before`, so no clause is explained by itself.
    fn derivation(
        &self,
        tbox: &TBox,
        context: u32,
        body: &[Concept],
        head: Concept,
        before: u32,
    ) -> Vec<u32> {
        let existential = &tbox.existentials[context as usize];
        let named = |concept: Concept| match *tbox.meaning(concept) {
            Meaning::OfChild(of, Symbol::Concept(it)) if of == context => Some(Fact::Child(it)),
            Meaning::OfChild(of, Symbol::Role(it)) if of == context => Some(Fact::Edge(it)),
            _ => None,
        };
        let goal = named(head).unwrap_or(Fact::Parent(head));
        let own = existential
            .core
            .iter()
            .map(|&it| Fact::Child(it))
            .chain([Fact::Edge(existential.role)]);
        let mut agenda: VecDeque<_> = own.chain(body.iter().filter_map(|&it| named(it))).collect();
        let mut known: FxHashMap<_, _> = agenda.iter().map(|&fact| (fact, None)).collect();
        while let Some(fact) = agenda.pop_front().filter(|_| !known.contains_key(&goal)) {
            for &number in self.readers.get(&fact).into_iter().flatten().filter(|&&it| it < before)
            {
                let step = &self.steps[number as usize];
                if step.assumed.iter().all(|it| *it == existential.trigger || body.contains(it))
                    && step.premises.iter().all(|it| known.contains_key(it))
                    && let Entry::Vacant(place) = known.entry(step.conclusion)
                {
                    place.insert(Some(number));
                    agenda.push_back(step.conclusion);
                }
            }
        }
        let (mut steps, mut pending) = (Vec::new(), vec![goal]);
        while let Some(fact) = pending.pop() {
            if let Some(number) = known.remove(&fact).flatten() {
                steps.push(number);
                pending.extend(&self.steps[number as usize].premises);
            }
        }
        steps
    }
}
