//! Turns one batch of triples into the facts of each output.

use std::sync::{Mutex, PoisonError};

use owlplan_datalog::Name;
use owlplan_input::{
    Batch, Triple,
    vocabulary::{NAMED_INDIVIDUAL, THING, TYPE, iri_of, is_schema_class, is_schema_property},
};
use owlplan_rewriting::{self as rewriting, Entity, Vocabulary, constant};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Demand, Dictionary, demand::Column};

/// The text and the number of the facts for each output, and what was met that cannot be used.
pub(super) struct Routed {
    pub outputs: Vec<(String, u64)>,
    pub same_as: u64,
    pub axioms: u64,
}

/// An output's predicate for a class or property, and how it is read there. With no uses, all is kept.
type Target<'a> = (usize, Name, Option<&'a [Vec<Column>]>);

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

/// A column that is left out is `None`.
type Fact<'t> = (usize, Name, usize, [Option<&'t str>; 2]);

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
        wanted.map(|(output, (name, uses))| (output, *name, Some(&uses[..]))).collect()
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

    pub fn route(&self, batch: &Batch, dictionary: Option<&Mutex<Dictionary>>) -> Routed {
        let mut routed = Routed {
            outputs: vec![Default::default(); self.demands.map_or(1, <[_]>::len)],
            same_as: 0,
            axioms: 0,
        };
        let things = self.targets(&Entity::Class(THING[1..THING.len() - 1].to_owned()), || {
            rewriting::THING.to_owned()
        });
        let (mut routes, mut facts) = (FxHashMap::default(), Vec::<Fact<'_>>::new());
        // Dropping a column makes repeats. Data is mostly grouped by subject, so one batch finds most.
        let mut seen = FxHashSet::default();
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
            let kept = route.targets.iter().filter_map(|target| fact(target, terms));
            facts.extend(kept.filter(|&fact @ (.., arity, kept)| {
                kept[..arity].iter().all(Option::is_some) || seen.insert(fact)
            }));
            for &term in terms
                .get(route.things.clone())
                .into_iter()
                .flatten()
                .filter(|term| !term.starts_with('"'))
            {
                facts.extend(
                    things
                        .iter()
                        .filter_map(|target| fact(target, &[term]))
                        .filter(|&fact| seen.insert(fact)),
                );
            }
        }
        let mut dictionary =
            dictionary.map(|dictionary| dictionary.lock().unwrap_or_else(PoisonError::into_inner));
        // The same term goes to several outputs in a row.
        let mut recent = [("", 0); 2];
        for (output, name, arity, terms) in facts {
            let (text, count) = &mut routed.outputs[output];
            text.push_str(&name);
            for (at, term) in terms.into_iter().take(arity).enumerate() {
                text.push(if at == 0 { '(' } else { ',' });
                match (term, &mut dictionary) {
                    (None, _) => text.push('0'),
                    (Some(term), None) => text.extend(["\"", &constant::encode(term), "\""]),
                    (Some(term), Some(dictionary)) => {
                        if recent[at].0 != term {
                            recent[at] = (term, dictionary.number(term));
                        }
                        text.push_str(itoa::Buffer::new().format(recent[at].1));
                    }
                }
            }
            text.push_str(").\n");
            *count += 1;
        }
        routed
    }
}

/// The fact with the columns that its matching uses read, unless no use matches it.
fn fact<'t>(&(output, name, uses): &Target<'_>, terms: &[&'t str]) -> Option<Fact<'t>> {
    let Some(uses) = uses else {
        return Some((output, name, terms.len(), [terms.first().copied(), terms.get(1).copied()]));
    };
    let fits = |(column, term): (&Column, &&str)| !matches!(column, Column::OneOf(wanted) if !wanted.contains(*term));
    let mut kept = None;
    for columns in uses.iter().filter(|columns| columns.iter().zip(terms).all(fits)) {
        let kept = kept.get_or_insert([None; 2]);
        (0..terms.len())
            .filter(|&at| columns[at] != Column::Unused)
            .for_each(|at| kept[at] = Some(terms[at]));
    }
    Some((output, name, terms.len(), kept?))
}
