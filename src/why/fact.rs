//! The basic graph pattern that is to be explained.

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::{
    Entity, Position, Source, Syntax,
    vocabulary::{RDFS, TYPE, iri_of},
};
use owlplan_owl::prefixes::{self, Prefix};
use owlplan_rewriting::logic::{ClassExpression, Condition, Property, Question};
use owlplan_sparql::{Branch, Context, Pattern, Query, Repeats, Results, Verb};

use super::Inquiry;
use crate::{Error, KnowledgeBase};

/// Followed by a number, the IRI of an individual that is supposed for the sake of a question.
pub(super) const SUPPOSED: &str = "urn:owlplan:supposed:";
const OPENING: &str = "ASK {\n";

#[derive(Clone)]
pub(super) struct Fact {
    pub source: Source,
    /// An `ASK` query of one branch.
    pub query: Query,
    /// Those that it declares.
    pub prefixes: Vec<Prefix>,
    /// Where the text of the query stops being the user's, for the length of [`OPENING`].
    opening: Position,
}

/// A fact as a question about individuals.
pub(super) struct Reading {
    /// The patterns that a search is to find.
    pub query: Query,
    /// Those and the stated ones.
    pub question: Question,
    /// That a class is included in another is asked of some supposed member of the first.
    pub supposed: Vec<[String; 3]>,
    /// The patterns that are triples of the ontology itself.
    pub stated: Vec<[String; 3]>,
}

impl Fact {
    pub fn parse(source: &Source, inquiry: &Inquiry<'_>) -> Result<Self, Error> {
        let (text, ontology) = (source.read()?, &inquiry.base.ontology().ontology);
        let (prologue, patterns) = text.split_at(prologue_length(&text));
        let opening = Position::of_offset(&text, prologue.len());
        let known = [ontology.prefixes(), inquiry.prefixes].concat();
        let context =
            Context { prefixes: &known, ..Context::new(ontology.vocabulary(), Repeats::Dropped) };
        let hint = "a fact is one or more triple patterns, such as `:p1 :plays [ a :Violin ]`";
        let query =
            Query::parse_text(source, format!("{prologue}{OPENING}{patterns}\n}}"), context)
                .map_err(|mut error| {
                    let end = Position::of_offset(&text, text.trim_end().len());
                    error.position = error
                        .position
                        .map(|it| placed(it, opening))
                        .map(|it| if it.line > end.line { end } else { it });
                    error.hint.get_or_insert_with(|| hint.to_owned());
                    error
                })?;
        let is_basic = |branch: &Branch| {
            let is_path = |it: &Pattern| matches!(it.verb, Verb::Type { below: Some(_) });
            let plain = Branch {
                patterns: branch.patterns.clone(),
                named: branch.named.clone(),
                ..Branch::default()
            };
            *branch == plain && !branch.patterns.is_empty() && !branch.patterns.iter().any(is_path)
        };
        let branches = query.definitions.iter().flat_map(|it| &it.branches);
        if query.results.finish.is_some() || !branches.exactly_one().is_ok_and(is_basic) {
            return Err(source.error("only a basic graph pattern can be explained").hint(hint));
        }
        let prefixes = prefixes::declared(
            &Source::text(format!("fact.{}", Syntax::RDF_EXTENSIONS[0]), ""),
            prologue,
        );
        Ok(Self { source: source.clone(), query, prefixes, opening })
    }

    /// The place in the user's text of one in the query's.
    pub fn place(&self, position: Position) -> Position {
        placed(position, self.opening)
    }

    pub fn patterns(&self) -> &[Pattern] {
        &self.query.definitions[0].branches[0].patterns
    }

    pub fn with_patterns(&self, patterns: Vec<Pattern>) -> Self {
        let mut fact = self.clone();
        fact.query.definitions[0].branches = vec![Branch { patterns, ..Branch::default() }];
        fact
    }

    /// The variables that stand for a class or a property, or in a triple that the ontology may have.
    pub fn schema_variables(&self, base: &KnowledgeBase) -> Vec<Term> {
        let ontology = &base.ontology().ontology;
        let terms = self.patterns().iter().flat_map(|Pattern { verb, terms }| match verb {
            Verb::Type { .. } => vec![terms[1]],
            Verb::Variable(property) => vec![*property],
            Verb::SubclassOf(_) => vec![terms[0]],
            Verb::Named(Entity::Property(iri)) if is_about_names(iri, base) => Vec::new(),
            Verb::Named(it) if it.is_schema() || ontology.speaks_with(it.iri()) => terms.to_vec(),
            Verb::Named(_) | Verb::MemberOf(_) => Vec::new(),
        });
        terms.filter(|it| !it.is_constant()).unique().collect()
    }

    /// Whether one of its patterns speaks of classes or properties.
    pub fn is_about_the_schema(&self, base: &KnowledgeBase) -> bool {
        self.patterns().iter().any(|it| match &it.verb {
            Verb::Named(it) => it.is_schema() && !is_about_names(it.iri(), base),
            other => matches!(other, Verb::SubclassOf(_) | Verb::Variable(_)),
        })
    }

    /// The query for the first match, with these variables.
    pub fn selecting(&self, variables: &[Term]) -> Query {
        let mut query = self.query.clone();
        query.definitions[0].branches[0].head = variables.to_vec();
        query.results = Results {
            variables: variables.iter().map(Term::to_string).collect(),
            limit: Some(1),
            ..Results::default()
        };
        query
    }

    /// Puts some terms in N-Triples syntax for some variables.
    pub fn substitute(&mut self, variables: &[Term], row: &[String]) {
        let value = |term: Term| {
            variables.iter().position(|&it| it == term).map_or(term, |at| Term::rdf(&row[at]))
        };
        let substituted = |pattern: &Pattern| {
            let terms @ [subject, object] = pattern.terms.map(value);
            let verb = match pattern.verb {
                Verb::Variable(property) if value(property) == Term::rdf(TYPE) => {
                    Verb::Type { below: None }
                }
                Verb::Variable(property) => match value(property).as_iri() {
                    Some(iri) => Verb::Named(Entity::Property(iri.into())),
                    None => Verb::Variable(property),
                },
                ref other => other.clone(),
            };
            match (&verb, object.as_iri()) {
                (Verb::Type { .. }, Some(class)) => {
                    Pattern::named(Entity::Class(class.into()), [subject; 2])
                }
                (Verb::Type { .. }, None) if object.is_constant() => {
                    Pattern::named(Entity::Property(iri_of(TYPE).unwrap_or_default().into()), terms)
                }
                _ => Pattern { verb, terms },
            }
        };
        *self = self.with_patterns(self.patterns().iter().map(substituted).collect());
    }

    /// It must have no [schema variables](Self::schema_variables).
    pub fn reading(&self, base: &KnowledgeBase) -> Reading {
        let (mut sought, mut body, mut supposed, mut stated) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut fresh = (0..).map(|number| Term::iri(&format!("{SUPPOSED}{number}")));
        for pattern in self.patterns() {
            let inclusions = inclusions(pattern, base);
            match triple(pattern).filter(|it| base.ontology().ontology.has_triple(it)) {
                _ if !inclusions.is_empty() => {
                    for (sub, verb) in inclusions {
                        let first = fresh.next().expect("numbers do not run out");
                        let terms = [
                            first,
                            if sub.arity() == 1 { first } else { fresh.next().unwrap_or(first) },
                        ];
                        supposed.extend(triple(&Pattern::named(sub, terms)));
                        sought.push(Pattern { verb, terms });
                    }
                }
                Some(triple) => {
                    body.push(condition(pattern, base));
                    stated.push(triple);
                }
                None => sought.push(pattern.clone()),
            }
        }
        body.extend(sought.iter().map(|it| condition(it, base)));
        let head = body
            .iter()
            .flat_map(Condition::terms)
            .filter(|it| !it.is_constant())
            .unique()
            .collect();
        let question = Question { head, body, named: Vec::new() };
        Reading { query: self.with_patterns(sought).query, question, supposed, stated }
    }
}

/// The bytes of the declarations of prefixes and of a base that a text starts with.
fn prologue_length(text: &str) -> usize {
    let mut length = 0;
    while let rest = &text[length..]
        && let Some(word) = rest.split_whitespace().next()
        && ["PREFIX", "BASE"].iter().any(|it| word.eq_ignore_ascii_case(it))
        && let Some(end) = rest.find('>')
    {
        length += end + 1;
    }
    length
}

fn placed(Position { line, column, .. }: Position, opening: Position) -> Position {
    match (column, opening.column) {
        (Some(column), Some(start)) if line == opening.line + 1 => {
            Position::new(line - 1, start + column - 1)
        }
        (Some(column), _) if line > opening.line => Position::new(line - 1, column),
        (Some(column), Some(start)) if line < opening.line || column < start => {
            Position::new(line, column)
        }
        _ => opening,
    }
}

/// Whether a property is `owl:sameAs` or `owl:differentFrom`, and has its meaning.
fn is_about_names(iri: &str, base: &KnowledgeBase) -> bool {
    ["sameAs", "differentFrom"]
        .iter()
        .any(|name| base.snapshot.ontology.vocabulary.means(iri, name))
}

/// The triple that a pattern is, if it has no variable.
fn triple(Pattern { verb, terms }: &Pattern) -> Option<[String; 3]> {
    let [subject, object] = [terms[0].rdf_text()?, terms[1].rdf_text()?].map(str::to_owned);
    match verb {
        Verb::Named(class @ Entity::Class(_)) => Some([subject, TYPE.to_owned(), class.term()]),
        Verb::Named(property) => Some([subject, property.term(), object]),
        _ => None,
    }
}

/// If a pattern includes classes or properties in others: each of the first, with the verb of the second.
fn inclusions(Pattern { verb, terms }: &Pattern, base: &KnowledgeBase) -> Vec<(Entity, Verb)> {
    let (vocabulary, [sub, sup]) = (&base.snapshot.ontology.vocabulary, terms.map(Term::as_iri));
    let (kind, is_mutual): (fn(String) -> Entity, _) = match verb {
        Verb::SubclassOf(class) => {
            return Vec::from_iter(
                sub.map(|it| (Entity::Class(it.into()), Verb::MemberOf(class.clone()))),
            );
        }
        Verb::Named(it) if it.iri().strip_prefix(RDFS) == Some("subClassOf") => {
            (Entity::Class, false)
        }
        Verb::Named(it) if it.iri().strip_prefix(RDFS) == Some("subPropertyOf") => {
            (Entity::Property, false)
        }
        Verb::Named(it) if vocabulary.means(it.iri(), "equivalentClass") => (Entity::Class, true),
        Verb::Named(it) if vocabulary.means(it.iri(), "equivalentProperty") => {
            (Entity::Property, true)
        }
        _ => return Vec::new(),
    };
    let pairs = sub
        .zip(sup)
        .into_iter()
        .flat_map(|(a, b)| [(a, b), (b, a)])
        .take(1 + usize::from(is_mutual));
    pairs.map(|(sub, sup)| (kind(sub.into()), Verb::Named(kind(sup.into())))).collect()
}

/// A triple of the schema that is stated is taken as an edge.
fn condition(pattern: &Pattern, base: &KnowledgeBase) -> Condition {
    let [subject, object] = pattern.terms;
    Condition::of(pattern, &base.ontology().ontology).unwrap_or_else(|| match &pattern.verb {
        Verb::Named(Entity::Class(iri)) => Condition::Member(ClassExpression::named(iri), subject),
        Verb::Named(Entity::Property(iri)) => {
            Condition::Related(Property::new(iri), subject, object)
        }
        _ => unreachable!("any other pattern about the schema has been put otherwise"),
    })
}
