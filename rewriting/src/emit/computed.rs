//! The inputs that the run makes from the values of literals, which Datalog cannot look into.

use std::sync::Arc;

use owlplan_datalog::{Atom, Name, Program, Term};
use rustc_hash::FxHashSet;

use super::{Emitter, Relation};
use crate::{
    Care, Needs,
    flow::Flow,
    needs::{ANY_PROPERTY, Computed, Rows},
    tbox::{RangeId, Role, xyz},
};

const IS_LITERAL: &str = "is_literal";

impl Emitter<'_> {
    /// Makes a predicate such an input.
    pub fn computed(&mut self, name: &str, rows: Rows) -> Name {
        let computed = Computed { name: name.to_owned(), rows, of: Default::default() };
        if self.inputs.insert(computed.predicate()) {
            self.needs.computed.push(computed);
        }
        name.into()
    }

    /// One value is a constant of the program, so that the passes start from it.
    pub(super) fn in_range(&mut self, id: RangeId, term: Term) -> Atom {
        let range = self.reasoner.tbox.range(id).clone();
        match range.only_literal().map(Term::rdf) {
            Some(literal) => {
                Atom::new(self.computed("spelling_of", Rows::Spellings), [literal, term])
            }
            None => Atom::new(
                self.computed(&format!("in_range_{}", id.0 + 1), Rows::InRange(range)),
                [term],
            ),
        }
    }

    pub(super) fn out_of_range(&mut self, id: RangeId, term: Term) -> Atom {
        let rows = Rows::OutOfRange(self.reasoner.tbox.range(id).clone());
        Atom::new(self.computed(&format!("out_of_range_{}", id.0 + 1), rows), [term])
    }

    /// The predicate of two spellings of one value.
    pub fn same_value(&mut self) -> Name {
        self.computed("same_value", Rows::SameValues)
    }

    pub(super) fn define_spelt(&mut self, role: Role) {
        let [x, y, z] = xyz();
        let (edge, respelt) = (self.closed(role, x, y), Atom::new(self.same_value(), [y, z]));
        for (value, body) in [(y, vec![edge.clone()]), (z, vec![edge, respelt])] {
            let head = self.atom(Relation::Spelt(role), [x, value]);
            self.push(head, body, "the spellings of a value");
        }
    }

    /// Finds the values that each computed input is about, and keeps literals from being taken for
    /// individuals where `care` says that there are some.
    pub(super) fn with_needs(self, mut program: Program, care: &Care) -> (Program, Needs) {
        let (flow, mut needs) =
            (Flow::of(&program, &self.entities, self.written.has_any), self.needs);
        let read: FxHashSet<_> = program.predicates().collect();
        needs.computed.retain(|computed| read.contains(&computed.predicate()));
        let operations = program.rules.iter().filter_map(|it| it.operation());
        let operations: FxHashSet<_> = operations.map(|it| it.name.as_str()).collect();
        needs.operations.retain(|it| operations.contains(&*it.name));
        for computed in needs
            .computed
            .iter_mut()
            .filter(|it| !matches!(it.rows, Rows::Results(_) | Rows::BlankNodes | Rows::Quads(_)))
        {
            computed.of = flow.tested_by(computed.predicate(), &program);
        }
        let exposed = flow.exposed_properties(&program);
        let mut of = &exposed & &care.with_literals;
        if self.written.has_any {
            let may_give_literals = self.ontology.rules.may_give_literals();
            of.extend(
                exposed.iter().filter(|it| *it == ANY_PROPERTY || may_give_literals(it)).cloned(),
            );
        }
        needs.without_literals = &exposed - &of;
        if !of.is_empty() {
            flow.guard(&mut program, &of, IS_LITERAL);
            let literals = Computed { name: IS_LITERAL.into(), rows: Rows::Literals, of };
            Arc::make_mut(&mut program.inputs).insert(literals.predicate());
            needs.computed.push(literals);
        }
        (program, needs)
    }
}
