//! From a plan's files to what an engine takes.

use itertools::Itertools;
use owlplan_datalog::{Literal, Rule};
use owlplan_engine::Plan;
use owlplan_planner::saved::{RuleEntry, Saved};

use crate::Error;

/// The rules of the program, with the indices of the plan. It has no inputs or outputs yet.
pub(crate) fn runnable(saved: &Saved) -> Result<Plan, Error> {
    let malformed =
        || Error::new(format!("{}.plan.json", saved.name), "one of its indices is malformed");
    let schema = saved.plan.indices.iter().map(|entry| entry.index().ok_or_else(malformed));
    let rules = saved.rules()?;
    let mut entries = saved.plan.rules.iter();
    let uses =
        rules.iter().map(|rule| uses(rule, if rule.is_fact() { None } else { entries.next() }));
    Ok(Plan {
        uses: uses.collect(),
        schema: schema.try_collect()?,
        rules,
        ..Plan::as_written(&saved.name, Vec::new())
    })
}

/// The argument whose index serves each positive atom. A rule that has been edited since it was
/// planned has none, and an engine takes any index of the schema that fits.
fn uses(rule: &Rule, entry: Option<&RuleEntry>) -> Vec<Option<usize>> {
    let literals = rule.literals();
    let is_as_planned = |entry: &&RuleEntry| {
        entry.uses.len() == literals.len()
            && literals.iter().map(ToString::to_string).eq(entry.body.iter().cloned())
    };
    let Some(entry) = entry.filter(is_as_planned) else { return vec![None; rule.body.len()] };
    let of_atoms =
        literals.iter().zip(&entry.uses).filter_map(|(literal, argument)| match literal {
            Literal::Positive(atom) => {
                Some(argument.and_then(|it| it.checked_sub(1)).filter(|&it| it < atom.terms.len()))
            }
            _ => None,
        });
    of_atoms.collect()
}
