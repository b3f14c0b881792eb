//! What may keep a fact from following.

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::{OWL, iri_of, local_name};
use owlplan_sparql::{Pattern, Verb};
use owlplan_system::monitor::Warnings;

use super::{Inquiry, fact::Fact, names::Names};
use crate::{Error, data::losses, planning::on_queries};

/// How many names of one namespace are compared with one that may be misspelt.
const COMPARED: usize = 200_000;
/// How many letters the nearest may differ in.
const SLIPS: usize = 2;

impl Inquiry<'_> {
    /// Why it may follow all the same. `unused` are the axioms that could make it.
    pub(super) fn doubts(&self, fact: &Fact, unused: &[String]) -> Result<Vec<String>, Error> {
        let mut doubts = Vec::new();
        if !unused.is_empty() {
            doubts.push(format!("it could still follow from {}", losses::list(unused)));
        }
        if !self.base.snapshot.findings.tally.is_complete() {
            doubts.push("it could still follow from what is not used of the data".into());
        }
        let reading = fact.schema_variables(self.base).is_empty().then(|| fact.reading(self.base));
        if doubts.is_empty()
            && fact.is_about_the_schema(self.base)
            && reading.is_none_or(|it| it.supposed.is_empty())
        {
            let prepared =
                self.base.compile_parsed(fact.query.clone(), &fact.source, self.resources)?;
            let doubt = "of the schema, only subclasses and subproperties are derived";
            doubts.extend((!prepared.query.is_complete).then(|| doubt.to_owned()));
        }
        Ok(doubts)
    }

    pub(super) fn hints(&self, fact: &Fact, names: &mut Names<'_>) -> Result<Vec<String>, Error> {
        let (snapshot, warnings) = (&self.base.snapshot, Warnings::default());
        let (in_data, query) =
            (snapshot.dataset.entities().collect(), (fact.query.clone(), fact.source.clone()));
        on_queries(&self.base.ontology().ontology, &in_data, true, [&query].into_iter(), &warnings);
        let warnings = fact.query.warnings.iter().cloned().chain(warnings.into_inner());
        let mut hints = Vec::from_iter(warnings.map(|it| {
            let column = it
                .position
                .map(|it| fact.place(it))
                .and_then(|it| Some(format!(" (at {}:{})", it.line, it.column?)));
            [Some(it.message + &column.unwrap_or_default()), it.hint]
                .into_iter()
                .flatten()
                .join("; ")
        }));
        for individual in fact.query.individuals().into_iter().filter_map(Term::rdf_text) {
            hints.extend(self.unknown(individual)?);
        }
        hints.extend(self.first_failure(fact)?);
        Ok(hints.iter().map(|it| names.plain(it)).collect())
    }

    /// What to say of an IRI in N-Triples syntax, if nothing has it.
    fn unknown(&self, individual: &str) -> Result<Option<String>, Error> {
        let (terms, ontology) =
            (self.base.snapshot.database.terms(), &self.base.ontology().ontology);
        let is_entity = |iri: &str| {
            iri.starts_with(OWL) || ontology.vocabulary().entities().any(|it| it.iri() == iri)
        };
        if terms.id(individual)?.is_some()
            || !ontology.statements_about(individual).is_empty()
            || iri_of(individual).is_some_and(is_entity)
        {
            return Ok(None);
        }
        let name = local_name(individual.trim_end_matches('>'));
        let namespace = &individual[..individual.rfind(name).unwrap_or(1).max(1)];
        let (mut decoder, mut nearest) = (terms.decoder(), (SLIPS + 1, String::new()));
        for id in terms.with_prefix(namespace.as_bytes())?.into_iter().flatten().take(COMPARED) {
            let other = decoder.text(id)?;
            let distance =
                || strsim::osa_distance(&individual[namespace.len()..], &other[namespace.len()..]);
            if other.len().abs_diff(individual.len()) <= SLIPS && distance() < nearest.0 {
                nearest = (distance(), other.to_owned());
            }
        }
        let nearest = (nearest.0 <= SLIPS).then(|| format!("; the nearest name is {}", nearest.1));
        Ok(Some(format!("no triple has {individual}{}", nearest.unwrap_or_default())))
    }

    /// What to say of the first pattern that has no match together with those before it.
    fn first_failure(&self, fact: &Fact) -> Result<Option<String>, Error> {
        let follows = |patterns: &[Pattern]| {
            let mut part = fact.with_patterns(patterns.to_vec());
            Ok::<_, Error>(self.bind(&mut part)? && self.search(&part)?.0.is_some())
        };
        let patterns = fact.patterns();
        for count in (1..=patterns.len()).filter(|_| patterns.len() > 1) {
            let (last, own) = (text(&patterns[count - 1]), &patterns[count - 1..count]);
            if !follows(own)? {
                return Ok(Some(format!("nothing matches `{last}`")));
            } else if count == patterns.len() || !follows(&patterns[..count])? {
                let before = patterns[..count - 1].iter().map(text).join(" . ");
                return Ok(Some(format!("`{last}` has matches, but none that fits `{before}`")));
            }
        }
        Ok(None)
    }
}

fn text(Pattern { verb, terms }: &Pattern) -> String {
    let term = |term: Term| {
        term.rdf_text().map_or_else(|| format!("?{term}").to_lowercase(), str::to_owned)
    };
    let [subject, object] = terms.map(term);
    match verb {
        Verb::Named(class) if class.arity() == 1 => format!("{subject} a {}", class.term()),
        Verb::Named(property) => format!("{subject} {} {object}", property.term()),
        Verb::Variable(property) => format!("{subject} {} {object}", term(*property)),
        Verb::Type { .. } => format!("{subject} a {object}"),
        Verb::MemberOf(_) => format!("{subject} a […]"),
        Verb::SubclassOf(_) => format!("{subject} rdfs:subClassOf […]"),
    }
}
