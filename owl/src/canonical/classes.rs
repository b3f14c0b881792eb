//! Writes class expressions in canonical form: each on a blank node of its own, with one type and
//! one constructor.

use itertools::Itertools;
use owlplan_input::{Diagnostic, vocabulary::OWL};

use super::{
    output::{LONG_LIST, Output},
    stand_ins::StandIns,
};
use crate::{
    graph::Graph,
    keyword::Keyword::*,
    term::Term::{self, W3c},
};

/// Whether a triple with this predicate is a part of a class expression.
pub(super) fn is_part_of_expression(predicate: &Term) -> bool {
    is_constructor(predicate) || matches!(predicate, W3c(OnProperty | OnClass | OnDataRange))
}

/// Whether the predicate says which kind of class expression its subject is.
fn is_constructor(predicate: &Term) -> bool {
    matches!(predicate, W3c(IntersectionOf | UnionOf | ComplementOf | OneOf))
        || is_restriction(predicate)
}

fn is_restriction(predicate: &Term) -> bool {
    matches!(predicate, W3c(SomeValuesFrom | AllValuesFrom | HasValue | HasSelf))
        || qualified_cardinality(predicate).is_some()
}

/// The qualified form of any of OWL's cardinality predicates.
fn qualified_cardinality(predicate: &Term) -> Option<Term> {
    Some(W3c(match predicate.name_in(OWL)? {
        "minCardinality" | "minQualifiedCardinality" => MinQualifiedCardinality,
        "maxCardinality" | "maxQualifiedCardinality" => MaxQualifiedCardinality,
        "cardinality" | "qualifiedCardinality" => QualifiedCardinality,
        _ => return None,
    }))
}

/// Writes the class expressions that the graph states on one node.
pub(super) struct ClassWriter<'w, 'a> {
    pub graph: &'a Graph,
    pub stand_ins: &'w mut StandIns<'a>,
    pub output: &'w mut Output<'a>,
    pub node: &'a Term,
}

impl ClassWriter<'_, '_> {
    /// A blank node with several constructors is their intersection. A named class is equivalent to
    /// each of its Boolean expressions, and to the intersection of its restrictions.
    pub fn write(mut self) -> Result<(), Diagnostic> {
        let node = self.node;
        let constructors =
            self.graph.about(node).filter(|(predicate, _)| is_constructor(predicate)).collect_vec();
        if constructors.is_empty() {
            self.copy_incomplete_restriction();
            return Ok(());
        }
        let in_place = node.is_blank() && constructors.len() == 1;
        let mut booleans = Vec::new();
        let mut restrictions = Vec::new();
        for (predicate, object) in constructors {
            let target = if in_place { node.clone() } else { self.output.fresh_blank() };
            if is_restriction(predicate) {
                self.restriction(&target, predicate, object);
                restrictions.push(target);
            } else {
                self.boolean(&target, predicate, object)?;
                booleans.push(target);
            }
        }
        if !node.is_blank() {
            if !restrictions.is_empty() {
                let all_restrictions = self.output.fresh_blank();
                self.intersection(&all_restrictions, &restrictions);
                booleans.push(all_restrictions);
            }
            booleans.iter().for_each(|expression| self.output.equivalent_classes(expression, node));
        } else if !in_place {
            self.intersection(node, &[booleans, restrictions].concat());
        }
        Ok(())
    }

    /// Hands `owl:onProperty` and the like to the reader, which leaves them over to be reported.
    fn copy_incomplete_restriction(&mut self) {
        for (predicate, object) in self.graph.about(self.node) {
            if predicate.name_in(OWL).is_some_and(|name| name.starts_with("on")) {
                self.output.triple(self.node, predicate, object);
            }
        }
    }

    /// Writes an intersection, a union, a complement or an enumeration on `target`.
    fn boolean(
        &mut self,
        target: &Term,
        predicate: &Term,
        object: &Term,
    ) -> Result<(), Diagnostic> {
        if *predicate == W3c(ComplementOf) {
            self.output.triple(target, predicate, &self.stand_ins.entity(object));
            self.output.declare(target, Class);
            return Ok(());
        }
        let members =
            self.graph.list(self.node, object)?.into_iter().map(|member| match predicate {
                W3c(OneOf) => self.stand_ins.individual(member),
                _ => self.stand_ins.entity(member),
            });
        let members = members.collect_vec();
        self.connective(target, predicate, &members);
        Ok(())
    }

    /// Writes an intersection, a union or an enumeration. A long one is written in parts.
    fn connective(&mut self, target: &Term, predicate: &Term, members: &[Term]) {
        if members.len() > LONG_LIST {
            let part = |members: &[Term]| {
                let part = self.output.fresh_blank();
                self.connective(&part, predicate, members);
                part
            };
            let parts = members.chunks(LONG_LIST / 4).map(part).collect_vec();
            let predicate = if *predicate == W3c(OneOf) { &W3c(UnionOf) } else { predicate };
            return self.connective(target, predicate, &parts);
        }
        let list = self.output.list(members);
        self.output.triple(target, predicate, &list);
        self.output.declare(target, Class);
    }

    fn intersection(&mut self, target: &Term, parts: &[Term]) {
        let list = self.output.list(parts);
        self.output.triple(target, &W3c(IntersectionOf), &list);
        self.output.declare(target, Class);
    }

    /// Writes a restriction on `target`. A cardinality without a class is qualified by `owl:Thing`.
    fn restriction(&mut self, target: &Term, predicate: &Term, object: &Term) {
        let Self { graph, stand_ins, output, node } = self;
        output.declare(target, Restriction);
        for property in graph.values(node, OnProperty) {
            output.triple(target, &W3c(OnProperty), &stand_ins.entity(property));
        }
        if let Some(cardinality) = qualified_cardinality(predicate) {
            let filler = graph.value(node, OnClass).or(graph.value(node, OnDataRange));
            output.triple(target, &W3c(OnClass), &stand_ins.entity(filler.unwrap_or(&W3c(Thing))));
            output.triple(target, &cardinality, object);
        } else if *predicate == W3c(HasValue) {
            output.triple(target, predicate, &stand_ins.individual(object));
        } else if *predicate != W3c(HasSelf) || is_true(object) {
            output.triple(target, predicate, &stand_ins.entity(object));
        }
    }
}

fn is_true(term: &Term) -> bool {
    matches!(term, Term::Literal(text) if text.starts_with("\"true\"") || text.starts_with("\"1\""))
}
