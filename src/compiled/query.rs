//! A compiled query.

use std::sync::Arc;

use owlplan_datalog::{Dependencies, Effect, Index, Predicate, Rule};
use owlplan_engine::{AliasUse, Plan, RelationKey};
use owlplan_input::{Entity, vocabulary::DIFFERENT_FROM};
use owlplan_owl::Vocabulary;
use owlplan_rewriting::{
    Names, Needs, OTHER_TRIPLE, OTHER_TYPE,
    needs::{NAME_OF, Rows},
};
use owlplan_sparql::{Query, Results};

use super::{CONSISTENCY, Decision, report::Report};
use crate::Error;

/// The individual that stands in where the data has none. It is in no answer, and no term is spelt so.
pub(crate) const SOMEONE: &str = "an individual";

/// A name with its query, or with the reason that it has none.
pub(crate) type Entry = (String, Result<CompiledQuery, Error>);

/// Arguments of inputs that, with the program's constants, have every term that a variable can match. With none,
/// it may match any term.
pub(crate) type Domain = Option<Vec<Index>>;

/// A query, a check or a plain Datalog program, ready for any engine.
#[derive(Clone)]
pub(crate) struct CompiledQuery {
    /// Its rules, with their orders and indices.
    pub plan: Plan,
    /// The steps after them.
    pub results: Results,
    /// What it needs of the data, and does not allow for.
    pub needs: Needs,
    /// For each of its restrictions, where the terms of its variable come from.
    pub domains: Vec<Domain>,
    /// Whether it gives every certain answer.
    pub is_complete: bool,
    /// The query itself, if something that its program leaves open may have to be decided on the data.
    pub parsed: Option<Arc<Query>>,
    pub decision: Option<Arc<Decision>>,
    pub report: Arc<Report>,
}

impl CompiledQuery {
    /// A plain program, which reads the facts of `inputs`.
    pub fn of_program(
        mut plan: Plan,
        inputs: Vec<Predicate>,
        outputs: Vec<Predicate>,
        report: Report,
    ) -> Self {
        plan.inputs = inputs.into_iter().map(|it| (it, RelationKey::Facts(it))).collect();
        plan.outputs = outputs;
        Self {
            plan,
            results: Results::default(),
            needs: Needs::default(),
            domains: Vec::new(),
            is_complete: true,
            parsed: None,
            decision: None,
            report: report.into(),
        }
    }

    /// A query over RDF, which is taken to be complete.
    pub fn of_query(
        mut plan: Plan,
        results: Results,
        needs: Needs,
        report: Report,
        vocabulary: &Vocabulary,
    ) -> Self {
        // Only a query reads the data's triples about a schema, and no axiom does.
        let is_data = |(_, it): &(&String, &Entity)| {
            !(it.is_schema() && vocabulary.contains(it)) || it.is(DIFFERENT_FROM)
        };
        let stored = report.written.iter().flat_map(|it| &it.entities).filter(is_data);
        let stored = stored.map(|(name, it)| (Predicate::new(name, it.arity()), it.clone().into()));
        let others = [Predicate::new(OTHER_TYPE, 2), Predicate::new(OTHER_TRIPLE, 3)].into_iter();
        let is_read = |it: &Predicate| {
            plan.rules.iter().flat_map(Rule::premises).any(|atom| atom.predicate() == *it)
        };
        let others = others.filter(is_read);
        let computed = needs.computed.iter().map(|it| match it.rows {
            Rows::Quads(_) => (it.predicate(), RelationKey::Quads),
            _ => (it.predicate(), RelationKey::Computed(it.predicate())),
        });
        let names = (needs.names == Names::Read).then(|| Predicate::new(NAME_OF, 2));
        plan.inputs = stored
            .chain(others.map(|it| (it, RelationKey::Computed(it))))
            .chain(computed)
            .chain(
                results
                    .restrictions
                    .iter()
                    .map(|it| (it.predicate, RelationKey::Restriction(it.predicate))),
            )
            .chain(names.filter(is_read).map(|it| (it, RelationKey::Names(it))))
            .collect();
        plan.aliases = if names.is_some() { AliasUse::InFacts } else { AliasUse::Expanded };
        (plan.outputs, plan.limit) = (results.outputs(), first_rows(&results));
        Self {
            plan,
            results,
            needs,
            domains: Vec::new(),
            is_complete: true,
            parsed: None,
            decision: None,
            report: report.into(),
        }
    }

    /// The same for another query of its shape.
    pub fn instance(&self, name: String, query: &Query) -> Self {
        let (results, parameters) =
            (query.results.clone(), query.parameters.iter().cloned().collect());
        let plan = Plan { name, parameters, limit: first_rows(&results), ..self.plan.clone() };
        Self {
            plan,
            results,
            needs: self.needs.clone(),
            domains: self.domains.clone(),
            parsed: self.parsed.as_ref().map(|_| query.clone().into()),
            decision: None,
            report: self.report.clone(),
            ..*self
        }
    }

    pub fn name(&self) -> &str {
        &self.plan.name
    }

    /// Whether it needs to know which graph a triple is in.
    pub fn reads_graphs(&self) -> bool {
        self.needs.reads_graphs() || self.results.from.is_some()
    }

    /// Makes it a check, whose rows have only one name for each individual.
    pub fn make_check(&mut self) {
        if self.needs.names != Names::Read {
            self.plan.aliases = AliasUse::Represented;
        }
    }

    /// Fails if only the native engine can run it.
    pub fn require_datalog(&self) -> Result<(), Error> {
        self.plan.require_datalog().map_err(|error| error.of_plan(self.name()))
    }

    /// Whether it is the consistency check.
    pub fn is_check(&self) -> bool {
        self.name() == CONSISTENCY
    }
}

/// How many rows of the only output are wanted, if not all.
fn first_rows(results: &Results) -> Option<usize> {
    let limit = results.limit.filter(|_| results.order.is_empty())?;
    Some(limit.saturating_add(results.offset.unwrap_or(0)))
}

/// No engine here searches among models.
pub(crate) fn require_one_model(name: &str, rules: &[Rule]) -> Result<(), Error> {
    let dependencies = Dependencies::of(rules);
    let choosing = rules.iter().find_map(|rule| match rule.effect() {
        Effect::Disjunction(_) => Some(("disjunction", rule)),
        Effect::Choice(_) => Some(("choice rules", rule)),
        Effect::Weak => Some(("weak constraints", rule)),
        Effect::Derive | Effect::Constraint | Effect::Compute(_) => None,
    });
    let unstratified = || rules.iter().find(|rule| dependencies.unstratified(rule).is_some());
    match choosing.or_else(|| Some(("unstratified negation or aggregates", unstratified()?))) {
        Some((what, rule)) => {
            Err(Error::new(name, format!("`run` does not take {what}, as in `{rule}`"))
                .hint("plan the program, and give its .asp file to DLV2 or clingo"))
        }
        None => Ok(()),
    }
}
