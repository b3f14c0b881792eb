//! Horn ontologies whose answers include all the certain ones of an ontology that is not Horn. `docs/calculus.md`
//! says why they do.

use horned_owl::model::{self as owl, Build};
use owlplan_input::Entity;
use owlplan_owl::{Axiom, Loaded, Text};

use crate::{
    Ontology, Semantics, Thresholds,
    normal::{self, Given, Strengthening, given_class},
};

/// An upper bound.
pub struct Strengthened {
    /// Its axioms.
    pub ontology: Ontology,
    /// Classes of its own, each with the named individuals that the data must put in it.
    pub given: Vec<(Entity, Given)>,
}

impl Ontology {
    /// Its axioms, with a declaration for each of its names. Normalising those gives the same sentences.
    pub fn components(&self) -> impl Iterator<Item = Axiom> {
        let (build, vocabulary) = (Build::<Text>::new(), self.vocabulary());
        let declaration = |entity: Entity| match entity {
            Entity::Class(iri) => Some(owl::DeclareClass(build.class(iri)).into()),
            Entity::Property(iri) if vocabulary.is_data_property(&iri) => {
                Some(owl::DeclareDataProperty(build.data_property(iri)).into())
            }
            Entity::Property(iri) => vocabulary
                .is_object_property(&iri)
                .then(|| owl::DeclareObjectProperty(build.object_property(iri)).into()),
        };
        let datatypes =
            self.datatypes.iter().map(|iri| owl::DeclareDatatype(build.datatype(&**iri)).into());
        let own = vocabulary.entities().filter(|it| !self.rules.entities.contains(it));
        let declarations = Vec::from_iter(own.filter_map(declaration).chain(datatypes));
        declarations.into_iter().chain(self.logical.values().map(|it| it.written.clone()))
    }

    /// An upper bound for data that has blank nodes, or has none. If the data `keeps_to_ranges`, a case must too.
    pub fn strengthened(
        &self,
        how: Strengthening,
        has_blank_nodes: bool,
        keeps_to_ranges: bool,
    ) -> Strengthened {
        let loaded = Loaded {
            components: self.components().collect(),
            assertions: self.assertions.clone(),
            statements: self.statements.clone(),
            digests: self.digests.clone(),
            ..Loaded::default()
        };
        // A blank node may be one named individual in one case, and another in the next.
        let merges_names = how == Strengthening::AllCases && has_blank_nodes;
        let semantics = Semantics {
            no_unique_names: self.semantics.no_unique_names || merges_names,
            check_datatypes: self.semantics.check_datatypes || keeps_to_ranges,
        };
        let (mut ontology, given) = normal::strengthen(loaded, semantics, how);
        ontology.structure = self.structure.clone();
        ontology.attach(self.rules.all.clone());
        let classes = (0..).map(|number| Entity::Class(given_class(number)));
        Strengthened {
            ontology: Ontology { thresholds: Thresholds::of_an_upper_bound(), ..ontology },
            given: classes.zip(given).collect(),
        }
    }
}
