//! The edges of implied individuals that leave their tree: to themselves, and to named individuals
//! or literals. Such a *link* is a concept of the implied individual, and each edge rule gets a clause
//! for each link that it may apply to. Those clauses are made when the rule's head is demanded.

use itertools::Itertools;
use owlplan_datalog::{Provenance, Term};
use owlplan_values::Value;

use super::{
    rules::{Atom, Body, Rule, Scope, xyz},
    store::TBox,
    symbols::{Concept, Conjunction, Link, Meaning, Role, Symbol, conjunction},
};
use crate::Inference;

impl TBox {
    /// The concept of having an edge with `role` to the end of `link`.
    pub fn linked(&mut self, role: Role, link: Link) -> Concept {
        let role = if link == Link::Itself { role.property() } else { role };
        self.concept(Meaning::Linked(role, link), |tbox, concept| {
            let [x, ..] = xyz();
            let edge = Body::new([Atom::Role(role, x, link.end(x))]);
            tbox.add(Rule::Named(edge, Atom::Concept(concept, x)), Provenance::default());
        })
    }

    /// `body(x) → role(x, link)`, for named and implied individuals.
    pub fn add_link(&mut self, body: &[Concept], role: Role, link: Link, origin: Provenance) {
        let ([x, ..], body) = (xyz(), if body.is_empty() { &[Concept::THING] } else { body });
        let head = Atom::Role(role, x, link.end(x));
        self.add(Rule::Named(Body::default().and(body, x), head), origin);
        let linked = self.linked(role, link);
        self.add(Rule::Implied(body.to_vec(), linked), origin);
    }

    /// Whether an implied individual may have this link.
    pub fn may_link(&self, role: Role, link: Link) -> bool {
        self.links.contains(&(role, link))
    }

    /// The links that may have `role`.
    pub fn links_of(&self, role: Role) -> Vec<Link> {
        let from_first = self.links.range((role, Link::Itself)..);
        from_first.take_while(|(own, _)| *own == role).map(|&(_, link)| link).collect()
    }

    /// The individuals and literals that links with `role` may lead to.
    pub fn values_of(&self, role: Role) -> Vec<Term> {
        let value = |link| if let Link::To(value) = link { Some(value) } else { None };
        self.links_of(role).into_iter().filter_map(value).collect()
    }

    /// Concepts of an implied individual which say that `concepts` hold at the end of its link, unless
    /// they cannot.
    pub fn at_end(&mut self, link: Link, concepts: &[Concept]) -> Option<Conjunction> {
        let Link::To(term) = link else { return Some(concepts.to_vec()) };
        let literal = term.as_literal();
        let mut held = Vec::new();
        for &concept in concepts {
            match (self.meaning(concept), &literal) {
                (Meaning::Thing, None) => {}
                (Meaning::Nominal(own), _) if *own == term => {}
                (&Meaning::InRange(range), Some(literal)) => {
                    Value::of(literal).filter(|value| self.matcher(range).contains(value))?;
                }
                (Meaning::Thing | Meaning::Class(_), Some(_)) | (Meaning::InRange(_), None) => {
                    return None;
                }
                (Meaning::Holds(..), _) => held.push(concept),
                _ => held.push(self.concept(Meaning::Holds(concept, term), |_, _| {})),
            }
        }
        Some(held)
    }

    /// The concept of having an implied descendant with all of `concepts`.
    pub fn above(&mut self, concepts: Conjunction, origin: Provenance) -> Concept {
        self.concept(Meaning::Above(concepts.clone()), |tbox, above| {
            tbox.add(Rule::Implied(concepts, above), origin);
            tbox.let_rise(above, origin);
        })
    }

    /// Adds what the edge rules for a concept derive over links.
    pub(super) fn apply_to_links(&mut self, head: Concept) {
        if self.links.is_empty() {
            return;
        }
        for (source, roles, target, _, origin) in self.edge_rules(Symbol::Concept(head)) {
            self.add_beside([source, target], &roles, 0, head, origin);
        }
        for (source, roles, target, _, origin) in self.edge_rules(Symbol::Concept(head)) {
            for link in self.links_of(roles[0]) {
                // Over a link:  source(x) ∧ roles(x,o) ∧ target(o)  ⟹  head(x)
                if let Some(body) = self.over(link, &source, &roles, &target)
                    && self.uses(if link == Link::Itself {
                        Inference::OverSelf
                    } else {
                        Inference::OverValue
                    })
                {
                    self.add(Rule::Implied(body, head), origin);
                }
            }
            let inverses = roles.iter().map(|role| role.inverse()).collect_vec();
            for value in self.values_of(inverses[0]) {
                // To the value:  source(o) ∧ roles(o,y) ∧ target(y), for any y  ⟹  head(o)
                if let Some(body) = self.over(Link::To(value), &target, &inverses, &[])
                    && self.uses(Inference::ToValue)
                {
                    let somewhere = self.above(body, origin);
                    let body = Body::default().and(&[somewhere], xyz()[0]).and(&source, value);
                    self.add(Rule::Named(body, Atom::Concept(head, value)), origin);
                }
            }
        }
    }

    /// Beside: a link to `o` may run beside another edge to `o`, which is then the parent or has a
    /// second name. So a rule for several roles gets a variant in which a link has one, from `first` on.
    fn add_beside(
        &mut self,
        ends: [Conjunction; 2],
        roles: &[Role],
        first: usize,
        head: Concept,
        origin: Provenance,
    ) {
        if roles.len() < 2 || !self.uses(Inference::Beside) {
            return;
        }
        for (at, start) in (first..roles.len()).cartesian_product([0, 1]) {
            let role = if start == 0 { roles[at] } else { roles[at].inverse() };
            let rest = [&roles[..at], &roles[at + 1..]].concat();
            for value in self.values_of(role) {
                let mut ends = ends.clone();
                ends[start].push(self.linked(role, Link::To(value)));
                ends[1 - start].push(match value.as_literal() {
                    Some(literal) => self.value(literal),
                    None => self.nominal(value, origin),
                });
                let [source, target] = ends.clone().map(conjunction);
                let (roles, scope) = (rest.clone(), Scope::Implied);
                self.add(
                    Rule::Edge { source, roles, target, head: Symbol::Concept(head), scope },
                    origin,
                );
                self.add_beside(ends, &rest, at, head, origin);
            }
        }
    }

    /// Adds the clauses by which a link gets `role` from its other roles.
    pub(super) fn define_link(&mut self, concept: Concept, role: Role, link: Link) {
        for (source, roles, target, head, origin) in self.edge_rules(Symbol::Role(role)) {
            let inverses = roles.iter().map(|role| role.inverse()).collect_vec();
            let body = match head == Symbol::Role(role) {
                true => self.over(link, &source, &roles, &target),
                false => self.over(link, &target, &inverses, &source),
            };
            if let Some(body) = body.filter(|_| self.uses(Inference::LinkRole)) {
                self.add(Rule::Implied(body, concept), origin);
            }
        }
    }

    /// The body for an individual with `own` whose link has `roles`, and `other` at its end.
    pub fn over(
        &mut self,
        link: Link,
        own: &[Concept],
        roles: &[Role],
        other: &[Concept],
    ) -> Option<Conjunction> {
        roles.iter().all(|&role| self.may_link(role, link)).then_some(())?;
        let other = self.at_end(link, other)?;
        let edges = roles.iter().map(|&role| self.linked(role, link)).collect_vec();
        Some(conjunction([own, &edges, &other].concat()))
    }

    /// The parts of the edge rules for `head` that are not only for the edges of trees.
    fn edge_rules(
        &self,
        head: Symbol,
    ) -> Vec<(Conjunction, Vec<Role>, Conjunction, Symbol, Provenance)> {
        let parts = |(rule, origin): &(Rule, Provenance)| match rule.clone() {
            Rule::Edge { source, roles, target, head, scope: Scope::All | Scope::Implied } => {
                Some((source, roles, target, head, *origin))
            }
            _ => None,
        };
        self.rules_for(head).iter().filter_map(parts).collect()
    }
}
