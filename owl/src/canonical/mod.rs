//! Rewrites the schema triples of a graph into the exact shapes that horned-owl's RDF reader matches.
//!
//! That reader wants every property declared with one kind, every expression on a blank node with
//! one type and nothing else, and IRIs in some places where OWL allows more. So:
//!
//! - every property is declared an object property, and data ranges become classes, which suits a
//!   normal form that treats both alike;
//! - a definition written on a named class moves to an equivalent blank node (`classes`);
//! - inverses, literals and anonymous individuals get made-up IRIs for a while (`stand_ins`);
//! - axioms that it does not know, such as `owl:AllDisjointClasses`, bypass it (`list_axioms`).

mod classes;
mod list_axioms;
mod output;
mod stand_ins;

use std::collections::HashSet;

use horned_owl::model::{Build, Component};
use itertools::Itertools;
use owlplan_input::Diagnostic;

use self::{classes::ClassWriter, output::Output, stand_ins::StandIns};
use super::{
    graph::Graph,
    keyword::Keyword::{self, *},
    ranges,
    signature::Signature,
    term::Term::{self, W3c},
    text::Text,
};

/// The types that a node's other triples imply, or that mean nothing to the reasoner. The canonical
/// form has types of its own.
const REDUNDANT_TYPES: &[Keyword] = &[
    Class,
    RdfsClass,
    Restriction,
    DataRange,
    Datatype,
    ObjectProperty,
    AnnotationProperty,
    OntologyProperty,
    DeprecatedProperty,
    Ontology,
    Annotation,
    List,
    AtomList,
];

pub(super) struct Canonical<'a> {
    graph: &'a Graph,
    stand_ins: StandIns<'a>,
    output: Output<'a>,
    /// The nodes whose class expressions have been written.
    written_classes: HashSet<&'a Term>,
    /// Statements that make up no axiom and that the reader is not given, as messages show them.
    pub malformed: Vec<String>,
}

impl<'a> Canonical<'a> {
    pub fn new(graph: &'a Graph, build: &'a Build<Text>) -> Self {
        Self {
            graph,
            stand_ins: StandIns::new(graph, build),
            output: Output::new(build),
            written_classes: HashSet::new(),
            malformed: Vec::new(),
        }
    }

    /// Takes in one schema triple of the graph.
    pub fn add(&mut self, triple: [&'a Term; 3]) -> Result<(), Diagnostic> {
        let [subject, predicate, object] = triple;
        let Self { graph, stand_ins, output, .. } = self;
        match (predicate, object) {
            (W3c(Type), W3c(class)) if REDUNDANT_TYPES.contains(class) => {}
            // These types are looked up when the list of members is met.
            (W3c(Type), W3c(AllDifferent | AllDisjointClasses | AllDisjointProperties)) => {}
            (W3c(Members | DistinctMembers), _) => {
                let members = graph.list(subject, object)?;
                list_axioms::all_distinct(graph, subject, &members, stand_ins, output);
            }
            // A stand-in replaces such a data range or anonymous inverse wherever it is used.
            (W3c(OnDatatype | DatatypeComplementOf), _) => match ranges::stand_in(graph, subject) {
                Some(_) if subject.is_blank() => {}
                Some(range) => output.equivalent_classes(subject, &range),
                None => self.malformed.push(triple.map(Term::prefixed).join(" ")),
            },
            (W3c(WithRestrictions), _) => {}
            (W3c(InverseOf), _) if subject.is_blank() => {}
            _ if classes::is_part_of_expression(predicate) => {
                if self.written_classes.insert(subject) {
                    ClassWriter { graph, stand_ins, output, node: subject }.write()?;
                }
            }
            (W3c(EquivalentClass), _) => {
                output.equivalent_classes(&stand_ins.entity(subject), &stand_ins.entity(object));
            }
            (W3c(InverseOf), Term::Blank(_)) => {
                let subject = stand_ins.entity(subject);
                output.triple(&subject, &W3c(EquivalentProperty), &stand_ins.inverse_of(object));
            }
            (W3c(PropertyChainAxiom), _) => {
                let chain = graph.list(subject, object)?;
                let built = list_axioms::property_chain(subject, &chain, stand_ins, output);
                self.malformed.extend(built.err());
            }
            (W3c(HasKey | DisjointUnionOf | Body | Head | Arguments), _) => {
                let members = graph.list(subject, object)?;
                let members = members.iter().map(|member| stand_ins.entity(member)).collect_vec();
                list_axioms::of_subject(&stand_ins.entity(subject), predicate, &members, output);
            }
            _ => self.copy(triple),
        }
        Ok(())
    }

    /// Writes a triple that needs only stand-ins, and data properties read as object properties.
    fn copy(&mut self, [subject, predicate, object]: [&Term; 3]) {
        let subject = match (predicate, object) {
            (W3c(Type), Term::Blank(_) | W3c(Nothing)) | (W3c(SameAs | DifferentFrom), _) => {
                self.stand_ins.individual(subject)
            }
            _ => self.stand_ins.entity(subject),
        };
        let predicate = match predicate {
            W3c(TargetValue) => &W3c(TargetIndividual),
            W3c(RangePredicate) => &W3c(ClassPredicate),
            other => other,
        };
        let object = match predicate {
            W3c(Type) if *object == W3c(DatavaluedPropertyAtom) => W3c(IndividualPropertyAtom),
            W3c(Type) if *object == W3c(DataRangeAtom) => W3c(ClassAtom),
            W3c(
                SourceIndividual | TargetIndividual | Argument1 | Argument2 | SameAs
                | DifferentFrom,
            ) => self.stand_ins.individual(object),
            _ => self.stand_ins.entity(object),
        };
        self.output.triple(&subject, predicate, &object);
    }

    /// Declares every property, and hands over the canonical graph in N-Triples for the reader.
    pub fn take_triples(&mut self, signature: &Signature) -> String {
        let named = signature.properties.iter().filter(|property| property.is_iri());
        for property in named.chain(&self.stand_ins.inverses) {
            self.output.declare(property, ObjectProperty);
        }
        std::mem::take(&mut self.output.triples)
    }

    /// All the graph's axioms, without stand-ins: those that were built here, and those that the
    /// reader has `read`, less the declarations that were made up for it.
    pub fn into_axioms(self, read: impl Iterator<Item = Component<Text>>) -> Vec<Component<Text>> {
        let mut axioms = self.output.axioms;
        axioms.extend(read.filter(|axiom| !matches!(axiom, Component::DeclareObjectProperty(_))));
        self.stand_ins.restore(&mut axioms);
        axioms
    }
}
