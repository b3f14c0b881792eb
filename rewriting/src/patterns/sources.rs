//! The places that the matches of a pattern can come from: the data's classes and properties, its other
//! triples, and the ontology's own.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog as datalog;
use owlplan_datalog::{Name, Term};
use owlplan_input::{Entity, vocabulary::TYPE};
use owlplan_sparql::Class;

use super::{Expander, ORIGIN, Way, atom, rule, triple_of};
use crate::{
    schema::{Schema, Shape},
    tbox::{Body, xyz},
    thresholds::Halt,
};

/// The input with the data's `rdf:type` triples whose class the ontology lacks: member and class.
pub const OTHER_TYPE: &str = "other_type";
/// The input with the data's triples whose property the ontology lacks.
pub const OTHER_TRIPLE: &str = "other_triple";

/// How the names of the predicates start whose facts are triples of the ontology itself.
pub const STATED: &str = "ontology_";

/// Where the matches of a pattern can come from.
#[derive(Clone)]
pub(crate) struct Sources {
    /// The atom of all the matches among named terms. A plain pattern has none.
    pub name: Option<Name>,
    /// The classes and properties whose facts match.
    pub entities: Vec<Entity>,
}

/// A shape, the classes or properties if not all are wanted, and the subjects and the objects if those are known.
pub(crate) type Wanted = (Shape, Option<Vec<Entity>>, [Option<BTreeSet<Term>>; 2]);

impl Expander<'_> {
    /// Defines the predicate for the triples of a shape: those of the wanted entities, or else of any class or
    /// property. A pattern that `is_named` needs none unless the ontology's own triples match it.
    pub(super) fn sources(&mut self, key: Wanted, is_named: bool) -> Result<Sources, Halt> {
        let shape = key.0;
        if let Some(known) = self.expanded.sources.get(&key) {
            return Ok(known.clone());
        }
        let stated = if is_named || key.1.is_none() {
            self.schema().triples(shape, key.2[0].as_ref(), key.2[1].as_ref())?
        } else {
            Vec::new()
        };
        let [x, y, z] = xyz();
        let open = [shape[0].unwrap_or(x), shape[1].unwrap_or(z), shape[2].unwrap_or(y)];
        let head = |triple: [Term; 3]| {
            let fits =
                triple.iter().zip(shape).all(|(&term, wanted)| wanted.is_none_or(|it| it == term));
            fits.then(|| {
                triple
                    .into_iter()
                    .zip(shape)
                    .filter(|(_, it)| it.is_none())
                    .map(|(term, _)| term)
                    .collect_vec()
            })
        };
        let [from, _, to] = open;
        let mut entities =
            key.1.clone().unwrap_or_else(|| self.ontology.vocabulary().entities().collect());
        entities.retain(|entity| head(triple_of(entity, from, to)).is_some());
        let name = (!is_named || !stated.is_empty()).then(|| {
            Name::from(&format!(
                "triples_{}{}",
                self.expanded.mark,
                self.expanded.sources.len() + 1
            ))
        });

        if let Some(name) = name {
            let mut tables = Vec::new();
            if key.1.is_none() {
                let typed = [from, Term::rdf(TYPE), to];
                tables.push((typed, datalog::Atom::new(OTHER_TYPE, [from, to])));
                tables.extend(
                    (shape[1] != Some(typed[1]))
                        .then(|| (open, datalog::Atom::new(OTHER_TRIPLE, open))),
                );
            }
            if !stated.is_empty() {
                // A constant subject or object stays, so that magic sets start from it.
                let kept = |triple: [Term; 3]| {
                    triple
                        .into_iter()
                        .enumerate()
                        .filter(|(at, _)| *at != 1 || shape[1].is_none())
                        .map(|it| it.1)
                };
                let table = self.table(stated.into_iter().map(|triple| kept(triple).collect()));
                tables.push((open, datalog::Atom::new(table, kept(open))));
            }
            for (triple, table) in tables {
                self.expanded.inputs.insert(table.predicate());
                self.rules.extend(
                    head(triple).map(|head| (name, rule(head, Body::default(), vec![table]))),
                );
            }
            for entity in &entities {
                let body = Body::new([atom(self.reasoner.tbox.symbol(entity), from, to)]);
                self.symbols.extend(body.symbols());
                self.rules.extend(
                    head(triple_of(entity, from, to))
                        .map(|head| (name, rule(head, body, Vec::new()))),
                );
            }
        }
        Ok(self.expanded.sources.entry(key).or_insert(Sources { name, entities }).clone())
    }

    pub(super) fn schema(&mut self) -> Schema<'_> {
        Schema {
            ontology: self.ontology,
            reasoner: self.reasoner,
            gaps: &mut self.gaps,
            symbols: &mut self.superclasses,
        }
    }

    /// The name of a new predicate with some of the ontology's own triples as its facts.
    fn table(&mut self, rows: impl Iterator<Item = Vec<Term>>) -> Name {
        let name = Name::from(&format!(
            "{STATED}{}{}",
            self.expanded.mark,
            self.expanded.inputs.len() + 1
        ));
        self.facts.extend(rows.map(|row| datalog::Atom::new(name, row)));
        name
    }

    /// The class with this IRI, and those of the ontology that imply it.
    pub(super) fn subclasses(&mut self, top: &str) -> Result<Vec<Entity>, Halt> {
        let above = [(Term::iri(top), Some(self.reasoner.tbox.class_or_thing(top)))];
        let below = self.schema().below(None, &above)?;
        let iris = below.into_iter().filter_map(|[sub, _]| sub.as_iri()).chain([top]);
        let classes = iris.unique().map(|iri| Entity::Class(iri.to_owned()));
        Ok(classes
            .filter(|it| it.iri() == top || self.ontology.vocabulary().contains(it))
            .collect())
    }

    pub(super) fn subclass_of(&mut self, sub: Term, class: &Class) -> Result<Way, Halt> {
        let refutes = std::mem::take(&mut self.refutes);
        let concepts = self.concepts(class);
        if std::mem::replace(&mut self.refutes, refutes) {
            self.gaps.insert(
                "the subclasses of a complement, an `only` or a count are not derived".into(),
            );
        }
        let above = [(sub, Some(self.reasoner.tbox.union(vec![concepts], ORIGIN.into())))];
        let below =
            self.schema().below(sub.is_constant().then(|| [sub].into()).as_ref(), &above)?;
        let table =
            datalog::Atom::new(self.table(below.into_iter().map(|[sub, _]| vec![sub])), [sub]);
        self.expanded.inputs.insert(table.predicate());
        Ok(Way { table: Some(table), atoms: Vec::new() })
    }
}
