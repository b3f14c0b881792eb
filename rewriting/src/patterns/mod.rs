//! Turns a query's patterns into atoms over concepts and roles.
//!
//! A pattern with a variable class or property, or one that the ontology's own triples match, gets a
//! predicate with a rule for each place that a match can come from.

mod hierarchy;
mod parts;
mod sources;
mod unions;

use std::collections::BTreeSet;

use itertools::Itertools;
use owlplan_datalog as datalog;
use owlplan_datalog::{Name, Predicate, Term};
use owlplan_input::{Entity, vocabulary::TYPE};
use owlplan_sparql::{Branch, Class, Definition, Pattern, Verb};
use rustc_hash::FxHashMap;

use self::{
    hierarchy::spelling_of,
    sources::{Sources, Wanted},
};
use crate::{
    Care, Names, Ontology,
    conjunctive::Conjunctive,
    reasoner::Reasoner,
    schema,
    synonyms::with_representatives,
    tbox::{Atom, Body, Concept, Role, Symbol, conjunction},
    thresholds::Halt,
};

pub use self::sources::{OTHER_TRIPLE, OTHER_TYPE, STATED};

/// The most ways to put classes and properties for the variables of one branch.
const MAX_INSTANCES: usize = 5000;
const TOO_MANY_INSTANCES: &str = "too many classes or properties could stand for its variables to try each on implied individuals";

const OPEN_EXPRESSION: &str =
    "a class expression with a variable in it has only the members that are stated";
const TOO_MANY_FOLDS: &str =
    "its variables could match implied individuals in too many ways to try each";

/// The predicates that have been made for patterns, which later ones can share.
#[derive(Default)]
pub(crate) struct Expanded {
    /// What their numbers start with.
    pub mark: &'static str,
    pub inputs: BTreeSet<Predicate>,
    pub(crate) sources: FxHashMap<Wanted, Sources>,
    /// For each class, the predicate of the members and types that a path over the data's hierarchy leads to it.
    pub(crate) typed: FxHashMap<String, Name>,
}

pub(crate) struct Expander<'a> {
    ontology: &'a Ontology,
    reasoner: &'a mut Reasoner,
    names: Names,
    /// The facts of the query's `VALUES` tables.
    rows: &'a [datalog::Atom],
    has_subclasses: bool,
    pub expanded: Expanded,
    /// The inlined branches of each union inside a join that has been defined.
    unions: FxHashMap<Name, &'a [Branch]>,
    has_demanded_all: bool,
    /// Each rule, with the name of its head.
    pub rules: Vec<(Name, Conjunctive)>,
    pub facts: Vec<datalog::Atom>,
    pub gaps: BTreeSet<String>,
    /// The concepts and roles that the patterns are about.
    pub symbols: Vec<Symbol>,
    /// The concepts whose subclasses they ask for.
    pub superclasses: Vec<Symbol>,
    /// Whether some of their matches can only be found by refutation.
    pub refutes: bool,
    /// Whether one has a path over `rdfs:subClassOf` that does not follow the data.
    pub ignores_subclasses: bool,
}

impl<'a> Expander<'a> {
    pub fn new(
        ontology: &'a Ontology,
        reasoner: &'a mut Reasoner,
        (names, care): (Names, &Care),
        rows: &'a [datalog::Atom],
    ) -> Self {
        Self {
            ontology,
            reasoner,
            names,
            rows,
            has_subclasses: care.has_subclasses,
            expanded: Expanded::default(),
            unions: FxHashMap::default(),
            has_demanded_all: false,
            rules: Vec::new(),
            facts: Vec::new(),
            gaps: BTreeSet::new(),
            symbols: Vec::new(),
            superclasses: Vec::new(),
            refutes: false,
            ignores_subclasses: false,
        }
    }

    /// Adds the rules of one of the query's predicates.
    pub fn define(&mut self, definition: &'a Definition) -> Result<(), Halt> {
        let mut queries = Vec::new();
        for branch in &definition.branches {
            for branch in self.inline_unions(branch)? {
                self.reasoner.resources.check()?;
                queries.extend(match self.names {
                    Names::Read => self.conjunctives(&with_representatives(&branch))?,
                    Names::Represented | Names::Compared => self.conjunctives(&branch)?,
                });
            }
        }
        if !definition.inlined.is_empty() {
            self.unions.insert(definition.name, &definition.inlined);
        }
        self.symbols.extend(queries.iter().flat_map(|query| query.body.symbols()));
        let queries =
            queries.into_iter().map(|query| self.with_parts_apart(query)).try_collect()?;
        let union = self.union_of(queries)?;
        self.rules.extend(union.into_iter().map(|query| (definition.name, query)));
        Ok(())
    }

    /// Whether an implied individual can be a part of a match of the branch.
    pub fn can_fold(&mut self, branch: &Branch) -> Result<bool, Halt> {
        let is_plain =
            |it: &Pattern| matches!(&it.verb, Verb::Named(entity) if !entity.is_schema());
        if branch.patterns.iter().all(is_plain) {
            for query in self.conjunctives(branch)? {
                if self.reasoner.can_fold(&query)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    fn union_of(&mut self, queries: Vec<Conjunctive>) -> Result<Vec<Conjunctive>, Halt> {
        let (union, is_complete) = self.reasoner.union_of(queries)?;
        self.gaps.extend((!is_complete).then(|| TOO_MANY_FOLDS.into()));
        Ok(union.into_iter().collect())
    }

    /// Conjunctive queries whose union is the branch.
    fn conjunctives(&mut self, branch: &Branch) -> Result<Vec<Conjunctive>, Halt> {
        let body = Body { distinct: branch.distinct.clone(), ..Body::default() };
        let Branch { head, tables, named, .. } = branch.clone();
        let mut query = Conjunctive { head, body, tables, named };
        query.named.retain(|term| !query.head.contains(term));
        let mut instances = vec![(query, branch.equal.clone())];
        let mut same = Vec::new();
        for (number, pattern) in branch.patterns.iter().enumerate() {
            let [from, to] = pattern.terms;
            let Way { table, mut atoms } = match &pattern.verb {
                Verb::Named(Entity::Property(iri))
                    if self.ontology.vocabulary().means(iri, "sameAs") =>
                {
                    same.push((from, to));
                    Way::plain(vec![Atom::Concept(Concept::THING, from)])
                }
                // A literal of a data property matches by its value.
                Verb::Named(Entity::Property(iri))
                    if self.ontology.vocabulary().is_data_property(iri)
                        && let Some(literal) = to.as_literal() =>
                {
                    let value = Term::Variable(format!("Value_{}", number + 1).as_str().into());
                    let edge = Atom::Role(self.reasoner.tbox.role(iri), from, value);
                    Way::plain(vec![edge, Atom::Concept(self.reasoner.tbox.value(literal), value)])
                }
                Verb::Type { below: Some(top) } => {
                    self.along_subclasses(&with_constants(pattern, branch), top, branch)?
                }
                _ => self.ways(&with_constants(pattern, branch), branch)?,
            };
            if table.is_some() && instances.len() * (1 + atoms.len()) > MAX_INSTANCES {
                self.gaps.insert(TOO_MANY_INSTANCES.into());
                atoms.clear();
            }
            let mut extended = Vec::new();
            for (query, equal) in instances {
                extended.extend(table.iter().map(|table| {
                    let tables = [&query.tables[..], std::slice::from_ref(table)].concat();
                    (Conjunctive { tables, ..query.clone() }, equal.clone())
                }));
                extended.extend(atoms.iter().map(|(atoms, bindings)| {
                    let mut query = query.clone();
                    query.body.atoms.extend(atoms.iter().cloned());
                    (query, [&equal[..], bindings].concat())
                }));
            }
            instances = extended;
        }
        let unified = |(mut query, equal): (Conjunctive, Equalities)| {
            // The pairs ride on the head, where `equate` replaces their terms too.
            let arity = query.head.len();
            query.head.extend(same.iter().flat_map(|&(a, b)| [a, b]));
            let mut query = query.equate(equal)?;
            let same = query.head.split_off(arity).into_iter().tuples().collect();
            query.identify(same)
        };
        Ok(instances.into_iter().filter_map(unified).collect())
    }

    /// The ways in which a pattern of `branch` can match.
    fn ways(&mut self, pattern: &Pattern, branch: &Branch) -> Result<Way, Halt> {
        let ([from, to], type_term) = (pattern.terms, Term::rdf(TYPE));
        let is_alone = |term: Term| {
            let compared = branch.distinct.iter().flat_map(|&(a, b)| [a, b]);
            !term.is_constant()
                && branch
                    .variables()
                    .chain(compared)
                    .chain(branch.head.clone())
                    .filter(|&it| it == term)
                    .count()
                    == 1
        };
        let (triple, entities) = match &pattern.verb {
            Verb::MemberOf(class) => {
                let atoms = self.concepts(class).into_iter().map(|it| Atom::Concept(it, from));
                return Ok(Way::plain(atoms.collect()));
            }
            Verb::SubclassOf(class) => return self.subclass_of(from, class),
            Verb::Type { below: Some(top) } if is_alone(to) => {
                return self.ways(&Pattern::named(Entity::Class(top.clone()), [from; 2]), branch);
            }
            Verb::Type { below: Some(top) } => ([from, type_term, to], Some(self.subclasses(top)?)),
            Verb::Type { below: None } => {
                let is_open =
                    !self.ontology.vocabulary().is_plain() && spelling_of(to, branch).is_some();
                self.gaps.extend(is_open.then(|| OPEN_EXPRESSION.into()));
                ([from, type_term, to], None)
            }
            Verb::Variable(property) => ([from, *property, to], None),
            Verb::Named(entity) => {
                self.refutes |= self.ontology.vocabulary().means(entity.iri(), "differentFrom");
                self.gaps.extend(schema::gap(entity, self.ontology.vocabulary()));
                (triple_of(entity, from, to), Some(vec![entity.clone()]))
            }
        };
        let shape = triple.map(|term| term.is_constant().then_some(term));
        // The ontology's own triples may be far more than its axioms, so few are worked out if few can match.
        let subjects =
            self.listed(from, branch).filter(|_| matches!(pattern.verb, Verb::Variable(_)));
        let objects = self.spelt(pattern, branch);
        let Sources { name, entities } = self.sources(
            (shape, entities, [subjects, objects]),
            matches!(pattern.verb, Verb::Named(_)),
        )?;
        let table = name.map(|name| {
            datalog::Atom::new(name, triple.into_iter().filter(|it| !it.is_constant()))
        });

        // The table has only named terms, so each entity that an implied individual may have is tried too.
        let may_be_implied = |term: Term| {
            let elsewhere = branch
                .head
                .iter()
                .chain(&branch.named)
                .chain(branch.tables.iter().flat_map(|it| &it.terms));
            !term.is_constant() && !elsewhere.into_iter().contains(&term)
        };
        let mut atoms = Vec::new();
        for entity in entities {
            let symbol = self.reasoner.tbox.symbol(&entity);
            if table.is_none()
                || (may_be_implied(from) || entity.arity() == 2 && may_be_implied(to))
                    && self.meets_implied(symbol)?
            {
                let bindings =
                    triple.into_iter().zip(triple_of(&entity, from, to)).filter(|(a, b)| a != b);
                atoms.push((vec![atom(symbol, from, to)], bindings.collect()));
            }
        }
        Ok(Way { table, atoms })
    }

    /// The terms that a `VALUES` table of `branch` allows for a variable, if one has it.
    fn listed(&self, variable: Term, branch: &Branch) -> Option<BTreeSet<Term>> {
        let mut tables = branch.tables.iter().filter(|_| !variable.is_constant());
        tables.find_map(|table| {
            let at = table.terms.iter().position(|&term| term == variable)?;
            let rows = self.rows.iter().filter(|row| row.name == table.name);
            Some(rows.map(|row| row.terms[at]).collect::<BTreeSet<_>>()).filter(|it| !it.is_empty())
        })
    }

    fn meets_implied(&mut self, symbol: Symbol) -> Result<bool, Halt> {
        if self.reasoner.tbox.existentials.is_empty() {
            return Ok(false);
        }
        // A class may hold of an implied individual by a property that no rule for the class reads.
        if !std::mem::replace(&mut self.has_demanded_all, true) {
            for property in self.reasoner.tbox.properties() {
                self.reasoner.demand(Symbol::Role(property))?;
            }
        }
        self.reasoner.demand(symbol)?;
        Ok(self.reasoner.saturation.meets_implied(symbol)
            || matches!(symbol, Symbol::Role(role) if self.leaves_the_tree(role)))
    }

    /// Whether a role may join an implied individual to one that is neither its parent nor its child.
    fn leaves_the_tree(&self, role: Role) -> bool {
        let tbox = &self.reasoner.tbox;
        tbox.segment(role).is_some()
            || [role, role.inverse()].iter().any(|&it| !tbox.links_of(it).is_empty())
    }

    /// The concepts that all hold exactly where a class expression does.
    fn concepts(&mut self, class: &Class) -> Vec<Concept> {
        match class {
            Class::Named(iri) => vec![self.reasoner.tbox.class_or_thing(iri)],
            Class::Concepts(numbers) => numbers.iter().copied().map(Concept).collect(),
            Class::Intersection(parts) => {
                conjunction(parts.iter().flat_map(|it| self.concepts(it)))
            }
            Class::Union(parts) => {
                let parts = parts.iter().map(|part| self.concepts(part)).collect();
                vec![self.reasoner.tbox.union(parts, ORIGIN.into())]
            }
            Class::Some { property, is_inverse, filler } => {
                let (role, mut filler) = (self.reasoner.tbox.role(property), self.concepts(filler));
                filler.retain(|&concept| concept != Concept::THING);
                let role = if *is_inverse { role.inverse() } else { role };
                vec![self.reasoner.tbox.exists(role, &filler, ORIGIN.into())]
            }
            Class::Several { .. } | Class::Complement(_) => {
                self.refutes = true;
                vec![self.reasoner.tbox.fresh("refuted")]
            }
            Class::Value(term) if let Some(literal) = term.as_literal() => {
                vec![self.reasoner.tbox.value(literal)]
            }
            Class::Value(term) => vec![self.reasoner.tbox.nominal(*term, ORIGIN.into())],
        }
    }
}

/// The origin of the rules for a class expression.
const ORIGIN: &str = "the query";

/// A pattern matches if its table does, or one of its conjunctions with its pairs of terms equal.
struct Way {
    table: Option<datalog::Atom>,
    atoms: Vec<(Vec<Atom>, Equalities)>,
}

type Equalities = Vec<(Term, Term)>;

impl Way {
    fn plain(atoms: Vec<Atom>) -> Self {
        Self { table: None, atoms: vec![(atoms, Vec::new())] }
    }
}

fn rule(head: Vec<Term>, body: Body, tables: Vec<datalog::Atom>) -> Conjunctive {
    Conjunctive { head, body, tables, named: Vec::new() }
}

fn atom(symbol: Symbol, from: Term, to: Term) -> Atom {
    match symbol {
        Symbol::Concept(concept) => Atom::Concept(concept, from),
        Symbol::Role(role) => Atom::Role(role, from, to),
    }
}

/// The triple that says that a class holds of `from`, or a property of `from` and `to`.
fn triple_of(entity: &Entity, from: Term, to: Term) -> [Term; 3] {
    match entity {
        Entity::Class(iri) => [from, Term::rdf(TYPE), Term::iri(iri)],
        Entity::Property(iri) => [from, Term::iri(iri), to],
    }
}

/// The pattern with the constants that the branch requires its variables to be.
fn with_constants(pattern: &Pattern, branch: &Branch) -> Pattern {
    let value = |term: Term| {
        let pairs = branch.equal.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let mut values = pairs.filter(|&(own, other)| own == term && other.is_constant());
        values.next().filter(|_| !term.is_constant()).map_or(term, |(_, constant)| constant)
    };
    let verb = match pattern.verb {
        Verb::Variable(property) => Verb::Variable(value(property)),
        ref other => other.clone(),
    };
    Pattern { verb, terms: pattern.terms.map(value) }
}
