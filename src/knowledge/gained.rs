//! Runs a check from the triples that a change has added outwards, by a planned program for each class and
//! property. A new row of the check has a derivation with a new triple, so one of those programs finds it.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use itertools::Itertools;
use owlplan_datalog::{Predicate, Target};
use owlplan_engine::{Native, RelationKey};
use owlplan_finish::Answers;
use owlplan_input::Entity;
use owlplan_rewriting::{Check, Rewriting, needs::NEW_ROW};
use owlplan_store::{Id, Space, Table, Touched};
use owlplan_system::{locked, monitor::Silent, resources::Resources};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::KnowledgeBase;
use crate::{
    Error, Fault,
    compiled::CompiledQuery,
    data::relations::{Meaning, thing},
};

/// A change is checked as a whole if it has more classes and properties than this, or is more than a few
/// rows and one in so many of the data.
const MAX_PROGRAMS: usize = 64;
const FEW_ROWS: u64 = 1000;
const SHARE: u64 = 50;
/// So is one whose program takes longer than this to plan.
const PATIENCE: Duration = Duration::from_secs(2);

/// The programs so far.
#[derive(Default)]
pub(super) struct Programs {
    whole: Mutex<FxHashMap<Check, Option<Arc<Rewriting>>>>,
    of_entities: Mutex<FxHashMap<(Check, Entity), Program>>,
}

#[derive(Clone)]
enum Program {
    Planned(Arc<CompiledQuery>),
    /// No triple of the class or property takes part in a row.
    Needless,
    TooLarge,
}

impl KnowledgeBase {
    /// The rows of a check that the `touched` relations' new triples take part in, unless running the `whole`
    /// check is the better way to find them.
    pub(super) fn gained(
        &self,
        check: Check,
        whole: &CompiledQuery,
        touched: &[Touched<'_>],
        resources: &Resources,
    ) -> Result<Option<Vec<Answers>>, Error> {
        if whole.needs.is_global {
            return Ok(None);
        }
        let gaining = touched.iter().filter(|it| !it.added.is_empty());
        let read = |it: &Touched<'_>| {
            let entity = Entity::of_relation(it.name, it.arity)?;
            let (&input, _) = whole.plan.inputs.iter().find(|(_, key)| match key {
                RelationKey::Rdf(own) => *own == entity,
                RelationKey::WithoutLiterals(iri) => iri == entity.iri(),
                _ => false,
            })?;
            Some((entity, input))
        };
        let inputs = gaining.clone().filter_map(|it| Some((read(it)?, &it.added))).collect_vec();
        let rows: u64 = inputs.iter().flat_map(|it| it.1).map(|it| it.len() as u64).sum();
        let is_large = rows > FEW_ROWS && SHARE * rows > self.snapshot.findings.tally.triples;
        if is_large
            || inputs.len() > MAX_PROGRAMS
            || gaining.clone().any(|it| self.adds_things(whole, it))
        {
            return Ok(None);
        }
        let mut programs = Vec::new();
        for ((entity, input), added) in inputs {
            match self.program_for(check, &entity, input, resources)? {
                Program::Planned(program) => programs.push((program, entity, added)),
                Program::Needless => {}
                Program::TooLarge => return Ok(None),
            }
        }
        let run = |(program, entity, added): (Arc<CompiledQuery>, Entity, &Vec<Table>)| {
            let mut database = self.snapshot.facts_for(&[&program], Target::Native)?;
            let name = database.intern([&*entity.term()])?[0];
            let new = RelationKey::Computed(Predicate::new(NEW_ROW, added[0].arity() + 1));
            let database =
                database.with_rows(new, added.iter().map(|it| after(name, it)).try_collect()?)?;
            let (mut answers, _) = program.answers(&Native, &database, resources)?;
            Ok((answers.count()? > 0).then_some(answers))
        };
        let found = programs.into_par_iter().map(run).filter_map(Result::transpose);
        found.collect::<Result<_, Error>>().map(Some)
    }

    /// Whether a check reads all the individuals, and only these triples may tell of some.
    pub(super) fn adds_things(&self, check: &CompiledQuery, touched: &Touched<'_>) -> bool {
        let names_some =
            |it: Entity| !Meaning::of(&it, &self.snapshot.ontology.vocabulary).things.is_empty();
        Entity::of_relation(touched.name, touched.arity).is_some_and(names_some)
            && check.plan.inputs.values().contains(&RelationKey::Rdf(thing()))
    }

    fn program_for(
        &self,
        check: Check,
        entity: &Entity,
        input: Predicate,
        resources: &Resources,
    ) -> Result<Program, Error> {
        let (plans, key) = (self.plans(), (check, entity.clone()));
        if let Some(known) = locked(&plans.checks.of_entities).get(&key) {
            return Ok(known.clone());
        }
        let known = locked(&plans.checks.whole).get(&check).cloned();
        let rewrite = || plans.planner.monotone_check(check, resources).map(|it| it.map(Arc::new));
        let whole = known.map_or_else(rewrite, Ok)?;
        locked(&plans.checks.whole).insert(check, whole.clone());
        let plan = |it| plans.planner.plan_check(check, it, &resources.part(Some(PATIENCE)));
        let program = match whole.and_then(|it| it.gained_by(entity, input)).map(plan) {
            None => Program::Needless,
            Some(Ok(mut program)) => {
                self.snapshot.findings.fit(&mut program, false, &Silent)?;
                Program::Planned(program.into())
            }
            Some(Err(error)) if error.fault == Fault::Cancelled || resources.has_stopped() => {
                return Err(error);
            }
            Some(Err(_)) => Program::TooLarge,
        };
        locked(&plans.checks.of_entities).insert(key, program.clone());
        Ok(program)
    }
}

/// The rows of a table, each after one id.
fn after(first: Id, table: &Table) -> owlplan_store::Result<Table> {
    let mut rows = Vec::new();
    table.scan_starting_with(None, |row| {
        rows.extend([first].iter().chain(row));
        Ok(())
    })?;
    Table::of_sorted(&rows, table.arity() + 1, &Space::unlimited())
}
