//! The triples of an ontology that spell out its class expressions and lists, and annotate its axioms.

use std::sync::OnceLock;

use horned_owl::{
    model::{self as owl, AnnotatedComponent, ClassExpression, Component},
    visitor::immutable::{Visit, Walk},
};
use owlplan_input::{
    Diagnostic, Entity, Scan, Source,
    vocabulary::{OWL, RDF, RDFS, SWRL, XSD},
};
use rustc_hash::FxHashSet;

use super::{horned, keyword::Keyword::Type, term::Term, text::Text};

/// Few queries read them, so they are written out only when one does.
#[derive(Default)]
pub struct Structure {
    /// Those of the documents in RDF.
    read: Vec<[Term; 3]>,
    /// For each other document, its number and the statements that give such triples.
    unwritten: Vec<(Source, usize, Vec<AnnotatedComponent<Text>>)>,
    /// Their properties and classes, as far as those are known before they are written.
    verbs: FxHashSet<Term>,
    triples: OnceLock<Result<Vec<[String; 3]>, Diagnostic>>,
    terms: OnceLock<FxHashSet<String>>,
}

impl Structure {
    pub(super) fn add(&mut self, triple @ [_, predicate, object]: [&Term; 3]) {
        let verb = if *predicate == Term::W3c(Type) { object } else { predicate };
        if !self.verbs.contains(verb) {
            self.verbs.insert(verb.clone());
        }
        self.read.push(triple.map(Term::clone));
    }

    /// Takes in the statements of a document that is not RDF.
    pub(super) fn add_document(
        &mut self,
        source: &Source,
        number: usize,
        statements: &[AnnotatedComponent<Text>],
    ) {
        let own: Vec<_> = statements.iter().filter(|it| !is_one_triple(it)).cloned().collect();
        own.iter().for_each(|it| Walk::new(&mut *self).annotated_component(it));
        if !own.is_empty() {
            self.unwritten.push((source.clone(), number, own));
        }
    }

    /// Whether one of them may have this class or property.
    pub fn may_have(&self, entity: &Entity) -> bool {
        let is_standard = [OWL, RDF, RDFS, SWRL, XSD].iter().any(|it| entity.iri().starts_with(it));
        let builds = || entity.is_schema() || entity.arity() == 2 && !is_annotation(entity.iri());
        self.verbs.contains(&Term::iri(entity.iri()))
            || !self.unwritten.is_empty() && is_standard && builds()
    }

    /// All of them, sorted, in N-Triples syntax.
    pub fn triples(&self) -> Result<&[[String; 3]], &Diagnostic> {
        let write = || {
            let mut triples: Vec<_> =
                self.read.iter().map(|it| it.each_ref().map(Term::to_string)).collect();
            for (source, number, statements) in &self.unwritten {
                triples.extend(written(source, *number, statements.clone())?);
            }
            triples.sort_unstable();
            triples.dedup();
            Ok(triples)
        };
        self.triples.get_or_init(write).as_deref()
    }

    /// Whether one of them has a term in N-Triples syntax.
    pub fn mentions(&self, term: &str) -> bool {
        let all = || self.triples().into_iter().flatten().flatten().cloned().collect();
        self.terms.get_or_init(all).contains(term)
    }
}

impl Visit<Text> for &mut Structure {
    fn visit_annotation_property(&mut self, property: &owl::AnnotationProperty<Text>) {
        self.verbs.insert(Term::iri(&property.0));
    }
}

fn is_annotation(iri: &str) -> bool {
    matches!(iri.strip_prefix(RDFS), Some("label" | "comment" | "seeAlso" | "isDefinedBy"))
}

/// Whether loading has the triple of a statement already, and that has no other.
fn is_one_triple(AnnotatedComponent { component, ann }: &AnnotatedComponent<Text>) -> bool {
    use Component::*;
    let is_named = |class: &ClassExpression<Text>| matches!(class, ClassExpression::Class(_));
    match component {
        OntologyID(_) | DocIRI(_) | Import(_) | OntologyAnnotation(_) => true,
        _ if !ann.is_empty() => false,
        AnnotationAssertion(it) => {
            !matches!(it.ann.av, owl::AnnotationValue::AnonymousIndividual(_))
        }
        SubClassOf(it) => is_named(&it.sub) && is_named(&it.sup),
        ClassAssertion(it) => is_named(&it.ce),
        DeclareClass(_)
        | DeclareObjectProperty(_)
        | DeclareDataProperty(_)
        | DeclareAnnotationProperty(_)
        | DeclareNamedIndividual(_)
        | DeclareDatatype(_)
        | ObjectPropertyAssertion(_)
        | DataPropertyAssertion(_) => true,
        _ => false,
    }
}

/// The triples of some statements of the document with this number. Its anonymous individuals keep their labels.
fn written(
    source: &Source,
    number: usize,
    statements: Vec<AnnotatedComponent<Text>>,
) -> Result<Vec<[String; 3]>, Diagnostic> {
    let (own, mut labels) = (format!("o{number}_"), indexmap::IndexSet::new());
    let mut term = |text: &str| match text.strip_prefix("_:").map(|it| (it, it.find(&own))) {
        Some((label, Some(at))) => format!("_:{}", &label[at..]),
        Some((label, None)) => format!("_:{own}s{}", labels.insert_full(label.to_owned()).0),
        None => text.to_owned(),
    };
    let (scan, mut triples) = (Scan { skip_malformed_terms: true, ..Scan::default() }, Vec::new());
    scan.for_each(&[horned::write(source, statements)?], |triple| {
        triples.push([triple.subject, triple.predicate, triple.object].map(&mut term));
    })?;
    Ok(triples)
}
