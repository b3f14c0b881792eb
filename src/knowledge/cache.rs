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

use owlplan_datalog::{Rule, Target};
use owlplan_engine::{Database, Engine, Native, RelationKey};
use owlplan_input::Source;
use owlplan_rewriting::Shapes;
use owlplan_sparql::Query;
use owlplan_system::{
    account::Account,
    memory::Size,
    monitor::{Silent, Warnings},
    resources::Resources,
};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter, sync::Cache};
use rayon::ThreadPoolBuilder;

use super::{snapshot::Snapshot, turns::Turns};
use crate::{Error, compiled::CompiledQuery, planning::LivePlanner};

/// The most bytes that the plans take, and the share of the limit on memory.
const MAX_BYTES: u64 = 256 << 20;
const MEMORY_PARTS: u64 = 8;
/// What a plan takes for each atom of its rules, with its report.
const BYTES_FOR_AN_ATOM: usize = 256;
const USUAL_BYTES: u64 = 64 << 10;
/// How many quick plans may wait to be improved. Others ask again when they are next used.
const WAITING: usize = 64;

/// How much work a new shape gets before its query is answered.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Thoroughness {
    /// The heuristic's plan. The search then runs on a thread of its own.
    Quick,
    Searched,
}

/// A query that is ready to be evaluated.
pub(crate) struct Prepared {
    pub query: CompiledQuery,
    /// The facts that it runs on, with its indices.
    pub database: Database,
    pub warnings: Vec<Error>,
    pub is_cached: bool,
    pub thoroughness: Thoroughness,
}

struct Entry {
    query: CompiledQuery,
    /// The facts that it runs on, unless those depend on the constants.
    database: Option<Database>,
    /// What those take beyond the facts that all plans share.
    database_bytes: usize,
    thoroughness: Thoroughness,
    /// Whether the search has been asked for.
    is_queued: AtomicBool,
    warnings: Vec<Error>,
}

#[derive(Clone)]
struct Bytes;

impl Weighter<String, Arc<Entry>> for Bytes {
    fn weight(&self, shape: &String, entry: &Arc<Entry>) -> u64 {
        let program =
            BYTES_FOR_AN_ATOM * entry.query.plan.rules.iter().flat_map(Rule::atoms).count();
        (shape.len() + program + entry.database_bytes) as u64
    }
}

pub(crate) struct PlanCache {
    snapshot: Arc<Snapshot>,
    planner: LivePlanner,
    shapes: Shapes,
    memory: Size,
    entries: Cache<String, Arc<Entry>, Bytes>,
    turns: Turns,
    to_improve: OnceLock<SyncSender<(Query, Source)>>,
}

impl PlanCache {
    pub(super) fn new(planner: LivePlanner, snapshot: Arc<Snapshot>, memory: Size) -> Arc<Self> {
        let relations = snapshot.ontology.statistics.predicates.iter().map(|it| it.name.clone());
        let bytes = MAX_BYTES.min(memory.0 / MEMORY_PARTS);
        let options = OptionsBuilder::new()
            .shards(1)
            .weight_capacity(bytes)
            .estimated_items_capacity((bytes / USUAL_BYTES) as usize + 1)
            .build();
        let options = options.expect("both capacities are given");
        Arc::new(Self {
            shapes: Shapes::new(&planner.shared.ontology, relations),
            entries: Cache::with_options(
                options,
                Bytes,
                DefaultHashBuilder::default(),
                <_>::default(),
            ),
            turns: Turns::default(),
            to_improve: OnceLock::new(),
            planner,
            snapshot,
            memory,
        })
    }

    /// How many plans it has, and their bytes.
    pub fn size(&self) -> (usize, u64) {
        (self.entries.len(), self.entries.weight())
    }

    /// Plans a query and builds its indices, unless one of its shape has been planned as thoroughly.
    pub(super) fn prepare(
        self: &Arc<Self>,
        source: &Source,
        thoroughness: Thoroughness,
        resources: &Resources,
    ) -> Result<Prepared, Error> {
        let query = self.shapes.parse(
            source,
            &self.planner.shared.ontology,
            self.planner.settings.repeats,
        )?;
        self.prepare_parsed(query, source, thoroughness, resources)
    }

    /// The same for a query that has been parsed from `source`.
    pub(super) fn prepare_parsed(
        self: &Arc<Self>,
        query: Query,
        source: &Source,
        thoroughness: Thoroughness,
        resources: &Resources,
    ) -> Result<Prepared, Error> {
        let shape = query.shape();
        let cached = || self.entries.get(&shape).filter(|entry| entry.thoroughness >= thoroughness);
        let (entry, is_cached) = match cached() {
            Some(entry) => (entry, true),
            None => {
                let _turn =
                    self.turns.take(&shape, resources).map_err(|it| it.of_planning(source))?;
                match cached() {
                    Some(entry) => (entry, true),
                    None => (self.plan(&query, source, thoroughness, resources)?, false),
                }
            }
        };

        let text = entry.query.report.written.as_ref().and_then(|it| it.text.as_deref());
        let mut warnings = query.warnings.clone();
        for mut warning in entry.warnings.iter().cloned() {
            warning.file = source.to_string();
            warning.position.take_if(|_| text != Some(query.text()));
            warnings.push(warning);
        }
        let instance = entry.query.instance(source.stem(), &query);
        let database = match &entry.database {
            Some(database) => database.clone(),
            None => self.snapshot.database_for(&[&instance], Target::Native)?,
        };
        if entry.thoroughness == Thoroughness::Quick
            && !entry.is_queued.load(Relaxed)
            && self.improver().try_send((query, source.clone())).is_ok()
        {
            entry.is_queued.store(true, Relaxed);
        }
        Ok(Prepared {
            query: instance,
            database,
            warnings,
            is_cached,
            thoroughness: entry.thoroughness,
        })
    }

    fn plan(
        &self,
        query: &Query,
        source: &Source,
        thoroughness: Thoroughness,
        resources: &Resources,
    ) -> Result<Arc<Entry>, Error> {
        let search = match thoroughness {
            Thoroughness::Quick => Duration::ZERO,
            Thoroughness::Searched => self.planner.settings.time_limit,
        };
        let warnings = Warnings::default();
        let mut compiled = self.planner.plan(query, source, search, resources, &warnings)?;
        self.snapshot.findings.fit(&mut compiled, false, &warnings)?;
        let common = self.snapshot.database_for(&[], Target::Native)?;
        let own = self.snapshot.database_for(&[&compiled], Target::Native)?;
        // A relation that is computed may be made from the constants, unless it is a view.
        let is_computed = |key: &RelationKey| {
            matches!(key, RelationKey::Computed(_) | RelationKey::Names(_)) && !own.is_view(key)
        };
        let is_shared =
            query.parameters.is_empty() || !compiled.plan.inputs.values().any(is_computed);
        let database = if is_shared { own } else { common.clone() };
        Native
            .prepare(&[&compiled.plan], &database, &Silent)
            .map_err(|error| error.of_plan(&source.stem()))?;
        let entry = Arc::new(Entry {
            query: compiled,
            database_bytes: database.added_bytes() - common.added_bytes(),
            database: is_shared.then_some(database),
            thoroughness,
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
        if cache
            .entries
            .peek(&query.shape())
            .is_some_and(|entry| entry.thoroughness == Thoroughness::Quick)
        {
            // The quick plan stays if this fails.
            let resources = Resources::new(Account::new(cache.memory), None);
            drop(pool.install(|| cache.plan(&query, &source, Thoroughness::Searched, &resources)));
        }
    }
}
