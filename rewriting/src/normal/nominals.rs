//! Compiles the ways in which an implied individual turns out to be a named one, a literal or its own
//! parent. As in `merging`, it stays as a copy, and what it starts with is said of the real one.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_system::resources::Resources;
use owlplan_values::Value;

use super::{normaliser::Normaliser, pending::AtMostOne, reach::Possible};
use crate::{
    Inference, Thresholds,
    losses::Harm,
    reasoner::Reasoner,
    tbox::{
        Atom, Automaton, Body, Breach, Concept, Link, Meaning, Role, Rule, Scope, Symbol, TBox,
        conjunction, xyz,
    },
};

/// The most values of one restricted role that are compared pair by pair.
const MAX_VALUES: usize = 200;

impl Normaliser {
    /// Finds the links of implied individuals, and merges along them until no new one comes of that.
    pub(super) fn compile_links(&mut self, automata: &BTreeMap<Role, Automaton>) {
        let has_links =
            |(_, it): (_, &Meaning)| matches!(it, Meaning::Linked(..) | Meaning::MustBe(_));
        let has_links = self.tbox.meanings().any(has_links);
        let (restrictions, mut named) = (self.at_most.clone(), BTreeSet::new());
        loop {
            let possible = has_links.then(|| Possible::of(&self.tbox, &self.chains));
            let links = possible.iter().flat_map(|it| it.links(&self.tbox)).collect();
            let known = std::mem::replace(&mut self.tbox.links, links);
            automata.iter().for_each(|(&role, it)| self.tbox.set_automaton(role, it.clone()));
            let Some(possible) = possible else { return };
            for restriction in &restrictions {
                self.merge_along_links(restriction, &known);
            }
            if !self.name_children(&possible, &mut named) && known == self.tbox.links {
                return;
            }
        }
    }

    /// The concept of having to be `term`. A named individual that has it is merged with that one.
    pub(super) fn must_be(&mut self, term: Term) -> Concept {
        self.tbox.concept(Meaning::MustBe(term), |_, _| {})
    }

    /// `body ⊑ {individual}`
    pub(super) fn assert_nominal(&mut self, body: &[Concept], individual: Term) {
        let ([x, ..], body) = (xyz(), if body.is_empty() { &[Concept::THING] } else { body });
        let other = Body { distinct: vec![(x, individual)], ..Body::default() }.and(body, x);
        self.constrain(other, &[x, individual], Breach::Same);
        let must_be = self.must_be(individual);
        self.tbox.add(Rule::Implied(body.to_vec(), must_be), self.origin);
    }

    /// Applies `body ⊑ ≤1 role.filler` to the links that were not `known` before. A child that is merged
    /// with the end of a link needs nothing here, since the rules of `merging` apply over links.
    fn merge_along_links(&mut self, restriction: &AtMostOne, known: &BTreeSet<(Role, Link)>) {
        let &AtMostOne { ref body, role, ref filler, origin } = restriction;
        self.origin = origin;
        let values = self.tbox.values_of(role.inverse());
        if !values.is_empty() {
            let reason = "it counts the implied individuals that have one named value, which is out of reach";
            self.lose(reason, Harm::merging(None));
        }
        let links = self.tbox.links_of(role);
        if links.len() > MAX_VALUES {
            let reason =
                "it is not applied to implied individuals, since they may have too many values";
            return self.lose(reason, Harm::merging(None));
        }
        let counted = links.into_iter().filter_map(|link| {
            let is_new = !known.contains(&(role, link));
            Some((link, self.tbox.over(link, body, &[role], filler)?, is_new))
        });
        let counted = counted.collect_vec();
        for (link, has_it, _) in counted.iter().filter(|(.., is_new)| *is_new) {
            self.merge_parent(restriction, *link, has_it);
        }
        for [(a, has_a, is_new), (b, has_b, is_newer)] in counted.iter().array_combinations() {
            if (*is_new || *is_newer) && self.tbox.uses(Inference::MergeValues) {
                self.merge_ends([*a, *b], conjunction([&has_a[..], has_b].concat()));
            }
        }
    }

    /// MergeValues: an implied individual with `both` has two links, whose ends are the same.
    fn merge_ends(&mut self, links: [Link; 2], both: Vec<Concept>) {
        let origin = self.origin;
        match links.map(|link| (link, Term::as_literal(link.end(xyz()[0])))) {
            [(_, Some(a)), (_, Some(b))]
                if Value::of(a).is_some_and(|a| Some(a) == Value::of(b)) => {}
            [(Link::To(a), None), (Link::To(b), None)] => {
                let somewhere = self.tbox.above(both, origin);
                let body = Body { distinct: vec![(a, b)], ..Body::default() };
                self.constrain(body.and(&[somewhere], xyz()[0]), &[a, b], Breach::Same);
            }
            [(Link::Itself, _), (Link::To(individual), None)] => {
                let must_be = self.must_be(individual);
                self.tbox.add(Rule::Implied(both, must_be), origin);
            }
            _ => {
                let violation = self.violation();
                self.tbox.add(Rule::Implied(both, violation), origin);
            }
        }
    }

    /// MergeParent: a child that `has_it` counts its parent too, which is then the end of its link.
    fn merge_parent(&mut self, restriction: &AtMostOne, link: Link, has_it: &[Concept]) {
        let (down, origin) = (restriction.role.inverse(), restriction.origin);
        if !self.tbox.may_descend(&[down]) || !self.tbox.uses(Inference::MergeParent) {
            return;
        }
        let of_parent = |tbox: &mut TBox, roles: &[Role], child: &[Concept]| {
            let merged = tbox.merged(None);
            let rule = Rule::Edge {
                source: restriction.filler.clone(),
                roles: roles.iter().copied().dedup().collect(),
                target: [has_it, child].concat(),
                head: Symbol::Concept(merged),
                scope: Scope::Child,
            };
            tbox.add(rule, origin);
            merged
        };
        if let Link::To(value) = link {
            let merged = of_parent(&mut self.tbox, &[down], &[]);
            return self.assert_nominal(&[merged], value);
        }
        for (number, existential) in self.tbox.existentials.clone().into_iter().enumerate() {
            if self.tbox.child_edges[&existential.role].contains(&down) {
                let mark = self.mark(number);
                let merged = of_parent(&mut self.tbox, &[down, existential.role], &[mark]);
                self.tbox.add_link(&[merged], existential.role, Link::Itself, origin);
                let clash = existential.many.then(|| self.violation());
                for head in existential.filler.into_iter().chain(clash) {
                    self.tbox.add_clause(&[merged], head, origin);
                }
            }
        }
    }

    /// Reports the axioms by which an implied individual may have to be a named one.
    fn lose_nominals(&mut self) {
        let names = self.tbox.meanings().filter(|(_, it)| matches!(it, Meaning::MustBe(_)));
        let rules = names.flat_map(|(concept, _)| self.tbox.rules_for(Symbol::Concept(concept)));
        for origin in rules.map(|&(_, origin)| origin).unique().collect_vec() {
            self.origin = origin;
            let reason =
                "it would take too long to find every implied individual that it makes a named one";
            self.lose(reason, Harm::Everything);
        }
    }

    /// Name: a child that must be `o` gives its parent a link to `o`, and gives `o` its filler. `done`
    /// has the pairs of a role and `o` that have these rules. Tells whether there are new ones.
    fn name_children(&mut self, possible: &Possible, done: &mut BTreeSet<(Role, Term)>) -> bool {
        let names = self.tbox.meanings().filter_map(|(concept, meaning)| match *meaning {
            Meaning::MustBe(term) if possible.all(&[concept]) => Some((term, concept)),
            _ => None,
        });
        let roles = self.tbox.child_edges.keys().copied();
        let pairs = roles.cartesian_product(names.collect_vec());
        let mut pairs =
            pairs.filter(|&(role, (term, _))| !done.contains(&(role, term))).collect_vec();
        if pairs.is_empty() || !self.tbox.uses(Inference::Name) {
            return false;
        }
        let origin = "a class or range with one member".into();
        let parent = |tbox: &mut TBox, role: Role, must_be: Concept| {
            tbox.concept(Meaning::Child(vec![role], vec![must_be]), |tbox, parent| {
                tbox.add_edge(&[role], &[must_be], parent, Scope::Child, origin);
            })
        };
        // Each link takes rules, so saturation is asked which of them can come about.
        let mut reasoner = Reasoner::new(self.tbox.clone(), Thresholds::while_loading());
        reasoner.start_query(&Resources::default());
        let mut is_halted = false;
        pairs.retain(|&(role, (_, must_be))| {
            let parent = parent(&mut reasoner.tbox, role, must_be);
            !is_halted
                && reasoner.is_derivable(parent).inspect_err(|_| is_halted = true) == Ok(true)
        });
        if is_halted || !reasoner.weakened().is_empty() {
            self.lose_nominals();
        }
        for &(role, (term, must_be)) in &pairs {
            done.insert((role, term));
            let parent = parent(&mut self.tbox, role, must_be);
            self.tbox.add_link(&[parent], role, Link::To(term), origin);
            let existentials = self.tbox.existentials.clone().into_iter().enumerate();
            for (number, existential) in existentials.filter(|(_, it)| it.role == role) {
                self.origin = existential.origin;
                if let Some(filler) = existential.filler {
                    let somewhere = self.tbox.above(conjunction([filler, must_be]), origin);
                    let body = Body::default().and(&[somewhere], xyz()[0]);
                    self.tbox.add(Rule::Named(body, Atom::Concept(filler, term)), self.origin);
                }
                if existential.many {
                    let (mark, violation) = (self.mark(number), self.violation());
                    self.tbox.add(Rule::Implied(vec![mark, must_be], violation), self.origin);
                }
            }
        }
        !pairs.is_empty()
    }
}
