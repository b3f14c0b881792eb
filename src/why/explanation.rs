//! What `why` gives, with the names that people read.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_input::vocabulary::{TYPE, iri_of};
use owlplan_owl::{functional, manchester};
use owlplan_proof::{self as proof, Reason};
use owlplan_rewriting::logic::Axiom;
use serde::Serialize;
use serde_json::{Value, json};

use super::{names::Names, swrl};
use crate::results::Violation;

/// Why a fact follows or a knowledge base is inconsistent, or else what may keep the fact from following. It is
/// displayed as `owlplan why` prints it.
#[derive(Clone, Debug)]
pub struct Explanation {
    pub(crate) proofs: Vec<Proof>,
    pub(crate) hints: Vec<String>,
    /// Whether a fact that has no proof may follow all the same.
    pub(crate) is_open: bool,
    /// All the violations, if it is those that were asked about.
    pub(crate) violations: Option<Vec<Violation>>,
}

/// A justification, with the steps that lead from it to a fact or to a contradiction.
#[derive(Clone, Debug, Serialize)]
pub struct Proof {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) violated: Option<String>,
    pub(crate) steps: Vec<Step>,
    pub(crate) implied: Vec<Described>,
    pub(crate) labels: Vec<Described>,
    pub(crate) justification: Vec<Statement>,
    #[serde(rename = "minimal")]
    pub(crate) is_minimal: bool,
    #[serde(rename = "contradiction")]
    pub(crate) is_contradiction: bool,
}

/// A name that a proof uses, and what it stands for.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Described {
    pub name: String,
    pub is: String,
}

/// One step of a proof.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// What it concludes, with prefixed names and labels.
    pub fact: String,
    /// `stated`, `axiom`, `rule`, `equality`, `unique_names`, `datatypes`, `elimination`, `cases`, `case`, `supposed` or
    /// `question`.
    pub kind: &'static str,
    /// The axiom that it applies, in Manchester syntax with labels, or the rule.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub axiom: Option<String>,
    /// The place in the justification of that axiom, or of the triple that it states.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub statement: Option<usize>,
    /// The places of the steps that it concludes from, which all come before it.
    pub premises: Vec<usize>,
}

/// An axiom, a rule or a triple of a justification.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Statement {
    /// `axiom`, `rule`, `triple`, or `unique_names` for two names that are assumed to differ.
    pub kind: &'static str,
    /// In Manchester syntax or as a triple, with prefixed names.
    pub text: String,
    /// In functional syntax, with full IRIs.
    pub functional: String,
    /// The file of an axiom, or that of a rule with its line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The terms of a triple, in N-Triples syntax.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub triple: Option<[String; 3]>,
}

impl Explanation {
    pub(super) fn of_fact(proof: Proof) -> Self {
        Self { proofs: vec![proof], hints: Vec::new(), is_open: false, violations: None }
    }

    pub(super) fn of_failure(hints: Vec<String>, doubts: Vec<String>) -> Self {
        let (is_open, hints) = (!doubts.is_empty(), [hints, doubts].concat());
        Self { proofs: Vec::new(), hints, is_open, violations: None }
    }

    pub(crate) fn of_violations(violations: Vec<Violation>, proofs: Vec<Proof>) -> Self {
        let unproved = violations.first().filter(|_| proofs.is_empty());
        let hints =
            unproved.map(|it| format!("{} is violated by {}", it.axiom, it.individuals.join(", ")));
        Self { proofs, hints: Vec::from_iter(hints), is_open: false, violations: Some(violations) }
    }

    /// Whether the fact follows, or else whether the knowledge base is inconsistent.
    pub fn holds(&self) -> bool {
        self.violations.as_ref().map_or(!self.proofs.is_empty(), |it| !it.is_empty())
    }

    /// The proof of the fact, or those of the first few violations.
    pub fn proofs(&self) -> &[Proof] {
        &self.proofs
    }

    /// For a fact that does not follow: misspelt names, its first pattern with no match, and the axioms that
    /// are not used and could matter.
    pub fn hints(&self) -> &[String] {
        &self.hints
    }

    /// As `owlplan why --json` prints it.
    pub fn to_json(&self) -> String {
        self.json().to_string()
    }

    pub(crate) fn json(&self) -> Value {
        match &self.violations {
            Some(all) => {
                json!({ "consistent": all.is_empty(), "violations": all, "proofs": self.proofs })
            }
            None => {
                json!({ "follows": self.holds(), "decided": !self.is_open, "hints": self.hints, "proofs": self.proofs })
            }
        }
    }
}

impl Proof {
    pub(super) fn new(
        proof: &proof::Proof,
        violated: Option<&Violation>,
        names: &mut Names<'_>,
    ) -> Self {
        let implied = names.introduce(&proof.implied).into_iter().zip(&proof.implied);
        let implied = implied
            .map(|(name, it)| Described { name, is: names.labelled(&it.description) })
            .collect();
        let ontology = &*names.base.ontology().ontology;
        let labelled = proof.axioms.iter().map(|&number| match ontology.rule(number) {
            Some(rule) => names.labelled(&rule.written.summary),
            None => manchester(&ontology.logical()[&number].written, &|iri| names.shown(iri)),
        });
        let labelled = labelled.collect_vec();
        let step = |proof::Step { fact, reason, premises }: &proof::Step| {
            let (kind, statement) = match *reason {
                Reason::Stated(triple) => ("stated", Some(labelled.len() + triple)),
                Reason::Axiom(number) => {
                    let kind = if ontology.rule(number).is_some() { "rule" } else { "axiom" };
                    (kind, Some(proof.axioms.range(..number).count()))
                }
                Reason::Equality => ("equality", None),
                Reason::UniqueNames => ("unique_names", None),
                Reason::Datatypes => ("datatypes", None),
                Reason::Elimination => ("elimination", None),
                Reason::Cases => ("cases", None),
                Reason::Case => ("case", None),
                Reason::Supposed => ("supposed", None),
                Reason::Question => ("question", None),
            };
            let axiom = statement.and_then(|it| labelled.get(it)).cloned();
            Step { fact: names.labelled(fact), kind, axiom, statement, premises: premises.clone() }
        };
        Self {
            violated: violated.map(|it| it.axiom.clone()),
            steps: proof.steps.iter().map(step).collect(),
            implied,
            labels: names.labels().into_iter().map(|(name, is)| Described { name, is }).collect(),
            justification: justification(proof, names),
            is_minimal: proof.is_minimal,
            is_contradiction: proof.is_contradiction,
        }
    }

    /// Each step comes after its premises, so the last is what was to be proved.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The axioms and triples from which it follows.
    pub fn justification(&self) -> &[Statement] {
        &self.justification
    }

    /// Whether it is known to follow from no proper subset of those. It is, unless the search for a model
    /// without one of them ran out of work.
    pub fn is_minimal(&self) -> bool {
        self.is_minimal
    }

    /// The justification as an ontology in functional syntax, with one statement a line.
    pub fn to_ontology(&self) -> String {
        format!(
            "Ontology(\n{}\n)\n",
            self.justification.iter().map(|it| &it.functional).format("\n")
        )
    }

    pub(super) fn has_the_statements_of(&self, other: &Self) -> bool {
        let [own, other] = [self, other]
            .map(|it| BTreeSet::from_iter(it.justification.iter().map(|it| &it.functional)));
        own == other
    }
}

fn justification(proof: &proof::Proof, names: &Names<'_>) -> Vec<Statement> {
    let ontology = &*names.base.ontology().ontology;
    let with_literals =
        proof.triples.iter().filter(|it| it[2].starts_with('"')).filter_map(|it| iri_of(&it[1]));
    let with_literals: BTreeSet<_> = with_literals.collect();
    let is_data_property =
        |iri: &str| ontology.vocabulary().is_data_property(iri) || with_literals.contains(iri);
    let kinds = functional::Kinds {
        is_data_property: &is_data_property,
        is_datatype: &|iri| ontology.is_datatype(iri),
    };
    let axioms = proof.axioms.iter().map(|&number| {
        let (kind, text, functional, file) = match ontology.rule(number) {
            Some(rule) => {
                let instances = proof.instances.iter().filter(|it| it.0 == number).map(|it| &it.1);
                let functional = swrl::rules(
                    rule.sentences.iter().flatten().chain(instances),
                    &is_data_property,
                );
                let line =
                    rule.written.position.map(|it| format!(":{}", it.line)).unwrap_or_default();
                (
                    "rule",
                    names.plain(&rule.written.summary),
                    functional,
                    format!("{}{line}", rule.written.source),
                )
            }
            None => {
                let Axiom { written, file, .. } = &ontology.logical()[&number];
                let text = manchester(written, &|iri| names.prefixed(iri));
                (
                    "axiom",
                    text,
                    functional::axiom(written, &kinds),
                    ontology.files()[*file].to_string(),
                )
            }
        };
        Statement { kind, text, functional, file: Some(file), triple: None }
    });
    let triples = proof.triples.iter().map(|triple @ [subject, verb, object]| Statement {
        kind: "triple",
        text: names.plain(&format!("{subject} {} {object}", if verb == TYPE { "a" } else { verb })),
        functional: match ontology.has_triple(triple) {
            true => functional::statement(triple, &kinds),
            false => functional::assertion(triple),
        },
        file: None,
        triple: Some(triple.clone()),
    });
    let unique_names = proof.unique_names.iter().map(|[a, b]| Statement {
        kind: "unique_names",
        text: names.plain(&format!("{a} DifferentFrom {b}")),
        functional: format!("DifferentIndividuals({a} {b})"),
        file: None,
        triple: None,
    });
    axioms.chain(triples).chain(unique_names).collect()
}
