//! The ground clauses that have led to a contradiction or to an open row. A fact that rests on no case and on
//! no sharing holds in every model, and is left out of them.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::rows::RowId;
use crate::chase::{Chase, Element, Fact, Reason, StepId, Symbol};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Atom {
    Fact(Fact),
    Row(RowId),
}

impl Atom {
    pub fn of(mut fact: Fact) -> Self {
        if [Symbol::SAME, Symbol::DIFFERENT].contains(&fact.symbol) {
            fact.terms.sort_unstable();
        }
        Self::Fact(fact)
    }

    /// The implied individual that it supposes to be shared, if it does.
    pub fn shared(self) -> Option<Element> {
        match self {
            Self::Fact(Fact { symbol: Symbol::SHARING, terms: [_, child] }) => Some(child),
            _ => None,
        }
    }
}

/// Its atoms are given by their numbers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Clause {
    pub body: SmallVec<[u32; 4]>,
    pub head: SmallVec<[u32; 4]>,
}

#[derive(Default)]
pub(super) struct Ground {
    pub atoms: IndexSet<Atom, FxBuildHasher>,
    /// Each with the steps that it stands for, unless those have been dropped.
    pub clauses: IndexMap<Clause, SmallVec<[StepId; 2]>, FxBuildHasher>,
    /// How many clauses have been added.
    pub learnt: usize,
    /// The steps that have been settled, and those of them that rest on a case or on sharing.
    traced: FxHashSet<StepId>,
    doubtful: FxHashSet<StepId>,
    /// The steps that have their clauses.
    done: FxHashSet<StepId>,
    /// For the step of a case, what the cases that were tried before it led to.
    objections: FxHashMap<StepId, Vec<StepId>>,
    /// The row of each answer that has been an objection.
    rows: FxHashMap<Fact, RowId>,
}

impl Ground {
    /// Makes some steps ready to be learnt from after their facts have been undone.
    pub fn trace(&mut self, chase: &mut Chase<'_>, steps: &[StepId]) {
        // Each step has a higher number than its premises.
        for number in chase.settle(steps, &mut self.traced).into_iter().sorted_unstable() {
            let step = &chase.steps[number as usize];
            if matches!(step.reason, Reason::Case(_) | Reason::Sharing)
                || step.premises.iter().any(|it| self.doubtful.contains(it))
            {
                self.doubtful.insert(number);
            }
        }
    }

    pub fn note_objections(&mut self, case: StepId, objections: Vec<StepId>) {
        self.objections.extend((!objections.is_empty()).then_some((case, objections)));
    }

    pub fn note_row(&mut self, answer: Fact, row: RowId) {
        self.rows.insert(answer, row);
    }

    /// Adds the clauses of some steps, of all that those rest on, and of the cases that were rejected on the way.
    pub fn learn(&mut self, chase: &mut Chase<'_>, steps: &[StepId]) {
        self.trace(chase, steps);
        let mut pending = steps.to_vec();
        while let Some(number) = pending.pop() {
            if !self.done.insert(number) {
                continue;
            }
            let (fact, reason) = (chase.fact(number), chase.steps[number as usize].reason);
            if let Some(&row) = self.rows.get(&fact) {
                self.add(&[Atom::of(fact)], &[Atom::Row(row)], &[]);
            }
            let head = match reason {
                Reason::Case(disjunction) => {
                    self.trace(chase, &[disjunction]);
                    pending.extend(
                        self.objections.remove(&number).into_iter().flatten().chain([disjunction]),
                    );
                    continue;
                }
                Reason::Sharing => continue,
                _ if fact == Fact::FALSE => Vec::new(),
                _ if fact.symbol == Symbol::EITHER => {
                    chase.cases(number).iter().copied().map(Atom::of).collect()
                }
                _ => vec![Atom::of(fact)],
            };
            let premises = self.doubtful_among(chase, &chase.steps[number as usize].premises);
            self.add(
                &premises.iter().map(|&it| Atom::of(chase.fact(it))).collect_vec(),
                &head,
                &[number],
            );
            pending.extend(premises);
        }
    }

    /// The same for some steps that together give a row.
    pub fn learn_row(&mut self, chase: &mut Chase<'_>, row: RowId, steps: &[StepId]) {
        self.trace(chase, steps);
        let premises = self.doubtful_among(chase, steps);
        self.add(
            &premises.iter().map(|&it| Atom::of(chase.fact(it))).collect_vec(),
            &[Atom::Row(row)],
            steps,
        );
        self.learn(chase, &premises);
    }

    /// Those of some premises that may not hold. A disjunction is no atom, and gives way to its own.
    fn doubtful_among(&self, chase: &Chase<'_>, premises: &[StepId]) -> Vec<StepId> {
        let own = |&number: &StepId| match chase.fact(number).symbol {
            Symbol::EITHER => self.doubtful_among(chase, &chase.steps[number as usize].premises),
            _ => vec![number],
        };
        premises.iter().filter(|it| self.doubtful.contains(it)).flat_map(own).collect()
    }

    fn add(&mut self, body: &[Atom], head: &[Atom], steps: &[StepId]) {
        let [body, head] = [body, head].map(|atoms| {
            atoms.iter().map(|&it| self.atoms.insert_full(it).0 as u32).unique().collect()
        });
        self.learnt +=
            usize::from(self.clauses.insert(Clause { body, head }, steps.into()).is_none());
    }

    /// The shared individuals that some steps rest on.
    pub fn sharing_behind(&mut self, chase: &mut Chase<'_>, steps: &[StepId]) -> Vec<Element> {
        self.trace(chase, steps);
        let (mut pending, mut seen) = (self.doubtful_among(chase, steps), FxHashSet::default());
        while let Some(number) = pending.pop() {
            if seen.insert(number) {
                pending.extend(self.doubtful_among(chase, &chase.steps[number as usize].premises));
            }
        }
        seen.into_iter().filter_map(|it| Atom::of(chase.fact(it)).shared()).collect()
    }

    /// Drops the clauses about individuals that are no longer shared, and about rows that are no longer open.
    pub fn prune(&mut self, unshared: &FxHashSet<Element>, is_open: impl Fn(RowId) -> bool) {
        let is_in_use = |&number: &u32| match self.atoms[number as usize] {
            Atom::Fact(fact) => {
                !fact.symbol.is_about_elements()
                    || !fact.terms.iter().any(|it| unshared.contains(it))
            }
            Atom::Row(row) => is_open(row),
        };
        self.clauses.retain(|clause, _| clause.body.iter().chain(&clause.head).all(is_in_use));
    }

    /// The steps of the clauses with these numbers.
    pub fn steps_of(&self, clauses: &[usize]) -> Vec<StepId> {
        clauses.iter().flat_map(|&it| self.clauses[it].iter().copied()).collect()
    }

    /// Must be called when the chase drops steps.
    pub fn forget_steps(&mut self) {
        self.clauses.values_mut().for_each(SmallVec::clear);
        (self.traced, self.doubtful, self.done, self.objections) = Default::default();
    }
}
