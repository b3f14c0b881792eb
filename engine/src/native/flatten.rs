//! Moves arithmetic out of atoms, so that each argument is a variable or a constant.

use itertools::Itertools;
use owlplan_datalog::{Comparison, Functor, Operator, Rule, Term};

use crate::Error;

/// The rule with a new variable and an equality for each argument that has arithmetic.
pub(super) fn flatten(rule: &Rule) -> Result<Rule, Error> {
    let mut compounds = rule.scopes().flat_map(Rule::outer_terms).flat_map(Term::compounds);
    if let Some(function) = compounds.find(|it| matches!(it.functor, Functor::Name(_))) {
        return Err(Error::Engine(format!(
            "the native engine does not run function terms with variables, such as `{function}`; use --engine idlv or clingo"
        )));
    }
    let mut flat = rule.clone();
    pull_out(&mut flat, &mut rule.fresh_variables());
    Ok(flat)
}

fn pull_out(rule: &mut Rule, fresh: &mut dyn Iterator<Item = Term>) {
    let atoms = std::iter::once(&mut rule.head).chain(&mut rule.body).chain(&mut rule.negated);
    let mut terms = atoms.flat_map(|atom| &mut atom.terms).collect_vec();
    for aggregate in rule.extension.iter_mut().flat_map(|it| &mut it.aggregates) {
        aggregate.elements.iter_mut().for_each(|element| pull_out(element, fresh));
        terms.extend(aggregate.guards.iter_mut().map(|(_, term)| term));
    }
    for term in terms.into_iter().filter(|term| term.open().is_some()) {
        let left = fresh.next().expect("variables do not run out");
        rule.comparisons.push(Comparison {
            left,
            operator: Operator::Equal,
            right: std::mem::replace(term, left),
        });
    }
}
