//! A saved plan, arranged for reading.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_datalog::ANSWER;
use owlplan_planner::saved::{RuleEntry, Saved};
use owlplan_system::memory::Size;
use serde::Serialize;

use super::analysis::{Analysis, RuleAnalysis};
use crate::cli::table::duration;

#[derive(Serialize)]
pub struct PlanView<'a> {
    pub name: &'a str,
    pub complete: bool,
    pub optimal: bool,
    pub statistics: &'a str,
    pub variables: Vec<String>,
    pub indices: Vec<String>,
    /// Each function, with its value as planned and as written.
    pub costs: Vec<(&'a str, i64, i64)>,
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
                    (&**cost, value, plan.written_costs.get(cost).copied().unwrap_or(value))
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
