//! Puts the ontology's classes and properties for the variables of a rule such as
//! `CONSTRUCT { ?o ?q ?s } WHERE { ?p owl:inverseOf ?q . ?s ?p ?o }`. As it stands, that reads and gives every
//! property, and so bears on every query. Axioms are not taken from the data, so the ontology has all the values.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::{OWL, RDF, is_axiom_class, is_axiom_property};
use oxrdf::{NamedNode, Variable};
use rustc_hash::FxHashMap;
use spargebra::{
    algebra::GraphPattern::{self, *},
    term::{NamedNodePattern, TermPattern, TriplePattern},
};

use super::{
    Construct, Schema,
    algebra::{all_parts, body, sources},
};
use crate::{
    respell::unmasked,
    tokens::{Kind, tokenise},
};

/// With more instances than this, a rule stays as it is.
const MAX_INSTANCES: usize = 20_000;

/// The values of some variables and blank nodes, by their text.
type Solution = BTreeMap<String, Term>;

/// Rules that give the same triples, unless the ontology decides none of its variable classes and properties.
pub(super) fn of(construct: &Construct, schema: &mut dyn Schema) -> Option<Vec<Construct>> {
    let (template, mut pattern) = construct.clone();
    let of_pattern = all_parts(&pattern).into_iter().flat_map(|it| match it {
        Bgp { patterns } => patterns.iter().filter_map(variable_property).collect_vec(),
        _ => Vec::new(),
    });
    let verbs = template.iter().flat_map(|it| variable_property(it).or_else(|| variable_class(it)));
    let verbs: BTreeSet<_> = verbs.chain(of_pattern).collect();
    if verbs.is_empty() {
        return None;
    }
    let text = format!("{} {}", template.iter().format(" . "), body(&mut pattern));
    let mut matcher = Matcher { schema, uses: uses(&text), matches: FxHashMap::default() };
    let mut solutions = matcher.solutions(body(&mut pattern))?;
    let is_iri = |term: &Term| term.as_iri().is_some();
    solutions.retain(|it| it.iter().all(|(name, term)| is_iri(term) || !verbs.contains(name)));
    let is_decided = |name: &String| solutions.iter().all(|it| it.get(name).is_some_and(is_iri));
    verbs.iter().any(is_decided).then_some(())?;
    let decided = solutions.first().into_iter().flat_map(Solution::keys);
    let decided = decided.filter(|it| it.starts_with('?') && is_decided(it)).cloned().collect_vec();
    let own = |it: &Solution| decided.iter().map(|name| (name.clone(), it[name])).collect();
    let solutions: BTreeSet<Solution> = solutions.iter().map(own).collect();

    let instance = |solution: &Solution| {
        let mut plain = pattern.clone();
        matcher.substitute(body(&mut plain), solution, &[]);
        // A filter or an optional part may still read a variable.
        let left = uses(&body(&mut plain).to_string());
        let kept = decided.iter().filter(|it| left.contains_key(*it)).collect_vec();
        if !kept.is_empty() {
            plain = pattern.clone();
            matcher.substitute(body(&mut plain), solution, &kept);
        }
        (template.iter().map(|it| substituted(it, solution)).collect(), plain)
    };
    Some(solutions.iter().map(instance).collect())
}

fn variable_property(triple: &TriplePattern) -> Option<String> {
    matches!(triple.predicate, NamedNodePattern::Variable(_)).then(|| triple.predicate.to_string())
}

fn variable_class(triple: &TriplePattern) -> Option<String> {
    let is_open = is_type(&triple.predicate) && matches!(triple.object, TermPattern::Variable(_));
    is_open.then(|| triple.object.to_string())
}

fn is_type(predicate: &NamedNodePattern) -> bool {
    matches!(predicate, NamedNodePattern::NamedNode(it) if it.as_str().strip_prefix(RDF) == Some("type"))
}

/// How often each variable and blank node occurs in a text.
fn uses(text: &str) -> std::collections::HashMap<String, usize> {
    let tokens = tokenise(text).into_iter();
    let open = tokens.filter(|it| it.kind == Kind::Variable || it.text.starts_with("_:"));
    open.map(|it| it.text.to_owned()).counts()
}

fn terms(triple: &TriplePattern) -> [TermPattern; 3] {
    [triple.subject.clone(), triple.predicate.clone().into(), triple.object.clone()]
}

fn is_about_axioms(triple: &TriplePattern) -> bool {
    match (&triple.predicate, &triple.object) {
        (predicate, TermPattern::NamedNode(class)) if is_type(predicate) => {
            is_axiom_class(class.as_str()) && class.as_str().strip_prefix(OWL) != Some("Nothing")
        }
        (NamedNodePattern::NamedNode(property), _) => is_axiom_property(property.as_str()),
        _ => false,
    }
}

fn value(variable: &Variable, solution: &Solution) -> Option<NamedNode> {
    Some(NamedNode::new_unchecked(solution.get(&variable.to_string())?.as_iri()?))
}

fn substituted(triple: &TriplePattern, solution: &Solution) -> TriplePattern {
    let term = |term: &TermPattern| match term {
        TermPattern::Variable(it) if let Some(iri) = value(it, solution) => iri.into(),
        other => other.clone(),
    };
    let predicate = match &triple.predicate {
        NamedNodePattern::Variable(it) if let Some(iri) = value(it, solution) => iri.into(),
        other => other.clone(),
    };
    TriplePattern { subject: term(&triple.subject), predicate, object: term(&triple.object) }
}

struct Matcher<'m> {
    schema: &'m mut dyn Schema,
    uses: std::collections::HashMap<String, usize>,
    /// The matches of each triple pattern about axioms, on its variables that occur elsewhere too.
    matches: FxHashMap<TriplePattern, BTreeSet<Solution>>,
}

impl Matcher<'_> {
    /// The places and the names of those variables.
    fn variables(&self, triple: &TriplePattern) -> Vec<(usize, String)> {
        let names = terms(triple).into_iter().map(|it| it.to_string()).enumerate();
        names.filter(|(_, name)| self.uses.get(name).is_some_and(|&uses| uses > 1)).collect()
    }

    /// The solutions that a pattern would have if all its other triple patterns were left out, unless they are too many.
    fn solutions(&mut self, pattern: &mut GraphPattern) -> Option<Vec<Solution>> {
        let is_union = matches!(pattern, Union { .. });
        let parts: Vec<_> = match pattern {
            Bgp { patterns } => patterns
                .iter()
                .filter(|it| is_about_axioms(it))
                .map(|it| self.of_triple(it))
                .collect(),
            other => {
                sources(other).into_iter().map(|it| self.solutions(it)).collect::<Option<_>>()?
            }
        };
        match is_union {
            true => Some(parts.concat()),
            false => parts.iter().try_fold(vec![Solution::new()], |all, it| join(&all, it)),
        }
    }

    fn of_triple(&mut self, triple: &TriplePattern) -> Vec<Solution> {
        let shape = terms(triple).map(|term| match term {
            TermPattern::NamedNode(iri) => Some(Term::iri(&unmasked(iri.as_str()))),
            TermPattern::Literal(literal) => Some(Term::rdf(&literal.to_string())),
            _ => None,
        });
        let variables = self.variables(triple);
        let solution = |found: [Term; 3]| {
            let own: Solution = variables.iter().map(|(at, it)| (it.clone(), found[*at])).collect();
            variables.iter().all(|(at, name)| own[name] == found[*at]).then_some(own)
        };
        let all: BTreeSet<_> =
            self.schema.triples(shape).into_iter().filter_map(solution).collect();
        self.matches.insert(triple.clone(), all.clone());
        all.into_iter().collect()
    }

    /// Leaves a pattern the solutions that agree with one. Of its variables, only those that are `kept` stay bound.
    fn substitute(&self, pattern: &mut GraphPattern, solution: &Solution, kept: &[&String]) {
        let Bgp { patterns } = pattern else {
            return sources(pattern).into_iter().for_each(|it| self.substitute(it, solution, kept));
        };
        let names = patterns.iter().flat_map(terms).map(|it| it.to_string()).collect_vec();
        let mut rest = Vec::new();
        for triple in &*patterns {
            let own = self.variables(triple).into_iter();
            let own: Option<Solution> =
                own.map(|(_, it)| Some((it.clone(), *solution.get(&it)?))).collect();
            match self.matches.get(triple).zip(own).map(|(all, own)| all.contains(&own)) {
                Some(true) => {}
                Some(false) => {
                    return *pattern = Values { variables: Vec::new(), bindings: Vec::new() };
                }
                None => rest.push(substituted(triple, solution)),
            }
        }
        *patterns = rest;
        for name in kept.iter().filter(|it| names.contains(it)) {
            let variable = Variable::new_unchecked(&name[1..]);
            let expression = value(&variable, solution).expect("it is decided").into();
            *pattern = Extend { inner: std::mem::take(pattern).into(), variable, expression };
        }
    }
}

fn join(left: &[Solution], right: &[Solution]) -> Option<Vec<Solution>> {
    let is_shared = |name: &&String| left.iter().chain(right).all(|it| it.contains_key(*name));
    let shared = left.iter().take(1).flat_map(Solution::keys).filter(is_shared).collect_vec();
    let key = |it: &Solution| shared.iter().map(|&name| it[name]).collect_vec();
    let (partners, mut joined) = (right.iter().into_group_map_by(|it| key(it)), BTreeSet::new());
    for own in left {
        let fits = |other: &&&Solution| {
            other.iter().all(|(name, term)| own.get(name).is_none_or(|it| it == term))
        };
        let others = partners.get(&key(own)).into_iter().flatten().filter(fits);
        joined.extend(others.map(|&other| own.clone().into_iter().chain(other.clone()).collect()));
        (joined.len() <= MAX_INSTANCES).then_some(())?;
    }
    Some(joined.into_iter().collect())
}
