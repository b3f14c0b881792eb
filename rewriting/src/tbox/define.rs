//! Concepts that name a class expression. Each is created once, with the rules that derive it.

use owlplan_datalog::{Provenance, Term};
use owlplan_values::Range;

use super::{
    rules::{Atom, Body, Rule, Scope, xyz},
    store::TBox,
    symbols::{Concept, Conjunction, Meaning, Role},
};
use crate::Inference;

impl TBox {
    /// `∃role.target`. If chains lead to the role, its rules wait until it is demanded.
    pub fn exists(&mut self, role: Role, target: &[Concept], origin: Provenance) -> Concept {
        match self.chained.contains(&role) || self.segment(role).is_some() {
            true => self.concept(Meaning::Chained(role, target.to_vec()), |_, _| {}),
            false => self.exists_unchained(role, target, origin),
        }
    }

    /// `∃role.target`, with transitivity compiled away:
    ///
    /// ```text
    /// t(x,y) ∧ target(y) → P(x)      t(x,y) ∧ P(y) → P(x)      for each transitive t ⊑ role
    /// ```
    pub(super) fn exists_unchained(
        &mut self,
        role: Role,
        target: &[Concept],
        origin: Provenance,
    ) -> Concept {
        let edge = self.neighbour(&[role], target, origin);
        let transitive = if target.is_empty() || !self.uses(Inference::Path) {
            Vec::new()
        } else {
            self.transitive_in(role)
        };
        let mut ways = if transitive.contains(&role) { Vec::new() } else { vec![vec![edge]] };
        for t in transitive {
            ways.push(vec![self.concept(Meaning::Path(t, target.to_vec()), |tbox, path| {
                tbox.add_edge(&[t], target, path, Scope::All, origin);
                tbox.add_edge(&[t], &[path], path, Scope::All, origin);
            })]);
        }
        self.union(ways, origin)
    }

    /// `∃(r₁ ⊓ … ⊓ rₙ).target`, over single edges.
    pub fn neighbour(&mut self, roles: &[Role], target: &[Concept], origin: Provenance) -> Concept {
        self.concept(Meaning::Neighbour(roles.to_vec(), target.to_vec()), |tbox, concept| {
            tbox.add_edge(roles, target, concept, Scope::All, origin);
        })
    }

    /// `part₁ ⊔ … ⊔ partₙ`
    pub fn union(&mut self, parts: Vec<Conjunction>, origin: Provenance) -> Concept {
        if let [part] = &parts[..]
            && let [concept] = part[..]
        {
            return concept;
        }
        self.concept(Meaning::Union(parts.clone()), |tbox, union| {
            parts.iter().for_each(|part| tbox.add_clause(part, union, origin));
        })
    }

    /// `{term}`
    pub fn nominal(&mut self, term: Term, origin: Provenance) -> Concept {
        self.concept(Meaning::Nominal(term), |tbox, nominal| {
            tbox.add(Rule::Named(Body::default(), Atom::Concept(nominal, term)), origin);
        })
    }

    /// The concept of the literals with the value of this one, which is in N-Triples syntax.
    pub fn value(&mut self, literal: &str) -> Concept {
        let range =
            self.add_range(Range::OneOf(vec![literal.to_owned()])).expect("it has no facet");
        self.concept(Meaning::InRange(range), |_, _| {})
    }

    /// `t(x,y) ∧ t(y,x) → Loop(x)`: the only way for `t(x,x)` to come about through implied individuals.
    pub fn looping(&mut self, t: Role) -> Concept {
        let t = t.property();
        self.concept(Meaning::Loop(t), |tbox, concept| {
            if tbox.uses(Inference::Loop) {
                tbox.add_edge(
                    &[t, t.inverse()],
                    &[],
                    concept,
                    Scope::Implied,
                    "transitivity".into(),
                );
            }
        })
    }

    /// `∃role.Self`
    pub fn reflexive(&mut self, role: Role, origin: Provenance) -> Concept {
        let role = role.property();
        self.concept(Meaning::Reflexive(role), |tbox, concept| {
            let [x, ..] = xyz();
            tbox.add(
                Rule::Named(Body::new([Atom::Role(role, x, x)]), Atom::Concept(concept, x)),
                origin,
            );
            for t in tbox.transitive_in(role) {
                let looping = tbox.looping(t);
                tbox.add_clause(&[looping], concept, origin);
            }
        })
    }

    /// Makes `concept` hold of the parent of each implied individual that it holds of.
    pub fn let_rise(&mut self, concept: Concept, origin: Provenance) {
        if self.uses(Inference::Rise) {
            self.add_edge(&[], &[concept], concept, Scope::Child, origin);
        }
    }
}
