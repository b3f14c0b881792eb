//! Breaks class inclusions down into clauses and existentials, by giving names to their parts.

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_values::Range;

use super::{
    exclusion::MAX_COUNTED,
    expression::{Expression, Leaf},
    normaliser::Normaliser,
    pending::{AtMostOne, ImpliedLiterals, Minimum, Union},
};
use crate::{
    Strengthening,
    losses::Harm,
    tbox::{Concept, Conjunction, Existential, Link, Meaning, Role, conjunction},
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
        let origin = self.origin;
        match expression {
            Expression::And(parts) => parts.iter().for_each(|part| self.assert(body, part)),
            Expression::Or(parts) => self.assert_one_of(body, parts),
            Expression::Is(Leaf::Class(class)) => self.tbox.add_clause(body, *class, origin),
            Expression::Is(Leaf::Range(range)) => self.assert_range(body, *range),
            Expression::Not(Leaf::Range(range)) => {
                let others = self.range(Range::Not(self.tbox.range(*range).clone().into()));
                self.assert(body, &others);
            }
            Expression::Is(Leaf::Nominal(individual)) => self.assert_nominal(body, *individual),
            Expression::Is(Leaf::Reflexive(role)) => {
                self.tbox.add_link(body, *role, Link::Itself, origin)
            }
            Expression::Not(_) => self.assert_one_of(body, std::slice::from_ref(expression)),
            Expression::AtLeast(n, role, filler) => self.assert_at_least(body, *n, *role, filler),
            // A ⊑ ∀r.C  is  ∃r⁻.A ⊑ C.
            Expression::AtMost(0, role, filler) if !filler.is_recognisable() => {
                if let Some(range) = filler.negated().range() {
                    self.data_properties.insert(role.property());
                    self.ranges.required.insert((*role, range));
                }
                let successor = self.tbox.exists(role.inverse(), body, origin);
                self.assert(&[successor], &filler.negated());
            }
            Expression::AtMost(0, ..) => self.assert_one_of(body, std::slice::from_ref(expression)),
            // In all cases, a value may be outside the filler, or be the same as another.
            Expression::AtMost(n, role, filler)
                if let Some(how) = self.strengthening
                    && (filler.is_recognisable() && *n > 1
                        || !filler.is_recognisable() && how == Strengthening::OneCase) =>
            {
                self.strengthen_maximum(body, (*n, *role, filler), how)
            }
            Expression::AtMost(1, role, filler) => {
                if !filler.is_recognisable() {
                    let reason = "an at-most restriction needs a Horn class as its filler";
                    self.lose(reason, expression.harm(Harm::adding([])));
                }
                self.note_test(*role, filler);
                if let Some(filler) = self.recognise(filler) {
                    self.at_most.push(AtMostOne {
                        body: body.to_vec(),
                        role: *role,
                        filler,
                        origin,
                    });
                }
            }
            Expression::AtMost(..) => self.lose(
                "an at-most restriction above 1 is not Horn",
                expression.harm(Harm::adding([])),
            ),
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
            _ if let Some(how) = self.strengthening => self.strengthen_cases(&body, &heads, how),
            _ => {
                self.assert_cases(&body, &heads);
                self.assert_by_elimination(&body, &heads);
                self.unions.push(Union {
                    body,
                    heads: heads.into_iter().cloned().collect(),
                    origin: self.origin,
                });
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
        let maximum = heads.iter().position(|it| matches!(it, Expression::AtMost(1, ..)));
        let kept = irrefutable.or(maximum).unwrap_or(heads.len() - 1);
        refutations.remove(kept);
        let others_refuted = refutations.into_iter().flatten().flatten();
        self.assert(&conjunction(body.iter().copied().chain(others_refuted)), heads[kept]);
    }

    /// `body ⊑ ≥n role.filler`
    fn assert_at_least(&mut self, body: &[Concept], n: u32, role: Role, filler: &Expression) {
        let range = filler.range();
        let literal = range.and_then(|it| self.tbox.range(it).only_literal()).map(Term::rdf);
        let individual =
            if let Expression::Is(Leaf::Nominal(it)) = *filler { Some(it) } else { None };
        self.data_properties.extend(range.map(|_| role.property()));
        if let (Some(value), 1) = (literal.or(individual), n) {
            return self.tbox.add_link(body, role, Link::To(value), self.origin);
        }
        let concept = (*filler != Expression::TOP).then(|| self.name(filler));
        let individual = !self.data_properties.contains(&role);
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
                is_meeting_point: false,
                origin,
            });
        });
        self.tbox.add_clause(body, trigger, origin);
        if !individual {
            let existential = self.tbox.existentials.iter().rposition(|it| it.trigger == trigger);
            let existential = existential.expect("a trigger has its existential");
            self.ranges.implied.push(ImpliedLiterals {
                count: n,
                role,
                range,
                existential,
                origin,
            });
        }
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
        let reported = self.losses.len();
        self.assert(&[concept], expression);
        // An expression that was reported is not cached, so that each axiom with it is reported.
        if self.losses.len() == reported {
            self.fillers.insert(expression.clone(), concept);
        }
        concept
    }

    /// Records that the values of `role` are tested for `filler`, if that is a range.
    fn note_test(&mut self, role: Role, filler: &Expression) {
        if let Some(range) = filler.range() {
            self.data_properties.insert(role.property());
            self.ranges.tested.insert((role, range));
        }
    }

    /// What stands for the class of a rule's body or of a key. One that rules cannot recognise is reported, since the
    /// axiom may then make its complement true, as well as do `harm`.
    pub(super) fn premise(&mut self, class: Expression, reason: &str, harm: Harm) -> Expression {
        match self.strengthening {
            _ if class.is_recognisable() => {}
            Some(Strengthening::OneCase) => return Expression::TOP,
            _ => self.lose(reason, class.negated().harm(harm)),
        }
        class
    }

    /// Concepts whose conjunction implies `expression`, and is equivalent to it if it is
    /// recognisable. `None` if rules can never derive that it holds.
    pub(super) fn recognise(&mut self, expression: &Expression) -> Option<Conjunction> {
        let origin = self.origin;
        Some(match expression {
            Expression::Is(Leaf::Class(class)) => vec![*class],
            Expression::Is(Leaf::Nominal(term)) => vec![self.tbox.nominal(*term, origin)],
            Expression::Is(Leaf::Range(range)) => vec![self.plain(Meaning::InRange(*range))],
            Expression::Is(Leaf::Reflexive(role)) => vec![self.tbox.reflexive(*role, origin)],
            Expression::And(parts) => conjunction(
                parts.iter().map(|part| self.recognise(part)).collect::<Option<Vec<_>>>()?.concat(),
            ),
            Expression::Or(parts) => {
                let parts = parts.iter().filter_map(|part| self.recognise(part)).collect_vec();
                (!parts.is_empty()).then(|| vec![self.tbox.union(parts, origin)])?
            }
            Expression::AtLeast(1, role, filler) => {
                self.note_test(*role, filler);
                let target = self.recognise(filler)?;
                vec![self.tbox.exists(*role, &target, origin)]
            }
            &Expression::AtLeast(count @ ..=MAX_COUNTED, role, ref filler)
                if !self.data_properties.contains(&role) =>
            {
                let (filler, concept) = (self.recognise(filler)?, self.tbox.bonus());
                self.minima.push(Minimum { concept, count, role, filler, origin });
                vec![concept]
            }
            _ => return None,
        })
    }
}
