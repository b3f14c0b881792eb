//! Parses queries into shapes. The rewriting treats all the individuals and literals that the ontology
//! does not speak of alike, so queries that differ only in those have one program.

use owlplan_datalog::Term;
use owlplan_input::Diagnostic;
use owlplan_sparql::{Context, Pattern, Query, Repeats, Verb, has_parameter};
use owlplan_values::{Range, Value};
use rustc_hash::FxHashSet;

use crate::{
    Ontology,
    logic::Atom,
    tbox::{Meaning, RangeId},
};

/// How the terms of RDF, RDFS, OWL and XSD start.
const STANDARD: &str = "<http://www.w3.org/";

/// What an ontology speaks of. Terms are in N-Triples syntax.
pub struct Shapes {
    /// The classes, the properties, and the constants of axioms.
    named: FxHashSet<String>,
    /// The values of those constants.
    values: FxHashSet<Value>,
    /// The ranges of implied literals that might have just one value.
    narrow: Vec<RangeId>,
    /// The terms of its declarations and annotations.
    stated: FxHashSet<String>,
    /// The properties and objects of those.
    verbs: FxHashSet<String>,
}

impl Shapes {
    /// `relations` are the classes and properties of the data.
    pub fn new(ontology: &Ontology, relations: impl Iterator<Item = String>) -> Self {
        let Ontology { tbox, statements, .. } = ontology;
        // What the normal form leaves out of an axiom may name further terms.
        let clauses = if ontology.is_complete() { &[] } else { ontology.clauses() };
        let atoms = clauses.iter().flat_map(|it| it.body.iter().chain(&it.head));
        let constants = tbox
            .constants()
            .chain(atoms.flat_map(Atom::constants))
            .chain(ontology.rules().iter().flat_map(|it| it.datalog.constants()))
            .filter_map(Term::rdf_text)
            .map(String::from);
        let entities = ontology.vocabulary().entities().map(|it| format!("<{}>", it.iri()));
        let named: FxHashSet<_> = constants.chain(entities).chain(relations).collect();
        let narrow = tbox.meanings().filter_map(|(_, meaning)| match *meaning {
            Meaning::Typed(id) if !matches!(tbox.range(id), Range::Datatype(_)) => Some(id),
            _ => None,
        });
        Self {
            values: named.iter().filter_map(|it| Value::of(it)).collect(),
            named,
            narrow: narrow.collect(),
            stated: statements.iter().flatten().cloned().collect(),
            verbs: statements.iter().flat_map(|it| &it[1..]).cloned().collect(),
        }
    }

    /// The query that `parse` makes of `text` for the native engine, with a parameter for each constant that its
    /// program need not know.
    pub fn parse(
        &self,
        text: &str,
        ontology: &Ontology,
        parse: impl Fn(Context<'_>) -> Result<Query, Diagnostic>,
    ) -> Result<Query, Diagnostic> {
        let is_fixed = has_parameter(text);
        let is_free = |term: &str| !is_fixed && !self.speaks_of(term, ontology);
        let parse = |is_parameter: &dyn Fn(&str) -> bool| {
            let context = Context::new(ontology.vocabulary(), Repeats::default());
            parse(Context { is_parameter, restricts: true, ..context })
        };
        let query = parse(&is_free)?;
        // The value of a class expression keeps its own constant, and a term must not have two.
        if !query.parameters.is_empty() && query.patterns().any(Pattern::has_class_value) {
            return parse(&|_| false);
        }
        let reads_structure = query.patterns().any(|it| match &it.verb {
            Verb::Named(entity) => ontology.structure.may_have(entity),
            other => matches!(other, Verb::Variable(_)),
        });
        let is_stated = |term: &str| {
            self.stated.contains(term) || reads_structure && ontology.structure.mentions(term)
        };
        match query.parameters.iter().any(|it| is_stated(&it.1))
            && (reads_structure || self.may_read_statements(&query))
        {
            true => parse(&|term| is_free(term) && !is_stated(term)),
            false => Ok(query),
        }
    }

    fn speaks_of(&self, term: &str, ontology: &Ontology) -> bool {
        let has_value = |value: Value| {
            self.values.contains(&value)
                || self.narrow.iter().any(|&id| ontology.tbox.matcher(id).contains(&value))
        };
        term.starts_with(STANDARD)
            || self.named.contains(term)
            || Value::of(term).is_some_and(has_value)
    }

    fn may_read_statements(&self, query: &Query) -> bool {
        query.patterns().any(|pattern| match &pattern.verb {
            Verb::Named(entity) => self.verbs.contains(&format!("<{}>", entity.iri())),
            _ => true,
        })
    }
}
