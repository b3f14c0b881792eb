//! Plans kept ready, by the shape of their queries.

use std::{
    sync::{
        Arc, OnceLock, Weak,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
        mpsc::{self, SyncSender},
    },
    thread,
    time::Duration,
};

use owlplan_datalog::{Rule, Target};
use owlplan_engine::{Database, Engine, Native, RelationKey};
use owlplan_input::Source;
use owlplan_rewriting::Shapes;
use owlplan_sparql::{Context, Query};
use owlplan_stats::Statistics;
use owlplan_system::{
    account::Account,
    memory::Size,
    monitor::{Silent, Warnings},
    resources::Resources,
};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter, sync::Cache};
use rayon::ThreadPoolBuilder;

use super::{gained, snapshot::Snapshot, turns::Turns};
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
    /// No other has it.
    number: u64,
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
        (shape.len() + program) as u64
    }
}

/// A query whose plan is to be improved, and the data whose indices that is to have.
type Wish = (Query, Source, Weak<Snapshot>);

/// They serve any snapshot whose statistics are much the same.
pub(crate) struct PlanCache {
    pub(super) planner: LivePlanner,
    /// Those that it plans with.
    pub statistics: Statistics,
    pub(super) checks: gained::Programs,
    shapes: Shapes,
    memory: Size,
    entries: Cache<String, Arc<Entry>, Bytes>,
    turns: Turns,
    to_improve: OnceLock<SyncSender<Wish>>,
}

impl PlanCache {
    pub(super) fn new(planner: LivePlanner, statistics: Statistics, memory: Size) -> Arc<Self> {
        let relations = statistics.predicates.iter().map(|it| it.name.clone());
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
            statistics,
            checks: <_>::default(),
            memory,
        })
    }

    /// How many plans it has, and their bytes.
    pub fn size(&self) -> (usize, u64) {
        (self.entries.len(), self.entries.weight())
    }

    /// The query that `parse` makes of `text`, with parameters for its constants.
    pub fn parse(
        &self,
        text: &str,
        parse: impl Fn(Context<'_>) -> Result<Query, Error>,
    ) -> Result<Query, Error> {
        let repeats = self.planner.settings.repeats;
        self.shapes
            .parse(text, &self.planner.shared.ontology, |it| parse(Context { repeats, ..it }))
    }

    /// Plans a query and builds its indices, unless one of its shape has been planned as thoroughly.
    pub(super) fn prepare(
        self: &Arc<Self>,
        query: Query,
        source: &Source,
        snapshot: &Arc<Snapshot>,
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
                    None => (self.plan(&query, source, snapshot, thoroughness, resources)?, false),
                }
            }
        };

        let text = entry.query.report.written.as_ref().and_then(|it| it.text.as_deref());
        let (mut instance, of_fitting) =
            (entry.query.instance(source.stem(), &query), Warnings::default());
        snapshot.findings.fit(&mut instance, false, &of_fitting)?;
        let of_constants = Warnings::default();
        self.planner.advise(&query, source, &of_constants);
        let mut warnings = [query.warnings.clone(), of_constants.into_inner()].concat();
        for mut warning in entry.warnings.iter().cloned().chain(of_fitting.into_inner()) {
            warning.file = source.to_string();
            warning.position.take_if(|_| text != Some(query.text()));
            warnings.push(warning);
        }
        let database = self.inputs_of(entry.number, &instance, snapshot)?;
        if entry.thoroughness == Thoroughness::Quick
            && !entry.is_queued.load(Relaxed)
            && self.improver().try_send((query, source.clone(), Arc::downgrade(snapshot))).is_ok()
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

    /// The facts that an instance of the entry with this number runs on.
    fn inputs_of(
        &self,
        number: u64,
        query: &CompiledQuery,
        snapshot: &Snapshot,
    ) -> Result<Database, Error> {
        if let Some(kept) = snapshot.inputs.get(number) {
            return Ok(kept);
        }
        let own = snapshot.database_for(&[query], Target::Native)?;
        // A relation that is computed may be made from the constants, unless it is a view.
        let is_computed = |key: &RelationKey| {
            matches!(key, RelationKey::Computed(_) | RelationKey::Names(_)) && !own.is_view(key)
        };
        if query.plan.parameters.is_empty() || !query.plan.inputs.values().any(is_computed) {
            let bytes = own.added_bytes().saturating_sub(snapshot.database.added_bytes()) as u64;
            snapshot.inputs.keep(number, own.clone(), USUAL_BYTES + bytes, self.entries.capacity());
        }
        Ok(own)
    }

    fn plan(
        &self,
        query: &Query,
        source: &Source,
        snapshot: &Snapshot,
        thoroughness: Thoroughness,
        resources: &Resources,
    ) -> Result<Arc<Entry>, Error> {
        let search = match thoroughness {
            Thoroughness::Quick => Duration::ZERO,
            Thoroughness::Searched => self.planner.settings.time_limit,
        };
        let warnings = Warnings::default();
        let compiled = self.planner.plan(query, source, search, resources, &warnings)?;
        let mut fitted = compiled.clone();
        snapshot.findings.fit(&mut fitted, false, &Silent)?;
        Native
            .prepare(&[&fitted.plan], &snapshot.database, &Silent)
            .map_err(|error| error.of_plan(&source.stem()))?;
        static NUMBERS: AtomicU64 = AtomicU64::new(0);
        let entry = Arc::new(Entry {
            query: compiled,
            number: NUMBERS.fetch_add(1, Relaxed),
            thoroughness,
            is_queued: AtomicBool::new(false),
            warnings: warnings.into_inner(),
        });
        self.entries.insert(query.shape(), entry.clone());
        Ok(entry)
    }

    /// The queue of the thread that searches. That thread ends with the cache.
    fn improver(self: &Arc<Self>) -> &SyncSender<Wish> {
        self.to_improve.get_or_init(|| {
            let ((sender, queries), cache) = (mpsc::sync_channel(WAITING), Arc::downgrade(self));
            // Without the thread, the quick plans stay.
            drop(thread::Builder::new().spawn(move || improve(&cache, queries.into_iter())));
            sender
        })
    }
}

/// Takes one core, and leaves the others to queries.
fn improve(cache: &Weak<PlanCache>, queries: impl Iterator<Item = Wish>) {
    let pool = ThreadPoolBuilder::new().num_threads(1).stack_size(owlplan_system::STACK).build();
    let Ok(pool) = pool else { return };
    for ((query, source, snapshot), cache) in queries.map_while(|it| Some((it, cache.upgrade()?))) {
        let entry = cache.entries.peek(&query.shape());
        let Some(entry) = entry.filter(|entry| entry.thoroughness == Thoroughness::Quick) else {
            continue;
        };
        // If the data has changed meanwhile, the next query of this shape asks again.
        let Some(snapshot) = snapshot.upgrade() else {
            entry.is_queued.store(false, Relaxed);
            continue;
        };
        // The quick plan stays if this fails.
        let resources = Resources::new(Account::new(cache.memory), None);
        drop(pool.install(|| {
            cache.plan(&query, &source, &snapshot, Thoroughness::Searched, &resources)
        }));
    }
}
