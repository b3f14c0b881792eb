//! The facts that plans run on: a store, and a few more in memory.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use itertools::Itertools;
use owlplan_datalog::{Index, Predicate, Rule, Term};
use owlplan_store::{
    Allowance, Id, Relation, Result, Sorter, Space, Store, Table, Terms, Workspace, sort_rows,
};
use owlplan_system::{locked, memory::Size, monitor::Monitor};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{AliasUse, Aliases, Plan};

/// The buffer for sorting rows that are not in the store.
const SORT_BUFFER: usize = 4 << 20;

/// Relations by name and arity. A relation of no argument is stored with one, which is the first
/// term of all. Clones share the data.
#[derive(Clone)]
pub struct Database {
    store: Option<Arc<Store>>,
    terms: Terms,
    /// The rows of each relation that the store lacks.
    added: Arc<FxHashMap<(String, usize), Added>>,
    aliases: Arc<Aliases>,
    /// The relations that keep their terms, whatever the aliases.
    verbatim: FxHashSet<String>,
    represented: Arc<Mutex<Represented>>,
    workspace: Workspace,
}

/// By name, arity and first column, the tables with representatives that plans have asked for.
type Represented = FxHashMap<(String, usize, usize), Vec<Table>>;

/// Rows that the store lacks, and for each later column the same with that first, once a plan has asked.
#[derive(Clone)]
struct Added(Table, Vec<OnceLock<Table>>);

/// The ids of a plan's constants.
pub(crate) struct Constants {
    /// The database's terms, and those constants that it lacks.
    pub terms: Terms,
    ids: FxHashMap<Term, Id>,
}

impl Constants {
    pub fn id(&self, constant: Term) -> Id {
        self.ids[&constant]
    }
}

impl Database {
    /// The facts of a store.
    pub fn new(store: Arc<Store>, workspace: Workspace) -> Self {
        Self { terms: store.terms().clone(), store: Some(store), workspace, ..Self::empty() }
    }

    /// No facts.
    pub fn empty() -> Self {
        let workspace = Workspace { memory: Size::default_limit(), scratch: std::env::temp_dir() };
        Self {
            store: None,
            terms: Terms::default(),
            added: Arc::default(),
            aliases: Arc::default(),
            verbatim: FxHashSet::default(),
            represented: Arc::default(),
            workspace,
        }
    }

    /// Gives the id of each of some terms, which are added if they are new.
    pub fn intern<'t>(&mut self, terms: impl IntoIterator<Item = &'t str>) -> Result<Vec<Id>> {
        self.terms.extend(terms)
    }

    /// Adds facts in memory. Each is a relation's name and at least one term.
    pub fn with_facts<'f>(
        mut self,
        facts: impl IntoIterator<Item = (&'f str, Vec<&'f str>)>,
    ) -> Result<Self> {
        let facts = facts.into_iter().collect_vec();
        let mut ids =
            self.terms.extend(facts.iter().flat_map(|(_, terms)| terms).copied())?.into_iter();
        let mut relations = FxHashMap::<_, Vec<Id>>::default();
        for (name, terms) in &facts {
            relations
                .entry((*name, terms.len()))
                .or_default()
                .extend(ids.by_ref().take(terms.len()));
        }
        for ((name, arity), mut rows) in relations {
            sort_rows(&mut rows, arity);
            let table = Table::of_sorted(&rows, arity, &Space::Memory(Allowance::unlimited()))?;
            self = self.with_rows(name, vec![table])?;
        }
        Ok(self)
    }

    /// Adds the rows of some tables to the relation `name`.
    pub fn with_rows(mut self, name: &str, mut tables: Vec<Table>) -> Result<Self> {
        let Some(arity) = tables.first().map(Table::arity) else { return Ok(self) };
        let key = (name.to_owned(), arity);
        tables.extend(self.added.get(&key).map(|added| added.0.clone()));
        let space = self.space_for(&tables);
        let mut table = Table::union(&tables, &space)?;
        if let Some((store, relation)) = self.stored(name, arity) {
            let mut rows = Vec::new();
            table.scan(|more| -> Result<()> {
                rows.extend_from_slice(more);
                Ok(())
            })?;
            store.tables(relation)?.iter().try_for_each(|stored| stored.remove_from(&mut rows))?;
            table = Table::of_sorted(&rows, arity, &space)?;
        }
        if !table.is_empty() {
            let mut represented = self.represented().clone();
            represented.retain(|(other, ..), _| other != name);
            self.represented = Arc::new(represented.into());
            Arc::make_mut(&mut self.added)
                .insert(key, Added(table, vec![OnceLock::new(); arity - 1]));
        }
        Ok(self)
    }

    /// As [`Self::with_rows`], for a relation in which no representative replaces an alias.
    pub fn with_rows_as_they_are(mut self, name: &str, tables: Vec<Table>) -> Result<Self> {
        self.verbatim.insert(name.to_owned());
        self.with_rows(name, tables)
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

    /// The name and arity of each relation, in order.
    pub fn relations(&self) -> Vec<(&str, usize)> {
        let stored = self.store.iter().flat_map(|store| store.relations());
        let added = self.added.keys().map(|(name, arity)| (&**name, *arity));
        stored.map(|it| (it.name(), it.arity())).chain(added).sorted().dedup().collect()
    }

    /// The rows of a relation as disjoint tables, with `column` first and the others in their order.
    pub fn tables(&self, name: &str, arity: usize, column: usize) -> Result<Vec<Table>> {
        let mut tables = match self.stored(name, arity) {
            Some((store, relation)) => store.index(relation, column, &self.workspace)?,
            None => Vec::new(),
        };
        if let Some(Added(table, indices)) = self.added.get(&(name.to_owned(), arity)) {
            let index = column.checked_sub(1).map(|later| &indices[later]);
            if let Some(index) = index.filter(|index| index.get().is_none()) {
                let space = self.space_for(std::slice::from_ref(table));
                drop(index.set(by_column(table, column, &space)?));
            }
            tables.push(index.and_then(OnceLock::get).unwrap_or(table).clone());
        }
        Ok(tables)
    }

    /// As [`Self::tables`], for a reader with this use of aliases.
    pub(crate) fn tables_for(
        &self,
        usage: AliasUse,
        name: &str,
        arity: usize,
        column: usize,
    ) -> Result<Vec<Table>> {
        if self.use_of(usage) == AliasUse::Ignored || self.verbatim.contains(name) {
            return self.tables(name, arity, column);
        }
        let key = (name.to_owned(), arity, column);
        if let Some(known) = self.represented().get(&key) {
            return Ok(known.clone());
        }
        let tables = self.tables(name, arity, column)?;
        let space = self.space_for(&tables);
        let tables = self.aliases.represented(tables, &space)?;
        self.represented().insert(key, tables.clone());
        Ok(tables)
    }

    fn represented(&self) -> MutexGuard<'_, Represented> {
        locked(&self.represented)
    }

    /// What a use of aliases comes to here, where there may be none.
    pub fn use_of(&self, usage: AliasUse) -> AliasUse {
        if self.aliases.pairs().is_empty() { AliasUse::Ignored } else { usage }
    }

    /// The rows that a plan gives out, if it has derived `tables` for an output.
    pub(crate) fn output(
        &self,
        plan: &Plan,
        output: Predicate,
        tables: Vec<Table>,
    ) -> Result<Vec<Table>> {
        match self.use_of(plan.aliases) == AliasUse::Expanded && output.arity > 0 {
            true => self.aliases.expanded(tables, &Space::Disk(self.workspace.scratch.clone())),
            false => Ok(tables),
        }
    }

    /// Where a table with the rows of `tables` goes.
    fn space_for(&self, tables: &[Table]) -> Space {
        match tables.iter().map(Table::bytes).sum::<usize>() > SORT_BUFFER {
            true => Space::Disk(self.workspace.scratch.clone()),
            false => Space::Memory(Allowance::unlimited()),
        }
    }

    /// As [`Self::tables`], for a predicate of a plan.
    pub(crate) fn input(
        &self,
        plan: &Plan,
        Index { predicate, argument }: Index,
    ) -> Result<Vec<Table>> {
        let name = plan.inputs.get(&predicate);
        name.map_or(Ok(Vec::new()), |name| {
            self.tables_for(plan.aliases, name, columns(predicate), argument)
        })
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
            all.filter_map(|it| {
                Some((plan.inputs.get(&it.predicate)?, columns(it.predicate), it.argument))
            })
        });
        read.unique().collect_vec().into_par_iter().try_for_each(|(name, arity, column)| {
            self.tables_for(AliasUse::InFacts, name, arity, column).map(drop)
        })
    }

    pub(crate) fn constants(&self, plan: &Plan) -> Result<Constants> {
        let constants = plan.rules.iter().flat_map(Rule::constants).unique().collect_vec();
        let texts = constants.iter().map(|&constant| plan.text_of(constant)).collect_vec();
        let mut terms = self.terms.clone();
        let mut ids = terms.extend(texts.iter().map(String::as_str))?;
        if matches!(plan.aliases, AliasUse::Represented | AliasUse::Expanded) {
            ids.iter_mut().for_each(|id| *id = self.aliases.representative(*id));
        }
        Ok(Constants { terms, ids: constants.into_iter().zip(ids).collect() })
    }

    fn stored(&self, name: &str, arity: usize) -> Option<(&Store, &Relation)> {
        let store = self.store.as_deref()?;
        Some((store, store.relation(name, arity)?))
    }
}

/// The number of columns that a predicate's tables have.
pub(crate) fn columns(predicate: Predicate) -> usize {
    predicate.arity.max(1)
}

/// The same rows with `column` first.
pub(crate) fn by_column(table: &Table, column: usize, space: &Space) -> Result<Table> {
    if column == 0 {
        return Ok(table.clone());
    }
    let mut sorter = Sorter::new(table.arity(), SORT_BUFFER, space);
    sorter.push_by(table, column)?;
    Table::union(&sorter.finish()?, space)
}
