//! What the match of a rule gives: nothing, a fact, a contradiction, or a choice between cases.

use itertools::Itertools;
use owlplan_rewriting::logic::Class;
use smallvec::SmallVec;

use super::{
    Chase, Element, Fact, Kind, Predicate, Premises, Reason, StepId, Symbol,
    matching::Values,
    rules::{Head, Limit},
};

type Cases = SmallVec<[Fact; 2]>;

/// What may need a choice.
#[derive(Clone)]
pub(crate) enum Open {
    /// The step of a disjunction.
    Either(StepId),
    /// The match of a rule with a limit, with the other cases of its head.
    Limit(Box<(usize, Values, Premises, Cases)>),
}

/// Two or more cases, none of which is known to hold or to fail.
pub(crate) struct Choice {
    /// The step of their disjunction.
    pub step: StepId,
    pub cases: Vec<Fact>,
}

impl Chase<'_> {
    /// Concludes the head of a rule from `premises`, and from the pairs of names that are the `same`.
    pub(super) fn conclude(
        &mut self,
        number: usize,
        names: Values,
        mut premises: Premises,
        same: &[[Element; 2]],
    ) {
        let (rule, mut cases) = (self.rules.all[number].clone(), Cases::new());
        for head in &rule.head {
            cases.push(match *head {
                Head::Fact(symbol, terms) => {
                    Fact { symbol, terms: terms.map(|it| self.value_of(it, &names)) }
                }
                Head::Listed(place, member) => {
                    let place = self.elements.add(Kind::Place(rule.axiom, place));
                    Fact { symbol: Symbol::LISTED, terms: [self.value_of(member, &names), place] }
                }
                Head::Answer(question, ref terms) => {
                    let tuple = terms.iter().map(|&it| self.value_of(it, &names)).collect();
                    Fact::unary(
                        Symbol::ANSWER,
                        self.facts.tuples.insert_full((question, tuple)).0 as u32,
                    )
                }
            });
        }
        let is_alone = cases.len() == 1 && rule.limit.is_none();
        if cases.iter().any(|&it| self.holds(it) || is_alone && self.is_tolerated(it)) {
            return;
        }
        premises.extend(same.iter().filter_map(|&[a, b]| self.equality(a, b)));
        let step = match rule.limit {
            Some(limit) if limit.count > 1 || !cases.is_empty() => {
                return self
                    .choices
                    .items
                    .push(Open::Limit((number, names, premises, cases).into()));
            }
            Some(limit) if !self.exceed(limit, &names, &mut premises, &mut cases) => return,
            _ => self.disjunction(cases, rule.reason, premises),
        };
        self.add(step);
    }

    /// The choice that something open now needs. If it leaves one case or none, that is concluded.
    pub fn reconsider(&mut self, open: Open) -> Option<Choice> {
        let (cases, reason, premises) = match open {
            Open::Either(step) => (self.cases(step).into(), Reason::Elimination, [step][..].into()),
            Open::Limit(ref matched) => {
                let (number, names, mut premises, mut cases) = (**matched).clone();
                let rule = self.rules.all[number].clone();
                if cases.iter().any(|&it| self.holds(it))
                    || !self.exceed(rule.limit?, &names, &mut premises, &mut cases)
                {
                    return None;
                }
                (cases, rule.reason, premises)
            }
        };
        if cases.iter().any(|&it| self.holds(it)) {
            return None;
        }
        let step = match open {
            Open::Either(step) if cases.iter().all(|&it| self.refutation(it).is_none()) => step,
            _ => self.disjunction(cases, reason, premises),
        };
        if self.fact(step).symbol != Symbol::EITHER {
            self.add(step);
            return None;
        }
        Some(Choice { step, cases: self.cases(step).to_vec() })
    }

    /// The cases of a step that is a disjunction.
    pub fn cases(&self, step: StepId) -> &[Fact] {
        &self.facts.disjunctions[self.fact(step).terms[0] as usize]
    }

    /// The step for those of some cases that are not refuted.
    pub(super) fn disjunction(
        &mut self,
        mut cases: Cases,
        reason: Reason,
        mut premises: Premises,
    ) -> StepId {
        // A maximum has a case for each two neighbours, and those would otherwise count as one step.
        self.budget = self.budget.saturating_sub(cases.len() as u64 / 2);
        cases.retain(|case| self.refutation(*case).map(|steps| premises.extend(steps)).is_none());
        let fact = match cases[..] {
            [] => Fact::FALSE,
            [only] => only,
            _ => {
                self.facts.disjunctions.push(cases.to_vec());
                Fact::unary(Symbol::EITHER, self.facts.disjunctions.len() as u32 - 1)
            }
        };
        self.step(fact, reason, premises)
    }

    /// Whether a fact needs no deriving. A literal is in no class and is the subject of nothing, and no
    /// axiom is broken by that.
    pub(super) fn holds(&self, fact: Fact) -> bool {
        let current @ Fact { terms: [a, b], .. } = self.current(fact);
        match self.facts.predicate(fact.symbol) {
            Predicate::Same => a == b,
            Predicate::Class(Class::Range(_)) if let Some(is_inside) = self.is_inside(current) => {
                is_inside
            }
            Predicate::Class(Class::Named(_)) | Predicate::Edge(_) | Predicate::Needs(..)
                if self.elements.is_value(a) =>
            {
                true
            }
            _ => self.facts.find(current).is_some(),
        }
    }

    /// The steps by which a fact cannot hold, if that is plain.
    fn refutation(&mut self, fact: Fact) -> Option<Premises> {
        match self.facts.predicate(fact.symbol) {
            Predicate::Same => self.difference(fact.terms),
            Predicate::Class(Class::Range(_))
                if self.is_inside(self.current(fact)) == Some(false) =>
            {
                Some(self.exclusion(fact))
            }
            _ => None,
        }
    }

    /// If a variable has more neighbours than its limit, adds some that are one too many to the `premises`,
    /// and the ways for two of them to be the same to the `cases`.
    fn exceed(
        &mut self,
        limit: Limit,
        names: &[Element],
        premises: &mut Premises,
        cases: &mut Cases,
    ) -> bool {
        let Limit { count, edge, column, class } = limit;
        let (own, first) = (names[edge.variables[column]], names[edge.variables[1 - column]]);
        let edges = self.facts.with(edge.symbol, column, self.elements.root(own)).iter();
        let others = edges.map(|&it| self.facts.get(it)).filter_map(|(fact, step)| {
            let neighbour = fact.terms[1 - column];
            let is_other = self.elements.root(neighbour) == neighbour
                && neighbour != self.elements.root(first);
            let member = class.map(|class| self.facts.find(Fact::unary(class, neighbour)));
            (is_other && member != Some(None)).then_some((step, member.flatten()))
        });
        let others = others.take(count).collect_vec();
        if others.len() < count {
            return false;
        }
        let mut neighbours = vec![first];
        for (edge, member) in others {
            let terms = self.fact(edge).terms;
            let neighbour = terms[1 - column];
            premises.extend([edge].into_iter().chain(member));
            premises.extend(self.equality(own, terms[column]));
            premises.extend(member.and_then(|it| self.equality(neighbour, self.fact(it).terms[0])));
            neighbours.push(neighbour);
        }
        cases.extend(
            neighbours
                .into_iter()
                .array_combinations()
                .map(|terms| Fact { symbol: Symbol::SAME, terms }),
        );
        true
    }
}
