//! The names that a proof shows: prefixed names, the labels of classes and properties, and made-up names for
//! implied individuals.

use std::cell::RefCell;

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_finish::term;
use owlplan_input::{
    Entity,
    vocabulary::{RDFS, USUAL_PREFIXES, local_name},
};
use owlplan_owl::{
    prefixes::{Prefix, shortest},
    with_names,
};
use owlplan_proof::{IMPLIED, Implied};
use rustc_hash::FxHashMap;

use super::{Inquiry, fact::SUPPOSED};
use crate::KnowledgeBase;

/// How many individuals of a proof have their labels looked up.
const LABELLED: usize = 200;

pub(super) struct Names<'a> {
    pub base: &'a KnowledgeBase,
    prefixes: Vec<Prefix>,
    implied: Vec<String>,
    /// What each IRI has been shown as.
    shown: RefCell<FxHashMap<String, String>>,
    /// Each label that has been met, in quotes, with the prefixed name that has it.
    labels: RefCell<IndexMap<String, String>>,
}

impl<'a> Names<'a> {
    /// `declared` are the prefixes that count before all others.
    pub fn new(inquiry: &Inquiry<'a>, declared: &[Prefix]) -> Self {
        let usual = USUAL_PREFIXES.map(|(name, namespace)| (name.to_owned(), namespace.to_owned()));
        let all = [declared, inquiry.base.ontology().ontology.prefixes(), inquiry.prefixes, &usual]
            .concat();
        let prefixes = all.into_iter().unique_by(|(name, _)| name.clone()).collect();
        Self {
            base: inquiry.base,
            prefixes,
            implied: Vec::new(),
            shown: <_>::default(),
            labels: <_>::default(),
        }
    }

    /// Names the implied individuals of a proof, and gives those names.
    pub fn introduce(&mut self, implied: &[Implied]) -> Vec<String> {
        let name = |(number, Implied { class, is_value, .. }): (usize, &Implied)| {
            let stem = class
                .as_deref()
                .map(|iri| self.label(iri).unwrap_or_else(|| local_name(iri).to_owned()));
            let stem =
                stem.unwrap_or_else(|| if *is_value { "value" } else { "individual" }.to_owned());
            format!("{}#{number}", stem.split_whitespace().join("_"))
        };
        self.implied = (1..).zip(implied).map(name).collect();
        self.implied.clone()
    }

    /// A text with prefixed names for its IRIs.
    pub fn plain(&self, text: &str) -> String {
        with_names(text, &|iri| self.prefixed(iri))
    }

    /// The same with labels for the classes and properties whose names do not say as much.
    pub fn labelled(&self, text: &str) -> String {
        with_names(text, &|iri| self.shown(iri))
    }

    pub fn prefixed(&self, iri: &str) -> String {
        let number = |namespace| iri.strip_prefix(namespace)?.parse::<usize>().ok();
        match (number(IMPLIED).and_then(|it| self.implied.get(it)), number(SUPPOSED)) {
            (Some(implied), _) => implied.clone(),
            (_, Some(number)) => format!("any#{}", number + 1),
            _ => shortest(iri, &self.prefixes.iter().collect_vec()),
        }
    }

    pub fn shown(&self, iri: &str) -> String {
        if let Some(known) = self.shown.borrow().get(iri) {
            return known.clone();
        }
        let (name, vocabulary) = (self.prefixed(iri), &self.base.snapshot.ontology.vocabulary);
        let is_entity = [Entity::Class, Entity::Property]
            .iter()
            .any(|kind| vocabulary.contains(&kind(iri.into())));
        let label =
            (is_entity || self.shown.borrow().len() < LABELLED).then(|| self.label(iri)).flatten();
        let label = label.map(|it| format!("'{}'", it.replace('\\', "\\\\").replace('\'', "\\'")));
        // Of two terms with one label, the second keeps its name.
        let label = label.filter(|it| {
            *self.labels.borrow_mut().entry(it.clone()).or_insert(name.clone()) == name
        });
        let shown = label.filter(|_| is_entity).unwrap_or(name);
        self.shown.borrow_mut().insert(iri.to_owned(), shown.clone());
        shown
    }

    /// Each label that has been met, with its prefixed name.
    pub fn labels(&self) -> Vec<(String, String)> {
        self.labels.take().into_iter().collect()
    }

    /// The `rdfs:label` of an IRI, if it says more than the local name. One in English is preferred.
    fn label(&self, iri: &str) -> Option<String> {
        let (subject, property) = (format!("<{iri}>"), Entity::Property(format!("{RDFS}label")));
        let stated = self
            .base
            .ontology()
            .ontology
            .statements_about(&subject)
            .iter()
            .filter(|it| property.is(&it[1]));
        let all = stated
            .map(|it| it[2].clone())
            .chain(self.stored(&subject, &property).unwrap_or_default());
        let literals =
            all.filter_map(
                |it| if let oxrdf::Term::Literal(it) = term(&it)? { Some(it) } else { None },
            );
        // A name that is made of words says more than a label in another language.
        let is_opaque = local_name(iri).contains(|it: char| it.is_ascii_digit());
        let literals = literals
            .filter(|it| is_opaque || it.language().is_none_or(|tag| tag.starts_with("en")));
        let best = literals.min_by_key(|it| {
            it.language().map_or(1, |tag| if tag.starts_with("en") { 0 } else { 2 })
        })?;
        let letters =
            |text: &str| text.to_lowercase().replace(|it: char| !it.is_alphanumeric(), "");
        let label = best.value().replace(char::is_control, " ");
        (![letters(local_name(iri)), String::new()].contains(&letters(&label))).then_some(label)
    }

    /// The values of a property in the data. If the store is damaged, a proof does without them.
    fn stored(&self, subject: &str, property: &Entity) -> Option<Vec<String>> {
        let database = &self.base.snapshot.database;
        let (id, mut decoder, mut values) =
            (database.terms().id(subject).ok()??, database.terms().decoder(), Vec::new());
        for table in database.triples(property).ok()? {
            let mut cursor = table.cursor();
            for row in cursor.seek(&[id]).ok()? {
                values.push(decoder.text(cursor.get(row, 1)).ok()?.to_owned());
            }
        }
        Some(values)
    }
}
