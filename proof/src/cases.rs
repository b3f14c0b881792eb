//! Decides whether the facts and clauses of a chase give an answer or a contradiction in every case.

use rustc_hash::FxHashSet;

use crate::chase::{Chase, Choice, Fact, Halt, Mark, Premises, Reason, StepId, Symbol};

/// How often implied individuals may be made anew, with less sharing.
const ROUNDS: usize = 48;

/// A choice whose cases are being tried.
struct Branching {
    choice: Choice,
    before: Mark,
    /// The step that supposes the current case.
    supposed: StepId,
    /// For each earlier case, the step that closed it.
    closed: Premises,
}

impl Chase<'_> {
    /// A step that proves an answer or a contradiction, unless there is a model with neither. It must be
    /// settled before any of the facts so far is undone.
    pub fn prove(&mut self) -> Result<Option<StepId>, Halt> {
        self.propagate(|it| it.closing().is_some())?;
        if let Some(step) = self.closing() {
            return Ok(Some(step));
        }
        let before = self.mark();
        for _ in 0..ROUNDS {
            let closed = self.close();
            let steps = closed
                .iter()
                .flatten()
                .flat_map(|&it| self.settle(&[it], &mut FxHashSet::default()));
            let steps = Vec::from_iter(steps);
            let shared =
                steps.into_iter().map(|it| self.fact(it)).filter(|it| it.symbol == Symbol::SHARING);
            let shared = Vec::from_iter(shared.map(|it| it.terms[1]));
            self.undo(before);
            if shared.is_empty() {
                return closed;
            }
            self.unshared.extend(shared);
        }
        Err(Halt::Spent)
    }

    /// Tries the cases depth first. A choice that had no part in closing a case is not tried again.
    fn close(&mut self) -> Result<Option<StepId>, Halt> {
        let mut open = Vec::<Branching>::new();
        loop {
            if let Some(choice) = self.run(|it| it.closing().is_some())? {
                let before = self.mark();
                let supposed = self.choose(&choice, 0);
                open.push(Branching { choice, before, supposed, closed: Premises::new() });
                continue;
            }
            let Some(mut closing) = self.closing() else { return Ok(None) };
            let mut used = FxHashSet::default();
            loop {
                self.settle(&[closing], &mut used);
                while open.pop_if(|it| !used.contains(&it.supposed)).is_some() {}
                let Some(mut last) = open.pop() else { return Ok(Some(closing)) };
                self.undo(last.before);
                last.closed.push(closing);
                if last.closed.len() < last.choice.cases.len() {
                    last.supposed = self.choose(&last.choice, last.closed.len());
                    open.push(last);
                    break;
                }
                let facts = last.closed.iter().map(|&it| self.fact(it));
                let fact = { facts }.find(|it| it.symbol == Symbol::ANSWER).unwrap_or(Fact::FALSE);
                last.closed.insert(0, last.choice.step);
                closing = self.step(fact, Reason::Cases, last.closed);
            }
        }
    }
}
