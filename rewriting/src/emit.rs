//! Writes the part of the normal form that a query needs as Datalog over named individuals.
//!
//! A property's own predicate holds single edges, which is all that the ontology's rules need.
//! Only a query's atom over a transitive property reads a closure.

use std::collections::{BTreeSet, VecDeque};

use itertools::Itertools;
use owlplan_datalog::{
    self as datalog, Comparison, Name, Operator, Origin, Predicate, Program, Term,
};
use owlplan_input::vocabulary::local_name;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Entity, Inference, THING, TooLarge, Vocabulary,
    reasoner::Reasoner,
    tbox::{Atom, Body, Concept, Meaning, Role, Rule, Scope, Symbol, xyz},
};

/// What a predicate of the program holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Relation {
    /// The members of a concept, or the single edges of a property.
    Symbol(Symbol),
    /// All the pairs of a role: its edges, and the paths of its transitive subroles.
    Closure(Role),
    /// The paths of a transitive role. The recursive rule passes the second argument on unchanged,
    /// so that a constant there can be pushed through the recursion.
    Paths(Role),
}

pub(crate) struct Emitter<'a> {
    reasoner: &'a mut Reasoner,
    vocabulary: &'a Vocabulary,
    /// The query's IRIs, which name individuals even if the data does not mention them.
    individuals: Vec<Term>,
    names: FxHashMap<Relation, Name>,
    /// The names of the helper predicates so far.
    taken: FxHashSet<Name>,
    /// The relations that have been mentioned, and whose rules are still to be written.
    pending: VecDeque<Relation>,
    pub inputs: BTreeSet<Predicate>,
    pub rules: Vec<datalog::Rule>,
}

impl<'a> Emitter<'a> {
    pub fn new(
        reasoner: &'a mut Reasoner,
        vocabulary: &'a Vocabulary,
        individuals: Vec<Term>,
    ) -> Self {
        Self {
            reasoner,
            vocabulary,
            individuals,
            names: FxHashMap::default(),
            taken: FxHashSet::default(),
            pending: VecDeque::new(),
            inputs: BTreeSet::new(),
            rules: Vec::new(),
        }
    }

    /// Translates a rule over named individuals. [`Self::finish`] defines the relations that it
    /// reads.
    pub fn rule(&mut self, head: datalog::Atom, body: &Body, origin: Name) -> datalog::Rule {
        let atoms = body.atoms.iter().map(|atom| match *atom {
            Atom::Concept(concept, term) => self.concept(concept, term),
            // A closure is only cheap to restrict at its second argument.
            Atom::Role(role, from, to) if from.is_constant() => {
                self.closed(role.inverse(), to, from)
            }
            Atom::Role(role, from, to) => self.closed(role, from, to),
        });
        let mut rule = datalog::Rule::new(head, atoms.collect(), Origin::new(origin));
        let distinct =
            body.distinct.iter().filter(|(a, b)| !(a.is_constant() && b.is_constant() && a != b));
        rule.comparisons.extend(distinct.map(|&(left, right)| Comparison {
            left,
            operator: Operator::NotEqual,
            right,
        }));
        rule
    }

    /// Adds the rules of every relation that the rules so far depend on, and returns the program.
    pub fn finish(mut self) -> Result<Program, TooLarge> {
        while let Some(relation) = self.pending.pop_front() {
            match relation {
                Relation::Symbol(Symbol::Concept(Concept::THING)) => self.define_thing(),
                Relation::Symbol(symbol) => self.define(symbol)?,
                Relation::Closure(role) => self.define_closure(role),
                Relation::Paths(role) => self.define_paths(role),
            }
            if self.rules.len() > self.reasoner.limits.rules {
                return Err(TooLarge::Program(self.reasoner.limits));
            }
        }
        Ok(Program::new(self.rules, self.inputs))
    }

    fn push(&mut self, head: datalog::Atom, body: Vec<datalog::Atom>, origin: impl Into<Name>) {
        self.rules.push(datalog::Rule::new(head, body, Origin::new(origin)));
    }

    /// Writes the TBox's rules for `symbol`, and the clauses that saturation derives for it.
    fn define(&mut self, symbol: Symbol) -> Result<(), TooLarge> {
        self.reasoner.demand(symbol)?;
        let [x, y, _] = xyz();
        let Reasoner { tbox, saturation, .. } = &*self.reasoner;
        let mut rules = tbox.rules_for(symbol).to_vec();
        if let Symbol::Concept(head) = symbol {
            rules.extend(
                saturation
                    .clauses(tbox, head)
                    .map(|(body, origin)| (Rule::Clause(body, head), origin)),
            );
        }
        for (rule, origin) in rules {
            match rule {
                Rule::Clause(body, head) => {
                    let (head, body) = (self.concept(head, x), self.concepts(&body, x));
                    self.push(head, body, origin);
                }
                Rule::Edge { source, roles, target, head, scope: Scope::All } => {
                    let head = self.head(head, x, y);
                    let edges = roles.iter().map(|&role| self.edge(role, x, y)).collect();
                    let body =
                        [self.concepts(&source, x), edges, self.concepts(&target, y)].concat();
                    self.push(head, body, origin);
                }
                // These only concern implied individuals, so saturation has accounted for them.
                Rule::Edge { .. } => {}
                Rule::Named(body, head) => {
                    let [from, to] = head.terms();
                    let head = self.head(head.symbol(), from, to);
                    let rule = self.rule(head, &body, origin);
                    self.rules.push(rule);
                }
            }
        }
        Ok(())
    }

    /// Derives `owl:Thing` from every class, the subjects of every property, the objects of every
    /// object property, and the query's own individuals.
    fn define_thing(&mut self) {
        let vocabulary = self.vocabulary;
        for entity in vocabulary.entities() {
            let predicate = Predicate::new(&vocabulary.name(&entity), entity.arity());
            self.inputs.insert(predicate);
            let atom = predicate.generic_atom();
            let individuals = if vocabulary.is_object_property(entity.iri()) { 2 } else { 1 };
            for &term in atom.terms.iter().take(individuals) {
                self.push(datalog::Atom::new(THING, [term]), vec![atom.clone()], "owl:Thing");
            }
        }
        for individual in std::mem::take(&mut self.individuals) {
            self.push(datalog::Atom::new(THING, [individual]), Vec::new(), "the query");
        }
    }

    fn define_closure(&mut self, role: Role) {
        let [x, y, _] = xyz();
        let head = self.atom(Relation::Closure(role), [x, y]);
        let paths = self
            .reasoner
            .tbox
            .transitive_in(role)
            .into_iter()
            .map(|t| self.atom(Relation::Paths(t), [x, y]))
            .collect_vec();
        for atom in [self.edge(role, x, y)].into_iter().chain(paths) {
            self.push(head.clone(), vec![atom], "a transitive subproperty");
        }
    }

    fn define_paths(&mut self, t: Role) {
        let [x, y, z] = xyz();
        let origin = Name::from(&format!(
            "{} Characteristics: Transitive",
            local_name(self.reasoner.tbox.iri(t))
        ));
        let paths = |emitter: &mut Self, from, to| emitter.atom(Relation::Paths(t), [from, to]);
        let looping = self.reasoner.tbox.looping(t);
        let rules = [
            (paths(self, x, y), vec![self.edge(t, x, y)]),
            (paths(self, x, z), vec![self.edge(t, x, y), paths(self, y, z)]),
            (paths(self, x, x), vec![self.concept(looping, x)]),
        ];
        rules.into_iter().for_each(|(head, body)| self.push(head, body, origin));
    }

    fn head(&mut self, symbol: Symbol, from: Term, to: Term) -> datalog::Atom {
        match symbol {
            Symbol::Concept(concept) => self.concept(concept, from),
            Symbol::Role(role) => self.edge(role, from, to),
        }
    }

    fn concept(&mut self, concept: Concept, term: Term) -> datalog::Atom {
        self.atom(Relation::Symbol(Symbol::Concept(concept)), [term])
    }

    fn concepts(&mut self, concepts: &[Concept], term: Term) -> Vec<datalog::Atom> {
        concepts.iter().map(|&concept| self.concept(concept, term)).collect()
    }

    fn edge(&mut self, role: Role, from: Term, to: Term) -> datalog::Atom {
        self.atom(
            Relation::Symbol(Symbol::Role(role.property())),
            if role.is_inverse() { [to, from] } else { [from, to] },
        )
    }

    /// The atom for `role(from, to)` that takes transitive subroles into account.
    fn closed(&mut self, role: Role, from: Term, to: Term) -> datalog::Atom {
        let transitive = self.reasoner.tbox.transitive_in(role);
        match transitive[..] {
            _ if transitive.is_empty() || !self.reasoner.tbox.uses(Inference::Closure) => {
                self.edge(role, from, to)
            }
            [t] if t == role => self.atom(Relation::Paths(role), [from, to]),
            _ => self.atom(Relation::Closure(role), [from, to]),
        }
    }

    /// An atom of `relation`. On first use, the relation is named and queued to be defined.
    fn atom<const N: usize>(&mut self, relation: Relation, terms: [Term; N]) -> datalog::Atom {
        if !self.names.contains_key(&relation) {
            let name = match self.name(relation) {
                Naming::Input(name) => {
                    self.inputs.insert(Predicate::new(&name, N));
                    Name::from(&name)
                }
                Naming::Helper(stem) => {
                    // A name with no underscore could be that of a class or property, so such a
                    // stem always gets a number.
                    let numbered = (self.names.len()..).map(|n| Name::from(&format!("{stem}_{n}")));
                    let mut names =
                        stem.contains('_').then(|| Name::from(&stem)).into_iter().chain(numbered);
                    names.find(|&name| self.taken.insert(name)).expect("numbers do not run out")
                }
            };
            self.names.insert(relation, name);
            self.pending.push_back(relation);
        }
        datalog::Atom::new(self.names[&relation], terms)
    }

    fn name(&self, relation: Relation) -> Naming {
        let (tbox, vocabulary) = (&self.reasoner.tbox, self.vocabulary);
        let property = |role: Role| vocabulary.name(&Entity::Property(tbox.iri(role).to_owned()));
        let helper = |prefix: &str, role: Role| {
            Naming::Helper(format!(
                "{prefix}_{}{}",
                if role.is_inverse() { "inverse_" } else { "" },
                property(role)
            ))
        };
        match relation {
            Relation::Closure(role) => helper("closed", role),
            Relation::Paths(role) => helper("path", role),
            Relation::Symbol(Symbol::Role(role)) => Naming::Input(property(role)),
            Relation::Symbol(Symbol::Concept(concept)) => match tbox.meaning(concept) {
                Meaning::Thing => Naming::Input(THING.to_owned()),
                Meaning::Class(iri) => Naming::Input(vocabulary.name(&Entity::Class(iri.clone()))),
                Meaning::Neighbour(roles, _) => helper("some", roles[0]),
                Meaning::Child(roles, _) | Meaning::Descendant(roles, _) => {
                    helper("implied", roles[0])
                }
                Meaning::Path(role, _) => helper("reaches", *role),
                Meaning::Reflexive(role) => helper("self", *role),
                Meaning::Loop(role) => helper("loop", *role),
                Meaning::Trigger { role, .. } => helper("needs", *role),
                Meaning::Nominal(_) => Naming::Helper("nominal".into()),
                Meaning::Union(_) => Naming::Helper("union".into()),
                Meaning::Somewhere(_) => Naming::Helper("somewhere".into()),
                Meaning::Fresh(purpose, _) => Naming::Helper((*purpose).into()),
            },
        }
    }
}

enum Naming {
    /// The exact name of a predicate that the data may hold.
    Input(String),
    /// The stem of the name of a made-up predicate.
    Helper(String),
}
