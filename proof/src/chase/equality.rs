//! Merges elements, and tells those that must not be merged.

use itertools::Itertools;
use smallvec::smallvec;

use super::{Chase, Element, Fact, Kind, Premises, Reason, StepId, Symbol};

/// What it takes to undo a merge.
pub(super) struct Merge {
    /// The root that gave way.
    pub gone: Element,
    /// The terms of the step.
    pub terms: [Element; 2],
    /// The name that the other set had.
    pub name: Option<Element>,
}

impl Chase<'_> {
    /// The step which says that two members of one set are the same, unless they are one name.
    pub fn equality(&mut self, a: Element, b: Element) -> Option<StepId> {
        (a != b).then(|| {
            self.step(Fact { symbol: Symbol::SAME, terms: [a, b] }, Reason::Merges, smallvec![])
        })
    }

    /// Does what a step says of two terms that are the same.
    pub(super) fn merge(&mut self, step: StepId) {
        let terms @ [a, b] = self.fact(step).terms;
        if self.elements.root(a) == self.elements.root(b) {
            return;
        }
        if let Some(mut premises) = self.difference(terms) {
            premises.insert(0, step);
            return self.derive(Fact::FALSE, Reason::Elimination, premises);
        }
        let merge = self.elements.join(terms, step);
        for number in self.facts.about(merge.gone).to_vec() {
            let (fact, step) = self.facts.get(number);
            self.facts.insert(self.current(fact), step);
        }
        self.merges.push(merge);
    }

    /// Finds the contradiction if an element differs from itself.
    pub(super) fn check_difference(&mut self, element: Element) {
        if let Some(premises) = self.difference([element; 2]) {
            self.derive(Fact::FALSE, Reason::Elimination, premises);
        }
    }

    /// The steps by which two terms differ, if they are known to.
    pub(super) fn difference(&mut self, terms: [Element; 2]) -> Option<Premises> {
        let roots @ [a, b] = terms.map(|it| self.elements.root(it));
        let different = |terms| Fact { symbol: Symbol::DIFFERENT, terms };
        let (step, names) = if let Some(step) = self.facts.find(different(roots)) {
            (step, self.fact(step).terms)
        } else if let Some(step) = self.facts.find(different([b, a])) {
            let [second, first] = self.fact(step).terms;
            (step, [first, second])
        } else if let Some((axiom, steps)) = self.places_apart(roots) {
            let names = steps.map(|it| self.fact(it).terms[0]);
            (self.step(different(names), Reason::Clause(axiom), steps[..].into()), names)
        } else {
            let names = self.elements.names_apart(roots)?;
            let has_value = names.iter().any(|&it| self.elements.is_value(it));
            let reason = if has_value { Reason::Values } else { Reason::UniqueNames };
            (self.step(different(names), reason, smallvec![]), names)
        };
        let same =
            terms.into_iter().zip(names).filter_map(|(term, name)| self.equality(term, name));
        Some([step].into_iter().chain(same).collect())
    }

    /// The axiom of a list in which two roots have different places, and the steps that give them those.
    fn places_apart(&self, roots: [Element; 2]) -> Option<(Option<u32>, [StepId; 2])> {
        let [own, other] = roots.map(|root| {
            self.facts.with(Symbol::LISTED, 0, root).iter().map(|&it| self.facts.get(it))
        });
        own.cartesian_product(other).find_map(|((a, first), (b, second))| {
            match [a, b].map(|it| &self.elements[it.terms[1]]) {
                [&Kind::Place(list, own), &Kind::Place(same, other)]
                    if list == same && own != other =>
                {
                    Some((list, [first, second]))
                }
                _ => None,
            }
        })
    }
}
