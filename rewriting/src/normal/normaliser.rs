//! The state that normalising builds up, and how an axiom is reported or made a constraint.

use std::collections::BTreeSet;

use owlplan_datalog::{Name, Term};
use owlplan_input::vocabulary::{THING, TYPE};
use rustc_hash::FxHashMap;

use super::{expression::Expression, outline::Outlines};
use crate::{
    Effect, Entity, Inference, Ontology, Unused, Vocabulary,
    tbox::{Body, Concept, Conjunction, Constraint, Meaning, Role, TBox, xyz},
};

pub(super) struct Normaliser {
    pub tbox: TBox,
    /// The axiom that is being normalised, as messages show it.
    pub origin: Name,
    /// The IRIs that are declared as datatypes.
    pub datatypes: BTreeSet<String>,
    pub data_properties: BTreeSet<Role>,
    pub object_properties: BTreeSet<Role>,
    /// The concept that was made up to imply each complex expression.
    pub fillers: FxHashMap<Expression, Concept>,
    /// The concept that stands for `⊥` in each axiom, so that a violation can name its axiom.
    violations: FxHashMap<Name, Concept>,
    /// The at-most-one restrictions, which are compiled once all the existentials are known.
    pub at_most: Vec<AtMostOne>,
    pub caveats: Vec<Caveat>,
    pub outlines: Outlines,
    pub assertions: Vec<[String; 3]>,
    pub unused: Vec<Unused>,
}

/// `body ⊑ ≤1 role.filler`
pub(super) struct AtMostOne {
    pub body: Conjunction,
    pub role: Role,
    pub filler: Conjunction,
    pub origin: Name,
}

/// An axiom that is applied to named individuals only. It is reported if it may meet implied ones.
pub(super) struct Caveat {
    pub meets: Meets,
    pub origin: Name,
}

/// When an axiom would apply to an implied individual.
pub(super) enum Meets {
    /// If all of these concepts may hold of implied individuals.
    Concepts(Conjunction),
    /// If any of these roles may be on an edge to an implied individual.
    Roles(Vec<Role>),
}

impl Normaliser {
    /// Starts from the assertions that loading found, and from what it could not use.
    pub fn new(
        assertions: Vec<[String; 3]>,
        unused: Vec<Unused>,
        disabled: Option<Inference>,
    ) -> Self {
        Self {
            tbox: TBox::new(disabled),
            origin: Name::default(),
            datatypes: BTreeSet::new(),
            data_properties: BTreeSet::new(),
            object_properties: BTreeSet::new(),
            fillers: FxHashMap::default(),
            violations: FxHashMap::default(),
            at_most: Vec::new(),
            caveats: Vec::new(),
            outlines: Outlines::default(),
            assertions,
            unused,
        }
    }

    /// Records that the current axiom is applied to named individuals only.
    pub fn caveat(&mut self, meets: Meets) {
        self.caveats.push(Caveat { meets, origin: self.origin });
    }

    pub fn finish(
        mut self,
        statements: Vec<[String; 3]>,
        axioms: usize,
        fingerprint: u64,
    ) -> Ontology {
        let classes = self.tbox.meanings().filter_map(|meaning| match meaning {
            Meaning::Class(iri) => Some(Entity::Class(iri.clone())),
            _ => None,
        });
        let iri = |role: Role| self.tbox.iri(role).to_owned();
        let entities =
            classes.chain(self.tbox.properties().map(iri).map(Entity::Property)).collect();
        let objects =
            self.object_properties.difference(&self.data_properties).copied().map(iri).collect();
        self.assertions.sort();
        self.assertions.dedup();
        self.unused.sort();
        self.unused.dedup();
        Ontology {
            vocabulary: Vocabulary::new(entities, objects),
            properties: self.outlines.finish(&self.tbox, &self.data_properties),
            tbox: self.tbox,
            assertions: self.assertions,
            statements,
            unused: self.unused,
            axioms,
            fingerprint,
        }
    }

    /// Reports that the current axiom is not used in full, so that answers may be missing.
    pub fn lose(&mut self, reason: &str) {
        self.unused.push(Unused::incomplete(self.origin, reason));
    }

    /// Reports that data which contradicts the current axiom goes unnoticed.
    pub fn leave_unchecked(&mut self, reason: &str) {
        self.unused
            .push(Unused { effect: Effect::Unchecked, ..Unused::incomplete(self.origin, reason) });
    }

    /// The constant for a term in N-Triples syntax that an axiom mentions. An individual is also
    /// asserted to be an `owl:Thing`, since the data may never mention it.
    pub fn constant(&mut self, term: &str) -> Term {
        if !term.starts_with('"') {
            self.assertions.push([term, TYPE, THING].map(str::to_owned));
        }
        crate::constant::term(term)
    }

    /// Makes each match of `body` a violation of the current axiom, whose report shows `witnesses`.
    pub fn forbid(&mut self, body: Body, witnesses: &[Term]) {
        self.constrain(body, witnesses, false);
    }

    /// The same, where a match would only make two terms equal if names were not unique.
    pub fn forbid_under_unique_names(&mut self, body: Body, witnesses: &[Term]) {
        self.constrain(body, witnesses, true);
    }

    fn constrain(&mut self, body: Body, witnesses: &[Term], needs_unique_names: bool) {
        self.tbox.constraints.push(Constraint {
            body,
            witnesses: witnesses.to_vec(),
            origin: self.origin,
            needs_unique_names,
        });
    }

    /// The concept that stands for `⊥` in the current axiom. If it holds of an implied individual,
    /// it rises to the named ancestor, which the report of the violation shows.
    pub fn violation(&mut self) -> Concept {
        if let Some(&violation) = self.violations.get(&self.origin) {
            return violation;
        }
        let violation = self.tbox.fresh("violation");
        let [x, ..] = xyz();
        self.tbox.let_rise(violation, self.origin);
        self.forbid(Body::default().and(&[violation], x), &[x]);
        self.violations.insert(self.origin, violation);
        violation
    }
}
