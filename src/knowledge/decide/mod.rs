//! Decides on the data what the rewriting leaves open: whether an axiom that it does not use in full adds rows to a
//! query, or a contradiction. An [upper bound](upper) in Datalog settles most of that, and the [gap] is solved by cases.

mod facts;
mod gap;
mod report;
mod upper;

use std::sync::{Arc, OnceLock};

use itertools::Itertools;
use owlplan_engine::{Database, Evaluation};
use owlplan_proof::Rows;
use owlplan_rewriting::Ontology;
use owlplan_sparql::Query;
use owlplan_system::{
    monitor::{Measure, Monitor},
    resources::Resources,
};
use quick_cache::sync::Cache;

pub(crate) use self::report::doubts;
use self::upper::UpperBounds;
use super::{Checked, KnowledgeBase};
use crate::{
    Effort, Error, Fault,
    compiled::{CompiledQuery, Decision},
    planning::SharedOntology,
};

/// How many decisions are kept for queries that come again, and the most rows of such a one.
const KEPT: usize = 256;
const KEPT_ROWS: usize = 10_000;

/// What has been worked out for one knowledge base.
pub(super) struct Decider {
    /// The ontology, unless saved plans lack it.
    axioms: OnceLock<Option<Arc<Ontology>>>,
    upper: UpperBounds,
    /// It is set once a model is known.
    has_model: OnceLock<()>,
    keeps_to_ranges: OnceLock<bool>,
    is_sure: OnceLock<bool>,
    /// The data with the triples of the rules that have no sentences, if those are known.
    with_rules: OnceLock<Option<Database>>,
    /// By the text, the shape and the parameters of their queries.
    decisions: Cache<String, Arc<Decision>>,
}

impl Default for Decider {
    fn default() -> Self {
        let (axioms, upper, has_model, keeps_to_ranges, is_sure, with_rules) = Default::default();
        Self {
            axioms,
            upper,
            has_model,
            keeps_to_ranges,
            is_sure,
            with_rules,
            decisions: Cache::new(KEPT),
        }
    }
}

impl Decider {
    pub fn has_found_a_model(&self) -> bool {
        self.has_model.get().is_some()
    }

    /// Takes over the model of `earlier` data, unless triples have been added since.
    pub fn follow(&mut self, earlier: &Self, has_grown: bool) {
        if !has_grown {
            self.has_model = earlier.has_model.clone();
        }
    }
}

/// A query that may lack rows.
struct Doubt<'q> {
    query: &'q mut CompiledQuery,
    parsed: Arc<Query>,
    /// The rows of its own program.
    lower: Evaluation,
    /// For each output, what is known of the others.
    outputs: Vec<Rows>,
}

impl Doubt<'_> {
    fn is_settled(&self) -> bool {
        self.outputs.iter().all(|it| it.open.as_ref().is_some_and(Vec::is_empty))
    }
}

/// What came of a stage, unless it ran out of something. That leaves the mark, and fails no query.
fn unless_spent<T>(result: Result<T, Error>) -> Result<Option<T>, Error> {
    match result {
        Err(error) if error.fault == Fault::Cancelled => Err(error),
        result => Ok(result.ok()),
    }
}

impl KnowledgeBase {
    fn effort(&self) -> Effort {
        // What follows in each case says nothing of a rule that negates what follows in some.
        let is_unsure = |it: &SharedOntology| {
            it.ontology.negates_what_is_open(self.snapshot.findings.has_blank_nodes)
        };
        let is_sure =
            || *self.decider.is_sure.get_or_init(|| !self.ontology.as_ref().is_some_and(is_unsure));
        self.options.settings.effort.filter(|_| is_sure()).unwrap_or(Effort::None)
    }

    /// The ontology, which saved plans carry only if something may have to be decided.
    pub(super) fn axioms(&self) -> Option<&Arc<Ontology>> {
        let read = || {
            self.ontology
                .as_ref()
                .map(|it| it.ontology.clone())
                .or_else(|| self.snapshot.ontology.read_axioms())
        };
        self.decider.axioms.get_or_init(read).as_ref()
    }

    /// Whether no value is known to be outside its range. The ranges then count as any other axiom does.
    fn keeps_to_ranges(&self) -> Result<bool, Error> {
        if let Some(&known) = self.decider.keeps_to_ranges.get() {
            return Ok(known);
        }
        let outside = self.snapshot.outside_ranges(&self.options.limits)?;
        let count = outside.map(|mut it| it.count()).transpose()?.unwrap_or(0);
        Ok(*self.decider.keeps_to_ranges.get_or_init(|| count == 0))
    }

    /// Whether the data is known to be consistent with all that the ontology says.
    pub(super) fn has_model(&self) -> bool {
        self.decider.has_model.get().is_some() && self.snapshot.ontology.is_understood()
    }

    /// Decides the consistency of data that has passed the check, and some queries that run on `database`.
    pub(crate) fn decide_all(
        &self,
        queries: Vec<&mut CompiledQuery>,
        database: &Database,
        monitor: &dyn Monitor,
    ) -> Result<Checked<()>, Error> {
        let is_open = !self.options.settings.assume_consistent
            && self.snapshot.ontology.unused.iter().any(|it| it.decidable);
        let _progress = (is_open || queries.iter().any(|it| !it.is_complete))
            .then(|| monitor.start("deciding", None, Measure::Items));
        let checked = self.decide(queries, database, is_open, &|| self.options.limits.start())?;
        Ok(checked.inspect(|()| self.report_consistency(monitor)))
    }

    /// Decides a query that comes later. That may take half of its time, so that its answers still have the rest.
    pub(super) fn decide_one(
        &self,
        query: &mut CompiledQuery,
        database: &Database,
        resources: &Resources,
    ) -> Result<(), Error> {
        let key = |it: Arc<Query>| format!("{} {} {:?}", it.text(), it.shape(), it.parameters);
        let Some(text) = self.in_doubt(query).map(key) else { return Ok(()) };
        if let Some(decision) = self.decider.decisions.get(&text) {
            query.take(decision);
            return Ok(());
        }
        let limits = &self.options.limits;
        let time = resources.time_left().map(|it| it / 2).or(limits.timeout);
        let half = resources.within(limits.memory).part(time);
        drop(self.decide(vec![&mut *query], database, false, &|| half.part(None))?);
        if let Some(decision) =
            query.decision.clone().filter(|it| it.size() <= KEPT_ROWS && !half.has_stopped())
        {
            self.decider.decisions.insert(text, decision);
        }
        Ok(())
    }

    /// A query as it was parsed, if deciding it could add a row or take its mark away.
    fn in_doubt(&self, query: &CompiledQuery) -> Option<Arc<Query>> {
        let is_open = !query.is_complete && self.snapshot.ontology.may_decide(&query.needs);
        query.parsed.clone().filter(|_| is_open && self.effort() > Effort::None)
    }

    fn decide(
        &self,
        queries: Vec<&mut CompiledQuery>,
        database: &Database,
        mut needs_model: bool,
        start: &dyn Fn() -> Resources,
    ) -> Result<Checked<()>, Error> {
        let queries =
            queries.into_iter().filter_map(|it| Some((self.in_doubt(it)?, it))).collect_vec();
        let is_wanted = self.effort() > Effort::None && (needs_model || !queries.is_empty());
        let Some(ontology) = is_wanted.then(|| self.axioms()).flatten() else { return Ok(Ok(())) };
        if needs_model && self.upper_bound_is_a_model(ontology) {
            self.decider.has_model.get_or_init(|| ());
            needs_model = false;
        }
        let mut doubts = Vec::new();
        for (parsed, query) in queries {
            // All the rows of a query that wants only some may be far more than its answer costs.
            let own = if query.is_cut_short() { self.counted(&start()) } else { start() };
            let Some(lower) = unless_spent(query.outputs(database, &own))? else { continue };
            let upper = (!query.needs.refutes)
                .then(|| self.rows_above(&parsed, &lower, ontology, &start()));
            let mut open = unless_spent(upper.unwrap_or(Ok(None)))?.flatten().into_iter().flatten();
            let outputs = lower
                .outputs
                .iter()
                .map(|_| Rows { certain: Vec::new(), open: open.next() })
                .collect();
            doubts.push(Doubt { query, parsed, lower, outputs });
        }
        let open = doubts.iter_mut().filter(|it| !it.is_settled()).collect_vec();
        if self.effort() == Effort::Solve
            && (needs_model || !open.is_empty())
            && let Some(Err(violations)) =
                unless_spent(self.solve(open, needs_model, ontology, start))?
        {
            return Ok(Err(violations));
        }
        for Doubt { query, lower, outputs, .. } in doubts {
            let is_whole = query.needs.decidable && self.snapshot.ontology.is_understood();
            let (certain, open): (Vec<_>, Vec<_>) =
                outputs.into_iter().map(|it| (it.certain, it.open)).unzip();
            let open = open.into_iter().collect::<Option<Vec<_>>>().filter(|_| is_whole);
            let undecided =
                open.map(|open| query.undecided(lower, &certain, &open, database, &start()));
            let undecided = undecided.map(unless_spent).transpose()?.flatten();
            query.take(Decision { certain, undecided }.into());
        }
        Ok(Ok(()))
    }
}
