//! Chains, `hasValue` and `hasSelf` are applied to named individuals only. This finds out whether
//! that can lose anything, from an overestimate of what may hold of implied individuals.

use rustc_hash::FxHashSet;

use super::normaliser::{Caveat, Meets, Normaliser};
use crate::{
    Unused,
    tbox::{Concept, Existential, Meaning, Role, Rule, Symbol},
};

/// The concepts that may hold of an implied individual, and the properties that may be on its
/// edges.
struct Possible(FxHashSet<Symbol>);

impl Possible {
    fn all(&self, concepts: &[Concept]) -> bool {
        concepts.iter().all(|&concept| self.0.contains(&Symbol::Concept(concept)))
    }

    fn role(&self, role: &Role) -> bool {
        self.0.contains(&Symbol::Role(role.property()))
    }
}

impl Normaliser {
    /// Reports each axiom that is applied to named individuals only, but may apply to implied ones.
    pub(super) fn report_caveats(&mut self) {
        if self.caveats.is_empty() {
            return;
        }
        let possible = self.possible();
        for Caveat { meets, origin } in &self.caveats {
            let met = match meets {
                Meets::Concepts(concepts) => possible.all(concepts),
                Meets::Roles(roles) => roles.iter().any(|role| possible.role(role)),
            };
            if met {
                self.unused.push(Unused::incomplete(
                    origin,
                    "it is applied to named individuals, but may apply to implied ones too",
                ));
            }
        }
    }

    fn possible(&self) -> Possible {
        let mut possible = Possible(FxHashSet::default());
        // A child that stands in for a `hasValue` is left out: it copies a named individual, to
        // which the rules do apply.
        for existential in
            self.tbox.existentials.iter().filter(|existential| !self.is_exact_value(existential))
        {
            possible.0.extend(existential.core.iter().copied().map(Symbol::Concept));
            possible.0.insert(Symbol::Role(existential.role.property()));
        }
        loop {
            let before = possible.0.len();
            for rule in self.tbox.rules() {
                let derived = match rule {
                    Rule::Clause(body, head) => {
                        possible.all(body).then_some(Symbol::Concept(*head))
                    }
                    Rule::Edge { source, roles, head, .. } => {
                        let on_edge = matches!(head, Symbol::Role(_)) || possible.all(source);
                        (on_edge && roles.iter().all(|role| possible.role(role)))
                            .then_some(head.undirected())
                    }
                    Rule::Named(..) => None,
                };
                possible.0.extend(derived);
            }
            if possible.0.len() == before {
                return possible;
            }
        }
    }

    /// Whether the existential comes from a `hasValue`.
    fn is_exact_value(&self, existential: &Existential) -> bool {
        existential
            .filler
            .is_some_and(|filler| matches!(self.tbox.meaning(filler), Meaning::Nominal(_)))
    }
}
