//! The statistics that programs are planned with: of a sample, of a saved file, of the data itself,
//! or of a database that is made up from the ontology.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::{Atom, Database, Index, Predicate, Program, Relation, Rule};
use owlplan_input::{
    Entity, RdfFiles, Source, Triple,
    json::from_json,
    vocabulary::{RDFS, SAME_AS, iri_of},
};
use owlplan_owl::Vocabulary;
use owlplan_rewriting::{
    Care, Names, Needs, Ontology,
    needs::{NAME_OF, Rows},
};
use owlplan_sparql::IN_GRAPH;
use owlplan_stats::{Sampler, Statistics};
use owlplan_system::monitor::Monitor;

use crate::{
    Error,
    data::{others::is_other, relations::holder, sources},
    generator::{GENERATED_SIZE, consistent_triples},
};

/// The extensions of files of Datalog rules or facts.
pub(crate) const FACT_EXTENSIONS: [&str; 7] = ["facts", "dl", "asp", "lp", "dlv", "edb", "datalog"];

/// Where the statistics come from.
#[derive(Clone, Debug, Default)]
pub(crate) enum Sample {
    #[default]
    None,
    Data(Vec<Source>),
    Saved(Source),
    /// The figures of a sample that has been read.
    Gathered(Statistics),
    /// The figures of the very data that the plans are for.
    Exact(Statistics),
}

impl Sample {
    /// Its files, if they take at most so many bytes. A pipe has no size, and cannot be read again.
    pub(super) fn files_within(&self, most: u64) -> Option<&[Source]> {
        let Self::Data(sources) = self else { return None };
        (sources.iter().map(Source::size).sum::<Option<u64>>()? <= most).then_some(sources)
    }
}

/// The classes and properties of real data.
pub(super) fn entities(statistics: &Statistics) -> BTreeSet<Entity> {
    let real = statistics.predicates.iter().filter(|_| !statistics.synthetic);
    real.filter_map(|it| Entity::of_relation(&it.name, it.arguments.len())).collect()
}

/// Whether a file holds Datalog, by its extension.
pub(crate) fn is_datalog(source: &Source) -> bool {
    source.extension().is_some_and(|extension| FACT_EXTENSIONS.contains(&&*extension))
}

/// Scans data: files of facts by their extension, and RDF otherwise.
pub(crate) fn gather(files: RdfFiles<'_>, monitor: &dyn Monitor) -> Result<Statistics, Error> {
    let (facts, rdf): (Vec<_>, Vec<_>) = files.sources.iter().cloned().partition(is_datalog);
    let (rdf, mut sampler) = (sources::as_rdf(&rdf, monitor)?, Sampler::default());
    facts.iter().try_for_each(|source| sampler.read_facts(source))?;
    RdfFiles { sources: &rdf, ..files }
        .scan("sampling", monitor, |scan| sampler.read_rdf(&rdf, scan))?;
    Ok(sampler.finish())
}

/// The statistics for a Datalog program. Those of its own facts count too.
pub(super) fn of_program<'r>(
    sample: &Sample,
    rules: impl Iterator<Item = &'r Rule>,
) -> Result<Statistics, Error> {
    let mut sampler = Sampler::default();
    for fact in rules.filter(|rule| rule.is_fact()) {
        sampler
            .add(&fact.head.name, &fact.head.terms.iter().map(ToString::to_string).collect_vec());
    }
    match sample {
        Sample::Saved(source) => return from_json(source, Statistics::FORMAT_VERSION),
        Sample::Exact(statistics) | Sample::Gathered(statistics) => {
            return Ok(statistics.clone().plus(sampler.finish()));
        }
        Sample::Data(sources) => {
            sources.iter().try_for_each(|source| sampler.read_facts(source))?
        }
        Sample::None => {}
    }
    Ok(sampler.finish())
}

/// The statistics for an ontology's queries. `reading` says how to read a sample.
pub(super) fn of_ontology(
    sample: &Sample,
    ontology: &Ontology,
    consistency: Option<(&Program, &Needs)>,
    reading: RdfFiles<'_>,
    monitor: &dyn Monitor,
) -> Result<Statistics, Error> {
    match sample {
        Sample::Saved(source) => from_json(source, Statistics::FORMAT_VERSION),
        Sample::Gathered(statistics) => Ok(statistics.clone()),
        Sample::Data(sources) => gather(RdfFiles { sources, ..reading }, monitor),
        Sample::Exact(statistics) => Ok(with_assertions(statistics.clone(), ontology)),
        Sample::None => {
            // An ontology that contradicts itself has no sample, and `run` will say why.
            let triples = consistent_triples(ontology, consistency, GENERATED_SIZE, 0);
            Ok(Statistics { synthetic: true, ..of_triples(&triples.unwrap_or_default()) })
        }
    }
}

/// The statistics of some data, together with the ontology's own assertions.
pub(crate) fn with_assertions(statistics: Statistics, ontology: &Ontology) -> Statistics {
    statistics.plus(of_triples(ontology.assertions()))
}

fn of_triples<'t>(triples: impl IntoIterator<Item = &'t [String; 3]>) -> Statistics {
    let mut sampler = Sampler::default();
    triples.into_iter().for_each(|triple| sampler.add_triple(Triple::of(triple)));
    sampler.finish()
}

/// What the statistics and the ontology show of the data, that programs must allow for.
pub(crate) fn care(statistics: &Statistics, ontology: &Ontology) -> Care {
    let asserted = of_triples(ontology.assertions());
    let predicates = || statistics.predicates.iter().chain(&asserted.predicates);
    let seen = predicates().filter(|it| it.literals).filter_map(|it| iri_of(&it.name));
    let declared = ontology.properties().iter().map(|it| &*it.iri);
    let declared = declared.filter(|iri| ontology.vocabulary().is_data_property(iri));
    Care {
        has_synonyms: !ontology.vocabulary().is_plain()
            && predicates().any(|it| it.name == SAME_AS)
            || ontology.can_merge(statistics.blank_nodes || asserted.blank_nodes),
        has_subclasses: statistics.of_predicate(&format!("<{RDFS}subClassOf>"), 2).is_some()
            && !statistics.synthetic,
        with_literals: seen.chain(declared).map(str::to_owned).collect(),
    }
}

/// Adds guesses for the inputs that a run makes. Half of the values are taken to pass a test, and next to
/// none to be misspelt or out of their range.
pub(super) fn add_computed(database: &mut Database, needs: &Needs, vocabulary: &Vocabulary) {
    let of_size =
        |size: f64, arity| Relation { size, distinct: vec![size; arity], keys: vec![false; arity] };
    let most =
        database.relations.values().flat_map(|it| &it.distinct).fold(1.0, |a: f64, &b| a.max(b));
    if database.relations.is_empty() {
        return;
    }
    for computed in &needs.computed {
        if let Rows::Quads(entity) = &computed.rows {
            let relation = of_quads(database, entity.as_ref(), vocabulary);
            database.relations.insert(computed.predicate(), relation);
            continue;
        }
        let properties =
            computed.of.iter().map(|iri| vocabulary.name(&Entity::Property(iri.clone())));
        let relations =
            properties.filter_map(|name| database.relations.get(&Predicate::new(&name, 2)));
        let size = match computed.rows {
            Rows::InRange(_) | Rows::Literals => {
                1.0 + relations.map(|it| it.distinct[1]).sum::<f64>() / 2.0
            }
            Rows::Results(_) | Rows::Quads(_) => most,
            Rows::Spellings
            | Rows::SameValues
            | Rows::BlankNodes
            | Rows::OutOfRange(_)
            | Rows::New(_) => 1.0,
        };
        database.relations.insert(computed.predicate(), of_size(size, computed.predicate().arity));
    }
    if needs.names == Names::Read {
        database.relations.insert(Predicate::new(NAME_OF, 2), of_size(2.0 * most, 2));
    }
}

/// The figures of the named graphs' triples, or of those of one class or property. They are taken to be
/// spread evenly over the graphs. A sample does not tell of its graphs, so all its triples count.
fn of_quads(database: &Database, entity: Option<&Entity>, vocabulary: &Vocabulary) -> Relation {
    const GRAPHS_OF_A_SAMPLE: f64 = 100.0;
    let stored = |arity| {
        let all =
            database.relations.iter().filter(move |(it, _)| it.arity == arity && !is_other(**it));
        all.map(|(_, relation)| relation)
    };
    let [types, others] = [1, 2].map(|arity| stored(arity).map(|it| it.size).sum::<f64>());
    let terms = stored(2).flat_map(|it| &it.distinct).fold(1.0, |a: f64, &b| a.max(b));
    let (all, [predicates, subjects, objects, graphs]) =
        match database.relations.get(&Predicate::new(IN_GRAPH, 4)) {
            Some(all) => (all.size, [0, 1, 2, 3].map(|at| all.distinct[at])),
            None => {
                (types + others, [stored(2).count() as f64 + 1.0, terms, terms, GRAPHS_OF_A_SAMPLE])
            }
        };
    let own =
        entity.map(|it| database.relations.get(&Predicate::new(&vocabulary.name(it), it.arity())));
    let (size, distinct) = match own {
        None => (all, [predicates, subjects, objects, graphs]),
        Some(None) => (1.0, [1.0; 4]),
        Some(Some(class)) if class.distinct.len() == 1 => {
            (types, [1.0, subjects, types / class.size, graphs])
        }
        Some(Some(it)) => (it.size, [1.0, it.distinct[0], it.distinct[1], graphs]),
    };
    let size = size.min(all).max(1.0);
    Relation { size, distinct: distinct.map(|it| it.clamp(1.0, size)).into(), keys: vec![false; 4] }
}

/// The figures of the stored predicates of one program.
pub(super) fn of_inputs(database: &Database, program: &Program) -> Database {
    let relations =
        program.inputs.iter().filter_map(|it| Some((*it, database.relations.get(it)?.clone())));
    Database { relations: relations.collect(), is_exact: database.is_exact, ..Database::default() }
}

/// Adds the figures of a program's own facts.
pub(super) fn with_facts(mut database: Database, facts: &[Atom]) -> Database {
    for (predicate, facts) in facts.iter().into_group_map_by(|fact| fact.predicate()) {
        let distinct =
            |argument| facts.iter().map(|fact| fact.terms[argument]).unique().count() as f64;
        let (distinct, keys) =
            ((0..predicate.arity).map(distinct).collect(), vec![false; predicate.arity]);
        database.relations.insert(predicate, Relation { size: facts.len() as f64, distinct, keys });
    }
    database
}

/// The statistics by the programs' predicates, with the keys that the ontology declares.
pub(super) fn by_predicate(
    statistics: &Statistics,
    ontology: Option<&Ontology>,
    is_exact: bool,
) -> Database {
    let name = |entity: &Entity| ontology.map(|ontology| ontology.vocabulary().name(entity));
    let mut database = Database { is_exact, is_wary: ontology.is_none(), ..Database::default() };
    for predicate in &statistics.predicates {
        let arity = predicate.arguments.len();
        let entity = Entity::of_relation(&predicate.name, arity);
        let name = entity.as_ref().and_then(name);
        let (distinct, keys): (Vec<_>, _) =
            predicate.arguments.iter().map(|it| (it.distinct as f64, it.key)).unzip();
        if let Some(holder) =
            ontology.zip(entity).and_then(|(it, entity)| holder(&entity, it.vocabulary()))
        {
            let (zeros, keys) = (vec![0.0; holder.arity], vec![false; holder.arity]);
            let all = database.relations.entry(holder).or_insert(Relation {
                size: 0.0,
                distinct: zeros,
                keys,
            });
            all.size += predicate.size as f64;
            all.distinct[0] = all.distinct[0].max(distinct[0]);
            all.distinct[1] += 1.0;
            all.distinct.iter_mut().skip(2).for_each(|objects| *objects += distinct[1]);
        }
        let own = Predicate::new(name.as_ref().unwrap_or(&predicate.name), arity);
        database.relations.insert(own, Relation { size: predicate.size as f64, distinct, keys });
        let skews = (0..).zip(&predicate.arguments).filter_map(|(argument, it)| {
            Some((Index { predicate: own, argument }, it.skew.filter(|&skew| skew > 1.0)?))
        });
        database.skews.extend(skews);
    }
    if let Some(quads) = &statistics.quads {
        let distinct = quads.arguments.iter().map(|it| it.distinct as f64).collect();
        let all = Relation { size: quads.size as f64, distinct, keys: vec![false; 4] };
        database.relations.insert(Predicate::new(IN_GRAPH, 4), all);
    }
    for property in ontology.into_iter().flat_map(Ontology::properties) {
        let name = name(&Entity::Property(property.iri.clone())).unwrap_or_default();
        let predicate = Predicate::new(&name, 2);
        let keys =
            [property.functional, property.inverse_functional].into_iter().positions(|it| it);
        database.declared_keys.extend(keys.map(|argument| Index { predicate, argument }));
    }
    database
}
