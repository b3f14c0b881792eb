//! Writes the part of the normal form that a query needs as Datalog over named individuals.
//!
//! A property's own predicate holds single edges, which is all that the ontology's rules need.
//! Only a query's atom over a property with transitivity or chains reads a closure.

mod computed;
mod names;
mod paths;
mod rules;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use itertools::Itertools;
use owlplan_datalog as datalog;
use owlplan_datalog::{
    ANSWER, Comparison, Dependencies, Name, Operator, Origin, Predicate, Program, Provenance, Term,
    tidy,
};
use owlplan_input::Entity;
use owlplan_owl::THING;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Care, Names, Needs, Ontology, Rewriting,
    conjunctive::Conjunctive,
    needs::{NAME_OF, Rows, predicate_of},
    reasoner::Reasoner,
    synonyms::Representatives,
    tbox::{Atom, Body, Concept, Meaning, Role, Rule, Scope, Symbol, xyz},
    thresholds::Halt,
    trace::Tracing,
};

/// The origin of the rules that find the individuals of the data.
const OF_THING: &str = "owl:Thing";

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
    /// The same for the paths of a role with an automaton.
    Walks(Role),
    /// The pairs of a data property, with each spelling of each value.
    Spelt(Role),
    /// What the user's rules give for a variable class or property, in so many columns.
    Any(usize),
}

pub(crate) struct Emitter<'a> {
    reasoner: &'a mut Reasoner,
    ontology: &'a Ontology,
    /// The query's IRIs, which name individuals even if the data does not mention them.
    individuals: Vec<Term>,
    names: FxHashMap<Relation, Name>,
    /// The names of the helper predicates so far.
    taken: FxHashSet<Name>,
    /// The relations that have been mentioned, and whose rules are still to be written.
    pending: VecDeque<Relation>,
    needs: Needs,
    /// The class or property of each input that has one.
    entities: BTreeMap<Predicate, Entity>,
    pub inputs: BTreeSet<Predicate>,
    pub outputs: Vec<Name>,
    pub materialised: Vec<Predicate>,
    pub rules: Vec<datalog::Rule>,
    /// What they read of the ontology itself, and why they may miss answers.
    pub facts: Vec<datalog::Atom>,
    pub gaps: BTreeSet<String>,
    /// The numbers of those that see to the names of individuals by themselves.
    of_names: FxHashSet<usize>,
    written: rules::Written,
    /// Whether it is the program that finds the individuals to merge.
    pub is_closure: bool,
    /// If the rules are to stay as they are written, what a search through them must know.
    pub derived: Option<&'a mut Tracing>,
}

impl<'a> Emitter<'a> {
    pub fn new(
        reasoner: &'a mut Reasoner,
        ontology: &'a Ontology,
        individuals: Vec<Term>,
        needs: Needs,
    ) -> Self {
        Self {
            reasoner,
            ontology,
            individuals,
            names: FxHashMap::default(),
            taken: FxHashSet::default(),
            pending: VecDeque::new(),
            needs,
            entities: BTreeMap::new(),
            inputs: BTreeSet::new(),
            outputs: vec![ANSWER.into()],
            materialised: Vec::new(),
            rules: Vec::new(),
            facts: Vec::new(),
            gaps: BTreeSet::new(),
            of_names: FxHashSet::default(),
            written: <_>::default(),
            is_closure: false,
            derived: None,
        }
    }

    /// Adds a rule of the query's own, or of the pattern of a user's rule.
    pub fn add_query(
        &mut self,
        name: Name,
        Conjunctive { head, body, mut tables, .. }: Conjunctive,
        origin: Provenance,
    ) {
        let mut rule = self.rule(datalog::Atom::new(name, head), &body, origin);
        if self.needs.names == Names::Read {
            let of_patterns = rule.body.iter_mut().flat_map(|atom| &mut atom.terms);
            let same = rule.comparisons.iter_mut().filter(|it| it.operator == Operator::Equal);
            let named = tables.iter_mut().filter(|atom| atom.name == NAME_OF);
            let terms = (of_patterns.chain(same.flat_map(|it| [&mut it.left, &mut it.right])))
                .chain(named.map(|atom| &mut atom.terms[0]));
            let representatives = Representatives::of_constants(terms);
            tables.extend(representatives);
        }
        rule.body.extend(tables);
        self.of_names.insert(self.rules.len());
        self.rules.push(rule);
    }

    /// Adds a row of the query's `VALUES`.
    pub fn add_row(&mut self, row: datalog::Atom) {
        self.of_names.insert(self.rules.len());
        self.push(row, Vec::new(), "VALUES");
    }

    /// Translates a rule over named individuals. [`Self::finish`] defines the relations that it
    /// reads.
    pub fn rule(&mut self, head: datalog::Atom, body: &Body, origin: Provenance) -> datalog::Rule {
        let atoms = body.atoms.iter().map(|atom| match *atom {
            Atom::Concept(concept, term) => self.concept(concept, term),
            // A closure is only cheap to restrict at its second argument.
            Atom::Role(role, from, to) if from.is_constant() => {
                self.closed(role.inverse(), to, from)
            }
            Atom::Role(role, from, to) => self.closed(role, from, to),
        });
        let mut rule = datalog::Rule::new(head, atoms.collect(), Origin::new(origin));
        for atom in &body.by_value {
            if let Atom::Role(role, from, to) = *atom {
                rule.body.push(self.atom(Relation::Spelt(role), [from, to]));
            }
        }
        for (builtin, terms) in &body.calls {
            let name = self.computed(&predicate_of(*builtin), Rows::Results(terms.len()));
            rule.body.push(datalog::Atom::new(name, terms.iter().copied()));
        }
        for &term in &body.iris {
            rule.negated
                .push(datalog::Atom::new(self.computed("is_blank", Rows::BlankNodes), [term]));
        }
        let is_settled = |&&(a, b): &&(Term, Term)| {
            a.is_constant()
                && b.is_constant()
                && a != b
                && !(a.is_individual() && b.is_individual())
        };
        let distinct =
            body.distinct.iter().filter(|it| !is_settled(it)).map(|it| (it, Operator::NotEqual));
        let tests = distinct.chain(body.same.iter().map(|it| (it, Operator::Equal)));
        rule.comparisons.extend(tests.map(|(&(left, right), operator)| Comparison {
            left,
            operator,
            right,
        }));
        rule
    }

    /// Adds the rules of every relation that the rules so far depend on, and returns the program.
    pub fn finish(mut self, care: &Care) -> Result<Rewriting, Halt> {
        let of_rules = self
            .ontology
            .rules
            .all
            .iter()
            .map(|it| it.datalog.heads.len() + it.datalog.program.len());
        let most = self
            .reasoner
            .most_rules()
            .saturating_add(self.rules.len())
            .saturating_add(8 * of_rules.sum::<usize>());
        while !self.pending.is_empty() || self.add_to_others() {
            match self.pending.pop_front().expect("there is one") {
                Relation::Symbol(Symbol::Concept(Concept::THING)) => {
                    self.define_thing();
                    self.add_new_individuals(care)?
                }
                Relation::Symbol(symbol) => {
                    self.define(symbol)?;
                    self.define_by_rules(symbol, care)?
                }
                Relation::Closure(role) => self.define_closure(role),
                Relation::Paths(role) => self.define_paths(role),
                Relation::Walks(role) => self.define_walks(role),
                Relation::Spelt(role) => self.define_spelt(role),
                Relation::Any(arity) => self.define_any(arity, care)?,
            }
            if self.rules.len() > most {
                return Err(Halt::TooLarge);
            }
        }
        match self.needs.names {
            Names::Read => self.read_names(),
            Names::Represented if self.written.compares_names && !self.is_closure => {
                self.needs.names = Names::Compared
            }
            _ => {}
        }
        Ok(self.into_rewriting(care))
    }

    /// Puts representatives for the individuals that the ontology's rules name.
    fn read_names(&mut self) {
        self.inputs.insert(Predicate::new(NAME_OF, 2));
        let mut rules = std::mem::take(&mut self.rules);
        for (_, rule) in rules.iter_mut().enumerate().filter(|(at, _)| !self.of_names.contains(at))
        {
            let mut representatives = Representatives::default();
            rule.map_terms(|mut term| {
                if term.is_individual() {
                    representatives.replace(&mut term, "Constant");
                }
                term
            });
            self.with_representatives(rule, representatives);
        }
        self.rules = rules;
        self.define_renamed();
    }

    /// Returns the program with the rules so far, which take their relations as they are stored.
    pub fn finish_as_stored(mut self, care: &Care) -> Rewriting {
        self.needs.reads_members = true;
        self.into_rewriting(care)
    }

    fn into_rewriting(mut self, care: &Care) -> Rewriting {
        let mut program =
            Program::new(std::mem::take(&mut self.rules), std::mem::take(&mut self.inputs));
        (program.outputs, program.materialised) =
            (self.outputs[..].into(), self.materialised[..].into());
        let program = if self.derived.is_some() { program } else { tidy(program) };
        let (facts, mut gaps) = (std::mem::take(&mut self.facts), std::mem::take(&mut self.gaps));
        let rules::Written { has_any, negates, .. } = self.written;
        let (mut program, mut needs) = self.with_needs(program, care);
        if negates {
            program = datalog::widen_guards(
                rules::with_things_of_the_data(program),
                owlplan_sparql::rule::is_guard,
            );
            // The limits may have hidden a cycle when the rules were read.
            let dependencies = Dependencies::of(&program.rules);
            let cyclic = program.rules.iter().filter(|it| dependencies.unstratified(it).is_some());
            gaps.extend(cyclic.map(|it| format!("{} is not stratified", it.origin.source)));
        }
        let is_other =
            |it: Predicate| [crate::OTHER_TYPE, crate::OTHER_TRIPLE].contains(&&*it.name);
        needs.is_global = has_any
            && (negates
                || !needs.operations.is_empty()
                || !facts.is_empty()
                || needs.names == Names::Read
                || program.predicates().any(is_other));
        Rewriting { program, facts, needs, gaps: Vec::from_iter(gaps), weakened: Vec::new() }
    }

    fn push(
        &mut self,
        head: datalog::Atom,
        body: Vec<datalog::Atom>,
        origin: impl Into<Provenance>,
    ) {
        self.rules.push(datalog::Rule::new(head, body, Origin::new(origin)));
    }

    /// Writes the TBox's rules for `symbol`, and the clauses that saturation derives for it.
    fn define(&mut self, symbol: Symbol) -> Result<(), Halt> {
        self.reasoner.demand(symbol)?;
        let [x, y, _] = xyz();
        let Reasoner { tbox, saturation, .. } = &*self.reasoner;
        let rules = tbox.rules_for(symbol).to_vec();
        let derived = match symbol {
            Symbol::Concept(head) => {
                saturation.clauses(tbox, head).map(|(body, of)| (of, body, head)).collect()
            }
            Symbol::Role(_) => Vec::new(),
        };
        for (rule, origin) in rules {
            match rule {
                Rule::Clause(body, head) => self.push_clause(&body, head, origin),
                Rule::Edge { source, roles, target, head, scope: Scope::All } => {
                    let head = self.head(head, x, y);
                    let edges = roles.iter().map(|&role| self.edge(role, x, y)).collect();
                    let body =
                        [self.concepts(&source, x), edges, self.concepts(&target, y)].concat();
                    self.push(head, body, origin);
                }
                // These only concern implied individuals, so saturation has accounted for them.
                Rule::Edge { .. } | Rule::Implied(..) => {}
                Rule::Named(body, head) => {
                    let [from, to] = head.terms();
                    let head = self.head(head.symbol(), from, to);
                    let rule = self.rule(head, &body, origin);
                    self.rules.push(rule);
                }
            }
        }
        for (existential, body, head) in derived {
            let origin = self.reasoner.tbox.existentials[existential as usize].origin;
            self.push_clause(&body, head, origin);
            if let Some(derived) = &mut self.derived {
                derived.clauses.insert(self.rules.len() - 1, (existential, body, head));
            }
        }
        Ok(())
    }

    fn push_clause(&mut self, body: &[Concept], head: Concept, origin: Provenance) {
        let [x, ..] = xyz();
        let (head, body) = (self.concept(head, x), self.concepts(body, x));
        self.push(head, body, origin);
    }

    /// Derives `owl:Thing` from every class, the subjects of every property, the objects of every
    /// object property, and the query's own individuals.
    fn define_thing(&mut self) {
        let vocabulary = self.ontology.vocabulary();
        for entity in vocabulary.entities() {
            let individuals = if vocabulary.is_object_property(entity.iri()) { 2 } else { 1 };
            let atom = self.stored(entity).generic_atom();
            for &term in atom.terms.iter().take(individuals) {
                self.push(datalog::Atom::new(THING, [term]), vec![atom.clone()], OF_THING);
            }
        }
        for individual in std::mem::take(&mut self.individuals) {
            self.push(datalog::Atom::new(THING, [individual]), Vec::new(), "the query");
        }
    }

    fn head(&mut self, symbol: Symbol, from: Term, to: Term) -> datalog::Atom {
        match symbol {
            Symbol::Concept(concept) => self.concept(concept, from),
            Symbol::Role(role) => self.edge(role, from, to),
        }
    }

    fn concept(&mut self, concept: Concept, term: Term) -> datalog::Atom {
        match *self.reasoner.tbox.meaning(concept) {
            Meaning::Holds(concept, individual) => self.concept(concept, individual),
            Meaning::InRange(range) => self.in_range(range, term),
            Meaning::OutOfRange(range) => self.out_of_range(range, term),
            _ => self.atom(Relation::Symbol(Symbol::Concept(concept)), [term]),
        }
    }

    fn concepts(&mut self, concepts: &[Concept], term: Term) -> Vec<datalog::Atom> {
        concepts.iter().map(|&concept| self.concept(concept, term)).collect_vec()
    }

    fn edge(&mut self, role: Role, from: Term, to: Term) -> datalog::Atom {
        self.atom(
            Relation::Symbol(Symbol::Role(role.property())),
            if role.is_inverse() { [to, from] } else { [from, to] },
        )
    }
}
