//! A compiled query, arranged for reading.

use std::{cmp::Reverse, collections::VecDeque};

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_datalog::{ANSWER, Atom, Literal, Origin, Predicate, Provenance, Rule, Target, Term};
use owlplan_engine::Plan;
use owlplan_rewriting::STATED;
use owlplan_system::{
    memory::Size,
    monitor::{count, duration},
};
use serde::Serialize;

use super::analysis::{Analysis, RuleAnalysis};
use crate::compiled::{CompiledQuery, PlannedRule, Report};

#[derive(Serialize)]
pub struct PlanView<'a> {
    pub name: &'a str,
    pub complete: bool,
    pub optimal: bool,
    pub statistics: &'a str,
    pub variables: Vec<String>,
    /// The query as it was written.
    pub query: Option<&'a str>,
    /// The terms that the rules' bodies start from.
    pub constants: Vec<String>,
    /// What is left to do after the program.
    pub steps: Vec<String>,
    pub indices: Vec<String>,
    /// Each function, with its value as planned and as written, and what the first of those means.
    pub costs: Vec<(&'a str, i64, i64, String)>,
    pub written_admissible: bool,
    pub rules: usize,
    /// If it was run, the time and the memory that this took.
    pub run: Option<String>,
    /// The derived predicates, those nearest to the answers first.
    pub predicates: Vec<PredicateView<'a>>,
}

#[derive(Serialize)]
pub struct PredicateView<'a> {
    pub name: String,
    pub size: u64,
    pub real_size: Option<u64>,
    pub rules: Vec<RuleView<'a>>,
}

#[derive(Serialize)]
pub struct RuleView<'a> {
    /// As hints count it.
    pub number: usize,
    pub head: String,
    pub origin: String,
    pub note: Option<&'a str>,
    /// If it was run, how long it took.
    pub time: Option<String>,
    pub steps: Vec<StepView>,
}

#[derive(Serialize)]
pub struct StepView {
    pub literal: String,
    /// That of an atom, or of a negated one.
    #[serde(skip)]
    predicate: Option<Predicate>,
    /// `scan`, `test`, or the index.
    pub access: String,
    /// The size of its relation.
    pub size: Option<u64>,
    /// The matches of the body up to it, as estimated and, if it was run, as found.
    pub rows: u64,
    pub real_rows: Option<u64>,
    /// Whether there may be more than were found.
    pub is_partial: bool,
}

/// A rule with the query's own constants in place of its parameters.
fn bound(rule: &Rule, plan: &Plan) -> Rule {
    let mut rule = rule.clone();
    rule.map_terms(|term| plan.parameters.get(&term).map_or(term, |text| Term::rdf(text)));
    rule
}

fn constants(plan: &Plan, is_query: bool) -> Vec<String> {
    // A pass may move a constant of the query into a fact. The ontology's own facts are left out.
    let stated = |rule: &&Rule| rule.is_fact() && rule.head.name.starts_with(STATED);
    let terms = plan.rules.iter().filter(|rule| !stated(rule)).flat_map(|rule| {
        let compared = rule.comparisons.iter().flat_map(|it| [it.left, it.right]);
        let fact = (rule.is_fact() && is_query).then_some(&rule.head);
        rule.premises().chain(fact).flat_map(|atom| atom.terms.iter().copied()).chain(compared)
    });
    let shown = |term: Term| match term {
        Term::Iri(_) | Term::Literal(_) => Some(plan.text_of(term)),
        // The other constants of a rewriting only tell rows apart.
        _ => (!is_query).then(|| term.to_string()),
    };
    terms.filter(|term| term.is_constant()).unique().filter_map(shown).collect()
}

/// What a cost counts.
fn unit(report: &Report, cost: &str, value: i64) -> String {
    match (cost, report.engine_unit.map(|unit| unit * value as f64)) {
        ("w1", _) => "tuples and values in indices".into(),
        ("w2", _) => "positions of recursive atoms".into(),
        ("w3", _) => "indices that are not on keys".into(),
        ("w4", _) => "bound arguments, weighted by position".into(),
        (_, Some(time)) if report.target != Target::Idlv => {
            format!("about {} of one core", duration(time / 1e9))
        }
        (_, Some(bytes)) => format!("about {} of I-DLV's memory", Size(bytes as u64)),
        (_, None) => "units of the target engine".into(),
    }
}

impl<'a> PlanView<'a> {
    pub fn of(compiled: &'a CompiledQuery, analysis: Option<&Analysis>) -> Self {
        let CompiledQuery { plan, results, report, .. } = compiled;
        let costs = report.costs.iter().map(|&(ref cost, value, written)| {
            (&**cost, value, written, unit(report, cost, value))
        });
        let steps = (1..).zip(results.finish.iter().flat_map(|it| &it.steps));
        let rows_of = |number| {
            let rows = analysis.and_then(|it| it.step_rows.get(&number));
            rows.map_or(String::new(), |&rows| format!("  → {}", count(rows, "row")))
        };
        let text = report.written.as_ref().and_then(|it| it.text.as_deref());
        Self {
            name: &plan.name,
            complete: compiled.is_complete,
            optimal: report.optimal,
            statistics: &report.statistics,
            variables: results.variables.iter().map(|name| format!("?{name}")).collect(),
            query: text.map(str::trim),
            constants: constants(plan, report.written.is_some()),
            steps: steps
                .map(|(number, step)| format!("#{number} = {step}{}", rows_of(number)))
                .collect(),
            indices: plan.schema.iter().map(ToString::to_string).collect(),
            costs: costs.collect(),
            written_admissible: report.written_admissible,
            rules: report.notes.len(),
            run: analysis.map(|it| {
                let (time, derived, indices) =
                    (duration(it.seconds), Size(it.derived_bytes), Size(it.indices.values().sum()));
                match indices {
                    Size(0) if !plan.schema.is_empty() => format!(
                        "{time}, with {derived} of derived rows; the indices take no further room"
                    ),
                    Size(0) => format!("{time}, with {derived} of derived rows"),
                    _ => format!("{time}, with {derived} of derived rows and {indices} of indices"),
                }
            }),
            predicates: predicates(compiled, analysis),
        }
    }

    /// For each derived predicate, nearest first, those that it reads, largest first.
    pub(super) fn dependencies(&self) -> Vec<(&str, Vec<&str>)> {
        let reads = |predicate: &PredicateView<'_>| {
            let steps = predicate.rules.iter().flat_map(|rule| &rule.steps);
            let sizes =
                steps.filter_map(|step| Some((Reverse(step.size), step.predicate?.name.as_str())));
            sizes.sorted().map(|(_, name)| name).unique().collect()
        };
        self.predicates.iter().map(|predicate| (&*predicate.name, reads(predicate))).collect()
    }
}

/// The derived predicates, those nearest to the outputs of a query or goal first.
fn predicates<'a>(
    compiled: &'a CompiledQuery,
    analysis: Option<&Analysis>,
) -> Vec<PredicateView<'a>> {
    let CompiledQuery { plan, report, .. } = compiled;
    let mut definitions = IndexMap::<_, Option<PredicateView<'_>>>::new();
    for (number, planned) in report.rules(plan).enumerate() {
        let head = planned.rule.heads().next().map(Atom::predicate);
        let name = head.map_or_else(String::new, |it| it.name.to_string());
        let new = || PredicateView {
            name: name.clone(),
            size: head.and_then(|it| report.sizes.get(&it).copied()).unwrap_or(0),
            real_size: head.zip(analysis).and_then(|(head, it)| it.sizes.get(&head).copied()),
            rules: Vec::new(),
        };
        let rule =
            rule_view(number, planned, compiled, analysis.and_then(|it| it.rules.get(number)));
        definitions.entry(name.clone()).or_default().get_or_insert_with(new).rules.push(rule);
    }
    let outputs = plan.outputs.iter().filter(|it| it.name.starts_with(ANSWER));
    let (mut predicates, mut pending) =
        (Vec::new(), VecDeque::from_iter(outputs.map(|it| it.name.to_string())));
    let mut rest = definitions.keys().cloned().collect_vec().into_iter();
    while let Some(name) = pending.pop_front().or_else(|| rest.next()) {
        let Some(predicate) = definitions.get_mut(&name).and_then(Option::take) else { continue };
        let steps = predicate.rules.iter().flat_map(|rule| &rule.steps);
        pending.extend(steps.filter_map(|step| Some(step.predicate?.name.to_string())));
        predicates.push(predicate);
    }
    predicates
}

fn rule_view<'a>(
    number: usize,
    planned: PlannedRule<'a>,
    compiled: &CompiledQuery,
    analysis: Option<&RuleAnalysis>,
) -> RuleView<'a> {
    let rule = &bound(planned.rule, &compiled.plan);
    let step = |(at, (literal, uses)): (usize, (Literal<'_>, &Option<usize>))| {
        let (predicate, access) = match (&literal, uses) {
            (Literal::Positive(it), Some(argument)) => {
                (Some(it.predicate()), format!("index {}[{argument}]", it.name))
            }
            (Literal::Positive(it), None) => (Some(it.predicate()), "scan".into()),
            (Literal::Negated(it), _) => (Some(it.predicate()), "test".into()),
            _ => (None, "test".into()),
        };
        StepView {
            literal: literal.to_string(),
            size: predicate.and_then(|it| compiled.report.sizes.get(&it).copied()),
            rows: planned.rows.get(at).copied().unwrap_or(0),
            real_rows: analysis.and_then(|analysis| analysis.rows.get(at).copied()),
            is_partial: analysis.is_some_and(|it| it.at_least.get(at) == Some(&true)),
            predicate,
            access,
        }
    };
    let Origin { source, pass } = rule.origin;
    let source = if source == Provenance::Facts { "the stored facts".into() } else { source };
    RuleView {
        number,
        steps: rule.literals().into_iter().zip(&planned.uses).enumerate().map(step).collect(),
        origin: pass
            .map_or_else(|| source.to_string(), |pass| format!("{source}, by the pass {pass}")),
        note: planned.note,
        time: analysis.map(|analysis| format!("took {}", duration(analysis.seconds))),
        head: PlannedRule { rule, ..planned }.head(),
    }
}
