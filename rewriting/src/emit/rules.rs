//! Writes the user's rules that give a class or property of the program.

use itertools::Itertools;
use owlplan_datalog::{
    self as datalog, Atom, Comparison, Name, Operator, Origin, Predicate, Program, Provenance, Term,
};
use owlplan_input::vocabulary::TYPE;
use owlplan_owl::THING;
use owlplan_sparql::{Branch, Definition, rule::Head};
use rustc_hash::FxHashSet;

use super::{Emitter, OF_THING, Relation};
use crate::{
    Care, DERIVED_TRIPLE, DERIVED_TYPE, Names, OTHER_TRIPLE, OTHER_TYPE, UserRule,
    needs::{NAME_OF, Rows, SETTLED},
    patterns::{Expanded, Expander},
    rules::{Part, Target},
    synonyms::Representatives,
    tbox::{Concept, Symbol},
    thresholds::Halt,
    trace::Mark,
};

/// The predicate of the names that are no representatives.
const RENAMED: &str = "other_name_of";

/// What a program has of the rules so far.
#[derive(Default)]
pub(super) struct Written {
    predicates: FxHashSet<Name>,
    expanded: Expanded,
    /// Whether it has any, and whether one of those is not monotone.
    pub has_any: bool,
    pub negates: bool,
    pub compares_names: bool,
    has_others: [bool; 2],
}

impl<'a> Emitter<'a> {
    /// Adds the rules that give facts of a symbol.
    pub(super) fn define_by_rules(&mut self, symbol: Symbol, care: &Care) -> Result<(), Halt> {
        if self.ontology.rules.all.is_empty() {
            return Ok(());
        }
        for target in Target::of(symbol, &self.reasoner.tbox) {
            let Target::Any(arity) = target else {
                self.add_heads(target, care)?;
                continue;
            };
            if self.ontology.derives_any()[arity - 2..].contains(&true) {
                let ([x, y], entity) =
                    (terms(), self.reasoner.tbox.entity(symbol).expect("it is named"));
                let row = [x, Term::iri(entity.iri()), y];
                let (head, body) = (self.head(symbol, x, y), self.of_any(&row[..arity]));
                self.push_as_it_is(head, vec![body], "a rule with a variable class or property");
            }
        }
        Ok(())
    }

    /// Adds those of [`DERIVED_TYPE`] or [`DERIVED_TRIPLE`].
    pub(super) fn define_any(&mut self, arity: usize, care: &Care) -> Result<(), Halt> {
        if arity == 2 && self.ontology.derives_any()[1] {
            let [x, y] = terms();
            let (head, body) = (self.of_any(&[x, y]), self.of_any(&[x, Term::rdf(TYPE), y]));
            self.push_as_it_is(head, vec![body], "");
        }
        self.add_heads(Target::Any(arity), care)
    }

    /// Lets a variable class or property match what such rules give, and tells whether that has taken more rules.
    pub(super) fn add_to_others(&mut self) -> bool {
        let before = self.pending.len();
        for (at, names) in
            [[OTHER_TYPE, DERIVED_TYPE], [OTHER_TRIPLE, DERIVED_TRIPLE]].into_iter().enumerate()
        {
            if !self.ontology.derives_any()[at..].contains(&true) {
                continue;
            }
            let [other, derived] = names.map(|name| Predicate::new(name, at + 2).generic_atom());
            if self.rules.iter().flat_map(|it| &it.body).any(|it| it.name == derived.name) {
                self.of_any(&derived.terms);
            }
            if self.inputs.contains(&other.predicate())
                && !std::mem::replace(&mut self.written.has_others[at], true)
            {
                let body = vec![self.of_any(&other.terms)];
                self.push_as_it_is(other, body, "");
            }
        }
        self.pending.len() > before
    }

    /// Makes the individuals that only rules give members of `owl:Thing`.
    pub(super) fn add_new_individuals(&mut self, care: &Care) -> Result<(), Halt> {
        let mut seen = FxHashSet::default();
        for (rule, head) in self.ontology.rules.all_heads() {
            for term in head.is_new.iter().positions(|&it| it).map(|at| head.triple[2 * at]) {
                match term.is_constant() {
                    true if seen.insert(term) => {
                        self.push(Atom::new(THING, [term]), Vec::new(), Provenance::Axiom(rule.id))
                    }
                    true => {}
                    false => self.add_head(Atom::new(THING, [term]), rule, head, care)?,
                }
            }
        }
        self.add_heads(Target::Symbol(Symbol::Concept(Concept::THING)), care)
    }

    fn of_any(&mut self, terms: &[Term]) -> Atom {
        Atom { terms: terms.into(), ..self.atom(Relation::Any(terms.len()), []) }
    }

    fn add_heads(&mut self, target: Target, care: &Care) -> Result<(), Halt> {
        for (rule, at) in self.ontology.rules.heads.get(&target).into_iter().flatten() {
            let head = &rule.datalog.heads[*at];
            let [subject, _, object] = head.triple;
            let atom = match target {
                Target::Symbol(symbol) => self.head(symbol, subject, object),
                Target::Any(2) => self.of_any(&[subject, object]),
                Target::Any(_) => self.of_any(&head.triple),
            };
            self.add_head(atom, rule, head, care)?;
        }
        Ok(())
    }

    /// Derives an atom over the terms of one triple of a template.
    fn add_head(
        &mut self,
        atom: Atom,
        rule: &'a UserRule,
        head: &Head,
        care: &Care,
    ) -> Result<(), Halt> {
        self.write_below(rule, head, care)?;
        let mut own = datalog::Rule::new(
            atom,
            vec![head.atom.clone()],
            Origin::new(Provenance::Axiom(rule.id)),
        );
        if self.needs.names == Names::Read {
            let (mut representatives, is_class) =
                (Representatives::default(), head.triple[1] == Term::rdf(TYPE));
            let last = own.head.terms.len() - 1;
            for at in [0].into_iter().chain((last > 0 && !is_class).then_some(last)) {
                if own.head.terms[at].as_literal().is_none() {
                    representatives.replace(&mut own.head.terms[at], "Given");
                }
            }
            self.with_representatives(&mut own, representatives);
        }
        if self.is_closure && !rule.is_monotone {
            own.body.push(Atom::new(
                self.computed(SETTLED, Rows::Results(1)),
                [Term::Variable("Is_settled".into())],
            ));
        }
        self.of_names.insert(self.rules.len());
        self.rules.push(own);
        Ok(())
    }

    /// Adds the rules of the predicates that one triple of a template reads.
    pub fn write_below(
        &mut self,
        rule: &'a UserRule,
        head: &Head,
        care: &Care,
    ) -> Result<(), Halt> {
        let written = &mut self.written;
        (written.has_any, written.negates) = (true, written.negates || !rule.is_monotone);
        written.compares_names |= rule.compares_names;
        let unsure = "negates or counts what may be incomplete, so its triples may be wrong";
        let gaps = rule
            .gap
            .as_deref()
            .into_iter()
            .chain(self.ontology.rules.unsure.contains(&rule.id.number).then_some(unsure));
        self.gaps.extend(gaps.map(|gap| format!("{} {gap}", rule.id.text)));
        let is_marked = self.derived.is_some() && rule.sentences.is_none();
        if let Some(tracing) = self.derived.as_mut().filter(|_| is_marked) {
            let mark = Mark::Conclusion {
                rule: rule.id.number,
                triple: head.triple,
                variables: head.atom.terms.to_vec(),
            };
            tracing.marks.insert(head.atom.name, mark);
        }
        let first = self.rules.len();
        for part in rule.below(vec![head.atom.name], &mut self.written.predicates) {
            match part {
                Part::Row(row) => self.push(row.clone(), Vec::new(), Provenance::Axiom(rule.id)),
                Part::Rule(own) => {
                    let name = own.operation().map(|it| it.name);
                    let operations = rule
                        .datalog
                        .operations
                        .iter()
                        .filter(|it| name.is_some_and(|name| it.name == *name));
                    self.needs.operations.extend(operations.cloned());
                    self.rules.push(own.clone());
                }
                Part::Definition(own) if is_marked => {
                    self.marked(own).iter().try_for_each(|it| self.expand(it, rule, care))?
                }
                Part::Definition(own) => self.expand(own, rule, care)?,
            }
        }
        self.of_names.extend(first..self.rules.len());
        Ok(())
    }

    fn expand(
        &mut self,
        definition: &Definition,
        rule: &UserRule,
        care: &Care,
    ) -> Result<(), Halt> {
        let mut expander = Expander::new(
            self.ontology,
            self.reasoner,
            (self.needs.names, care),
            &rule.datalog.rows,
        );
        expander.expanded = Expanded { mark: "r", ..std::mem::take(&mut self.written.expanded) };
        expander.define(definition)?;
        let Expander {
            rules,
            expanded,
            facts,
            gaps,
            refutes,
            superclasses,
            ignores_subclasses,
            ..
        } = expander;
        let is_open = refutes
            || !superclasses.is_empty()
                && !self.ontology.risks(&superclasses, &self.reasoner.tbox).unused.is_empty();
        self.gaps.extend(gaps.into_iter().map(|gap| format!("in {}, {gap}", rule.id.text)));
        self.gaps.extend(is_open.then(|| {
            format!("{} has a pattern that its program may not match in full", rule.id.text)
        }));
        self.needs.ignores_subclasses |= ignores_subclasses;
        self.inputs.extend(&expanded.inputs);
        self.facts.extend(facts);
        self.written.expanded = expanded;
        rules
            .into_iter()
            .for_each(|(name, query)| self.add_query(name, query, Provenance::Axiom(rule.id)));
        Ok(())
    }

    /// The same definition with a predicate for each pattern, so that a derivation shows the triples that it matches.
    fn marked(&mut self, definition: &Definition) -> Vec<Definition> {
        let (mut own, mut definitions) = (definition.clone(), Vec::new());
        let marks = &mut self.derived.as_mut().expect("it is traced").marks;
        for branch in &mut own.branches {
            for pattern in std::mem::take(&mut branch.patterns) {
                let name = Name::from(&format!("premise_{}", marks.len() + 1));
                let variables =
                    pattern.all_terms().filter(|it| !it.is_constant()).unique().collect_vec();
                branch.tables.push(Atom::new(name, variables.iter().copied()));
                let alone =
                    Branch { head: variables.clone(), ..Branch::of_pattern(pattern.clone()) };
                definitions.push(Definition::new(name, vec![alone]));
                marks.insert(name, Mark::Premise { pattern, variables });
            }
        }
        definitions.push(own);
        definitions
    }

    /// Adds a rule whose constants are classes or properties, and so have no representatives.
    fn push_as_it_is(&mut self, head: Atom, body: Vec<Atom>, origin: &str) {
        self.of_names.insert(self.rules.len());
        self.push(head, body, origin);
    }

    /// Adds the atoms for some representatives to a rule. Any term is also its own name, so without a further test a
    /// fact would be derived for the name too. That is harmless, unless rules or checks go on from it.
    pub(super) fn with_representatives(
        &self,
        rule: &mut datalog::Rule,
        representatives: Representatives,
    ) {
        let tested = representatives.atoms.iter().filter(|_| self.written.has_any);
        rule.negated.extend(tested.map(|it| Atom::new(RENAMED, [it.terms[0]])));
        rule.body.extend(representatives.atoms);
    }

    pub(super) fn define_renamed(&mut self) {
        let [left, right] = terms();
        self.push(Atom::new(RENAMED, [right]), vec![Atom::new(NAME_OF, [left, right])], "");
        let rule = self.rules.last_mut().expect("it has been added");
        rule.comparisons.push(Comparison { left, operator: Operator::NotEqual, right });
    }
}

fn terms() -> [Term; 2] {
    Term::variables().next_array().expect("variables do not run out")
}

/// The program in which `owl:Thing` reads only what is stored. What is derived adds no individual, and would seem to
/// close a cycle through a negation.
pub(super) fn with_things_of_the_data(program: Program) -> Program {
    let is_own = |rule: &datalog::Rule| rule.origin.source == OF_THING.into();
    let bodies =
        program.rules.iter().filter(|it| is_own(it)).map(|it| it.body.clone()).collect_vec();
    if bodies.is_empty() {
        return program;
    }
    let mut program = datalog::split(program);
    program
        .rules
        .iter_mut()
        .filter(|it| is_own(it))
        .zip(bodies)
        .for_each(|(rule, body)| rule.body = body);
    program
}
