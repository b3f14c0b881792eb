//! Evaluates rewritings on clingo as they are, with no pass, plan or store. It does in a naive way
//! what they leave to the run: it merges individuals, and tests values.

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog::rdf::encode;
use owlplan_input::{Entity, vocabulary::TYPE};
use owlplan_rewriting::{Ontology, Rewriting, needs::Rows};
use owlplan_values::Value;

use super::{
    Atom, KnowledgeBase, VALUES,
    write::{Names, individual, integer},
};
use crate::support::{clingo, decoded_rows, only_answers};

pub struct Bare<'a> {
    base: &'a KnowledgeBase,
    facts: String,
    /// The representative of each individual.
    representatives: Vec<usize>,
}

impl<'a> Bare<'a> {
    pub fn new(base: &'a KnowledgeBase, ontology: &Ontology) -> Self {
        let name = |entity: fn(String) -> Entity, term: &str| {
            ontology.vocabulary().name(&entity(term[1..term.len() - 1].to_owned()))
        };
        let fact = |[subject, predicate, object]: [String; 3]| match &*predicate {
            TYPE => {
                format!("thing(\"{subject}\"). {}(\"{subject}\").\n", name(Entity::Class, &object))
            }
            _ => format!(
                "{}(\"{subject}\",\"{}\").\n",
                name(Entity::Property, &predicate),
                encode(&object)
            ),
        };
        let facts = base.facts.iter().map(|atom| fact(Names::default().triple(atom))).collect();
        let mut bare = Self { base, facts, representatives: (0..base.individuals).collect() };
        for fact in &base.facts {
            if let Atom::Same(a, b) = *fact {
                bare.merge(a, b);
            }
        }
        bare
    }

    fn merge(&mut self, a: usize, b: usize) {
        let [kept, gone] = [a, b].map(|it| self.representatives[it]);
        self.representatives.iter_mut().filter(|it| **it == gone).for_each(|it| *it = kept);
    }

    fn number(&self, term: &str) -> Option<usize> {
        (0..self.base.individuals).find(|&it| individual(it) == term)
    }

    /// The rows of a program, with representatives.
    fn rows(&self, Rewriting { program, needs, .. }: &Rewriting) -> BTreeSet<String> {
        let mut text = format!("{}{program}", self.facts);
        for (computed, literal) in needs.computed.iter().cartesian_product((0..VALUES).map(integer))
        {
            let is_in = |range: &owlplan_values::Range| {
                range.matcher().unwrap().contains(&Value::of(&literal).unwrap())
            };
            let columns = match &computed.rows {
                Rows::InRange(range) if is_in(range) => 1,
                Rows::OutOfRange(range) if !is_in(range) => 1,
                Rows::Spellings => 2,
                _ => continue,
            };
            let terms = vec![format!("\"{}\"", encode(&literal)); columns].join(",");
            text += &format!("{}({terms}).\n", computed.name);
        }
        for (name, &representative) in self.representatives.iter().enumerate() {
            text = text.replace(&individual(name), &individual(representative));
        }
        decoded_rows(&only_answers(clingo(&text).unwrap().0))
    }

    /// Merges what the closure's program asks for, until it asks for nothing.
    pub fn close(&mut self, closure: Option<Rewriting>) {
        let Some(closure) = closure.filter(|_| self.base.merges_names) else { return };
        loop {
            let before = self.representatives.clone();
            for row in self.rows(&closure) {
                let mut terms = row.trim_end().rsplit('\t').map(|term| self.number(term));
                if let Some([Some(a), Some(b)]) = terms.next_array() {
                    self.merge(a, b);
                }
            }
            if self.representatives == before {
                return;
            }
        }
    }

    pub fn is_consistent(&self, check: Option<Rewriting>) -> bool {
        let clashes = |fact: &Atom| matches!(*fact, Atom::Different(a, b) if self.representatives[a] == self.representatives[b]);
        !self.base.facts.iter().any(clashes) && check.is_none_or(|it| self.rows(&it).is_empty())
    }

    /// The rows of a query, under all names.
    pub fn answers(&self, query: &Rewriting) -> Vec<String> {
        let names = |term: &str| match self.number(term) {
            Some(own) => {
                self.representatives.iter().positions(|&it| it == own).map(individual).collect()
            }
            None => vec![term.to_owned()],
        };
        let expanded = |row: &String| {
            let choices = row.split('\t').map(names).multi_cartesian_product();
            choices.map(|terms| terms.join("\t")).collect_vec()
        };
        self.rows(query).iter().flat_map(expanded).collect()
    }
}
