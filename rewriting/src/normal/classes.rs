//! Breaks class inclusions down into clauses and existentials, by giving names to their parts.

use itertools::Itertools;

use super::{
    expression::{Expression, Leaf},
    normaliser::{AtMostOne, Meets, Normaliser},
};
use crate::tbox::{
    Atom, Body, Concept, Conjunction, Existential, Meaning, Role, Rule, conjunction, xyz,
};

impl Normaliser {
    /// `sub ⊑ sup`
    pub(super) fn include(&mut self, sub: &Expression, sup: &Expression) {
        match sup {
            Expression::And(parts) => parts.iter().for_each(|part| self.include(sub, part)),
            _ => self.assert(&[], &Expression::or([sub.negated(), sup.clone()])),
        }
    }

    /// `body ⊑ expression`
    pub(super) fn assert(&mut self, body: &[Concept], expression: &Expression) {
        let [x, ..] = xyz();
        let origin = self.origin;
        match expression {
            Expression::And(parts) => parts.iter().for_each(|part| self.assert(body, part)),
            Expression::Or(parts) => self.assert_one_of(body, parts),
            Expression::Is(Leaf::Class(class)) => self.tbox.add_clause(body, *class, origin),
            Expression::Is(Leaf::Datatype) | Expression::Not(Leaf::Datatype) => {
                self.leave_unchecked("literals are not checked against datatypes")
            }
            Expression::Is(Leaf::Nominal(_)) => {
                self.lose("equality with a named individual or a value is outside Horn-SHIQ")
            }
            Expression::Is(Leaf::Reflexive(role)) => {
                self.assert_named(body, Atom::Role(*role, x, x))
            }
            Expression::Not(_) => self.assert_one_of(body, std::slice::from_ref(expression)),
            Expression::AtLeast(n, role, filler) => self.assert_at_least(body, *n, *role, filler),
            // A ⊑ ∀r.C  is  ∃r⁻.A ⊑ C.
            Expression::AtMost(0, role, filler) if !filler.is_recognisable() => {
                let successor = self.tbox.exists(role.inverse(), body, origin);
                self.assert(&[successor], &filler.negated());
            }
            Expression::AtMost(0, ..) => self.assert_one_of(body, std::slice::from_ref(expression)),
            Expression::AtMost(1, role, filler) => {
                if !filler.is_recognisable() {
                    self.lose(
                        "an at-most restriction needs a Horn class, or no datatype, as its filler",
                    );
                }
                if let Some(filler) = self.recognise(filler) {
                    self.at_most.push(AtMostOne {
                        body: body.to_vec(),
                        role: *role,
                        filler,
                        origin,
                    });
                }
            }
            Expression::AtMost(..) => self.lose("an at-most restriction above 1 is not Horn"),
        }
    }

    /// `body ⊑ part₁ ⊔ … ⊔ partₙ`. Each part whose negation is recognisable moves to the left as
    /// that negation. The inclusion is Horn if at most one part stays on the right.
    fn assert_one_of(&mut self, body: &[Concept], parts: &[Expression]) {
        let (moved, heads): (Vec<_>, Vec<_>) =
            parts.iter().partition(|part| part.negated().is_recognisable());
        let Some(moved) =
            self.recognise(&Expression::and(moved.into_iter().map(Expression::negated)))
        else {
            return;
        };
        let body = conjunction(body.iter().copied().chain(moved));
        match heads[..] {
            [] => {
                let violation = self.violation();
                self.tbox.add_clause(&body, violation, self.origin);
            }
            [head] => self.assert(&body, head),
            _ => {
                self.lose(reason(&heads));
                self.assert_by_elimination(&body, &heads);
            }
        }
    }

    /// The Horn part of `body ⊑ head₁ ⊔ … ⊔ headₙ`: where rules can refute all the heads but one,
    /// that one holds.
    fn assert_by_elimination(&mut self, body: &[Concept], heads: &[&Expression]) {
        let mut refutations =
            heads.iter().map(|head| self.recognise(&head.negated())).collect_vec();
        let Ok(irrefutable) = refutations.iter().positions(Option::is_none).at_most_one() else {
            return;
        };
        let kept = irrefutable.unwrap_or(heads.len() - 1);
        refutations.remove(kept);
        let others_refuted = refutations.into_iter().flatten().flatten();
        self.assert(&conjunction(body.iter().copied().chain(others_refuted)), heads[kept]);
    }

    /// `body ⊑ ≥n role.filler`
    fn assert_at_least(&mut self, body: &[Concept], n: u32, role: Role, filler: &Expression) {
        let [x, ..] = xyz();
        let concept = match filler {
            _ if *filler == Expression::TOP => None,
            Expression::Is(Leaf::Datatype) => {
                self.assert(&[], filler);
                None
            }
            // A named individual gets an edge to the value itself. An implied individual cannot, so
            // it gets a child that stands in for the value.
            Expression::Is(Leaf::Nominal(value)) if n == 1 => {
                self.assert_named(body, Atom::Role(role, x, *value));
                Some(self.tbox.nominal(*value, self.origin))
            }
            _ => Some(self.name(filler)),
        };
        let individual = !filler.is_literal() && !self.data_properties.contains(&role);
        let core = concept.into_iter().chain(individual.then_some(Concept::THING)).collect();
        let many = n > 1;
        let origin = self.origin;
        let meaning = Meaning::Trigger { role, filler: concept, many };
        let trigger = self.tbox.concept(meaning, |tbox, trigger| {
            tbox.existentials.push(Existential {
                trigger,
                role,
                core,
                filler: concept,
                many,
                origin,
            });
        });
        self.tbox.add_clause(body, trigger, origin);
    }

    /// A concept that implies `expression`.
    pub(super) fn name(&mut self, expression: &Expression) -> Concept {
        if let Expression::Is(Leaf::Class(class)) = expression {
            return *class;
        }
        if let Some(&known) = self.fillers.get(expression) {
            return known;
        }
        let concept = self.tbox.fresh("filler");
        let reported = self.unused.len();
        self.assert(&[concept], expression);
        // An expression that was reported is not cached, so that each axiom with it is reported.
        if self.unused.len() == reported {
            self.fillers.insert(expression.clone(), concept);
        }
        concept
    }

    /// `body(x) → head`, on named individuals only.
    fn assert_named(&mut self, body: &[Concept], head: Atom) {
        let body = if body.is_empty() { &[Concept::THING] } else { body };
        self.tbox.add(Rule::Named(Body::default().and(body, xyz()[0]), head), self.origin);
        self.caveat(Meets::Concepts(body.to_vec()));
    }

    /// Concepts whose conjunction implies `expression`, and is equivalent to it if it is
    /// recognisable. `None` if rules can never derive that it holds.
    pub(super) fn recognise(&mut self, expression: &Expression) -> Option<Conjunction> {
        let origin = self.origin;
        Some(match expression {
            Expression::Is(Leaf::Class(class)) => vec![*class],
            Expression::Is(Leaf::Nominal(term)) => vec![self.tbox.nominal(*term, origin)],
            Expression::Is(Leaf::Reflexive(role)) => vec![self.tbox.reflexive(*role, origin)],
            Expression::And(parts) => conjunction(
                parts.iter().map(|part| self.recognise(part)).collect::<Option<Vec<_>>>()?.concat(),
            ),
            Expression::Or(parts) => {
                let parts = parts.iter().filter_map(|part| self.recognise(part)).collect_vec();
                (!parts.is_empty()).then(|| vec![self.tbox.union(parts, origin)])?
            }
            Expression::AtLeast(1, role, filler) => {
                let target = self.recognise(filler)?;
                vec![self.tbox.exists(*role, &target, origin)]
            }
            _ => return None,
        })
    }
}

/// Why an inclusion with these disjuncts on its right is not used in full.
fn reason(heads: &[&Expression]) -> &'static str {
    fn tests_datatype(expression: &Expression) -> bool {
        match expression {
            Expression::AtMost(_, _, filler) | Expression::AtLeast(_, _, filler) => {
                tests_datatype(filler)
            }
            Expression::And(parts) | Expression::Or(parts) => parts.iter().any(tests_datatype),
            other => *other == Expression::Is(Leaf::Datatype),
        }
    }
    if heads.iter().any(|head| tests_datatype(head)) {
        "it tests a literal's datatype; only the rest of it is used"
    } else {
        "it needs a choice between cases, which is not Horn; only its Horn part is used"
    }
}
