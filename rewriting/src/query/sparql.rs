//! The supported part of SPARQL. Every other feature is refused by its name.

use itertools::Itertools;
use owlplan_datalog::{Atom, Term};
use owlplan_input::{
    Diagnostic, Source,
    vocabulary::{OWL, RDF, is_schema_class, is_schema_property},
};
use spargebra::{
    SparqlParser,
    algebra::{Expression, GraphPattern, OrderExpression, PropertyPathExpression as Path},
    term::{GroundTerm, NamedNodePattern, TermPattern, Variable},
};

use super::{Branch, MAX_BRANCHES, MAX_PATTERNS, Order, Results, Variables, written::Written};
use crate::{Entity, constant};

pub(super) struct Translator<'a> {
    pub written: Written<'a>,
    pub variables: Variables,
    pub selected: Vec<Term>,
    rows: Vec<Atom>,
}

pub(super) type Union = Result<Vec<Branch>, Diagnostic>;

pub(super) fn parse(
    source: &Source,
    text: &str,
) -> Result<(Results, Vec<Branch>, Vec<Atom>), Diagnostic> {
    let mut translator = Translator {
        written: Written::new(source, text)?,
        variables: Variables::default(),
        selected: Vec::new(),
        rows: Vec::new(),
    };
    let parser = SparqlParser::new()
        .with_base_iri(source.base_iri())
        .map_err(|error| source.error(error))?;
    let (ask, pattern) = match parser
        .parse_query(&translator.written.for_parser())
        .map_err(|error| translator.written.syntax_error(&error.to_string()))?
    {
        query if query.dataset().is_some() => return Err(translator.written.refuse("FROM")),
        spargebra::Query::Select { pattern, .. } => (false, pattern),
        spargebra::Query::Ask { pattern, .. } => (true, pattern),
        spargebra::Query::Construct { .. } => return Err(translator.written.refuse("CONSTRUCT")),
        spargebra::Query::Describe { .. } => return Err(translator.written.refuse("DESCRIBE")),
    };
    let mut results = Results { ask, ..Results::default() };
    let pattern = translator.modifiers(&pattern, &mut results)?;
    translator.selected =
        results.variables.iter().map(|name| translator.variables.get(name)).collect();
    let mut branches = translator.pattern(pattern)?;
    branches.iter_mut().for_each(|branch| branch.select(&translator.selected));
    Ok((results, branches, translator.rows))
}

impl Translator<'_> {
    /// Peels the solution modifiers off.
    fn modifiers<'p>(
        &self,
        mut pattern: &'p GraphPattern,
        results: &mut Results,
    ) -> Result<&'p GraphPattern, Diagnostic> {
        if let GraphPattern::Slice { inner, start, length } = pattern {
            (results.offset, results.limit, pattern) =
                (Some(*start).filter(|&start| start > 0), *length, inner);
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
            pattern = inner;
        }
        if let GraphPattern::Project { inner, variables } = pattern {
            let mut names = variables
                .iter()
                .filter(|_| !results.ask)
                .map(|variable| variable.as_str().to_owned())
                .collect_vec();
            // The parser sorts the variables of `SELECT *`. People expect them as written.
            if self
                .written
                .find("*")
                .zip(self.written.find("{"))
                .is_some_and(|(star, brace)| star < brace)
            {
                let words = self
                    .written
                    .text
                    .split(|c: char| !c.is_alphanumeric() && !"_?$".contains(c))
                    .flat_map(|word| word.split(['?', '$']).skip(1))
                    .collect_vec();
                names.sort_by_key(|name| words.iter().position(|word| word == name));
            }
            (results.variables, pattern) = (names, inner);
        }
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            for key in expression {
                let (OrderExpression::Asc(by) | OrderExpression::Desc(by)) = key;
                match by {
                    Expression::Variable(variable)
                        if results.variables.iter().any(|name| name == variable.as_str()) =>
                    {
                        let descending = matches!(key, OrderExpression::Desc(_));
                        results
                            .order
                            .push(Order { variable: variable.as_str().to_owned(), descending });
                    }
                    _ => {
                        return Err(self
                            .written
                            .refuse_at("ORDER BY anything but selected variables", "ORDER"));
                    }
                }
            }
            pattern = inner;
        }
        Ok(pattern)
    }

    fn pattern(&mut self, pattern: &GraphPattern) -> Union {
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
                    let step = self.step(property.as_str(), from, to)?;
                    self.join(branches, &step)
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
                let used = ["COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"]
                    .into_iter()
                    .find(|name| self.written.find(name).is_some());
                Err(self.written.refuse_at(
                    format!("aggregation ({})", used.unwrap_or("GROUP BY")),
                    used.unwrap_or("GROUP"),
                ))
            }
            GraphPattern::Extend { inner, .. } => {
                self.pattern(inner)?;
                Err(if self.written.find("BIND").is_some() {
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

    fn step(&mut self, property: &str, from: Term, to: Term) -> Union {
        let local = owlplan_input::vocabulary::local_name;
        let pattern = match to {
            _ if is_schema_property(property) => {
                return Err(self.written.refuse_at(
                    format!("a query about the schema, as with <{property}>,"),
                    local(property),
                ));
            }
            _ if property.strip_prefix(RDF) != Some("type") => {
                (Entity::Property(property.to_owned()), [from, to])
            }
            Term::String(class) if let Some(class) = owlplan_input::vocabulary::iri_of(&class) => {
                match class.strip_prefix(OWL) {
                    _ if is_schema_class(class)
                        || class.strip_prefix(OWL) == Some("NamedIndividual")
                            && !self.selected.contains(&from) =>
                    {
                        return Err(self.written.refuse_at(
                            format!("a query about the schema, as with <{class}>,"),
                            local(class),
                        ));
                    }
                    Some("NamedIndividual") => (Entity::Class(format!("{OWL}Thing")), [from; 2]),
                    _ => (Entity::Class(class.to_owned()), [from; 2]),
                }
            }
            _ => {
                return Err(self.written.refuse_at(
                    "a variable or a literal in place of a class",
                    if self.written.find("A").is_some() { "A" } else { "type" },
                ));
            }
        };
        Ok(vec![Branch { patterns: vec![pattern], ..Branch::default() }])
    }

    fn path(&mut self, path: &Path, from: Term, to: Term) -> Union {
        match path {
            Path::NamedNode(property) => self.step(property.as_str(), from, to),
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

    /// One table for each set of variables that some rows leave undefined.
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

    fn too_many(&self) -> Diagnostic {
        self.written
            .source
            .error(format!("the query has more alternatives than the limit of {MAX_BRANCHES}"))
    }

    pub fn union(&self, mut left: Vec<Branch>, right: Vec<Branch>) -> Union {
        left.extend(right);
        if left.len() > MAX_BRANCHES { Err(self.too_many()) } else { Ok(left) }
    }

    fn join(&self, left: Vec<Branch>, right: &[Branch]) -> Union {
        if left.len() * right.len() > MAX_BRANCHES {
            return Err(self.too_many());
        }
        let join = |(mut joined, other): (Branch, &Branch)| {
            joined.patterns.extend_from_slice(&other.patterns);
            joined.tables.extend_from_slice(&other.tables);
            joined.equal.extend(&other.equal);
            joined.distinct.extend(&other.distinct);
            match joined.patterns.len() + joined.tables.len() {
                ..=MAX_PATTERNS => Ok(joined),
                _ => Err(self.written.source.error(format!(
                    "the query has more triple patterns than the limit of {MAX_PATTERNS}"
                ))),
            }
        };
        left.into_iter().cartesian_product(right).map(join).collect()
    }
}
