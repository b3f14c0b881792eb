//! One rule: its Datalog, by predicate, and what it says as sentences if it is simple enough.

use itertools::Itertools;
use owlplan_datalog::{self as datalog, AxiomId, Name, Term};
use owlplan_input::{
    Entity,
    vocabulary::{TYPE, iri_of, is_axiom_class},
};
use owlplan_owl::Vocabulary;
use owlplan_sparql::{
    Branch, Definition, Pattern, Verb,
    rule::{Draft, Head, Rule},
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Ontology,
    logic::{Condition, Sentence},
};

/// A rule of the user's own.
pub struct UserRule {
    /// What programs know it by.
    pub id: AxiomId,
    /// As it was written.
    pub written: Draft,
    /// In Datalog.
    pub datalog: Rule,
    /// All that it says, if it only joins patterns about individuals.
    pub sentences: Option<Vec<Sentence>>,
    /// Whether further triples can only add to its own.
    pub is_monotone: bool,
    /// Whether it would tell two names of one individual apart.
    pub(crate) compares_names: bool,
    /// Why it may give too few triples, whatever its patterns match.
    pub(crate) gap: Option<String>,
    /// The places of what defines each of its predicates.
    places: FxHashMap<Name, Vec<Place>>,
}

#[derive(Clone, Copy)]
enum Place {
    Definition(usize),
    Row(usize),
    Rule(usize),
}

/// Something that defines a predicate of a rule.
#[derive(Clone, Copy)]
pub(crate) enum Part<'r> {
    Definition(&'r Definition),
    Row(&'r datalog::Atom),
    Rule(&'r datalog::Rule),
}

/// What a triple of a template says.
pub(crate) enum Gives {
    Facts(Entity),
    /// Facts of a variable class or property, which have so many terms.
    Any(usize),
    /// `owl:Thing`
    Individuals,
    /// `owl:Nothing`
    Contradiction,
    /// `owl:sameAs`
    Equality,
    /// `owl:differentFrom`
    Difference,
}

impl Gives {
    /// The error says why no rule may have such a triple.
    pub fn of(
        Head { triple: [_, predicate, object], .. }: &Head,
        vocabulary: &Vocabulary,
    ) -> Result<Self, String> {
        let entity = match (predicate.as_iri(), object.as_iri()) {
            (None, _) => return Ok(Self::Any(3)),
            (Some(iri), _) if Some(iri) != iri_of(TYPE) => Entity::Property(iri.into()),
            (_, Some(iri)) => Entity::Class(iri.into()),
            _ if object.is_constant() => return Err("a class must be an IRI".into()),
            _ => return Ok(Self::Any(2)),
        };
        let means = |name| vocabulary.means(entity.iri(), name);
        Ok(match entity.arity() {
            1 if means("Thing") || means("NamedIndividual") => Self::Individuals,
            1 if means("Nothing") => Self::Contradiction,
            2 if means("sameAs") => Self::Equality,
            2 if means("differentFrom") => Self::Difference,
            _ if !vocabulary.is_plain() && (entity.is_schema() || is_axiom_class(entity.iri())) => {
                return Err(format!(
                    "a rule gives data, and {} belongs in an axiom",
                    entity.term()
                ));
            }
            _ => Self::Facts(entity),
        })
    }
}

impl UserRule {
    pub(super) fn new(
        id: AxiomId,
        written: Draft,
        datalog: Rule,
        gap: Option<String>,
        ontology: &Ontology,
    ) -> Self {
        let Rule { definitions, rows, program, operations, .. } = &datalog;
        let places =
            (definitions.iter().enumerate().map(|(at, it)| (it.name, Place::Definition(at))))
                .chain(rows.iter().enumerate().map(|(at, it)| (it.name, Place::Row(at))))
                .chain(program.iter().enumerate().map(|(at, it)| (it.head.name, Place::Rule(at))));
        let places = places.into_group_map().into_iter().collect();
        let compares_names = !operations.is_empty()
            || definitions.iter().flat_map(|it| &it.branches).any(Branch::compares_names)
            || rows.iter().flat_map(|row| &row.terms).any(|term| term.is_individual());
        let is_monotone = program.iter().flat_map(datalog::Rule::strict_premises).next().is_none();
        let mut rule = Self {
            id,
            written,
            sentences: None,
            is_monotone,
            compares_names,
            gap,
            places,
            datalog,
        };
        rule.sentences = rule.as_sentences(ontology);
        rule
    }

    /// What defines some predicates and those that they read, but for those that have been `seen`.
    pub(crate) fn below(
        &self,
        mut pending: Vec<Name>,
        seen: &mut FxHashSet<Name>,
    ) -> Vec<Part<'_>> {
        let mut parts = Vec::new();
        while let Some(name) = pending.pop() {
            for &place in self.places.get(&name).filter(|_| seen.insert(name)).into_iter().flatten()
            {
                parts.push(match place {
                    Place::Row(at) => Part::Row(&self.datalog.rows[at]),
                    Place::Rule(at) => {
                        pending.extend(self.datalog.program[at].premises().map(|it| it.name));
                        Part::Rule(&self.datalog.program[at])
                    }
                    Place::Definition(at) => {
                        let definition = &self.datalog.definitions[at];
                        pending.extend(
                            definition.branches.iter().flat_map(|it| &it.tables).map(|it| it.name),
                        );
                        Part::Definition(definition)
                    }
                });
            }
        }
        parts
    }

    fn patterns_below(&self, predicates: Vec<Name>) -> Vec<&Pattern> {
        let parts = self.below(predicates, &mut FxHashSet::default()).into_iter();
        let definitions =
            parts.filter_map(|it| if let Part::Definition(it) = it { Some(it) } else { None });
        definitions.flat_map(|it| &it.branches).flat_map(|it| &it.patterns).collect()
    }

    /// The patterns that one triple of its template depends on.
    pub(super) fn patterns_of(&self, head: usize) -> Vec<&Pattern> {
        self.patterns_below(vec![self.datalog.heads[head].atom.name])
    }

    /// Those that it negates or counts.
    pub(super) fn strict_patterns(&self) -> Vec<&Pattern> {
        let strict = self.datalog.program.iter().flat_map(datalog::Rule::strict_premises);
        self.patterns_below(strict.map(|it| it.name).collect())
    }

    /// A sentence compares literals by their values, and knows neither the ontology's own triples nor that a
    /// literal is no subject. So there are none where that could matter.
    fn as_sentences(&self, ontology: &Ontology) -> Option<Vec<Sentence>> {
        let vocabulary = ontology.vocabulary();
        let sentence = |head: &Head, branch: &Branch| {
            let is_individual = |term: Term| {
                let says_so = |Pattern { verb, terms }: &Pattern| match verb {
                    Verb::Named(Entity::Property(iri)) if vocabulary.is_object_property(iri) => {
                        terms.contains(&term)
                    }
                    _ => terms[0] == term,
                };
                term.is_individual() || branch.patterns.iter().any(says_so)
            };
            let is_about_data = |it: &Pattern| match &it.verb {
                Verb::Named(entity) => entity.arity() == 1 || !ontology.speaks_with(entity.iri()),
                _ => false,
            };
            let objects = branch
                .patterns
                .iter()
                .map(|it| it.terms[1])
                .filter(|&it| !is_individual(it))
                .collect_vec();
            let is_simple = branch.size() == branch.patterns.len()
                && branch.distinct.is_empty()
                && branch.patterns.iter().all(is_about_data)
                && objects.iter().all(|it| !it.is_constant())
                && objects.iter().all_unique()
                && is_individual(head.triple[0]);
            let body = branch
                .patterns
                .iter()
                .map(|it| Condition::of(it, ontology))
                .collect::<Option<Vec<_>>>()?;
            let is_positive = !body.iter().any(|it| matches!(it, Condition::Different(..)));
            let head = Condition::of_triple(head.triple, ontology)?;
            (is_simple && is_positive).then(|| Sentence::Rule(body, vec![head]))
        };
        let mut sentences = Vec::new();
        for head in &self.datalog.heads {
            let [Place::Definition(at)] = self.places.get(&head.atom.name)?[..] else {
                return None;
            };
            for branch in &self.datalog.definitions[at].branches {
                sentences.push(sentence(head, branch)?);
            }
        }
        Some(sentences)
    }
}
