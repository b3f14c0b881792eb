//! The facts that plans run on: a store, and a few more in memory.

mod view;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use itertools::Itertools;
use owlplan_datalog::{Index, Predicate, Rule, Term};
use owlplan_input::Entity;
use owlplan_store::{
    Account, Id, Relation, Result, Space, Store, Table, Terms, Workspace, sort_rows, value_order_of,
};
use owlplan_system::{locked, memory::Size, monitor::Monitor};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

pub(crate) use self::view::View;
use crate::{AliasUse, Aliases, Operations, Plan, RelationKey};

/// The buffer for sorting rows that are not in the store.
const SORT_BUFFER: usize = 4 << 20;

/// Relations by their keys. Clones share the data.
#[derive(Clone)]
pub struct Database {
    store: Option<Arc<Store>>,
    terms: Terms,
    /// The rows of each relation that the store lacks.
    added: Arc<FxHashMap<RelationKey, Added>>,
    /// The rows that were added to each class and property, whether or not the store has them.
    given: Arc<FxHashMap<RelationKey, Vec<Table>>>,
    aliases: Arc<Aliases>,
    views: FxHashMap<RelationKey, Arc<View>>,
    represented: Arc<Mutex<Represented>>,
    operations: Option<Arc<dyn Operations>>,
    workspace: Workspace,
}

/// By relation and first column, the tables with representatives that plans have asked for.
type Represented = FxHashMap<(RelationKey, usize), Vec<Table>>;

/// Rows that the store lacks, and for each later column their index on that, once a plan has asked.
#[derive(Clone)]
pub(crate) struct Added(Table, Vec<OnceLock<Table>>);

impl Added {
    pub fn new(table: Table) -> Self {
        let indices = vec![OnceLock::new(); table.arity() - 1];
        Self(table, indices)
    }

    /// The rows with `column` first.
    pub fn by(&self, column: usize, database: &Database) -> Result<Table> {
        let Self(table, indices) = self;
        let index = column.checked_sub(1).map(|later| &indices[later]);
        if let Some(index) = index.filter(|index| index.get().is_none()) {
            let space = database.space_for(std::slice::from_ref(table));
            drop(index.set(table.by_column(column, &space)?));
        }
        Ok(index.and_then(OnceLock::get).unwrap_or(table).clone())
    }
}

/// The ids of a plan's constants.
pub struct Constants {
    /// The database's terms, and those constants that it lacks.
    pub terms: Terms,
    ids: FxHashMap<Term, Id>,
}

impl Constants {
    /// The id of one of them.
    pub fn id(&self, constant: Term) -> Id {
        self.ids[&constant]
    }
}

impl Database {
    /// The facts of a store.
    pub fn new(store: Arc<Store>, workspace: Workspace) -> Self {
        Self { terms: store.terms().clone(), store: Some(store), ..Self::empty_in(workspace) }
    }

    /// No facts.
    pub fn empty() -> Self {
        Self::empty_in(Workspace { memory: Size::default_limit(), scratch: std::env::temp_dir() })
    }

    /// No facts, and another workspace than the machine's.
    pub fn empty_in(workspace: Workspace) -> Self {
        Self {
            store: None,
            terms: Terms::default(),
            added: Arc::default(),
            given: Arc::default(),
            aliases: Arc::default(),
            views: FxHashMap::default(),
            represented: Arc::default(),
            operations: None,
            workspace,
        }
    }

    /// Gives the id of each of some terms, which are added if they are new.
    pub fn intern<'t>(&mut self, terms: impl IntoIterator<Item = &'t str>) -> Result<Vec<Id>> {
        self.terms.extend(terms)
    }

    /// The same with the terms of an evaluation on it, which has its own and some more.
    pub fn with_terms(self, terms: Terms) -> Self {
        Self { terms, ..self }
    }

    /// Sets what does the operations of its plans.
    pub fn with_operations(self, operations: Arc<dyn Operations>) -> Self {
        Self { operations: Some(operations), ..self }
    }

    /// What does those.
    pub fn operations(&self) -> Option<&dyn Operations> {
        self.operations.as_deref()
    }

    /// Adds facts in memory. Each has at least one term.
    pub fn with_facts<'f>(
        mut self,
        facts: impl IntoIterator<Item = (RelationKey, Vec<&'f str>)>,
    ) -> Result<Self> {
        let facts = facts.into_iter().collect_vec();
        let mut ids = self.intern(facts.iter().flat_map(|(_, terms)| terms).copied())?.into_iter();
        let mut relations = FxHashMap::<_, Vec<Id>>::default();
        for (key, terms) in facts {
            relations.entry(key).or_default().extend(ids.by_ref().take(terms.len()));
        }
        for (key, mut rows) in relations {
            sort_rows(&mut rows, key.columns());
            let table = Table::of_sorted(&rows, key.columns(), &Space::unlimited())?;
            if let RelationKey::Rdf(_) = key {
                Arc::make_mut(&mut self.given).entry(key.clone()).or_default().push(table.clone());
            }
            self = self.with_rows(key, vec![table])?;
        }
        Ok(self)
    }

    /// Whether it has anything but the store's facts, and so needs their terms to keep their ids.
    pub fn has_more_than_its_store(&self) -> bool {
        !self.added.is_empty()
            || !self.given.is_empty()
            || !self.aliases.pairs().is_empty()
            || self.store.as_ref().is_none_or(|it| it.terms().end() != self.terms.end())
    }

    /// The same aliases and further facts, beside a later state of its store. The terms of those must have
    /// the same ids there.
    pub fn on(&self, store: Arc<Store>) -> Result<Self> {
        let mut later = Self { terms: store.terms().clone(), store: Some(store), ..self.clone() };
        let is_same = |key: &RelationKey, later: &Self| {
            let [own, other] =
                [self, later].map(|it| it.stored(key).map(|it| std::ptr::from_ref(it.1)));
            own == other
        };
        let mut represented = self.represented().clone();
        represented.retain(|(key, _), _| is_same(key, &later));
        later.represented = Arc::new(represented.into());
        for (key, tables) in self.given.iter() {
            if !is_same(key, &later) {
                Arc::make_mut(&mut later.added).remove(key);
                later = later.with_rows(key.clone(), tables.clone())?;
            }
        }
        Ok(later)
    }

    /// Adds the rows of some tables to a relation.
    pub fn with_rows(mut self, key: RelationKey, mut tables: Vec<Table>) -> Result<Self> {
        tables.extend(self.added.get(&key).map(|added| added.0.clone()));
        let space = self.space_for(&tables);
        if let Some((store, relation)) = self.stored(&key) {
            tables = Table::difference(&tables, &store.tables(relation)?, &space)?;
        }
        if tables.iter().any(|table| !table.is_empty()) {
            let mut represented = self.represented().clone();
            represented.retain(|(other, _), _| *other != key);
            self.represented = Arc::new(represented.into());
            let added = Added::new(Table::union(&tables, &space)?);
            Arc::make_mut(&mut self.added).insert(key, added);
        }
        Ok(self)
    }

    /// Makes `key` a view of some classes or properties, which only the native engine can read. A row has
    /// the id that comes with its relation as its second column. An atom of the view must be positive and
    /// repeat no variable.
    pub fn with_view(
        mut self,
        key: RelationKey,
        relations: Vec<(Id, RelationKey)>,
    ) -> Result<Self> {
        let view = View::new(relations, &self)?;
        self.views.insert(key, view.into());
        Ok(self)
    }

    /// Whether a relation is a view.
    pub fn is_view(&self, key: &RelationKey) -> bool {
        self.views.contains_key(key)
    }

    /// What a predicate of a plan is a view of, if it is one.
    pub(crate) fn view(&self, plan: &Plan, predicate: Predicate) -> Option<&View> {
        self.views.get(plan.inputs.get(&predicate)?).map(|it| &**it)
    }

    /// Tables that have all the values of one argument of a plan's input, and the column that has them. That
    /// is the first if they are to be `sorted`, which may take an index.
    pub fn values(&self, plan: &Plan, index: Index, sorted: bool) -> Result<(Vec<Table>, usize)> {
        let view = self.view(plan, index.predicate);
        let column = index.argument.saturating_sub(view.is_some().into());
        let (first, column) = if sorted { (column, 0) } else { (0, column) };
        let tables = match view {
            Some(view) if index.argument == 1 => {
                let labels = view.labels().sorted().dedup().collect_vec();
                vec![Table::of_sorted(&labels, 1, &Space::unlimited())?]
            }
            Some(view) => {
                view.tables(first, None, None, self)?.into_iter().map(|it| it.1).collect()
            }
            None => self.input(plan, Index { argument: first, ..index })?,
        };
        Ok((tables, column))
    }

    /// The values of a relation's last column in the order of their `rank`, as [`Store::value_order`]
    /// has them.
    pub fn value_order(&self, key: &RelationKey, rank: fn(&str) -> u64) -> Result<Vec<Table>> {
        let mut tables = match self.stored(key) {
            Some((store, relation)) => store.value_order(relation, rank, &self.workspace)?,
            None => Vec::new(),
        };
        if let Some(Added(table, _)) = self.added.get(key) {
            let added = std::slice::from_ref(table);
            tables.push(value_order_of(added, &self.terms, rank, &self.space_for(added))?);
        }
        Ok(tables)
    }

    /// Sets the terms that stand for the same thing.
    pub fn with_aliases(self, aliases: Aliases) -> Self {
        Self { aliases: aliases.into(), represented: Arc::default(), ..self }
    }

    /// The terms that stand for the same thing.
    pub fn aliases(&self) -> &Aliases {
        &self.aliases
    }

    /// The bytes of the rows that the store lacks.
    pub fn added_bytes(&self) -> usize {
        self.added.values().map(|Added(table, _)| table.bytes()).sum()
    }

    /// Its terms.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// What work on it may use.
    pub fn workspace(&self) -> &Workspace {
        &self.workspace
    }

    /// Where tables go that stay in memory while `account` has room.
    pub fn spilling(&self, account: &Account) -> Space {
        Space::Spilling(account.clone(), self.workspace.scratch.clone())
    }

    /// Where a large table goes.
    pub fn disk(&self) -> Space {
        Space::Disk(self.workspace.scratch.clone())
    }

    /// The classes and properties that have rows, in the order of their IRIs.
    pub fn entities(&self) -> Vec<Entity> {
        let stored = self.store.iter().flat_map(|store| store.relations());
        let stored = stored.filter_map(|it| Entity::of_relation(it.name(), it.arity()));
        let added = self.added.keys().filter_map(|key| match key {
            RelationKey::Rdf(entity) => Some(entity.clone()),
            _ => None,
        });
        stored.chain(added).sorted_by_cached_key(|it| (it.term(), it.arity())).dedup().collect()
    }

    /// The triples of a class or property, as disjoint tables.
    pub fn triples(&self, entity: &Entity) -> Result<Vec<Table>> {
        self.tables(&entity.clone().into(), 0)
    }

    /// The rows of a relation as disjoint tables, with `column` first and the others in their order.
    pub fn tables(&self, key: &RelationKey, column: usize) -> Result<Vec<Table>> {
        let mut tables = match self.stored(key) {
            Some((store, relation)) => store.index(relation, column, &self.workspace)?,
            None => Vec::new(),
        };
        tables.extend(self.added.get(key).map(|added| added.by(column, self)).transpose()?);
        Ok(tables)
    }

    /// The tables that a reader with this use of aliases gets.
    pub fn tables_for(
        &self,
        usage: AliasUse,
        key: &RelationKey,
        column: usize,
    ) -> Result<Vec<Table>> {
        if self.use_of(usage) == AliasUse::Ignored
            || matches!(
                key,
                RelationKey::Quads | RelationKey::Names(_) | RelationKey::Restriction(_)
            )
        {
            return self.tables(key, column);
        }
        let index = (key.clone(), column);
        if let Some(known) = self.represented().get(&index) {
            return Ok(known.clone());
        }
        let tables = self.tables(key, column)?;
        let space = self.space_for(&tables);
        let tables = self.aliases.represented(tables, &space)?;
        self.represented().insert(index, tables.clone());
        Ok(tables)
    }

    /// The rows of a relation with each name of their individuals, as tables that may overlap.
    pub fn under_all_names(&self, key: &RelationKey) -> Result<Vec<Table>> {
        self.aliases.expanded(self.tables_for(AliasUse::Represented, key, 0)?, &self.disk())
    }

    fn represented(&self) -> MutexGuard<'_, Represented> {
        locked(&self.represented)
    }

    /// What a use of aliases comes to here, where there may be none.
    pub fn use_of(&self, usage: AliasUse) -> AliasUse {
        if self.aliases.pairs().is_empty() { AliasUse::Ignored } else { usage }
    }

    /// The rows that a plan gives out, if it has derived `tables` for an output.
    pub fn output(&self, plan: &Plan, output: Predicate, tables: Vec<Table>) -> Result<Vec<Table>> {
        match self.use_of(plan.aliases) == AliasUse::Expanded && output.arity > 0 {
            true => self.aliases.expanded(tables, &self.disk()),
            false => Ok(tables),
        }
    }

    /// Where a table with the rows of `tables` goes.
    fn space_for(&self, tables: &[Table]) -> Space {
        match tables.iter().map(Table::bytes).sum::<usize>() > SORT_BUFFER {
            true => self.disk(),
            false => Space::unlimited(),
        }
    }

    /// The tables of one of a plan's indices on its inputs.
    pub fn input(&self, plan: &Plan, Index { predicate, argument }: Index) -> Result<Vec<Table>> {
        plan.inputs
            .get(&predicate)
            .map_or(Ok(Vec::new()), |key| self.tables_for(plan.aliases, key, argument))
    }

    /// Builds the indices that the plans have on the store's relations, and puts representatives in
    /// what they read.
    pub fn build_indices(&self, plans: &[&Plan], monitor: &dyn Monitor) -> Result<()> {
        let Some(store) = &self.store else { return Ok(()) };
        let indices = plans.iter().flat_map(|plan| plan.indices_on(store));
        store.build_indices(&indices.collect_vec(), &self.workspace, monitor)?;
        let plans = plans.iter().filter(|plan| self.use_of(plan.aliases) != AliasUse::Ignored);
        let read = plans.flat_map(|plan| {
            let own = plan.inputs.keys().map(|&predicate| Index { predicate, argument: 0 });
            let all = own.chain(plan.schema.iter().copied());
            all.filter_map(|it| Some((plan.inputs.get(&it.predicate)?, it.argument)))
        });
        read.unique()
            .collect_vec()
            .into_par_iter()
            .try_for_each(|(key, column)| self.tables_for(AliasUse::InFacts, key, column).map(drop))
    }

    /// The ids that the constants of a plan have here.
    pub fn constants(&self, plan: &Plan) -> Result<Constants> {
        let constants = plan.rules.iter().flat_map(Rule::constants).unique().collect_vec();
        let texts = constants.iter().map(|&constant| plan.text_of(constant)).collect_vec();
        let mut terms = self.terms.clone();
        let mut ids = terms.extend(texts.iter().map(String::as_str))?;
        if matches!(plan.aliases, AliasUse::Represented | AliasUse::Expanded) {
            ids.iter_mut().for_each(|id| *id = self.aliases.representative(*id));
        }
        Ok(Constants { terms, ids: constants.into_iter().zip(ids).collect() })
    }

    fn stored(&self, key: &RelationKey) -> Option<(&Store, &Relation)> {
        let store = self.store.as_deref()?;
        Some((store, &**store.relation(&key.to_string(), key.columns())?))
    }
}

/// The number of columns that a predicate's tables have.
pub fn columns(predicate: Predicate) -> usize {
    predicate.arity.max(1)
}
