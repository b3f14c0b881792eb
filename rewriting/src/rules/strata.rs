//! Finds the rules that negate or count what depends on their own triples. That is judged on their Datalog,
//! together with all that the axioms give, since an axiom that only implies individuals closes no cycle.

use std::collections::{BTreeMap, VecDeque};

use itertools::Itertools;
use owlplan_datalog::{Dependencies, Predicate, Program, Provenance, Rule};
use owlplan_input::Diagnostic;
use owlplan_owl::prefixes::shortest;
use owlplan_sparql::rule::shacl::Refused;
use owlplan_system::resources::Resources;
use rustc_hash::FxHashMap;

use super::{DERIVED_TRIPLE, DERIVED_TYPE};
use crate::{Care, Derived, Needs, Ontology, emit::Emitter, reasoner::Reasoner};

const CYCLIC: &str =
    "it negates or counts what depends on its own triples, so the rules are not stratified";

impl Ontology {
    /// Leaves out each such rule of a shape, and fails on any other.
    pub(super) fn stratify(&mut self) -> Result<Vec<Refused>, Diagnostic> {
        let (cycles, rules) = (self.cycles(), self.rules.all.clone());
        let cyclic = rules.iter().filter_map(|it| Some((it, cycles.get(&it.id.number)?)));
        let (of_shapes, own): (Vec<_>, Vec<_>) =
            cyclic.partition(|(it, _)| it.written.position.is_none());
        if of_shapes.is_empty() {
            let hint = "let it give another class or property than the one that it tests";
            let error = own
                .first()
                .map(|(it, cycle)| it.written.error(format!("{CYCLIC}:{cycle}")).hint(hint));
            return error.map_or(Ok(Vec::new()), Err);
        }
        let is_kept = |number: u32| of_shapes.iter().all(|(it, _)| it.id.number != number);
        self.rules.all.retain(|it| is_kept(it.id.number));
        self.rules.heads.retain(|_, heads| {
            heads.retain(|(it, _)| is_kept(it.id.number));
            !heads.is_empty()
        });
        let refused = of_shapes.iter().map(|(it, _)| it.written.refused(CYCLIC.into()));
        Ok(refused.chain(if own.is_empty() { Vec::new() } else { self.stratify()? }).collect())
    }

    /// By the number of each such rule, a cycle through it.
    fn cycles(&self) -> BTreeMap<u32, String> {
        if self.rules.all.iter().all(|it| it.is_monotone) {
            return BTreeMap::new();
        }
        let work = |reasoner: &mut Reasoner| {
            let (mut derived, care) = (<_>::default(), &Care::default());
            let mut emitter = Emitter::new(reasoner, self, Vec::new(), Needs::default());
            emitter.derived = Some(&mut derived);
            for (rule, head) in self.rules.all_heads().filter(|(rule, _)| !rule.is_monotone) {
                emitter.write_below(rule, head, care)?;
            }
            Ok(emitter.finish(care)?.program)
        };
        let attempt =
            Derived::default().attempt(&self.tbox, self.thresholds, &Resources::default(), work);
        let (program, _) = attempt.expect("nothing stops it");
        let (dependencies, mut cycles) = (Dependencies::of(&program.rules), BTreeMap::new());
        for rule in &program.rules {
            if let Some((number, atom)) =
                rule.origin.source.axiom().zip(dependencies.unstratified(rule))
            {
                cycles
                    .entry(number)
                    .or_insert_with(|| self.described(&path(&program, rule, atom.predicate())));
            }
        }
        cycles
    }

    /// A line for each class and property on a way through some rules.
    fn described(&self, rules: &[&Rule]) -> String {
        let prefixes = self.prefixes().iter().collect_vec();
        let line = |rule: &&Rule| {
            let own =
                Predicate::new(rule.head.name.trim_end_matches("_all"), rule.head.terms.len());
            let what = match &*own.name {
                DERIVED_TYPE => "any class".to_owned(),
                DERIVED_TRIPLE => "any property".to_owned(),
                _ => shortest(self.entity_of(own)?.iri(), &prefixes),
            };
            Some(match rule.origin.source {
                Provenance::Facts => return None,
                source => format!("\n  {what} follows by {source}"),
            })
        };
        rules.iter().filter_map(line).join("") + "\n  and that is what the rule negates or counts"
    }
}

/// The fewest rules that lead from the head of `first` to a predicate that depends on it.
fn path<'p>(program: &'p Program, first: &'p Rule, last: Predicate) -> Vec<&'p Rule> {
    let readers =
        program.rules.iter().flat_map(|rule| rule.premises().map(move |it| (it.predicate(), rule)));
    let (readers, start) = (readers.into_group_map(), first.head.predicate());
    let (mut reached, mut pending) = (FxHashMap::default(), VecDeque::from([start]));
    while let Some(predicate) = pending.pop_front().filter(|&it| it != last) {
        for &rule in readers.get(&predicate).into_iter().flatten() {
            let head = rule.head.predicate();
            if head != start && !reached.contains_key(&head) {
                reached.insert(head, (predicate, rule));
                pending.push_back(head);
            }
        }
    }
    let steps = std::iter::successors(reached.get(&last), |(before, _)| reached.get(before));
    steps.map(|(_, rule)| *rule).collect_vec().into_iter().rev().collect()
}
