//! One round: a choice for each disjunction, with a look at what each case leads to at once.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::{Solver, ground::Atom};
use crate::chase::{Chase, Choice, Fact, Halt, Mark, StepId, Symbol, Task};

/// What a case counts as, in facts, if it gives an open row or a contradiction.
const COST_OF_A_ROW: usize = 200;
const COST_OF_A_CLASH: usize = 400;

fn has_clash(chase: &Chase<'_>) -> bool {
    !chase.clashes.is_empty()
}

impl Solver<'_> {
    /// Tells whether the chase has ended with all its clauses satisfied. What cannot be is learnt from and
    /// passed over, so that one round finds the faults of all the individuals.
    pub(super) fn round(&mut self) -> Result<bool, Halt> {
        let (mut is_whole, mut chosen) = (true, FxHashSet::default());
        while let Some(task) = self.chase.next_task() {
            let before = self.chase.mark();
            let is_done = match task {
                Task::Need(need) => {
                    self.chase.satisfy(need);
                    self.follow()?
                }
                Task::Open(open) => match self.chase.reconsider(open) {
                    Some(choice) => self.choose(&choice)?.map(|case| chosen.insert(case)).is_some(),
                    None => self.follow()?,
                },
            };
            if !is_done || self.unshare_merging(before) {
                self.chase.undo(before);
                is_whole = false;
            }
        }
        self.chosen = chosen;
        Ok(is_whole)
    }

    /// Draws the consequences of what needed no choice. Tells whether they are free of contradictions.
    fn follow(&mut self) -> Result<bool, Halt> {
        self.chase.propagate(has_clash)?;
        let clash = self.chase.clashes.first().copied();
        Ok(clash.inspect(|&it| self.ground.learn(&mut self.chase, &[it])).is_none())
    }

    /// Supposes a case that gives no contradiction and, if there is such a one, no row that may be avoided.
    fn choose(&mut self, choice: &Choice) -> Result<Option<Fact>, Halt> {
        let (before, mut objections, mut with_rows) = (self.chase.mark(), Vec::new(), None);
        let order = (0..choice.cases.len()).sorted_by_cached_key(|&at| self.rank(choice.cases[at]));
        for at in order {
            let (case, supposed) = (choice.cases[at], self.chase.choose(choice, at));
            self.chase.saturate(has_clash)?;
            let (own, penalty) = match self.chase.clashes.first() {
                Some(&clash) => (vec![clash], COST_OF_A_CLASH),
                None => (self.avoidable_answers(before), COST_OF_A_ROW),
            };
            self.costs.insert(
                case.symbol,
                self.chase.facts_since(before) + if own.is_empty() { 0 } else { penalty },
            );
            if own.is_empty() {
                self.ground.note_objections(supposed, objections);
                return Ok(Some(case));
            }
            match self.guide.contains(&Atom::of(case)) {
                true => self.ground.learn(&mut self.chase, &own),
                false => self.ground.trace(&mut self.chase, &own),
            }
            with_rows = with_rows.or((!has_clash(&self.chase)).then_some(at));
            objections.extend(own);
            self.chase.undo(before);
        }
        let Some(at) = with_rows else {
            self.ground.learn(&mut self.chase, &objections);
            return Ok(None);
        };
        let supposed = self.chase.choose(choice, at);
        self.ground.note_objections(supposed, objections);
        self.chase.saturate(has_clash)?;
        Ok(Some(choice.cases[at]))
    }

    /// Cases are tried in this order: an answer that nobody doubts, clingo's choice, the last round's, and the cheapest.
    fn rank(&mut self, case: Fact) -> impl Ord + use<> {
        let is_idle =
            case.symbol == Symbol::ANSWER && self.table.open_row_of(case, &self.chase).is_none();
        let merges_names = case.symbol == Symbol::SAME
            && case.terms.iter().all(|&it| self.chase.elements.text(it).is_some());
        let is_guided = self.guide.contains(&Atom::of(case));
        let cost = self.costs.get(&case.symbol).copied().unwrap_or(0);
        (
            self.has_stalled && !is_guided,
            !is_idle,
            !is_guided,
            !self.chosen.contains(&case),
            merges_names,
            cost,
        )
    }

    /// The new answers whose rows are open, and not in clingo's answer set.
    fn avoidable_answers(&mut self, since: Mark) -> Vec<StepId> {
        let mut steps = self.chase.answers_since(since).to_vec();
        steps.retain(|&step| {
            let answer = self.chase.fact(step);
            let row = self
                .table
                .open_row_of(answer, &self.chase)
                .filter(|&it| !self.guide.contains(&Atom::Row(it)));
            row.inspect(|&row| self.ground.note_row(answer, row)).is_some()
        });
        steps
    }

    /// Ends the sharing that has just merged named individuals, and tells whether there was any. Left alone, it
    /// would merge all the parents.
    fn unshare_merging(&mut self, since: Mark) -> bool {
        let merges = self.chase.merges_of_names_since(since);
        let shared = self.ground.sharing_behind(&mut self.chase, &merges);
        self.chase.unshared.extend(&shared);
        !shared.is_empty()
    }
}
