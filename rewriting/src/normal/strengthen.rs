//! Puts something stronger that is Horn in the place of what is not, for an upper bound on the answers.

use itertools::Itertools;
use owlplan_sparql::Class;

use super::{
    expression::{Expression, Leaf},
    normaliser::Normaliser,
};
use crate::tbox::{Atom, Body, Concept, Meaning, Role, Rule, conjunction, xyz};

/// The greatest maximum that is checked by a join.
const MAX_CHECKED: u32 = 3;

/// How the IRIs start of the classes that only an upper bound has.
pub const GIVEN: &str = "urn:owlplan:given:";

/// What is made of an axiom that needs a choice between cases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strengthening {
    /// One of them holds. That bounds the answers only on data that is consistent with it.
    OneCase,
    /// They all hold, and no contradiction counts.
    AllCases,
}

/// The members of a class that only an upper bound has.
#[derive(Debug, PartialEq)]
pub enum Given {
    /// Any certain members of an expression. The more there are, the tighter the bound is.
    Certain(Class),
    /// All those that none of the classes at these places has.
    Outside(Vec<usize>),
}

pub(crate) fn given_class(number: usize) -> String {
    format!("{GIVEN}{number}")
}

impl Normaliser {
    /// `body ⊑ head₁ ⊔ … ⊔ headₙ`, for the individuals that are not known to satisfy it.
    pub(super) fn strengthen_cases(
        &mut self,
        body: &[Concept],
        heads: &[&Expression],
        how: Strengthening,
    ) {
        let mut body = body.to_vec();
        // A restriction on the values holds by itself where there are none.
        for head in heads {
            if let Expression::AtMost(_, role, filler) = head {
                let filler =
                    if filler.is_recognisable() { (**filler).clone() } else { Expression::TOP };
                body.extend(
                    self.recognise(&Expression::at_least(1, *role, filler)).into_iter().flatten(),
                );
            }
        }
        let settling = heads.iter().filter_map(|it| self.certain_members(it)).collect_vec();
        if !settling.is_empty() {
            body.push(self.outside(settling));
        }
        let (body, least) = (conjunction(body), heads.iter().min_by_key(|it| weight(it)));
        for head in heads.iter().filter(|&it| how == Strengthening::AllCases || Some(it) == least) {
            self.assert(&body, head);
        }
    }

    /// The place of a class for the lower bound's members of a case. They are asserted to be such: the rules
    /// that found them may have no counterpart here.
    fn certain_members(&mut self, case: &Expression) -> Option<usize> {
        let (place, class, is_new) = self.given_class(Given::Certain(self.as_class(case)?));
        if is_new {
            self.assert(&[class], case);
        }
        Some(place)
    }

    /// The class of the implied individuals, and of the named ones that the classes at some places lack.
    fn outside(&mut self, places: Vec<usize>) -> Concept {
        let (_, class, is_new) = self.given_class(Given::Outside(places));
        if is_new {
            self.tbox.add(Rule::Implied(vec![Concept::THING], class), self.origin);
        }
        class
    }

    /// The place of the class with these members, the class, and whether it is new.
    fn given_class(&mut self, members: Given) -> (usize, Concept, bool) {
        let known = self.given.iter().position(|it| *it == members);
        let place = known.unwrap_or(self.given.len());
        self.given.extend(known.is_none().then_some(members));
        (place, self.tbox.class(&given_class(place)), known.is_none())
    }

    /// An expression as a query would have it, if one can.
    fn as_class(&self, expression: &Expression) -> Option<Class> {
        let all =
            |parts: &[Expression]| parts.iter().map(|it| self.as_class(it)).collect::<Option<_>>();
        Some(match *expression {
            Expression::Is(Leaf::Class(class))
                if let Meaning::Class(iri) = self.tbox.meaning(class) =>
            {
                Class::Named(iri.clone())
            }
            Expression::Is(Leaf::Nominal(term)) => Class::Value(term),
            Expression::And(ref parts) => Class::Intersection(all(parts)?),
            Expression::Or(ref parts) => Class::Union(all(parts)?),
            Expression::AtLeast(1, role, ref filler) => Class::Some {
                property: self.tbox.iri(role).to_owned(),
                is_inverse: role.is_inverse(),
                filler: self.as_class(filler)?.into(),
            },
            _ => return None,
        })
    }

    /// `body ⊑ ≤n role.filler`. One case is enough if no individual turns out to have more values, and that is known
    /// once the existentials are.
    pub(super) fn strengthen_maximum(
        &mut self,
        body: &[Concept],
        (n, role, filler): (u32, Role, &Expression),
        how: Strengthening,
    ) {
        let filler = if filler.is_recognisable() { filler.clone() } else { Expression::TOP };
        match how == Strengthening::OneCase && (2..=MAX_CHECKED).contains(&n) {
            true => {
                self.maxima.push((body.to_vec(), Expression::at_most(n, role, filler), self.origin))
            }
            false => self.assert(body, &Expression::at_most(1, role, filler)),
        }
    }

    /// A maximum that counts only named individuals becomes a constraint, and any other becomes a maximum of one.
    pub(super) fn compile_maxima(&mut self) {
        for (body, maximum, origin) in std::mem::take(&mut self.maxima) {
            let Expression::AtMost(n, role, filler) = maximum else { continue };
            self.origin = origin;
            let below = self.tbox.subs(role);
            let is_below = |it: Role| below.contains(&it) || below.contains(&it.inverse());
            let is_linked =
                |(_, it): (_, &Meaning)| matches!(*it, Meaning::Linked(role, _) if is_below(role));
            let meets_implied = self.tbox.existentials.iter().any(|it| is_below(it.role))
                || self.tbox.meanings().any(is_linked);
            if meets_implied || self.may_have_literals(role) || !self.tbox.is_simple(role) {
                self.assert(&body, &Expression::at_most(1, role, *filler));
            } else if let Some(filler) = self.recognise(&filler) {
                let [x, ..] = xyz();
                let (mut too_many, values) = Self::neighbours(n + 1, role, &filler);
                too_many.distinct.extend(values);
                self.forbid(too_many.and(&body, x), &[x]);
            }
        }
    }

    /// A body in which `X` has `n` values, and each pair of those.
    pub(super) fn neighbours(
        n: u32,
        role: Role,
        filler: &[Concept],
    ) -> (Body, Vec<(owlplan_datalog::Term, owlplan_datalog::Term)>) {
        let ([x, ..], values) =
            (xyz(), owlplan_datalog::Term::variables().skip(1).take(n as usize).collect_vec());
        let body = values
            .iter()
            .fold(Body::new(values.iter().map(|&it| Atom::Role(role, x, it))), |body, &it| {
                body.and(filler, it)
            });
        (body, values.into_iter().array_combinations().map(|[a, b]| (a, b)).collect())
    }
}

/// How much is likely to come of asserting an expression. Merges do the most harm.
fn weight(expression: &Expression) -> usize {
    match expression {
        Expression::Is(Leaf::Nominal(_)) | Expression::AtMost(1.., ..) => 100,
        Expression::Is(_) | Expression::Not(_) => 1,
        Expression::And(parts) | Expression::Or(parts) => parts.iter().map(weight).sum(),
        Expression::AtLeast(_, _, filler) | Expression::AtMost(0, _, filler) => 2 + weight(filler),
    }
}
