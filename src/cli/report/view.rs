//! A saved plan, arranged for reading.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_datalog::{ANSWER, Rule};
use owlplan_planner::saved::{PlanFile, RuleEntry, Saved};
use owlplan_rewriting::STATED;
use owlplan_system::memory::Size;
use serde::Serialize;

use super::analysis::{Analysis, RuleAnalysis};
use crate::{cli::table::duration, relations::spelling};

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
    pub name: &'a str,
    pub size: u64,
    pub real_size: Option<u64>,
    pub rules: Vec<RuleView<'a>>,
}

#[derive(Serialize)]
pub struct RuleView<'a> {
    /// As hints count it.
    pub number: usize,
    pub head: &'a str,
    pub origin: String,
    pub note: Option<&'a str>,
    /// If it was run, how long it took.
    pub time: Option<String>,
    pub steps: Vec<StepView<'a>>,
}

#[derive(Serialize)]
pub struct StepView<'a> {
    pub literal: &'a str,
    /// `scan`, `test`, or the index.
    pub access: String,
    /// The size of its relation.
    pub size: Option<u64>,
    /// The matches of the body up to it, as estimated and, if it was run, as found.
    pub rows: u64,
    pub real_rows: Option<u64>,
}

/// The predicate's name, if the literal is an atom or a negated one.
fn name(literal: &str) -> Option<&str> {
    let atom = literal.strip_prefix("not ").unwrap_or(literal);
    let name = atom.split('(').next()?;
    (name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_'))
    .then_some(name)
}

/// The same as `name/arity`.
fn predicate(literal: &str) -> Option<String> {
    let outside_strings: String = literal.split('"').step_by(2).collect();
    Some(format!("{}/{}", name(literal)?, outside_strings.matches(['(', ',']).count()))
}

fn constants(saved: &Saved) -> Vec<String> {
    let rules = saved.rules().unwrap_or_default();
    // A pass may move a constant of the query into a fact. The ontology's own facts are left out.
    let stated = |rule: &&Rule| rule.is_fact() && rule.head.name.starts_with(STATED);
    let terms = rules.iter().filter(|rule| !stated(rule)).flat_map(|rule| {
        let compared = rule.comparisons.iter().flat_map(|it| [it.left, it.right]);
        let fact = (rule.is_fact() && saved.plan.query.is_some()).then_some(&rule.head);
        rule.premises().chain(fact).flat_map(|atom| atom.terms.iter().copied()).chain(compared)
    });
    let constants = terms.filter(|term| term.is_constant()).unique();
    match saved.plan.query {
        // The other constants of a rewriting only tell rows apart.
        Some(_) => constants.map(spelling).filter(|it| it.starts_with(['<', '"'])).collect(),
        None => constants.map(|term| term.to_string()).collect(),
    }
}

/// What a cost counts.
fn unit(plan: &PlanFile, cost: &str, value: i64) -> String {
    let spent = plan.engine_unit.map(|unit| unit * value as f64);
    match (cost, spent) {
        ("w1", _) => "tuples and values in indices".into(),
        ("w2", _) => "positions of recursive atoms".into(),
        ("w3", _) => "indices that are not on keys".into(),
        ("w4", _) => "bound arguments, weighted by position".into(),
        (_, Some(time)) if plan.target.is_some() => {
            format!("about {} of one core", duration(time / 1e9))
        }
        (_, Some(bytes)) => format!("about {} of I-DLV's memory", Size(bytes as u64)),
        (_, None) => "units of the target engine".into(),
    }
}

impl<'a> PlanView<'a> {
    pub fn of(saved: &'a Saved, analysis: Option<&Analysis>) -> Self {
        let plan = &saved.plan;
        let size = |literal: &str| plan.sizes.get(&predicate(literal)?).copied();
        // A program that has been edited since it was planned may have other rules.
        let analysed = analysis.map(|it| &it.rules).filter(|rules| rules.len() == plan.rules.len());
        let mut definitions = IndexMap::<_, Vec<_>>::new();
        for (number, rule) in plan.rules.iter().enumerate() {
            definitions.entry(name(&rule.head).unwrap_or(&rule.head)).or_default().push(rule_view(
                number,
                rule,
                analysed.map(|rules| &rules[number]),
                size,
            ));
        }
        let (mut predicates, mut pending) = (Vec::new(), VecDeque::from([ANSWER]));
        let mut definitions: IndexMap<_, _> =
            definitions.into_iter().map(|(name, rules)| (name, Some(rules))).collect();
        let mut rest = definitions.keys().copied().collect_vec().into_iter();
        while let Some(predicate) = pending.pop_front().or_else(|| rest.next()) {
            let Some(rules) = definitions.get_mut(predicate).and_then(Option::take) else {
                continue;
            };
            pending.extend(
                rules.iter().flat_map(|rule| &rule.steps).filter_map(|step| name(step.literal)),
            );
            predicates.push(PredicateView {
                name: predicate,
                size: size(rules[0].head).unwrap_or(0),
                real_size: analysis
                    .and_then(|it| it.sizes.get(&self::predicate(rules[0].head)?).copied()),
                rules,
            });
        }
        Self {
            name: &saved.name,
            complete: plan.complete,
            optimal: plan.optimal,
            statistics: &plan.statistics,
            variables: plan
                .query
                .iter()
                .flat_map(|query| &query.results.variables)
                .map(|name| format!("?{name}"))
                .collect(),
            query: plan.query.as_ref().and_then(|query| query.text.as_deref()).map(str::trim),
            constants: constants(saved),
            steps: (1..)
                .zip(plan.query.iter().flat_map(|it| &it.results.finish).flat_map(|it| &it.steps))
                .map(|(number, step)| format!("#{number} = {step}"))
                .collect(),
            indices: plan
                .indices
                .iter()
                .map(|index| {
                    format!(
                        "{}[{}]",
                        index.predicate.split('/').next().unwrap_or_default(),
                        index.argument
                    )
                })
                .collect(),
            costs: plan
                .costs
                .iter()
                .map(|(cost, &value)| {
                    let written = plan.written_costs.get(cost).copied().unwrap_or(value);
                    (&**cost, value, written, unit(plan, cost, value))
                })
                .collect(),
            written_admissible: plan.written_admissible,
            rules: plan.rules.len(),
            run: analysis.map(|analysis| {
                let (derived, indices) = (analysis.derived_bytes, analysis.indices.values().sum());
                let time = duration(analysis.seconds);
                format!(
                    "{time}, with {} of derived rows and {} of indices",
                    Size(derived),
                    Size(indices)
                )
            }),
            predicates,
        }
    }

    /// For each derived predicate, nearest first, those that it reads.
    pub(super) fn dependencies(&self) -> Vec<(&'a str, Vec<&'a str>)> {
        let reads = |predicate: &PredicateView<'a>| {
            let sizes: BTreeMap<_, _> = predicate
                .rules
                .iter()
                .flat_map(|rule| &rule.steps)
                .filter_map(|step| Some((name(step.literal)?, step.size)))
                .collect();
            sizes
                .into_iter()
                .sorted_by_key(|&(_, size)| std::cmp::Reverse(size))
                .map(|(name, _)| name)
                .collect()
        };
        self.predicates.iter().map(|predicate| (predicate.name, reads(predicate))).collect()
    }
}

fn rule_view<'a>(
    number: usize,
    rule: &'a RuleEntry,
    analysis: Option<&RuleAnalysis>,
    size: impl Fn(&str) -> Option<u64>,
) -> RuleView<'a> {
    let step = |(at, (literal, uses, &rows)): (usize, (&'a String, &Option<usize>, &u64))| {
        let access = match (name(literal).filter(|_| !literal.starts_with("not ")), uses) {
            (Some(name), Some(argument)) => format!("index {name}[{argument}]"),
            (Some(_), None) => "scan".to_owned(),
            (None, _) => "test".to_owned(),
        };
        let real_rows = analysis.and_then(|analysis| analysis.rows.get(at).copied());
        StepView { literal, access, size: size(literal), rows, real_rows }
    };
    let origin = match (&*rule.origin, &rule.pass) {
        ("", None) => "the stored facts".to_owned(),
        ("", Some(pass)) => format!("the stored facts, by the pass {pass}"),
        (origin, None) => origin.to_owned(),
        (origin, Some(pass)) => format!("{origin}, by the pass {pass}"),
    };
    RuleView {
        number,
        head: &rule.head,
        origin,
        note: rule.note.as_deref(),
        time: analysis.map(|analysis| format!("took {}", duration(analysis.seconds))),
        steps: itertools::izip!(&rule.body, &rule.uses, &rule.rows).enumerate().map(step).collect(),
    }
}
