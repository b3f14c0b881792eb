//! Translates graph patterns and `VALUES`.

use itertools::Itertools;
use owlplan_datalog::{Atom, Term};
use owlplan_input::{
    Diagnostic, Entity,
    vocabulary::{OWL, RDF, RDFS},
};
use spargebra::{
    algebra::{GraphPattern, PropertyPathExpression as Path},
    term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern, Variable},
};

use super::{
    bindings::BLANK_NODE,
    classes,
    node::{Mode, Node},
    translator::{Translator, Union, iri_term},
};
use crate::{
    branch::{Branch, Pattern, Verb},
    respell::unmasked,
};

impl Translator<'_> {
    pub(super) fn pattern(&mut self, pattern: &GraphPattern) -> Result<Node, Diagnostic> {
        self.part(pattern).map(|node| self.in_each_graph(node))
    }

    /// The same for a part of a join, which need not by itself bind the graph that it is matched in.
    fn part(&mut self, pattern: &GraphPattern) -> Result<Node, Diagnostic> {
        Ok(match pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Join { .. } => self.conjunction(pattern)?,
            GraphPattern::Path { subject, path, object } => {
                let (from, to) = (self.term(subject), self.term(object));
                Node::Table(self.path(path, from, to)?, self.mode)
            }
            GraphPattern::Union { left, right } => {
                match (self.pattern(left)?, self.pattern(right)?) {
                    (Node::Table(left, _), Node::Table(right, _)) => {
                        Node::Table(self.union(left, right), self.mode)
                    }
                    (left, right) => Node::Union(left.into(), right.into()),
                }
            }
            GraphPattern::Filter { expr, inner } => {
                let input = self.pattern(inner)?;
                self.conditions(expr)?
                    .into_iter()
                    .try_fold(input, |node, it| self.filter(node, it))?
            }
            GraphPattern::LeftJoin { left, right, expression } => {
                let (left, right) = (self.pattern(left)?, self.pattern(right)?);
                let conditions = expression.as_ref().map(|it| self.conditions(it)).transpose()?;
                self.optional(left, right, conditions.unwrap_or_default())?
            }
            GraphPattern::Minus { left, right } => {
                self.count_operation()?;
                let left = self.pattern(left)?;
                let right = self.in_mode(self.mode.as_set(), |it| it.pattern(right))?;
                self.minus(left, right)?
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let (input, variable) = (self.pattern(inner)?, self.variable(variable));
                self.bind(input, expression, variable)?
            }
            GraphPattern::Values { variables, bindings } => {
                Node::Table(self.values(variables, bindings), self.mode)
            }
            GraphPattern::Group { inner, variables, aggregates } => {
                self.group(inner, variables, aggregates)?
            }
            GraphPattern::Graph { name, inner } => self.graph_pattern(name, inner)?,
            GraphPattern::Service { .. } => return Err(self.written.refuse("SERVICE")),
            GraphPattern::Slice { .. }
            | GraphPattern::Distinct { .. }
            | GraphPattern::Reduced { .. }
            | GraphPattern::Project { .. }
            | GraphPattern::OrderBy { .. } => self.subquery(pattern)?,
        })
    }

    /// A chain of joins. Its triple patterns are seen together, since several may make up one atom.
    fn conjunction(&mut self, pattern: &GraphPattern) -> Result<Node, Diagnostic> {
        let mut conjuncts = Vec::new();
        flatten(pattern, &mut conjuncts);
        let triples = conjuncts.iter().flat_map(|&conjunct| match conjunct {
            GraphPattern::Bgp { patterns } => &patterns[..],
            _ => &[],
        });
        let triples = triples.collect_vec();
        let is_plain = self.vocabulary.is_plain() || self.graph.is_some();
        let mut verbs = if is_plain { <_>::default() } else { classes::expressions(&triples) };
        // `?x a ?c . ?c rdfs:subClassOf* :C`, which is what `a/rdfs:subClassOf*` is parsed to.
        conjuncts.retain(|conjunct| {
            let Some((class, top)) = superclass_path(conjunct).filter(|_| !is_plain) else {
                return true;
            };
            let is_its_type = |(at, triple): &(usize, &&TriplePattern)| {
                classes::has_property(triple, RDF, "type")
                    && triple.object == *class
                    && !verbs.contains_key(at)
            };
            let typed = triples.iter().enumerate().find(is_its_type);
            typed.map(|(at, _)| verbs.insert(at, Some(Verb::Type { below: Some(top) }))).is_none()
        });

        let (mut joined, mut numbers) = (None, 0..);
        for conjunct in conjuncts {
            let node = match conjunct {
                GraphPattern::Bgp { patterns } => {
                    let mut branches = vec![Branch::default()];
                    for (triple, at) in patterns.iter().zip(&mut numbers) {
                        if let Some(branch) = self.triple_pattern(triple, verbs.remove(&at)) {
                            branches = self.product(branches, &[branch])?;
                        }
                    }
                    Node::Table(branches, self.mode)
                }
                other @ (GraphPattern::Values { .. } | GraphPattern::Path { .. }) => {
                    self.part(other)?
                }
                other => self.pattern(other)?,
            };
            joined = Some(match joined {
                Some(joined) => self.join(joined, node)?,
                None => node,
            });
        }
        Ok(joined.expect("a chain has a part"))
    }

    /// `verb` is what the triples around it make of it: another verb, or nothing at all.
    fn triple_pattern(
        &mut self,
        triple: &TriplePattern,
        verb: Option<Option<Verb>>,
    ) -> Option<Branch> {
        if verb == Some(None) {
            return None;
        }
        let from = self.term(&triple.subject);
        let pattern = match (verb.flatten(), &triple.predicate) {
            (Some(verb @ Verb::Type { .. }), _) => {
                Pattern { verb, terms: [from, self.term(&triple.object)] }
            }
            (Some(verb), _) => Pattern { verb, terms: [from; 2] },
            (None, NamedNodePattern::Variable(property)) => {
                let (property, to) = (self.variable(property), self.term(&triple.object));
                return Some(self.any_triple([from, property, to]));
            }
            (None, NamedNodePattern::NamedNode(property)) => {
                let to = self.term(&triple.object);
                return Some(self.triple_of(from, property, to));
            }
        };
        Some(Branch::of_pattern(pattern))
    }

    /// Turns `VALUES` into tables of facts. Rows that have `UNDEF` in different columns go to
    /// different tables, and each table is a branch.
    fn values(&mut self, variables: &[Variable], rows: &[Vec<Option<GroundTerm>>]) -> Vec<Branch> {
        let defined =
            |row: &Vec<Option<GroundTerm>>| row.iter().positions(Option::is_some).collect_vec();
        // Where rows are counted, one that repeats is told apart by its number.
        let numbers = (self.mode == Mode::Counted && !rows.iter().all_unique())
            .then(|| self.variables.fresh());
        let mut branches = Vec::new();
        for columns in rows.iter().map(defined).unique() {
            let variables = columns.iter().map(|&at| self.variable(&variables[at]));
            let variables = variables.chain(numbers).collect_vec();
            let rows = rows.iter().enumerate().filter(|(_, row)| defined(row) == columns);
            let rows = rows.map(|(number, row)| {
                let number = numbers.map(|_| Term::mark("row", number + 1));
                let terms = row.iter().flatten().map(|term| match term {
                    GroundTerm::NamedNode(iri) => match iri.as_str().strip_prefix(BLANK_NODE) {
                        Some(label) => self.parameters.term(format!("_:{label}")),
                        None => self.iri(iri),
                    },
                    GroundTerm::Literal(literal) => self.literal(literal),
                });
                terms.chain(number).collect()
            });
            let rows = rows.collect_vec().into_iter();
            let table = Branch::of_tables([self.table(variables, rows)]);
            branches = self.union(branches, vec![table]);
        }
        branches
    }

    /// The atom over `variables` of a new predicate with these facts.
    pub(super) fn table(
        &mut self,
        variables: Vec<Term>,
        rows: impl Iterator<Item = Vec<Term>>,
    ) -> Atom {
        let name = format!("{}values_{}", self.prefix, self.rows.len() + 1);
        self.rows.extend(rows.map(|row| Atom::new(&*name, row)));
        Atom::new(&*name, variables)
    }

    /// The branches of `from ?p to`, for each property but `excluded`.
    pub(super) fn other_properties(
        &mut self,
        excluded: &[oxrdf::NamedNode],
        [from, to]: [Term; 2],
    ) -> Union {
        let property = self.variables.fresh();
        let distinct = excluded.iter().map(|iri| (property, iri_term(iri))).collect();
        Ok(vec![Branch { distinct, ..self.any_triple([from, property, to]) }])
    }

    /// The branch for a triple pattern whose property is a variable.
    fn any_triple(&mut self, triple @ [from, property, to]: [Term; 3]) -> Branch {
        match self.graph {
            Some(graph) => self.quad(triple, graph),
            None => {
                Branch::of_pattern(Pattern { verb: Verb::Variable(property), terms: [from, to] })
            }
        }
    }

    /// The branch for the one triple pattern `from property to`.
    pub(super) fn triple_of(
        &mut self,
        from: Term,
        property: &oxrdf::NamedNode,
        to: Term,
    ) -> Branch {
        if let Some(graph) = self.graph {
            return self.quad([from, iri_term(property), to], graph);
        }
        let property = unmasked(property.as_str()).into_owned();
        if property.strip_prefix(RDF) != Some("type") {
            return Branch::of_pattern(Pattern::named(Entity::Property(property), [from, to]));
        }
        let member_of = |iri| Branch::of_pattern(Pattern::named(Entity::Class(iri), [from; 2]));
        match Term::as_iri(self.parameters.as_written(to)) {
            Some(iri) if self.vocabulary.means(iri, "NamedIndividual") => {
                let named = [from].into_iter().filter(|term| !term.is_constant()).collect();
                Branch { named, ..member_of(format!("{OWL}Thing")) }
            }
            Some(iri) => member_of(iri.to_owned()),
            None => {
                Branch::of_pattern(Pattern { verb: Verb::Type { below: None }, terms: [from, to] })
            }
        }
    }
}

fn flatten<'p>(pattern: &'p GraphPattern, conjuncts: &mut Vec<&'p GraphPattern>) {
    match pattern {
        GraphPattern::Join { left, right } => {
            flatten(left, conjuncts);
            flatten(right, conjuncts);
        }
        other => conjuncts.push(other),
    }
}

/// `?c` and the IRI of `:C`, if the pattern is `?c rdfs:subClassOf* :C`.
fn superclass_path(pattern: &GraphPattern) -> Option<(&TermPattern, String)> {
    let GraphPattern::Path { subject, path: Path::ZeroOrMore(step), object } = pattern else {
        return None;
    };
    match (subject, &**step, object) {
        (
            TermPattern::Variable(_) | TermPattern::BlankNode(_),
            Path::NamedNode(step),
            TermPattern::NamedNode(top),
        ) if step.as_str().strip_prefix(RDFS) == Some("subClassOf") => {
            Some((subject, unmasked(top.as_str()).into_owned()))
        }
        _ => None,
    }
}
