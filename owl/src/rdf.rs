//! From an RDF graph to axioms. Declarations, annotations and plain assertions are sorted out
//! here; horned-owl reads the rest in canonical form, and what it leaves is reported.

use std::{collections::HashSet, sync::Arc};

use horned_owl::{
    io::{
        ParserConfiguration, RDFParserConfiguration,
        rdf::reader::{self, ConcreteRDFOntology, IncompleteParse},
    },
    model::{self as owl, Build, Component},
};
use itertools::Itertools;
use owlplan_input::{
    Diagnostic,
    vocabulary::{RDFS, THING, TYPE, XSD, is_schema_class, is_structural},
};

use super::{
    canonical::Canonical,
    graph::Graph,
    horned::guarded,
    keyword::Keyword::*,
    loaded::Loaded,
    signature::Signature,
    term::Term::{self, W3c},
    text::{Text, abbreviate, literal},
};
use crate::Unused;

const SHACL: &str = "http://www.w3.org/ns/shacl#";

/// Adds the axioms and assertions of `graph` to `loaded`.
pub(super) fn read(
    graph: &Graph,
    signature: &Signature,
    loaded: &mut Loaded,
) -> Result<(), Diagnostic> {
    let build = Build::<Text>::new();
    let mut canonical = Canonical::new(graph, &build);
    let mut asserted_cells = HashSet::new();
    for triple @ [subject, predicate, object] in graph.triples() {
        let asserted = loaded.assertions.len();
        match predicate.name_in(SHACL) {
            Some("rule") => loaded.shacl.rules += 1,
            Some("property" | "sparql") => loaded.shacl.constraints += 1,
            _ => {}
        }
        match (predicate, object) {
            (W3c(Type), W3c(Property)) if is_structural(subject.as_str()) => {}
            (W3c(Type), _) if let Some(declaration) = declaration(subject, object, &build) => {
                loaded.components.insert(declaration);
            }
            (W3c(Type), W3c(NamedIndividual)) => {
                loaded.assertions.push([subject.to_string(), TYPE.into(), THING.into()]);
            }
            (W3c(Type), class) if is_ordinary_class(class) => {
                loaded.assertions.push(triple.map(Term::to_string));
                loaded.components.insert(owl::DeclareClass(build.class(class.as_str())).into());
            }
            (W3c(Domain | Range), _) if signature.only_annotates(subject) => {}
            (W3c(First | Rest | Imports | VersionIri), _) => {}
            _ if is_structural(predicate.as_str()) => canonical.add(triple)?,
            // Whatever was meant, a text about a class or a property says nothing of individuals.
            (_, Term::Literal(_))
                if is_misspelt_rdfs(predicate) && signature.is_entity(subject) => {}
            _ if is_misspelt_rdfs(predicate) => {
                canonical.malformed.push(triple.map(Term::prefixed).join(" "));
            }
            _ if is_facet(predicate) => {}
            _ if !signature.is_entity(subject) || signature.is_logical(predicate) => {
                let triples =
                    std::iter::once(triple).chain(graph.list_triples(object, &mut asserted_cells));
                loaded.assertions.extend(triples.map(|triple| triple.map(Term::to_string)));
            }
            // What remains annotates a class, a property or the ontology.
            _ => {}
        }
        match triple.iter().any(|term| term.is_blank()) {
            _ if loaded.assertions.len() > asserted => {}
            true => loaded.structure.add(triple),
            false => loaded.statements.push(triple.map(Term::to_string)),
        }
    }
    graph.annotations.iter().for_each(|triple| loaded.structure.add(triple.each_ref()));
    let text = canonical.take_triples(signature);
    let malformed = std::mem::take(&mut canonical.malformed);
    let (ontology, incomplete): (ConcreteRDFOntology<Text, Arc<_>>, _) =
        guarded(&graph.source, "", || {
            let format = Some(oxrdfio::RdfFormat::NTriples);
            reader::read(
                &mut text.as_bytes(),
                RDFParserConfiguration { common: ParserConfiguration::new(&build), format },
            )
        })?;
    loaded
        .components
        .extend(canonical.into_axioms(ontology.into_iter().map(|annotated| annotated.component)));
    loaded.unused.extend(leftovers(incomplete).chain(malformed).map(|triples| {
        Unused::incomplete(
            abbreviate(&triples),
            format!("these triples of {} do not make up an OWL axiom", graph.source),
        )
    }));
    Ok(())
}

/// The declaration that `subject rdf:type class` is, if it is one.
fn declaration(subject: &Term, class: &Term, build: &Build<Text>) -> Option<Component<Text>> {
    let name = subject.as_str();
    Some(match class {
        W3c(DatatypeProperty) => owl::DeclareDataProperty(build.data_property(name)).into(),
        // OWL has no declaration for a property of unknown kind. This axiom says nothing, but makes
        // the property known.
        W3c(Property) => {
            owl::EquivalentObjectProperties(vec![build.object_property(name).into()]).into()
        }
        _ if subject.is_blank() => return None,
        W3c(Class | RdfsClass | DeprecatedClass) => owl::DeclareClass(build.class(name)).into(),
        W3c(ObjectProperty) => owl::DeclareObjectProperty(build.object_property(name)).into(),
        W3c(Datatype) => owl::DeclareDatatype(build.datatype(name)).into(),
        _ => return None,
    })
}

/// Whether membership of `class` is plain data, and not an axiom.
fn is_ordinary_class(class: &Term) -> bool {
    !class.is_blank() && *class != W3c(Nothing) && !is_schema_class(class.as_str())
}

/// Whether a predicate that states no axiom is in the RDFS namespace, but is no annotation of RDFS.
fn is_misspelt_rdfs(predicate: &Term) -> bool {
    predicate.name_in(RDFS).is_some()
        && !matches!(predicate, W3c(Label | Comment | SeeAlso | IsDefinedBy | Member))
}

/// Whether a predicate restricts a datatype, as `xsd:minInclusive` does.
fn is_facet(predicate: &Term) -> bool {
    predicate.name_in(XSD).is_some() || *predicate == W3c(LangRange)
}

/// The triples that the reader could not use, as messages show them.
fn leftovers(incomplete: IncompleteParse<Text>) -> impl Iterator<Item = String> {
    use reader::Term;
    let show = |term: &Term<Text>| match term {
        Term::OWL(term) => format!("<{}>", term.as_ref()),
        Term::RDF(term) => format!("<{}>", term.as_ref()),
        Term::RDFS(term) => format!("<{}>", term.as_ref()),
        Term::SWRL(term) => format!("<{}>", term.as_ref()),
        Term::FacetTerm(term) => format!("<{}>", term.as_ref()),
        Term::Iri(iri) => format!("<{iri}>"),
        Term::BNode(_) => "[…]".to_owned(),
        Term::Literal(value) => literal(value),
    };
    let simple =
        incomplete.simple.into_iter().map(move |triple| triple.triple().iter().map(show).join(" "));
    let nodes = incomplete.bnode.into_iter().map(move |node| {
        format!(
            "[ {} ]",
            node.iter()
                .map(|[_, predicate, object]| format!("{} {}", show(predicate), show(object)))
                .join("; ")
        )
    });
    simple.chain(nodes)
}
