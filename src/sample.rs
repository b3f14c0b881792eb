//! Where the statistics come from: data, a saved file, or a database made up from the ontology.

use itertools::Itertools;
use owlplan_datalog::{Database, Index, Predicate, Program, Relation};
use owlplan_input::{Source, Triple, vocabulary::iri_of};
use owlplan_rewriting::{Entity, Ontology};
use owlplan_stats::{PredicateStatistics, Sampler, Statistics};

use crate::{
    Error,
    reporter::{self, Reporter},
    store,
    synthetic::{GENERATED_SIZE, consistent_sample},
};

/// The extensions of files of Datalog facts.
pub const FACT_EXTENSIONS: [&str; 7] = ["facts", "dl", "asp", "lp", "dlv", "edb", "datalog"];

/// Where the statistics come from.
#[derive(Clone, Debug, Default)]
pub enum Sample {
    #[default]
    None,
    Data(Vec<Source>),
    Saved(Source),
}

/// Scans data: files of facts by their extension, and RDF otherwise.
pub fn gather(
    sources: &[Source],
    skip_invalid: bool,
    reporter: &dyn Reporter,
) -> Result<Statistics, Error> {
    let is_facts = |source: &Source| {
        source.extension().is_some_and(|extension| FACT_EXTENSIONS.contains(&&*extension))
    };
    let (facts, rdf): (Vec<_>, Vec<_>) = sources.iter().cloned().partition(is_facts);
    let mut sampler = Sampler::default();
    facts.iter().try_for_each(|source| sampler.read_facts(source))?;
    reporter::scan(reporter, "sampling", &rdf, skip_invalid, |scan| sampler.read_rdf(&rdf, scan))?;
    Ok(sampler.finish())
}

/// The statistics for a Datalog program. Those of its own facts count too.
pub(crate) fn of_program(sample: &Sample, program: &Program) -> Result<Statistics, Error> {
    let mut sampler = Sampler::default();
    for fact in program.rules.iter().filter(|rule| rule.is_fact()) {
        sampler
            .add(&fact.head.name, &fact.head.terms.iter().map(ToString::to_string).collect_vec());
    }
    match sample {
        Sample::Saved(source) => return store::from_json(source, Statistics::FORMAT_VERSION),
        Sample::Data(sources) => {
            sources.iter().try_for_each(|source| sampler.read_facts(source))?
        }
        Sample::None => {}
    }
    Ok(sampler.finish())
}

/// The statistics for an ontology's queries.
pub(crate) fn of_ontology(
    sample: &Sample,
    ontology: &Ontology,
    consistency: Option<&Program>,
    skip_invalid: bool,
    reporter: &dyn Reporter,
) -> Result<Statistics, Error> {
    match sample {
        Sample::Saved(source) => store::from_json(source, Statistics::FORMAT_VERSION),
        Sample::Data(sources) => gather(sources, skip_invalid, reporter),
        Sample::None => {
            // An ontology that contradicts itself has no sample, and `run` will say why.
            let triples =
                consistent_sample(ontology, consistency, GENERATED_SIZE, 0).unwrap_or_default();
            let mut sampler = Sampler::default();
            triples.iter().for_each(|triple| sampler.add_triple(Triple::of(triple)));
            Ok(Statistics { synthetic: true, ..sampler.finish() })
        }
    }
}

/// The class or property that a predicate of RDF statistics stands for.
pub(crate) fn entity(predicate: &PredicateStatistics) -> Option<Entity> {
    let iri = iri_of(&predicate.name)?.to_owned();
    Some(if predicate.arguments.len() == 1 { Entity::Class(iri) } else { Entity::Property(iri) })
}

/// The statistics by the programs' predicates, with the keys that the ontology declares.
pub(crate) fn database(statistics: &Statistics, ontology: Option<&Ontology>) -> Database {
    let name = |entity: &Entity| ontology.map(|ontology| ontology.vocabulary().name(entity));
    let mut database = Database::default();
    for predicate in &statistics.predicates {
        let name = entity(predicate)
            .and_then(|entity| name(&entity))
            .unwrap_or_else(|| predicate.name.clone());
        let (distinct, keys) = predicate
            .arguments
            .iter()
            .map(|argument| (argument.distinct as f64, argument.key))
            .unzip();
        database.relations.insert(
            Predicate::new(&name, predicate.arguments.len()),
            Relation { size: predicate.size as f64, distinct, keys },
        );
    }
    for property in ontology.into_iter().flat_map(Ontology::properties) {
        let predicate =
            Predicate::new(&name(&Entity::Property(property.iri.clone())).unwrap_or_default(), 2);
        let keys = [property.functional, property.inverse_functional]
            .into_iter()
            .positions(|is_key| is_key);
        database.declared_keys.extend(keys.map(|argument| Index { predicate, argument }));
    }
    database
}
