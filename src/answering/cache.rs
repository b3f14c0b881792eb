//! Plans kept ready, by the shape of their queries.

use std::{
    sync::{
        Arc, OnceLock, Weak,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc::{self, SyncSender},
    },
    thread,
    time::Duration,
};

use owlplan_engine::{Database, Engine, Limits, Native};
use owlplan_input::Source;
use owlplan_rewriting::{Ontology, Query, Repeats, Shapes};
use owlplan_system::{
    memory::Size,
    monitor::{Monitor, Silent, Warnings},
    watch::Watch,
};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter, sync::Cache};
use rayon::ThreadPoolBuilder;

use super::{knowledge::Knowledge, query::Planned, turns::Turns};
use crate::{
    Error,
    planning::{LivePlanner, Saturated, Settings},
};

/// The most bytes that the plans take, and the share of the limit on memory.
const MAX_BYTES: u64 = 256 << 20;
const MEMORY_PARTS: u64 = 8;
/// What a plan takes in all its forms, for each byte of its program's text.
const BYTES_FOR_EACH_BYTE: usize = 12;
const USUAL_BYTES: u64 = 64 << 10;
/// How many quick plans may wait to be improved. Others ask again when they are next used.
const WAITING: usize = 64;

/// How much work a new shape gets before its query is answered.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effort {
    /// The heuristic's plan. The search then runs on a thread of its own.
    Quick,
    Searched,
}

/// A query that is ready to be evaluated.
pub(crate) struct Prepared {
    pub planned: Planned,
    pub engine: Native,
    pub is_cached: bool,
    pub effort: Effort,
}

struct Entry {
    planned: Planned,
    /// The facts that it runs on, unless those depend on the constants.
    database: Option<Database>,
    /// What those take beyond the facts that all plans share.
    database_bytes: usize,
    effort: Effort,
    /// Whether the search has been asked for.
    is_queued: AtomicBool,
    warnings: Vec<Error>,
}

#[derive(Clone)]
struct Bytes;

impl Weighter<String, Arc<Entry>> for Bytes {
    fn weight(&self, shape: &String, entry: &Arc<Entry>) -> u64 {
        let program = BYTES_FOR_EACH_BYTE * entry.planned.saved.program.len();
        (shape.len() + program + entry.database_bytes) as u64
    }
}

pub(crate) struct PlanCache {
    pub knowledge: Knowledge,
    ontology: Arc<Ontology>,
    planner: LivePlanner,
    shapes: Shapes,
    limits: Limits,
    entries: Cache<String, Arc<Entry>, Bytes>,
    turns: Turns,
    to_improve: OnceLock<SyncSender<(Query, Source)>>,
}

impl PlanCache {
    pub fn new(saturated: &Saturated, knowledge: Knowledge, limits: Limits) -> Arc<Self> {
        let (ontology, statistics) = (saturated.ontology.clone(), &knowledge.manifest.statistics);
        let bytes = MAX_BYTES.min(limits.memory.0 / MEMORY_PARTS);
        let options = OptionsBuilder::new()
            .shards(1)
            .weight_capacity(bytes)
            .estimated_items_capacity((bytes / USUAL_BYTES) as usize + 1)
            .build();
        let options = options.expect("both capacities are given");
        Arc::new(Self {
            shapes: Shapes::new(&ontology, statistics.predicates.iter().map(|it| it.name.clone())),
            planner: LivePlanner::new(saturated.clone(), statistics.clone()),
            entries: Cache::with_options(
                options,
                Bytes,
                DefaultHashBuilder::default(),
                <_>::default(),
            ),
            turns: Turns::default(),
            to_improve: OnceLock::new(),
            ontology,
            knowledge,
            limits,
        })
    }

    /// The limit on memory.
    pub fn memory(&self) -> Size {
        self.limits.memory
    }

    /// How many plans it has, and their bytes.
    pub fn size(&self) -> (usize, u64) {
        (self.entries.len(), self.entries.weight())
    }

    /// Plans a query and builds its indices, unless one of its shape has had that much effort.
    pub fn prepare(
        self: &Arc<Self>,
        source: &Source,
        repeats: Repeats,
        effort: Effort,
        watch: &Watch,
        monitor: &dyn Monitor,
    ) -> Result<Prepared, Error> {
        let query = self.shapes.parse(source, &self.ontology, repeats)?;
        query.warnings.iter().for_each(|warning| monitor.warn(warning.clone()));
        let shape = query.shape();
        let cached = || self.entries.get(&shape).filter(|entry| entry.effort >= effort);
        let (entry, is_cached) = match cached() {
            Some(entry) => (entry, true),
            None => {
                let _turn = self.turns.take(&shape, watch).map_err(|it| it.of_planning(source))?;
                match cached() {
                    Some(entry) => (entry, true),
                    None => (self.plan(&query, source, effort, watch)?, false),
                }
            }
        };

        let text = entry.planned.saved.plan.query.as_ref().and_then(|it| it.text.as_deref());
        for mut warning in entry.warnings.iter().cloned() {
            warning.file = source.to_string();
            warning.position.take_if(|_| text != Some(query.text()));
            monitor.warn(warning);
        }
        let planned = entry.planned.instance(source.stem(), &query);
        let database = match &entry.database {
            Some(database) => database.clone(),
            None => self.knowledge.database_for(&[&planned])?,
        };
        if entry.effort == Effort::Quick
            && !entry.is_queued.load(Relaxed)
            && self.improver().try_send((query, source.clone())).is_ok()
        {
            entry.is_queued.store(true, Relaxed);
        }
        let engine = Native { database, limits: self.limits };
        Ok(Prepared { planned, engine, is_cached, effort: entry.effort })
    }

    fn plan(
        &self,
        query: &Query,
        source: &Source,
        effort: Effort,
        watch: &Watch,
    ) -> Result<Arc<Entry>, Error> {
        let search = match effort {
            Effort::Quick => Duration::ZERO,
            Effort::Searched => Settings::DEFAULT_TIME_LIMIT,
        };
        let warnings = Warnings::default();
        let saved = self.planner.plan(query, source, search, watch, &warnings)?;
        let mut planned = Planned::new(saved, &self.knowledge.manifest)?;
        self.knowledge.evidence.fit(&mut planned, false, &warnings)?;
        let is_shared = query.arguments.is_empty() || !planned.has_inputs_from_constants();
        let common = self.knowledge.database_for(&[])?;
        let database = match is_shared {
            true => self.knowledge.database_for(&[&planned])?,
            false => common.clone(),
        };
        let database_bytes = database.added_bytes() - common.added_bytes();
        let engine = Native { database, limits: self.limits };
        engine.prepare(&[&planned.plan], &Silent).map_err(|error| error.of_plan(&source.stem()))?;
        let entry = Arc::new(Entry {
            planned,
            database: is_shared.then_some(engine.database),
            database_bytes,
            effort,
            is_queued: AtomicBool::new(false),
            warnings: warnings.into_inner(),
        });
        self.entries.insert(query.shape(), entry.clone());
        Ok(entry)
    }

    /// The queue of the thread that searches. That thread ends with the cache.
    fn improver(self: &Arc<Self>) -> &SyncSender<(Query, Source)> {
        self.to_improve.get_or_init(|| {
            let ((sender, queries), cache) = (mpsc::sync_channel(WAITING), Arc::downgrade(self));
            // Without the thread, the quick plans stay.
            drop(thread::Builder::new().spawn(move || improve(&cache, queries.into_iter())));
            sender
        })
    }
}

/// Takes one core, and leaves the others to queries.
fn improve(cache: &Weak<PlanCache>, queries: impl Iterator<Item = (Query, Source)>) {
    let pool = ThreadPoolBuilder::new().num_threads(1).stack_size(owlplan_system::STACK).build();
    let Ok(pool) = pool else { return };
    for ((query, source), cache) in queries.map_while(|it| Some((it, cache.upgrade()?))) {
        if cache.entries.peek(&query.shape()).is_some_and(|entry| entry.effort == Effort::Quick) {
            // The quick plan stays if this fails.
            let watch = Watch::new(None, Some(cache.limits.memory));
            drop(pool.install(|| cache.plan(&query, &source, Effort::Searched, &watch)));
        }
    }
}
