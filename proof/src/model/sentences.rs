//! Whether an interpretation satisfies the axioms and the triples.

use std::sync::Arc;

use itertools::Itertools;
use owlplan_datalog::Term;
use owlplan_input::vocabulary::{DIFFERENT_FROM, TYPE, iri_of};
use owlplan_rewriting::logic::{ClassExpression, Condition, Expression, Leaf, Property, Sentence};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Model, Node, Spent};

impl Model<'_> {
    /// Whether it is a model of the ontology and of some triples, which are in N-Triples syntax.
    pub fn is_model(&self, triples: &[[Arc<str>; 3]]) -> Result<bool, Spent> {
        let members = self
            .parts
            .classes
            .iter()
            .flat_map(|(class, members)| members.iter().map(|&it| (class.as_str(), it)));
        let members = members.collect();
        if self.individuals.is_clear()
            || !self.keeps_names_apart()
            || !triples.iter().all(|it| self.has(it, &members) == Some(true))
        {
            return Ok(false);
        }
        let sentences = self.meaning.ontology.sentences().flat_map(|it| it.1);
        sentences
            .map(|it| self.satisfies(it).inspect(|ok| if !ok {}))
            .process_results(|mut verdicts| verdicts.all(|it| it))
    }

    fn keeps_names_apart(&self) -> bool {
        let mut first = FxHashMap::default();
        let mut iris = self.parts.terms.iter().filter(|(term, _)| term.starts_with('<'));
        self.meaning.ontology.semantics().no_unique_names
            || iris.all(|(term, node)| {
                let other = *first.entry(node).or_insert(term);
                other == term
                    || (self.meaning.synonyms)(term)
                        .is_some_and(|it| Some(it) == (self.meaning.synonyms)(other))
            })
    }

    fn has(
        &self,
        [subject, predicate, object]: &[Arc<str>; 3],
        members: &FxHashSet<(&str, Node)>,
    ) -> Option<bool> {
        let (from, property) = (self.node(subject)?, Property::new(iri_of(predicate)?));
        Some(match &**predicate {
            TYPE => match iri_of(object).map(ClassExpression::named) {
                Some(Expression::Is(Leaf::Class(class))) => {
                    members.contains(&(class.as_str(), from))
                }
                other => other != Some(Expression::BOTTOM),
            },
            _ if property.in_owl().is_some() && object.starts_with('"') => true,
            DIFFERENT_FROM => from != self.node(object)?,
            _ => self.edges(property).binary_search(&[from, self.node(object)?]).is_ok(),
        })
    }

    fn satisfies(&self, sentence: &Sentence) -> Result<bool, Spent> {
        Ok(match sentence {
            Sentence::Subclass(sub, sup) => {
                let members = &self.extension(sub)? & &self.individuals;
                members.is_clear() || members.is_subset(&self.extension(&self.required(sup))?)
            }
            Sentence::DisjointClasses(classes) => {
                let (mut all, mut count) = (self.set([]), 0);
                for class in classes {
                    let members = &self.extension(class)? & &self.individuals;
                    count += members.count_ones(..);
                    all |= members;
                }
                all.count_ones(..) == count
            }
            Sentence::Subproperty(chain, sup) => self.includes(chain, *sup)?,
            Sentence::Universal(property) => {
                self.edges(*property).len() == self.parts.individuals.len().pow(2)
            }
            Sentence::DisjointProperties(properties) => {
                let mut pairs = Vec::new();
                for (&property, from) in
                    properties.iter().flat_map(|it| self.subjects(*it).map(move |from| (it, from)))
                {
                    pairs.extend(self.image(property, &[from])?.into_iter().map(|to| [from, to]));
                }
                pairs.into_iter().all_unique()
            }
            Sentence::Different(terms) => {
                terms.iter().map(|it| self.node(it.rdf_text()?)).all_unique()
            }
            Sentence::Key(class, properties) => {
                let variables = Term::variables().take(2 + properties.len()).collect_vec();
                let (members, values) = variables.split_at(2);
                let of_member = |&member| {
                    let has = properties
                        .iter()
                        .zip(values)
                        .map(move |(&it, &value)| Condition::Related(it, member, value));
                    has.chain([Condition::Member(class.clone(), member)])
                };
                self.obeys(
                    &members.iter().flat_map(of_member).collect_vec(),
                    &[Condition::Same(members[0], members[1])],
                )?
            }
            Sentence::Rule(body, head) => self.obeys(body, head)?,
        })
    }

    /// What an axiom really asks for. A value outside a range that it plainly requires may only get a warning.
    fn required(&self, expression: &ClassExpression) -> ClassExpression {
        match expression {
            _ if self.meaning.checks_ranges => expression.clone(),
            Expression::And(parts) => Expression::and(parts.iter().map(|it| self.required(it))),
            Expression::AtMost(0, _, filler)
                if matches!(**filler, Expression::Not(Leaf::Range(_))) =>
            {
                Expression::TOP
            }
            Expression::AtMost(0, property, filler) => {
                Expression::at_most(0, *property, self.required(&filler.negated()).negated())
            }
            other => other.clone(),
        }
    }

    /// A literal is the subject of nothing, so a pair that would make it one asks for nothing.
    fn includes(&self, chain: &[Property], sup: Property) -> Result<bool, Spent> {
        let is_needed = |from: Node, to: Node| self.individuals[sup.ordered(from, to)[0] as usize];
        match *chain {
            // Paths are included as their edges are, and a transitive property has all its paths.
            [sub] => {
                self.spend(self.edges(sub).len() / 4)?;
                let has = |&[from, to]: &[Node; 2]| {
                    !is_needed(from, to) || self.edges(sup).binary_search(&[from, to]).is_ok()
                };
                return Ok(self.edges(sub).iter().all(has));
            }
            [a, b] if a == sup && b == sup => return Ok(true),
            _ if chain.iter().any(|&it| self.edges(it).is_empty()) => return Ok(true),
            _ => {}
        }
        for from in self.subjects(chain[0]) {
            let ends = chain.iter().try_fold(vec![from], |ends, &it| self.image(it, &ends))?;
            let related = if ends.is_empty() { Vec::new() } else { self.image(sup, &[from])? };
            if ends.iter().any(|&to| is_needed(from, to) && related.binary_search(&to).is_err()) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether a rule holds of all the named nodes.
    fn obeys(&self, body: &[Condition], head: &[Condition]) -> Result<bool, Spent> {
        let variables =
            body.iter().chain(head).flat_map(Condition::terms).filter(|it| !it.is_constant());
        let variables = variables.unique().collect_vec();
        let matches = self.matches(&variables, body, &variables)?;
        let about_individuals = head.iter().filter_map(|it| match *it {
            Condition::Member(ref class, term) => {
                Some(Condition::Member(self.required(class), term))
            }
            Condition::Call(..) => None,
            ref other => Some(other.clone()),
        });
        let both = body.iter().cloned().chain(about_individuals).collect_vec();
        Ok(matches.is_empty()
            || !head.is_empty()
                && self.matches(&variables, &both, &variables)?.len() == matches.len())
    }
}
