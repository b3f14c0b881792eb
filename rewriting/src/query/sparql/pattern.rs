//! Translates graph patterns, property paths and `VALUES` to branches.

use itertools::Itertools;
use owlplan_datalog::{Atom, Term};
use owlplan_input::{
    Diagnostic,
    vocabulary::{OWL, RDF, iri_of, is_schema_class, is_schema_property, local_name},
};
use spargebra::{
    algebra::{GraphPattern, PropertyPathExpression as Path},
    term::{GroundTerm, NamedNodePattern, TermPattern, Variable},
};

use super::translator::{Translator, Union};
use crate::{
    Entity, constant,
    query::branch::{Branch, Pattern},
};

const AGGREGATES: [&str; 7] = ["COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"];

impl Translator<'_> {
    pub(super) fn pattern(&mut self, pattern: &GraphPattern) -> Union {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                patterns.iter().try_fold(vec![Branch::default()], |branches, triple| {
                    let NamedNodePattern::NamedNode(property) = &triple.predicate else {
                        return Err(self.written.refuse_at(
                            "a variable in place of a property",
                            &triple.predicate.to_string(),
                        ));
                    };
                    let (from, to) = (self.term(&triple.subject), self.term(&triple.object));
                    let triple = self.triple(property.as_str(), from, to)?;
                    self.join(branches, &triple)
                })
            }
            GraphPattern::Path { subject, path, object } => {
                let (from, to) = (self.term(subject), self.term(object));
                self.path(path, from, to)
            }
            GraphPattern::Join { left, right } => {
                let (left, right) = (self.pattern(left)?, self.pattern(right)?);
                self.join(left, &right)
            }
            GraphPattern::Union { left, right } => {
                let (left, right) = (self.pattern(left)?, self.pattern(right)?);
                self.union(left, right)
            }
            GraphPattern::Filter { expr, inner } => {
                let branches = self.pattern(inner)?;
                self.filter(branches, expr, true)
            }
            GraphPattern::Values { variables, bindings } => Ok(self.values(variables, bindings)),
            GraphPattern::LeftJoin { .. } => Err(self.written.refuse("OPTIONAL")),
            GraphPattern::Minus { .. } => Err(self.written.refuse("MINUS")),
            GraphPattern::Graph { .. } => Err(self.written.refuse("GRAPH")),
            GraphPattern::Service { .. } => Err(self.written.refuse("SERVICE")),
            GraphPattern::Group { .. } => {
                let used = AGGREGATES.into_iter().find(|name| self.written.has_keyword(name));
                Err(self.written.refuse_at(
                    format!("aggregation ({})", used.unwrap_or("GROUP BY")),
                    used.unwrap_or("GROUP"),
                ))
            }
            GraphPattern::Extend { inner, .. } => {
                // An aggregate is wrapped in this too, and is the better thing to name.
                self.pattern(inner)?;
                Err(if self.written.has_keyword("BIND") {
                    self.written.refuse("BIND")
                } else {
                    self.written.refuse_at("an expression in SELECT", "AS")
                })
            }
            _ => Err(self.written.refuse_at("a subquery", "{")),
        }
    }

    fn term(&mut self, term: &TermPattern) -> Term {
        match term {
            TermPattern::Variable(variable) => self.variables.get(variable.as_str()),
            TermPattern::BlankNode(node) => self.variables.get(&node.to_string()),
            constant => constant::term(&constant.to_string()),
        }
    }

    /// The branch for the one triple pattern `from property to`.
    fn triple(&self, property: &str, from: Term, to: Term) -> Union {
        if is_schema_property(property) {
            return Err(self.refuse_schema(property));
        }
        let pattern = if property.strip_prefix(RDF) == Some("type") {
            Pattern { entity: Entity::Class(self.class(from, to)?), terms: [from; 2] }
        } else {
            Pattern { entity: Entity::Property(property.to_owned()), terms: [from, to] }
        };
        Ok(vec![Branch { patterns: vec![pattern], ..Branch::default() }])
    }

    /// The IRI of the class that `member rdf:type class` asks for.
    fn class(&self, member: Term, class: Term) -> Result<String, Diagnostic> {
        let iri = if let Term::String(text) = class { iri_of(text.as_str()) } else { None };
        let Some(iri) = iri else {
            let place = if self.written.has_keyword("A") { "A" } else { "type" };
            return Err(self
                .written
                .refuse_at("a variable or a literal in place of a class", place));
        };
        match iri.strip_prefix(OWL) {
            // A selected variable matches only named individuals in any case.
            Some("NamedIndividual") if self.selected.contains(&member) => Ok(format!("{OWL}Thing")),
            Some("NamedIndividual") => Err(self.refuse_schema(iri)),
            _ if is_schema_class(iri) => Err(self.refuse_schema(iri)),
            _ => Ok(iri.to_owned()),
        }
    }

    fn refuse_schema(&self, iri: &str) -> Diagnostic {
        self.written
            .refuse_at(format!("a query about the schema, as with <{iri}>,"), local_name(iri))
    }

    fn path(&mut self, path: &Path, from: Term, to: Term) -> Union {
        match path {
            Path::NamedNode(property) => self.triple(property.as_str(), from, to),
            Path::Reverse(path) => self.path(path, to, from),
            Path::Sequence(first, second) => {
                let middle = self.variables.fresh();
                let (first, second) =
                    (self.path(first, from, middle)?, self.path(second, middle, to)?);
                self.join(first, &second)
            }
            Path::Alternative(left, right) => {
                let (left, right) = (self.path(left, from, to)?, self.path(right, from, to)?);
                self.union(left, right)
            }
            Path::ZeroOrMore(_) => {
                Err(self.written.refuse_at("the property path operator `*`", "*"))
            }
            Path::OneOrMore(_) => {
                Err(self.written.refuse_at("the property path operator `+`", "+"))
            }
            Path::ZeroOrOne(_) => {
                Err(self.written.refuse_at("the property path operator `?`", "? "))
            }
            Path::NegatedPropertySet(_) => {
                Err(self.written.refuse_at("the negated property path `!`", "!"))
            }
        }
    }

    /// Turns `VALUES` into tables of facts. Rows that have `UNDEF` in different columns go to
    /// different tables, and each table is a branch.
    fn values(
        &mut self,
        variables: &[Variable],
        bindings: &[Vec<Option<GroundTerm>>],
    ) -> Vec<Branch> {
        let defined =
            |row: &Vec<Option<GroundTerm>>| row.iter().positions(Option::is_some).collect_vec();
        let mut branches = Vec::new();
        for columns in bindings.iter().map(defined).unique() {
            let name = format!("values_{}", self.rows.len() + 1);
            let rows = bindings.iter().filter(|row| defined(row) == columns);
            self.rows.extend(rows.map(|row| {
                Atom::new(
                    &*name,
                    row.iter().flatten().map(|term| constant::term(&term.to_string())),
                )
            }));
            let table = Atom::new(
                &*name,
                columns.iter().map(|&at| self.variables.get(variables[at].as_str())),
            );
            branches.push(Branch { tables: vec![table], ..Branch::default() });
        }
        branches
    }
}
