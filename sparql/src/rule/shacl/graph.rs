//! The triples of some shapes, and their paths and node expressions as SPARQL.

use std::cell::Cell;

use indexmap::IndexSet;
use itertools::Itertools;
use owlplan_input::vocabulary::{OWL, RDF};
use owlplan_owl::prefixes::Prefix;
use oxrdf::Literal;
use rustc_hash::FxHashMap;

pub(super) const SHACL: &str = "<http://www.w3.org/ns/shacl#";
/// How deeply shapes, paths and expressions may nest. One that goes deeper is taken to contain itself.
pub(super) const MAX_DEPTH: usize = 12;

/// The error says why a rule cannot be used.
pub(super) type Result<T> = std::result::Result<T, String>;

/// Terms are in N-Triples syntax.
pub(super) struct Shapes<'t> {
    /// Each subject's predicates and objects.
    nodes: FxHashMap<&'t str, Vec<(&'t str, &'t str)>>,
    variables: Cell<usize>,
}

/// The name of a term in SHACL's namespace.
pub(super) fn name_of(term: &str) -> Option<&str> {
    term.strip_prefix(SHACL)?.strip_suffix('>')
}

/// A term as a query spells it.
pub(super) fn term(text: &str) -> Result<&str> {
    if text.starts_with('_') { Err("it names a blank node".into()) } else { Ok(text) }
}

/// The variable for `sh:this`, or any other term itself.
pub(super) fn this_or(term: &str) -> &str {
    if name_of(term) == Some("this") { "?this" } else { term }
}

pub(super) fn lexical(term: &str) -> Option<String> {
    term.parse::<Literal>().ok().map(|it| it.value().to_owned())
}

pub(super) fn within(depth: usize) -> Result<usize> {
    (depth < MAX_DEPTH)
        .then_some(depth + 1)
        .ok_or("a shape, a path or an expression of it contains itself".into())
}

impl<'t> Shapes<'t> {
    pub fn new<'a: 't>(triples: impl Iterator<Item = &'a [String; 3]>) -> Self {
        let mut nodes = FxHashMap::<_, Vec<_>>::default();
        for [subject, predicate, object] in triples {
            nodes.entry(&**subject).or_default().push((&**predicate, &**object));
        }
        nodes.values_mut().for_each(|it| *it = it.iter().copied().sorted().dedup().collect());
        Self { nodes, variables: Cell::new(0) }
    }

    /// Each rule after its shape, in their order.
    pub fn rules(&self) -> Vec<(&'t str, &'t str)> {
        self.nodes
            .keys()
            .flat_map(|&it| self.values(it, "rule").map(move |rule| (it, rule)))
            .sorted()
            .collect()
    }

    pub fn about(&self, node: &str) -> &[(&'t str, &'t str)] {
        self.nodes.get(node).map_or(&[], Vec::as_slice)
    }

    pub fn has(&self, node: &str, predicate: &str, object: &str) -> bool {
        self.about(node).contains(&(predicate, object))
    }

    /// The values of the property of SHACL with this name.
    pub fn values<'s>(
        &'s self,
        node: &str,
        name: &'s str,
    ) -> impl Iterator<Item = &'t str> + use<'s, 't> {
        self.about(node).iter().filter(move |it| name_of(it.0) == Some(name)).map(|it| it.1)
    }

    pub fn value(&self, node: &str, name: &str) -> Option<&'t str> {
        self.values(node, name).next()
    }

    pub fn text(&self, node: &str, name: &str) -> Option<String> {
        lexical(self.value(node, name)?)
    }

    pub fn is_true(&self, node: &str, name: &str) -> bool {
        self.text(node, name).as_deref() == Some("true")
    }

    /// A variable that no other rule or part has.
    pub fn fresh(&self) -> String {
        format!("?_{}", self.variables.replace(self.variables.get() + 1) + 1)
    }

    /// The members of a list, unless the node is none.
    pub fn list(&self, mut cell: &'t str) -> Option<Vec<&'t str>> {
        let [first, rest, nil] = ["first", "rest", "nil"].map(|name| format!("<{RDF}{name}>"));
        let mut members = Vec::new();
        while cell != nil {
            let value =
                |property: &str| self.about(cell).iter().find(|it| it.0 == property).map(|it| it.1);
            members.push(value(&first).filter(|_| members.len() <= self.nodes.len())?);
            cell = value(&rest)?;
        }
        Some(members)
    }

    pub fn members(&self, list: &'t str) -> Result<Vec<&'t str>> {
        self.list(list).ok_or("one of its lists is malformed".into())
    }

    /// What the `sh:prefixes` of a node declare, with what those import.
    pub fn prefixes(&self, node: &str) -> Vec<Prefix> {
        let (mut all, imports): (IndexSet<_>, _) =
            (self.values(node, "prefixes").collect(), format!("<{OWL}imports>"));
        for next in 0.. {
            let Some(&node) = all.get_index(next) else { break };
            all.extend(self.about(node).iter().filter(|it| it.0 == imports).map(|it| it.1));
        }
        let declarations = all.iter().flat_map(|it| self.values(it, "declare"));
        declarations
            .filter_map(|it| self.text(it, "prefix").zip(self.text(it, "namespace")))
            .collect()
    }

    pub fn path(&self, node: &'t str, depth: usize) -> Result<String> {
        let depth = within(depth)?;
        let joined = |list, operator| -> Result<String> {
            let parts: Vec<_> =
                self.members(list)?.into_iter().map(|it| self.path(it, depth)).try_collect()?;
            Ok(format!("({})", parts.join(operator)))
        };
        let repeats = [("zeroOrMorePath", '*'), ("oneOrMorePath", '+'), ("zeroOrOnePath", '?')];
        let repeated =
            repeats.into_iter().find_map(|(name, sign)| Some((self.value(node, name)?, sign)));
        match () {
            () if node.starts_with('<') => Ok(node.to_owned()),
            () if let Some(inner) = self.value(node, "inversePath") => {
                Ok(format!("(^{})", self.path(inner, depth)?))
            }
            () if let Some((inner, sign)) = repeated => {
                Ok(format!("({}{sign})", self.path(inner, depth)?))
            }
            () if let Some(list) = self.value(node, "alternativePath") => joined(list, "|"),
            () => joined(node, "/"),
        }
    }

    /// A group that binds `variable` to the values of a node expression for `?this`.
    pub fn nodes(&self, node: &'t str, variable: &str, depth: usize) -> Result<String> {
        let depth = within(depth)?;
        let each = |list| -> Result<Vec<_>> {
            self.members(list)?.into_iter().map(|it| self.nodes(it, variable, depth)).try_collect()
        };
        let source = self.value(node, "nodes");
        Ok(match () {
            () if name_of(node) == Some("this") => format!("{{ ?this (<{RDF}nil>)? {variable} }}"),
            () if !node.starts_with('_') => format!("{{ VALUES {variable} {{ {node} }} }}"),
            () if let Some(path) = self.value(node, "path") => {
                let path = self.path(path, depth)?;
                match source.filter(|it| name_of(it) != Some("this")) {
                    Some(source) => {
                        let start = self.fresh();
                        format!(
                            "{{ {} {start} {path} {variable} }}",
                            self.nodes(source, &start, depth)?
                        )
                    }
                    None => format!("{{ ?this {path} {variable} }}"),
                }
            }
            () if let Some((shape, source)) = self.value(node, "filterShape").zip(source) => {
                format!(
                    "{{ {} FILTER({}) }}",
                    self.nodes(source, variable, depth)?,
                    self.conformance(shape, variable)?
                )
            }
            () if let Some(list) = self.value(node, "union") => {
                format!("{{ {} }}", each(list)?.join(" UNION "))
            }
            () if let Some(list) = self.value(node, "intersection") => {
                format!("{{ {} }}", each(list)?.join(" "))
            }
            () => {
                return Err(
                    "it has a function, or another node expression that is not supported".into()
                );
            }
        })
    }
}
