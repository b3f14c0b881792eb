//! Joins, `OPTIONAL`, `MINUS` and `EXISTS` as rules with negation.
//!
//! What is negated does not read the rows that it is tested for, unless it must, and then through a guard. Those
//! may be recursive.

use itertools::Itertools;
use owlplan_datalog::{Atom, Term};

use super::relations::{Needed, Relation, Relations, Result, and, columns, is_bound};
use crate::{
    rule::GUARD,
    translate::node::{Computation, Node, VariableSet},
};

/// The most variables of one join that may have no value. Each triples its rules.
const MAX_OPTIONAL: usize = 6;

/// Which sides of a join give a variable its value.
#[derive(Clone, Copy, PartialEq)]
enum Case {
    Both,
    NotLeft,
    OnlyLeft,
}

impl Relations<'_, '_> {
    /// With `must_overlap`, two rows are joined only if some variable has a value in both.
    pub fn join(
        &mut self,
        left: &Relation,
        right: &Relation,
        needed: Needed<'_>,
        must_overlap: bool,
    ) -> Result<Relation> {
        let shared = &left.variables() & &right.variables();
        let open = Vec::from_iter(&shared & &(&left.optional | &right.optional));
        self.translator.within(open.len(), MAX_OPTIONAL, "optional variables in one join")?;
        let mut columns = columns(left.atom.variables().chain(right.atom.variables()), needed);
        let has_choice = needed.is_none() && !open.is_empty();
        columns.extend(has_choice.then(|| self.translator.variables.fresh()));
        let optional =
            &(&(&left.optional | &right.optional) - &shared) | &(&left.optional & &right.optional);
        let joined = self.declare("both", columns, &optional);
        let cases = open.iter().map(|it| {
            let without = [(left, Case::NotLeft), (right, Case::OnlyLeft)].into_iter();
            let without = without.filter(|(side, _)| side.optional.contains(it)).map(|it| it.1);
            [Case::Both].into_iter().chain(without).collect_vec()
        });
        for (number, cases) in (1..).zip(cases.multi_cartesian_product()) {
            if must_overlap && shared.len() == open.len() && !cases.contains(&Case::Both) {
                continue;
            }
            let (mut head, mut body, mut tests) =
                (joined.atom.clone(), vec![left.atom.clone(), right.atom.clone()], Vec::new());
            for (&variable, case) in open.iter().zip(cases) {
                let lacking = [Case::NotLeft, Case::OnlyLeft].iter().position(|&it| it == case);
                let terms = lacking.map(|side| &mut body[side].terms).into_iter().flatten();
                terms.filter(|it| **it == variable).for_each(|it| *it = Term::Unbound);
                tests.extend((case != Case::NotLeft).then(|| is_bound(variable, true)));
            }
            let choice = head.terms.last_mut().filter(|_| has_choice);
            choice.into_iter().for_each(|it| *it = Term::mark("choice", number));
            self.push(head, body).comparisons = tests;
        }
        Ok(joined)
    }

    /// `reads` are the variables of the right side and of the conditions.
    pub fn optional(
        &mut self,
        left: &Relation,
        right: &Relation,
        conditions: Vec<Computation>,
        reads: &VariableSet,
        needed: Needed<'_>,
    ) -> Result<Relation> {
        let (joined, matched) =
            match self.simply_matched(left, right).filter(|_| conditions.is_empty()) {
                Some(matched) => (self.join(left, right, needed, false)?, matched),
                None => {
                    let keys = Vec::from_iter(&left.variables() & &(reads | &right.variables()));
                    let (outer, ids) = self.identified(left, &keys);
                    let mut passing = |left, needed: Option<VariableSet>| {
                        let joined = self.join(left, right, needed.as_ref(), false)?;
                        conditions.iter().try_fold(joined, |rows, it| self.filter(rows, it.clone()))
                    };
                    let joined = passing(left, and(needed, reads.iter().copied()))?;
                    let matched =
                        passing(&outer, Some(ids.iter().chain(reads).copied().collect()))?;
                    (joined, Atom::new(self.project(&matched, ids).atom.name, keys))
                }
            };
        let unmatched = self.tested(left, matched, false);
        Ok(self.union(&[joined, unmatched], needed))
    }

    pub fn minus(&mut self, left: Relation, right: &Relation) -> Result<Relation> {
        if left.variables().is_disjoint(&right.variables()) {
            return Ok(left);
        }
        let matched = self.matched(&left, right, true)?;
        Ok(self.tested(&left, matched, false))
    }

    /// An atom over variables of `input`, which holds of the rows for which a pattern has a solution.
    pub fn exists(&mut self, input: &Relation, pattern: Node) -> Result<Atom> {
        let keys = &input.variables() & &pattern.mentioned();
        if !pattern.depends_on(&keys) {
            let own = self.of(pattern, Some(&keys), None)?;
            return self.matched(input, &own, false);
        }
        let keys = Vec::from_iter(keys);
        let (outer, ids) = self.identified(input, &keys);
        let own = self.of(pattern, Some(&outer.variables()), Some(&outer))?;
        Ok(Atom::new(self.project(&own, ids).atom.name, keys))
    }

    /// The rows of which an atom holds, or those of which it does not.
    pub fn tested(&mut self, input: &Relation, atom: Atom, wanted: bool) -> Relation {
        let stem = if wanted { "with" } else { "without" };
        let output = self.declare(stem, input.atom.terms.to_vec(), &input.optional);
        let rule = self.push(output.atom.clone(), vec![input.atom.clone()]);
        if wanted { &mut rule.body } else { &mut rule.negated }.push(atom);
        output
    }

    /// An atom over variables of `left`, which holds of the rows that join with one of `right`.
    fn matched(&mut self, left: &Relation, right: &Relation, must_overlap: bool) -> Result<Atom> {
        if let Some(matched) = self.simply_matched(left, right) {
            return Ok(matched);
        }
        let keys = Vec::from_iter(&left.variables() & &right.variables());
        let (outer, ids) = self.identified(left, &keys);
        let joined =
            self.join(&outer, right, Some(&ids.iter().copied().collect()), must_overlap)?;
        Ok(Atom::new(self.project(&joined, ids).atom.name, keys))
    }

    /// The same, if each variable that they share always has a value.
    fn simply_matched(&mut self, left: &Relation, right: &Relation) -> Option<Atom> {
        let shared = &left.variables() & &right.variables();
        let is_simple = shared.is_disjoint(&(&left.optional | &right.optional));
        is_simple.then(|| self.project(right, Vec::from_iter(shared)).atom)
    }

    /// The guard with some `keys` of a relation, and for each of them a variable whose value no join changes.
    fn identified(&mut self, input: &Relation, keys: &[Term]) -> (Relation, Vec<Term>) {
        let copied = keys.iter().copied().filter(|it| input.optional.contains(it)).collect_vec();
        let copies = copied.iter().map(|_| self.translator.variables.fresh()).collect_vec();
        let id = |key: &Term| copied.iter().position(|it| it == key).map_or(*key, |at| copies[at]);
        let outer = self.declare(GUARD, [keys, &copies].concat(), &input.optional);
        self.push(Atom::new(outer.atom.name, [keys, &copied].concat()), vec![input.atom.clone()]);
        (outer, keys.iter().map(id).collect())
    }
}
