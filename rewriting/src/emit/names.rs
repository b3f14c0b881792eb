//! The names of a program's predicates.

use owlplan_datalog as datalog;
use owlplan_datalog::{Name, Predicate, Term};
use owlplan_input::{Entity, vocabulary::OWL};
use owlplan_owl::THING;

use super::{Emitter, Relation};
use crate::{
    DERIVED_TRIPLE, DERIVED_TYPE,
    tbox::{Meaning, Role, Symbol},
};

enum Naming {
    /// A predicate that the data may hold.
    Stored(Entity),
    /// The stem of the name of a made-up predicate.
    Helper(String),
}

impl Emitter<'_> {
    /// An atom of `relation`. On first use, the relation is named and queued to be defined.
    pub(super) fn atom<const N: usize>(
        &mut self,
        relation: Relation,
        terms: [Term; N],
    ) -> datalog::Atom {
        if !self.names.contains_key(&relation) {
            let name = match self.name(relation) {
                Naming::Stored(entity) => self.stored(entity).name,
                Naming::Helper(stem) => {
                    // A name with no underscore could be that of a class or property, so such a
                    // stem always gets a number.
                    let numbered = (self.names.len()..).map(|n| Name::from(&format!("{stem}_{n}")));
                    let mut names =
                        stem.contains('_').then(|| Name::from(&stem)).into_iter().chain(numbered);
                    names.find(|&name| self.taken.insert(name)).expect("numbers do not run out")
                }
            };
            self.names.insert(relation, name);
            self.pending.push_back(relation);
        }
        datalog::Atom::new(self.names[&relation], terms)
    }

    /// Makes the predicate of a class or property an input.
    pub(super) fn stored(&mut self, entity: Entity) -> Predicate {
        let predicate = match &entity {
            Entity::Class(iri) if iri.strip_prefix(OWL) == Some("Thing") => {
                Predicate::new(THING, 1)
            }
            _ => Predicate::new(&self.ontology.vocabulary().name(&entity), entity.arity()),
        };
        self.inputs.insert(predicate);
        self.entities.insert(predicate, entity);
        predicate
    }

    fn name(&self, relation: Relation) -> Naming {
        let tbox = &self.reasoner.tbox;
        let property = |role: Role| Entity::Property(tbox.iri(role).to_owned());
        let helper = |prefix: &str, role: Role| {
            let role = tbox.segment(role).map_or(role, |segment| segment.owner);
            if tbox.is_fresh(role) {
                return Naming::Helper(prefix.into());
            }
            let direction = if role.is_inverse() { "inverse_" } else { "" };
            Naming::Helper(format!(
                "{prefix}_{direction}{}",
                self.ontology.vocabulary().name(&property(role))
            ))
        };
        let concept = match relation {
            Relation::Closure(role) => return helper("closed", role),
            Relation::Paths(role) | Relation::Walks(role) => return helper("path", role),
            Relation::Spelt(role) => return helper("spelt", role),
            Relation::Any(2) => return Naming::Helper(DERIVED_TYPE.into()),
            Relation::Any(_) => return Naming::Helper(DERIVED_TRIPLE.into()),
            Relation::Symbol(Symbol::Role(role)) if tbox.is_fresh(role) => {
                return helper("union", role);
            }
            Relation::Symbol(Symbol::Role(role)) => return Naming::Stored(property(role)),
            Relation::Symbol(Symbol::Concept(concept)) => concept,
        };
        match tbox.meaning(concept) {
            Meaning::Thing => Naming::Stored(Entity::Class(format!("{OWL}Thing"))),
            Meaning::Class(iri) => Naming::Stored(Entity::Class(iri.clone())),
            Meaning::Neighbour(roles, _) => helper("some", roles[0]),
            Meaning::Child(roles, _) | Meaning::Descendant(roles, _) => helper("implied", roles[0]),
            Meaning::Path(role, _) | Meaning::Chained(role, _) => helper("reaches", *role),
            Meaning::Reflexive(role) => helper("self", *role),
            Meaning::Loop(role) | Meaning::Round(role, _) => helper("loop", *role),
            Meaning::Linked(role, _) => helper("linked", *role),
            Meaning::Trigger { role, .. } => helper("needs", *role),
            Meaning::Nominal(_) | Meaning::MustBe(_) => Naming::Helper("nominal".into()),
            Meaning::Union(_) => Naming::Helper("union".into()),
            Meaning::Somewhere(_) | Meaning::Above(_) => Naming::Helper("somewhere".into()),
            Meaning::Merged(..) => Naming::Helper("merged".into()),
            Meaning::OfChild(existential, _) => {
                helper("child", tbox.existentials[*existential as usize].role)
            }
            Meaning::Fresh(purpose, _) => Naming::Helper((*purpose).into()),
            Meaning::InRange(_)
            | Meaning::OutOfRange(_)
            | Meaning::Typed(_)
            | Meaning::Holds(..) => {
                unreachable!("no rule about named individuals derives it")
            }
        }
    }
}
