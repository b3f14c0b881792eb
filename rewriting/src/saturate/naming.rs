//! Gives a name to a fact that holds under many labels, so that those do not multiply.
//!
//! The name `N` is a concept of the parent: "its child by this existential has the fact". Each label `L`
//! becomes the clause `trigger ∧ L → N`, and the fact keeps the one label `{N}`. So the program does
//! the combining, for the combinations that the data has.

use super::{Fact, Label, Saturation};
use crate::tbox::{Concept, Meaning, Symbol, TBox};

/// A name holds of children too, and that fact may get a name in turn. With existentials in a cycle
/// this would not end.
const MAX_DEPTH: usize = 2;
/// Where the labels of several facts multiply, and at a meeting point, this fraction of the limit on
/// labels is too many. Elsewhere a name may cost more than it saves, since it is passed on as a fact.
const SOONER: usize = 64;
/// At a meeting point, so many steps may each pass on as many concepts as a fact may have labels.
const READERS: usize = 4;

impl Saturation {
    fn may_name(&self, tbox: &TBox, context: u32, fact: Fact) -> bool {
        !self.names.contains_key(&(context, fact))
            && subjects(tbox, fact.symbol()).count() <= MAX_DEPTH
    }

    /// Whether a fact should get a name, for its labels or for how many steps would pass those on.
    pub(super) fn is_crowded(&self, tbox: &TBox, context: u32, fact: Fact) -> bool {
        let (labels, most) =
            (&self.contexts[context as usize][&fact], self.effort.thresholds.labels);
        let is_crowded = match tbox.existentials[context as usize].is_meeting_point {
            false => labels.len() > most,
            true => {
                let (concepts, few) =
                    (labels.iter().map(Label::len).sum::<usize>(), most.div_ceil(SOONER));
                let readers = || self.readers.get(&fact).map_or(0, Vec::len);
                labels.len() > few || concepts > 1 && concepts * readers() > READERS * few
            }
        };
        is_crowded && self.may_name(tbox, context, fact)
    }

    /// The premise that should get a name before a step is applied, if one should.
    pub(super) fn crowded_premise(
        &self,
        tbox: &TBox,
        context: u32,
        premises: &[Fact],
    ) -> Option<Fact> {
        let labels = |fact: &Fact| self.contexts[context as usize][fact].len();
        let several = || premises.iter().copied().filter(|it| labels(it) > 1);
        let is_soon = several().count() > 2 || tbox.existentials[context as usize].is_meeting_point;
        let most = self.effort.thresholds.labels.div_ceil(if is_soon { SOONER } else { 1 });
        if several().map(|it| labels(&it)).fold(1, usize::saturating_mul) > most {
            return several().filter(|&it| self.may_name(tbox, context, it)).max_by_key(labels);
        }
        premises.iter().copied().find(|&it| is_soon && self.is_crowded(tbox, context, it))
    }

    pub(super) fn name(&mut self, tbox: &mut TBox, context: u32, fact: Fact) {
        if self.names.contains_key(&(context, fact)) {
            return;
        }
        let about = match fact {
            Fact::Edge(role) => Symbol::Role(role),
            Fact::Child(concept) | Fact::Parent(concept) => Symbol::Concept(concept),
        };
        let name = tbox.concept(Meaning::OfChild(context, about), |_, _| {});
        self.names.insert((context, fact), name);
        let labels = self.contexts[context as usize].get_mut(&fact).map(std::mem::take);
        for label in labels.into_iter().flatten() {
            self.schedule(context, Fact::Parent(name), label);
        }
        self.schedule(context, fact, Label::from_slice(&[name]));
    }

    /// The fact that a new label goes to: the name of `fact`, if it has one. The empty label is
    /// better than any name.
    pub(super) fn receiver(&self, context: u32, fact: Fact, label: &[Concept]) -> Fact {
        match self.names.get(&(context, fact)) {
            Some(&name) if !label.is_empty() && label != [name] => Fact::Parent(name),
            _ => fact,
        }
    }
}

/// `symbol`, then what it is the name of if it is one, and so on.
pub(super) fn subjects(tbox: &TBox, symbol: Symbol) -> impl Iterator<Item = Symbol> {
    std::iter::successors(Some(symbol), |&symbol| match symbol {
        Symbol::Concept(concept) if let Meaning::OfChild(_, about) = *tbox.meaning(concept) => {
            Some(about.undirected())
        }
        _ => None,
    })
}
