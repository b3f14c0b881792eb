//! Turns one batch of triples into the facts of each output.

use std::sync::{Mutex, PoisonError};

use owlplan_datalog::Name;
use owlplan_input::{
    Batch, Triple,
    vocabulary::{
        NAMED_INDIVIDUAL, OWL, THING, TYPE, iri_of, is_axiom_class, is_axiom_property,
        is_schema_class, is_schema_property, local_name,
    },
};
use owlplan_rewriting::{self as rewriting, Entity, Vocabulary};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Demand,
    demand::{Column, Wanted, read_alone},
    facts::{Fact, Numbers, Routed},
};

/// An output's predicate for a class or property, and how it is read there. Without that, all is kept.
type Target<'a> = (usize, Name, Option<&'a Wanted>);

pub(super) struct Router<'a> {
    vocabulary: &'a Vocabulary,
    local_names: FxHashSet<String>,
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
    /// The class or property, if the ontology has its local name.
    found: Option<Entity>,
}

impl<'a> Router<'a> {
    pub fn new(vocabulary: &'a Vocabulary, demands: &'a [&'a Demand]) -> Self {
        Self { demands: Some(demands), ..Self::for_all(vocabulary) }
    }

    pub fn for_all(vocabulary: &'a Vocabulary) -> Self {
        let local_names =
            vocabulary.entities().map(|entity| local_name(entity.iri()).to_owned()).collect();
        Self { vocabulary, local_names, demands: None }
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
        let (entity, is_schema, is_axiom) = match arity {
            1 => (Entity::Class(iri.to_owned()), is_schema_class(iri), is_axiom_class(iri)),
            _ => {
                (Entity::Property(iri.to_owned()), is_schema_property(iri), is_axiom_property(iri))
            }
        };
        if is_schema {
            return Route {
                is_same_as: iri.strip_prefix(OWL) == Some("sameAs"),
                is_axiom,
                ..Route::default()
            };
        }
        let found_by_rules = match self.vocabulary.contains(&entity) {
            true if self.vocabulary.is_object_property(iri) => 2,
            known => usize::from(known),
        };
        let targets = self.targets(&entity, || self.vocabulary.name(&entity));
        let found = self.local_names.contains(local_name(iri)).then_some(entity);
        Route { targets, things: found_by_rules..arity, is_axiom, is_same_as: false, found }
    }

    pub fn route(&self, batch: &Batch, numbers: Option<&Mutex<Numbers>>) -> Routed {
        let mut routed = Routed {
            outputs: vec![Default::default(); self.demands.map_or(1, <[_]>::len)],
            ..Routed::default()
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
        routed.found = routes.into_values().filter_map(|route| route.found).collect();
        match numbers {
            Some(numbers) => {
                numbers.lock().unwrap_or_else(PoisonError::into_inner).write(facts, &mut routed)
            }
            None => routed.write_text(facts),
        }
        routed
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
