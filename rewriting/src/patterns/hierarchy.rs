//! Where a pattern over `rdfs:subClassOf` goes beyond the ontology's named classes: into the triples of the data,
//! or to a class expression.

use std::collections::BTreeSet;

use owlplan_datalog::{Atom, Name, Term};
use owlplan_input::{Entity, vocabulary::RDFS};
use owlplan_sparql::{Branch, Pattern, Verb};

use super::{Expander, Way, triple_of};
use crate::{Names, schema::is_structure, tbox::xyz, thresholds::Halt};

/// A property of `branch` that spells out what a variable stands for, if there is one.
pub(super) fn spelling_of(variable: Term, branch: &Branch) -> Option<(&Entity, Term)> {
    branch.patterns.iter().find_map(|Pattern { verb, terms }| match verb {
        Verb::Named(entity)
            if terms[0] == variable && entity.arity() == 2 && is_structure(entity) =>
        {
            Some((entity, terms[1]))
        }
        _ => None,
    })
}

impl Expander<'_> {
    /// The terms that the object of a pattern about the schema can be, if the branch spells that out. Those are seldom
    /// named, and then no hierarchy need be listed.
    pub(super) fn spelt(&mut self, pattern: &Pattern, branch: &Branch) -> Option<BTreeSet<Term>> {
        let object = pattern.terms[1];
        matches!(&pattern.verb, Verb::Named(it) if it.is_schema() && !object.is_constant())
            .then_some(())?;
        let (property, value) = spelling_of(object, branch)?;
        let shape =
            triple_of(property, object, value).map(|term| term.is_constant().then_some(term));
        Some(
            self.schema()
                .stated(shape)
                .into_iter()
                .map(|[subject, ..]| subject)
                .filter(|it| it.as_iri().is_some())
                .collect(),
        )
    }

    /// The ways in which `?x a ?c . ?c rdfs:subClassOf* top` can match.
    pub(super) fn along_subclasses(
        &mut self,
        pattern: &Pattern,
        top: &str,
        branch: &Branch,
    ) -> Result<Way, Halt> {
        let way = self.ways(pattern, branch)?;
        self.ignores_subclasses |= !self.has_subclasses;
        if !self.has_subclasses {
            return Ok(way);
        }
        // Its table has all the matches among named terms.
        Ok(Way { table: Some(Atom::new(self.typed(top)?, pattern.terms)), ..way })
    }

    fn typed(&mut self, top: &str) -> Result<Name, Halt> {
        if let Some(&known) = self.expanded.typed.get(top) {
            return Ok(known);
        }
        let (mark, number, [x, y, z]) = (self.expanded.mark, self.expanded.typed.len() + 1, xyz());
        let [below, typed] =
            ["below", "typed"].map(|stem| Name::from(&format!("{stem}_{mark}{number}")));
        self.expanded.typed.insert(top.to_owned(), typed);
        let with = |head: Vec<Term>, verb, terms| Branch {
            head,
            tables: vec![Atom::new(below, [z])],
            ..Branch::of_pattern(Pattern { verb, terms })
        };
        let branches = [
            (below, Branch { head: vec![Term::iri(top)], ..Branch::default() }),
            (
                below,
                with(vec![y], Verb::Named(Entity::Property(format!("{RDFS}subClassOf"))), [y, z]),
            ),
            (typed, with(vec![x, z], Verb::Type { below: None }, [x, z])),
        ];
        let names = std::mem::replace(&mut self.names, Names::Represented);
        for (name, branch) in branches {
            let queries = self.conjunctives(&branch)?;
            self.rules.extend(queries.into_iter().map(|query| (name, query)));
        }
        self.names = names;
        Ok(typed)
    }
}
