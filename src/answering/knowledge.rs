//! The data of a run under an ontology: with the individuals merged that are the same, and ready for plans.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_engine::{Database, Engine, Limits, Native};
use owlplan_input::vocabulary::{DIFFERENT_FROM, THING, iri_of};
use owlplan_planner::saved::Manifest;
use owlplan_store::{Id, Result as StoreResult, Sorter, Space, Workspace};
use owlplan_system::monitor::{Monitor, Silent};

use super::{
    closure::{Closed, close},
    dataset::Dataset,
    evidence::{Evidence, NO_LITERALS},
    query::{Planned, SOMEONE},
    results::{self, Violation},
};
use crate::{
    Error,
    inputs::with_inputs,
    losses::{DATA, Tally},
    relations::Meaning,
};

/// The buffer in which a relation is copied without its literals.
const SORT_BUFFER: usize = 8 << 20;

const UNMERGED: &str = "answers may be missing: it would take too many rules to find all the \
    individuals that are the same";

pub(crate) struct Knowledge {
    pub manifest: Manifest,
    closed: Closed,
    pub tally: Tally,
    limits: Limits,
    pub evidence: Evidence,
}

impl Knowledge {
    /// Adds the ontology's assertions to the data, and closes that. What is not used is warned of, and
    /// is an error if `strict`.
    pub fn open(
        dataset: &Dataset,
        manifest: &Manifest,
        workspace: &Workspace,
        limits: Limits,
        strict: bool,
        monitor: &dyn Monitor,
    ) -> Result<Self, Error> {
        let data = dataset.database(manifest, workspace)?;
        let mut tally = dataset.inspect(&data, manifest, monitor)?;
        let stored =
            dataset.store.relations().iter().filter(|it| it.has_literals()).map(|it| it.name());
        let asserted =
            manifest.assertions.iter().filter(|it| it[2].starts_with('"')).map(|it| &*it[1]);
        let with_literals: BTreeSet<_> =
            stored.chain(asserted).filter_map(iri_of).map(str::to_owned).collect();
        let has_blank_nodes = data.terms().has_any_starting_with(b'_')?;
        let closed = match &manifest.reasoning {
            Some(reasoning) => {
                tally.same_as = 0;
                let needs =
                    reasoning.closure.iter().flat_map(|it| &it.plan.query).flat_map(|it| &it.needs);
                let may_merge = has_blank_nodes || !reasoning.closes_only_blank_nodes;
                if may_merge && needs.into_iter().any(|it| it.is_weakened) {
                    tally.lose(Error::new(DATA, UNMERGED).hint("`owlplan check` names the axioms"));
                }
                close(&data, manifest, reasoning, limits)?
            }
            None => Closed { database: data, results: BTreeSet::new() },
        };
        tally.report(strict, monitor)?;
        let has_aliases = !closed.database.aliases().pairs().is_empty();
        let evidence = Evidence { has_aliases, has_blank_nodes, with_literals };
        evidence.warn(&manifest.vocabulary, monitor);
        Ok(Self { manifest: manifest.clone(), closed, tally, limits, evidence })
    }

    /// The facts that some plans run on, once they have been fitted.
    pub fn facts_for(&self, plans: &[&Planned]) -> Result<Database, Error> {
        let mut database = self.closed.database.clone();
        for name in plans.iter().flat_map(|it| it.plan.inputs.values()).unique() {
            if let Some(property) = name.strip_suffix(NO_LITERALS) {
                database = without_literals(database, property, name)?;
            }
        }
        let (plans, needs): (Vec<_>, Vec<_>) = plans.iter().map(|it| (&it.plan, &it.needs)).unzip();
        with_inputs(database, &plans, &needs, &self.manifest.vocabulary, &self.closed.results)
    }

    /// The same, with an individual that has no name if the data has none at all: a domain is never empty.
    pub fn database_for(&self, plans: &[&Planned]) -> Result<Database, Error> {
        let database = self.facts_for(plans)?;
        let has_individuals = |&(name, arity): &(&str, usize)| {
            let Meaning { entity, things, .. } =
                Meaning::of(name, arity, &self.manifest.vocabulary);
            name.starts_with('<') && (entity.is_some() || !things.is_empty())
        };
        match self.manifest.reasoning.is_none() || database.relations().iter().any(has_individuals)
        {
            true => Ok(database),
            false => Ok(database.with_facts([(THING, vec![SOMEONE])])?),
        }
    }

    /// The individuals that are said to differ, and are the same.
    pub fn clashes(&self) -> Result<Vec<Violation>, Error> {
        let Some(reasoning) = &self.manifest.reasoning else { return Ok(Vec::new()) };
        let database = &self.closed.database;
        let (terms, aliases, mut pairs) = (database.terms(), database.aliases(), Vec::new());
        for table in database.tables(DIFFERENT_FROM, 2, 0)? {
            table.scan(|ids| -> StoreResult<()> {
                let is_one =
                    |&[a, b]: &[Id; 2]| aliases.representative(a) == aliases.representative(b);
                pairs.extend(ids.as_chunks().0.iter().copied().filter(is_one));
                Ok(())
            })?;
        }
        for list in reasoning.different.iter().filter(|_| !aliases.pairs().is_empty()) {
            let mut first = BTreeMap::new();
            for id in list.iter().unique().filter_map(|name| terms.id(name).transpose()) {
                let id = id?;
                let known = *first.entry(aliases.representative(id)).or_insert(id);
                pairs.extend((known != id).then_some([known, id]));
            }
        }
        let mut decoder = terms.decoder();
        let mut names = |pair: [Id; 2]| {
            pair.iter().map(|&id| decoder.text(id).map(str::to_owned)).try_collect()
        };
        Ok(Violation::of_clashes(pairs.into_iter().map(&mut names).collect::<StoreResult<_>>()?))
    }

    /// Gives all that the data violates. If that is nothing, it warns of values outside their ranges.
    pub fn check(
        &self,
        consistency: Option<Planned>,
        monitor: &dyn Monitor,
    ) -> Result<Vec<Violation>, Error> {
        let mut violations = self.clashes()?;
        if let Some(mut check) = consistency {
            let engine = self.engine_for(&mut check, monitor)?;
            violations.extend(check.violations(&engine, engine.database.workspace())?);
        }
        violations.is_empty().then(|| self.check_ranges(monitor)).transpose().map(|_| violations)
    }

    fn engine_for(&self, check: &mut Planned, monitor: &dyn Monitor) -> Result<Native, Error> {
        self.evidence.fit(check, false, monitor)?;
        let engine = Native { database: self.database_for(&[check])?, limits: self.limits };
        let prepared = engine.prepare(&[&check.plan], monitor);
        prepared.map(|()| engine).map_err(|error| error.of_plan(&check.saved.name))
    }

    /// Warns of the values that are outside their ranges, unless the consistency check looks for those.
    pub fn check_ranges(&self, monitor: &dyn Monitor) -> Result<(), Error> {
        let Some(saved) = self.manifest.reasoning.as_ref().and_then(|it| it.ranges.clone()) else {
            return Ok(());
        };
        let mut check = Planned::check(saved, &self.manifest)?;
        let engine = self.engine_for(&mut check, &Silent)?;
        let (answers, _) = check.answers(&engine, engine.database.workspace())?;
        results::warn_of_ranges(answers, monitor)
    }
}

/// Adds the rows of `property` whose object is no literal, as the relation `name`.
fn without_literals(database: Database, property: &str, name: &str) -> StoreResult<Database> {
    let literals = database.terms().starting_with(b'"')?;
    let space = Space::Disk(database.workspace().scratch.clone());
    let mut kept = Sorter::new(2, SORT_BUFFER, &space);
    for table in database.tables(property, 2, 0)? {
        table.scan(|ids| {
            let is_kept = |[_, object]: &&[Id; 2]| !literals.iter().any(|ids| ids.contains(object));
            ids.as_chunks().0.iter().filter(is_kept).try_for_each(|&row| kept.push(row))
        })?;
    }
    database.with_rows(name, kept.finish()?)
}
