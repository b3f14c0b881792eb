//! Writes a plan as an annotated program, and as JSON.

use std::fmt::Write;

use itertools::Itertools;
use owlplan_datalog::{Annotated, Dependencies, Effect, Literal, Program, Rule, Target, Term};
use owlplan_input::vocabulary::{is_schema_class, is_schema_property};
use owlplan_rewriting::{Entity, Names, OTHER_TRIPLE, OTHER_TYPE};

use crate::{
    Plan,
    saved::{
        FINISHED_VERSION, FORMAT_VERSION, IndexEntry, PlanFile, ProgramEntry, QueryEntry,
        RuleEntry, Saved,
    },
};

/// What a plan's files say besides the plan. The other fields are those of [`PlanFile`].
#[expect(missing_docs)]
pub struct Context {
    /// Whether I-DLV may order the recursive rules itself. It does so anew in each round, by the sizes
    /// that it has by then, where the plan has only a guess of them.
    pub frees_recursion: bool,
    pub complete: bool,
    pub statistics: &'static str,
    pub target: Target,
    pub query: Option<QueryEntry>,
    pub program: Option<ProgramEntry>,
}

/// The files of the plan of `program`.
pub fn save(name: &str, program: &Program, plan: &Plan, context: Context) -> Saved {
    let names = || plan.costs.iter().map(|(cost, _)| cost.to_string());
    let is_finished = context.query.as_ref().is_some_and(|query| {
        let is_schema = |entity: &Entity| {
            is_schema_class(entity.iri()) || entity.arity() == 2 && is_schema_property(entity.iri())
        };
        query.results.finish.is_some()
            || query
                .needs
                .as_ref()
                .is_some_and(|it| it.names == Names::Read || !it.computed.is_empty())
            || query.text.is_some() && query.inputs.values().any(is_schema)
            || program.predicates().any(|it| [OTHER_TYPE, OTHER_TRIPLE].contains(&&*it.name))
    });
    let file = PlanFile {
        format_version: if is_finished || !is_datalog(program) {
            FINISHED_VERSION
        } else {
            FORMAT_VERSION
        },
        complete: context.complete,
        strategy: names().collect(),
        optimal: plan.optimal,
        costs: names().zip(plan.costs.iter().map(|&(_, value)| value)).collect(),
        engine_unit: Some(plan.unit.scale),
        indices: plan.schema.iter().copied().map(IndexEntry::from).collect(),
        written_costs: names().zip(plan.written_costs.iter().copied()).collect(),
        written_admissible: plan.written_admissible,
        statistics: context.statistics.to_owned(),
        target: match context.target {
            Target::Idlv => None,
            Target::Native => Some("native".into()),
            Target::Spark => Some("spark".into()),
        },
        query: context.query,
        program: context.program,
        sizes: program
            .predicates()
            .map(|predicate| {
                (predicate.to_string(), plan.unit.estimates.expected_size(predicate).round() as u64)
            })
            .collect(),
        rules: itertools::izip!(&plan.rules, &plan.uses, &plan.notes)
            .map(|(rule, uses, note)| entry(rule, uses, plan, note.clone()))
            .collect(),
    };
    Saved {
        name: name.to_owned(),
        program: text(program, plan, &file, context.frees_recursion)
            .expect("a string takes any text"),
        plan: file,
    }
}

/// Whether it is plain and stratified.
fn is_datalog(program: &Program) -> bool {
    let dependencies = Dependencies::of(&program.rules);
    let is_simple = |rule: &Rule| !rule.terms().any(|it| matches!(it, Term::Compound(_)));
    program
        .rules
        .iter()
        .all(|it| it.is_plain() && is_simple(it) && dependencies.unstratified(it).is_none())
        && program.predicates().all(|it| it.opposite().is_none())
}

/// What stands before a rule's `:-`.
fn head(rule: &Rule) -> String {
    match rule.effect() {
        Effect::Choice(choice) => choice.to_string(),
        _ => rule.heads().join(" | "),
    }
}

fn entry(rule: &Rule, served: &[Option<usize>], plan: &Plan, note: Option<String>) -> RuleEntry {
    let (literals, estimates) = (rule.literals(), &plan.unit.estimates);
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
        head: head(rule),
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

fn text(
    program: &Program,
    plan: &Plan,
    file: &PlanFile,
    frees_recursion: bool,
) -> Result<String, std::fmt::Error> {
    let mut out = format!(
        "% owlplan program, format version {}. Run it with: idlv --t --no-facts PROGRAM FACTS\n",
        file.format_version
    );
    if let Some(finish) = file.query.as_ref().and_then(|query| query.results.finish.as_ref()) {
        writeln!(out, "% These steps are left to do after it, as `owlplan run` does:")?;
        for (number, step) in (1..).zip(&finish.steps) {
            writeln!(out, "%   #{number} = {}", comment(&step.to_string()))?;
        }
    } else if let Some(query) =
        file.query.as_ref().filter(|query| !query.results.variables.is_empty())
    {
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
    let dependencies = frees_recursion.then(|| Dependencies::of(&program.rules));
    for (rule, uses) in plan.rules.iter().zip(&plan.uses) {
        out.push('\n');
        if !rule.origin.source.is_empty() {
            writeln!(out, "% {}", comment(&rule.origin.source))?;
        }
        let is_recursive = |dependencies: &Dependencies| {
            rule.body
                .iter()
                .any(|it| dependencies.on_one_cycle(rule.head.predicate(), it.predicate()))
        };
        match dependencies.as_ref().is_some_and(is_recursive) {
            true => writeln!(out, "{rule}")?,
            false => write!(out, "{}", Annotated { rule, uses })?,
        }
    }
    let rules = || program.rules.iter().filter(|rule| !rule.is_fact());
    for rule in rules().filter(|rule| !rule.is_planned()) {
        writeln!(
            out,
            "\n% {}, whose order is left to the engine\n{rule}",
            comment(&rule.origin.source)
        )?;
    }
    if rules().next().is_some() && rules().flat_map(Rule::terms).all(|term| term.is_constant()) {
        out.push_str(
            "\n% I-DLV prints no atoms if every rule is ground. This rule derives nothing.\n",
        );
        out.push_str("not_ground(X) :- not_ground(X).\n");
    }
    Ok(out)
}
