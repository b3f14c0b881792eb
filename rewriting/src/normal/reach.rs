//! An overestimate of what may hold of implied individuals. What cannot meet one stays a plain rule
//! about named individuals.

use std::collections::BTreeSet;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::tbox::{Chain, Concept, Link, Meaning, Role, Rule, Symbol, TBox};

/// The concepts that may hold of an implied individual, and the properties that may be on its edges.
pub(super) struct Possible(FxHashSet<Symbol>);

impl Possible {
    pub fn of(tbox: &TBox, chains: &[Chain]) -> Self {
        let mut possible = Self(FxHashSet::default());
        for existential in &tbox.existentials {
            possible.0.extend(existential.core.iter().copied().map(Symbol::Concept));
            possible.0.insert(Symbol::Role(existential.role.property()));
        }
        loop {
            let before = possible.0.len();
            for rule in tbox.rules() {
                let applies = match rule {
                    Rule::Clause(body, _) | Rule::Implied(body, _) => possible.all(body),
                    Rule::Edge { source, roles, head, .. } => {
                        (matches!(head, Symbol::Role(_)) || possible.all(source))
                            && roles.iter().all(|role| possible.role(role))
                    }
                    Rule::Named(..) => false,
                };
                possible.0.extend(applies.then(|| rule.head().undirected()));
            }
            for chain in chains {
                possible
                    .0
                    .extend(possible.meets(chain).then(|| Symbol::Role(chain.sup.property())));
            }
            for (concept, meaning) in tbox.meanings() {
                possible.0.extend(match meaning {
                    Meaning::Linked(role, _) if possible.all(&[concept]) => {
                        Some(Symbol::Role(role.property()))
                    }
                    Meaning::Chained(role, _) | Meaning::Reflexive(role) if possible.role(role) => {
                        Some(Symbol::Concept(concept))
                    }
                    Meaning::Holds(..) => Some(Symbol::Concept(concept)),
                    _ => None,
                });
            }
            if possible.0.len() == before {
                return possible;
            }
        }
    }

    pub fn all(&self, concepts: &[Concept]) -> bool {
        concepts.iter().all(|&concept| self.0.contains(&Symbol::Concept(concept)))
    }

    fn role(&self, role: &Role) -> bool {
        self.0.contains(&Symbol::Role(role.property()))
    }

    /// Whether a chain may run through an implied individual.
    pub fn meets(&self, chain: &Chain) -> bool {
        chain.roles.iter().any(|role| self.role(role))
    }

    /// The links that axioms may give implied individuals, with all the roles that they may get.
    pub fn links(&self, tbox: &TBox) -> BTreeSet<(Role, Link)> {
        let stated = tbox.meanings().filter_map(|(concept, meaning)| match *meaning {
            Meaning::Linked(role, link) if self.all(&[concept]) => Some((role, link)),
            _ => None,
        });
        // The rules that derive a role read one role.
        let inclusions = tbox.rules().flat_map(|rule| match rule {
            Rule::Edge { roles, head: Symbol::Role(head), .. } => {
                vec![(roles[0], *head), (roles[0].inverse(), head.inverse())]
            }
            _ => Vec::new(),
        });
        let (inclusions, mut pending) =
            (inclusions.unique().into_group_map(), stated.collect_vec());
        let mut links = BTreeSet::new();
        while let Some((role, link)) = pending.pop() {
            if links.insert((role, link)) {
                pending.extend(inclusions.get(&role).into_iter().flatten().map(|&it| (it, link)));
                pending.extend((link == Link::Itself).then_some((role.inverse(), link)));
            }
        }
        links
    }
}
