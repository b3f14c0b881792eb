//! Divides the steps after a program between the cluster and this machine. The cluster does joins,
//! negation and counting. Of any other aggregate it gives each distinct value once, with its count.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_sparql::{
    Results,
    expression::{is_stable, visit},
    steps::{Aggregate, Finish, Function, Step},
};
use oxrdf::{Literal, Variable};
use serde_json::{Value, json};
use spargebra::algebra::Expression;

/// The fields of a program that no step follows on the cluster.
pub(super) fn nothing() -> Value {
    json!({ "steps": {}, "parts": [], "width": 0 })
}

/// Leaves `results` the steps for this machine, and gives the job's fields for the others. The error is
/// a step that stands in the way of doing all of them `on_cluster`.
pub(super) fn split(results: &mut Results, on_cluster: bool) -> Result<Value, String> {
    let Some(finish) = &results.finish else { return Ok(nothing()) };
    let variables = owlplan_finish::variables(finish).map_err(|error| error.to_string())?;
    let last = finish.steps.len();
    // By number, the steps that the cluster does, and those of them that it only prepares.
    let (mut remote, mut weighted) = (BTreeMap::new(), BTreeSet::new());
    for (number, step) in (1..).zip(&finish.steps) {
        let is_ready =
            step.inputs().iter().all(|it| remote.contains_key(it) && !weighted.contains(it));
        // An expression takes a round trip, which is worth it only if fewer rows come back in the end.
        let pays =
            on_cluster || finish.steps[number..].iter().any(|it| matches!(it, Step::Group { .. }));
        match step {
            _ if is_ready && (on_cluster || number < last) && is_remote(step, pays) => {
                drop(remote.insert(number, step.clone()))
            }
            Step::Group { input, keys, aggregates }
                if is_ready && !on_cluster && aggregates.iter().all(can_be_weighted) =>
            {
                let arguments = aggregates.iter().filter_map(|it| it.argument.clone());
                let keys = keys.iter().cloned().chain(arguments).unique().collect();
                let count = Aggregate {
                    variable: format!("_w{number}"),
                    function: Function::Count,
                    distinct: false,
                    argument: None,
                };
                remote.insert(number, Step::Group { input: *input, keys, aggregates: vec![count] });
                weighted.insert(number);
            }
            _ if on_cluster => return Err(step.to_string()),
            _ => {}
        }
    }
    if on_cluster {
        return Ok(json!({ "steps": remote, "parts": [last], "width": 0 }));
    } else if remote.values().all(|step| matches!(step, Step::Read { .. })) {
        return Ok(nothing());
    }
    let local = (1..).zip(&finish.steps).filter(|(number, _)| !remote.contains_key(number));
    let parts: BTreeSet<_> = local
        .flat_map(|(_, step)| step.inputs())
        .filter(|it| remote.contains_key(it))
        .chain(weighted.clone())
        .collect();
    let columns = |number: &usize| match &remote[number] {
        Step::Group { keys, aggregates, .. } => {
            keys.iter().chain(aggregates.iter().map(|it| &it.variable)).cloned().collect()
        }
        _ => variables[number - 1].clone(),
    };
    // A row has its part, a number that keeps it apart from its equals, and its terms.
    let arity = 2 + parts.iter().map(|it| columns(it).len()).max().unwrap_or(0);
    let (mut steps, mut renumbered) = (Vec::new(), BTreeMap::new());
    for (number, step) in (1..).zip(&finish.steps) {
        if parts.contains(&number) {
            let variables = [None].into_iter().chain(columns(&number).into_iter().map(Some));
            steps.push(Step::Read {
                part: Some(format!("step {number}")),
                variables: variables.pad_using(arity - 1, |_| None).collect(),
            });
        }
        match step {
            Step::Group { keys, aggregates, .. } if weighted.contains(&number) => {
                weigh(&mut steps, keys, aggregates, &format!("_w{number}"))
            }
            _ if remote.contains_key(&number) => {}
            _ => steps.push(step.clone().with_inputs(|input| renumbered[&input])),
        }
        renumbered.insert(number, steps.len());
    }
    results.finish = Some(Finish { base: finish.base.clone(), steps });
    Ok(json!({ "steps": remote, "parts": parts, "width": arity }))
}

fn is_remote(step: &Step, expressions_pay: bool) -> bool {
    let is_fit = |it: &Expression| is_simple(it) || expressions_pay && is_steady(it);
    match step {
        Step::Read { .. }
        | Step::Join { .. }
        | Step::Optional { .. }
        | Step::Minus { .. }
        | Step::Union { .. }
        | Step::Exists { .. } => true,
        Step::Filter { condition: expression, .. } | Step::Bind { expression, .. } => {
            is_fit(expression)
        }
        Step::Group { aggregates, .. } => {
            aggregates.iter().all(|it| it.function == Function::Count && can_be_weighted(it))
        }
        Step::Select { modifiers, .. } => modifiers.order.is_empty() && !modifiers.slices(),
        Step::Number { .. } | Step::Hash { .. } | Step::Construct { .. } => false,
    }
}

/// Whether the driver evaluates it by itself.
fn is_simple(expression: &Expression) -> bool {
    match expression {
        Expression::Not(inner) => is_simple(inner),
        other => matches!(other, Expression::Variable(_) | Expression::Bound(_)),
    }
}

/// Whether equal rows give equal values, wherever they are evaluated.
fn is_steady(expression: &Expression) -> bool {
    use spargebra::algebra::Function::{Iri, Now};
    let mut is_steady = is_stable(expression);
    visit(expression, |it| is_steady &= !matches!(it, Expression::FunctionCall(Iri | Now, _)));
    is_steady
}

fn can_be_weighted(Aggregate { function, distinct, argument, .. }: &Aggregate) -> bool {
    if *distinct { argument.is_some() } else { !matches!(function, Function::GroupConcat(_)) }
}

/// Adds the steps that aggregate the rows of the last one, each of which counts `weight` times.
fn weigh(steps: &mut Vec<Step>, keys: &[String], aggregates: &[Aggregate], weight: &str) {
    let bind = |steps: &mut Vec<Step>, variable: &str, expression: Expression| {
        steps.push(Step::Bind {
            input: steps.len(),
            variable: variable.to_owned(),
            expression: expression.into(),
        });
    };
    let read = |name: &str| Box::new(Expression::from(Variable::new_unchecked(name)));
    let zero = || Box::new(Expression::from(Literal::from(0)));
    let sum = |variable: &str, argument: &str| Aggregate {
        variable: variable.into(),
        function: Function::Sum,
        distinct: false,
        argument: Some(argument.into()),
    };
    let (mut weighed, mut means) = (Vec::new(), Vec::new());
    for aggregate @ Aggregate { variable, function, distinct, argument } in aggregates {
        let share = format!("{variable}_share");
        match (function, argument) {
            (Function::Count, None) => weighed.push(sum(variable, weight)),
            (Function::Count | Function::Sum | Function::Avg, Some(value)) if !distinct => {
                let expression = match function {
                    Function::Count => Expression::If(
                        Expression::Bound(Variable::new_unchecked(value)).into(),
                        read(weight),
                        zero(),
                    ),
                    _ => Expression::Multiply(read(value), read(weight)),
                };
                bind(steps, &share, expression);
                if *function == Function::Avg {
                    let [total, count] = ["total", "count"].map(|it| format!("{variable}_{it}"));
                    weighed.extend([sum(&total, &share), sum(&count, weight)]);
                    let (is_empty, mean) = (
                        Expression::Equal(read(&count), zero()),
                        Expression::Divide(read(&total), read(&count)),
                    );
                    means.push((variable, Expression::If(is_empty.into(), zero(), mean.into())));
                } else {
                    weighed.push(sum(variable, &share));
                }
            }
            _ => weighed.push(aggregate.clone()),
        }
    }
    steps.push(Step::Group { input: steps.len(), keys: keys.to_vec(), aggregates: weighed });
    means.into_iter().for_each(|(variable, mean)| bind(steps, variable, mean));
}
