//! The data of a run under an ontology: with the individuals merged that are the same, and ready for plans.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_engine::{AliasUse, Database, Engine, Limits, Native};
use owlplan_input::vocabulary::{DIFFERENT_FROM, THING, iri_of};
use owlplan_planner::saved::Manifest;
use owlplan_rewriting::Names;
use owlplan_store::{Id, Result as StoreResult, Sorter, Space, Workspace};
use owlplan_system::monitor::{Monitor, Silent, count};

use super::{
    closure::{Closed, close},
    dataset::Dataset,
    query::{Planned, SOMEONE},
    results::{self, Violation},
};
use crate::{
    Error,
    inputs::with_inputs,
    losses::{self, Tally},
    relations::Meaning,
};

/// The buffer in which a relation is copied without its literals.
const SORT_BUFFER: usize = 8 << 20;
/// Follows a property's name in that of its relation without literals.
const NO_LITERALS: &str = " without literals";
/// How many values outside one range are shown.
const SHOWN: usize = 3;

pub(crate) struct Knowledge {
    manifest: Manifest,
    closed: Closed,
    pub tally: Tally,
    limits: Limits,
    /// The IRIs of the properties that have literals.
    with_literals: BTreeSet<String>,
    has_blank_nodes: bool,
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
        losses::literals(
            with_literals.iter().filter(|it| manifest.vocabulary.is_object_property(it)),
            monitor,
        );
        let has_blank_nodes = data.terms().has_any_starting_with(b'_')?;
        let closed = match &manifest.reasoning {
            Some(reasoning) => {
                tally.same_as = 0;
                close(&data, manifest, reasoning, limits)?
            }
            None => Closed { database: data, results: BTreeSet::new() },
        };
        tally.report(strict, monitor)?;
        Ok(Self {
            manifest: manifest.clone(),
            closed,
            tally,
            limits,
            with_literals,
            has_blank_nodes,
        })
    }

    /// Where the data has what a plan was not made for, changes the plan so that it gives no wrong answer
    /// and is not called complete. That is warned of, and is an error if `strict`.
    pub fn fit(
        &self,
        planned: &mut Planned,
        strict: bool,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        const HINT: &str = "plan it again, with --store or with a --sample that has some";
        let mut gaps = Vec::new();
        let is_blind =
            planned.plan.aliases == AliasUse::Ignored || planned.needs.names == Names::Compared;
        if is_blind && !self.closed.database.aliases().pairs().is_empty() {
            planned.plan.aliases = AliasUse::Ignored;
            gaps.push((
                "its plan does not allow for individuals with several names".to_owned(),
                HINT,
            ));
        }
        for iri in planned.needs.without_literals.intersection(&self.with_literals) {
            let mut names = planned.plan.inputs.iter_mut();
            if let Some((_, name)) =
                names.find(|(it, name)| it.arity == 2 && iri_of(name) == Some(iri))
            {
                *name += NO_LITERALS;
                gaps.push((
                    format!(
                        "its plan does not allow for the literals of <{iri}>, which are left out"
                    ),
                    HINT,
                ));
            }
        }
        if self.has_blank_nodes && !planned.needs.unused_with_blank_nodes.is_empty() {
            let axioms = losses::list(&planned.needs.unused_with_blank_nodes);
            gaps.push((
                format!("blank nodes could be merged by {axioms}"),
                "`owlplan check` says why",
            ));
        }
        for (gap, hint) in gaps {
            let warning = Error::new(&planned.saved.name, format!("answers may be missing: {gap}"))
                .hint(hint);
            if strict {
                return Err(warning);
            }
            planned.saved.plan.complete = false;
            monitor.warn(warning);
        }
        Ok(())
    }

    /// Fits each of a batch's plans.
    pub fn fit_all(
        &self,
        plans: &mut [(String, Result<Planned, Error>)],
        strict: bool,
        monitor: &dyn Monitor,
    ) {
        for (_, planned) in plans {
            if let Ok(Err(error)) = planned.as_mut().map(|it| self.fit(it, strict, monitor)) {
                *planned = Err(error);
            }
        }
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
        let mut violation = |pair: [Id; 2]| -> Result<_, Error> {
            let individuals = pair.iter().dedup().map(|&id| decoder.text(id).map(str::to_owned));
            Ok(Violation {
                axiom: "owl:differentFrom".into(),
                individuals: individuals.try_collect()?,
            })
        };
        let violations: Vec<_> = pairs.into_iter().map(&mut violation).try_collect()?;
        Ok(violations.into_iter().sorted().dedup().collect())
    }

    /// Warns of the values that are outside their ranges, unless the consistency check looks for those.
    pub fn check_ranges(&self, monitor: &dyn Monitor) -> Result<(), Error> {
        let Some(saved) = self.manifest.reasoning.as_ref().and_then(|it| it.ranges.clone()) else {
            return Ok(());
        };
        let mut check = Planned::check(saved, &self.manifest)?;
        self.fit(&mut check, false, &Silent)?;
        let engine = Native { database: self.database_for(&[&check])?, limits: self.limits };
        engine
            .prepare(&[&check.plan], monitor)
            .map_err(|error| error.of_plan(&check.saved.name))?;
        let (answers, _) = check.answers(&engine, engine.database.workspace())?;
        for (axiom, values, examples) in results::summarised(answers, SHOWN)? {
            let message = format!(
                "{} outside the range of this axiom, such as {}: {axiom}",
                count(values, "value") + if values == 1 { " is" } else { " are" },
                examples.join(", ")
            );
            monitor.warn(
                Error::new("the data", message)
                    .hint("--check-datatypes makes that an inconsistency"),
            );
        }
        Ok(())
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
