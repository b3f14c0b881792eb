//! Translates the four forms of query.

use itertools::Itertools;
use owlplan_datalog::{ANSWER, Term};
use owlplan_input::Diagnostic;
use oxrdf::Variable;
use rustc_hash::FxHashMap;
use spargebra::{
    Query,
    algebra::{Expression, GraphPattern},
    term::{NamedNode, TermPattern, TriplePattern},
};

use super::{
    define::select,
    lower::Lowering,
    node::{Mode, Node, Selection},
    select::Clauses,
    translator::Translator,
};
use crate::{
    Repeats,
    branch::Parsed,
    graphs::iri_text,
    results::Results,
    steps::{Modifiers, Step},
};

impl Translator<'_> {
    pub(super) fn query(mut self, query: &Query, repeats: Repeats) -> Result<Parsed, Diagnostic> {
        let (mut warnings, base) = (Vec::new(), query.base_iri().map(|base| base.to_string()));
        let results = match query {
            Query::Select { pattern, .. } => {
                let mut clauses = Clauses::of(pattern);
                // The parser sorts the variables of `SELECT *`. People expect them as written.
                if self.written.selects_all() {
                    let place = |it: &Variable| self.written.variables.get_index_of(it.as_str());
                    clauses.selected.sort_by_key(place);
                }
                clauses.modifiers.distinct |= repeats == Repeats::Dropped;
                warnings = self.unbound(&clauses);
                self.rows(&clauses, base, false)?
            }
            Query::Ask { pattern, .. } => {
                let mut clauses = Clauses { selected: Vec::new(), ..Clauses::of(pattern) };
                clauses.modifiers.distinct =
                    repeats == Repeats::Dropped || !clauses.modifiers.slices();
                Results { ask: true, ..self.rows(&clauses, base, true)? }
            }
            Query::Construct { template, pattern, .. } => {
                self.graph(Clauses::of(pattern), template, repeats, base)?
            }
            Query::Describe { pattern, .. } => {
                let (pattern, template) = description(pattern);
                self.graph(Clauses::of(&pattern), &template, Repeats::Dropped, base)?
            }
        };
        Ok(Parsed {
            results: Results { restrictions: self.take_restrictions(), ..results },
            definitions: self.definitions,
            rows: self.rows,
            quads: self.quads,
            warnings,
            gap: self.gap,
            ..Parsed::default()
        })
    }

    fn rows(
        &mut self,
        clauses: &Clauses<'_>,
        base: Option<String>,
        is_ask: bool,
    ) -> Result<Results, Diagnostic> {
        let mode = if clauses.modifiers.distinct { Mode::Implied } else { Mode::Counted };
        let (mut node, selection) = self.selection(clauses, mode)?;
        self.restrict_to_first(&mut node, &selection, is_ask);
        let variables = clauses.selected.iter().map(|it| it.as_str().to_owned()).collect();
        let results = Results { variables, ..Results::default() };
        let is_set = mode == Mode::Implied || cannot_repeat(&node, &selection);
        let keeps_columns = is_set && reads_only_selected(&node, &selection);
        match node {
            Node::Table(mut branches, _) if keeps_columns => {
                branches.iter_mut().for_each(|branch| select(branch, &selection.variables, mode));
                self.define_as(ANSWER.into(), branches);
                let Modifiers { order, offset, limit, .. } = selection.modifiers;
                Ok(Results { order, offset, limit, ..results })
            }
            node => {
                let base = base.filter(|_| self.uses_base);
                let mut lowering =
                    Lowering::new(self, keeps_columns.then(|| selection.variables.clone()));
                lowering.query(node, selection);
                Ok(Results { finish: Some(lowering.finish(base)), ..results })
            }
        }
    }

    fn graph(
        &mut self,
        mut clauses: Clauses<'_>,
        template: &[TriplePattern],
        repeats: Repeats,
        base: Option<String>,
    ) -> Result<Results, Diagnostic> {
        let terms = template
            .iter()
            .flat_map(|it| [it.subject.clone(), it.predicate.clone().into(), it.object.clone()]);
        let terms = terms.collect_vec();
        let blank_nodes = terms
            .iter()
            .filter(|it| matches!(it, TermPattern::BlankNode(_)))
            .unique()
            .collect_vec();
        let used = terms.iter().filter_map(|term| match term {
            TermPattern::Variable(variable) => Some(variable.clone()),
            _ => None,
        });
        // Each solution has blank nodes of its own, and takes a place under `LIMIT`.
        let rows_matter = !blank_nodes.is_empty() || clauses.modifiers.slices();
        let others = clauses.selected.iter().filter(|_| rows_matter).cloned();
        clauses.selected = used.chain(others).unique().collect();
        let is_set = matches!(clauses.pattern, GraphPattern::Distinct { .. });
        clauses.modifiers.distinct = !rows_matter || is_set || repeats == Repeats::Dropped;
        let mode = if clauses.modifiers.distinct { Mode::Implied } else { Mode::Counted };
        let (node, selection) = self.selection(&clauses, mode)?;

        let text = |term: &TermPattern| match term {
            TermPattern::Variable(variable) => {
                let variable = self.variable(variable);
                format!("?{}", self.variables.label(variable))
            }
            TermPattern::BlankNode(_) => {
                format!("_:b{}", blank_nodes.iter().take_while(|it| **it != term).count())
            }
            TermPattern::NamedNode(iri) => iri_text(iri),
            TermPattern::Literal(literal) => literal.to_string(),
        };
        let template = terms.iter().map(text).tuples().map(|(s, p, o)| [s, p, o]).collect();
        let (variables, base) =
            (Step::TRIPLE.map(String::from).to_vec(), base.filter(|_| self.uses_base));
        let mut lowering = Lowering::new(self, None);
        let input = lowering.query(node, selection);
        let input = lowering.push(Step::Construct { input, template });
        let modifiers = Modifiers { distinct: true, ..Modifiers::default() };
        lowering.push(Step::Select { input, variables: variables.clone(), modifiers });
        Ok(Results {
            variables,
            graph: true,
            finish: Some(lowering.finish(base)),
            ..Results::default()
        })
    }

    /// A warning for each selected variable that the pattern never binds.
    fn unbound(&self, clauses: &Clauses<'_>) -> Vec<Diagnostic> {
        let mut bound = Vec::new();
        clauses.pattern.on_in_scope_variable(|variable| bound.push(variable));
        let warning = |variable: &Variable| {
            let use_of_it = if self.written.is_update { "in a template" } else { "selected" };
            let message = format!("{variable} is {use_of_it}, but the pattern does not bind it");
            let warning = self
                .written
                .error_at(self.written.variables.get(variable.as_str()).copied(), message);
            let others = bound.iter().filter(|it| {
                self.written.variables.contains_key(it.as_str()) && !clauses.selected.contains(it)
            });
            match others.min_by_key(|other| strsim::osa_distance(variable.as_str(), other.as_str()))
            {
                Some(nearest) => warning.hint(format!("the nearest name is {nearest}")),
                None => warning,
            }
        };
        clauses.selected.iter().filter(|it| !bound.contains(it)).map(warning).collect()
    }
}

/// Whether `node` is one table under filters, and they and the order read only selected variables.
/// The arguments of `answer` are then the selected variables.
fn reads_only_selected(mut node: &Node, selection: &Selection) -> bool {
    let is_selected = |variable: &Term| selection.variables.contains(variable);
    while let Node::Filter(input, it) = node
        && it.tests.is_empty()
        && it.is_stable
        && it.variables.iter().all(is_selected)
    {
        node = input;
    }
    matches!(node, Node::Table(..)) && selection.keys.iter().all(is_selected)
}

/// Whether each row is one match of one conjunction, so that the bag is a set.
fn cannot_repeat(node: &Node, selection: &Selection) -> bool {
    let Node::Table(branches, _) = node else { return false };
    matches!(&branches[..], [only] if only.possible().iter().all(|it| selection.variables.contains(it)))
}

/// The `CONSTRUCT` query for the triples whose subject is a resource that `DESCRIBE` lists.
fn description(pattern: &GraphPattern) -> (GraphPattern, Vec<TriplePattern>) {
    let clauses = Clauses::of(pattern);
    let (mut parts, mut template) = (Vec::new(), Vec::new());
    let mut describe = |subject: TermPattern, among: Option<GraphPattern>| {
        let [property, value] =
            ["p", "o"].map(|role| Variable::new_unchecked(format!("{role} {}", parts.len())));
        let triple = TriplePattern { subject, predicate: property.into(), object: value.into() };
        let about = GraphPattern::Bgp { patterns: vec![triple.clone()] };
        template.push(triple);
        parts.push(match among {
            Some(left) => GraphPattern::Join { left: left.into(), right: about.into() },
            None => about,
        });
    };
    let (listed, mut iris) = (listed_iris(clauses.pattern), Vec::new());
    for resource in &clauses.selected {
        match listed.get(resource) {
            Some(&iri) => iris.push(iri.clone()),
            None => {
                let expr = Expression::Bound(resource.clone());
                let bound = GraphPattern::Filter { expr, inner: pattern.clone().into() };
                describe(resource.clone().into(), Some(bound));
            }
        }
    }
    match &iris[..] {
        [] => {}
        [only] => describe(only.clone().into(), None),
        _ => {
            let subject = Variable::new_unchecked("listed resource");
            let bindings = iris.into_iter().unique().map(|iri| vec![Some(iri.into())]).collect();
            let values = GraphPattern::Values { variables: vec![subject.clone()], bindings };
            describe(subject.into(), Some(values));
        }
    }
    let union =
        parts.into_iter().reduce(|a, b| GraphPattern::Union { left: a.into(), right: b.into() });
    (union.unwrap_or_default(), template)
}

/// The IRI that the parser has bound each variable to that stands for one which `DESCRIBE` lists.
fn listed_iris(mut pattern: &GraphPattern) -> FxHashMap<&Variable, &NamedNode> {
    let mut iris = FxHashMap::default();
    while let GraphPattern::Extend { inner, variable, expression } = pattern {
        if let Expression::NamedNode(iri) = expression {
            iris.insert(variable, iri);
        }
        pattern = inner;
    }
    iris
}
