//! From a knowledge base to the one on a later state of its store. As much is kept as the change allows: the
//! programs, the plans, the merged individuals, and what is known of consistency.

use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use owlplan_engine::RelationKey;
use owlplan_input::{
    Entity,
    vocabulary::{SAME_AS, iri_of},
};
use owlplan_rewriting::Check;
use owlplan_stats::Statistics;
use owlplan_store::{Change, Later, Relation, Store, Touched};
use owlplan_system::{monitor::Silent, resources::Resources};

use super::{KnowledgeBase, Options, Snapshot, decide::Decider};
use crate::{
    Error,
    data::{Data, Dataset, has_statistics},
    planning::{OntologyInput, Settings},
};

/// The queries are planned again once a relation has grown or shrunk by this factor, and by so many rows.
const DRIFT: u64 = 2;
const FEW_ROWS: u64 = 100;
/// The checks are planned again once the data has grown so.
const GROWTH: u64 = 8;
const FEW_TRIPLES: u64 = 10_000;

impl KnowledgeBase {
    /// The knowledge base on its store as that is now, unless nothing has been written.
    pub(crate) fn caught_up(&self, resources: &Resources) -> Result<Option<Self>, Error> {
        match self.snapshot.dataset.whole.later()? {
            Later::Nothing => Ok(None),
            Later::Logged(whole, change) => self.after(whole, &change, resources).map(Some),
            Later::Rewritten(whole) => self.rebased(whole).map(Some),
        }
    }

    /// The knowledge base after a change, which has given the store `whole`.
    pub(crate) fn after(
        &self,
        whole: Store,
        change: &Change,
        resources: &Resources,
    ) -> Result<Self, Error> {
        let (old, whole) = (&self.snapshot, Arc::new(whole));
        let changed =
            whole.touched()?.into_iter().filter_map(|it| whole.relation(it.name, it.arity));
        let changed = changed.map(|it| &**it).collect_vec();
        if !self.keeps_programs(&whole, &changed)? {
            return self.replanned(old.dataset.anew(whole)?);
        }
        let kept = old.after(whole.clone(), change)?.map(|it| self.with_snapshot(it, &changed));
        match kept {
            Some(mut base) if !base.may_merge_otherwise(resources)? => {
                base.was_consistent = self.is_known_consistent();
                let has_grown =
                    base.snapshot.dataset.store.touched()?.iter().any(|it| !it.added.is_empty());
                // A rule with a negation may give more once a triple is gone.
                let is_monotone = self.ontology().ontology.rules().iter().all(|it| it.is_monotone);
                base.decider.follow(&self.decider, has_grown || !is_monotone);
                Ok(base)
            }
            _ => self.on_own_snapshot(whole.clone(), &changed, true),
        }
    }

    /// The knowledge base on a store with other segments.
    fn rebased(&self, whole: Store) -> Result<Self, Error> {
        let (old, whole) = (&self.snapshot.dataset, Arc::new(whole));
        let all = whole.relations().iter().map(|it| &**it).collect_vec();
        if !self.keeps_programs(&whole, &all)? {
            return self.replanned(old.anew(whole)?);
        }
        let mut base =
            self.on_own_snapshot(whole.clone(), &all, whole.is_one_load_after(&old.whole))?;
        if whole.has_the_rows_of(&old.whole) {
            base.violations = self.violations.clone();
            base.decider.follow(&self.decider, false);
        }
        Ok(base)
    }

    /// The knowledge base whose individuals are merged from nothing. The last change of `whole` may be
    /// `all_that_is_new`.
    fn on_own_snapshot(
        &self,
        whole: Arc<Store>,
        changed: &[&Relation],
        all_that_is_new: bool,
    ) -> Result<Self, Error> {
        let old = &self.snapshot;
        let new =
            Snapshot::new(old.dataset.anew(whole)?, old.ontology.clone(), &self.options, &Silent)?;
        // A merge or a split changes rows that the change does not have.
        let is_local =
            !old.findings.has_aliases && !new.findings.has_aliases && !old.dataset.is_separate;
        let was_consistent = all_that_is_new && is_local && self.is_known_consistent();
        Ok(Self { was_consistent, ..self.with_snapshot(new, changed) })
    }

    /// The same ontology and options on other data, with nothing planned or checked yet.
    fn replanned(&self, dataset: Dataset) -> Result<Self, Error> {
        let ontology = OntologyInput::Read(self.ontology().clone());
        let settings = Settings { strict: false, ..self.options.settings.clone() };
        let options = Options { settings, ..self.options.clone() };
        let base = Self::open_unchecked(ontology, &Data::Loaded(dataset), options, &Silent)?;
        Ok(Self { options: self.options.clone(), warnings: self.warnings.clone(), ..base })
    }

    /// The same programs on another snapshot. The queries' plans are kept if they suit the `changed` relations.
    pub(super) fn with_snapshot(&self, snapshot: Snapshot, changed: &[&Relation]) -> Self {
        let plans = self.plans.get().filter(|plans| {
            plans.statistics.blank_nodes >= snapshot.findings.has_blank_nodes
                && changed.iter().all(|relation| suits(&plans.statistics, relation))
        });
        Self {
            snapshot: snapshot.into(),
            options: self.options.clone(),
            ontology: self.ontology.clone(),
            consistency: self.consistency.clone(),
            plans: plans.cloned().map_or_else(OnceLock::new, OnceLock::from),
            decider: Decider::default(),
            violations: OnceLock::new(),
            was_consistent: false,
            parts: OnceLock::new(),
            stated: OnceLock::new(),
            warnings: self.warnings.clone(),
            merging: None,
        }
    }

    /// Whether the checks allow for all that some relations of `store` have.
    fn keeps_programs(&self, store: &Store, relations: &[&Relation]) -> Result<bool, Error> {
        let (planned, vocabulary) =
            (&self.snapshot.ontology.statistics, &self.snapshot.ontology.vocabulary);
        if vocabulary.is_plain() {
            return Ok(true);
        }
        let is_allowed_for = |relation: &&Relation| {
            let known = planned.of_predicate(relation.name(), relation.arity());
            let is_exposed = |iri: &str| {
                vocabulary.contains(&Entity::Property(iri.into()))
                    && !vocabulary.is_data_property(iri)
            };
            let has_first_literal = relation.has_literals() && !known.is_some_and(|it| it.literals);
            (known.is_some() || relation.name() != SAME_AS)
                && !(has_first_literal && iri_of(relation.name()).is_some_and(is_exposed))
        };
        let ontology = &self.ontology().ontology;
        let has_first_blank_node =
            !planned.blank_nodes && store.terms().has_any_starting_with(b'_')?;
        Ok(relations.iter().all(is_allowed_for)
            && !(has_first_blank_node && ontology.can_merge(true) && !ontology.can_merge(false))
            && store.rows() <= GROWTH * planned.facts() + FEW_TRIPLES)
    }

    /// Whether the last change may have merged or split individuals, or called for a built-in.
    fn may_merge_otherwise(&self, resources: &Resources) -> Result<bool, Error> {
        let Some(closure) = self.snapshot.closure() else { return Ok(false) };
        let touched = self.snapshot.dataset.store.touched()?;
        let is_read = |it: &Touched<'_>| {
            let key = Entity::of_relation(it.name, it.arity).map(RelationKey::Rdf);
            key.is_some_and(|key| closure.plan.inputs.values().any(|it| *it == key))
                || self.adds_things(closure, it)
        };
        if self.snapshot.has_derived_merges && touched.iter().any(|it| it.has_lost && is_read(it)) {
            return Ok(true);
        }
        Ok(self
            .gained(Check::Closure, closure, &touched, resources)?
            .is_none_or(|rows| !rows.is_empty()))
    }

    fn is_known_consistent(&self) -> bool {
        self.violations.get().is_some_and(|it| it.is_empty())
    }
}

/// Whether a relation is much as it was when `statistics` were taken.
fn suits(statistics: &Statistics, relation: &Relation) -> bool {
    let known = statistics.of_predicate(relation.name(), relation.arity());
    let known = known.or(statistics.quads.as_ref().filter(|it| it.name == relation.name()));
    match known {
        Some(known) => {
            let (then, now) = (known.size, relation.rows());
            then.max(now) <= DRIFT * then.min(now) + FEW_ROWS
                && known.literals >= relation.has_literals()
        }
        None => !has_statistics(relation),
    }
}
