//! Gathers statistics from triples or facts.

use owlplan_input::{Diagnostic, Scan, Scanned, Source, Triple, vocabulary::TYPE};
use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::{
    ArgumentStatistics, PredicateStatistics, Statistics,
    counter::{ALWAYS_EXACT, Counter},
};

/// How many hashes all the counters keep before the largest become sketches: about 20 MB.
const BUDGET: usize = 1 << 20;
/// A sketched argument is a key if it has this share of the relation's size: three standard errors.
const KEY_SHARE: f64 = 0.965;

/// Counts tuples and values. Its memory depends on the number of predicates, not of facts.
#[derive(Default)]
pub struct Sampler {
    /// For each name and arity, a counter of tuples, and above arity 1 one for each argument.
    relations: FxHashMap<String, Vec<(usize, Vec<Counter>)>>,
    /// The hashes taken in since the last compression.
    added: usize,
    /// The properties that have had a literal.
    with_literals: FxHashSet<String>,
    has_blank_nodes: bool,
}

impl Sampler {
    /// Takes in RDF files.
    pub fn read_rdf(&mut self, sources: &[Source], scan: Scan<'_>) -> Result<Scanned, Diagnostic> {
        scan.for_each(sources, |triple| self.add_triple(triple))
    }

    /// Takes in a file of Datalog facts.
    pub fn read_facts(&mut self, source: &Source) -> Result<(), Diagnostic> {
        owlplan_datalog::for_each_fact(source, |name, terms| self.add(name, terms))
    }

    /// Takes in one triple.
    pub fn add_triple(&mut self, Triple { subject, predicate, object, .. }: Triple<'_>) {
        self.has_blank_nodes |= subject.starts_with('_') || object.starts_with('_');
        if object.starts_with('"') && !self.with_literals.contains(predicate) {
            self.with_literals.insert(predicate.to_owned());
        }
        match predicate {
            TYPE if object.starts_with('<') => self.add(object, &[subject]),
            TYPE => {}
            _ => self.add(predicate, &[subject, object]),
        }
    }

    /// Takes in one fact.
    pub fn add(&mut self, name: &str, terms: &[impl AsRef<str>]) {
        let arities = match self.relations.get_mut(name) {
            Some(arities) => arities,
            None => self.relations.entry(name.to_owned()).or_default(),
        };
        let at = arities.iter().position(|(arity, _)| *arity == terms.len()).unwrap_or_else(|| {
            let columns = if terms.len() > 1 { terms.len() } else { 0 };
            arities.push((terms.len(), (0..=columns).map(|_| Counter::default()).collect()));
            arities.len() - 1
        });
        let (counters, mut tuple) = (&mut arities[at].1, 0);
        for (column, term) in terms.iter().enumerate() {
            let hash = xxh3_64(term.as_ref().as_bytes());
            tuple = xxh3_64_with_seed(&hash.to_le_bytes(), tuple);
            self.added += usize::from(
                counters.get_mut(column + 1).is_some_and(|counter| counter.insert(hash)),
            );
        }
        self.added += usize::from(counters[0].insert(tuple));
        if self.added > BUDGET / 4 {
            self.compress();
        }
    }

    fn compress(&mut self) {
        let counters = self.relations.values_mut().flatten().flat_map(|(_, counters)| counters);
        let mut large: Vec<_> = counters.filter(|counter| counter.held() > ALWAYS_EXACT).collect();
        large.sort_by_key(|counter| counter.held());
        let mut kept = 0;
        for counter in large {
            kept += counter.held();
            if kept > BUDGET - BUDGET / 4 {
                counter.compress();
            }
        }
        self.added = 0;
    }

    /// The statistics of all that it has taken in.
    pub fn finish(self) -> Statistics {
        let mut predicates = Vec::<PredicateStatistics>::new();
        for (name, arities) in self.relations {
            predicates.extend(
                arities.into_iter().map(|(arity, counters)| summarise(&name, arity, &counters)),
            );
        }
        for predicate in predicates.iter_mut().filter(|it| it.arguments.len() == 2) {
            predicate.literals = self.with_literals.contains(&predicate.name);
        }
        Statistics { blank_nodes: self.has_blank_nodes, ..Statistics::of(predicates) }
    }
}

fn summarise(name: &str, arity: usize, counters: &[Counter]) -> PredicateStatistics {
    let size = counters[0].count();
    let argument = |counter: &Counter| {
        let distinct = counter.count().clamp(1, size);
        let share = if counter.is_exact() && counters[0].is_exact() { 1.0 } else { KEY_SHARE };
        ArgumentStatistics::new(size, distinct, distinct as f64 >= share * size as f64)
    };
    let arguments = counters[counters.len() - arity..].iter().map(argument).collect();
    PredicateStatistics {
        name: name.to_owned(),
        size,
        exact: counters.iter().all(Counter::is_exact),
        literals: false,
        arguments,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_small_relations_exactly() {
        let mut sampler = Sampler::default();
        sampler
            .read_facts(&Source::text("f.dl", "p(a,1). p(a,2). p(a,2). p(b,3). p(a). q. p(\"a\")."))
            .unwrap();
        let shape = |p: &PredicateStatistics| {
            (
                p.name.clone(),
                p.size,
                p.arguments.iter().map(|a| (a.distinct, a.selectivity, a.key)).collect::<Vec<_>>(),
            )
        };
        let found: Vec<_> = sampler.finish().predicates.iter().map(shape).collect();
        let expected = [
            ("p".into(), 2, vec![(2, 1.0, true)]),
            ("p".into(), 3, vec![(2, 1.5, false), (3, 1.0, true)]),
            ("q".into(), 1, vec![]),
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn large_relations_stay_within_the_budget() {
        let mut sampler = Sampler::default();
        for n in (0..900_000).chain(0..100_000) {
            sampler.add("p", &[n.to_string(), (n % 100).to_string()]);
        }
        let held: usize = sampler.relations["p"][0].1.iter().map(Counter::held).sum();
        assert!(held <= BUDGET, "{held}");
        let p = sampler.finish().predicates.remove(0);
        assert!(!p.exact && p.size.abs_diff(900_000) < 27_000, "{p:?}");
        assert_eq!(
            (p.arguments[0].key, p.arguments[1].key, p.arguments[1].distinct),
            (true, false, 100)
        );
    }
}
