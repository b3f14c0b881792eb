//! The triples that a query finds in the ontology itself: its hierarchies as they are entailed, and
//! the rest as it is stated.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::{
    Entity,
    vocabulary::{OWL, RDFS, SWRL, TYPE, is_axiom_class, local_name},
};
use owlplan_owl::Vocabulary;

use crate::{
    Ontology,
    reasoner::Reasoner,
    tbox::{Concept, Role, Symbol},
    thresholds::Halt,
};

/// A triple pattern, in which `None` is a variable.
pub(crate) type Shape = [Option<Term>; 3];

/// The terms that may stand in one place, or `None` for any.
pub(crate) type Among<'a> = Option<&'a BTreeSet<Term>>;

/// The terms of the schema whose patterns have all their answers.
const COMPLETE: &str = "subClassOf subPropertyOf equivalentClass equivalentProperty imports \
    versionIRI Class DeprecatedClass DeprecatedProperty ObjectProperty DatatypeProperty \
    AnnotationProperty OntologyProperty Property Datatype Ontology Nothing sameAs differentFrom";

/// Those that spell out a class expression or annotate an axiom. Nothing entails their triples.
const STRUCTURE: &str = "onProperty onProperties someValuesFrom allValuesFrom hasValue hasSelf onClass onDataRange \
    cardinality minCardinality maxCardinality qualifiedCardinality minQualifiedCardinality maxQualifiedCardinality \
    intersectionOf unionOf oneOf complementOf datatypeComplementOf onDatatype withRestrictions members \
    distinctMembers propertyChainAxiom hasKey disjointUnionOf annotatedSource annotatedProperty annotatedTarget \
    sourceIndividual assertionProperty targetIndividual targetValue Restriction DataRange List Axiom Annotation \
    AllDifferent AllDisjointClasses AllDisjointProperties NegativePropertyAssertion";

/// How many pairs of classes are listed between two checks of the resources.
const BETWEEN_CHECKS: usize = 1024;

const VALUES_UNUSED: &str = "the class hierarchy does not use hasValue, hasSelf or rules";

pub(crate) struct Schema<'a> {
    pub ontology: &'a Ontology,
    pub reasoner: &'a mut Reasoner,
    /// Why the triples so far may not be all.
    pub gaps: &'a mut BTreeSet<String>,
    /// The concepts whose subclasses were asked for.
    pub symbols: &'a mut Vec<Symbol>,
}

/// Why a pattern over `entity` may miss what the ontology entails, if it may.
pub(crate) fn gap(entity: &Entity, vocabulary: &Vocabulary) -> Option<String> {
    let iri = entity.iri();
    let is_schema = entity.is_schema() || entity.arity() == 1 && is_axiom_class(iri);
    let is_complete =
        COMPLETE.split_whitespace().contains(&local_name(iri)) || is_structure(entity);
    (is_schema && !vocabulary.is_plain() && !is_complete)
        .then(|| format!("<{iri}> matches only what is stated, and not what is entailed"))
}

/// Whether a class or property only spells something out.
pub(crate) fn is_structure(entity: &Entity) -> bool {
    let is_listed = || STRUCTURE.split_whitespace().contains(&local_name(entity.iri()));
    entity.is_schema() && (entity.iri().starts_with(SWRL) || is_listed())
}

impl Schema<'_> {
    /// The triples that match, in order. A variable subject is one of `subjects`, and a variable object in a hierarchy one of `objects`.
    pub fn triples(
        &mut self,
        shape: Shape,
        subjects: Among<'_>,
        objects: Among<'_>,
    ) -> Result<Vec<[Term; 3]>, Halt> {
        let mut triples = self.stated(shape);
        triples.retain(|[subject, ..]| subjects.is_none_or(|it| it.contains(subject)));
        let [subject, property, object] = shape;
        let [subject, object] = [subject, object].map(|term| term.map(|it| BTreeSet::from([it])));
        let (subject, object) = (subject.as_ref().or(subjects), object.as_ref().or(objects));
        let hierarchies = [
            (RDFS, "subClassOf", OWL, "equivalentClass", true),
            (RDFS, "subPropertyOf", OWL, "equivalentProperty", false),
        ];
        for (rdfs, below, owl, same, of_classes) in hierarchies {
            let [below, same] =
                [(rdfs, below), (owl, same)].map(|(a, b)| Term::iri(&format!("{a}{b}")));
            let mut pairs = |sub, sup| match of_classes {
                true => self.subclasses(sub, sup),
                false => Ok(self.subproperties(sub, sup)),
            };
            if property.is_none_or(|it| it == below || it == same) {
                let up = pairs(subject, object)?;
                if property != Some(below) {
                    let down = if subject == object { up.clone() } else { pairs(object, subject)? };
                    triples.extend(
                        up.iter()
                            .filter(|&&[a, b]| down.contains(&[b, a]))
                            .map(|&[a, b]| [a, same, b]),
                    );
                }
                triples.extend(
                    up.iter().filter(|_| property != Some(same)).map(|&[a, b]| [a, below, b]),
                );
            }
        }
        Ok(triples.into_iter().sorted().dedup().collect())
    }

    /// Those that it states.
    pub fn stated(&mut self, shape: Shape) -> Vec<[Term; 3]> {
        let texts = shape.map(|term| term?.rdf_text());
        // That the ontology is one is no declaration, so it is found only by asking for it.
        let header = format!("<{OWL}Ontology>");
        let matches = |triple: &&[String; 3]| {
            triple.iter().zip(&texts).all(|(term, wanted)| wanted.is_none_or(|it| it == term))
                && (triple[2] != header || shape[2].is_some())
        };
        let verb = match shape.map(|term| term?.as_iri()) {
            [.., class] if texts[1] == Some(TYPE) => class.map(|it| Entity::Class(it.into())),
            [_, property, _] => property.map(|it| Entity::Property(it.into())),
        };
        let (Ontology { statements, structure, .. }, mut others) = (self.ontology, &[][..]);
        if verb.is_none_or(|it| structure.may_have(&it)) {
            match structure.triples() {
                Ok(triples) => others = triples,
                Err(error) => drop(
                    self.gaps.insert(format!("the ontology cannot be written as triples: {error}")),
                ),
            }
        }
        let triples = statements.iter().chain(others).filter(matches);
        triples.map(|triple| triple.each_ref().map(|term| Term::rdf(term))).collect()
    }

    /// The classes or the properties of its axioms.
    fn entities(&self, arity: usize) -> Vec<Entity> {
        let Ontology { vocabulary, rules, .. } = self.ontology;
        vocabulary
            .entities()
            .filter(|it| it.arity() == arity && !rules.entities.contains(it))
            .collect()
    }

    /// The ontology's classes with `owl:Thing` and `owl:Nothing`, unless it has none. Only those
    /// that are `wanted`.
    fn classes(&mut self, wanted: Among<'_>) -> Vec<(Term, Option<Concept>)> {
        let named = self.entities(1);
        let built_in = ["Thing", "Nothing"].map(|name| format!("{OWL}{name}"));
        let iris = named
            .iter()
            .map(Entity::iri)
            .chain(built_in.iter().map(|iri| &**iri).filter(|_| !named.is_empty()));
        let wanted: Option<BTreeSet<_>> =
            wanted.map(|terms| terms.iter().filter_map(|&term| term.as_iri()).collect());
        let is_wanted = |iri: &&str| wanted.as_ref().is_none_or(|it| it.contains(iri));
        let class = |iri: &str| {
            let concept = (iri != built_in[1]).then(|| self.reasoner.tbox.class_or_thing(iri));
            (Term::iri(iri), concept)
        };
        iris.filter(is_wanted).unique().map(class).collect()
    }

    fn subclasses(&mut self, sub: Among<'_>, sup: Among<'_>) -> Result<BTreeSet<[Term; 2]>, Halt> {
        let sups = self.classes(sup);
        self.below(sub, &sups)
    }

    /// Each class, or only those of `sub`, with the term of each of `sups` that it implies. A class with no
    /// concept is `owl:Nothing`.
    pub fn below(
        &mut self,
        sub: Among<'_>,
        sups: &[(Term, Option<Concept>)],
    ) -> Result<BTreeSet<[Term; 2]>, Halt> {
        let (subs, mut pairs) = (self.classes(sub), BTreeSet::new());
        if subs.is_empty() || sups.is_empty() {
            return Ok(pairs);
        }
        if !self.reasoner.classifies_in_full() {
            self.gaps.insert(VALUES_UNUSED.into());
        }
        self.symbols.extend(sups.iter().map(|it| Symbol::Concept(it.1.unwrap_or(Concept::THING))));
        let names =
            sups.iter().filter_map(|&(name, concept)| Some((concept?, name))).into_group_map();
        let classifier =
            self.reasoner.classifier(&sups.iter().filter_map(|it| it.1).collect_vec())?;
        let subs = subs.into_iter().map(|(name, concept)| (concept, name)).into_group_map();
        let found = classifier.pairs(
            &subs.keys().flatten().copied().collect(),
            &names.keys().copied().collect(),
            &self.reasoner.resources,
        )?;
        let (found, all) = (found.into_iter(), sups.iter().map(|&(name, _)| name).collect_vec());
        for (sub, sup) in found.map(|(sub, sup)| (Some(sub), sup)).chain([(None, None)]) {
            let (subs, sups) =
                (subs.get(&sub).into_iter().flatten(), sup.map_or(&all, |it| &names[&it]));
            pairs.extend(subs.cartesian_product(sups).map(|(&sub, &sup)| [sub, sup]));
            if pairs.len().is_multiple_of(BETWEEN_CHECKS) {
                self.reasoner.resources.check()?;
            }
        }
        Ok(pairs)
    }

    fn subproperties(&mut self, sub: Among<'_>, sup: Among<'_>) -> BTreeSet<[Term; 2]> {
        let (properties, tbox) = (self.entities(2).into_iter(), &mut self.reasoner.tbox);
        let names: BTreeMap<_, _> =
            properties.map(|it| (tbox.role(it.iri()), Term::iri(it.iri()))).collect();
        let among = |wanted: Among<'_>, role: &Role| {
            names.get(role).copied().filter(|name| wanted.is_none_or(|it| it.contains(name)))
        };
        // The search starts at the end that is known.
        let (mut pairs, goes_down) = (BTreeSet::new(), sub.is_none() && sup.is_some());
        for (role, start) in
            names.keys().filter_map(|it| Some((*it, among(if goes_down { sup } else { sub }, it)?)))
        {
            match goes_down {
                true => pairs
                    .extend(tbox.subs(role).iter().filter_map(|it| Some([among(sub, it)?, start]))),
                false => pairs.extend(
                    tbox.supers(role).iter().filter_map(|it| Some([start, among(sup, it)?])),
                ),
            }
        }
        pairs
    }
}
