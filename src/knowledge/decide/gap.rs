//! Has the rows between the bounds decided by cases, those of a whole batch at once.

use itertools::Itertools;
use owlplan_engine::{Database, Evaluation};
use owlplan_input::{Entity, Source};
use owlplan_proof::{Gap, Meaning, Rows, Solution, Support, solve};
use owlplan_rewriting::{
    Ontology,
    logic::{Asked, Question},
};
use owlplan_sparql::{Query, Verb};
use owlplan_store::Table;
use owlplan_system::resources::Resources;

use super::{
    Doubt,
    facts::{Extent, Facts, gather},
};
use crate::{
    Effort, Error, KnowledgeBase,
    compiled::texts,
    data::relations,
    knowledge::{Checked, Grounds},
    results::Violation,
};

const NAME: &str = "reasoning by cases";
/// The most rows that a query with no upper bound may have already.
const MAX_KNOWN: usize = 500_000;

impl KnowledgeBase {
    /// Adds to what is known of the `doubts`, unless the data turns out to be inconsistent.
    pub(super) fn solve(
        &self,
        doubts: Vec<&mut Doubt<'_>>,
        needs_model: bool,
        ontology: &Ontology,
        start: &dyn Fn() -> Resources,
    ) -> Result<Checked<()>, Error> {
        let is_about_individuals = |it: &Entity| {
            !it.is_schema() && *it != relations::thing() && !it.is(owlplan_input::vocabulary::TYPE)
        };
        let entities = ontology.vocabulary().entities().chain(self.snapshot.database.entities());
        let entities = entities.filter(is_about_individuals).unique().collect_vec();
        let (mut asked, mut outputs, mut posed) = (Vec::new(), Vec::new(), Vec::new());
        for doubt in doubts {
            let is_bounded = doubt.outputs.iter().all(|it| it.open.is_some());
            let is_small = is_bounded
                || doubt.lower.outputs.iter().flatten().map(Table::len).sum::<usize>() <= MAX_KNOWN;
            let Some(own) =
                is_small.then(|| Asked::of_query(&doubt.parsed, ontology, &entities)).flatten()
            else {
                continue;
            };
            asked.extend(
                own.into_iter().map(|it| Asked { output: outputs.len() + it.output, ..it }),
            );
            for ((rows, lower), output) in
                doubt.outputs.iter().zip(&doubt.lower.outputs).zip(&doubt.query.plan.outputs)
            {
                let known = if is_bounded { Vec::new() } else { lower.clone() };
                outputs.push(Rows {
                    certain: texts(known, output.arity, &doubt.lower.terms)?,
                    open: rows.open.clone(),
                });
            }
            posed.push(doubt);
        }
        if posed.is_empty() && !needs_model {
            return Ok(Ok(()));
        }
        let Some((solution, facts)) =
            self.solution(&asked, outputs, needs_model, &[], ontology, &start())?
        else {
            return Ok(Ok(()));
        };
        match solution.is_consistent {
            // A query's own individuals may be what there is no room for.
            Some(false) if !asked.is_empty() && needs_model => {
                return self.solve(Vec::new(), true, ontology, start);
            }
            Some(false) if needs_model => {
                return Ok(Err(vec![self.violation(
                    self.grounds_of(&solution.support, &facts)?,
                    &solution.support,
                    ontology,
                )]));
            }
            Some(false) => return Ok(Ok(())),
            Some(true) if facts.extent == Extent::Whole => drop(self.decider.has_model.set(())),
            _ => {}
        }
        for (rows, found) in posed.into_iter().flat_map(|it| &mut it.outputs).zip(solution.outputs)
        {
            let is_proved: rustc_hash::FxHashSet<_> = found.certain.iter().collect();
            rows.open.iter_mut().for_each(|open| open.retain(|row| !is_proved.contains(row)));
            rows.open = found.open.filter(|_| facts.extent != Extent::Partial).or(rows.open.take());
            rows.certain = found.certain;
        }
        Ok(Ok(()))
    }

    /// What a question follows from by cases, if some triples are `supposed` too. The result is `None` if that has not
    /// been decided, and else says whether it follows.
    pub(crate) fn grounds_by_cases(
        &self,
        question: &Question,
        supposed: &[[String; 3]],
        resources: &Resources,
    ) -> Result<Option<Option<Grounds>>, Error> {
        let Some(ontology) = self.axioms().filter(|_| self.effort() == Effort::Solve) else {
            return Ok(None);
        };
        let asked = [Asked {
            output: 0,
            question: Question { head: Vec::new(), ..question.clone() },
            row: Vec::new(),
            distinct: Vec::new(),
        }];
        let outputs = vec![Rows { certain: Vec::new(), open: Some(vec![Vec::new()]) }];
        let Some((solution, facts)) =
            self.solution(&asked, outputs, false, supposed, ontology, resources)?
        else {
            return Ok(None);
        };
        let Rows { certain, open } = &solution.outputs[0];
        if certain.is_empty() && solution.is_consistent != Some(false) {
            let is_refuted =
                facts.extent != Extent::Partial && open.as_ref().is_some_and(Vec::is_empty);
            return Ok((is_refuted && self.snapshot.ontology.is_understood()).then_some(None));
        }
        let mut grounds = self.grounds_of(&solution.support, &facts)?;
        grounds.triples.retain(|it| !supposed.contains(it));
        Ok(Some(Some(grounds)))
    }

    /// What the solver makes of the facts that bear on some questions, unless those are too many.
    fn solution(
        &self,
        asked: &[Asked],
        outputs: Vec<Rows>,
        needs_model: bool,
        supposed: &[[String; 3]],
        ontology: &Ontology,
        resources: &Resources,
    ) -> Result<Option<(Solution, Facts)>, Error> {
        let open = outputs.iter().map(|it| it.open.as_ref()).collect::<Option<Vec<_>>>();
        let names = open.map(|it| it.into_iter().flatten().flatten().map(String::as_str));
        let with_rules = self.with_rules(ontology, resources)?;
        let Some(mut facts) =
            gather(with_rules.unwrap_or(&self.snapshot.database), ontology, asked, names)?
        else {
            return Ok(None);
        };
        if with_rules.is_none() {
            facts.extent = Extent::Partial;
        }
        facts
            .triples
            .extend(supposed.iter().map(|it| it.each_ref().map(|term| term.as_str().into())));
        let solved = |checks_ranges| {
            let needs_model = needs_model && facts.extent == Extent::Whole;
            let gap = Gap { triples: &facts.triples, asked, outputs: outputs.clone(), needs_model };
            let meaning =
                Meaning { ontology, synonyms: &|name| self.synonyms_of(name), checks_ranges };
            solve(gap, &meaning, resources).map_err(|it| it.of(NAME))
        };
        let checks_ranges = self.keeps_to_ranges()?;
        let mut solution = solved(checks_ranges)?;
        // A range that is broken in each case is no inconsistency either.
        if solution.is_consistent == Some(false)
            && checks_ranges
            && !ontology.semantics().check_datatypes
        {
            solution = solved(false)?;
        }
        Ok(Some((solution, facts)))
    }

    /// The data with the triples of the rules that the solver cannot apply, unless its cases could add to those.
    fn with_rules(
        &self,
        ontology: &Ontology,
        resources: &Resources,
    ) -> Result<Option<&Database>, Error> {
        if let Some(known) = self.decider.with_rules.get() {
            return Ok(known.as_ref());
        }
        let Some(entities) = ontology.given_without_sentences() else { return Ok(None) };
        let mut database = Some(self.snapshot.database.clone());
        for entity in entities {
            let verbs = [(String::new(), Verb::Named(entity.clone()))].into_iter();
            let query = if entity.arity() == 1 {
                Query::of_labelled(verbs)
            } else {
                Query::of_labelled_pairs(verbs)
            };
            let prepared = self.compile_parsed(query, &Source::text(NAME, ""), resources)?;
            let Evaluation { terms, outputs, .. } =
                prepared.query.outputs(&prepared.database, resources)?;
            let is_known = prepared.query.is_complete
                && outputs[0].iter().map(Table::len).sum::<usize>() <= MAX_KNOWN;
            let Some(so_far) = database.take().filter(|_| is_known) else { break };
            let rows = texts(outputs.concat(), entity.arity() + 1, &terms)?;
            let facts = rows
                .iter()
                .map(|row| (entity.clone().into(), row[1..].iter().map(String::as_str).collect()));
            database = Some(so_far.with_facts(facts)?);
        }
        Ok(self.decider.with_rules.get_or_init(|| database).as_ref())
    }

    fn grounds_of(&self, support: &Support, facts: &Facts) -> Result<Grounds, Error> {
        let triples = support
            .triples
            .iter()
            .map(|&it| self.as_stated(facts.triples[it].each_ref().map(|term| term.to_string())));
        Ok(Grounds {
            triples: triples.try_collect()?,
            axioms: support.axioms.iter().copied().collect(),
            instances: Vec::new(),
        })
    }

    /// The violation for a contradiction that needs cases, with as few triples as are found to give it.
    fn violation(&self, grounds: Grounds, support: &Support, ontology: &Ontology) -> Violation {
        let proof =
            self.prove(grounds.clone(), None, &[], &self.options.limits.start()).ok().flatten();
        let names = match proof.as_ref().is_some_and(|it| !it.unique_names.is_empty()) {
            true => " (names are taken to differ)",
            false => "",
        };
        let (triples, used) = proof.map_or_else(
            || (grounds.triples.clone(), grounds.axioms.clone()),
            // A proof does not have a triple that only makes its individual exist.
            |it| {
                (
                    if it.triples.is_empty() { grounds.triples.clone() } else { it.triples },
                    it.axioms,
                )
            },
        );
        let violated =
            support.axioms.iter().find(|it| used.contains(it)).map(|&it| match ontology.rule(it) {
                Some(rule) => rule.id.text.to_string(),
                None => owlplan_owl::render(&ontology.logical()[&it].written),
            });
        Violation {
            axiom: violated.map_or("the axioms, in each of their cases".into(), |it| {
                format!(
                    "{it}{}{names}",
                    if used.len() > 1 { ", or another axiom, in each case" } else { "" }
                )
            }),
            individuals: triples.iter().map(|it| it[0].clone()).unique().take(3).collect(),
            axioms: used.into_iter().collect(),
            triples,
            row: Vec::new(),
        }
    }
}
