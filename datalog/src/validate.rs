//! What every later stage relies on: rules are safe and of bounded size.

use crate::{MAX_BODY, Rule};

/// Fails with the number of the first bad rule, and the cause.
pub(crate) fn check(rules: &[Rule]) -> Result<(), (usize, String)> {
    for (number, rule) in rules.iter().enumerate() {
        if rule.scopes().any(|it| it.body.len() > MAX_BODY) {
            return Err((number, format!("this rule has more atoms than the limit of {MAX_BODY}")));
        }
        if let Some(variable) = rule.unsafe_variable() {
            return Err((
                number,
                format!("unsafe rule: no positive atom binds the variable `{variable}`"),
            ));
        }
    }
    Ok(())
}
