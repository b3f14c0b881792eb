//! The last stage, which makes a compiled query of each draft and its plan.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Index, Origin, Predicate, Program, Rule, Term};
use owlplan_engine::{AliasUse, Plan};
use owlplan_input::{Entity, Source, json::to_json, vocabulary::RDFS};
use owlplan_owl::{THING, Unused};
use owlplan_planner::Strategy;
use owlplan_rewriting::{Ontology, PropertyOutline, Rewriting};
use owlplan_sparql::{Query, Results};
use owlplan_stats::Statistics;
use rustc_hash::FxHashSet;

use super::{
    draft::{CLOSURE, Draft, Drafts, RANGES},
    order::{self, Plans},
    settings::{Settings, Stage},
};
use crate::{
    Error,
    compiled::{
        Axioms, CONSISTENCY, CompiledOntology, CompiledQuery, Entry, Reasoning, Report, Written,
    },
    data::relations::thing,
};

/// The compiled queries of one job.
#[derive(Default)]
pub(crate) struct Batch {
    pub entries: Vec<Entry>,
    /// A plain Datalog program has none.
    pub ontology: Option<CompiledOntology>,
    /// How long each plan took, without the shared loading and sampling.
    pub times: BTreeMap<String, Duration>,
    /// Each program as the planner got it, with its bodies in their written order.
    pub unplanned: BTreeMap<String, Program>,
    /// `exact`, `sample`, `synthetic` or `uniform`.
    pub statistics: &'static str,
    /// Whether the plans have one set of indices, and whether that had a limit on its bytes.
    pub shares_schema: bool,
    pub has_budget: bool,
    /// The most bytes that the plans' indices take in a store of the data that the statistics are of.
    pub index_bytes: u64,
    /// What was asked for of the stages before, by the name of its file.
    pub dumps: Vec<(String, String)>,
}

impl Batch {
    pub(super) fn compile(
        drafts: Drafts,
        plans: Plans,
        ontology: Option<&Ontology>,
        statistics: &'static str,
        settings: &Settings,
    ) -> Self {
        let schema: BTreeSet<_> =
            plans.iter().flatten().flat_map(|(plan, _)| &plan.schema).collect();
        let bytes = order::index_bytes(&drafts);
        let mut batch = Self {
            statistics,
            shares_schema: settings.shared_schema,
            has_budget: settings.index_memory.is_some(),
            index_bytes: schema.into_iter().filter_map(|index| bytes.get(index)).sum(),
            ..Self::default()
        };
        let mut plans = plans.into_iter();
        for (name, draft) in drafts {
            let compiled = draft.and_then(|mut draft| {
                let (plan, time) = plans.next().expect("each draft has a plan")?;
                let compiled = compile(&name, &mut draft, &plan, ontology, statistics, settings);
                batch.times.insert(name.clone(), draft.spent.time + time);
                batch.dumps.extend(plan.facts.map(|facts| (format!("{name}.input.lp"), facts)));
                batch.dumps.extend(draft.dumps.into_iter().map(|(stage, program)| match stage {
                    Stage::Rewrite => (format!("{name}.rewrite.dl"), program),
                    Stage::After(pass) => (format!("{name}.{pass}.dl"), program),
                }));
                batch.unplanned.insert(name.clone(), draft.program);
                Ok(compiled)
            });
            batch.entries.push((name, compiled));
        }
        batch
    }

    /// Adds what the queries share. `own` are the programs that are run for the data itself.
    pub(super) fn with_ontology(
        self,
        ontology: &Ontology,
        unused: Vec<Unused>,
        statistics: Statistics,
        own: Vec<Entry>,
        settings: &Settings,
    ) -> Result<Self, Error> {
        let mut own: BTreeMap<_, _> = own.into_iter().collect();
        let keys = |it: &PropertyOutline| {
            [it.functional, it.inverse_functional].into_iter().positions(|is| is)
        };
        let properties = ontology.properties().iter().filter(|it| it.datatype.is_none());
        let reasoning = Reasoning {
            semantics: ontology.semantics(),
            different: ontology.different().to_vec(),
            functions: properties
                .flat_map(|it| keys(it).map(|column| (Entity::Property(it.iri.clone()), column)))
                .collect(),
            closure: own.remove(CLOSURE).transpose()?,
            closes_only_blank_nodes: !ontology.can_merge(false) && !ontology.has_built_ins(),
            ranges: own.remove(RANGES).transpose()?,
        };
        let fingerprint = format!("{:016x}", ontology.fingerprint());
        let is_open =
            unused.iter().any(|it| it.decidable) || self.queries().any(|it| it.needs.decidable);
        let terms = || self.queries().flat_map(|it| &it.plan.rules).flat_map(Rule::terms);
        let axioms = (is_open && settings.is_for_files)
            .then(|| {
                Axioms::of(
                    ontology,
                    &fingerprint,
                    terms().any(|it| matches!(it, Term::BlankNode(_))),
                )
            })
            .flatten();
        let ontology = CompiledOntology {
            fingerprint,
            axioms: axioms.map(|it| Source::text(Axioms::FILE, to_json(&it))),
            can_be_violated: self.entries.iter().any(|(name, _)| name == CONSISTENCY),
            unused,
            vocabulary: ontology.vocabulary().clone(),
            assertions: ontology.assertions().to_vec(),
            statistics,
            reasoning: (!ontology.vocabulary().is_plain()).then_some(reasoning),
            digests: ontology.digests().clone(),
            prefixes: settings
                .prefixes
                .as_ref()
                .map_or(Vec::new(), |_| ontology.prefixes().to_vec()),
        };
        Ok(Self { ontology: Some(ontology), ..self })
    }

    /// Those that have not failed.
    pub fn queries(&self) -> impl Iterator<Item = &CompiledQuery> {
        self.entries.iter().flat_map(|(_, compiled)| compiled)
    }

    /// Its queries and their ontology, unless it is of a plain program.
    pub fn into_queries(self) -> (Vec<Entry>, CompiledOntology) {
        (self.entries, self.ontology.expect("queries have an ontology"))
    }
}

fn compile(
    name: &str,
    draft: &mut Draft,
    planned: &owlplan_planner::Plan,
    ontology: Option<&Ontology>,
    statistics: &str,
    settings: &Settings,
) -> CompiledQuery {
    let (program, query) = (&mut draft.program, draft.query.as_ref().map(|(query, _)| query));
    let read: FxHashSet<_> = program.predicates().collect();
    let facts = draft.facts.drain(..).filter(|fact| read.contains(&fact.predicate()));
    program.rules.extend(facts.map(|fact| Rule::new(fact, Vec::new(), Origin::default())));
    let (rules, uses) = planned.all_rules(program);
    let estimates = planned.rules.iter().map(|rule| planned.estimates(rule)).collect();
    let plan = Plan {
        rules,
        uses,
        estimates,
        schema: planned.schema.clone(),
        ..Plan::as_written(name, Vec::new())
    };
    let costs = planned.costs.iter().zip(&planned.written_costs);
    let report = Report {
        written: ontology.map(|it| Written {
            text: query.map(|it| it.text().to_owned()),
            entities: inputs(it, query, program),
        }),
        target: settings.target,
        statistics: statistics.to_owned(),
        costs: costs.map(|(&(cost, value), &written)| (cost.to_string(), value, written)).collect(),
        written_admissible: planned.written_admissible,
        optimal: planned.optimal,
        engine_unit: Some(planned.unit.scale),
        sizes: read
            .iter()
            .map(|&it| (it, planned.unit.estimates.expected_size(it).round() as u64))
            .collect(),
        notes: planned.notes.clone(),
        frees_recursion: ontology.is_none()
            && settings.strategy == Strategy::Auto
            && settings.hints.is_none(),
    };
    let Some(ontology) = ontology else {
        let outputs = draft.outputs.iter().flatten().copied().sorted().dedup().collect_vec();
        let shown = outputs.iter().copied().filter(|it| it.name != ANSWER);
        let inputs = read.iter().copied().filter(|it| program.inputs.contains(it)).chain(shown);
        let inputs = inputs.chain(read.iter().filter_map(|it| it.opposite())).collect();
        return CompiledQuery::of_program(plan, inputs, outputs, report);
    };
    let of_a_check = || Results {
        variables: ["axiom", "x", "y", "z"].map(String::from).into(),
        ..Results::default()
    };
    let results = query.map_or_else(of_a_check, |query| query.results.clone());
    let mut compiled =
        CompiledQuery::of_query(plan, results, draft.needs.clone(), report, ontology.vocabulary());
    compiled.is_complete = draft.is_complete;
    compiled.parsed = query.filter(|_| draft.needs.may_be_open()).cloned().map(Into::into);
    let is_read = |domain: &Vec<Index>| domain.iter().all(|it| read.contains(&it.predicate));
    compiled.domains = draft.domains.iter().map(|it| it.clone().filter(is_read)).collect();
    if draft.check.is_some() {
        compiled.make_check();
    }
    compiled
}

/// A rewriting as it stands, with its own facts after its rules. It has no order and no index, and is for a
/// search that chooses those as it goes, and keeps the names of an individual apart.
pub(crate) fn unplanned(
    rewriting: &Rewriting,
    query: Option<&Query>,
    ontology: &Ontology,
) -> CompiledQuery {
    let Rewriting { program, facts, needs, .. } = rewriting;
    let facts = facts.iter().map(|fact| Rule::new(fact.clone(), Vec::new(), Origin::default()));
    let rules = program.rules.iter().cloned().chain(facts).collect();
    let plan = Plan { rules, ..Plan::as_written("the search for a proof", Vec::new()) };
    let written = Some(Written { text: None, entities: inputs(ontology, query, program) });
    let report = Report { written, ..Report::default() };
    let mut unplanned = CompiledQuery::of_query(
        plan,
        Results::default(),
        needs.clone(),
        report,
        ontology.vocabulary(),
    );
    unplanned.plan.aliases = AliasUse::Ignored;
    unplanned
}

/// The class or property that each stored predicate of a rewriting stands for.
pub(super) fn inputs(
    ontology: &Ontology,
    query: Option<&Query>,
    program: &Program,
) -> BTreeMap<String, Entity> {
    let vocabulary = ontology.vocabulary();
    let used: FxHashSet<_> = program.predicates().collect();
    let is_used = |name: &str, arity| used.contains(&Predicate::new(name, arity));
    let own =
        used.iter().filter_map(|it| Some((it.name.to_string(), ontology.entity_of(*it)?.clone())));
    // A path through the hierarchy reads this of the data too.
    let subclasses = Entity::Property(format!("{RDFS}subClassOf"));
    let others = query.into_iter().flat_map(Query::entities).chain([subclasses]);
    let others = others.map(|entity| (vocabulary.name(&entity), entity));
    let others = others.chain([(THING.to_owned(), thing())]);
    own.chain(others.filter(|(name, entity)| is_used(name, entity.arity()))).collect()
}
