//! Implied individuals. A named parent has its own. Below those, at first one serves all who need its kind. Where
//! that has led to a conclusion, it is no longer shared, and each parent gets one that only its own family shares,
//! and in the end its own.

use itertools::Itertools;
use smallvec::smallvec;

use super::{
    Chase, Element, Fact, Kind, Predicate, Reason, StepId, Symbol,
    elements::{Owner, Witness},
};

/// The most individuals that are implied for one restriction.
const MAX_COUNT: u32 = 256;
/// A family's individuals are on cycles whose lengths are multiples of this, so that none is its own
/// neighbour, or the neighbour of its neighbour.
const CYCLE: u8 = 3;

impl Chase<'_> {
    /// Gives an individual the neighbours that a step asks for, unless it has them.
    pub fn satisfy(&mut self, need: StepId) {
        let Fact { symbol, terms: [parent, _] } = self.fact(need);
        let Predicate::Needs(count, property, class) = self.facts.predicate(symbol).clone() else {
            unreachable!("only such a step is a need")
        };
        let edge = self.facts.symbol(Predicate::Edge(property.iri));
        let class = class.map(|it| self.facts.symbol(Predicate::Class(it)));
        let count = count.min(MAX_COUNT);
        if self.has_neighbours(parent, (edge, property.is_inverse.into()), class, count as usize) {
            return;
        }
        let is_value = !property.is_inverse
            && self.meaning.ontology.vocabulary().is_data_property(&property.iri);
        let mut earlier = Vec::new();
        for number in 0..count {
            let (child, is_shared) = self.witness(
                Witness { need: symbol, number, owner: Owner::Parent(parent), is_value },
                parent,
            );
            let sharing = Fact { symbol: Symbol::SHARING, terms: [parent, child] };
            let sharing = is_shared.then(|| self.step(sharing, Reason::Sharing, smallvec![]));
            let edge = match property.in_owl() {
                Some("sameAs") => Fact { symbol: Symbol::SAME, terms: [parent, child] },
                _ => Fact { symbol: edge, terms: property.ordered(parent, child) },
            };
            let step =
                self.step(edge, Reason::Witness, [need].into_iter().chain(sharing).collect());
            self.add(step);
            if let Some(class) = class {
                self.derive(Fact::unary(class, child), Reason::Witness, smallvec![step]);
            }
            match is_value {
                true => self.imply_value(child, step),
                false => {
                    self.derive(Fact::unary(Symbol::THING, child), Reason::Evident, smallvec![step])
                }
            }
            for &(sibling, other) in &earlier {
                let different = Fact { symbol: Symbol::DIFFERENT, terms: [sibling, child] };
                self.derive(different, Reason::Witness, smallvec![other, step]);
            }
            earlier.push((child, step));
        }
    }

    /// Whether an element plainly has so many different neighbours in a class. It is in `column` of `edge`.
    fn has_neighbours(
        &mut self,
        element: Element,
        (edge, column): (Symbol, usize),
        class: Option<Symbol>,
        count: usize,
    ) -> bool {
        let edges = self.facts.with(edge, column, self.elements.root(element)).iter();
        let neighbours =
            edges.map(|&it| self.elements.root(self.facts.get(it).0.terms[1 - column]));
        let is_member = |&it: &Element| {
            class.map(|class| Fact::unary(class, it)).is_none_or(|it| self.holds(it))
        };
        let mut different = Vec::new();
        for neighbour in neighbours.filter(is_member).take(count * count).collect_vec() {
            if different
                .iter()
                .all(|&it| it != neighbour && self.difference([it, neighbour]).is_some())
            {
                different.push(neighbour);
            }
        }
        different.len() >= count
    }

    /// The element that serves a parent in the place of its `own`, and whether it is another.
    fn witness(&mut self, own: Witness, parent: Element) -> (Element, bool) {
        let family = match self.elements[parent] {
            Kind::Implied(Witness { owner: Owner::Parent(above), .. }) => {
                Some(Owner::Below(above, 0))
            }
            Kind::Implied(Witness { owner: Owner::Below(above, depth), .. }) => {
                Some(Owner::Below(above, (depth + 1) % CYCLE))
            }
            Kind::Implied(_) => Some(Owner::Below(parent, 0)),
            _ => None,
        };
        for owner in family.into_iter().flat_map(|it| [Owner::All, it]).filter(|_| !own.is_value) {
            let shared = self.elements.add(Kind::Implied(Witness { owner, ..own }));
            if !self.unshared.contains(&shared) {
                return (shared, true);
            }
        }
        (self.elements.add(Kind::Implied(own)), false)
    }
}
