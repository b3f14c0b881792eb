//! A program with arithmetic or aggregates, for I-DLV and clingo. They must see its terms as they are
//! written, so no id can stand in for one.

use std::{collections::BTreeMap, fmt::Write};

use itertools::Itertools;
use owlplan_datalog::{
    Arithmetic, Atom, Comparison, Functor, Operator, Origin, Predicate, Rule, Term, for_each_fact,
};
use owlplan_engine::{AliasUse, Database, Error, Evaluation, Plan, spelling};
use owlplan_input::Source;
use owlplan_system::files::{self, Scratch};

use crate::{
    handed::{Arguments, AtomSink, Handed},
    write_all_facts,
};

/// Before the number of an output, the predicate that copies it. I-DLV prints only what it derives.
const OUTPUT: &str = "owlplan_output_";

/// Whether a plan must be evaluated this way.
pub(crate) fn is_needed(plan: &Plan) -> bool {
    let is_negative = |rule: &Rule| rule.atoms().any(|it| it.predicate().opposite().is_some());
    plan.rules.iter().any(|rule| !rule.is_plain() || is_negative(rule))
}

/// Writes the facts as text, and has `run` evaluate the plan and tell of the atoms.
pub(crate) fn evaluate(
    plan: &Plan,
    database: &Database,
    run: impl FnOnce(Handed<'_>, AtomSink<'_>) -> Result<Evaluation, Error>,
) -> Result<Evaluation, Error> {
    let copy = |(number, output): (usize, &Predicate)| {
        let atom = output.generic_atom();
        Rule::new(
            Atom::new(&*format!("{OUTPUT}{number}"), atom.terms.clone()),
            vec![atom],
            Origin::default(),
        )
    };
    let copies = plan.outputs.iter().enumerate().map(copy).collect_vec();
    let outputs = copies.iter().map(|rule| rule.head.predicate()).collect_vec();
    let mut rules = [&plan.rules[..], &copies].concat();
    for rule in &mut rules {
        rule.atoms_mut().for_each(|atom| atom.name = unsigned(atom.predicate()).name);
        guard_divisions(rule);
    }
    let inputs: BTreeMap<_, _> =
        plan.inputs.iter().map(|(&it, name)| (unsigned(it), name.clone())).collect();
    let scratch = Scratch::inside(&database.workspace().scratch)?;
    let (path, mut facts, mut decoder) =
        (scratch.path().join("program.facts"), 0, database.terms().decoder());
    files::write_with(&path, |out| {
        let term =
            &mut |_, id, text: &mut Vec<u8>| decoder.bytes(id).map(|it| spelling::write(it, text));
        write_all_facts(&inputs, AliasUse::Ignored, database, term, out)
            .map(|written| facts = written)
    })?;

    let mut atoms = String::new();
    let handed =
        Handed { rules, outputs: &outputs, is_text: true, facts: &path, folder: scratch.path() };
    let evaluation = run(handed, &mut |name, arguments| {
        if let (true, Arguments::Text(text)) = (name.starts_with(OUTPUT), arguments) {
            writeln!(atoms, "{name}{text}.").expect("a string takes any text");
        }
        Ok(())
    })?;
    let mut texts = vec![Vec::new(); outputs.len()];
    for_each_fact(&Source::text("the engine's output", atoms), |name, terms| {
        let own = outputs.iter().position(|it| it.name == name && it.arity == terms.len());
        if let Some(own) = own.map(|at| &mut texts[at]) {
            own.extend(terms.is_empty().then(String::new));
            for term in terms {
                own.push(String::new());
                spelling::spell(term, own.last_mut().expect("it was just pushed"));
            }
        }
    })?;
    let (terms, outputs) = spelling::tables(&texts, &outputs)?;
    Ok(Evaluation { terms, outputs, facts: Some(facts), ..evaluation })
}

/// The engines stop at a clash of `p` and `-p`, where a rule of the plan is to report it.
fn unsigned(predicate: Predicate) -> Predicate {
    predicate
        .opposite()
        .map_or(predicate, |it| Predicate::new(&format!("owlplan_not_{}", it.name), it.arity))
}

/// I-DLV takes the result of a division by zero to be zero, where there is none.
fn guard_divisions(rule: &mut Rule) {
    let divisions = rule.outer_terms().flat_map(Term::compounds);
    let divisions =
        divisions.filter(|it| it.functor == Functor::Arithmetic(Arithmetic::Divide)).collect_vec();
    let guard = |left| Comparison { left, operator: Operator::NotEqual, right: Term::Integer(0) };
    rule.comparisons.extend(divisions.iter().map(|division| guard(division.terms[1])));
    let aggregates = rule.extension.iter_mut().flat_map(|it| &mut it.aggregates);
    aggregates.flat_map(|it| &mut it.elements).for_each(guard_divisions);
}
