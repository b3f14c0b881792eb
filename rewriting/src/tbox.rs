//! The normal form: clauses, edge rules, existentials, and rules about named individuals.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_datalog::{Name, Term};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::Inference;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Concept(u32);

/// A property or its inverse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Role(u32);

/// Sorted concepts that all hold. With none, it holds of everything, literals too.
pub(crate) type Conjunction = Vec<Concept>;

impl Concept {
    pub const THING: Self = Self(0);
}

impl Role {
    pub fn inverse(self) -> Self {
        Self(self.0 ^ 1)
    }

    pub fn is_inverse(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn property(self) -> Self {
        Self(self.0 & !1)
    }
}

/// What a rule can derive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Symbol {
    Concept(Concept),
    Role(Role),
}

impl Symbol {
    /// A role and its inverse have their rules in common.
    pub fn undirected(self) -> Self {
        if let Self::Role(role) = self { Self::Role(role.property()) } else { self }
    }
}

/// What a concept stands for. Equal meanings share a concept.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Meaning {
    Thing,
    Class(String),
    /// One individual or literal.
    Nominal(Term),
    Union(Vec<Conjunction>),
    /// Has one edge with all these roles to such an individual.
    Neighbour(Vec<Role>, Conjunction),
    /// Has a path of a transitive role to such an individual.
    Path(Role, Conjunction),
    /// Is related to itself.
    Reflexive(Role),
    /// Has an edge of a transitive role to an implied neighbour, and one back.
    Loop(Role),
    /// Has an implied child like this.
    Child(Vec<Role>, Conjunction),
    /// Has an implied descendant like this, along edges that all have these roles.
    Descendant(Vec<Role>, Conjunction),
    /// Is like this, or has an implied descendant that is.
    Somewhere(Conjunction),
    /// Must have a child with this role and concept, and with `true` more than one.
    Trigger(Role, Option<Concept>, bool),
    /// A concept that only the rules which made it up define. The name says what for.
    Fresh(&'static str, u32),
}

/// On which edges an edge rule is needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    All,
    /// Those with an implied individual at one end.
    Implied,
    /// Those whose target is an implied child of their source.
    Child,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Atom {
    Concept(Concept, Term),
    /// In a body this is the whole relation, closed under transitivity. In a head it is one edge.
    Role(Role, Term, Term),
}

/// Atoms and inequalities over named individuals and literals.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Body {
    pub atoms: BTreeSet<Atom>,
    pub distinct: Vec<(Term, Term)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Rule {
    /// `A₁(x) ∧ … ∧ Aₙ(x) → head(x)`
    Clause(Conjunction, Concept),
    /// `source(x) ∧ roles(x,y) ∧ target(y) → head(x)` or `head(x,y)`, on single edges.
    Edge { source: Conjunction, roles: Vec<Role>, target: Conjunction, head: Symbol, scope: Scope },
    /// Plain Datalog, which does not apply to implied individuals.
    Named(Body, Atom),
}

/// `trigger(x) → ∃y. role(x,y) ∧ core(y)`
#[derive(Clone, Debug)]
pub(crate) struct Existential {
    pub trigger: Concept,
    pub role: Role,
    pub core: Vec<Concept>,
    pub filler: Option<Concept>,
    pub many: bool,
    pub origin: Name,
}

/// A match of `body` makes the knowledge base inconsistent.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub body: Body,
    pub witnesses: Vec<Term>,
    pub origin: Name,
    pub needs_unique_names: bool,
}

#[derive(Clone)]
pub(crate) struct TBox {
    meanings: IndexSet<Meaning, FxBuildHasher>,
    properties: IndexSet<String, FxBuildHasher>,
    /// The rules for each head, with the axiom that each came from.
    rules: FxHashMap<Symbol, Vec<(Rule, Name)>>,
    supers: FxHashMap<Role, Vec<Role>>,
    transitive: BTreeSet<Role>,
    pub existentials: Vec<Existential>,
    pub constraints: Vec<Constraint>,
    pub disabled: Option<Inference>,
}

pub(crate) fn conjunction(concepts: impl IntoIterator<Item = Concept>) -> Conjunction {
    concepts.into_iter().sorted().dedup().collect()
}

/// The variables `X`, `Y` and `Z`.
pub(crate) fn xyz() -> [Term; 3] {
    Term::variables().next_array().expect("variables do not run out")
}

impl Body {
    pub fn new(atoms: impl IntoIterator<Item = Atom>) -> Self {
        Self { atoms: atoms.into_iter().collect(), distinct: Vec::new() }
    }

    pub fn and(mut self, concepts: &[Concept], term: Term) -> Self {
        self.atoms.extend(concepts.iter().map(|&concept| Atom::Concept(concept, term)));
        self
    }
}

impl Atom {
    pub fn symbol(&self) -> Symbol {
        match *self {
            Self::Concept(concept, _) => Symbol::Concept(concept),
            Self::Role(role, ..) => Symbol::Role(role),
        }
    }

    pub fn terms(&self) -> [Term; 2] {
        match *self {
            Self::Concept(_, term) => [term, term],
            Self::Role(_, from, to) => [from, to],
        }
    }

    pub fn map(&self, map: impl Fn(Term) -> Term) -> Self {
        match *self {
            Self::Concept(concept, term) => Self::Concept(concept, map(term)),
            Self::Role(role, from, to) => Self::Role(role, map(from), map(to)),
        }
    }
}

impl TBox {
    pub fn new(disabled: Option<Inference>) -> Self {
        Self {
            meanings: [Meaning::Thing].into_iter().collect(),
            properties: IndexSet::default(),
            rules: FxHashMap::default(),
            supers: FxHashMap::default(),
            transitive: BTreeSet::new(),
            existentials: Vec::new(),
            constraints: Vec::new(),
            disabled,
        }
    }

    pub fn uses(&self, inference: Inference) -> bool {
        self.disabled != Some(inference)
    }

    /// The concept with this meaning. `define` adds its rules, the first time.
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

    pub fn fresh(&mut self, purpose: &'static str) -> Concept {
        self.concept(Meaning::Fresh(purpose, self.meanings.len() as u32), |_, _| {})
    }

    pub fn role(&mut self, iri: &str) -> Role {
        Role(2 * self.properties.insert_full(iri.to_owned()).0 as u32)
    }

    pub fn meaning(&self, concept: Concept) -> &Meaning {
        &self.meanings[concept.0 as usize]
    }

    pub fn iri(&self, role: Role) -> &str {
        &self.properties[role.0 as usize / 2]
    }

    pub fn meanings(&self) -> impl Iterator<Item = &Meaning> {
        self.meanings.iter()
    }

    pub fn properties(&self) -> impl Iterator<Item = Role> + use<> {
        (0..self.properties.len() as u32).map(|at| Role(2 * at))
    }

    pub fn add(&mut self, rule: Rule, origin: Name) {
        let head = match &rule {
            Rule::Clause(_, head) => Symbol::Concept(*head),
            Rule::Edge { head, .. } => *head,
            Rule::Named(_, head) => head.symbol(),
        };
        self.rules.entry(head.undirected()).or_default().push((rule, origin));
    }

    pub fn add_clause(&mut self, body: &[Concept], head: Concept, origin: Name) {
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
        origin: Name,
    ) {
        let (roles, target) = (roles.to_vec(), target.to_vec());
        self.add(
            Rule::Edge { source: Vec::new(), roles, target, head: Symbol::Concept(head), scope },
            origin,
        );
    }

    pub fn rules_for(&self, head: Symbol) -> &[(Rule, Name)] {
        self.rules.get(&head.undirected()).map_or(&[], Vec::as_slice)
    }

    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.rules.values().flatten().map(|(rule, _)| rule)
    }

    pub fn add_inclusion(&mut self, sub: Role, sup: Role, origin: Name) {
        self.supers.entry(sub).or_default().push(sup);
        self.supers.entry(sub.inverse()).or_default().push(sup.inverse());
        let (source, target) = (Vec::new(), Vec::new());
        self.add(
            Rule::Edge {
                source,
                roles: vec![sub],
                target,
                head: Symbol::Role(sup),
                scope: Scope::All,
            },
            origin,
        );
    }

    pub fn set_transitive(&mut self, role: Role) {
        self.transitive.extend([role, role.inverse()]);
    }

    /// The roles that include `role`, itself too.
    pub fn supers(&self, role: Role) -> BTreeSet<Role> {
        let (mut found, mut pending) = (BTreeSet::new(), vec![role]);
        while let Some(role) = pending.pop() {
            if found.insert(role) {
                pending.extend(self.supers.get(&role).into_iter().flatten());
            }
        }
        found
    }

    /// The largest transitive roles in `role`. It holds of two individuals if one edge has it, or
    /// if a path of one of these joins them.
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
        let covered = |(t, above): &(Role, BTreeSet<Role>)| {
            inside
                .iter()
                .any(|(u, theirs)| u != t && above.contains(u) && (!theirs.contains(t) || u < t))
        };
        inside.iter().filter(|candidate| !covered(candidate)).map(|&(t, _)| t).collect()
    }

    /// `∃role.target`, with transitivity compiled away:
    ///
    /// ```text
    /// t(x,y) ∧ target(y) → P(x)      t(x,y) ∧ P(y) → P(x)      for each transitive t ⊑ role
    /// ```
    pub fn exists(&mut self, role: Role, target: &[Concept], origin: Name) -> Concept {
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

    pub fn neighbour(&mut self, roles: &[Role], target: &[Concept], origin: Name) -> Concept {
        self.concept(Meaning::Neighbour(roles.to_vec(), target.to_vec()), |tbox, concept| {
            tbox.add_edge(roles, target, concept, Scope::All, origin);
        })
    }

    pub fn union(&mut self, parts: Vec<Conjunction>, origin: Name) -> Concept {
        if let [part] = &parts[..]
            && let [concept] = part[..]
        {
            return concept;
        }
        self.concept(Meaning::Union(parts.clone()), |tbox, union| {
            parts.iter().for_each(|part| tbox.add_clause(part, union, origin));
        })
    }

    pub fn nominal(&mut self, term: Term, origin: Name) -> Concept {
        self.concept(Meaning::Nominal(term), |tbox, nominal| {
            tbox.add(Rule::Named(Body::default(), Atom::Concept(nominal, term)), origin);
        })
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
    pub fn reflexive(&mut self, role: Role, origin: Name) -> Concept {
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
    pub fn let_rise(&mut self, concept: Concept, origin: Name) {
        if self.uses(Inference::Rise) {
            self.add_edge(&[], &[concept], concept, Scope::Child, origin);
        }
    }
}
