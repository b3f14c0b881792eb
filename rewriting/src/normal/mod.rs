//! From OWL axioms to the normal form. What does not fit is kept as far as that is sound, and reported.

mod axioms;
mod classes;
mod expression;
mod merging;
mod outline;
mod reach;
mod swrl;

use std::{collections::BTreeSet, hash::Hash};

use itertools::Itertools;
use owlplan_datalog::{Name, Term};
use owlplan_input::vocabulary::{THING, TYPE};
use rustc_hash::FxHashMap;

use self::{expression::Expression, merging::AtMostOne, outline::Outlines, reach::Caveat};
use crate::{
    Effect, Entity, Inference, Ontology, Unused, Vocabulary,
    owl::{self, Loaded},
    tbox::{Body, Concept, Constraint, Meaning, Role, TBox},
};

struct Normaliser {
    tbox: TBox,
    /// The axiom at hand, in words.
    origin: Name,
    datatypes: BTreeSet<String>,
    data_properties: BTreeSet<Role>,
    object_properties: BTreeSet<Role>,
    fillers: FxHashMap<Expression, Concept>,
    violations: FxHashMap<Name, Concept>,
    at_most: Vec<AtMostOne>,
    caveats: Vec<Caveat>,
    outlines: Outlines,
    assertions: Vec<[String; 3]>,
    unused: Vec<Unused>,
}

pub(crate) fn normalise(loaded: Loaded, disabled: Option<Inference>) -> Result<Ontology, String> {
    let Loaded { components, assertions, unused } = loaded;
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    (&components, assertions.iter().sorted().collect_vec()).hash(&mut hasher);
    let mut normaliser = Normaliser {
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
    };
    // Declarations come first, then the role hierarchy: the other axioms depend on both.
    let axioms =
        components.iter().filter(|component| !normaliser.declaration(component)).collect_vec();
    let mut rest =
        axioms.iter().map(|&axiom| (axiom, Name::from(&owl::render(axiom)))).collect_vec();
    for take in [Normaliser::hierarchy, Normaliser::axiom] {
        rest.retain(|&(axiom, origin)| {
            normaliser.origin = origin;
            !take(&mut normaliser, axiom)
        });
    }
    let annotations = rest.len();
    normaliser.compile_merging()?;
    normaliser.report_caveats();
    Ok(normaliser.finish(axioms.len() - annotations, hasher.digest()))
}

impl Normaliser {
    fn finish(mut self, axioms: usize, fingerprint: u64) -> Ontology {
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
            unused: self.unused,
            axioms,
            fingerprint,
        }
    }

    /// Reports that the axiom at hand is not used in full.
    fn lose(&mut self, reason: &str) {
        self.unused.push(Unused::incomplete(self.origin, reason));
    }

    fn leave_unchecked(&mut self, reason: &str) {
        self.unused
            .push(Unused { effect: Effect::Unchecked, ..Unused::incomplete(self.origin, reason) });
    }

    /// The constant for a term that an axiom mentions. An individual exists from then on.
    fn constant(&mut self, term: &str) -> Term {
        if !term.starts_with('"') {
            self.assertions.push([term, TYPE, THING].map(str::to_owned));
        }
        crate::constant::term(term)
    }

    fn forbid(&mut self, body: Body, witnesses: &[Term], needs_unique_names: bool) {
        self.tbox.constraints.push(Constraint {
            body,
            witnesses: witnesses.to_vec(),
            origin: self.origin,
            needs_unique_names,
        });
    }

    /// `⊥` for the axiom at hand. An implied individual passes it up to the named one that it hangs on.
    fn violation(&mut self) -> Concept {
        if let Some(&violation) = self.violations.get(&self.origin) {
            return violation;
        }
        let (violation, [x, ..]) = (self.tbox.fresh("violation"), crate::tbox::xyz());
        self.tbox.let_rise(violation, self.origin);
        self.forbid(Body::default().and(&[violation], x), &[x], false);
        self.violations.insert(self.origin, violation);
        violation
    }
}
