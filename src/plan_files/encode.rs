//! From a compiled query to an annotated program and its JSON.

use std::fmt::{self, Write};

use itertools::Itertools;
use owlplan_datalog::{Atom, Dependencies, Provenance, Rule, Target, Term};
use owlplan_engine::{Plan, RelationKey};
use owlplan_external::idlv::Annotated;
use owlplan_input::{Entity, vocabulary::is_schema_class};

use owlplan_rewriting::needs::Rows;

use super::{
    decode::parse_again,
    formats::{
        FINISHED_VERSION, FORMAT_VERSION, FinishEntry, IndexEntry, LATEST_VERSION, Manifest,
        PlanFile, ProgramEntry, QueryEntry, ReasoningEntry, RuleEntry, Saved,
    },
    tagged,
};
use crate::compiled::{CompiledOntology, CompiledQuery, PlannedRule, Written};

/// The predicate of a rule that is there only for I-DLV's sake.
pub(super) const NOT_GROUND: &str = "not_ground";

impl Saved {
    /// The files of a query over `ontology`, or of a plain program.
    pub fn of(compiled: &CompiledQuery, ontology: Option<&CompiledOntology>) -> Self {
        let CompiledQuery { results, report, .. } = compiled;
        let query = report.written.as_ref().zip(ontology).map(|(written, ontology)| {
            let (arity, mut results) = (tagged::answer(results).arity, tagged::results(results));
            QueryEntry {
                ontology: ontology.fingerprint.clone(),
                finish: results.finish.take().map(|finish| FinishEntry { arity, finish }),
                results,
                inputs: written.entities.clone(),
                text: written.text.clone(),
                self_contained: compiled.parsed.as_ref().is_some_and(|own| {
                    parse_again(own.text(), &own.results, &ontology.vocabulary)
                        .is_some_and(|it| it.shape() == own.shape())
                }),
                needs: Some(compiled.needs.clone()),
            }
        });
        let plan = &tagged::plan(&compiled.plan, results);
        let file = PlanFile {
            format_version: match () {
                () if compiled.reads_graphs() || compiled.needs.is_global => LATEST_VERSION,
                () if fits_version_1(compiled) => FORMAT_VERSION,
                () if compiled.needs.computed.iter().any(|it| it.rows == Rows::BlankNodes) => {
                    LATEST_VERSION
                }
                () => FINISHED_VERSION,
            },
            complete: compiled.is_complete,
            strategy: report.costs.iter().map(|(name, ..)| name.clone()).collect(),
            optimal: report.optimal,
            costs: report.costs.iter().map(|(name, planned, _)| (name.clone(), *planned)).collect(),
            engine_unit: report.engine_unit,
            indices: plan.schema.iter().copied().map(IndexEntry::from).collect(),
            written_costs: report
                .costs
                .iter()
                .map(|(name, _, written)| (name.clone(), *written))
                .collect(),
            written_admissible: report.written_admissible,
            statistics: report.statistics.clone(),
            target: match report.target {
                Target::Idlv => None,
                Target::Native => Some("native".into()),
                Target::Spark => Some("spark".into()),
            },
            program: query.is_none().then(|| ProgramEntry {
                inputs: plan.inputs.keys().map(ToString::to_string).collect(),
                outputs: compiled.plan.outputs.iter().map(ToString::to_string).collect(),
            }),
            query,
            sizes: tagged::sizes(&report.sizes, results),
            rules: report.rules(plan).map(entry).collect(),
        };
        let program = text(plan, &file, report.frees_recursion).expect("a string takes any text");
        Self { name: plan.name.clone(), program, plan: file }
    }
}

impl Manifest {
    pub(super) fn of(ontology: &CompiledOntology) -> Self {
        let saved = |it: &CompiledQuery| Saved::of(it, Some(ontology));
        Self {
            format_version: FORMAT_VERSION,
            ontology: ontology.fingerprint.clone(),
            can_be_violated: ontology.can_be_violated,
            unused: ontology.unused.clone(),
            vocabulary: ontology.vocabulary.clone(),
            assertions: ontology.assertions.clone(),
            statistics: ontology.statistics.clone(),
            reasoning: ontology.reasoning.as_ref().map(|it| ReasoningEntry {
                semantics: it.semantics,
                different: it.different.clone(),
                functions: it
                    .functions
                    .iter()
                    .map(|(property, column)| (property.term(), *column))
                    .collect(),
                closure: it.closure.as_ref().map(saved),
                closes_only_blank_nodes: it.closes_only_blank_nodes,
                ranges: it.ranges.as_ref().map(saved),
            }),
            provenance: ontology.digests.clone(),
        }
    }
}

/// Whether it is plain and stratified Datalog, with no steps after it, that reads only classes and properties.
fn fits_version_1(CompiledQuery { plan, results, report, .. }: &CompiledQuery) -> bool {
    let dependencies = Dependencies::of(&plan.rules);
    let is_datalog = |rule: &Rule| {
        rule.is_plain()
            && !rule.terms().any(|it| matches!(it, Term::Compound(_)))
            && dependencies.unstratified(rule).is_none()
            && rule.atoms().all(|atom| atom.predicate().opposite().is_none())
    };
    let is_schema = |it: &Entity| it.is_schema() || is_schema_class(it.iri());
    let reads_schema = |it: &Written| it.text.is_some() && it.entities.values().any(is_schema);
    results.finish.is_none()
        && plan.inputs.values().all(|it| matches!(it, RelationKey::Rdf(_) | RelationKey::Facts(_)))
        && !report.written.as_ref().is_some_and(reads_schema)
        && plan.rules.iter().all(is_datalog)
}

fn entry(planned: PlannedRule<'_>) -> RuleEntry {
    RuleEntry {
        head: planned.head(),
        body: planned.rule.literals().iter().map(ToString::to_string).collect(),
        uses: planned.uses,
        rows: planned.rows.to_vec(),
        origin: planned.rule.origin.source.to_string(),
        pass: planned.rule.origin.pass.map(|pass| pass.to_string()),
        note: planned.note.map(String::from),
    }
}

/// Text that stays inside a `%` comment.
fn comment(text: impl ToString) -> String {
    text.to_string().replace(char::is_control, " ")
}

fn text(plan: &Plan, file: &PlanFile, frees_recursion: bool) -> Result<String, fmt::Error> {
    let mut out = format!(
        "% owlplan program, format version {}. Run it with: idlv --t --no-facts PROGRAM FACTS\n",
        file.format_version
    );
    if plan.first_operation().is_some() {
        writeln!(
            out,
            "% Only `owlplan run` computes the atoms that start with &, so no other engine takes this one."
        )?;
    }
    match &file.query {
        Some(QueryEntry { finish: Some(entry), .. }) => {
            writeln!(out, "% These steps are left to do after it, as `owlplan run` does:")?;
            for (number, step) in (1..).zip(&entry.finish.steps) {
                writeln!(out, "%   #{number} = {}", comment(tagged::text(step)))?;
            }
        }
        Some(QueryEntry { results, .. }) if !results.variables.is_empty() => {
            writeln!(out, "% The arguments of answer: ?{}", comment(results.variables.join(" ?")))?
        }
        _ => {}
    }
    if !plan.schema.is_empty() {
        writeln!(out, "% Indices: {}", plan.schema.iter().format(", "))?;
    }
    let dependencies = frees_recursion.then(|| Dependencies::of(&plan.rules));
    for (rule, uses) in plan.rules.iter().zip(&plan.uses) {
        let is_free = |atom: &Atom| {
            dependencies.iter().any(|it| it.on_one_cycle(rule.head.predicate(), atom.predicate()))
        };
        match rule.origin.source {
            _ if rule.is_fact() => {}
            source if !rule.is_planned() => {
                writeln!(out, "\n% {}, whose order is left to the engine", comment(source))?
            }
            Provenance::Facts => writeln!(out)?,
            source => writeln!(out, "\n% {}", comment(source))?,
        }
        match rule.is_planned() && !rule.body.iter().any(is_free) {
            true => write!(out, "{}", Annotated { rule, uses })?,
            false => writeln!(out, "{rule}")?,
        }
    }
    let rules = || plan.rules.iter().filter(|rule| !rule.is_fact());
    if rules().next().is_some() && rules().flat_map(Rule::terms).all(|term| term.is_constant()) {
        writeln!(
            out,
            "\n% I-DLV prints no atoms if every rule is ground. This rule derives nothing."
        )?;
        writeln!(out, "{NOT_GROUND}(X) :- {NOT_GROUND}(X).")?;
    }
    Ok(out)
}
