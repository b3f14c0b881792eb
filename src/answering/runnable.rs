//! From a plan's files to what an engine takes.

use itertools::Itertools;
use owlplan_datalog::{Dependencies, Effect, Literal, Rule};
use owlplan_engine::Plan;
use owlplan_planner::saved::{RuleEntry, Saved};

use crate::Error;

/// The rules of the program, with the indices of the plan. It has no inputs or outputs yet.
pub(crate) fn runnable(saved: &Saved) -> Result<Plan, Error> {
    let malformed =
        || Error::new(format!("{}.plan.json", saved.name), "one of its indices is malformed");
    let schema = saved.plan.indices.iter().map(|entry| entry.index().ok_or_else(malformed));
    let rules = saved.rules()?;
    require_one_model(&saved.name, &rules)?;
    let mut entries = saved.plan.rules.iter();
    let uses =
        rules.iter().map(|rule| uses(rule, if rule.is_planned() { entries.next() } else { None }));
    Ok(Plan {
        uses: uses.collect(),
        schema: schema.try_collect()?,
        rules,
        ..Plan::as_written(&saved.name, Vec::new())
    })
}

/// No engine here searches among models.
fn require_one_model(name: &str, rules: &[Rule]) -> Result<(), Error> {
    let dependencies = Dependencies::of(rules);
    let choosing = rules.iter().find_map(|rule| match rule.effect() {
        Effect::Disjunction(_) => Some(("disjunction", rule)),
        Effect::Choice(_) => Some(("choice rules", rule)),
        Effect::Weak => Some(("weak constraints", rule)),
        Effect::Derive | Effect::Constraint => None,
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
