//! Writes a plan as an annotated program, and as JSON.

use std::fmt::Write;

use itertools::Itertools;
use owlplan_datalog::{Literal, Operator, Program, Rule, Shape};

use crate::{
    planner::Plan,
    store::{FORMAT_VERSION, IndexEntry, PlanFile, QueryEntry, RuleEntry, Saved},
};

/// What a plan's files say besides the plan.
pub struct Context {
    pub complete: bool,
    pub statistics: &'static str,
    pub query: Option<QueryEntry>,
}

pub fn save(name: &str, program: &Program, plan: &Plan, context: Context) -> Saved {
    let names = || plan.costs.iter().map(|(cost, _)| cost.to_string());
    let file = PlanFile {
        format_version: FORMAT_VERSION,
        complete: context.complete,
        strategy: names().collect(),
        optimal: plan.optimal,
        costs: names().zip(plan.costs.iter().map(|&(_, value)| value)).collect(),
        indices: plan
            .schema
            .iter()
            .map(|index| IndexEntry {
                predicate: index.predicate.to_string(),
                argument: index.argument + 1,
            })
            .collect(),
        written_costs: names().zip(plan.written_costs.iter().copied()).collect(),
        written_admissible: plan.written_admissible,
        statistics: context.statistics.to_owned(),
        query: context.query,
        sizes: program
            .predicates()
            .map(|predicate| {
                (predicate.to_string(), plan.unit.estimates.expected_size(predicate).round() as u64)
            })
            .collect(),
        rules: plan
            .rules
            .iter()
            .zip(&plan.notes)
            .map(|(rule, note)| entry(rule, plan, note.clone()))
            .collect(),
    };
    Saved {
        name: name.to_owned(),
        program: text(program, plan, &file).expect("a string takes any text"),
        plan: file,
    }
}

/// For each atom, the argument of the schema that serves it.
fn served(rule: &Rule, plan: &Plan) -> Vec<Option<usize>> {
    let shape = Shape::of(&rule.body);
    let argument = |at: usize| {
        let placed = (1 << at) - 1;
        shape
            .bound(placed, at)
            .find(|&argument| plan.schema.contains(&rule.body[at].index(argument)))
            .filter(|_| !shape.starts_component(placed, at))
    };
    (0..rule.body.len()).map(argument).collect()
}

fn entry(rule: &Rule, plan: &Plan, note: Option<String>) -> RuleEntry {
    let (served, literals, estimates) = (served(rule, plan), rule.literals(), &plan.unit.estimates);
    let mut atoms = 0;
    let step = |literal: &Literal<'_>| {
        let positive = matches!(literal, Literal::Positive(_));
        atoms += usize::from(positive);
        let rows = estimates.rows(&rule.body, (1 << atoms) - 1) * estimates.presence(rule);
        (
            positive.then(|| served[atoms - 1]).flatten().map(|argument| argument + 1),
            rows.round() as u64,
        )
    };
    let (uses, rows) = literals.iter().map(step).unzip();
    RuleEntry {
        head: rule.head.to_string(),
        body: literals.iter().map(ToString::to_string).collect(),
        uses,
        rows,
        origin: rule.origin.source.to_string(),
        pass: rule.origin.pass.map(|pass| pass.to_string()),
        note,
    }
}

/// Text that stays inside a `%` comment.
fn comment(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn text(program: &Program, plan: &Plan, file: &PlanFile) -> Result<String, std::fmt::Error> {
    let mut out = format!(
        "% owlplan program, format version {FORMAT_VERSION}. Run it with: idlv --t --no-facts PROGRAM FACTS\n"
    );
    if let Some(query) = file.query.as_ref().filter(|query| !query.results.variables.is_empty()) {
        writeln!(
            out,
            "% The arguments of answer: {}",
            comment(&query.results.variables.iter().map(|name| format!("?{name}")).join(" "))
        )?;
    }
    if !plan.schema.is_empty() {
        writeln!(out, "% Indices: {}", plan.schema.iter().format(", "))?;
    }
    for fact in program.rules.iter().filter(|rule| rule.is_fact()) {
        writeln!(out, "{fact}")?;
    }
    for rule in &plan.rules {
        out.push('\n');
        if !rule.origin.source.is_empty() {
            writeln!(out, "% {}", comment(&rule.origin.source))?;
        }
        if rule.body.len() > 1 {
            out.push_str("%@rule_ordering(@value=0).\n");
        }
        for (at, argument) in served(rule, plan)
            .into_iter()
            .enumerate()
            .filter_map(|(at, argument)| Some((at, argument?)))
        {
            if takes_index_annotation(rule, at) {
                writeln!(
                    out,
                    "%@rule_atom_indexed(@atom={},@arguments={{{argument}}}).",
                    rule.body[at]
                )?;
            }
        }
        writeln!(out, "{rule}")?;
    }
    if !plan.rules.is_empty()
        && plan.rules.iter().flat_map(Rule::terms).all(|term| term.is_constant())
    {
        out.push_str(
            "\n% I-DLV prints no atoms if every rule is ground. This rule derives nothing.\n",
        );
        out.push_str("not_ground(X) :- not_ground(X).\n");
    }
    Ok(out)
}

/// I-DLV loses answers if the atom's first argument is unbound, and an annotation would also reach
/// a repeat of the atom. It warns if it has rewritten the atom: to project a variable that occurs
/// once, or to apply an equality.
fn takes_index_annotation(rule: &Rule, at: usize) -> bool {
    let atom = &rule.body[at];
    let first_is_bound = atom.terms[0].is_constant()
        || rule.body[..at].iter().any(|before| before.terms.contains(&atom.terms[0]));
    first_is_bound
        && rule.premises().filter(|other| *other == atom).count() == 1
        && !atom.terms.iter().any(|&term| rule.is_singleton(term))
        && rule.comparisons.iter().all(|comparison| comparison.operator != Operator::Equal)
}
