//! What a union on the right gives although it is not Horn: all that each of its parts implies.

use std::cmp::Reverse;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{
    expression::{Expression, Leaf},
    normaliser::Normaliser,
    pending::Cases,
};
use crate::{
    Inference, Thresholds,
    losses::Harm,
    reasoner::Reasoner,
    tbox::{Concept, Conjunction, Meaning, Symbol},
};

impl Normaliser {
    /// Reports an inclusion in a union of `parts`, and keeps it for [`Self::compile_cases`].
    pub(super) fn assert_cases(&mut self, body: &[Concept], parts: &[&Expression]) {
        let are_classes = parts.iter().all(|part| matches!(part, Expression::Is(Leaf::Class(_))));
        let loss = are_classes.then_some(self.losses.len());
        let reason =
            "it needs a choice between cases, which is not Horn; what all its cases share is used";
        self.lose(reason, parts.iter().fold(Harm::adding([]), |harm, part| part.harm(harm)));
        let parts = parts.iter().map(|part| self.implied_concepts(part)).collect_vec();
        if parts.iter().all(|part| !part.is_empty()) {
            self.cases.push(Cases { body: body.to_vec(), parts, loss, origin: self.origin });
        }
    }

    /// Some concepts that hold wherever `expression` does.
    fn implied_concepts(&mut self, expression: &Expression) -> Conjunction {
        match expression {
            Expression::Is(Leaf::Class(class)) => vec![*class],
            Expression::And(parts) => {
                parts.iter().flat_map(|it| self.implied_concepts(it)).collect()
            }
            Expression::AtLeast(_, role, _) => {
                let roles = self.tbox.supers(*role).into_iter();
                roles.map(|role| self.tbox.exists(role, &[], self.origin)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Cases:  `A ⊑ B₁ ⊔ … ⊔ Bₙ`, and each `Bᵢ ⊑ C` or is empty  ⟹  `A ⊑ C`
    pub(super) fn compile_cases(&mut self) {
        let all = std::mem::take(&mut self.cases);
        if all.is_empty() || !self.tbox.uses(Inference::Cases) {
            return;
        }
        let concepts = self.tbox.meanings().filter(|(_, it)| !matches!(it, Meaning::Linked(..)));
        let concepts = concepts.map(|(concept, _)| concept).collect_vec();
        // One union may give what a part of another needs.
        loop {
            let mut reasoner = Reasoner::new(self.tbox.clone(), Thresholds::while_loading());
            let Ok(classifier) = reasoner.classifier(&concepts) else { return };
            let mut has_added = false;
            for &Cases { ref body, ref parts, loss, origin } in &all {
                let Some(mut known) = classifier.implied_by(body) else { continue };
                let implied =
                    |part: &Conjunction| classifier.implied_by(&[&body[..], part].concat());
                let each = parts.iter().filter_map(implied).collect_vec();
                let is_shared = |concept: &Concept| each.iter().all(|it| it.contains(concept));
                let (shared, open): (FxHashSet<_>, FxHashSet<_>) = each
                    .iter()
                    .flatten()
                    .copied()
                    .filter(|it| concepts.binary_search(it).is_ok())
                    .partition(is_shared);
                if let Some(loss) = loss {
                    self.losses[loss].harm =
                        Harm::Cases(open.into_iter().map(Symbol::Concept).collect());
                }
                if each.is_empty() {
                    self.origin = origin;
                    let violation = self.violation();
                    self.tbox.add_clause(body, violation, origin);
                }
                let new = shared.into_iter().filter(|it| !known.contains(it));
                let new = new.filter_map(|it| Some((classifier.implied_by(&[it])?, it)));
                for (above, head) in new.sorted_by_key(|(above, it)| (Reverse(above.len()), *it)) {
                    if !known.contains(&head) {
                        self.tbox.add_clause(body, head, origin);
                        known.extend(above);
                        has_added = true;
                    }
                }
            }
            if !has_added {
                return;
            }
        }
    }
}
