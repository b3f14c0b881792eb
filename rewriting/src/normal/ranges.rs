//! Tells data ranges from classes, and puts in the definitions of datatypes. The RDF reader takes every
//! property for an object property, so its data ranges arrive as class expressions.

use horned_owl::model::{ClassExpression as Class, Component};
use itertools::Itertools;
use owlplan_datalog::Provenance;
use owlplan_input::vocabulary::RDFS;
use owlplan_owl::{Text, individual, range_of, stood_for};
use owlplan_values::{Range, is_built_in_datatype, is_literal};

use super::{
    expression::{Expression, Leaf},
    normaliser::Normaliser,
};
use crate::losses::Harm;

/// How many definitions may be put into one range. They must not form a cycle.
const MAX_DEFINITIONS: usize = 1000;

impl Normaliser {
    /// Takes in the definition of a datatype, and tells whether it was one.
    pub(super) fn definition(&mut self, component: &Component<Text>) -> bool {
        let (name, range) = match component {
            Component::DatatypeDefinition(it) => (it.kind.to_string(), range_of(&it.range)),
            Component::EquivalentClasses(it) => {
                let defines = |(name, range): (&Class<Text>, &Class<Text>)| match name {
                    Class::Class(name)
                        if !is_built_in_datatype(name) && stood_for(name).is_none() =>
                    {
                        Some((name.to_string(), self.as_range(range)?))
                    }
                    _ => None,
                };
                let pairs =
                    it.0.iter().collect_tuple().into_iter().flat_map(|(a, b)| [(a, b), (b, a)]);
                let is_new = |(name, _): &(String, Range)| !self.definitions.contains_key(name);
                let Some(definition) = pairs.filter_map(defines).find(is_new) else { return false };
                definition
            }
            _ => return false,
        };
        self.datatypes.insert(name.clone());
        self.definitions.insert(name, (range, self.origin));
        true
    }

    pub(super) fn is_datatype(&self, iri: &str) -> bool {
        self.datatypes.contains(iri) || is_built_in_datatype(iri)
    }

    /// The data range that a class expression really is, if it is one.
    pub(super) fn as_range(&self, class: &Class<Text>) -> Option<Range> {
        let all = |parts: &[Class<Text>]| {
            let ranges = parts.iter().map(|part| self.as_range(part));
            ranges.collect::<Option<Vec<_>>>().filter(|ranges| !ranges.is_empty())
        };
        match class {
            Class::Class(iri)
                if self.is_datatype(iri) || iri.strip_prefix(RDFS) == Some("Literal") =>
            {
                Some(Range::Datatype(iri.to_string()))
            }
            Class::Class(iri) => stood_for(iri),
            Class::ObjectIntersectionOf(parts) => all(parts).map(Range::All),
            Class::ObjectUnionOf(parts) => all(parts).map(Range::Any),
            Class::ObjectComplementOf(inner) => Some(Range::Not(self.as_range(inner)?.into())),
            Class::ObjectOneOf(members) => {
                let terms = members.iter().map(individual).collect_vec();
                (!terms.is_empty() && terms.iter().all(|it| is_literal(it)))
                    .then_some(Range::OneOf(terms))
            }
            _ => None,
        }
    }

    pub(super) fn range(&mut self, mut range: Range) -> Expression {
        if matches!(&range, Range::Datatype(iri) if iri.strip_prefix(RDFS) == Some("Literal")) {
            return Expression::TOP;
        }
        let mut used = Vec::new();
        let resolved = self.resolve(&mut range, &mut used);
        match resolved.and_then(|()| self.tbox.add_range(range)) {
            Ok(range) => {
                let axioms = used.into_iter().filter_map(Provenance::axiom).unique();
                self.defined_by.insert(range, axioms.collect());
                Expression::Is(Leaf::Range(range))
            }
            Err(reason) => {
                let unknown = self.tbox.fresh("unknown");
                self.ignore(&reason, Harm::Everything);
                Expression::Is(Leaf::Class(unknown))
            }
        }
    }

    /// Puts the definitions into a range, and adds their axioms to those that are `used`.
    fn resolve(&self, range: &mut Range, used: &mut Vec<Provenance>) -> Result<(), String> {
        while let Range::Datatype(iri) = range
            && let Some((definition, origin)) = self.definitions.get(iri)
        {
            if used.len() == MAX_DEFINITIONS {
                return Err("a datatype is defined by itself".into());
            }
            used.push(*origin);
            *range = definition.clone();
        }
        range.parts_mut().iter_mut().try_for_each(|part| self.resolve(part, used))
    }
}
