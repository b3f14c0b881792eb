//! The upper bounds: knowledge bases of their own, with a Horn ontology on the same data. Their queries are
//! rewritten, optimised and planned like any others.

use std::{sync::OnceLock, time::Duration};

use itertools::Itertools;
use owlplan_datalog::{Target, Term};
use owlplan_engine::{Evaluation, Native};
use owlplan_input::{Entity, Source};
use owlplan_rewriting::{GIVEN, Given, Ontology, Strengthened, Strengthening};
use owlplan_sparql::{Query, Verb};
use owlplan_store::{Id, Space, Table};
use owlplan_system::{monitor::Silent, resources::Resources};

use crate::{
    Error, KnowledgeBase,
    compiled::{Row, texts},
    data::{Data, relations::thing},
    knowledge::{Options, Workload, cache::Thoroughness},
    planning::{LivePlanner, OntologyInput, Sample, Settings, SharedOntology},
};

const NAME: &str = "the upper bound";
/// How long each search for a plan may take. Most of these programs run once.
const SEARCH: Duration = Duration::from_millis(50);
/// The rows that one program may visit, and the further ones for each triple.
const VISITS: u64 = 20_000_000;
const VISITS_FOR_A_TRIPLE: u64 = 50;
/// A bound that gives more individuals another name than this says next to nothing, at a great cost.
const MAX_MERGED: usize = 1000;
/// The most rows by which a bound may exceed a query's own.
const MAX_GAP: usize = 250_000;

/// Each is made when it is first needed, and is `None` if it is of no use on this data.
#[derive(Default)]
pub(super) struct UpperBounds {
    one_case: OnceLock<Option<Box<UpperBound>>>,
    all_cases: OnceLock<Option<Box<UpperBound>>>,
}

struct UpperBound {
    base: KnowledgeBase,
    /// If it has classes of its own, the individuals that those were made from.
    individuals: Option<Vec<Table>>,
}

/// Classes with their members.
type Members = Vec<(Entity, Vec<Table>)>;

impl KnowledgeBase {
    /// Whether the data is consistent with one case of each axiom, and so with the ontology.
    pub(super) fn upper_bound_is_a_model(&self, ontology: &Ontology) -> bool {
        self.upper_bound(Strengthening::OneCase, ontology).is_some()
    }

    /// For each output of a query, the rows that may be certain and that `lower` lacks, if a bound on those is known.
    pub(super) fn rows_above(
        &self,
        query: &Query,
        lower: &Evaluation,
        ontology: &Ontology,
        resources: &Resources,
    ) -> Result<Option<Vec<Vec<Row>>>, Error> {
        let upper = self
            .upper_bound(Strengthening::OneCase, ontology)
            .or_else(|| self.upper_bound(Strengthening::AllCases, ontology));
        let Some(UpperBound { base, .. }) = upper.filter(|it| it.has_the_individuals_of(query))
        else {
            return Ok(None);
        };
        let prepared = base.plans().prepare(
            query.clone(),
            &Source::text(NAME, ""),
            &base.snapshot,
            Thoroughness::Searched,
            resources,
        )?;
        if !prepared.query.is_complete {
            return Ok(None);
        }
        let upper = prepared.query.outputs(&prepared.database, &self.counted(resources))?;
        let (common, mut gaps) = (self.snapshot.database.terms().end(), Vec::new());
        for ((above, below), output) in
            upper.outputs.iter().zip(&lower.outputs).zip(&prepared.query.plan.outputs)
        {
            // Each program gives ids of its own to the constants that the data lacks.
            let (mut decoder, mut cursors, mut count) =
                (upper.terms.decoder(), below.iter().map(Table::cursor).collect_vec(), 0);
            let mut own = Vec::new();
            let gap = Table::filtered(
                above.iter().filter(|_| output.arity > 0 || below.iter().all(Table::is_empty)),
                &prepared.database.disk(),
                |row| {
                    own.clear();
                    for &id in row.iter().take(output.arity) {
                        own.push(
                            if id < common {
                                Some(id)
                            } else {
                                lower.terms.id(decoder.text(id)?)?
                            }
                            .unwrap_or(Id::MAX),
                        );
                    }
                    let is_new = count <= MAX_GAP
                        && cursors
                            .iter_mut()
                            .filter(|_| output.arity > 0)
                            .try_fold(true, |lacks, it| {
                                Ok::<_, owlplan_store::Error>(lacks && !it.contains(&own)?)
                            })?;
                    count += usize::from(is_new);
                    Ok(is_new)
                },
            )?;
            if count > MAX_GAP {
                return Ok(None);
            }
            let mut rows = texts(gap, output.arity, &upper.terms)?;
            rows.retain(|row| {
                !row.iter().any(|term| term.get(1..).is_some_and(|it| it.starts_with(GIVEN)))
            });
            gaps.push(rows);
        }
        Ok(Some(gaps))
    }

    pub(super) fn counted(&self, resources: &Resources) -> Resources {
        let counted = resources.part(None);
        counted.limit_rows(VISITS + VISITS_FOR_A_TRIPLE * self.snapshot.dataset.store.rows());
        counted
    }

    fn upper_bound(&self, how: Strengthening, ontology: &Ontology) -> Option<&UpperBound> {
        let UpperBounds { one_case, all_cases, .. } = &self.decider.upper;
        let place = if how == Strengthening::OneCase { one_case } else { all_cases };
        place
            .get_or_init(|| self.open_upper_bound(how, ontology).ok().flatten().map(Box::new))
            .as_deref()
    }

    fn open_upper_bound(
        &self,
        how: Strengthening,
        ontology: &Ontology,
    ) -> Result<Option<UpperBound>, Error> {
        let Strengthened { ontology: horn, given } = ontology.strengthened(
            how,
            self.snapshot.findings.has_blank_nodes,
            self.keeps_to_ranges()?,
        );
        let is_checked = how == Strengthening::OneCase;
        if is_checked && !horn.is_complete() {
            return Ok(None);
        }
        let (individuals, members) = self.given_classes(given)?;
        let has_given_classes = !members.is_empty();

        let settings = Settings {
            target: Target::Native,
            time_limit: SEARCH.min(self.options.settings.time_limit),
            assume_consistent: !is_checked,
            semantics: horn.semantics(),
            timeout: self.options.settings.timeout,
            resources: self.options.settings.resources.clone(),
            ..Settings::default()
        };
        let options = Options {
            settings,
            keeps_all_data: true,
            follows_imports: false,
            ..self.options.clone()
        };
        let data =
            Data::Loaded(self.snapshot.dataset.over(self.snapshot.database.clone(), members)?);
        let ontology = OntologyInput::Read(SharedOntology::new(NAME.into(), horn.into()));
        let (base, _) = Self::open(
            Workload::ToPlan { ontology, queries: Vec::new(), sample: Sample::None },
            &data,
            options,
            &Silent,
        )?;
        let [own, theirs] = [self, &base].map(|it| it.snapshot.database.aliases().pairs().len());
        let is_weakened =
            base.snapshot.findings.tally.others.len() > self.snapshot.findings.tally.others.len();
        let is_sound = theirs <= own + MAX_MERGED
            && !is_weakened
            && (!is_checked
                || base.snapshot.ontology.is_complete()
                    && !base.is_violated(&self.counted(&base.options.limits.start()))?);
        Ok(is_sound
            .then_some(UpperBound { base, individuals: has_given_classes.then_some(individuals) }))
    }

    /// All the individuals, and the members of an upper bound's own classes, as the lower bound has them.
    fn given_classes(&self, given: Vec<(Entity, Given)>) -> Result<(Vec<Table>, Members), Error> {
        if given.is_empty() {
            return Ok(<_>::default());
        }
        let verbs = given.iter().enumerate().filter_map(|(place, it)| match &it.1 {
            Given::Certain(class) => Some((place, Verb::MemberOf(class.clone()))),
            Given::Outside(_) => None,
        });
        let verbs = verbs.chain([(given.len(), Verb::Named(thing()))]);
        let query = Query::of_labelled(verbs.map(|(place, verb)| (place.to_string(), verb)));
        let shared = self
            .ontology
            .clone()
            .or_else(|| Some(SharedOntology::new(NAME.into(), self.axioms()?.clone())));
        let settings = Settings {
            target: Target::Native,
            effort: self.options.settings.effort,
            ..Settings::default()
        };
        let planner = LivePlanner::new(
            shared.expect("its axioms have been read"),
            &self.snapshot.ontology.statistics,
            settings,
        );
        let resources = &self.options.limits.start();
        let mut compiled =
            planner.plan(&query, &Source::text(NAME, ""), Duration::ZERO, resources, &Silent)?;
        self.snapshot.findings.fit(&mut compiled, false, &Silent)?;
        let database = self.snapshot.prepare(&[&compiled], &Native, &Silent)?;
        let Evaluation { terms, outputs, .. } =
            compiled.outputs(&database, &self.counted(resources))?;

        let rows = outputs.concat();
        let members = |number: usize| {
            let (label, mut members) = (terms.id(&format!("\"{number}\""))?, Vec::new());
            for (table, label) in rows.iter().cartesian_product(label) {
                let mut cursor = table.cursor();
                let own = cursor.seek(&[label])?;
                cursor.prepare(own.clone())?;
                members.push(Table::of_sorted(
                    &cursor.values(own, 1).collect_vec(),
                    1,
                    &Space::unlimited(),
                )?);
            }
            Ok::<_, owlplan_store::Error>(members)
        };
        let (individuals, mut classes) = (members(given.len())?, Members::new());
        for (place, (class, given)) in given.into_iter().enumerate() {
            let own = match given {
                Given::Certain(_) => members(place)?,
                Given::Outside(places) => {
                    let inside = places.iter().flat_map(|&it| classes[it].1.clone()).collect_vec();
                    Table::difference(&individuals, &inside, &Space::unlimited())?
                }
            };
            classes.push((class, own));
        }
        Ok((individuals, classes))
    }
}

impl UpperBound {
    /// A query's IRI is an individual even if the data lacks it, and the bound's own classes then lack it too.
    fn has_the_individuals_of(&self, query: &Query) -> bool {
        let Some(individuals) = &self.individuals else { return true };
        let is_known = |term: Term| {
            let given = query.parameters.iter().find(|it| it.0 == term).map(|it| &*it.1);
            let id = given
                .or(term.rdf_text())
                .and_then(|it| self.base.snapshot.database.terms().id(it).ok()?);
            id.is_some_and(|id| {
                individuals.iter().any(|it| it.cursor().contains(&[id]).unwrap_or(false))
            })
        };
        !individuals.iter().all(Table::is_empty) && query.individuals().into_iter().all(is_known)
    }
}
