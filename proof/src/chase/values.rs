//! Data ranges. A literal is tested. An implied value is in the ranges that have been derived for it, and a
//! sample of each cell that the ranges cut the values into tells what follows from those.

use std::{cell::OnceCell, sync::Arc};

use indexmap::IndexMap;
use itertools::Itertools;
use owlplan_rewriting::logic::Class;
use owlplan_values::{Matcher, Samples, Value};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::smallvec;

use super::{
    Chase, Element, Fact, Kind, Predicate, Premises, Reason, StepId, Symbol, facts::Facts,
};

/// How many values are tried for implied ones: near each sample, and in all.
const NEAR_A_SAMPLE: usize = 600;
const MAX_VALUES: usize = 2000;

/// The samples, and for each range whether it holds the cell of each.
type Sampled = (Samples, FxHashMap<Symbol, Vec<Option<bool>>>);

pub(super) struct Cells {
    matchers: IndexMap<Symbol, Matcher, FxBuildHasher>,
    /// Each range that a body tests for, with its complement.
    tested: Vec<[Symbol; 2]>,
    samples: OnceCell<Sampled>,
}

impl Cells {
    pub fn new(tested: &[Symbol], facts: &mut Facts) -> Self {
        let range = |facts: &Facts, symbol| match facts.predicate(symbol) {
            Predicate::Class(Class::Range(range)) => Some(range.clone()),
            _ => None,
        };
        let ranges =
            facts.predicates().filter_map(|(it, _)| Some((it, range(facts, it)?))).collect_vec();
        let mut pairs = Vec::new();
        for (symbol, range) in ranges {
            let complement = facts.symbol(Predicate::Class(Class::Range(range.complement())));
            pairs.extend(tested.contains(&symbol).then_some([symbol, complement]));
        }
        let matchers = facts
            .predicates()
            .filter_map(|(it, _)| Some((it, range(facts, it)?.range.matcher().ok()?)));
        Self { matchers: matchers.collect(), tested: pairs, samples: OnceCell::new() }
    }

    fn samples(&self) -> &Sampled {
        self.samples.get_or_init(|| {
            let samples = Samples::of(self.matchers.values());
            let verdicts =
                self.matchers.iter().map(|(&range, it)| (range, samples.verdicts(it))).collect();
            (samples, verdicts)
        })
    }

    fn verdict(&self, range: Symbol, cell: usize) -> Option<bool> {
        self.samples().1.get(&range)?[cell]
    }

    /// The cells that may have values in all of some ranges.
    fn within(&self, ranges: &[(Symbol, StepId)]) -> Vec<usize> {
        let cells = 0..self.samples().0.values().len();
        cells
            .filter(|&cell| ranges.iter().all(|it| self.verdict(it.0, cell) != Some(false)))
            .collect()
    }

    /// Many different values that are in all of some ranges, or all that were found.
    pub fn values_in(&self, ranges: &[Symbol]) -> Vec<Arc<Value>> {
        let is_inside = |value: &Value| ranges.iter().all(|&it| self.contains(it, value));
        let samples = self.samples().0.values().iter().rev().filter(|it| is_inside(it));
        let near = samples.flat_map(|it| Samples::near(it).take(NEAR_A_SAMPLE)).filter(is_inside);
        near.unique().take(MAX_VALUES).map(Arc::new).collect()
    }

    fn contains(&self, range: Symbol, value: &Value) -> bool {
        self.matchers.get(&range).is_some_and(|it| it.contains(value))
    }
}

impl Chase<'_> {
    /// Whether a current element is in a range, unless it is an implied value.
    pub(super) fn is_inside(&self, Fact { symbol, terms: [element, _] }: Fact) -> Option<bool> {
        match &self.elements[element] {
            Kind::Literal(_, value) => {
                Some(value.as_ref().is_some_and(|it| self.cells.contains(symbol, it)))
            }
            _ if self.elements.is_value(element) => None,
            _ => Some(false),
        }
    }

    /// Whether a fact puts a term in a range that it is outside, and that only gets a warning.
    pub(super) fn is_tolerated(&self, fact: Fact) -> bool {
        !self.meaning.checks_ranges
            && self.cells.matchers.contains_key(&fact.symbol)
            && self.is_inside(self.current(fact)) == Some(false)
    }

    /// The steps which say that a term is not in a range that it is outside.
    pub(super) fn exclusion(&mut self, Fact { symbol, terms: [term, _] }: Fact) -> Premises {
        let Predicate::Class(Class::Range(range)) = self.facts.predicate(symbol) else {
            unreachable!("it is about a range")
        };
        let (outside, root) =
            (Predicate::Class(Class::Range(range.complement())), self.elements.root(term));
        let outside = Fact::unary(self.facts.symbol(outside), root);
        [self.step(outside, Reason::Values, smallvec![])]
            .into_iter()
            .chain(self.equality(term, root))
            .collect()
    }

    /// Adds the tested ranges that a literal is in.
    pub(super) fn test_literal(&mut self, literal: Element) {
        for at in 0..self.cells.tested.len() {
            let fact = Fact::unary(self.cells.tested[at][0], literal);
            if self.is_inside(fact) == Some(true) {
                self.derive(fact, Reason::Evident, smallvec![]);
            }
        }
    }

    /// An implied value, which has the edge of `step`, is inside each tested range or outside it.
    pub(super) fn imply_value(&mut self, value: Element, step: StepId) {
        for [inside, outside] in self.cells.tested.clone() {
            let cases = [outside, inside].map(|range| Fact::unary(range, value));
            let either = self.disjunction(cases.into(), Reason::Values, smallvec![step]);
            self.add(either);
        }
    }

    /// The ranges of a current element, each with its step.
    pub(super) fn ranges(&self, element: Element) -> Vec<(Symbol, StepId)> {
        let facts = self.facts.about(element).iter().map(|&it| self.facts.get(it));
        facts
            .map(|(fact, step)| (fact.symbol, step))
            .filter(|it| self.cells.matchers.contains_key(&it.0))
            .collect()
    }

    /// Draws the consequences of a step that puts something in a range.
    pub(super) fn check_value(&mut self, step: StepId) {
        let (fact, is_strict) = (self.fact(step), self.meaning.checks_ranges);
        match self.is_inside(self.current(fact)) {
            Some(false) if is_strict => {
                let premises = [step].into_iter().chain(self.exclusion(fact)).collect();
                return self.derive(Fact::FALSE, Reason::Elimination, premises);
            }
            Some(_) => return,
            None => {}
        }
        let (value, ranges) = (fact.terms[0], self.ranges(self.current(fact).terms[0]));
        let (cells, samples) = (self.cells.within(&ranges), &self.cells.samples().0);
        let is_chosen =
            |it: &(Symbol, StepId)| matches!(self.steps[it.1 as usize].reason, Reason::Case(_));
        if cells.is_empty() && !is_strict && !ranges.iter().any(is_chosen) {
            return;
        }
        let is_sure =
            |cell: usize| ranges.iter().all(|it| self.cells.verdict(it.0, cell) == Some(true));
        let literals = cells.iter().map(|&cell| &samples.values()[cell]);
        if samples.are_all(literals.clone()) || matches!(cells[..], [only] if is_sure(only)) {
            let mut cases = smallvec![];
            for literal in literals.map(Value::literal).collect_vec() {
                let literal = self.element(&literal);
                self.mention(literal, None);
                cases.push(Fact { symbol: Symbol::SAME, terms: [value, literal] });
            }
            let premises = self.needed(ranges, value, |left| left.len() == cells.len());
            let either = self.disjunction(cases, Reason::Values, premises);
            return self.add(either);
        }
        for range in self.cells.tested.concat() {
            let inside = (0..self.cells.samples().0.values().len())
                .map(|it| self.cells.verdict(range, it) == Some(true));
            let inside = inside.collect_vec();
            let lies_inside = |cells: &[usize]| cells.iter().all(|&it| inside[it]);
            if lies_inside(&cells) && self.find(Fact::unary(range, value)).is_none() {
                let premises = self.needed(ranges.clone(), value, lies_inside);
                self.derive(Fact::unary(range, value), Reason::Values, premises);
            }
        }
    }

    /// The steps for as few of a value's ranges as leave cells that are `enough`.
    fn needed(
        &mut self,
        mut ranges: Vec<(Symbol, StepId)>,
        value: Element,
        enough: impl Fn(&[usize]) -> bool,
    ) -> Premises {
        for at in (0..ranges.len()).rev() {
            let range = ranges.remove(at);
            if ranges.is_empty() || !enough(&self.cells.within(&ranges)) {
                ranges.insert(at, range);
            }
        }
        let mut premises: Premises = ranges.iter().map(|it| it.1).collect();
        premises
            .extend(ranges.iter().filter_map(|it| self.equality(value, self.fact(it.1).terms[0])));
        premises
    }
}
