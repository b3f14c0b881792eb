//! Where the values of properties go in a program. That tells which literals a test must be made for,
//! and where a literal would be taken for an individual.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;
use owlplan_datalog::{Atom, Index, Predicate, Program, Rule, Term};
use owlplan_input::Entity;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{OTHER_TRIPLE, STATED, needs::ANY_PROPERTY};

pub(crate) struct Flow<'a> {
    /// The class or property of each stored predicate.
    entities: &'a BTreeMap<Predicate, Entity>,
    /// For each argument that may be a literal, those that its values come from.
    sources: FxHashMap<Index, Vec<Index>>,
    /// Whether a user's rule may give a property what a variable property or the ontology's own triples match.
    has_rules: bool,
}

impl<'a> Flow<'a> {
    pub fn of(
        program: &Program,
        entities: &'a BTreeMap<Predicate, Entity>,
        has_rules: bool,
    ) -> Self {
        let mut flow = Self { entities, sources: FxHashMap::default(), has_rules };
        for rule in &program.rules {
            for (argument, &term) in rule.head.terms.iter().enumerate() {
                let (target, sources) =
                    (rule.head.index(argument), flow.literal_places(rule, term));
                if !sources.is_empty() && !flow.is_individual(target) {
                    flow.sources.entry(target).or_default().extend(sources);
                }
            }
        }
        flow
    }

    /// Whether it is the member of a class or the subject of a property.
    fn is_individual(&self, place: Index) -> bool {
        place.argument == 0 && self.entities.contains_key(&place.predicate)
    }

    /// The places of a variable in a body, unless one of them shows that it is an individual.
    fn literal_places(&self, rule: &Rule, term: Term) -> Vec<Index> {
        let places = rule.body.iter().flat_map(|atom| {
            atom.terms.iter().positions(move |&it| it == term).map(|argument| atom.index(argument))
        });
        let places = places.filter(|_| !term.is_constant()).collect_vec();
        if places.iter().any(|&place| self.is_individual(place)) { Vec::new() } else { places }
    }

    /// The IRIs of the properties whose values reach `places`.
    fn properties(&self, mut pending: Vec<Index>) -> BTreeSet<String> {
        let mut seen = FxHashSet::default();
        while let Some(place) = pending.pop() {
            if seen.insert(place) {
                pending.extend(self.sources.get(&place).into_iter().flatten());
            }
        }
        let iri = |Index { predicate, argument }| match self.entities.get(&predicate) {
            Some(entity) => Some(entity.iri()),
            None => {
                let is_unnamed =
                    predicate.name == OTHER_TRIPLE || predicate.name.starts_with(STATED);
                (self.has_rules && is_unnamed && argument + 1 == predicate.arity)
                    .then_some(ANY_PROPERTY)
            }
        };
        seen.into_iter().filter_map(iri).map(str::to_owned).collect()
    }

    /// The properties whose values the atoms of `test` are asked about.
    pub fn tested_by(&self, test: Predicate, program: &Program) -> BTreeSet<String> {
        let mut places = Vec::new();
        for rule in &program.rules {
            let variables =
                rule.premises().filter(|it| it.predicate() == test).flat_map(Atom::variables);
            for variable in variables {
                let atoms = rule.body.iter().filter(|atom| atom.predicate() != test);
                let own = atoms.flat_map(|it| {
                    it.terms
                        .iter()
                        .positions(|&it| it == variable)
                        .map(|at| it.index(at))
                        .collect_vec()
                });
                let own = own.collect_vec();
                // A helper may hold the test's rows by themselves, and then any value may meet them.
                if own.is_empty() && rule.body.len() == 1 {
                    places.extend(
                        self.entities
                            .keys()
                            .filter(|it| it.arity == 2)
                            .map(|&predicate| Index { predicate, argument: 1 }),
                    );
                }
                places.extend(own.into_iter().filter(|&place| !self.is_individual(place)));
            }
        }
        self.properties(places)
    }

    /// The places whose value a rule takes for an individual.
    fn exposed(&self, rule: &Rule) -> Vec<Index> {
        match rule.head.terms.first() {
            Some(&subject) if self.is_individual(rule.head.index(0)) => {
                self.literal_places(rule, subject)
            }
            _ => Vec::new(),
        }
    }

    /// The properties whose literals the program would take for individuals.
    pub fn exposed_properties(&self, program: &Program) -> BTreeSet<String> {
        self.properties(program.rules.iter().flat_map(|rule| self.exposed(rule)).collect())
    }

    /// Adds `not literal(X)` to each rule that would take a literal of `properties` for an individual.
    pub fn guard(&self, program: &mut Program, properties: &BTreeSet<String>, literal: &str) {
        for rule in &mut program.rules {
            if !self.properties(self.exposed(rule)).is_disjoint(properties) {
                rule.negated.push(Atom::new(literal, [rule.head.terms[0]]));
            }
        }
    }
}
