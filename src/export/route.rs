//! Turns one batch of triples into the facts of each output.

use std::sync::{Mutex, PoisonError};

use fixedbitset::FixedBitSet;
use owlplan_datalog::Name;
use owlplan_input::{
    Batch, Triple,
    vocabulary::{NAMED_INDIVIDUAL, THING, TYPE, iri_of, is_schema_class, is_schema_property},
};
use owlplan_rewriting::{self as rewriting, Entity, Vocabulary, constant};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Demand, Dictionary,
    demand::{Column, Wanted, read_alone},
};

/// The text and the number of the facts for each output, and what was met that cannot be used.
pub(super) struct Routed {
    pub outputs: Vec<(String, u64)>,
    pub same_as: u64,
    pub axioms: u64,
}

/// An output's predicate for a class or property, and how it is read there. Without that, all is kept.
type Target<'a> = (usize, Name, Option<&'a Wanted>);

pub(super) struct Router<'a> {
    vocabulary: &'a Vocabulary,
    /// With none, there is one output, which gets everything.
    demands: Option<&'a [&'a Demand]>,
}

/// What becomes of the triples of one class or property.
#[derive(Default)]
struct Route<'a> {
    targets: Vec<Target<'a>>,
    /// The arguments whose individuals no rule would find to be `owl:Thing`.
    things: std::ops::Range<usize>,
    is_same_as: bool,
    is_axiom: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Fact<'t> {
    output: usize,
    name: Name,
    arity: usize,
    /// A column that is left out is `None`.
    terms: [Option<&'t str>; 2],
}

impl<'a> Router<'a> {
    pub fn new(vocabulary: &'a Vocabulary, demands: &'a [&'a Demand]) -> Self {
        Self { vocabulary, demands: Some(demands) }
    }

    pub fn for_all(vocabulary: &'a Vocabulary) -> Self {
        Self { vocabulary, demands: None }
    }

    fn targets(&self, entity: &Entity, name: impl FnOnce() -> String) -> Vec<Target<'a>> {
        let Some(demands) = self.demands else { return vec![(0, Name::from(&name()), None)] };
        let wanted = demands
            .iter()
            .enumerate()
            .filter_map(|(output, demand)| Some((output, demand.0.get(entity)?)));
        wanted.map(|(output, wanted)| (output, wanted.name, Some(wanted))).collect()
    }

    fn find(&self, term: &str, arity: usize) -> Route<'a> {
        let Some(iri) =
            iri_of(term).filter(|_| arity == 2 || ![THING, NAMED_INDIVIDUAL].contains(&term))
        else {
            return Route { things: 0..1, ..Route::default() };
        };
        let (entity, is_schema) = match arity {
            1 => (Entity::Class(iri.to_owned()), is_schema_class(iri)),
            _ => (Entity::Property(iri.to_owned()), is_schema_property(iri)),
        };
        if is_schema {
            let name = owlplan_input::vocabulary::local_name(iri);
            let harmless =
                arity == 1 || matches!(name, "sameAs" | "differentFrom" | "imports" | "versionIRI");
            return Route { is_same_as: name == "sameAs", is_axiom: !harmless, ..Route::default() };
        }
        let found_by_rules = match self.vocabulary.contains(&entity) {
            true if self.vocabulary.is_object_property(iri) => 2,
            known => usize::from(known),
        };
        let targets = self.targets(&entity, || self.vocabulary.name(&entity));
        Route {
            targets,
            things: found_by_rules..arity,
            is_axiom: iri.ends_with("/owl#Nothing"),
            is_same_as: false,
        }
    }

    pub fn route(&self, batch: &Batch, numbers: Option<&Mutex<Numbers>>) -> Routed {
        let mut routed = Routed {
            outputs: vec![Default::default(); self.demands.map_or(1, <[_]>::len)],
            same_as: 0,
            axioms: 0,
        };
        let things = self.targets(&Entity::Class(THING[1..THING.len() - 1].to_owned()), || {
            rewriting::THING.to_owned()
        });
        let (mut routes, mut facts) = (FxHashMap::default(), Vec::new());
        for Triple { subject, predicate, object } in batch.iter() {
            let (key, terms) = if predicate == TYPE {
                (object, &[subject][..])
            } else {
                (predicate, &[subject, object][..])
            };
            let route =
                routes.entry((key, terms.len())).or_insert_with(|| self.find(key, terms.len()));
            routed.same_as += u64::from(route.is_same_as && subject != object);
            routed.axioms += u64::from(route.is_axiom);
            // Text facts are for people too, so they keep their own predicates.
            route
                .targets
                .iter()
                .for_each(|target| select(target, terms, numbers.is_some(), &mut facts));
            for &term in terms
                .get(route.things.clone())
                .into_iter()
                .flatten()
                .filter(|term| !term.starts_with('"'))
            {
                things
                    .iter()
                    .for_each(|target| select(target, &[term], numbers.is_some(), &mut facts));
            }
        }
        match numbers {
            Some(numbers) => {
                numbers.lock().unwrap_or_else(PoisonError::into_inner).write(facts, &mut routed)
            }
            None => {
                // Dropping a column makes repeats. Data is mostly grouped by subject, so one batch finds most.
                let mut seen = FxHashSet::default();
                for fact in facts
                    .into_iter()
                    .filter(|&fact| fact.terms.iter().all(Option::is_some) || seen.insert(fact))
                {
                    let terms = fact.terms.map(|term| term.map(constant::encode));
                    routed.push(
                        fact,
                        terms.each_ref().map(|term| {
                            term.as_ref().map_or(["0", "", ""], |term| ["\"", term, "\""])
                        }),
                    );
                }
            }
        }
        routed
    }
}

impl Routed {
    /// Appends a fact, with the text of each term in pieces.
    fn push<const N: usize>(&mut self, fact: Fact<'_>, terms: [[&str; N]; 2]) {
        let (text, count) = &mut self.outputs[fact.output];
        text.push_str(&fact.name);
        for (opening, pieces) in ['(', ','].into_iter().zip(terms).take(fact.arity) {
            text.push(opening);
            text.extend(pieces);
        }
        text.push_str(").\n");
        *count += 1;
    }
}

/// The state of an export with integer terms.
#[derive(Default)]
pub(crate) struct Numbers {
    pub dictionary: Dictionary,
    /// For the facts with one term, by output, predicate and column: the numbers written so far.
    written: FxHashMap<(usize, Name, bool), FixedBitSet>,
}

impl Numbers {
    fn write(&mut self, facts: Vec<Fact<'_>>, routed: &mut Routed) {
        // The same term goes to several outputs in a row.
        let mut recent = [("", 0); 2];
        for fact in facts {
            let numbers = [0, 1].map(|at| match fact.terms[at] {
                Some(term) if term != recent[at].0 => {
                    recent[at] = (term, self.dictionary.number(term));
                    recent[at].1
                }
                Some(_) => recent[at].1,
                None => 0,
            });
            if let [number, 0] | [0, number] = numbers.map(|number| number as usize) {
                let written =
                    self.written.entry((fact.output, fact.name, numbers[0] == 0)).or_default();
                written.grow((number + 1).next_power_of_two());
                if written.put(number) {
                    continue;
                }
            }
            routed.push(
                fact,
                [
                    [itoa::Buffer::new().format(numbers[0])],
                    [itoa::Buffer::new().format(numbers[1])],
                ],
            );
        }
    }
}

/// Adds the fact with the columns that its matching uses read, unless no use matches it.
fn select<'t>(
    &(output, name, wanted): &Target<'_>,
    terms: &[&'t str],
    stand_ins: bool,
    facts: &mut Vec<Fact<'t>>,
) {
    let whole = Fact {
        output,
        name,
        arity: terms.len(),
        terms: [terms.first().copied(), terms.get(1).copied()],
    };
    let Some(wanted) = wanted else { return facts.push(whole) };
    let fits = |(column, term): (&Column, &&str)| !matches!(column, Column::OneOf(listed) if !listed.contains(*term));
    let (mut kept, mut replaced) = (None, [None; 2]);
    for columns in wanted.uses.iter().filter(|columns| columns.iter().zip(terms).all(fits)) {
        match read_alone(columns).filter(|&at| stand_ins && wanted.stand_ins[at].is_some()) {
            Some(at) => replaced[at] = wanted.stand_ins[at],
            None => {
                let kept = kept.get_or_insert([None; 2]);
                (0..terms.len())
                    .filter(|&at| columns[at] != Column::Unused)
                    .for_each(|at| kept[at] = Some(terms[at]));
            }
        }
    }
    // A fact that is written anyway serves the other uses too, if it has their columns.
    match &mut kept {
        Some(kept) => (0..terms.len())
            .filter(|&at| replaced[at].is_some())
            .for_each(|at| kept[at] = Some(terms[at])),
        None => facts.extend(replaced.into_iter().zip(terms).filter_map(|(name, &term)| {
            Some(Fact { output, name: name?, arity: 1, terms: [Some(term), None] })
        })),
    }
    facts.extend(kept.map(|terms| Fact { terms, ..whole }));
}
