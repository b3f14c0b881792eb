//! In a file, a query has the one output `answer`. If it has several parts, the first argument tells
//! them apart, and the shorter rows are filled up with unbound terms:
//!
//! ```text
//! answer_part_1(X)        is written as        answer("part 1",X,"")
//! answer_part_2(X,Y)                           answer("part 2",X,Y)
//! ```

use std::collections::BTreeMap;

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Atom, Predicate, Rule, Term, output_name};
use owlplan_engine::Plan;
use owlplan_sparql::{Results, steps::Step};

/// The tag of each part of a query, if it has several.
fn tags(results: &Results) -> impl Iterator<Item = &str> {
    results.finish.iter().flat_map(|it| &it.steps).filter_map(|step| match step {
        Step::Read { part, .. } => part.as_deref(),
        _ => None,
    })
}

/// The number of columns of the widest output.
fn width(results: &Results) -> usize {
    results.outputs().iter().map(|output| output.arity).max().unwrap_or(0)
}

/// The one output.
pub(crate) fn answer(results: &Results) -> Predicate {
    Predicate::new(ANSWER, width(results) + usize::from(tags(results).next().is_some()))
}

/// The plan of a query, with the one output.
pub(crate) fn plan(plan: &Plan, results: &Results) -> Plan {
    let tags: BTreeMap<_, _> =
        tags(results).map(|it| (output_name(Some(it)), Term::rdf(it))).collect();
    let answer = answer(results);
    let mut plan = Plan { outputs: vec![answer], ..plan.clone() };
    for Rule { head, .. } in &mut plan.rules {
        if let Some(&tag) = tags.get(&head.name) {
            let terms = [tag].into_iter().chain(head.terms.iter().copied());
            *head = Atom::new(ANSWER, terms.pad_using(answer.arity, |_| Term::Unbound));
        }
    }
    plan
}

/// The steps, for outputs that all have the same width.
pub(crate) fn results(results: &Results) -> Results {
    let (width, mut padded) = (width(results), results.clone());
    for step in padded.finish.iter_mut().flat_map(|it| &mut it.steps) {
        if let Step::Read { variables, .. } = step {
            variables.resize(width, None);
        }
    }
    padded
}

/// The sizes of a query's predicates, by `name/arity`.
pub(crate) fn sizes(sizes: &BTreeMap<Predicate, u64>, results: &Results) -> BTreeMap<String, u64> {
    let (parts, answer) =
        (tags(results).map(|it| output_name(Some(it))).collect_vec(), answer(results));
    let named = sizes
        .iter()
        .map(|(&it, &size)| (if parts.contains(&it.name) { answer } else { it }.to_string(), size));
    named.into_grouping_map().reduce(|sum, _, size| sum.saturating_add(size)).into_iter().collect()
}

/// A step, as a comment on the program has it.
pub(super) fn text(step: &Step) -> String {
    let text = step.to_string();
    let Step::Read { part: Some(tag), variables } = step else { return text };
    let rest = text.split_once('(').map_or("", |(_, rest)| rest);
    format!("{ANSWER}(\"{tag}\"{}{rest}", if variables.is_empty() { "" } else { ", " })
}

/// What a rule of a file stands for: itself, or a rule for each part that its head matches.
pub(super) fn untagged(rule: Rule, results: &Results) -> Vec<Rule> {
    let is_tagged = rule.head.name == ANSWER && tags(results).next().is_some();
    let Some(&first) = rule.head.terms.first().filter(|_| is_tagged) else { return vec![rule] };
    let of_part = |tag: &str| {
        let mut rule = rule.clone();
        rule.map_terms(|term| if term == first { Term::rdf(tag) } else { term });
        Rule {
            head: Atom::new(output_name(Some(tag)), rule.head.terms[1..].iter().copied()),
            ..rule
        }
    };
    tags(results)
        .filter(|&tag| !first.is_constant() || first == Term::rdf(tag))
        .map(of_part)
        .collect()
}
