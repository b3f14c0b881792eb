//! A planned program, as an engine takes it.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use itertools::Itertools;
use owlplan_datalog::{Atom, Index, Predicate, Rule, Shape, Term};
use owlplan_store::{Relation, Store};
use rustc_hash::FxHashMap;

use crate::{AliasUse, RelationKey, Test, spelling};

/// Rules in their planned order, their indices, and how they meet the database.
#[derive(Clone, Debug)]
pub struct Plan {
    /// Its name, for messages and for files.
    pub name: String,
    /// Safe and stratified rules, with the program's own facts.
    pub rules: Vec<Rule>,
    /// For each rule and each positive atom of its body, the argument whose index serves it.
    pub uses: Vec<Vec<Option<usize>>>,
    /// For each rule that was planned and each of its literals, the estimated matches up to there.
    pub estimates: Vec<Vec<u64>>,
    /// The indices.
    pub schema: BTreeSet<Index>,
    /// For each predicate that the database may hold, its relation there.
    pub inputs: BTreeMap<Predicate, RelationKey>,
    /// Maps each parameter of the query to its value, in N-Triples syntax.
    pub parameters: FxHashMap<Term, String>,
    /// What it makes of the terms that stand for the same thing.
    pub aliases: AliasUse,
    /// The predicates whose rows are wanted.
    pub outputs: Vec<Predicate>,
    /// If only so many rows of the one output are wanted, the first in the order of their text. An
    /// engine may still give more.
    pub limit: Option<usize>,
    /// The predicates that are computed, for the native engine. Each of their atoms must be bound where
    /// it stands.
    pub tests: BTreeMap<Predicate, Arc<dyn Test>>,
    /// The outputs whose rules only [count](Self::count) their matches, for the native engine.
    pub counted: BTreeSet<Predicate>,
    /// Whether the size of each predicate is wanted, which takes a pass over the outputs.
    pub is_analysed: bool,
}

impl Plan {
    /// The plan that keeps the order of each body, and indexes each atom's first bound argument. It
    /// has no inputs or outputs yet.
    pub fn as_written(name: &str, rules: Vec<Rule>) -> Self {
        let first_bound = |rule: &Rule| {
            let shape = Shape::of(&rule.body);
            (0..rule.body.len()).map(|at| shape.bound((1 << at) - 1, at).next()).collect()
        };
        let uses: Vec<Vec<_>> = rules.iter().map(first_bound).collect();
        let atoms = rules.iter().zip(&uses).flat_map(|(rule, uses)| rule.body.iter().zip(uses));
        Self {
            name: name.to_owned(),
            schema: atoms.filter_map(|(atom, argument)| Some(atom.index((*argument)?))).collect(),
            rules,
            uses,
            inputs: BTreeMap::new(),
            estimates: Vec::new(),
            parameters: FxHashMap::default(),
            aliases: AliasUse::Ignored,
            outputs: Vec::new(),
            limit: None,
            tests: BTreeMap::new(),
            counted: BTreeSet::new(),
            is_analysed: false,
        }
    }

    /// Each rule, with its estimates if it has any.
    pub fn estimated_rules(&self) -> impl Iterator<Item = (&Rule, &[u64])> {
        let mut estimates = self.estimates.iter();
        self.rules.iter().map(move |rule| {
            (rule, rule.is_planned().then(|| estimates.next()).flatten().map_or(&[][..], |it| it))
        })
    }

    /// The text of a constant among the database's terms.
    pub fn text_of(&self, constant: Term) -> String {
        self.parameters.get(&constant).cloned().unwrap_or_else(|| spelling::of(constant))
    }

    /// The plan for some of its outputs, with only the rules that those depend on.
    pub fn only(&self, outputs: Vec<Predicate>) -> Self {
        let definitions = self.rules.iter().into_group_map_by(|rule| rule.head.predicate());
        let (mut needed, mut pending) = (BTreeSet::new(), outputs.clone());
        while let Some(predicate) = pending.pop() {
            if needed.insert(predicate) {
                let rules = definitions.get(&predicate).into_iter().flatten();
                pending.extend(rules.flat_map(|rule| rule.premises()).map(Atom::predicate));
            }
        }
        let rules = self.rules.iter().cloned().zip(self.uses.iter().cloned());
        let (rules, uses) = rules.filter(|it| needed.contains(&it.0.head.predicate())).unzip();
        Self { rules, uses, outputs, estimates: Vec::new(), ..self.clone() }
    }

    /// Its indices on the relations of a store: each relation, and the column that comes first.
    pub fn indices_on<'s>(&self, store: &'s Store) -> impl Iterator<Item = (&'s Relation, usize)> {
        self.schema.iter().filter_map(|index| {
            let key = self.inputs.get(&index.predicate)?;
            Some((&**store.relation(&key.to_string(), key.columns())?, index.argument))
        })
    }
}
