//! Runs a plain Datalog program, and writes its atoms.

use std::{
    collections::BTreeSet,
    io::{self, Write},
    path::{Path, PathBuf},
};

use itertools::Itertools;
use owlplan_datalog::{Atom, Effect, Origin, Predicate, Rule, Term};
use owlplan_engine::{Evaluation, Plan, spelling};
use owlplan_store::Merge;

use crate::{
    Error,
    compiled::{CompiledQuery, require_one_model},
    results::{Layout, Violation, write_rows},
};

/// Before a constraint's number, the predicate that holds its matches.
const VIOLATED: &str = "owlplan_violated_";

/// The plan of a plain program, with the matches of its constraints among its outputs.
pub(crate) fn plan_of(CompiledQuery { mut plan, .. }: CompiledQuery) -> Result<Plan, Error> {
    require_one_model(&plan.name, &plan.rules)?;
    let violated = derive_violations(&mut plan);
    plan.outputs.extend(violated);
    Ok(plan)
}

/// Makes each constraint a rule that derives its matches, and gives the predicates of those. An atom
/// with its strong negation violates a constraint too.
fn derive_violations(plan: &mut Plan) -> Vec<Predicate> {
    let predicates: BTreeSet<_> =
        plan.rules.iter().flat_map(Rule::atoms).map(Atom::predicate).collect();
    for (negative, positive) in predicates.iter().filter_map(|&it| Some((it, it.opposite()?))) {
        let body = [positive, negative].map(Predicate::generic_atom).into();
        plan.rules
            .push(Rule { body, ..Rule::with_effect(None, Effect::Constraint, Origin::default()) });
        plan.uses.push(vec![None; 2]);
    }
    let constraints =
        plan.rules.iter_mut().filter(|rule| matches!(rule.effect(), Effect::Constraint));
    let derive = |(number, rule): (usize, &mut Rule)| {
        let mut shown = rule.clone();
        drop_trivial_comparisons(&mut shown);
        rule.origin = Origin::new(&*shown.to_string());
        let variables =
            rule.body.iter().flat_map(Atom::variables).filter(|it| it.to_string() != "_");
        rule.head = Atom::new(&*format!("{VIOLATED}{number}"), variables.sorted().dedup());
        rule.extension.iter_mut().for_each(|it| it.effect = Effect::Derive);
        rule.extension.take_if(|it| it.aggregates.is_empty());
        rule.head.predicate()
    };
    constraints.enumerate().map(derive).collect()
}

/// Takes out each `X<=X`, which is there only for I-DLV's sake.
fn drop_trivial_comparisons(rule: &mut Rule) {
    rule.comparisons.retain(|comparison| !comparison.is_trivial());
    let aggregates = rule.extension.iter_mut().flat_map(|it| &mut it.aggregates);
    aggregates.flat_map(|it| &mut it.elements).for_each(drop_trivial_comparisons);
}

/// The matches of the program's constraints.
pub(crate) fn violations(plan: &Plan, evaluation: &Evaluation) -> Result<Vec<Violation>, Error> {
    let (mut violations, mut decoder) = (Vec::new(), evaluation.terms.decoder());
    for (&output, tables) in
        plan.outputs.iter().zip(&evaluation.outputs).filter(|(it, _)| it.name.starts_with(VIOLATED))
    {
        let rule = plan
            .rules
            .iter()
            .find(|rule| rule.head.predicate() == output)
            .expect("it is a rule's head");
        let mut rows = Merge::new(tables.clone());
        while let Some(ids) = rows.next_rows()? {
            for row in ids.chunks_exact(output.arity.max(1)) {
                let binding = |(variable, &id): (&Term, _)| {
                    let mut text = format!("{variable}=").into_bytes();
                    decoder
                        .bytes(id)
                        .map(|it| spelling::write(it, &mut text))
                        .map(|()| String::from_utf8_lossy(&text).into_owned())
                };
                let individuals = rule.head.terms.iter().zip(row).map(binding).try_collect()?;
                let axiom = rule.origin.source.to_string();
                violations.push(Violation { axiom, individuals, ..Violation::default() });
            }
        }
    }
    Ok(violations)
}

/// The file of the atoms of the program with this name.
pub(crate) fn atoms_file(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}.atoms"))
}

/// Writes the atoms of the plan's outputs as facts, one a line, and gives their number.
pub(crate) fn write_atoms(
    plan: &Plan,
    evaluation: &Evaluation,
    out: &mut dyn Write,
) -> io::Result<u64> {
    let mut atoms = 0;
    for (predicate, tables) in plan.outputs.iter().zip(&evaluation.outputs) {
        let (opening, closing) = if predicate.arity == 0 { ("", ".\n") } else { ("(", ").\n") };
        let layout = Layout {
            start: &format!("{}{opening}", predicate.name),
            separator: b',',
            end: closing,
            columns: predicate.arity,
            term: spelling::write,
        };
        atoms += write_rows(&mut Merge::new(tables.clone()), &evaluation.terms, layout, out)?;
    }
    Ok(atoms)
}
