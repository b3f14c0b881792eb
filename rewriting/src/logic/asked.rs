//! A query's outputs as unions of questions.

use itertools::Itertools;
use owlplan_datalog::{self as datalog, Name, Term};
use owlplan_input::{Entity, vocabulary::TYPE};
use owlplan_sparql::{Branch, Class, Pattern, Query, Verb};
use rustc_hash::FxHashMap;

use super::{ClassExpression, Condition, Expression, Property, Question};
use crate::Ontology;

/// The most questions for one query.
const MAX_QUESTIONS: usize = 20_000;

/// A question, and how each of its answers makes a row.
#[derive(Clone, Debug)]
pub struct Asked {
    /// The number of the output that has the row.
    pub output: usize,
    /// Its head has the variables of `row` and of `distinct`.
    pub question: Question,
    /// The terms of the row.
    pub row: Vec<Term>,
    /// The pairs of terms that must have different names.
    pub distinct: Vec<[Term; 2]>,
}

impl Asked {
    /// The questions of a query's outputs. There are none if it has a path that repeats, reads the ontology's own
    /// triples or a named graph, or would take too many. A variable class or property is tried as each of the `entities`.
    pub fn of_query(query: &Query, ontology: &Ontology, entities: &[Entity]) -> Option<Vec<Self>> {
        query.quads.is_empty().then_some(())?;
        let (mut unfolder, mut all) =
            (Unfolder { query, within: Vec::new(), renamed: 0 }, Vec::new());
        for (output, predicate) in query.results.outputs().into_iter().enumerate() {
            let atom = predicate.generic_atom();
            let whole = Branch { head: atom.terms.to_vec(), ..Branch::of_tables([atom]) };
            for branch in unfolder.unfold(whole)?.into_iter().filter_map(|it| unified(it, query)) {
                is_about_data(&branch, ontology).then_some(())?;
                for instance in
                    instances(branch, entities)?.into_iter().filter_map(|it| unified(it, query))
                {
                    all.push(Self::of_branch(output, instance, ontology)?);
                }
                (all.len() <= MAX_QUESTIONS).then_some(())?;
            }
        }
        Some(all)
    }

    fn of_branch(output: usize, branch: Branch, ontology: &Ontology) -> Option<Self> {
        let distinct = branch.distinct.iter().map(|&(a, b)| [a, b]).collect_vec();
        let variables = branch
            .head
            .iter()
            .chain(distinct.as_flattened())
            .copied()
            .filter(|it| !it.is_constant());
        let head = variables.unique().collect_vec();
        let body: Vec<_> =
            branch.patterns.iter().map(|it| Condition::of(it, ontology)).collect::<Option<_>>()?;
        let terms = body.iter().flat_map(Condition::terms).collect_vec();
        let is_term = |it: &Term| !matches!(it, Term::Unbound | Term::Mark(_));
        (head.iter().all(|it| terms.contains(it)) && terms.iter().all(is_term)).then_some(())?;
        let named = branch
            .named
            .into_iter()
            .filter(|it| !it.is_constant() && terms.contains(it))
            .chain(head.clone())
            .unique()
            .collect();
        Some(Self { output, question: Question { head, body, named }, row: branch.head, distinct })
    }
}

/// Puts the rows of `VALUES` and the branches of the query's other predicates in the place of their atoms.
struct Unfolder<'q> {
    query: &'q Query,
    /// The predicates that are being unfolded.
    within: Vec<Name>,
    /// How many branches have been given variables of their own.
    renamed: usize,
}

impl Unfolder<'_> {
    fn unfold(&mut self, mut branch: Branch) -> Option<Vec<Branch>> {
        let tables = std::mem::take(&mut branch.tables);
        let mut branches = vec![branch];
        for atom in tables.iter().filter(|atom| {
            self.query.results.restrictions.iter().all(|it| it.predicate != atom.predicate())
        }) {
            let ways = self.ways(atom)?;
            (branches.len() * ways.len() <= MAX_QUESTIONS).then_some(())?;
            branches = branches
                .into_iter()
                .cartesian_product(&ways)
                .map(|(branch, way)| branch.and(way))
                .collect();
        }
        Some(branches)
    }

    /// Branches with no table, one of which matches wherever an atom does.
    fn ways(&mut self, atom: &datalog::Atom) -> Option<Vec<Branch>> {
        let equated =
            |terms: &[Term]| atom.terms.iter().copied().zip(terms.iter().copied()).collect_vec();
        let rows = self.query.rows.iter().filter(|it| it.name == atom.name);
        let mut ways = rows
            .map(|row| Branch { equal: equated(&row.terms), ..Branch::default() })
            .collect_vec();
        (!self.within.contains(&atom.name)).then(|| self.within.push(atom.name))?;
        for definition in self.query.definitions.iter().filter(|it| it.name == atom.name) {
            let has_names_only = definition.inlined.is_empty();
            for branch in if has_names_only { &definition.branches } else { &definition.inlined } {
                self.renamed += 1;
                let own = |term: Term| {
                    term.variable().map_or(term, |name| {
                        Term::Variable(format!("{name} {}", self.renamed).as_str().into())
                    })
                };
                let mut branch = mapped(branch.clone(), own);
                branch.equal.extend(equated(&branch.head));
                branch.named.extend(branch.head.iter().filter(|_| has_names_only));
                ways.extend(self.unfold(branch)?);
            }
        }
        self.within.pop();
        Some(ways)
    }
}

fn mapped(mut branch: Branch, map: impl Fn(Term) -> Term) -> Branch {
    let of_patterns = branch.patterns.iter_mut().flat_map(|Pattern { verb, terms }| {
        terms.iter_mut().chain(if let Verb::Variable(property) = verb {
            Some(property)
        } else {
            None
        })
    });
    let pairs = branch.equal.iter_mut().chain(&mut branch.distinct).flat_map(|(a, b)| [a, b]);
    let of_tables = branch.tables.iter_mut().flat_map(|it| &mut it.terms);
    for term in branch
        .head
        .iter_mut()
        .chain(&mut branch.named)
        .chain(of_patterns)
        .chain(pairs)
        .chain(of_tables)
    {
        *term = map(*term);
    }
    branch
}

/// The branch with one term for those that must be equal, and with no parameter, unless it cannot match.
fn unified(mut branch: Branch, query: &Query) -> Option<Branch> {
    let mut values: FxHashMap<_, _> =
        query.parameters.iter().map(|(parameter, text)| (*parameter, Term::rdf(text))).collect();
    let value = |term: Term, values: &FxHashMap<Term, Term>| {
        std::iter::successors(Some(term), |it| values.get(it).copied()).last().unwrap_or(term)
    };
    for (a, b) in std::mem::take(&mut branch.equal) {
        match [a, b].map(|it| value(it, &values)) {
            [a, b] if a == b => {}
            [a, b] if a.is_constant() && b.is_constant() => return None,
            [a, b] if a.is_constant() => drop(values.insert(b, a)),
            [a, b] => drop(values.insert(a, b)),
        }
    }
    Some(mapped(branch, |it| value(it, &values)))
}

/// Whether no match of a branch joins one of the ontology's own triples with a fact about an individual.
fn is_about_data(branch: &Branch, ontology: &Ontology) -> bool {
    let uses = branch.patterns.iter().flat_map(|it| it.all_terms().unique()).counts();
    let is_shared = |term: Term| !term.is_constant() && uses[&term] > 1;
    branch.patterns.iter().all(|Pattern { verb, terms: [_, object] }| match verb {
        Verb::Named(it) if it.arity() == 2 && ontology.speaks_with(it.iri()) && !it.is_schema() => {
            !is_shared(*object)
        }
        Verb::Type { .. } => !is_shared(*object),
        Verb::Variable(property) => !is_shared(*property) && !is_shared(*object),
        _ => true,
    })
}

/// The branches with a class or a property for each variable one.
fn instances(branch: Branch, entities: &[Entity]) -> Option<Vec<Branch>> {
    let mut instances = vec![Branch { patterns: Vec::new(), ..branch.clone() }];
    for pattern in branch.patterns {
        let ([subject, object], type_term) = (pattern.terms, Term::rdf(TYPE));
        let way = |entity: &Entity, property: Term| match entity {
            Entity::Class(iri) => Branch {
                equal: vec![(property, type_term), (object, Term::iri(iri))],
                ..Branch::of_pattern(Pattern::named(entity.clone(), [subject; 2]))
            },
            Entity::Property(iri) => Branch {
                equal: vec![(property, Term::iri(iri))],
                ..Branch::of_pattern(Pattern::named(entity.clone(), pattern.terms))
            },
        };
        let ways = match pattern.verb {
            Verb::Type { below: None } => {
                entities.iter().filter(|it| it.arity() == 1).map(|it| way(it, type_term)).collect()
            }
            Verb::Variable(property) => entities.iter().map(|it| way(it, property)).collect(),
            // It is what `?x a :C` is, unless the class in between is wanted.
            Verb::Type { below: Some(top) }
                if !branch.head.contains(&object) && !object.is_constant() =>
            {
                vec![Branch::of_pattern(Pattern::named(Entity::Class(top), [subject; 2]))]
            }
            _ => vec![Branch::of_pattern(pattern)],
        };
        (instances.len() * ways.len() <= MAX_QUESTIONS).then_some(())?;
        instances = instances
            .into_iter()
            .cartesian_product(&ways)
            .map(|(instance, way)| instance.and(way))
            .collect();
    }
    Some(instances)
}

impl Condition {
    /// What a pattern says, unless it is about the schema or has a variable class or property.
    pub fn of(pattern: &Pattern, ontology: &Ontology) -> Option<Self> {
        let ([subject, object], vocabulary) = (pattern.terms, ontology.vocabulary());
        Some(match &pattern.verb {
            Verb::Named(it) if vocabulary.means(it.iri(), "sameAs") => Self::Same(subject, object),
            Verb::Named(it) if vocabulary.means(it.iri(), "differentFrom") => {
                Self::Different(subject, object)
            }
            Verb::Named(it) if it.is_schema() => return None,
            Verb::Named(Entity::Class(iri)) => Self::Member(ClassExpression::named(iri), subject),
            Verb::Named(Entity::Property(iri)) => {
                Self::Related(Property::new(iri), subject, object)
            }
            Verb::MemberOf(class) => Self::Member(expression(class), subject),
            Verb::SubclassOf(_) | Verb::Type { .. } | Verb::Variable(_) => return None,
        })
    }

    /// The same for a triple.
    pub fn of_triple([subject, predicate, object]: [Term; 3], ontology: &Ontology) -> Option<Self> {
        let pattern = match predicate == Term::rdf(TYPE) {
            true => Pattern::named(Entity::Class(object.as_iri()?.into()), [subject; 2]),
            false => {
                Pattern::named(Entity::Property(predicate.as_iri()?.into()), [subject, object])
            }
        };
        Self::of(&pattern, ontology)
    }
}

fn expression(class: &Class) -> ClassExpression {
    let at_least = |count, iri: &String, is_inverse, filler| {
        Expression::at_least(count, Property { iri: iri.into(), is_inverse }, expression(filler))
    };
    match class {
        Class::Named(iri) => ClassExpression::named(iri),
        Class::Intersection(parts) => Expression::and(parts.iter().map(expression)),
        Class::Union(parts) => Expression::or(parts.iter().map(expression)),
        Class::Some { property, is_inverse, filler } => at_least(1, property, *is_inverse, filler),
        Class::Several { count, property, is_inverse, filler } => {
            at_least(*count, property, *is_inverse, filler)
        }
        Class::Complement(class) => expression(class).negated(),
        Class::Value(term) => ClassExpression::only(*term),
        Class::Concepts(_) => unreachable!("no parser gives it"),
    }
}
