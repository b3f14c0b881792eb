//! More that follows for named individuals from what is not Horn: the last case of a union whose others are
//! excluded, and a minimum that enough different values meet.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::OWL;
use rustc_hash::FxHashMap;

use super::{
    expression::{Expression, Leaf},
    normaliser::Normaliser,
    pending::{Minimum, Union},
};
use crate::tbox::{Atom, Body, Concept, Meaning, Role, Rule, Symbol, xyz};

/// The most cases of a union, and the most classes that are tried to exclude one.
const MAX_CASES: usize = 8;
const MAX_EXCLUDING: usize = 64;
/// The greatest minimum that is counted by a join.
pub(super) const MAX_COUNTED: u32 = 4;
/// The longest list of different individuals whose members become constants of a program.
const MAX_LISTED: usize = 1000;

/// For each concept, those that it implies by itself, and those that it contradicts.
#[derive(Default)]
struct Told {
    above: FxHashMap<Concept, Vec<Concept>>,
    against: FxHashMap<Concept, Vec<Concept>>,
    /// The roles that it must not be a value of, each with the concepts of the subjects that forbid it.
    forbidden: FxHashMap<Concept, Vec<(Role, Vec<Concept>)>>,
}

impl Told {
    fn supers(&self, concepts: &[Concept]) -> BTreeSet<Concept> {
        let (mut found, mut pending) = (BTreeSet::new(), concepts.to_vec());
        while let Some(concept) = pending.pop() {
            if found.insert(concept) {
                pending.extend(self.above.get(&concept).into_iter().flatten());
            }
        }
        found
    }

    /// The most general concepts that contradict one of some others.
    fn excluding(&self, concepts: &[Concept]) -> BTreeSet<Concept> {
        self.supers(concepts)
            .iter()
            .filter_map(|it| self.against.get(it))
            .flatten()
            .copied()
            .collect()
    }
}

impl Normaliser {
    /// Exclusion:  `A ⊑ B₁ ⊔ … ⊔ Bₙ`, `A(a)`, and a class or a neighbour of `a` rules out each `Bᵢ` but one  ⟹  that one
    pub(super) fn compile_exclusions(&mut self) {
        let unions = std::mem::take(&mut self.unions);
        let told = if unions.is_empty() { Told::default() } else { self.told() };
        for Union { body, heads, origin } in
            unions.into_iter().filter(|it| it.heads.len() <= MAX_CASES)
        {
            self.origin = origin;
            for kept in &heads {
                let own = body.iter().copied().chain(class(kept)).collect_vec();
                let useless = told.excluding(&own);
                let others = heads.iter().filter(|&it| it != kept);
                let excluded =
                    others.map(|other| self.excluded(other, class(kept), &useless, &told));
                let Some(excluded) = excluded.collect::<Option<Vec<_>>>() else { continue };
                let remaining = self.bonus(vec![
                    Body::default().and(&body, xyz()[0]).and(&excluded.concat(), xyz()[0]),
                ]);
                // All that is not Horn in it has been reported with the union.
                let reported = self.losses.len();
                self.assert(&[remaining], kept);
                self.losses.truncate(reported);
                self.cases.retain(|it| it.loss.is_none_or(|loss| loss < reported));
            }
        }
    }

    /// Concepts that show a case not to hold, and leave the one that is `kept` possible and worth deriving.
    fn excluded(
        &mut self,
        case: &Expression,
        kept: Option<Concept>,
        useless: &BTreeSet<Concept>,
        told: &Told,
    ) -> Option<Vec<Concept>> {
        let (mut pending, mut found) =
            (Vec::from_iter(told.excluding(&[class(case)?])), BTreeSet::new());
        while let Some(concept) = pending.pop().filter(|_| found.len() < MAX_EXCLUDING) {
            match self.tbox.meaning(concept) {
                _ if useless.contains(&concept) => {}
                Meaning::Union(parts) => {
                    pending.extend(parts.iter().filter(|it| it.len() == 1).flatten())
                }
                _ if told
                    .supers(&[concept])
                    .iter()
                    .any(|it| Some(*it) == kept || useless.contains(it)) => {}
                _ => drop(found.insert(concept)),
            }
        }
        let supers = told.supers(&[class(case)?]);
        let forbidden = supers.iter().filter_map(|it| told.forbidden.get(it)).flatten();
        for (role, subject) in forbidden.take(MAX_EXCLUDING) {
            found.insert(self.tbox.exists(role.inverse(), subject, self.origin));
        }
        (!found.is_empty()).then(|| {
            vec![self.tbox.union(found.into_iter().map(|it| vec![it]).collect(), self.origin)]
        })
    }

    fn told(&self) -> Told {
        let (mut told, contradictions) = (Told::default(), self.contradictions());
        for (concept, _) in self.tbox.meanings() {
            for (rule, _) in self.tbox.rules_for(Symbol::Concept(concept)) {
                if let Rule::Clause(body, head) = rule
                    && contradictions.contains(head)
                {
                    for (at, &premise) in body.iter().enumerate() {
                        if let Meaning::Neighbour(roles, target) = self.tbox.meaning(premise)
                            && let (&[role], &[value]) = (&roles[..], &target[..])
                        {
                            let subject = [&body[..at], &body[at + 1..]].concat();
                            told.forbidden.entry(value).or_default().push((role, subject));
                        }
                    }
                }
                match rule {
                    Rule::Clause(body, head) if let [sub] = body[..] => {
                        told.above.entry(sub).or_default().push(*head)
                    }
                    Rule::Clause(body, head)
                        if let ([a, b], true) = (&body[..], contradictions.contains(head)) =>
                    {
                        told.against.entry(*a).or_default().push(*b);
                        told.against.entry(*b).or_default().push(*a);
                    }
                    _ => {}
                }
            }
        }
        told
    }

    /// A concept for the named individuals that match one of some bodies as `X`.
    fn bonus(&mut self, bodies: Vec<Body>) -> Concept {
        let concept = self.tbox.bonus();
        for body in bodies {
            self.tbox.add(Rule::Named(body, Atom::Concept(concept, xyz()[0])), self.origin);
        }
        concept
    }

    /// Gives each minimum its rule: a named individual has so many values that are known to differ.
    pub(super) fn compile_minima(&mut self) {
        let mut differs = None;
        for Minimum { concept, count, role, filler, origin } in std::mem::take(&mut self.minima) {
            self.origin = origin;
            if self.data_properties.contains(&role) {
                continue;
            }
            let (mut body, pairs) = Self::neighbours(count, role, &filler);
            if self.semantics.no_unique_names {
                let differs = *differs.get_or_insert_with(|| self.differs());
                body.atoms.extend(pairs.into_iter().map(|(a, b)| Atom::Role(differs, a, b)));
            } else {
                body.iris = pairs.iter().flat_map(|&(a, b)| [a, b]).unique().collect();
                body.distinct = pairs;
            }
            self.tbox.add(Rule::Named(body, Atom::Concept(concept, xyz()[0])), origin);
        }
    }

    /// A role for the pairs of individuals that are said to differ.
    fn differs(&mut self) -> Role {
        let (differs, stated) =
            (self.tbox.fresh_role(), self.tbox.role(&format!("{OWL}differentFrom")));
        let [x, y, _] = xyz();
        for (from, to) in [(x, y), (y, x)] {
            self.tbox.add(
                Rule::Named(Body::new([Atom::Role(stated, from, to)]), Atom::Role(differs, x, y)),
                self.origin,
            );
        }
        for list in self.different.clone().into_iter().filter(|it| it.len() <= MAX_LISTED) {
            let listed = self.tbox.fresh("listed");
            for member in list {
                self.tbox.add(
                    Rule::Named(Body::default(), Atom::Concept(listed, Term::rdf(&member))),
                    self.origin,
                );
            }
            let pair = Body { distinct: vec![(x, y)], ..Body::default() }
                .and(&[listed], x)
                .and(&[listed], y);
            self.tbox.add(Rule::Named(pair, Atom::Role(differs, x, y)), self.origin);
        }
        differs
    }
}

fn class(expression: &Expression) -> Option<Concept> {
    if let Expression::Is(Leaf::Class(class)) = *expression { Some(class) } else { None }
}
