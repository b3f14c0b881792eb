//! The normal form of one ontology: its symbols, its rules by head, and its role hierarchy.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use owlplan_datalog::{Provenance, Term};
use owlplan_input::{Entity, vocabulary::OWL};
use owlplan_values::{Matcher, Range};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::{
    chains::Chain,
    rules::{Atom, Constraint, Existential, Rule, Scope},
    symbols::{Concept, Link, Meaning, RangeId, Role, Symbol},
    walks::{Segment, Walker},
};
use crate::{Inference, rules::Target};

/// How the name of a made-up role starts. No IRI does.
const FRESH: &str = " ";
const BONUS: &str = "last_case";

#[derive(Clone, Default)]
pub(crate) struct TBox {
    /// Whether there is no ontology, so that `owl:Thing` is a class like any other.
    pub is_plain: bool,
    meanings: IndexSet<Meaning, FxBuildHasher>,
    properties: IndexSet<String, FxBuildHasher>,
    /// The rules for each head, with the axiom that each came from.
    rules: FxHashMap<Symbol, Vec<(Rule, Provenance)>>,
    /// The direct superroles of each role.
    supers: FxHashMap<Role, Vec<Role>>,
    /// The same the other way round.
    subs: FxHashMap<Role, Vec<Role>>,
    transitive: BTreeSet<Role>,
    ranges: IndexMap<Range, Arc<Matcher>, FxBuildHasher>,
    /// The roles that some chain leads to.
    pub chained: BTreeSet<Role>,
    /// The chains that automata stand for. The others are rules about named individuals.
    pub walked: Vec<Chain>,
    pub(super) walkers: BTreeMap<Role, Arc<Walker>>,
    pub(super) segments: FxHashMap<Role, Segment>,
    /// An overestimate of the links that implied individuals have.
    pub links: BTreeSet<(Role, Link)>,
    /// For the role of each existential, an overestimate of the roles on the edge to its child.
    pub child_edges: BTreeMap<Role, BTreeSet<Role>>,
    /// The concepts that have all their rules.
    pub(super) expanded: FxHashSet<Concept>,
    pub existentials: Vec<Existential>,
    pub constraints: Vec<Constraint>,
    /// What the user's rules read, by what they give.
    pub read_by_rules: Arc<FxHashMap<Target, BTreeSet<Symbol>>>,
    /// The inference rule that a test has switched off.
    pub disabled: Option<Inference>,
}

impl TBox {
    pub fn new(disabled: Option<Inference>) -> Self {
        Self { meanings: [Meaning::Thing].into_iter().collect(), disabled, ..Self::default() }
    }

    pub fn uses(&self, inference: Inference) -> bool {
        self.disabled != Some(inference)
    }

    /// The concept with this meaning. If it is new, `define` is called to add its rules.
    pub fn concept(
        &mut self,
        meaning: Meaning,
        define: impl FnOnce(&mut Self, Concept),
    ) -> Concept {
        let (at, new) = self.meanings.insert_full(meaning);
        if new {
            define(self, Concept(at as u32));
        }
        Concept(at as u32)
    }

    pub fn class(&mut self, iri: &str) -> Concept {
        self.concept(Meaning::Class(iri.to_owned()), |_, _| {})
    }

    /// The concept of a class, or the role of a property.
    pub fn symbol(&mut self, entity: &Entity) -> Symbol {
        match entity {
            Entity::Class(iri) => Symbol::Concept(self.class_or_thing(iri)),
            Entity::Property(iri) => Symbol::Role(self.role(iri)),
        }
    }

    /// The same, if it has one already.
    pub fn known_symbol(&self, entity: &Entity) -> Option<Symbol> {
        Some(match entity {
            Entity::Class(iri) if !self.is_plain && iri.strip_prefix(OWL) == Some("Thing") => {
                Symbol::Concept(Concept::THING)
            }
            Entity::Class(iri) => Symbol::Concept(Concept(
                self.meanings.get_index_of(&Meaning::Class(iri.clone()))? as u32,
            )),
            Entity::Property(iri) => {
                Symbol::Role(Role::of_property(self.properties.get_index_of(iri)?))
            }
        })
    }

    /// The class or property of a symbol, unless that is made up or is `owl:Thing`.
    pub fn entity(&self, symbol: Symbol) -> Option<Entity> {
        match symbol {
            Symbol::Concept(it) if let Meaning::Class(iri) = self.meaning(it) => {
                Some(Entity::Class(iri.clone()))
            }
            Symbol::Role(role) if !self.is_fresh(role) => {
                Some(Entity::Property(self.iri(role).to_owned()))
            }
            _ => None,
        }
    }

    /// As [`Self::class`], for an IRI that may be that of `owl:Thing`.
    pub fn class_or_thing(&mut self, iri: &str) -> Concept {
        let is_thing = !self.is_plain && iri.strip_prefix(OWL) == Some("Thing");
        if is_thing { Concept::THING } else { self.class(iri) }
    }

    /// A new concept with no rules. `purpose` is the stem of its predicate's name.
    pub fn fresh(&mut self, purpose: &'static str) -> Concept {
        self.concept(Meaning::Fresh(purpose, self.meanings.len() as u32), |_, _| {})
    }

    /// A new concept whose rules only add to what is used of an axiom that is reported anyway.
    pub fn bonus(&mut self) -> Concept {
        self.fresh(BONUS)
    }

    pub fn is_bonus(&self, symbol: Symbol) -> bool {
        matches!(symbol, Symbol::Concept(it) if matches!(self.meaning(it), Meaning::Fresh(BONUS, _)))
    }

    /// A new concept of parents whose child is merged. Its rules must all be for [`Scope::Child`].
    pub fn merged(&mut self, sibling: Option<Concept>) -> Concept {
        self.concept(Meaning::Merged(self.meanings.len() as u32, sibling), |_, _| {})
    }

    pub fn role(&mut self, iri: &str) -> Role {
        Role::of_property(self.properties.insert_full(iri.to_owned()).0)
    }

    /// A new role with no rules, which is no property of the ontology or of the data.
    pub fn fresh_role(&mut self) -> Role {
        self.role(&format!("{FRESH}{}", self.properties.len()))
    }

    pub fn is_fresh(&self, role: Role) -> bool {
        self.iri(role).starts_with(FRESH)
    }

    pub fn meaning(&self, concept: Concept) -> &Meaning {
        &self.meanings[concept.0 as usize]
    }

    pub fn iri(&self, role: Role) -> &str {
        &self.properties[role.property_number()]
    }

    pub fn meanings(&self) -> impl Iterator<Item = (Concept, &Meaning)> {
        (0..).map(Concept).zip(&self.meanings)
    }

    /// The individuals and literals that its axioms name, with repeats.
    pub fn constants(&self) -> impl Iterator<Item = Term> {
        let of_meanings = self.meanings.iter().filter_map(|meaning| match *meaning {
            Meaning::Nominal(term)
            | Meaning::MustBe(term)
            | Meaning::Holds(_, term)
            | Meaning::Linked(_, Link::To(term)) => Some(term),
            _ => None,
        });
        let rules = self.rules.values().flatten().filter_map(|(rule, _)| match rule {
            Rule::Named(body, head) => Some((body, head)),
            _ => None,
        });
        let of_rules = rules.flat_map(|(body, head)| {
            let atoms = body.atoms.iter().chain(&body.by_value).chain([head]);
            let pairs = body.distinct.iter().chain(&body.same).flat_map(|&(a, b)| [a, b]);
            let calls = body.calls.iter().flat_map(|(_, terms)| terms).copied();
            atoms.flat_map(Atom::terms).chain(pairs).chain(calls)
        });
        of_meanings.chain(of_rules).filter(|term| term.is_constant())
    }

    /// The number of a range, or what is wrong with it.
    pub fn add_range(&mut self, range: Range) -> Result<RangeId, String> {
        if let Some(known) = self.ranges.get_index_of(&range) {
            return Ok(RangeId(known));
        }
        let matcher = range.matcher()?.into();
        Ok(RangeId(self.ranges.insert_full(range, matcher).0))
    }

    pub fn range(&self, id: RangeId) -> &Range {
        self.ranges.get_index(id.0).expect("a range is never removed").0
    }

    pub fn matcher(&self, id: RangeId) -> &Matcher {
        &self.ranges[id.0]
    }

    /// Whether the edge to some child may have all of `roles`.
    pub fn may_descend(&self, roles: &[Role]) -> bool {
        self.child_edges.values().any(|edge| roles.iter().all(|role| edge.contains(role)))
    }

    /// Whether chains or links are applied to implied individuals.
    pub fn leaves_trees(&self) -> bool {
        !self.walked.is_empty() || !self.links.is_empty()
    }

    /// The axioms of those chains and links.
    pub fn axioms_beyond_trees(&self) -> impl Iterator<Item = Provenance> {
        let links = self.rules.values().flatten().filter_map(|(rule, origin)| match *rule {
            Rule::Implied(_, head) if let Meaning::Linked(role, link) = *self.meaning(head) => {
                self.may_link(role, link).then_some(*origin)
            }
            _ => None,
        });
        self.walked.iter().map(|chain| chain.origin).chain(links)
    }

    /// The same, with chains and links applied to named individuals only. That loses answers, and may
    /// take far fewer rules. Nothing must have been demanded yet.
    pub fn confined(&self) -> Self {
        let mut confined =
            Self { walkers: BTreeMap::new(), links: BTreeSet::new(), ..self.clone() };
        for chain in std::mem::take(&mut confined.walked) {
            confined.add(chain.rule(), chain.origin);
        }
        confined
    }

    /// The same, with no implied individuals at all. What is left is plain Datalog.
    pub fn without_existentials(&self) -> Self {
        Self { existentials: Vec::new(), child_edges: BTreeMap::new(), ..self.confined() }
    }

    /// The roles that are not made up.
    pub fn properties(&self) -> impl Iterator<Item = Role> + use<> {
        let all = (0..self.properties.len()).map(Role::of_property);
        all.filter(|&role| !self.is_fresh(role)).collect_vec().into_iter()
    }

    pub fn add(&mut self, rule: Rule, origin: Provenance) {
        self.rules.entry(rule.head().undirected()).or_default().push((rule, origin));
    }

    /// `body(x) → head(x)`, where an empty body is `owl:Thing`.
    pub fn add_clause(&mut self, body: &[Concept], head: Concept, origin: Provenance) {
        if !body.contains(&head) {
            let body = if body.is_empty() { vec![Concept::THING] } else { body.to_vec() };
            self.add(Rule::Clause(body, head), origin);
        }
    }

    /// `roles(x,y) ∧ target(y) → head(x)`
    pub fn add_edge(
        &mut self,
        roles: &[Role],
        target: &[Concept],
        head: Concept,
        scope: Scope,
        origin: Provenance,
    ) {
        let rule = Rule::Edge {
            source: Vec::new(),
            roles: roles.to_vec(),
            target: target.to_vec(),
            head: Symbol::Concept(head),
            scope,
        };
        self.add(rule, origin);
    }

    pub fn rules_for(&self, head: Symbol) -> &[(Rule, Provenance)] {
        self.rules.get(&head.undirected()).map_or(&[], Vec::as_slice)
    }

    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.values().flatten().map(|(rule, _)| rule)
    }

    pub fn add_inclusion(&mut self, sub: Role, sup: Role, origin: Provenance) {
        for (sub, sup) in [(sub, sup), (sub.inverse(), sup.inverse())] {
            self.supers.entry(sub).or_default().push(sup);
            self.subs.entry(sup).or_default().push(sub);
        }
        let rule = Rule::Edge {
            source: Vec::new(),
            roles: vec![sub],
            target: Vec::new(),
            head: Symbol::Role(sup),
            scope: Scope::All,
        };
        self.add(rule, origin);
    }

    pub fn set_transitive(&mut self, role: Role) {
        self.transitive.extend([role, role.inverse()]);
    }

    pub fn transitive(&self) -> impl Iterator<Item = Role> {
        self.transitive.iter().copied()
    }

    /// `role` and all its superroles.
    pub fn supers(&self, role: Role) -> BTreeSet<Role> {
        reached(role, &self.supers)
    }

    pub fn direct_subs(&self, role: Role) -> &[Role] {
        self.subs.get(&role).map_or(&[], Vec::as_slice)
    }

    /// `role` and all its subroles.
    pub fn subs(&self, role: Role) -> BTreeSet<Role> {
        reached(role, &self.subs)
    }

    /// The maximal transitive subroles of `role`. `role` holds between two individuals if one edge
    /// has it, or if a path of one of these subroles joins them.
    pub fn transitive_in(&self, role: Role) -> Vec<Role> {
        if self.transitive.contains(&role) {
            return vec![role];
        }
        let inside = self
            .transitive
            .iter()
            .map(|&t| (t, self.supers(t)))
            .filter(|(_, supers)| supers.contains(&role))
            .collect_vec();
        // Another candidate includes `t`. Of equivalent ones, the least is kept.
        let covered = |(t, above): &(Role, BTreeSet<Role>)| {
            inside
                .iter()
                .any(|(u, theirs)| u != t && above.contains(u) && (!theirs.contains(t) || u < t))
        };
        inside.iter().filter(|candidate| !covered(candidate)).map(|&(t, _)| t).collect()
    }
}

fn reached(role: Role, next: &FxHashMap<Role, Vec<Role>>) -> BTreeSet<Role> {
    let mut found = BTreeSet::new();
    let mut pending = vec![role];
    while let Some(role) = pending.pop() {
        if found.insert(role) {
            pending.extend(next.get(&role).into_iter().flatten());
        }
    }
    found
}
