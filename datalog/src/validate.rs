//! What every later stage relies on: rules are safe, stratified and of bounded size.

use crate::{Dependencies, MAX_BODY, Rule};

/// Fails with the number of the first bad rule, and the cause.
pub(crate) fn check(rules: &[Rule]) -> Result<(), (usize, String)> {
    let dependencies = Dependencies::of(rules);
    for (number, rule) in rules.iter().enumerate() {
        if rule.body.len() > MAX_BODY {
            return Err((number, format!("this rule has more atoms than the limit of {MAX_BODY}")));
        }
        if let Some(variable) = rule.unsafe_variable() {
            return Err((
                number,
                format!("unsafe rule: no positive atom binds the variable `{variable}`"),
            ));
        }
        let head = rule.head.predicate();
        if let Some(atom) =
            rule.negated.iter().find(|atom| dependencies.on_one_cycle(head, atom.predicate()))
        {
            return Err((
                number,
                format!("unstratified negation: {head} depends on itself through `not {atom}`"),
            ));
        }
    }
    Ok(())
}
