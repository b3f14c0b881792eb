//! The rules of SHACL's advanced features. Each becomes a `CONSTRUCT` query whose pattern finds its focus nodes too.

mod conformance;
mod graph;

use itertools::Itertools;
use owlplan_input::{
    Entity, Source,
    vocabulary::{OWL, RDFS, TYPE, iri_of},
};
use owlplan_owl::prefixes::Prefix;
use oxrdf::{NamedNode, Variable};
use spargebra::{
    algebra::{Expression, GraphPattern},
    term::{NamedNodePattern, TermPattern},
};

use self::graph::{Result, Shapes, term};
use super::{
    Draft,
    algebra::{all_parts, body, sources},
    draft::summary,
};
use crate::{respell::unmasked, translate};

/// A rule that cannot be used.
pub struct Refused {
    /// What messages call it.
    pub name: String,
    /// Why.
    pub reason: String,
    /// The classes and properties of its triples, if those are known.
    pub gives: Option<Vec<Entity>>,
}

/// The active rules among the triples of an ontology, which are in N-Triples syntax. Some `prefixes` need no declaration.
pub fn rules<'t>(
    triples: impl Iterator<Item = &'t [String; 3]>,
    source: &Source,
    prefixes: &[Prefix],
) -> Vec<std::result::Result<Draft, Refused>> {
    let (shapes, mut rules) = (Shapes::new(triples), Vec::new());
    for (shape, rule) in shapes.rules() {
        if [shape, rule].iter().any(|it| shapes.is_true(it, "deactivated")) {
            continue;
        }
        let named = [rule, shape].into_iter().find(|it| iri_of(it).is_some());
        let name = named.map_or("a SHACL rule of an unnamed shape".into(), |it| match it == rule {
            true => format!("the SHACL rule {it}"),
            false => format!("a SHACL rule of {it}"),
        });
        let maker = Maker { shapes: &shapes, source, prefixes };
        rules.extend(match maker.draft(shape, rule) {
            Ok(draft) => draft.map(|draft| Ok(Draft { name, ..draft })),
            Err(reason) => Some(Err(Refused { name, reason, gives: None })),
        });
    }
    rules
}

impl Draft {
    /// What is said of it if it cannot be used.
    pub fn refused(&self, reason: String) -> Refused {
        let entity =
            |triple: &spargebra::term::TriplePattern| match (&triple.predicate, &triple.object) {
                (NamedNodePattern::Variable(_), _) => None,
                (NamedNodePattern::NamedNode(it), _) if Some(it.as_str()) != iri_of(TYPE) => {
                    Some(Entity::Property(unmasked(it.as_str()).into()))
                }
                (_, TermPattern::NamedNode(class)) => {
                    Some(Entity::Class(unmasked(class.as_str()).into()))
                }
                _ => None,
            };
        Refused {
            name: self.name.clone(),
            reason,
            gives: self.template.iter().map(entity).collect(),
        }
    }
}

struct Maker<'m> {
    shapes: &'m Shapes<'m>,
    source: &'m Source,
    prefixes: &'m [Prefix],
}

impl Maker<'_> {
    /// There is none if the shape has no target.
    fn draft(&self, shape: &str, rule: &str) -> Result<Option<Draft>> {
        let shapes = self.shapes;
        let (targets, selects) =
            (self.targets(shape)?, shapes.values(shape, "target").collect_vec());
        if targets.is_empty() && selects.is_empty() {
            return Ok(None);
        }
        let conditions = shapes.values(rule, "condition").map(|it| shapes.conformance(it, "?this"));
        let filters: String = conditions.map_ok(|it| format!(" FILTER({it})")).try_collect()?;
        let focus = match &targets[..] {
            [only] => only.clone(),
            all => all.iter().map(|it| format!("{{ {it} }}")).join(" UNION "),
        };
        let (text, prefixes) = match shapes.text(rule, "construct") {
            Some(text) => (text, self.prefixes_of(rule)),
            None => {
                let (triple, pattern) = self.triple(rule)?;
                // Most rules are of this kind, and are parsed only once.
                if selects.is_empty() {
                    let text =
                        format!("CONSTRUCT {{ {triple} }} WHERE {{ {focus}{pattern}{filters} }}");
                    return Draft::parse(self.source, text, &[]).map(Some).map_err(|it| it.message);
                }
                (format!("CONSTRUCT {{ {triple} }} WHERE {{ {pattern} }}"), Vec::new())
            }
        };
        let mut draft = Draft::parse(self.source, text, &prefixes).map_err(|it| it.message)?;
        require_fit_for_all_at_once(&draft.pattern)?;
        let mut texts = Vec::from_iter(
            (!targets.is_empty()).then(|| (format!("SELECT * {{ {focus} }}"), Vec::new())),
        );
        for target in selects {
            let text = shapes.text(target, "select").ok_or("its target is no SPARQL query")?;
            texts.push((text, self.prefixes_of(target)));
        }
        let mut parts = Vec::new();
        for (at, (text, prefixes)) in texts.iter().enumerate() {
            let mut pattern = self.pattern(text, prefixes)?;
            parts.push(if at == 0 && !targets.is_empty() {
                std::mem::take(body(&mut pattern))
            } else {
                without_nothing(only_this(pattern))
            });
        }
        let union = parts
            .into_iter()
            .reduce(|a, b| GraphPattern::Union { left: a.into(), right: b.into() });
        let mut focus = union.expect("it has a target");
        let conditions = format!("SELECT * {{{filters} }}");
        if let GraphPattern::Filter { expr, .. } = body(&mut self.pattern(&conditions, &[])?) {
            focus = GraphPattern::Filter { expr: expr.clone(), inner: focus.into() };
        }
        if all_parts(&draft.pattern).iter().any(|it| matches!(it, GraphPattern::Group { .. })) {
            focus = only_this(focus);
        }
        drop_test_for_template(&mut draft);
        bind_this(body(&mut draft.pattern), &focus);
        if let GraphPattern::Project { variables, .. } = &mut draft.pattern {
            variables.extend(Some(this()).filter(|it| !variables.contains(it)));
        }
        let targets = texts.iter().map(|(text, _)| summary(text)).join(" and ");
        draft.summary +=
            &format!(" for each $this of {}{filters}", targets.replace("SELECT * ", ""));
        draft.text = [draft.text, targets, conditions].join("\n");
        Ok(Some(draft))
    }

    fn pattern(&self, text: &str, prefixes: &[Prefix]) -> Result<GraphPattern> {
        match translate::algebra(self.source, text, prefixes).map_err(|it| it.message)? {
            spargebra::Query::Select { pattern, .. } => Ok(pattern),
            _ => Err("its target is no SELECT query".into()),
        }
    }

    /// A pattern over `?this` for each target of SHACL's core.
    fn targets(&self, shape: &str) -> Result<Vec<String>> {
        let shapes = self.shapes;
        let is_class =
            [RDFS, OWL].iter().any(|it| shapes.has(shape, TYPE, &format!("<{it}Class>")));
        let own = Some(shape).filter(|it| is_class && iri_of(it).is_some());
        let classes = shapes.values(shape, "targetClass").chain(own).unique();
        let mut targets = Vec::new();
        for class in classes {
            targets.push(format!("?this a {}", term(class)?));
        }
        for node in shapes.values(shape, "targetNode") {
            targets.push(format!("VALUES ?this {{ {} }}", term(node)?));
        }
        for property in shapes.values(shape, "targetSubjectsOf") {
            targets.push(format!("?this {} {}", term(property)?, shapes.fresh()));
        }
        for property in shapes.values(shape, "targetObjectsOf") {
            targets.push(format!("{} {} ?this", shapes.fresh(), term(property)?));
        }
        Ok(targets)
    }

    /// The template of a triple rule, and the patterns that bind its variables.
    fn triple(&self, rule: &str) -> Result<(String, String)> {
        let (mut terms, mut pattern) = (Vec::new(), String::new());
        for place in ["subject", "predicate", "object"] {
            let node = self.shapes.values(rule, place).exactly_one();
            let node = node
                .map_err(|_| format!("it has no sh:construct, and not exactly one sh:{place}"))?;
            terms.push(match node.starts_with('_') {
                true => {
                    let variable = self.shapes.fresh();
                    pattern += &format!(" {}", self.shapes.nodes(node, &variable, 0)?);
                    variable
                }
                false if node == TYPE && place == "predicate" => "a".into(),
                false => graph::this_or(node).into(),
            });
        }
        Ok((terms.join(" "), pattern))
    }

    fn prefixes_of(&self, node: &str) -> Vec<Prefix> {
        [&self.shapes.prefixes(node)[..], self.prefixes].concat()
    }
}

fn this() -> Variable {
    Variable::new_unchecked("this")
}

/// SHACL runs a query for one focus node at a time, and we run it once for all.
fn require_fit_for_all_at_once(pattern: &GraphPattern) -> Result<()> {
    let hides_this = |part: &&GraphPattern| match part {
        GraphPattern::Project { inner, variables } => {
            !variables.contains(&this()) && inner.to_string().contains("?this ")
        }
        _ => false,
    };
    match all_parts(pattern) {
        parts if parts.iter().any(|it| matches!(it, GraphPattern::Slice { .. })) => {
            Err("a LIMIT or OFFSET for each focus node is not supported".into())
        }
        parts if parts[1..].iter().any(hides_this) => {
            Err("a subquery reads $this, and does not select it".into())
        }
        _ => Ok(()),
    }
}

fn only_this(pattern: GraphPattern) -> GraphPattern {
    let inner = GraphPattern::Project { inner: pattern.into(), variables: vec![this()] }.into();
    GraphPattern::Distinct { inner }
}

/// Gives `$this` the values of the `focus` pattern before anything else is evaluated.
fn bind_this(pattern: &mut GraphPattern, focus: &GraphPattern) {
    use GraphPattern::*;
    let reads = |it: &GraphPattern| {
        let computes = all_parts(it)
            .iter()
            .any(|it| !matches!(it, Bgp { .. } | Path { .. } | Join { .. } | Union { .. }));
        computes && it.to_string().contains("?this")
    };
    match pattern {
        Join { left, right } | LeftJoin { left, right, .. } => {
            bind_this(left, focus);
            if reads(right) {
                bind_this(right, focus);
            }
        }
        Project { inner, variables } if variables.contains(&this()) => bind_this(inner, focus),
        Group { inner, variables, .. } if variables.contains(&this()) => bind_this(inner, focus),
        Distinct { inner } | Reduced { inner } | OrderBy { inner, .. } => bind_this(inner, focus),
        Union { .. } | Minus { .. } | Filter { .. } | Extend { .. } => {
            sources(pattern).into_iter().for_each(|it| bind_this(it, focus))
        }
        _ => *pattern = Join { left: focus.clone().into(), right: std::mem::take(pattern).into() },
    }
}

/// Many rules test that their one triple is not there yet. That changes nothing, but would be a negation of themselves.
fn drop_test_for_template(draft: &mut Draft) {
    let own = GraphPattern::Bgp { patterns: draft.template.clone() };
    let (own, pattern) =
        (Expression::Not(Expression::Exists(own.into()).into()), body(&mut draft.pattern));
    let GraphPattern::Filter { expr, inner } = pattern else { return };
    let (mut conditions, mut pending) = (Vec::new(), vec![expr.clone()]);
    while let Some(condition) = pending.pop() {
        match condition {
            Expression::And(a, b) => pending.extend([*b, *a]),
            other => conditions.extend((other != own).then_some(other)),
        }
    }
    match conditions.into_iter().reduce(|a, b| Expression::And(a.into(), b.into())) {
        Some(rest) => *expr = rest,
        None => *pattern = std::mem::take(inner),
    }
}

/// The entailed hierarchy has `owl:Nothing` below every class, which no target that lists subclasses is meant to find.
fn without_nothing(target: GraphPattern) -> GraphPattern {
    let nothing = Expression::NamedNode(NamedNode::new_unchecked(format!("{OWL}Nothing")));
    let is_nothing = Expression::SameTerm(Expression::Variable(this()).into(), nothing.into());
    GraphPattern::Filter { expr: Expression::Not(is_nothing.into()), inner: target.into() }
}
