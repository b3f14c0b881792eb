//! The triples that a query finds in the ontology itself: its hierarchies as they are entailed, and
//! the rest as it is stated.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::{OWL, RDFS, is_axiom_class, is_schema_class, is_schema_property};

use crate::{
    Entity, Ontology, TooLarge, constant,
    reasoner::Reasoner,
    tbox::{Concept, Symbol},
};

/// A triple pattern, in which `None` is a variable.
pub(crate) type Shape = [Option<Term>; 3];

/// The terms of the schema whose patterns have all their answers.
const COMPLETE: &str = "subClassOf subPropertyOf equivalentClass equivalentProperty imports \
    versionIRI Class DeprecatedClass DeprecatedProperty ObjectProperty DatatypeProperty \
    AnnotationProperty OntologyProperty Property Datatype Ontology Nothing sameAs";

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
pub(crate) fn gap(entity: &Entity) -> Option<String> {
    let iri = entity.iri();
    let is_schema = match entity {
        Entity::Class(_) => is_schema_class(iri) || is_axiom_class(iri),
        Entity::Property(_) => is_schema_property(iri),
    };
    let name = owlplan_input::vocabulary::local_name(iri);
    (is_schema && !COMPLETE.split_whitespace().contains(&name)).then(|| {
        format!("<{iri}> matches only what is stated between names, and not what is entailed")
    })
}

impl Schema<'_> {
    /// The triples that match, in order.
    pub fn triples(&mut self, shape: Shape) -> Result<Vec<[Term; 3]>, TooLarge> {
        let mut triples = self.stated(shape);
        let hierarchies = [
            (RDFS, "subClassOf", OWL, "equivalentClass", true),
            (RDFS, "subPropertyOf", OWL, "equivalentProperty", false),
        ];
        for (rdfs, below, owl, same, of_classes) in hierarchies {
            let [below, same] =
                [(rdfs, below), (owl, same)].map(|(a, b)| constant::iri(&format!("{a}{b}")));
            let [subject, property, object] = shape;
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

    fn stated(&self, shape: Shape) -> Vec<[Term; 3]> {
        let texts = shape.map(|term| match term? {
            Term::String(text) => Some(constant::decode(text.as_str())),
            _ => None,
        });
        // That the ontology is one is no declaration, so it is found only by asking for it.
        let header = format!("<{OWL}Ontology>");
        let matches = |triple: &&[String; 3]| {
            triple
                .iter()
                .zip(&texts)
                .all(|(term, wanted)| wanted.as_ref().is_none_or(|it| it == term))
                && (triple[2] != header || shape[2].is_some())
        };
        let triples = self.ontology.statements.iter().filter(matches);
        triples.map(|triple| triple.each_ref().map(|term| constant::term(term))).collect()
    }

    /// The ontology's classes with `owl:Thing` and `owl:Nothing`, unless it has none. With a
    /// `wanted` term, only that one.
    fn classes(&mut self, wanted: Option<Term>) -> Vec<(Term, Option<Concept>)> {
        let named = self
            .ontology
            .vocabulary()
            .entities()
            .filter(|entity| entity.arity() == 1)
            .collect_vec();
        let built_in = ["Thing", "Nothing"].map(|name| format!("{OWL}{name}"));
        let iris = named
            .iter()
            .map(Entity::iri)
            .chain(built_in.iter().map(|iri| &**iri).filter(|_| !named.is_empty()));
        let is_wanted = |iri: &&str| wanted.is_none_or(|term| constant::iri_of(term) == Some(iri));
        let class = |iri: &str| {
            let concept = (iri != built_in[1]).then(|| self.reasoner.tbox.class_or_thing(iri));
            (constant::iri(iri), concept)
        };
        iris.filter(is_wanted).unique().map(class).collect()
    }

    fn subclasses(
        &mut self,
        sub: Option<Term>,
        sup: Option<Term>,
    ) -> Result<BTreeSet<[Term; 2]>, TooLarge> {
        let sups = self.classes(sup);
        self.below(sub, &sups)
    }

    /// Each class, or only `sub`, with the term of each of `sups` that it implies. A class with no
    /// concept is `owl:Nothing`.
    pub fn below(
        &mut self,
        sub: Option<Term>,
        sups: &[(Term, Option<Concept>)],
    ) -> Result<BTreeSet<[Term; 2]>, TooLarge> {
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
        for (sub, concept) in subs {
            match concept.and_then(|concept| classifier.implied_by(&[concept])) {
                Some(implied) => pairs.extend(
                    implied.iter().filter_map(|it| names.get(it)).flatten().map(|&sup| [sub, sup]),
                ),
                None => pairs.extend(sups.iter().map(|&(sup, _)| [sub, sup])),
            }
        }
        Ok(pairs)
    }

    fn subproperties(&mut self, sub: Option<Term>, sup: Option<Term>) -> BTreeSet<[Term; 2]> {
        let (tbox, mut pairs) = (&mut self.reasoner.tbox, BTreeSet::new());
        for property in self.ontology.vocabulary().entities().filter(|entity| entity.arity() == 2) {
            let role = tbox.role(property.iri());
            let supers = tbox.supers(role).into_iter().filter(|role| !role.is_inverse());
            pairs.extend(supers.map(|above| [property.iri(), tbox.iri(above)].map(constant::iri)));
        }
        pairs.retain(|&[a, b]| sub.is_none_or(|it| it == a) && sup.is_none_or(|it| it == b));
        pairs
    }
}
