//! The state that normalising builds up, and how an axiom is reported or made a constraint.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::{Predicate, Provenance, Term};
use owlplan_input::{
    Entity,
    vocabulary::{THING, TYPE},
};
use owlplan_owl::{Digests, Unused, Vocabulary};
use owlplan_values::Range;
use rustc_hash::FxHashMap;

use super::{
    expression::Expression,
    outline::Outlines,
    pending::{AtMostOne, Cases, Minimum, Ranges, Union},
};
use crate::{
    Given, Inference, Ontology, Semantics, Strengthening,
    logic::Sentence,
    losses::{Harm, Loss},
    tbox::{Body, Breach, Chain, Concept, Constraint, Meaning, RangeId, Role, Symbol, TBox, xyz},
};

pub(super) const STRUCTURAL: &str =
    "it is about a property of RDF or OWL itself, which is read as an ordinary one";

#[derive(Default)]
pub(super) struct Normaliser {
    pub tbox: TBox,
    pub semantics: Semantics,
    /// If it is an upper bound that is being made: how, and the members of each class of its own.
    pub strengthening: Option<Strengthening>,
    pub given: Vec<Given>,
    /// The axiom that is being normalised, as messages show it.
    pub origin: Provenance,
    /// The IRIs that are declared as datatypes, and the definitions of some.
    pub datatypes: BTreeSet<String>,
    pub definitions: FxHashMap<String, (Range, Provenance)>,
    /// For each range that has definitions put in, the numbers of their axioms.
    pub defined_by: FxHashMap<RangeId, Vec<u32>>,
    /// What each axiom says, by its number.
    pub sentences: FxHashMap<u32, Vec<Sentence>>,
    pub data_properties: BTreeSet<Role>,
    pub object_properties: BTreeSet<Role>,
    /// The properties of RDF and OWL themselves that axioms use, each with the first such axiom.
    pub structural: BTreeMap<Role, Provenance>,
    /// The concept that was made up to imply each complex expression.
    pub fillers: FxHashMap<Expression, Concept>,
    /// The concept that stands for `⊥` in each axiom, so that a violation can name its axiom. One for a
    /// value outside its range is kept apart.
    violations: FxHashMap<(Provenance, bool), Concept>,
    /// By the number of an existential, the concept that only its children have.
    marks: FxHashMap<usize, Concept>,
    // What is compiled once all the existentials are known.
    pub at_most: Vec<AtMostOne>,
    pub chains: Vec<Chain>,
    pub cases: Vec<Cases>,
    pub unions: Vec<Union>,
    pub minima: Vec<Minimum>,
    /// Each with its body.
    pub maxima: Vec<(Vec<Concept>, Expression, Provenance)>,
    pub ranges: Ranges,
    /// The roles that an axiom needs to be simple, with what it loses otherwise.
    pub simple: Vec<(Role, Provenance, Harm)>,
    pub outlines: Outlines,
    pub assertions: Vec<[String; 3]>,
    pub different: Vec<Vec<String>>,
    pub losses: Vec<Loss>,
}

impl Normaliser {
    /// Starts from the assertions that loading found, and from what it could not use.
    pub fn new(
        assertions: Vec<[String; 3]>,
        unused: Vec<Unused>,
        semantics: Semantics,
        disabled: Option<Inference>,
    ) -> Self {
        let losses =
            unused.into_iter().map(|unused| Loss { unused, harm: Harm::Everything }).collect();
        Self { tbox: TBox::new(disabled), semantics, assertions, losses, ..Self::default() }
    }

    pub fn finish(
        mut self,
        statements: Vec<[String; 3]>,
        axioms: usize,
        fingerprint: u64,
    ) -> Ontology {
        // What an axiom derives of `rdf:type` or the like could be anything.
        for (role, origin) in std::mem::take(&mut self.structural) {
            if !self.tbox.rules_for(Symbol::Role(role)).is_empty() {
                self.origin = origin;
                self.ignore(STRUCTURAL, Harm::Everything);
            }
        }
        let classes = self.tbox.meanings().filter_map(|(_, meaning)| match meaning {
            Meaning::Class(iri) => Some(Entity::Class(iri.clone())),
            _ => None,
        });
        let iri = |role: Role| self.tbox.iri(role).to_owned();
        let entities =
            classes.chain(self.tbox.properties().map(iri).map(Entity::Property)).collect();
        let (objects, data) = (&self.object_properties, &self.data_properties);
        let kinds = [objects - data, data.clone()].map(|roles| {
            roles.into_iter().filter(|&it| !self.tbox.is_fresh(it)).map(iri).collect()
        });
        self.assertions.sort();
        self.assertions.dedup();
        for loss in &mut self.losses {
            loss.harm.spell_out(&self.tbox, |role| data.contains(&role));
        }
        let vocabulary = Vocabulary::new(entities, kinds);
        let predicate = |it: &Entity| Predicate::new(&vocabulary.name(it), it.arity());
        Ontology {
            entities: vocabulary.entities().map(|it| (predicate(&it), it)).collect(),
            vocabulary,
            properties: self.outlines.finish(&self.tbox, data),
            tbox: self.tbox,
            assertions: self.assertions,
            different: self.different,
            statements,
            unused: self.losses.iter().map(|loss| loss.unused.clone()).sorted().dedup().collect(),
            losses: self.losses,
            semantics: self.semantics,
            axioms,
            logical: BTreeMap::new(),
            clauses: <_>::default(),
            datatypes: self.datatypes,
            fingerprint,
            thresholds: <_>::default(),
            digests: Digests::default(),
            files: Vec::new(),
            prefixes: <_>::default(),
            verbs: <_>::default(),
            structure: <_>::default(),
            rules: <_>::default(),
        }
    }

    /// Reports that the normal form lacks some of what the current axiom's sentences say.
    pub fn lose(&mut self, reason: &str, harm: Harm) {
        self.losses.push(Loss { unused: Unused::decidable(self.origin, reason), harm });
    }

    /// Reports that its sentences lack some of it too. An upper bound is one for the sentences.
    pub fn ignore(&mut self, reason: &str, harm: Harm) {
        if self.strengthening.is_none() {
            self.losses.push(Loss { unused: Unused::incomplete(self.origin, reason), harm });
        }
    }

    /// The concepts that stand for `⊥`.
    pub fn contradictions(&self) -> BTreeSet<Concept> {
        self.violations.iter().filter(|((_, is_range), _)| !is_range).map(|(_, &it)| it).collect()
    }

    /// Whether the values of a role may be literals.
    pub fn may_have_literals(&self, role: Role) -> bool {
        !role.is_inverse()
            && (self.data_properties.contains(&role) || !self.object_properties.contains(&role))
    }

    /// The concept that only the children of an existential have.
    pub fn mark(&mut self, existential: usize) -> Concept {
        *self.marks.entry(existential).or_insert_with(|| {
            let mark = self.tbox.fresh("mark");
            self.tbox.existentials[existential].core.push(mark);
            mark
        })
    }

    /// The constant for a term in N-Triples syntax that an axiom mentions. An individual is also
    /// asserted to be an `owl:Thing`, since the data may never mention it.
    pub fn constant(&mut self, term: &str) -> Term {
        if !term.starts_with('"') {
            self.assertions.push([term, TYPE, THING].map(str::to_owned));
        }
        Term::rdf(term)
    }

    /// Makes each match of `body` a violation of the current axiom, whose report shows `witnesses`.
    pub fn forbid(&mut self, body: Body, witnesses: &[Term]) {
        self.constrain(body, witnesses, Breach::Contradiction);
    }

    pub fn constrain(&mut self, body: Body, witnesses: &[Term], breach: Breach) {
        let (witnesses, origin) = (witnesses.to_vec(), self.origin);
        self.tbox.constraints.push(Constraint { body, witnesses, origin, breach });
    }

    /// The concept that stands for `⊥` in the current axiom. If it holds of an implied individual,
    /// it rises to the named ancestor, which the report of the violation shows.
    pub fn violation(&mut self) -> Concept {
        self.breached(Breach::Contradiction)
    }

    /// The same for an implied literal whose ranges have no value in common.
    pub fn range_violation(&mut self) -> Concept {
        self.breached(Breach::Range)
    }

    fn breached(&mut self, breach: Breach) -> Concept {
        let key = (self.origin, breach == Breach::Range);
        if let Some(&violation) = self.violations.get(&key) {
            return violation;
        }
        let violation = self.tbox.fresh("violation");
        let [x, ..] = xyz();
        self.tbox.let_rise(violation, self.origin);
        self.constrain(Body::default().and(&[violation], x), &[x], breach);
        self.violations.insert(key, violation);
        violation
    }
}
