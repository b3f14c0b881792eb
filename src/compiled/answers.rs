//! The way from a compiled query to its rows. On the native engine, the program takes over what it can of the
//! steps: filters, counts, and the end of the search once there are enough rows.

use std::{borrow::Cow, sync::Arc};

use itertools::Itertools;
use owlplan_datalog::{Predicate, Rule, Target, Term};
use owlplan_engine::{
    AliasUse, Database, Engine, Error as Failure, Evaluation, Plan, RelationKey, Test, Tester,
};
use owlplan_finish::{Answers, Condition, Finisher};
use owlplan_sparql::{
    expression::{is_stable, labels},
    restriction::{RestrictedTo, Restriction},
    steps::{Finish, Step},
};
use owlplan_store::{Id, Space, Table, sort_rows};
use owlplan_system::resources::Resources;

use super::{CompiledQuery, Domain, SOMEONE, candidates::Candidates};
use crate::Error;

type Result<T> = std::result::Result<T, Failure>;

/// A search for the first rows starts from at most so many terms, and takes up to so many times more each time.
const FIRST_TERMS: usize = 32;
const MAX_GROWTH: usize = 16;

impl CompiledQuery {
    /// Evaluates its program, and does the steps after that. Also gives what the engine says of its work.
    pub fn answers(
        &self,
        engine: &dyn Engine,
        database: &Database,
        resources: &Resources,
    ) -> std::result::Result<(Answers, Evaluation), Error> {
        // The steps would not know the terms that its rules compute, so they wait for all the rows.
        if !self.needs.operations.is_empty() {
            let certain = self.decision.as_ref().map_or(&[][..], |it| &it.certain);
            return self.answers_with(certain, engine, database, resources);
        }
        if let Some(decision) =
            self.decision.as_ref().filter(|it| it.certain.iter().any(|rows| !rows.is_empty()))
        {
            return self.answers_with(&decision.certain, engine, database, resources);
        }
        let finisher = Finisher::new(&self.results, database.workspace(), resources);
        let (plan, database) = (Cow::Borrowed(&self.plan), database.clone());
        let answering = Answering {
            query: self,
            engine,
            resources,
            finisher,
            plan,
            database,
            constants: Vec::new(),
        };
        answering.answers().map_err(|error| error.of_plan(self.name()))
    }

    /// Its plan with no limit, and a database in which each restriction holds of all terms.
    pub(super) fn unrestricted(&self, database: &Database) -> Result<(Plan, Database)> {
        let (mut plan, mut database) =
            (Plan { limit: None, ..self.plan.clone() }, database.clone());
        for (at, Restriction { predicate, .. }) in self.results.restrictions.iter().enumerate() {
            if !plan.lists(*predicate) {
                plan.assume(*predicate);
                continue;
            }
            let (constants, domain) = (&constants_of(&plan, &mut database)?, &self.domains[at]);
            let all = Candidates { plan: &plan, database: &database, domain, constants }.all()?;
            database = database.with_rows(RelationKey::Restriction(*predicate), all)?;
        }
        Ok((plan, database))
    }
}

/// Adds the constants of a plan to the terms of a database, and gives their ids in order.
fn constants_of(plan: &Plan, database: &mut Database) -> Result<Vec<Id>> {
    let constants = plan.rules.iter().flat_map(Rule::constants).unique();
    let texts = constants.map(|it| plan.text_of(it)).collect_vec();
    let mut ids = database.intern(texts.iter().map(String::as_str))?;
    sort_rows(&mut ids, 1);
    Ok(ids)
}

#[derive(Debug)]
struct Filter(Condition);

impl Test for Filter {
    fn tester(&self) -> Tester<'_> {
        let mut holds = self.0.tester();
        Box::new(move |ids| holds(ids).map_err(failure))
    }
}

/// Drops the rows that have the individual which stands in where the data has none.
pub(super) fn without_someone(mut evaluation: Evaluation, plan: &Plan) -> Result<Evaluation> {
    if let Some(someone) =
        evaluation.terms.id(SOMEONE)?.filter(|_| plan.aliases != AliasUse::Represented)
    {
        for (tables, _) in
            evaluation.outputs.iter_mut().zip(&plan.outputs).filter(|(_, it)| it.arity > 0)
        {
            *tables =
                Table::filtered(&*tables, &Space::unlimited(), |row| Ok(!row.contains(&someone)))?;
        }
    }
    Ok(evaluation)
}

pub(crate) fn failure(error: owlplan_finish::Error) -> Failure {
    match error {
        owlplan_finish::Error::Store(error) => error.into(),
        other => Failure::Engine(other.to_string()),
    }
}

struct Answering<'a> {
    query: &'a CompiledQuery,
    engine: &'a dyn Engine,
    resources: &'a Resources,
    finisher: Finisher<'a>,
    plan: Cow<'a, Plan>,
    /// With the plan's constants among its terms, and the rows of the restrictions that are settled.
    database: Database,
    /// The ids of those constants.
    constants: Vec<Id>,
}

/// A restriction that the plan starts from.
type Listed<'a> = (&'a Restriction, &'a Domain);

impl<'a> Answering<'a> {
    fn answers(mut self) -> Result<(Answers, Evaluation)> {
        let CompiledQuery { results, domains, .. } = self.query;
        if self.engine.target() != Target::Native
            || results.finish.is_none() && results.restrictions.is_empty()
        {
            return self.finish(&self.database);
        }
        self.constants = constants_of(&self.plan, &mut self.database)?;
        // The steps see each name of an individual, and the program only one.
        let sees_names = self.database.aliases().pairs().is_empty();
        let (mut first, mut given) = (None, Vec::new());
        for listed @ (restriction, _) in results.restrictions.iter().zip(domains) {
            let is_listed = self.plan.lists(restriction.predicate);
            match restriction.to {
                RestrictedTo::Passing(_) if sees_names => self.settle_filters(listed, is_listed)?,
                _ if !is_listed => self.plan.to_mut().assume(restriction.predicate),
                RestrictedTo::First(rows, sorted) if sees_names => {
                    first = Some((listed, rows, sorted))
                }
                RestrictedTo::Step(step, _) if sees_names => given.push((step, listed)),
                _ => self.database = self.with_terms(&self.database, listed, None)?,
            }
        }
        if let Some(finish) =
            results.finish.as_ref().filter(|_| sees_names && !self.plan.is_analysed)
        {
            self.take_over(finish)?;
        }
        given.sort_by_key(|(step, _)| *step);
        let finish = |database: Database| {
            let with = |database, &(step, listed): &(usize, Listed<'_>)| {
                self.with_given(database, step, listed)
            };
            self.finish(&given.iter().try_fold(database, with)?)
        };
        let Some((listed, wanted, sorted)) = first else { return finish(self.database.clone()) };

        let mut count = wanted.clamp(1, FIRST_TERMS);
        loop {
            let terms = self.candidates(&self.database, listed.1).first(count, sorted)?;
            let tried = terms.as_ref().map(Vec::len);
            let (mut answers, evaluation) =
                finish(self.with_terms(&self.database, listed, terms)?)?;
            let Some(tried) = tried else { return Ok((answers, evaluation)) };
            match answers.count()? {
                rows if rows >= wanted => return Ok((answers, evaluation)),
                rows => {
                    count =
                        tried * (2 * wanted).checked_div(rows).unwrap_or(MAX_GROWTH).min(MAX_GROWTH)
                }
            }
        }
    }

    fn candidates<'c>(&'c self, database: &'c Database, domain: &'c Domain) -> Candidates<'c> {
        Candidates { plan: &self.plan, database, domain, constants: &self.constants }
    }

    /// The database in which a restriction holds of some terms, or else of all.
    fn with_terms(
        &self,
        database: &Database,
        (restriction, domain): Listed<'_>,
        ids: Option<Vec<Id>>,
    ) -> Result<Database> {
        let tables = match ids {
            Some(mut ids) => {
                sort_rows(&mut ids, 1);
                vec![Table::of_sorted(&ids, 1, &Space::unlimited())?]
            }
            None => self.candidates(database, domain).all()?,
        };
        Ok(database.clone().with_rows(RelationKey::Restriction(restriction.predicate), tables)?)
    }

    /// Makes a restriction hold of just the terms that pass its filters, which the steps can then skip.
    fn settle_filters(&mut self, (restriction, domain): Listed<'_>, is_listed: bool) -> Result<()> {
        let (RestrictedTo::Passing(trees), Some(finish)) =
            (&restriction.to, &self.query.results.finish)
        else {
            return Ok(());
        };
        let variables = vec![restriction.variable.clone()];
        let filter = Filter(
            self.finisher
                .condition(trees.clone(), variables, self.database.terms())
                .map_err(failure)?,
        );
        if is_listed {
            let limits = restriction.limits();
            let passing = self.candidates(&self.database, domain).passing(
                &filter,
                &limits,
                filter.0.keys_within(&limits),
            )?;
            self.database = self
                .database
                .clone()
                .with_rows(RelationKey::Restriction(restriction.predicate), passing)?;
        } else {
            self.plan.to_mut().tests.insert(restriction.predicate, Arc::new(filter));
        }
        let is_own = |step: &Step| matches!(step, Step::Filter { condition, .. } if trees.iter().any(|it| it.is(condition)));
        self.finisher
            .done
            .filters
            .extend(finish.numbered().filter(|it| is_own(it.1)).map(|it| it.0));
        Ok(())
    }

    /// Lets the rules for each output do the filters or the counting that come next.
    fn take_over(&mut self, finish: &Finish) -> Result<()> {
        let has_someone = self.database.terms().id(SOMEONE)?.is_some();
        let has_unbound = self.plan.rules.iter().flat_map(Rule::constants).contains(&Term::Unbound);
        for (read, output) in finish.reads().zip(self.plan.outputs.clone()) {
            let Step::Read { variables, .. } = &finish.steps[read - 1] else { continue };
            let column = |name: &str| variables.iter().position(|it| it.as_deref() == Some(name));
            let mut last = read;
            for (number, tree) in finish.filters_after(read).take_while(|(_, tree)| is_stable(tree))
            {
                if self.finisher.done.filters.insert(number) {
                    let read = labels(tree)
                        .into_iter()
                        .filter_map(|it| Some((it.to_owned(), column(it)?)));
                    let (names, columns): (_, Vec<_>) = read.unzip();
                    let condition =
                        self.finisher.condition(vec![tree.clone()], names, self.database.terms());
                    self.plan.to_mut().filter(
                        output,
                        &columns,
                        Arc::new(Filter(condition.map_err(failure)?)),
                    );
                }
                last = number;
            }
            let Some((keys, aggregates)) = finish.counts_after(last).filter(|_| !has_someone)
            else {
                continue;
            };
            let mut arguments = aggregates.iter().filter_map(|it| it.argument.as_deref());
            if arguments.all(|it| !has_unbound && column(it).is_some())
                && let Some(keys) = keys.iter().map(|it| column(it)).collect::<Option<Vec<_>>>()
            {
                self.plan.to_mut().count(output, &keys, &self.database)?;
                self.finisher.done.counts.insert(read, last);
            }
        }
        Ok(())
    }

    /// The database in which a restriction holds of the terms that a step gives.
    fn with_given(&self, database: Database, step: usize, listed: Listed<'_>) -> Result<Database> {
        let finish = self.query.results.finish.as_ref().expect("it has that step");
        let sources = finish.sources(step);
        let needed =
            finish.reads().zip(&self.plan.outputs).filter(|(read, _)| sources.contains(read));
        let (reads, outputs): (Vec<_>, Vec<Predicate>) = needed.unzip();
        let evaluation = self.evaluate(&self.plan.only(outputs), &database)?;
        let outputs = reads.into_iter().zip(evaluation.outputs).collect();
        let found =
            self.finisher.terms_of(finish, (step, &listed.0.variable), outputs, &evaluation.terms);
        self.with_terms(&database, listed, found.map_err(failure)?)
    }

    fn evaluate(&self, plan: &Plan, database: &Database) -> Result<Evaluation> {
        without_someone(self.engine.evaluate(plan, database, self.resources)?, plan)
    }

    fn finish(&self, database: &Database) -> Result<(Answers, Evaluation)> {
        let mut evaluation = self.evaluate(&self.plan, database)?;
        let answers =
            self.finisher.answers(std::mem::take(&mut evaluation.outputs), &evaluation.terms);
        Ok((answers.map_err(failure)?, evaluation))
    }
}
