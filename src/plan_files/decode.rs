//! From the files of any release to a compiled query. The rules are those of the `.asp` file, which a user
//! may have edited.

use itertools::Itertools;
use owlplan_datalog::{
    ANSWER, Atom, Literal, Operation, Origin, Predicate, Rule, Target, Term, rdf,
};
use owlplan_engine::{AliasUse, Plan};
use owlplan_input::{Entity, Source};
use owlplan_owl::{Effect, Vocabulary};
use owlplan_rewriting::Needs;
use owlplan_sparql::{Query, Repeats, Results};

use super::{
    PLAN,
    encode::NOT_GROUND,
    formats::{Manifest, RuleEntry, Saved},
    tagged,
};
use crate::{
    Error,
    compiled::{CONSISTENCY, CompiledOntology, CompiledQuery, Reasoning, Report, Written},
};

impl Saved {
    /// What it encodes. `ontology` is that of its folder.
    pub fn decode(&self, ontology: Option<&CompiledOntology>) -> Result<CompiledQuery, Error> {
        let Some(query) = &self.plan.query else { return self.program() };
        let finish = query.finish.as_ref().map(|it| it.finish.clone());
        let results = Results { finish, ..query.results.clone() };
        let answer = tagged::answer(&results);
        if query.finish.as_ref().is_some_and(|it| {
            it.arity != answer.arity || !results.outputs().iter().map(|it| it.arity).all_equal()
        }) {
            return Err(
                self.error("the steps that finish it are malformed: they do not fit its arity")
            );
        }
        let (plan, mut report) = self.rules(Some(&results))?;
        report.written = Some(Written { text: query.text.clone(), entities: query.inputs.clone() });
        // An early plan does not say which axioms could add to its answers, and ignores `owl:sameAs`.
        let unused =
            ontology.iter().flat_map(|it| &it.unused).filter(|it| it.effect == Effect::Incomplete);
        let of_early =
            || Needs { unused: unused.map(|it| it.axiom.clone()).collect(), ..Needs::default() };
        let (needs, none) = (query.needs.clone().unwrap_or_else(of_early), Vocabulary::default());
        let vocabulary = ontology.map_or(&none, |it| &it.vocabulary);
        let mut compiled = CompiledQuery::of_query(plan, results, needs, report, vocabulary);
        compiled.is_complete = self.plan.complete;
        let text = query.text.as_deref().filter(|_| query.self_contained);
        let parsed = text.and_then(|it| parse_again(it, &compiled.results, vocabulary));
        compiled.parsed =
            parsed.filter(|it| it.results.outputs() == compiled.plan.outputs).map(Into::into);
        if query.needs.is_none() {
            compiled.plan.aliases = AliasUse::Ignored;
        } else if self.name == CONSISTENCY {
            compiled.make_check();
        }
        Ok(compiled)
    }

    /// A fault in its JSON.
    pub(super) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(format!("{}{PLAN}", self.name), message)
    }

    fn program(&self) -> Result<CompiledQuery, Error> {
        let (plan, report) = self.rules(None)?;
        let parse = |all: &[String]| {
            all.iter().map(|it| it.parse().map_err(|why| self.error(why))).try_collect()
        };
        let (inputs, outputs) = match &self.plan.program {
            Some(entry) => (parse(&entry.inputs)?, parse(&entry.outputs)?),
            None => guess_inputs_and_outputs(&plan.rules),
        };
        Ok(CompiledQuery::of_program(plan, inputs, outputs, report))
    }

    /// The rules of its program. One that stands for an operation ends in an external atom, and has no constant.
    fn parse(&self) -> Result<Vec<Rule>, Error> {
        let operations = self
            .plan
            .query
            .iter()
            .flat_map(|it| &it.needs)
            .flat_map(|it| &it.operations)
            .collect_vec();
        let plain = |line: &str| {
            if line.contains('"') { line.to_owned() } else { line.replace(", &", ",  ") }
        };
        let text = if operations.is_empty() {
            self.program.clone()
        } else {
            self.program.lines().map(plain).join("\n")
        };
        let restored = |mut rule: Rule| {
            let own = rule
                .body
                .last()
                .and_then(|last| operations.iter().find(|it| *last.name == it.name));
            let Some(&&owlplan_sparql::rule::Operation { ref name, is_monotone, .. }) =
                own.filter(|_| rule.body.len() == 2)
            else {
                return rule;
            };
            rule.body.pop();
            let effect = owlplan_datalog::Effect::Compute(Operation {
                name: name.as_str().into(),
                is_monotone,
            });
            Rule { body: rule.body, ..Rule::with_effect(Some(rule.head), effect, rule.origin) }
        };
        let parsed = owlplan_datalog::parse(&Source::text(format!("{}.asp", self.name), text))?;
        Ok(parsed.rules.into_iter().map(restored).collect())
    }

    /// The plan, with no inputs or outputs yet. A query has `results`.
    fn rules(&self, results: Option<&Results>) -> Result<(Plan, Report), Error> {
        let mut rules = self.parse()?;
        rules.pop_if(|rule| rule.head.name == NOT_GROUND && rule.body == [rule.head.clone()]);
        let (file, mut plan) = (&self.plan, Plan::as_written(&self.name, Vec::new()));
        let schema = file.indices.iter().map(|entry| entry.index()).collect::<Option<_>>();
        plan.schema = schema.ok_or_else(|| self.error("one of its indices is malformed"))?;
        let (mut entries, mut notes) = (file.rules.iter(), Vec::new());
        for mut rule in rules {
            let entry = rule
                .is_planned()
                .then(|| entries.next())
                .flatten()
                .filter(|it| describes(it, &rule));
            if let Some(RuleEntry { origin, pass, .. }) = entry {
                rule.origin = Origin {
                    source: (**origin).into(),
                    pass: pass.as_ref().and_then(|it| it.parse().ok()),
                };
            }
            if results.is_some() {
                rule.map_terms(|it| {
                    if let Term::String(text) = it { Term::rdf(&rdf::decode(&text)) } else { it }
                });
            }
            for rule in tagged::untagged(rule, results.unwrap_or(&Results::default())) {
                if rule.is_planned() {
                    plan.estimates.push(entry.map_or_else(Vec::new, |it| it.rows.clone()));
                    notes.push(entry.and_then(|it| it.note.clone()));
                }
                plan.uses.push(entry.map_or(vec![None; rule.body.len()], |it| uses(&rule, it)));
                plan.rules.push(rule);
            }
        }
        let cost = |(name, &value): (&String, &i64)| {
            (name.clone(), value, *file.written_costs.get(name).unwrap_or(&value))
        };
        let report = Report {
            written: None,
            target: match file.target.as_deref() {
                None => Target::Idlv,
                Some("spark") => Target::Spark,
                Some(_) => Target::Native,
            },
            statistics: file.statistics.clone(),
            costs: file.costs.iter().map(cost).collect(),
            written_admissible: file.written_admissible,
            optimal: file.optimal,
            engine_unit: file.engine_unit,
            sizes: file
                .sizes
                .iter()
                .filter_map(|(it, &size)| Some((it.parse().ok()?, size)))
                .collect(),
            notes,
            frees_recursion: false,
        };
        Ok((plan, report))
    }
}

impl Manifest {
    pub(super) fn decode(self, axioms: Option<Source>) -> Result<CompiledOntology, Error> {
        let mut ontology = CompiledOntology {
            fingerprint: self.ontology,
            can_be_violated: self.can_be_violated,
            unused: self.unused,
            axioms,
            vocabulary: self.vocabulary,
            assertions: self.assertions,
            statistics: self.statistics,
            reasoning: None,
            digests: self.provenance,
            prefixes: Vec::new(),
        };
        let Some(entry) = self.reasoning else { return Ok(ontology) };
        let check = |saved: Saved| {
            let mut check = saved.query(&ontology)?;
            check.plan.aliases = AliasUse::Represented;
            Ok::<_, Error>(check)
        };
        let functions = entry
            .functions
            .iter()
            .filter_map(|(it, column)| Some((Entity::of_relation(it, 2)?, *column)));
        ontology.reasoning = Some(Reasoning {
            semantics: entry.semantics,
            different: entry.different,
            functions: functions.filter(|&(_, column)| column < 2).collect(),
            closure: entry.closure.map(check).transpose()?,
            closes_only_blank_nodes: entry.closes_only_blank_nodes,
            ranges: entry.ranges.map(check).transpose()?,
        });
        Ok(ontology)
    }
}

/// A query's text, parsed with no file for its relative IRIs.
pub(super) fn parse_again(text: &str, results: &Results, vocabulary: &Vocabulary) -> Option<Query> {
    let repeats = if results.bags { Repeats::Kept } else { Repeats::Dropped };
    Query::parse(&Source::text("/saved/query", text), vocabulary, repeats).ok()
}

/// Whether a rule is as it was planned. For another, an engine takes any index of the schema that fits.
fn describes(entry: &RuleEntry, rule: &Rule) -> bool {
    let literals = rule.literals();
    entry.uses.len() == literals.len()
        && literals.iter().map(ToString::to_string).eq(entry.body.iter().cloned())
}

/// The argument whose index serves each positive atom.
fn uses(rule: &Rule, entry: &RuleEntry) -> Vec<Option<usize>> {
    let of_atoms = rule.literals().into_iter().zip(&entry.uses).filter_map(
        |(literal, argument)| match literal {
            Literal::Positive(atom) => {
                Some(argument.and_then(|it| it.checked_sub(1)).filter(|&it| it < atom.terms.len()))
            }
            _ => None,
        },
    );
    of_atoms.collect()
}

/// For a plan that does not say them. A program that derives `answer` is taken to have that goal.
fn guess_inputs_and_outputs(rules: &[Rule]) -> (Vec<Predicate>, Vec<Predicate>) {
    let derived = rules.iter().filter(|rule| !rule.is_fact()).map(|rule| rule.head.predicate());
    let (answers, others): (Vec<_>, Vec<_>) =
        derived.sorted().dedup().partition(|it| it.name == ANSWER);
    let all = rules.iter().flat_map(Rule::atoms).map(Atom::predicate);
    (
        all.filter(|it| !answers.contains(it)).collect(),
        if answers.is_empty() { others } else { answers },
    )
}
