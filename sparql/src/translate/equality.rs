//! Turns a product under an equality of expressions into a join on the hashes of their values.

use spargebra::algebra::Expression;

use crate::{
    expression::{is_stable, labels},
    steps::Step,
    variables::Variables,
};

/// If the last steps are filters on a product, and `condition` equates something of one side with something
/// of the other, makes that product a join. It then has more rows than pass the condition, and no fewer.
pub(super) fn hash_join(steps: &mut Vec<Step>, condition: &Expression, names: &mut Variables) {
    let Expression::Equal(a, b) = condition else { return };
    let mut at = steps.len() - 1;
    while matches!(steps[at], Step::Filter { input, .. } if input == at) {
        at -= 1;
    }
    let Step::Join { left, right } = steps[at] else { return };
    let mut variables = Vec::<Vec<String>>::new();
    for step in &steps[..at] {
        let inputs: Vec<_> = step.inputs().into_iter().map(|input| &variables[input - 1]).collect();
        variables.push(step.variables(&inputs));
    }
    let is_of = |it: &Expression, side: usize| {
        let read = labels(it);
        !read.is_empty()
            && read.iter().all(|label| variables[side - 1].iter().any(|it| it == label))
    };
    let is_product = variables[left - 1].iter().all(|it| !variables[right - 1].contains(it));
    let fits = |[a, b]: &[&Expression; 2]| {
        is_product && is_stable(condition) && is_of(a, left) && is_of(b, right)
    };
    let Some([a, b]) = [[&**a, b], [b, a]].into_iter().find(fits) else { return };

    let mut fresh = || {
        let variable = names.fresh();
        names.label(variable)
    };
    let (filters, hash) = (steps.split_off(at).into_iter().skip(1), fresh());
    let [left, right] = [(left, a), (right, b)].map(|(mut input, expression)| {
        let key = match expression {
            Expression::Variable(it) => it.as_str().to_owned(),
            _ => {
                let variable = fresh();
                steps.push(Step::Bind {
                    input,
                    variable: variable.clone(),
                    expression: expression.clone().into(),
                });
                input = steps.len();
                variable
            }
        };
        steps.push(Step::Hash { input, key, variable: hash.clone() });
        steps.len()
    });
    steps.push(Step::Join { left, right });
    for filter in filters {
        let input = steps.len();
        steps.push(filter.with_inputs(|_| input));
    }
}
