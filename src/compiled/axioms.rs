//! The axioms that saved plans carry, so that what their programs leave open can be decided on the data.

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::Source;
use owlplan_owl::functional::{self, Kinds};
use owlplan_rewriting::{Ontology, logic::Atom};
use serde::{Deserialize, Serialize};

use super::CompiledOntology;

/// `axioms.json`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Axioms {
    pub format_version: u32,
    /// The fingerprint of the ontology.
    ontology: String,
    /// In functional syntax.
    axioms: Vec<String>,
    /// Its annotations and declarations, which queries may read.
    statements: Vec<[String; 3]>,
}

impl Axioms {
    pub const FILE: &str = "axioms.json";
    pub const FORMAT_VERSION: u32 = 1;

    /// Those of an ontology, unless it has rules, or an axiom names a blank node. That would be another node once it
    /// is read again. Its triples with blank nodes are kept only if a query `reads_structure`.
    pub fn of(ontology: &Ontology, fingerprint: &str, reads_structure: bool) -> Option<Self> {
        ontology.rules().is_empty().then_some(())?;
        let structure = if reads_structure { ontology.structure().triples().ok()? } else { &[] };
        let mut constants = ontology
            .clauses()
            .iter()
            .flat_map(|it| it.body.iter().chain(&it.head))
            .flat_map(Atom::constants);
        let kinds = Kinds {
            is_data_property: &|iri| ontology.vocabulary().is_data_property(iri),
            is_datatype: &|iri| ontology.is_datatype(iri),
        };
        (!constants.any(|it| matches!(it, Term::BlankNode(_)))).then(|| Self {
            format_version: Self::FORMAT_VERSION,
            ontology: fingerprint.to_owned(),
            axioms: ontology.components().map(|it| functional::axiom(&it, &kinds)).collect(),
            statements: [ontology.statements(), structure].concat(),
        })
    }
}

impl CompiledOntology {
    /// The ontology that is saved with its plans. Without it they give their own rows, and keep their marks.
    pub fn read_axioms(&self) -> Option<std::sync::Arc<Ontology>> {
        let saved: Axioms =
            owlplan_input::json::from_json(self.axioms.as_ref()?, Axioms::FORMAT_VERSION).ok()?;
        (saved.ontology == self.fingerprint).then_some(())?;
        let source = Source::text(
            "axioms.ofn",
            format!("Ontology(\n{}\n)", saved.axioms.iter().format("\n")),
        );
        let ontology = Ontology::of_parts(
            &source,
            [self.assertions.clone(), saved.statements],
            self.reasoning.as_ref()?.semantics,
        )
        .ok()?;
        (!self.is_understood() || ontology.unused().iter().all(|it| it.decidable))
            .then(|| ontology.into())
    }
}
